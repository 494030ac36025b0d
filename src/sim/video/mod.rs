//! A simulated V4L2 camera: a Bayer sensor, a receiver and a capture node.

mod controls;
mod formats;
mod graph;
mod node;
mod picture;
mod state;

pub use controls::controls;
pub use node::open;
