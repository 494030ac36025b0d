//! `/dev/uioN`: the block's registers in map 0, its interrupt, and frame memory in another map.

use std::fs::File;
use std::io::{Read, Write};
use std::ops::Range;
use std::path::PathBuf;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec};
use rustix::io::Errno;

use super::mapping::Mapping;
use super::memory::Memory;
use super::node::{self, UIO};
use crate::base::error::{Cause, Error, Result};
use crate::hal::{MappedBlock, Ownership, Wake};

const REGISTER_BYTES: u64 = 7 * 4;

pub struct Device {
    pub node: PathBuf,
    sysfs: PathBuf,
}

/// One map, as sysfs describes it.
#[derive(Debug, PartialEq, Eq)]
pub struct Region {
    pub addresses: Range<u64>,
    /// Where it begins in its first page.
    offset: u64,
}

impl Device {
    /// Finds a device by its node, or by its name with or without the `@address`.
    pub fn find(wanted: &str) -> Result<Self> {
        if wanted.contains('/') {
            let node = PathBuf::from(wanted);
            UIO.open(&node)?;
            return Ok(Self {
                sysfs: node::required_sysfs(&node)?,
                node,
            });
        }
        let (mut found, others): (Vec<Self>, Vec<Self>) = Self::all().partition(|device| {
            let name = device.name();
            name == wanted
                || name.split('@').next() == Some(wanted)
                || device.node.file_name() == Some(wanted.as_ref())
        });
        let choice = |devices: &[Self]| {
            let names: Vec<String> = devices.iter().map(Self::label).collect();
            names.join(", ")
        };
        let none = || device_error!("no UIO device is named {wanted}");
        let several = || device_error!("several UIO devices are named {wanted}");
        match found.len() {
            1 => Ok(found.remove(0)),
            0 if others.is_empty() => Err(none().with_hint(UIO.advice())),
            0 => Err(none().because(Cause::OtherUio(choice(&others), Some((UIO.remedy)())))),
            _ => Err(several().because(Cause::OtherUio(choice(&found), None))),
        }
    }

    pub fn all() -> impl Iterator<Item = Self> {
        UIO.nodes().into_iter().filter_map(|node| {
            Some(Self {
                sysfs: node::sysfs(&node)?,
                node,
            })
        })
    }

    fn name(&self) -> String {
        node::attribute(&self.sysfs, "name").unwrap_or_default()
    }

    pub fn label(&self) -> String {
        format!("{} ({})", self.node.display(), self.name())
    }

    pub fn region(&self, index: u32) -> Result<Region> {
        let folder = self.sysfs.join(format!("maps/map{index}"));
        if !folder.exists() {
            let message = format!("{} has no map {index}", self.label());
            return Err(Error::device(message).because(Cause::NoUioMap));
        }
        let [address, size, offset] =
            ["addr", "size", "offset"].map(|name| node::numeric_attribute(&folder, name));
        Region::new(address?, size?, offset?, rustix::param::page_size() as u64)
            .ok_or_else(|| device_error!("map {index} of {} is not set up", self.label()))
    }

    fn map(&self, node: &File, index: u32, region: &Region) -> Result<Mapping> {
        let length = region.addresses.end - region.addresses.start;
        let file_offset = u64::from(index) * rustix::param::page_size() as u64;
        Mapping::new(node, file_offset, region.offset..region.offset + length).map_err(|cause| {
            Error::io(
                format_args!("cannot map region {index} of {}", self.label()),
                cause,
            )
            .with_hint("older kernels need each `reg` entry to start on a page boundary")
        })
    }

    pub fn claim(&self) -> Result<Ownership> {
        Ownership::claim(&self.label(), UIO.open(&self.node)?)
    }

    pub fn block(&self) -> Result<Block> {
        let region = self.region(0)?;
        if region.addresses.end - region.addresses.start < REGISTER_BYTES {
            let message = format!("map 0 of {} is too small for the registers", self.label());
            return Err(Error::device(message).because(Cause::NotTheBlock));
        }
        let node = UIO.open(&self.node)?;
        let registers = self.map(&node, 0, &region)?;
        Ok(Block {
            name: self.label(),
            node,
            registers: Some(registers),
        })
    }

