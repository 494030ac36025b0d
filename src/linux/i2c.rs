//! `/dev/i2c-N`.

use std::io;
use std::path::Path;

use i2cdev::core::{I2CMessage, I2CTransfer};
use i2cdev::linux::{LinuxI2CBus, LinuxI2CDevice, LinuxI2CMessage};

use super::node::I2C;
use super::smbus::Smbus;
use crate::base::error::{Error, Result};
use crate::hal::{self, BusLock, I2cBus, I2cPort};

/// Opens a bus for one chip. With `force`, also where a kernel driver is bound to that chip.
pub fn open(path: &Path, address: u8, force: bool) -> Result<(I2cBus, BusLock)> {
    let name = path.display().to_string();
    let lock = BusLock::new(&name, I2C.open(path)?);
    let cannot_use = |cause: io::Error| Error::io(format_args!("cannot use {name}"), cause);
    // Transfers never ask who owns an address; only selecting it does.
    match LinuxI2CDevice::new(path, address.into()).map_err(io::Error::from) {
        Err(cause) if cause.kind() != io::ErrorKind::ResourceBusy => return Err(cannot_use(cause)),
        Err(_) if !force => return Err(hal::owned_by_kernel(&name, address)),
        _ => {}
    }
    // Unlike the device type, the bus type adds no flags to the messages.
    let bus = LinuxI2CBus::new(path).map_err(|cause| cannot_use(cause.into()))?;
    let bus = match Smbus::if_needed(path, &bus, address).map_err(cannot_use)? {
        Some(smbus) => I2cBus::new(name, smbus),
        None => I2cBus::new(name, bus),
    };
    Ok((bus, lock))
}

impl I2cPort for LinuxI2CBus {
    fn transfer(&mut self, address: u8, write: &[u8], read: &mut [u8]) -> io::Result<()> {
        let used = usize::from(write.is_empty())..2 - usize::from(read.is_empty());
        let count = used.len();
        let mut messages = [LinuxI2CMessage::write(write), LinuxI2CMessage::read(read)]
            .map(|message| message.with_address(address.into()));
        match I2CTransfer::transfer(self, &mut messages[used])? {
            done if done as usize == count => Ok(()),
            done => Err(io::Error::other(format!(
                "only {done} of {count} messages went through"
            ))),
        }
    }
}
