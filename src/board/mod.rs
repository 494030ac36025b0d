//! Opens the Linux devices or the simulated ones. The only place that knows both.

mod camera;
pub mod config;
mod dry_run;
mod open;
mod setup;
mod simulated;

pub use camera::Camera;
pub use open::Board;
pub use setup::Setup;
