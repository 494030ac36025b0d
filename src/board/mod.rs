//! Opens the Linux devices or the simulated ones. The only place that knows both.

mod capture;
pub mod config;
mod dry_run;
mod open;
mod setup;
mod simulated;
mod video_mode;

pub use open::Board;
pub use setup::Setup;
pub use video_mode::VideoMode;
