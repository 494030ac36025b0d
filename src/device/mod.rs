//! Chips as descriptions in text, and in a folder for each, the code that one alone needs.

pub mod block;
mod camera;
pub mod cmos;
mod description;
pub mod detect;
mod directives;
mod driver;
mod files;
mod framing;
mod i2c;
mod model;
pub mod mt9v032;
pub mod sensor;
mod target;
mod units;
pub mod video;
mod wishes;
pub mod xdma;

pub use camera::{Feed, SensorPlan, SensorState};
pub use description::Device;
pub use driver::Condition;
pub use framing::{Bus, parse_width};
pub use i2c::{I2cChip, read_id};
pub use model::{BUILT_IN, Model};
pub use target::{Devices, Target};
pub use units::{Flip, FrameRate};
pub use wishes::Wishes;
