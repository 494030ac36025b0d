//! V4L2 capture nodes, their controls, and the media controller behind them.

mod abi;
mod buffer;
mod capture;
mod controls;
mod format;
mod pads;
mod topology;

pub use capture::open;
pub use controls::controls;
pub use topology::related_nodes;
