//! A model of a chip of which only a description is known: registers that hold what is written.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use crate::base::number::from_bytes;

pub struct Described {
    pub address: u8,
    pub index_bytes: usize,
    pub data_bytes: usize,
    /// From one register's index to the next.
    pub step: u32,
    /// Indexes and values. A later entry wins.
    pub power_on: Vec<(u32, u32)>,
    /// Indexes, and the bits there that clear themselves.
    pub commands: Vec<(u32, u32)>,
}

impl Described {
    /// `state` has four bytes for each index: whether it has been written, and the value.
    pub fn transfer(&self, state: &File, write: &[u8], read: &mut [u8]) -> io::Result<()> {
        const WRITTEN: u32 = 1 << 31;
        let listed = |list: &[(u32, u32)], index| {
            let entry = list.iter().rfind(|each| each.0 == index);
            entry.map_or(0, |each| each.1)
        };
        let (first, data) = write.split_at(self.index_bytes.min(write.len()));
        let indexes = || (from_bytes(first)..).step_by(self.step as usize);
        for (index, value) in indexes().zip(data.chunks(self.data_bytes)) {
            let kept = WRITTEN | from_bytes(value) & !listed(&self.commands, index);
            state.write_all_at(&kept.to_be_bytes(), 4 * u64::from(index))?;
        }
        for (index, value) in indexes().zip(read.chunks_exact_mut(self.data_bytes)) {
            let mut kept = [0; 4];
            state.read_at(&mut kept, 4 * u64::from(index))?;
            if from_bytes(&kept) & WRITTEN == 0 {
                kept = listed(&self.power_on, index).to_be_bytes();
            }
            value.copy_from_slice(&kept[4 - self.data_bytes..]);
        }
        Ok(())
    }
}
