//! The Aptina MT9V113, and its firmware's variables through the XDMA window.

mod address;
mod burst;
mod power;
mod window;

use linux_embedded_hal::Delay;

pub use address::hardware_index;
pub use power::{DEVICE, is_awake, wake};
pub use window::Xdma;

use super::I2cChip;
use super::driver::{Basis, Condition, Driver};
use crate::base::error::Result;
use crate::hal::I2cBus;
use crate::register::Transport;

pub struct Mt9v113;

impl Driver for Mt9v113 {
    fn basis(&self) -> Basis {
        power::BASIS
    }

    fn attach(&self, chip: I2cChip<I2cBus>) -> Box<dyn Transport> {
        Box::new(Xdma::over(chip, Delay))
    }

    fn examine(&self, chip: &mut dyn Transport, _: u32, _: bool) -> Result<Condition> {
        let power = if is_awake(chip)? {
            ", awake"
        } else {
            ", in standby until `sensorctl xdma wake`"
        };
        Ok((power.into(), None))
    }
}
