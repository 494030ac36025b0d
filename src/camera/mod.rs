//! A source of frames with its sensor, and the choice of which frames to take.

mod bring_up;
mod grabber;
mod numbering;
mod pace;

pub use bring_up::{Camera, explain_stall};
pub use grabber::{Grab, Grabber, Schedule};
