//! Frame memory that is mapped into this process, from UIO or from u-dma-buf.

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use super::mapping::Mapping;
use crate::base::error::{Error, Result};
use crate::hal::FrameMemory;
use crate::pixel::Source;

const FROM_DEVICE: u64 = 2;
/// A synchronisation command has no room for the size's low four bits.
pub const SIZE_STEP: u64 = 16;

pub struct Memory {
    name: String,
    addresses: Range<u64>,
    mapping: Mapping,
    /// `None` where the mapping is uncached, or the hardware keeps the caches coherent.
    sync: Option<SyncFiles>,
}

/// u-dma-buf's attributes that hand the memory to one side or the other.
pub struct SyncFiles {
    pub for_cpu: File,
    pub for_device: File,
}

impl Memory {
    pub fn new(
        name: String,
        addresses: Range<u64>,
        mapping: Mapping,
        sync: Option<SyncFiles>,
    ) -> Result<Self> {
        let size = (addresses.end - addresses.start) as usize;
        let memory = Self {
            name,
            addresses,
            mapping,
            sync,
        };
        memory.hand_over(|files| &files.for_device, 0..size)?;
        Ok(memory)
    }

    /// Offset, size and direction go in one write, so no other process can come between them.
    fn hand_over(&self, to: fn(&SyncFiles) -> &File, offsets: Range<usize>) -> Result<()> {
        let Some(files) = &self.sync else {
            return Ok(());
        };
        let start = offsets.start as u64 / SIZE_STEP * SIZE_STEP;
        let size = (offsets.end as u64).next_multiple_of(SIZE_STEP) - start;
        let mut command = [0; 18];
        let word = start << 32 | size | FROM_DEVICE << 2 | 1;
        std::io::Write::write_fmt(&mut &mut command[..], format_args!("0x{word:016X}"))
            .and_then(|()| to(files).write_all_at(&command, 0))
            .map_err(|cause| Error::io(format_args!("cannot synchronise {}", self.name), cause))
    }
}

impl FrameMemory for Memory {
    fn name(&self) -> &str {
        &self.name
    }

    fn addresses(&self) -> Range<u64> {
        self.addresses.clone()
    }

    fn read(
        &mut self,
        offsets: Range<usize>,
        reader: &mut dyn FnMut(Source<'_>) -> Result<()>,
    ) -> Result<()> {
        self.hand_over(|files| &files.for_cpu, offsets.clone())?;
        let outcome = reader(self.mapping.source(offsets.clone())?);
        self.hand_over(|files| &files.for_device, offsets)?;
        outcome
    }
}
