//! The driver: hardware registers as they are, and the MCU's memory through the window.

use std::collections::HashMap;
use std::time::Duration;

use embedded_hal::delay::DelayNs;
use embedded_hal::i2c::I2c;

use super::address::{self, MCU_ADDRESS, MCU_DATA, hardware};
use super::burst;
use super::power::{self, DEVICE, STANDBY_CONTROL, STANDBY_DONE, STANDBY_REQUEST};
use crate::base::error::{Cause, Error, Result};
use crate::device::I2cChip;
use crate::hal::Held;
use crate::register::{Assignment, Location, Transport};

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
    chip: I2cChip<I>,
    delay: D,
    /// The turn on the bus in which the chip was last seen awake.
    awake_in: Option<u64>,
    window_is_consecutive: Option<bool>,
}

impl<I: I2c<Error: 'static>, D: DelayNs> Xdma<I, D> {
    /// Checks that the chip at this 7-bit address is an MT9V113.
    pub fn new(i2c: I, delay: D, address: u8) -> Result<Self> {
        let chip = I2cChip::open(i2c, address, &DEVICE)?;
        Ok(Self::over(chip, delay))
    }

    pub(super) fn over(chip: I2cChip<I>, delay: D) -> Self {
        Self {
            chip,
            delay,
            awake_in: None,
            window_is_consecutive: None,
        }
    }

    /// Reads a hardware register. Fails if standby hides it.
    pub fn read_register(&mut self, index: u16) -> Result<u16> {
        Ok(self.read(hardware(index))? as u16)
    }

    /// Writes a hardware register. Fails if standby hides it.
    pub fn write_register(&mut self, index: u16, value: u16) -> Result<()> {
        self.write(hardware(index), value.into())
    }

    /// Reads through the window. `mcu_address` is as vendor tables give it, such as `0xA24F`.
    pub fn read_variable(&mut self, mcu_address: u16) -> Result<u16> {
        Ok(self.read(address::raw(mcu_address.into())?)? as u16)
    }

    /// Writes through the window. A value too wide for an 8-bit address is refused.
    pub fn write_variable(&mut self, mcu_address: u16, value: u16) -> Result<()> {
        let location = address::raw(mcu_address.into())?;
        if location.width == 8 && value > 0xFF {
            refuse!("0x{value:X} does not fit in 8 bits");
        }
        self.write(location, value.into())
    }

    /// Brings the chip out of standby. It leaves the PLL and the pixel outputs as they are.
    pub fn wake(&mut self) -> Result<()> {
        power::wake(self, false)
    }

    /// Releases the pixel bus and puts the chip to sleep.
    pub fn standby(&mut self) -> Result<()> {
        power::run(self, &["standby"])
    }

    /// Has the sequencer take up changed variables, and waits until it has.
    pub fn refresh(&mut self) -> Result<()> {
        power::run(self, &["refresh"])
    }

    /// Holds the bus, and fails where a sleeping chip would answer with made-up data.
    fn reach(&mut self, location: Location) -> Result<Held> {
        let held = self.chip.hold()?;
        if address::answers_in_standby(location) || self.awake_in == Some(held.turn()) {
            return Ok(held);
        }
        let standby = hardware(STANDBY_CONTROL);
        let control = self.chip.read(standby)?;
        if control & STANDBY_REQUEST != 0 {
            let asleep = Error::device("the chip is in standby").at(self.name());
            return Err(asleep.because(Cause::Asleep(standby.address)));
        }
        if control & STANDBY_DONE != 0 {
            power::run(self, &["leave-standby"])
                .map_err(|error| error.with_hint("try `sensorctl xdma wake`"))?;
        }
        self.awake_in = Some(held.turn());
        Ok(held)
    }

    /// The register that leads to `location`, for as long as the hold lives.
    fn aim(&mut self, location: Location) -> Result<(Location, Held)> {
        let held = self.reach(location)?;
        if address::hardware_index(location).is_some() {
            return Ok((location, held));
        }
        self.chip
            .write(hardware(MCU_ADDRESS), address::mcu_address(location).into())?;
        Ok((hardware(MCU_DATA), held))
    }

    fn read_window(&mut self, address: u32, length: u32) -> Result<Vec<u8>> {
        let (window, _held) = self.aim(Location { address, width: 16 })?;
        self.chip
            .read_bytes(window.address, length.next_multiple_of(2) as usize)
    }
}

impl<I: I2c<Error: 'static>, D: DelayNs> Transport for Xdma<I, D> {
    fn name(&self) -> &str {
        self.chip.name()
    }

    fn read(&mut self, location: Location) -> Result<u32> {
        let (register, _held) = self.aim(location)?;
        Ok(self.chip.read(register)? & 0xFFFF >> (16 - location.width))
    }

    fn write(&mut self, location: Location, value: u32) -> Result<()> {
        let (register, _held) = self.aim(location)?;
        if address::is_system_register(location) {
            self.awake_in = None;
        }
        self.chip.write(register, value)
    }

    fn hold(&mut self) -> Result<Held> {
        self.chip.hold()
    }

    fn read_many(&mut self, locations: &[Location]) -> Result<Vec<u32>> {
        let _held = self.chip.hold()?;
        let is_register = |each: &&Location| address::hardware_index(**each).is_some();
        let (registers, memory): (Vec<Location>, Vec<_>) = locations.iter().partition(is_register);
        for &location in locations {
            drop(self.reach(location)?);
        }
        let words = self.chip.read_many(&registers)?;
        let mut values: HashMap<_, _> = registers.into_iter().zip(words).collect();
        let runs = burst::runs(&memory);
        if self.window_is_consecutive.is_none() && burst::are_worth_a_proof(&runs) {
            let proved = burst::window_is_consecutive(|at, length| self.read_window(at, length))?;
            self.window_is_consecutive = Some(proved);
        }
        for run in runs {
            if run.len() > 1 && self.window_is_consecutive == Some(true) {
                values.extend(burst::read(&run, |at, length| {
                    self.read_window(at, length)
                })?);
                continue;
            }
            for location in run {
                values.insert(location, self.read(location)?);
            }
        }
        Ok(locations.iter().map(|location| values[location]).collect())
    }

    fn pause(&mut self, time: Duration) {
        self.delay.delay_ms(time.as_micros().div_ceil(1000) as u32);
    }

    fn write_ordered_first(&mut self, state: &[Assignment]) -> Result<()> {
        power::retune_pll(self, state)
    }

    fn admit(&mut self, writes: &[Assignment]) -> Result<()> {
        let locations = writes.iter().map(|write| write.operand.location());
        locations
            .take_while(|&location| location != hardware(STANDBY_CONTROL))
            .try_for_each(|location| self.reach(location).map(drop))
    }
}
