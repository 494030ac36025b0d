//! An I2C adapter as `embedded-hal` sees it, with tracing, retries and readable faults.

use std::io;
use std::time::Duration;

use embedded_hal::i2c::{self, Operation};
use rustix::io::Errno;

use super::listing;
use crate::base::error::{Cause, Error, Result};

/// Kernel drivers for these chips try about this often, this far apart.
const TRIES: u32 = 5;
const RETRY_DELAY: Duration = Duration::from_millis(20);

/// The one shape of transfer that every adapter takes, the Raspberry Pi's included.
pub trait I2cPort {
    /// Writes, then reads after a repeated START, then sends STOP. An empty part is left out.
    fn transfer(&mut self, address: u8, write: &[u8], read: &mut [u8]) -> io::Result<()>;

    /// On an adapter that speaks only SMBus: the most bytes that can follow a transfer's first.
    fn smbus_limit(&self) -> Option<usize> {
        None
    }
}

pub struct I2cBus {
    name: String,
    port: Box<dyn I2cPort>,
    has_answered: bool,
}

impl I2cBus {
    pub fn new(name: impl Into<String>, port: impl I2cPort + 'static) -> Self {
        Self {
            name: name.into(),
            port: Box::new(port),
            has_answered: false,
        }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn smbus_limit(&self) -> Option<usize> {
        self.port.smbus_limit()
    }

    pub fn transfer(&mut self, address: u8, write: &[u8], read: &mut [u8]) -> Result<()> {
        // A chip that has answered may be busy with a reset. One that never has is absent.
        let mut tries_left = if self.has_answered { TRIES } else { 1 };
        while let Err(cause) = self.port.transfer(address, write, read) {
            tries_left -= 1;
            let errno = Errno::from_io_error(&cause);
            if tries_left == 0 || !(is_nack(errno) || errno == Some(Errno::AGAIN)) {
                return Err(explain(cause).at(format_args!("{} address {address:#04x}", self.name)));
            }
            std::thread::sleep(RETRY_DELAY);
        }
        self.has_answered = true;
        if read.is_empty() {
            tracing::trace!("i2c {address:#04x} W {}", listing(write));
        } else if write.is_empty() {
            tracing::trace!("i2c {address:#04x} R {}", listing(read));
        } else {
            tracing::trace!(
                "i2c {address:#04x} W {} R {}",
                listing(write),
                listing(read)
            );
        }
        Ok(())
    }
}

/// Adapters disagree on the number for a missing acknowledge.
fn is_nack(errno: Option<Errno>) -> bool {
    matches!(errno, Some(Errno::NXIO | Errno::REMOTEIO | Errno::IO))
}

fn explain(cause: io::Error) -> Error {
    match Errno::from_io_error(&cause) {
        errno if is_nack(errno) => Error::device("no acknowledge").because(Cause::NoAcknowledge),
        Some(Errno::OPNOTSUPP) => needs_plain_i2c(),
        Some(Errno::TIMEDOUT) => Error::device("the transfer timed out")
            .with_hint("something holds SDA or SCL low: check the pull-ups, or cycle the power"),
        Some(Errno::AGAIN) => {
            Error::device("lost arbitration").with_hint("another master, or noise, is on the bus")
        }
        _ => Error::io("the transfer failed", cause),
    }
}

pub fn needs_plain_i2c() -> Error {
    Error::device("the adapter cannot make the plain I2C transfers that this chip needs")
        .with_hint("it may speak only SMBus: use another bus, or an i2c-gpio one")
}

pub fn owned_by_kernel(bus: &str, address: u8) -> Error {
    device_error!("{bus} address {address:#04x}: a kernel driver owns this address")
        .because(Cause::KernelDriver)
}

impl i2c::Error for Error {
    fn kind(&self) -> i2c::ErrorKind {
        i2c::ErrorKind::Other
    }
}

impl i2c::ErrorType for I2cBus {
    type Error = Error;
}

impl i2c::I2c for I2cBus {
    fn transaction(&mut self, address: u8, operations: &mut [Operation<'_>]) -> Result<()> {
        match operations {
            [Operation::Write(write)] => self.transfer(address, write, &mut []),
            [Operation::Read(read)] => self.transfer(address, &[], read),
            [Operation::Write(write), Operation::Read(read)] => self.transfer(address, write, read),
            _ => Err(Error::device(
                "only a write, a read, or a write and a read, suits every I2C adapter",
            )),
        }
    }
}
