//! Waking the MT9V113, putting it to sleep, and its sequencer.

use embedded_hal::delay::DelayNs;
use embedded_hal::i2c::I2c;

use super::{Xdma, address};
use crate::base::error::{Error, Result};
use crate::hal::Held;
use crate::register::Location;

const CLOCKS_CONTROL: u16 = 0x0016;
const CLKIN_ENABLE: u16 = 1 << 9;
pub(super) const STANDBY_CONTROL: u16 = 0x0018;
const STANDBY_REQUEST: u16 = 1 << 0;
const STANDBY_DONE: u16 = 1 << 14;
const MISC_CONTROL: u16 = 0x001A;
const PARALLEL_ENABLE: u16 = 1 << 9;
const PAD_SLEW: u16 = 0x001E;
const CORE_CONTROL: u16 = 0x301A;
const CORE_AWAKE: u16 = 1 << 2;

const FIRST_WAKE_UP: [(u16, u16); 3] = [
    (STANDBY_CONTROL, 0x4028),
    (PAD_SLEW, 0x0201),
    (CLOCKS_CONTROL, 0x42DF),
];

const SEQ_CMD: u16 = 0xA103;
/// Refresh mode, then refresh. Which variables need which is not known.
pub const REFRESH_COMMANDS: [u16; 2] = [6, 5];

/// Two seconds in all, as Intel's kernel driver allows.
const POLLS: u32 = 100;
const POLL_INTERVAL_MS: u32 = 20;

pub(super) fn is_system_register(index: u16) -> bool {
    index < 0x0100
}

fn answers_in_standby(location: Location) -> bool {
    address::hardware_index(location)
        .is_some_and(|index| is_system_register(index) || (0x3000..0x3200).contains(&index))
}

impl<I: I2c<Error: 'static>, D: DelayNs> Xdma<I, D> {
    /// Brings the chip out of standby. It leaves the PLL and the pixel outputs as they are.
    pub fn wake(&mut self) -> Result<()> {
        self.wake_up(false)
    }

    /// With `restore_output`, a chip that has run before drives its pixel bus again.
    pub(crate) fn wake_writes(&mut self, restore_output: bool) -> Result<Vec<(u16, u16)>> {
        if self.is_awake()? {
            return Ok(Vec::new());
        }
        if self.read_word(CLOCKS_CONTROL)? & CLKIN_ENABLE == 0 {
            return Ok(FIRST_WAKE_UP.to_vec());
        }
        let mut writes = vec![(
            STANDBY_CONTROL,
            self.read_word(STANDBY_CONTROL)? & !STANDBY_REQUEST,
        )];
        if restore_output {
            writes.push((
                MISC_CONTROL,
                self.read_word(MISC_CONTROL)? | PARALLEL_ENABLE,
            ));
        }
        Ok(writes)
    }

    pub(crate) fn wake_up(&mut self, restore_output: bool) -> Result<()> {
        let _held = self.lock.hold()?;
        let mut writes = self.wake_writes(restore_output)?;
        if writes.is_empty() {
            return Ok(());
        }
        let output = writes.pop_if(|(index, _)| *index == MISC_CONTROL);
        self.write_each(&writes)?;
        self.await_bits("leave standby", STANDBY_CONTROL, STANDBY_DONE, false)?;
        self.await_bits("start its sensor core", CORE_CONTROL, CORE_AWAKE, true)?;
        self.write_each(output.as_slice())
    }

    pub(crate) fn standby_writes(&mut self) -> Result<Vec<(u16, u16)>> {
        Ok(vec![
            (
                MISC_CONTROL,
                self.read_word(MISC_CONTROL)? & !PARALLEL_ENABLE,
            ),
            (
                STANDBY_CONTROL,
                self.read_word(STANDBY_CONTROL)? | STANDBY_REQUEST,
            ),
        ])
    }

    /// Releases the pixel bus and puts the chip to sleep.
    pub fn standby(&mut self) -> Result<()> {
        let _held = self.lock.hold()?;
        let writes = self.standby_writes()?;
        self.write_each(&writes)?;
        self.await_bits("enter standby", STANDBY_CONTROL, STANDBY_DONE, true)?;
        self.await_bits("stop its sensor core", CORE_CONTROL, CORE_AWAKE, false)
    }

    /// Has the sequencer take up changed variables, and waits until it has.
    pub fn refresh(&mut self) -> Result<()> {
        let _held = self.lock.hold()?;
        let is_idle = |chip: &mut Self| Ok(chip.read_variable(SEQ_CMD)? == 0);
        self.wait_until("finish its last sequencer command", is_idle)?;
        for command in REFRESH_COMMANDS {
            self.write_variable(SEQ_CMD, command)?;
            self.wait_until(&format!("finish sequencer command {command}"), is_idle)?;
        }
        Ok(())
    }

    pub(crate) fn is_awake(&mut self) -> Result<bool> {
        Ok(self.read_word(STANDBY_CONTROL)? & (STANDBY_REQUEST | STANDBY_DONE) == 0)
    }

    /// Holds the bus, and fails where a sleeping chip would answer with made-up data.
    pub(super) fn reach(&mut self, location: Location) -> Result<Held> {
        let held = self.lock.hold()?;
        if answers_in_standby(location) || self.awake_in == Some(held.turn()) {
            return Ok(held);
        }
        let control = self.read_word(STANDBY_CONTROL)?;
        if control & STANDBY_REQUEST != 0 {
            return Err(
                Error::device(format!("{}: the chip is in standby", self.name))
                    .with_hint("wake it with `sensorctl xdma wake`"),
            );
        }
        if control & STANDBY_DONE != 0 {
            self.await_bits("leave standby", STANDBY_CONTROL, STANDBY_DONE, false)
                .map_err(|error| error.with_hint("try `sensorctl xdma wake`"))?;
        }
        self.awake_in = Some(held.turn());
        Ok(held)
    }

    pub(super) fn write_each(&mut self, writes: &[(u16, u16)]) -> Result<()> {
        writes
            .iter()
            .try_for_each(|&(index, value)| self.write_word(index, value))
    }

    pub(super) fn await_bits(&mut self, goal: &str, index: u16, mask: u16, on: bool) -> Result<()> {
        self.wait_until(goal, |chip| Ok((chip.read_word(index)? & mask != 0) == on))
    }

    fn wait_until(&mut self, goal: &str, done: impl Fn(&mut Self) -> Result<bool>) -> Result<()> {
        for _ in 0..POLLS {
            if done(self)? {
                return Ok(());
            }
            self.delay.delay_ms(POLL_INTERVAL_MS);
        }
        Err(
            Error::device(format!("{}: the chip did not {goal} within 2 s", self.name))
                .with_hint("check its clock and PLL, and that STANDBY_CONTROL.STOP_MCU is 0"),
        )
    }
}
