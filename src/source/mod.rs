//! Where frames come from: the FPGA block, a V4L2 node or a file, behind one trait.

pub mod block;
mod file;
mod frame;
mod request;
mod settings;
mod video;

pub use file::{FileSource, Margins};
pub use frame::{Frame, FrameSource, Integrity};
pub use request::{Reading, VideoRequest};
pub use settings::{Buffer, Mode, Settings};
pub use video::VideoSource;
