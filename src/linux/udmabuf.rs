//! u-dma-buf: cached frame memory, which has to be synchronised around each read.

use std::fs::File;
use std::path::Path;

use super::mapping::Mapping;
use super::memory::{Memory, SIZE_STEP, SyncFiles};
use super::node::{self, UDMABUF};
use crate::base::error::{Error, Result};

pub fn open(name: &str) -> Result<Memory> {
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
            Error::io(format_args!("cannot open {}", path.display()), cause).with_hint(
                "without it frames would be stale: run as root, or give your group write access",
            )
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
    Memory::new(path.display().to_string(), addresses, mapping, sync)
}
