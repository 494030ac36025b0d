//! A V4L2 device's controls as registers, and the settings that they make up.

mod map;
mod plan;
mod state;
mod transport;

pub use map::{device, moved_by};
pub use plan::Plan;
pub use state::State;
pub use transport::Registers;

use super::Bus;
use super::driver::{Basis, Driver};

/// The controls that have a meaning here, from the kernel's `v4l2-controls.h`.
mod id {
    pub const BRIGHTNESS: u32 = 0x0098_0900;
    pub const HUE: u32 = 0x0098_0903;
    pub const AUTO_WHITE_BALANCE: u32 = 0x0098_090C;
    pub const RED_BALANCE: u32 = 0x0098_090E;
    pub const BLUE_BALANCE: u32 = 0x0098_090F;
    pub const EXPOSURE: u32 = 0x0098_0911;
    pub const AUTOGAIN: u32 = 0x0098_0912;
    pub const GAIN: u32 = 0x0098_0913;
    pub const HFLIP: u32 = 0x0098_0914;
    pub const VFLIP: u32 = 0x0098_0915;
    pub const HUE_AUTO: u32 = 0x0098_0919;
    pub const WHITE_BALANCE_TEMPERATURE: u32 = 0x0098_091A;
    pub const AUTOBRIGHTNESS: u32 = 0x0098_0920;
    pub const EXPOSURE_AUTO: u32 = 0x009A_0901;
    /// In units of 100 microseconds.
    pub const EXPOSURE_ABSOLUTE: u32 = 0x009A_0902;
    pub const FOCUS_ABSOLUTE: u32 = 0x009A_090A;
    pub const FOCUS_AUTO: u32 = 0x009A_090C;
    pub const VBLANK: u32 = 0x009E_0901;
    pub const HBLANK: u32 = 0x009E_0902;
    pub const ANALOGUE_GAIN: u32 = 0x009E_0903;
    pub const PIXEL_RATE: u32 = 0x009F_0902;
    pub const TEST_PATTERN: u32 = 0x009F_0903;

    /// The value of `EXPOSURE_AUTO` that is manual.
    pub const MANUAL_EXPOSURE: i64 = 1;

    /// A control, the switch of the automatic that overrides it, and that switch's value for off.
    pub const AUTOMATICS: [(u32, u32, i64); 10] = [
        (EXPOSURE, EXPOSURE_AUTO, MANUAL_EXPOSURE),
        (EXPOSURE_ABSOLUTE, EXPOSURE_AUTO, MANUAL_EXPOSURE),
        (GAIN, AUTOGAIN, 0),
        (ANALOGUE_GAIN, AUTOGAIN, 0),
        (RED_BALANCE, AUTO_WHITE_BALANCE, 0),
        (BLUE_BALANCE, AUTO_WHITE_BALANCE, 0),
        (WHITE_BALANCE_TEMPERATURE, AUTO_WHITE_BALANCE, 0),
        (HUE, HUE_AUTO, 0),
        (BRIGHTNESS, AUTOBRIGHTNESS, 0),
        (FOCUS_ABSOLUTE, FOCUS_AUTO, 0),
    ];
}

/// Its map comes from the kernel's driver.
pub struct Node;

impl Driver for Node {
    fn basis(&self) -> Basis {
        Basis::new(Bus::Video, &[])
    }
}