    pub fn memory(&self, index: u32) -> Result<Memory> {
        let name = format!("map {index} of {}", self.label());
        let (region, registers) = (self.region(index)?, self.region(0)?.addresses);
        if region.addresses.start < registers.end && registers.start < region.addresses.end {
            return Err(device_error!("{name} overlaps the block's registers")
                .with_hint("correct `reg` in the device tree"));
        }
        let mapping = self.map(&UIO.open(&self.node)?, index, &region)?;
        Memory::new(name, region.addresses, mapping, None)
    }
}

impl Region {
    /// New kernels round the address down and count the offset in the size; old ones do neither.
    fn new(address: u64, size: u64, offset: u64, page: u64) -> Option<Self> {
        let end = address.checked_add(size)?;
        let (start, offset) = match address % page {
            0 => (address.checked_add(offset)?, offset),
            in_page => (address, in_page),
        };
        (address != 0 && start < end).then_some(Self {
            addresses: start..end,
            offset,
        })
    }
}

pub struct Block {
    name: String,
    node: File,
    /// `None` once the device has gone: touching an unloaded FPGA can hang the whole bus.
    registers: Option<Mapping>,
}

fn gone(name: &str) -> Error {
    device_error!("{name} has gone away")
        .with_hint("its driver was unbound, or the FPGA was unloaded")
}

impl Block {
    fn registers(&mut self) -> Result<&mut Mapping> {
        self.registers.as_mut().ok_or_else(|| gone(&self.name))
    }

    /// Masks or unmasks the interrupt. False if the device has none.
    fn enable_interrupt(&mut self, on: bool) -> Result<bool> {
        let Err(cause) = self.node.write(&u32::from(on).to_ne_bytes()) else {
            return Ok(true);
        };
        match Errno::from_io_error(&cause) {
            // The driver never masks the line.
            Some(Errno::NOSYS) => Ok(true),
            Some(Errno::IO) => Ok(false),
            Some(Errno::INVAL | Errno::NODEV) => {
                self.registers = None;
                Err(gone(&self.name))
            }
            _ => Err(Error::io(
                format_args!("cannot unmask the interrupt of {}", self.name),
                cause,
            )),
        }
    }
}

impl MappedBlock for Block {
    fn name(&self) -> &str {
        &self.name
    }

    fn read(&mut self, index: usize) -> Result<u32> {
        self.registers()?.read_word(index)
    }

    fn write(&mut self, index: usize, value: u32) -> Result<()> {
        self.registers()?.write_word(index, value)
    }

    fn wait(&mut self, timeout: Duration) -> Result<Wake> {
        if !self.enable_interrupt(true)? {
            return Ok(Wake::NoLine);
        }
        let timeout = Timespec::try_from(timeout).ok();
        let mut watched = [PollFd::new(&self.node, PollFlags::IN)];
        match rustix::event::poll(&mut watched, timeout.as_ref()) {
            Ok(0) | Err(Errno::INTR) => Ok(Wake::Timeout),
            Ok(_) if self.node.read(&mut [0; 4]).is_ok() => Ok(Wake::Interrupt),
            Ok(_) => self.check_present().map(|()| Wake::NoLine),
            Err(cause) => Err(Error::io(
                format_args!("cannot wait for {}", self.name),
                cause,
            )),
        }
    }

    fn check_present(&mut self) -> Result<()> {
        self.enable_interrupt(false).map(drop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn old_and_new_kernels_describe_the_same_region() {
        let described = |address, size| {
            let region = Region::new(address, size, 0x40, 4096).unwrap();
            (region.addresses, region.offset)
        };
        let (old, new) = (described(0xFF20_0040, 0x20), described(0xFF20_0000, 0x1000));
        assert_eq!(old, (0xFF20_0040..0xFF20_0060, 0x40));
        assert_eq!(new, (0xFF20_0040..0xFF20_1000, 0x40));
    }

    #[test]
    fn a_map_with_no_memory_behind_it_is_refused() {
        assert_eq!(Region::new(0, 0x1000, 0, 4096), None);
        assert_eq!(Region::new(u64::MAX, 0x1000, 0, 4096), None);
        assert_eq!(Region::new(0x1000, 0x40, 0x40, 4096), None);
    }
}
