//! The Aptina MT9V113, and its firmware's variables through the XDMA window.

mod address;
mod burst;
mod pll;
mod power;

use embedded_hal::delay::DelayNs;
use embedded_hal::i2c::I2c;

pub use address::Space;
pub use power::REFRESH_COMMANDS;

use crate::base::error::{Error, Result};
use crate::hal::{BusLock, Held};
use crate::register::{Assignment, Location, Map, Transport};
use crate::sim::ResetValues;

pub const MAPS: [&str; 2] = [include_str!("hardware.map"), include_str!("variables.map")];
pub const DEFAULT_ADDRESS: u8 = 0x3C;

const CHIP_ID: u16 = 0x2280;
const CHIP_VERSION: u16 = 0x0000;
const MCU_ADDRESS: u16 = 0x098C;
const MCU_DATA: u16 = 0x0990;

/// The map's defaults, for the simulated chip to start from.
pub fn power_on() -> ResetValues {
    let mut values = ResetValues::default();
    for register in super::Target::Xdma.map(&[]).iter().flat_map(Map::registers) {
        let (location, value) = (register.location, register.default.unwrap_or(0) as u16);
        let bytes = value
            .to_be_bytes()
            .into_iter()
            .skip(usize::from(location.width == 8));
        match address::hardware_index(location) {
            Some(index) => values.registers.push((index, value)),
            None => values.mcu.extend((location.address as u16..).zip(bytes)),
        }
    }
    values
}

/// A driver for the Aptina MT9V113.
///
/// It takes no lock: give it a bus on which nothing else moves the chip's XDMA window.
///
/// ```
/// use embedded_hal_mock::eh1::{delay::NoopDelay, i2c::{Mock, Transaction}};
///
/// let mut bus = Mock::new(&[
///     Transaction::write_read(0x3C, vec![0x00, 0x00], vec![0x22, 0x80]), // the chip id
///     Transaction::write_read(0x3C, vec![0x00, 0x18], vec![0x00, 0x28]), // awake
///     Transaction::write(0x3C, vec![0x09, 0x8C, 0x27, 0x03]),
///     Transaction::write_read(0x3C, vec![0x09, 0x90], vec![0x02, 0x80]),
/// ]);
/// let mut camera = sensorctl::Xdma::new(&mut bus, NoopDelay, 0x3C)?;
/// assert_eq!(camera.read_variable(0x2703)?, 640);
/// bus.done();
/// # Ok::<(), sensorctl::Error>(())
/// ```
pub struct Xdma<I, D> {
    i2c: I,
    delay: D,
    address: u8,
    /// Where the chip is, for messages.
    name: String,
    lock: BusLock,
    /// The turn on the bus in which the chip was last seen awake.
    awake_in: Option<u64>,
    window_is_consecutive: Option<bool>,
}

impl<I: I2c<Error: 'static>, D: DelayNs> Xdma<I, D> {
    /// Checks that the chip at this 7-bit address is an MT9V113.
    pub fn new(i2c: I, delay: D, address: u8) -> Result<Self> {
        let mut chip = Self::unchecked(i2c, delay, address, "I2C", BusLock::default());
        chip.check_id()?;
        Ok(chip)
    }

    pub(crate) fn unchecked(i2c: I, delay: D, address: u8, bus: &str, lock: BusLock) -> Self {
        let name = format!("{bus} address {address:#04x}");
        Self {
            i2c,
            delay,
            address,
            name,
            lock,
            awake_in: None,
            window_is_consecutive: None,
        }
    }

    pub(crate) fn check_id(&mut self) -> Result<()> {
        match self.read_register(CHIP_VERSION)? {
            CHIP_ID => Ok(()),
            other => Err(super::wrong_chip("the MT9V113's 0x2280", other).at(&self.name)),
        }
    }

    /// Reads a hardware register. Fails if standby hides it.
    pub fn read_register(&mut self, index: u16) -> Result<u16> {
        let _held = self.reach(address::hardware(index))?;
        self.read_word(index)
    }

    /// Writes a hardware register. Fails if standby hides it.
    pub fn write_register(&mut self, index: u16, value: u16) -> Result<()> {
        let _held = self.reach(address::hardware(index))?;
        self.write_word(index, value)
    }

    /// Reads through the window. `mcu_address` is as vendor tables give it, such as `0xA24F`.
    pub fn read_variable(&mut self, mcu_address: u16) -> Result<u16> {
        let location = address::raw(mcu_address.into())?;
        let _held = self.aim(location)?;
        let word = self.read_word(MCU_DATA)?;
        Ok(if location.width == 8 {
            word & 0xFF
        } else {
            word
        })
    }

    /// Writes through the window. A value too wide for an 8-bit address is refused.
    pub fn write_variable(&mut self, mcu_address: u16, value: u16) -> Result<()> {
        let location = address::raw(mcu_address.into())?;
        if location.width == 8 && value > 0xFF {
            return Err(Error::input(format!("0x{value:X} does not fit in 8 bits")));
        }
        let _held = self.aim(location)?;
        self.write_word(MCU_DATA, value)
    }

    /// Points the window. It stays there while the returned hold lives.
    fn aim(&mut self, location: Location) -> Result<Held> {
        let held = self.reach(location)?;
        self.write_word(MCU_ADDRESS, address::mcu_address(location))?;
        Ok(held)
    }

    fn read_bytes(&mut self, index: u16, bytes: &mut [u8]) -> Result<()> {
        self.i2c
            .write_read(self.address, &index.to_be_bytes(), bytes)
            .map_err(Error::bus)
    }

    fn read_word(&mut self, index: u16) -> Result<u16> {
        let mut bytes = [0; 2];
        self.read_bytes(index, &mut bytes)?;
        Ok(u16::from_be_bytes(bytes))
    }

    /// One transfer for each call: some adapters merge two writes that share a transfer.
    fn write_word(&mut self, index: u16, value: u16) -> Result<()> {
        if power::is_system_register(index) {
            self.awake_in = None;
        }
        let words = [index, value].map(u16::to_be_bytes);
        self.i2c
            .write(self.address, words.as_flattened())
            .map_err(Error::bus)
    }
}

impl<I: I2c<Error: 'static>, D: DelayNs> Transport for Xdma<I, D> {
    fn read(&mut self, location: Location) -> Result<u32> {
        match address::hardware_index(location) {
            Some(index) => self.read_register(index),
            None => self.read_variable(address::mcu_address(location)),
        }
        .map(u32::from)
    }

    fn write(&mut self, location: Location, value: u32) -> Result<()> {
        match address::hardware_index(location) {
            Some(index) => self.write_register(index, value as u16),
            None => self.write_variable(address::mcu_address(location), value as u16),
        }
    }

    fn hold(&mut self) -> Result<Held> {
        self.lock.hold()
    }

    fn read_many(&mut self, locations: &[Location]) -> Result<Vec<u32>> {
        self.read_in_bursts(locations)
    }

    fn lead_into(&mut self, writes: &[Assignment]) -> Result<()> {
        self.retune_pll(writes)
    }

    fn admit(&mut self, writes: &[Assignment]) -> Result<()> {
        let locations = writes.iter().map(|write| write.operand.location());
        locations
            .take_while(|&location| location != address::hardware(power::STANDBY_CONTROL))
            .try_for_each(|location| self.reach(location).map(drop))
    }
}
