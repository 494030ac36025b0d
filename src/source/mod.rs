//! Where frames come from: the FPGA block or a file, behind one trait.

pub mod block;
mod file;
mod frame;
mod request;
mod settings;

pub use file::FileSource;
pub use frame::{Frame, FrameSource, Integrity};
pub use request::{Reading, VideoRequest};
pub use settings::{Buffer, Mode, Settings};
