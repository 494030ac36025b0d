//! Encoding frames and keeping them on disk.
//!
//! A caller borrows a buffer from the [`Store`], unpacks a frame into it and submits it. Other
//! threads encode the frames and write them, in order, to a [`Destination`].

mod archive;
mod destination;
mod directory;
mod file;
mod files;
mod frame_log;
mod logged;
mod queue;
mod record;
mod sink;
mod stream;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod workers;

use crate::picture::Format;
pub use archive::{ArchiveSettings, Trial};
pub use destination::Destination;
pub use files::{clear_temporaries, is_still_at, open_log, write_atomically};
#[cfg(any(test, fuzzing))]
pub use logged::parse_line;
pub use logged::{Logged, log_of, read_log};
pub use queue::{Outlet, Store};
pub use record::{Description, Record, Saved};
