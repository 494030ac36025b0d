//! A model's state, kept in a file that several processes may use at once.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use bytemuck::Pod;

pub struct Shared<T> {
    file: File,
    state: Box<T>,
}

impl<T: Pod> Shared<T> {
    pub fn new(file: File) -> Self {
        Self {
            file,
            state: bytemuck::zeroed_box(),
        }
    }

    /// Loads, changes and stores the state as one step. A new state is all zeros, and so are
    /// the fields that were added at its end since the file was written.
    pub fn update<R>(&mut self, change: impl FnOnce(&mut T) -> R) -> io::Result<R> {
        self.file.lock()?;
        let outcome = self.update_locked(change);
        self.file.unlock()?;
        outcome
    }

    fn update_locked<R>(&mut self, change: impl FnOnce(&mut T) -> R) -> io::Result<R> {
        let bytes = bytemuck::bytes_of_mut(&mut *self.state);
        let stored = self.file.read_at(bytes, 0)?;
        bytes[stored..].fill(0);
        let outcome = change(&mut self.state);
        self.file
            .write_all_at(bytemuck::bytes_of(&*self.state), 0)?;
        Ok(outcome)
    }
}
