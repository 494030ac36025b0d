//! The MT9V032 and MT9V034 sensors. Only their timing is code.

mod controls;
mod plan;
pub mod reg;
mod state;

use embedded_hal::i2c::I2c;

pub use controls::{Bin, Controls, Exposure, FULL_FRAME, Gain, Roi, TestPattern};
pub use plan::WritePlan;
pub use reg::DEVICE;
pub use state::SensorState;

use super::I2cChip;
use super::block::Input;
use super::driver::{Basis, Condition, Driver};
use crate::base::error::Result;
use crate::register::Transport;

pub const DEFAULT_CLOCK_HZ: u32 = 26_666_667;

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
pub struct Mt9v032<I>(I2cChip<I>);

impl<I: I2c<Error: 'static>> Mt9v032<I> {
    /// Checks that the chip at this 7-bit address is an MT9V032 or an MT9V034.
    pub fn new(i2c: I, address: u8) -> Result<Self> {
        I2cChip::open(i2c, address, &DEVICE).map(Self)
    }

    /// Reads a register.
    pub fn read_register(&mut self, register: u8) -> Result<u16> {
        Ok(self.0.read(reg::at(register))? as u16)
    }

    /// Writes a register, with no check of the value.
    pub fn write_register(&mut self, register: u8, value: u16) -> Result<()> {
        self.0.write(reg::at(register), value.into())
    }
}

pub struct Family;

impl Driver for Family {
    fn basis(&self) -> Basis {
        reg::BASIS
    }

    fn examine(&self, chip: &mut dyn Transport, clock: u32, is_serial: bool) -> Result<Condition> {
        let state = SensorState::read(chip, clock)?;
        let input = if is_serial {
            Input::Serial
        } else {
            Input::Parallel
        };
        let (size, silence) = (state.size_at(input), state.check_sending(input).err());
        let words = match silence {
            None => format!(", {size} at {:.1} frames a second", state.frame_rate()),
            Some(_) => format!(", {size}, but sending no frames by itself"),
        };
        Ok((words, silence))
    }
}
