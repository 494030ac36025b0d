//! The description, and the registers that the timing's code needs by number.

use std::sync::LazyLock;

use crate::device::{Bus, Device, driver::Basis};
use crate::register::{Assignment, Location};

pub(super) const BASIS: Basis = Basis::new(Bus::I2c, &[include_str!("registers.map")]);
pub static DEVICE: LazyLock<Device> = LazyLock::new(|| Device::built_in(BASIS));

pub fn write(register: u8, value: u16) -> Assignment {
    Assignment::trusted(DEVICE.map.operand_at(at(register)), value.into())
}

pub fn at(register: u8) -> Location {
    Location::new(register.into(), 16)
}

pub const COLUMN_START: u8 = 0x01;
pub const ROW_START: u8 = 0x02;
pub const WINDOW_HEIGHT: u8 = 0x03;
pub const WINDOW_WIDTH: u8 = 0x04;
pub const HORIZONTAL_BLANKING: u8 = 0x05;
pub const VERTICAL_BLANKING: u8 = 0x06;
pub const CHIP_CONTROL: u8 = 0x07;
pub const EXPOSURE: u8 = 0x0B;
pub const READ_MODE: u8 = 0x0D;
pub const ANALOG_GAIN: u8 = 0x35;
pub const ROW_NOISE_CORRECTION: u8 = 0x70;
pub const TEST_PATTERN: u8 = 0x7F;
pub const AEC_AGC_ENABLE: u8 = 0xAF;
pub const LVDS_MASTER: u8 = 0xB1;
pub const LVDS_DATA: u8 = 0xB3;
pub const LVDS_SYNC: u8 = 0xB5;
pub const AGC_OUTPUT: u8 = 0xBA;
pub const AEC_OUTPUT: u8 = 0xBB;
pub const V034_FINE_EXPOSURE: u8 = 0xD5;

/// Bits of AEC_AGC_ENABLE.
pub const AUTO_EXPOSURE: u16 = 1 << 0;
pub const AUTO_GAIN: u16 = 1 << 1;
