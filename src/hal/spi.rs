//! A write-only SPI device as `embedded-hal` sees it, with tracing and readable faults.

use std::io;

use embedded_hal::spi::{self, Operation};

use super::listing;
use crate::base::error::{Error, Result};

pub trait SpiPort {
    /// Sends the bytes within one pulse of chip select.
    fn pulse(&mut self, bytes: &[u8]) -> io::Result<()>;
}

pub struct SpiBus {
    name: String,
    port: Box<dyn SpiPort>,
}

impl SpiBus {
    pub fn new(name: impl Into<String>, port: impl SpiPort + 'static) -> Self {
        Self {
            name: name.into(),
            port: Box::new(port),
        }
    }
}

impl spi::Error for Error {
    fn kind(&self) -> spi::ErrorKind {
        spi::ErrorKind::Other
    }
}

impl spi::ErrorType for SpiBus {
    type Error = Error;
}

impl spi::SpiDevice for SpiBus {
    fn transaction(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<()> {
        let [Operation::Write(bytes)] = operations else {
            return Err(Error::device(
                "this SPI device takes one write for each chip-select pulse",
            ));
        };
        self.port.pulse(bytes).map_err(|cause| {
            Error::io(format_args!("{}: the transfer failed", self.name), cause)
        })?;
        tracing::trace!("spi W {}", listing(bytes));
        Ok(())
    }
}
