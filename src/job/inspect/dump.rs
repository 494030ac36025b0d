//! The bytes under inspection, read a piece at a time so that a file's size does not matter.

use std::cell::OnceCell;
use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::{FileExt, FileTypeExt};
use std::path::Path;

use crate::base::error::{Error, Result};
use crate::base::stop;
use crate::base::text::{self, unreadable};

const LONGEST_PIPE: u64 = 2 << 30;

pub struct Dump {
    pub name: String,
    pub length: u64,
    file: File,
    /// The first failed read. The statistics go on over zeros, and `check` voids their result.
    fault: OnceCell<io::Error>,
}

impl Dump {
    /// `-` is standard input.
    pub fn open(path: &Path) -> Result<Self> {
        let (name, file) = text::open(path)?;
        let facts = file.metadata().map_err(|cause| unreadable(&name, cause))?;
        if facts.is_dir() || facts.file_type().is_char_device() {
            refuse!("{name} is neither a file nor a pipe");
        }
        if facts.is_file() {
            Self::of(name, file, facts.len())
        } else {
            Self::from_reader(name, stop::Input(file))
        }
    }

    /// A pipe cannot be read out of order, so it is kept in a file that has no name.
    pub fn from_reader(name: String, reader: impl Read) -> Result<Self> {
        let cannot_keep =
            |cause| Error::io(format!("cannot keep {name} in a temporary file"), cause);
        let mut file = tempfile::tempfile().map_err(cannot_keep)?;
        let length =
            io::copy(&mut reader.take(LONGEST_PIPE + 1), &mut file).map_err(cannot_keep)?;
        if length > LONGEST_PIPE {
            let error = input_error!("{name} has more than 2 GiB");
            return Err(error.with_hint("save some frames to a file, and inspect that"));
        }
        Self::of(name, file, length)
    }

    fn of(name: String, file: File, length: u64) -> Result<Self> {
        if length == 0 {
            refuse!("{name} is empty");
        }
        let fault = OnceCell::new();
        Ok(Self {
            name,
            length,
            file,
            fault,
        })
    }

    /// Bytes beyond the end are zeros.
    pub fn read(&self, start: u64, count: usize) -> Vec<u8> {
        let mut bytes = vec![0; count];
        let present = self.length.saturating_sub(start).min(count as u64) as usize;
        if let Err(cause) = self.file.read_exact_at(&mut bytes[..present], start) {
            self.fault.get_or_init(|| cause);
        }
        bytes
    }

    /// At most `most` pieces of `count` bytes, from all over the dump.
    pub fn pieces(&self, most: usize, count: usize) -> impl Iterator<Item = Vec<u8>> {
        let count = self.length.min(count as u64);
        let pieces = self.length.div_ceil(count).min(most as u64);
        let start = move |index| (self.length - count) * index / (pieces - 1).max(1);
        (0..pieces).map(move |index| self.read(start(index), count as usize))
    }

    /// Fails if any read has.
    pub fn check(&self) -> Result<()> {
        let copy = |cause: &io::Error| io::Error::new(cause.kind(), cause.to_string());
        (self.fault.get()).map_or(Ok(()), |cause| Err(unreadable(&self.name, copy(cause))))
    }
}
