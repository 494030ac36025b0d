//! An adapter that speaks only SMBus, whose commands can make the shorter I2C transfers.

use std::io;
use std::os::fd::AsRawFd;
use std::path::Path;

use i2cdev::core::I2CDevice;
use i2cdev::linux::{LinuxI2CBus, LinuxI2CDevice};
use libc::c_ulong;
use rustix::io::Errno;

use crate::hal::I2cPort;

/// From `linux/i2c-dev.h` and `linux/i2c.h`.
const I2C_FUNCS: libc::Ioctl = 0x0705;
const PLAIN_I2C: c_ulong = 0x0000_0001;
const WORDS: c_ulong = 0x0060_0000;
const I2C_BLOCKS: c_ulong = 0x0C00_0000;
const LONGEST_BLOCK: usize = 32;

/// It is bound to one chip's address.
pub struct Smbus {
    chip: LinuxI2CDevice,
    limit: usize,
}

impl Smbus {
    /// `None` for an adapter that makes plain transfers. The caller has settled who owns the address.
    pub fn if_needed(path: &Path, bus: &LinuxI2CBus, address: u8) -> io::Result<Option<Self>> {
        let mut functions: c_ulong = 0;
        // SAFETY: the node is open, and this request stores one `unsigned long` at the pointer.
        let outcome = unsafe { libc::ioctl(bus.as_raw_fd(), I2C_FUNCS, &raw mut functions) };
        // With no answer, the first transfer has to tell.
        if outcome < 0 || functions & PLAIN_I2C != 0 {
            return Ok(None);
        }
        let limit = [(I2C_BLOCKS, LONGEST_BLOCK), (WORDS, 2)]
            .into_iter()
            .find(|(both_ways, _)| functions & both_ways == *both_ways)
            .map_or(1, |(_, bytes)| bytes);
        // SAFETY: no memory is at stake. The risk is to share a chip with its kernel driver, which
        // the caller has ruled out or been told to take.
        let chip = unsafe { LinuxI2CDevice::force_new(path, address.into()) }?;
        Ok(Some(Self { chip, limit }))
    }
}

impl I2cPort for Smbus {
    /// An SMBus word travels low byte first.
    fn transfer(&mut self, _address: u8, write: &[u8], read: &mut [u8]) -> io::Result<()> {
        let (chip, fits) = (&mut self.chip, |bytes: &[u8]| bytes.len() <= self.limit);
        match (write, read) {
            ([], [byte]) => *byte = chip.smbus_read_byte()?,
            (&[byte], []) => chip.smbus_write_byte(byte)?,
            (&[index], [byte]) => *byte = chip.smbus_read_byte_data(index)?,
            (&[index, byte], []) => chip.smbus_write_byte_data(index, byte)?,
            (&[index], [low, high]) => {
                [*low, *high] = chip.smbus_read_word_data(index)?.to_le_bytes();
            }
            (&[index, low, high], []) => {
                chip.smbus_write_word_data(index, u16::from_le_bytes([low, high]))?;
            }
            (&[index, ref block @ ..], []) if fits(block) => {
                chip.smbus_write_i2c_block_data(index, block)?;
            }
            (&[index], block) if fits(block) => {
                let bytes = chip.smbus_read_i2c_block_data(index, block.len() as u8)?;
                io::Read::read_exact(&mut &bytes[..], block)?;
            }
            _ => return Err(Errno::OPNOTSUPP.into()),
        }
        Ok(())
    }

    fn smbus_limit(&self) -> Option<usize> {
        Some(self.limit)
    }
}
