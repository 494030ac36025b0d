//! The MT9V032 and MT9V034 sensors, over I2C.

mod controls;
mod plan;
mod state;

use std::time::Duration;

use embedded_hal::i2c::I2c;

pub use controls::{Bin, Controls, Exposure, Flip, FrameRate, Gain, Roi, TestPattern};
pub use plan::Plan;
pub use state::{FULL_FRAME, Model, State};

use crate::base::error::{Error, Result};
use crate::hal::{BusLock, Held};
use crate::register::{self, AddressSpace, Assignment, Location, Transport};

pub const MAP: &str = include_str!("registers.map");
pub const DEFAULT_ADDRESS: u8 = 0x48;
pub const ADDRESSES: [u8; 4] = [0x48, 0x4C, 0x58, 0x5C];
pub const DEFAULT_CLOCK_HZ: u32 = 26_666_667;

/// Register numbers.
pub mod reg {
    pub const CHIP_VERSION: u8 = 0x00;
    pub const COLUMN_START: u8 = 0x01;
    pub const ROW_START: u8 = 0x02;
    pub const WINDOW_HEIGHT: u8 = 0x03;
    pub const WINDOW_WIDTH: u8 = 0x04;
    pub const HORIZONTAL_BLANKING: u8 = 0x05;
    pub const VERTICAL_BLANKING: u8 = 0x06;
    pub const CHIP_CONTROL: u8 = 0x07;
    pub const EXPOSURE: u8 = 0x0B;
    pub const RESET: u8 = 0x0C;
    pub const READ_MODE: u8 = 0x0D;
    pub const ANALOG_GAIN: u8 = 0x35;
    pub const ROW_NOISE_CORRECTION: u8 = 0x70;
    pub const TEST_PATTERN: u8 = 0x7F;
    pub const AEC_AGC_ENABLE: u8 = 0xAF;
    pub const LVDS_MASTER: u8 = 0xB1;
    pub const LVDS_DATA: u8 = 0xB3;
    pub const LVDS_SYNC: u8 = 0xB5;
    pub const LVDS_PAYLOAD: u8 = 0xB6;
    pub const AGC_OUTPUT: u8 = 0xBA;
    pub const AEC_OUTPUT: u8 = 0xBB;
    pub const V034_FINE_EXPOSURE: u8 = 0xD5;
    pub const LOCK: u8 = 0xFE;
}

/// Bits of AEC_AGC_ENABLE.
pub const AUTO_EXPOSURE: u16 = 1 << 0;
pub const AUTO_GAIN: u16 = 1 << 1;

/// The bit of AEC_AGC_ENABLE that makes the sensor ignore this register.
pub fn overriding_control(location: Location) -> Option<u16> {
    match location.address as u8 {
        reg::EXPOSURE => Some(AUTO_EXPOSURE),
        reg::ANALOG_GAIN => Some(AUTO_GAIN),
        _ => None,
    }
}

/// The last write ends the sync pattern, which the deserialiser gets this long to lock on to.
pub const LVDS_START_UP: [(u8, u16); 7] = [
    (reg::LVDS_PAYLOAD, 0),
    (reg::LVDS_DATA, 0),
    (reg::LVDS_MASTER, 0),
    (reg::RESET, 1),
    (reg::RESET, 0),
    (reg::LVDS_SYNC, 1),
    (reg::LVDS_SYNC, 0),
];
const LVDS_SYNC_TIME: Duration = Duration::from_millis(100);

const UNLOCKED: u16 = 0xBEEF;
const LOCK_HINT: &str = "see whether REGISTER_LOCK is `unlocked`";

/// A driver for the MT9V032 and MT9V034.
///
/// ```
/// use embedded_hal_mock::eh1::i2c::{Mock, Transaction};
///
/// let mut bus = Mock::new(&[
///     Transaction::write_read(0x48, vec![0x00], vec![0x13, 0x13]), // the chip id
///     Transaction::write(0x48, vec![0x0B, 0x01, 0x2C]),
/// ]);
/// let mut sensor = sensorctl::Mt9v032::new(&mut bus, 0x48)?;
/// sensor.write_register(0x0B, 300)?;
/// bus.done();
/// # Ok::<(), sensorctl::Error>(())
/// ```
pub struct Mt9v032<I> {
    i2c: I,
    address: u8,
    model: Model,
    /// Where the chip is, for messages.
    name: String,
    lock: BusLock,
}

