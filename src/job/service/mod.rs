//! Capturing for as long as the board is up: storing frames, recovering, and saying how it goes.

mod archiver;
mod backoff;
mod http;
mod job;
mod log_limit;
mod metrics;
mod notify;
mod preview;
mod progress;
mod session;
mod shape;
mod supervisor;
mod threads;

pub use job::{Job, Orders, Script};
pub use log_limit::LogLimit;
pub use supervisor::run;
