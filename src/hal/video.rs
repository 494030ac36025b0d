//! The controls of a V4L2 device.

use std::io;
use std::sync::Once;

use rustix::io::Errno;

use super::holder;
use super::lock::in_use;
use crate::base::error::{Cause, Error, Result};
use crate::pixel::Size;

/// The controls that have a meaning to this program, from the kernel's `v4l2-controls.h`.
pub mod control_id {
    pub const BRIGHTNESS: u32 = 0x0098_0900;
    pub const HUE: u32 = 0x0098_0903;
    pub const AUTO_WHITE_BALANCE: u32 = 0x0098_090C;
    pub const RED_BALANCE: u32 = 0x0098_090E;
    pub const BLUE_BALANCE: u32 = 0x0098_090F;
    pub const EXPOSURE: u32 = 0x0098_0911;
    pub const AUTOGAIN: u32 = 0x0098_0912;
    pub const GAIN: u32 = 0x0098_0913;
    pub const HORIZONTAL_FLIP: u32 = 0x0098_0914;
    pub const VERTICAL_FLIP: u32 = 0x0098_0915;
    pub const HUE_AUTO: u32 = 0x0098_0919;
    pub const WHITE_BALANCE_TEMPERATURE: u32 = 0x0098_091A;
    pub const AUTOBRIGHTNESS: u32 = 0x0098_0920;
    pub const EXPOSURE_AUTO: u32 = 0x009A_0901;
    /// In units of 100 microseconds.
    pub const EXPOSURE_ABSOLUTE: u32 = 0x009A_0902;
    pub const FOCUS_ABSOLUTE: u32 = 0x009A_090A;
    pub const FOCUS_AUTO: u32 = 0x009A_090C;
    pub const VERTICAL_BLANKING: u32 = 0x009E_0901;
    pub const HORIZONTAL_BLANKING: u32 = 0x009E_0902;
    pub const ANALOGUE_GAIN: u32 = 0x009E_0903;
    pub const PIXEL_RATE: u32 = 0x009F_0902;
    pub const TEST_PATTERN: u32 = 0x009F_0903;

    /// The value of `EXPOSURE_AUTO` that is manual.
    pub const MANUAL_EXPOSURE: i64 = 1;

    /// Those whose values and limits follow the sensor's mode, in the order in which they can be written.
    pub const TIMING: [u32; 3] = [HORIZONTAL_BLANKING, VERTICAL_BLANKING, EXPOSURE];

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

/// A control whose value is one number. Strings, arrays and structures are left out.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Control {
    pub id: u32,
    /// As the driver gives it, such as `Analogue Gain`.
    pub title: String,
    /// The node or the subdevice that has it, such as `imx219 10-0010`.
    pub owner: String,
    pub minimum: i64,
    pub maximum: i64,
    pub step: u64,
    pub default: i64,
    /// A menu's entries that exist, with their titles or, in an integer menu, their numbers.
    pub menu: Vec<(i64, String)>,
    pub is_button: bool,
    pub is_read_only: bool,
    pub is_write_only: bool,
    /// The device changes it by itself.
    pub is_volatile: bool,
    /// A write can change the Bayer order or the size, so a stream must stop for it.
    pub modifies_layout: bool,
}

/// The controls of a node, and of the subdevices that feed it.
pub trait Controls {
    /// The node's path, for messages.
    fn name(&self) -> &str;

    /// The name of the sensor's subdevice, such as `imx219 10-0010`, if there is one.
    fn sensor(&self) -> Option<&str>;

    /// The size on that subdevice's source pad.
    fn sensor_size(&mut self) -> Option<Size>;

    /// Each id once, the node's own first.
    fn list(&mut self) -> Result<Vec<Control>>;

    /// As it is now: one control can move the range of another.
    fn query(&mut self, id: u32) -> Result<Control>;

    fn get(&mut self, id: u32) -> Result<i64>;

    fn set(&mut self, id: u32, value: i64) -> Result<()>;

    /// Some webcams list a control that they never answer for, which must not cost the frames.
    fn get_if_readable(&mut self, id: u32) -> Result<Option<i64>> {
        static WARNING: Once = Once::new();
        match self.get(id) {
            Err(error) if !error.is(Cause::Unplugged) => {
                WARNING.call_once(|| tracing::warn!("{error}, so that setting is left out"));
                Ok(None)
            }
            value => value.map(Some),
        }
    }
}

/// A call to the node `name` that failed. `action` reads like "cannot set the format".
#[track_caller]
pub fn video_fault(name: &str, action: &str, cause: io::Error) -> Error {
    match Errno::from_io_error(&cause) {
        Some(Errno::NODEV) => device_error!("{name} has gone")
            .because(Cause::Unplugged)
            .with_hint("it was unplugged, or its driver was unbound: see `dmesg`"),
        Some(Errno::BUSY) => in_use(name, holder::mapper(name.as_ref())),
        // To `Error::io`, `EPIPE` is a reader that went away, and no fault.
        Some(Errno::PIPE) => device_error!("{name}: {action}: {cause}"),
        _ => Error::io(format_args!("{name}: {action}"), cause),
    }
}

/// A read or a write of the control `title` that failed. `verb` is "read" or "set".
#[track_caller]
pub fn control_fault(name: &str, verb: &str, title: &str, cause: io::Error) -> Error {
    let action = format!("cannot {verb} `{title}`");
    let reason = match Errno::from_io_error(&cause) {
        Some(Errno::BUSY) => {
            return device_error!("{name}: {action} while the camera streams")
                .because(Cause::Busy)
                .with_hint("stop the capture or the service first");
        }
        Some(Errno::ACCESS) => "the driver does not allow it at present",
        Some(Errno::INVAL | Errno::RANGE) if verb == "set" => "the driver refuses the value",
        _ => return video_fault(name, &action, cause),
    };
    device_error!("{name}: {action}: {reason}")
}
