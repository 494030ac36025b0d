//! Frames from a V4L2 node, and why none come.

mod counter;
mod negotiation;
mod pipeline;
mod planes;
mod stream;
mod trouble;

pub use stream::VideoSource;