impl<I: I2c<Error: 'static>> Mt9v032<I> {
    /// Checks that the chip at this 7-bit address is an MT9V032 or an MT9V034.
    pub fn new(i2c: I, address: u8) -> Result<Self> {
        Self::open(i2c, address, "I2C", BusLock::default(), false)
    }

    /// With `force`, a chip of another kind is taken for an MT9V032.
    pub(crate) fn open(i2c: I, address: u8, bus: &str, lock: BusLock, force: bool) -> Result<Self> {
        let name = format!("{bus} address {address:#04x}");
        let mut sensor = Self {
            i2c,
            address,
            model: Model::V032,
            name,
            lock,
        };
        match sensor.read_register(reg::CHIP_VERSION)? {
            0x1311 | 0x1313 => {}
            0x1324 => sensor.model = Model::V034,
            _ if force => {}
            other => {
                let expected = "an MT9V032's 0x1311 or 0x1313, or an MT9V034's 0x1324";
                return Err(super::wrong_chip(expected, other).at(&sensor.name));
            }
        }
        Ok(sensor)
    }

    /// Reads a register.
    pub fn read_register(&mut self, register: u8) -> Result<u16> {
        let mut bytes = [0; 2];
        self.i2c
            .write_read(self.address, &[register], &mut bytes)
            .map_err(Error::bus)?;
        Ok(u16::from_be_bytes(bytes))
    }

    /// Writes a register, with no check of the value.
    pub fn write_register(&mut self, register: u8, value: u16) -> Result<()> {
        let [high, low] = value.to_be_bytes();
        self.i2c
            .write(self.address, &[register, high, low])
            .map_err(Error::bus)
    }

    pub(crate) fn state(&mut self, clock_hz: u32) -> Result<State> {
        let _held = self.lock.hold()?;
        self.glance(clock_hz)
    }

    /// The state without waiting for the bus's lock, so perhaps with another's change half made.
    pub(crate) fn glance(&mut self, clock_hz: u32) -> Result<State> {
        let name = self.name.clone();
        let state = State::read(self.model, clock_hz, |register| {
            self.read_register(register)
        })?;
        state.check().map_err(|error| error.at(name))?;
        Ok(state)
    }

    /// Makes the writes in order, and reads each one back.
    pub(crate) fn write_all(&mut self, writes: &[(u8, u16)]) -> Result<()> {
        let _held = self.lock.hold()?;
        for &(register, value) in writes {
            self.write_register(register, value)?;
            let found = self.read_register(register)?;
            if found != value {
                return Err(Error::check(format!(
                    "{}: wrote 0x{value:04X} to register 0x{register:02X}, but read back 0x{found:04X}",
                    self.name
                ))
                .with_hint(LOCK_HINT));
            }
        }
        Ok(())
    }

    pub(crate) fn start_lvds(&mut self) -> Result<()> {
        let _held = self.lock.hold()?;
        let [set_up @ .., end_sync] = LVDS_START_UP;
        set_up
            .iter()
            .try_for_each(|&(register, value)| self.write_register(register, value))?;
        std::thread::sleep(LVDS_SYNC_TIME);
        self.write_all(&[end_sync])?;
        if self.read_register(reg::LVDS_MASTER)? != 0 {
            return Err(
                Error::check(format!("{}: LVDS is still powered down", self.name))
                    .with_hint(LOCK_HINT),
            );
        }
        Ok(())
    }
}

impl<I: I2c<Error: 'static>> Transport for Mt9v032<I> {
    fn read(&mut self, location: Location) -> Result<u32> {
        self.read_register(location.address as u8).map(u32::from)
    }

    fn write(&mut self, location: Location, value: u32) -> Result<()> {
        self.write_register(location.address as u8, value as u16)
    }

    fn hold(&mut self) -> Result<Held> {
        self.lock.hold()
    }

    fn model(&self) -> Option<&'static str> {
        Some(self.model.name())
    }

    fn lead_into(&mut self, writes: &[Assignment]) -> Result<()> {
        let at = |register: u8| Location {
            address: register.into(),
            width: 16,
        };
        if writes
            .iter()
            .any(|write| write.operand.location() == at(reg::LOCK))
        {
            self.write_register(reg::LOCK, UNLOCKED)?;
        }
        // A window shrinks before it moves, so that it never leaves the array.
        for length in [reg::WINDOW_WIDTH, reg::WINDOW_HEIGHT].map(at) {
            let now = self.read(length)?;
            let wanted = register::value_after(writes, length, now);
            if wanted < now {
                self.write(length, wanted)?;
            }
        }
        Ok(())
    }

    fn admit(&mut self, writes: &[Assignment]) -> Result<()> {
        for write in writes {
            let location = write.operand.location();
            if let Some(range) = self.model.range(location.address as u8) {
                let old = if write.operand.is_whole() {
                    0
                } else {
                    self.read(location)?
                };
                let what = write.operand.register.name();
                if let Err(complaint) = self.model.within(what, write.merged(old).into(), range) {
                    write.out_of_range(complaint)?;
                }
            }
        }
        Ok(())
    }
}

pub struct Space;

impl AddressSpace for Space {
    fn parse(&self, text: &str) -> Result<(u32, Option<u8>)> {
        super::numbered(text, 0xFF, self.usual_width())
    }

    fn usual_width(&self) -> u8 {
        16
    }

    fn show(&self, location: Location) -> String {
        crate::base::number::hex(location.address, 8)
    }
}
