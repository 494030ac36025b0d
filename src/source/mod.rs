//! The frame stream: buffers, interrupts, and frames that were dropped or torn.

mod buffers;
mod clock;
mod dma;
mod pace;
mod recorder;
mod settings;
mod single;
mod storage;
mod stream;
mod waiter;

pub use buffers::slots;
pub use pace::Pace;
pub use recorder::{Recorder, Schedule};
pub use settings::{Buffer, Settings};
pub use storage::{MonoStorage, Storage, TenBit};
pub use stream::{Devices, Frame, Mode, Stream};
