//! u-dma-buf: cached frame memory, which has to be synchronised around each read.

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::mapping::Mapping;
use super::node::{self, UDMABUF};
use crate::base::error::{Error, Result};
use crate::hal::FrameMemory;
use crate::pixel::Source;

const FROM_DEVICE: u64 = 2;
/// A synchronisation command has no room for the size's low four bits.
const SIZE_STEP: u64 = 16;

pub struct Memory {
    name: String,
    addresses: Range<u64>,
    mapping: Mapping,
    /// `None` where the hardware keeps the caches coherent.
    sync: Option<SyncFiles>,
}

struct SyncFiles {
    for_cpu: File,
    for_device: File,
}

impl Memory {
    pub fn open(name: &str) -> Result<Self> {
        let path = Path::new("/dev").join(name);
        // No O_SYNC, which would make the mapping uncached.
        let node = UDMABUF.open(&path)?;
        let sysfs = node::required_sysfs(&path)?;
        let start = node::numeric_attribute(&sysfs, "phys_addr")?;
        let size = node::numeric_attribute(&sysfs, "size")? / SIZE_STEP * SIZE_STEP;
        let mapping = Mapping::new(&node, 0, 0..size)
            .map_err(|cause| Error::io(format_args!("cannot map {}", path.display()), cause))?;

        let open = |attribute: &str| {
            let path = sysfs.join(attribute);
            File::options().write(true).open(&path).map_err(|cause| {
                Error::io(format_args!("cannot open {}", path.display()), cause)
                    .with_hint("without it frames would be stale: run as root, or give your group write access")
            })
        };
        let sync = match node::numeric_attribute(&sysfs, "dma_coherent") {
            Ok(1) => None,
            _ => Some(SyncFiles {
                for_cpu: open("sync_for_cpu")?,
                for_device: open("sync_for_device")?,
            }),
        };
        let addresses = start..start.saturating_add(size);
        let memory = Self {
            name: path.display().to_string(),
            addresses,
            mapping,
            sync,
        };
        memory.hand_over(|files| &files.for_device, 0..size as usize)?;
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
