//! A V4L2 device: its controls, and the node that gives its frames.

use crate::base::error::Result;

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

    /// Each id once, the node's own first.
    fn list(&mut self) -> Result<Vec<Control>>;

    /// As it is now: one control can move the range of another.
    fn query(&mut self, id: u32) -> Result<Control>;

    fn get(&mut self, id: u32) -> Result<i64>;

    fn set(&mut self, id: u32, value: i64) -> Result<()>;
}
