//! Capturing for as long as the board is up: storing frames, recovering, and saying how it goes.

mod backoff;
mod http;
mod job;
mod keeper;
mod log_limit;
mod metrics;
mod notify;
mod numbering;
mod preview;
mod session;
mod supervisor;

pub use job::{Job, Orders, Script};
pub use log_limit::LogLimit;
pub use supervisor::run;
