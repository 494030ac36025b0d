//! Why a media pipeline cannot stream, and the command that mends it. Nothing here asks a device.
//!
//! The kernel starts a stream only if every link from the sensor to the node is on, and both ends
//! of each link that is on have one format. It says no more than `EPIPE` or `EINVAL`.

mod aim;
mod command;
mod diagnosis;
mod faults;
mod mend;
mod reach;
#[cfg(test)]
mod tests;

pub use diagnosis::{Diagnosis, Proof, diagnose, order};
