//! Waking the MT9V113, and changing its PLL. Which steps are due depends on the chip's state.

use std::sync::LazyLock;

use super::address::{self, hardware};
use crate::base::error::Result;
use crate::device::{Bus, Device, driver::Basis};
use crate::register::{self, Assignment, Transport};

pub(super) const BASIS: Basis = Basis {
    texts: &[include_str!("hardware.map"), include_str!("variables.map")],
    bus: Bus::I2c,
    space: Some(|| Box::new(address::Space)),
};
pub static DEVICE: LazyLock<Device> = LazyLock::new(|| Device::built_in(BASIS));

const PLL: [u16; 3] = [0x0010, 0x0012, PLL_CONTROL];
const PLL_CONTROL: u16 = 0x0014;
const BYPASS: u32 = 1 << 0;
const LOCK: u32 = 1 << 15;
const CLOCKS_CONTROL: u16 = 0x0016;
const CLKIN_ENABLE: u32 = 1 << 9;
pub(super) const STANDBY_CONTROL: u16 = 0x0018;
pub(super) const STANDBY_REQUEST: u32 = 1 << 0;
pub(super) const STANDBY_DONE: u32 = 1 << 14;

pub(super) fn run(chip: &mut dyn Transport, sequences: &[&str]) -> Result<()> {
    sequences
        .iter()
        .try_for_each(|name| DEVICE.sequence(name)?.run(chip))
}

pub fn is_awake(chip: &mut dyn Transport) -> Result<bool> {
    Ok(chip.read(hardware(STANDBY_CONTROL))? & (STANDBY_REQUEST | STANDBY_DONE) == 0)
}

/// With `restore_output`, a chip that has run before drives its pixel bus again.
pub fn wake(chip: &mut dyn Transport, restore_output: bool) -> Result<()> {
    let _held = chip.hold()?;
    if is_awake(chip)? {
        return Ok(());
    }
    let has_run = chip.read(hardware(CLOCKS_CONTROL))? & CLKIN_ENABLE != 0;
    let request = if has_run { "wake" } else { "first-wake" };
    run(chip, &[request, "leave-standby", "start-core"])?;
    if has_run && restore_output {
        run(chip, &["output"])
    } else {
        Ok(())
    }
}

/// If `state` changes the PLL, gives it the dividers while it is bypassed, and locks it. So the
/// chip never runs from an unlocked clock.
pub(super) fn retune_pll(chip: &mut dyn Transport, state: &[Assignment]) -> Result<()> {
    let locations = PLL.map(hardware);
    let is_given = |at| state.iter().any(|write| write.operand.location() == at);
    if !locations.into_iter().any(is_given) {
        return Ok(());
    }
    let now = chip.read_many(&locations)?;
    let [dividers, p_dividers, control] =
        [0, 1, 2].map(|at| register::value_after(state, locations[at], now[at]));
    if [dividers, p_dividers, control | LOCK] == [now[0], now[1], now[2] | LOCK] {
        return Ok(());
    }
    if control & BYPASS != 0 {
        return chip.write(locations[2], now[2] | BYPASS);
    }
    // The PLL is set up on a chip that is awake, as one must be that admits a write to its window.
    chip.admit(&[DEVICE.write(address::MCU_ADDRESS.into(), 0)?])?;
    chip.write(locations[2], now[2] | BYPASS)?;
    run(chip, &["stop-pll"])?;
    chip.write(locations[0], dividers)?;
    chip.write(locations[1], p_dividers)?;
    run(chip, &["start-pll"])?;
    // That leaves it bypassed, which a state with no word of its own for the control does not mean.
    if is_given(locations[2]) {
        return Ok(());
    }
    chip.write(locations[2], control)
}
