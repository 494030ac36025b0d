//! The sensor on its bus.

use embedded_hal::spi::SpiDevice;

use super::Word;
use crate::base::error::{Error, Result};

/// A driver for the Canon 5D Mark II's sensor.
///
/// The SPI device must be in mode 0, most significant bit first, with chip select active high.
///
/// ```
/// use embedded_hal_mock::eh1::spi::{Mock, Transaction};
///
/// let mut spi = Mock::new(&[
///     Transaction::transaction_start(),
///     Transaction::write_vec(vec![0x1E, 0x6A]),
///     Transaction::transaction_end(),
/// ]);
/// sensorctl::Cmos::new(&mut spi).write(1, 0xE6A)?;
/// spi.done();
/// # Ok::<(), sensorctl::Error>(())
/// ```
pub struct Cmos<S> {
    spi: S,
}

impl<S: SpiDevice<Error: 'static>> Cmos<S> {
    /// Sends nothing: the sensor has no way to answer.
    pub fn new(spi: S) -> Self {
        Self { spi }
    }

    /// Writes 12 bits to one of registers 0 to 5, in one pulse of chip select.
    pub fn write(&mut self, register: u8, value: u16) -> Result<()> {
        let word = Word::new(register.into(), value.into())?;
        // Two bytes, high one first, suit controllers with and without 16-bit words.
        self.spi.write(&word.0.to_be_bytes()).map_err(Error::bus)
    }
}
