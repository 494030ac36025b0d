//! Raw frames from a file or a pipe, unpacked as `capture` unpacks them.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileTypeExt;
use std::path::Path;
use std::sync::Arc;

use crate::base::error::{Error, Result};
use crate::base::{stop, text};
use crate::pixel::{Output, Size};
use crate::source::Storage;
use crate::store::{Record, Store};

/// Few enough that the bytes are still in the cache when they are unpacked.
const PIECE: Size = Size {
    width: 32 * 1024,
    height: 1,
};

pub struct RawFrames {
    name: String,
    file: File,
    storage: Storage,
    size: Size,
    /// `None` for a pipe.
    length: Option<u64>,
    bytes_read: u64,
}

impl RawFrames {
    /// A file that is no whole number of frames is refused here; a pipe only at its end.
    pub fn open(path: &Path, storage: Storage, size: Size) -> Result<Self> {
        let (name, file) = text::open(path)?;
        let facts = file
            .metadata()
            .map_err(|cause| text::unreadable(&name, cause))?;
        if facts.file_type().is_char_device() || facts.is_dir() {
            return Err(Error::input(format!("{name} is neither a file nor a pipe")));
        }
        let length = facts.is_file().then_some(facts.len());
        let frames = Self {
            name,
            file,
            storage,
            size,
            length,
            bytes_read: 0,
        };
        length.map_or(Ok(()), |length| frames.check_length(length))?;
        Ok(frames)
    }

    /// How many frames there are, if that is known.
    pub fn count(&self) -> Option<u64> {
        self.length.map(|length| length / self.frame_bytes())
    }

    fn frame_bytes(&self) -> u64 {
        self.storage.frame_bytes(self.size) as u64
    }

    fn check_length(&self, length: u64) -> Result<()> {
        let (frame, left_over) = (self.frame_bytes(), length % self.frame_bytes());
        if length > 0 && left_over == 0 {
            return Ok(());
        }
        let (name, size, layout, whole) =
            (&self.name, self.size, self.storage.layout, length / frame);
        Err(Error::input(format!(
            "{name} has {length} bytes, and a {size} {layout} frame has {frame}: \
             {whole} whole, and {left_over} bytes left over"
        ))
        .with_hint("check --size and --layout"))
    }

    pub fn convert(&mut self, output: Output, store: &mut Store) -> Result<()> {
        let (storage, settings) = (self.storage, Arc::new(self.storage.describe(self.size)));
        // Words, so that the vector loads line up with the pixels.
        let mut piece = vec![0_u64; storage.frame_bytes(PIECE) / 8];
        let piece: &mut [u8] = bytemuck::cast_slice_mut(&mut piece);
        let piece_out = storage.unpacked_bytes(PIECE, output);
        let mut scratch = Vec::new();
        for sequence in 0.. {
            let mut pixels = store.buffer()?;
            pixels.resize(storage.unpacked_bytes(self.size, output), 0);
            if storage.is_already(output) {
                if !self.fill(&mut pixels)? {
                    break;
                }
            } else {
                for out in pixels.chunks_mut(piece_out) {
                    let length =
                        out.len() / (piece_out / PIECE.pixels()) * (piece.len() / PIECE.pixels());
                    if !self.fill(&mut piece[..length])? {
                        return Ok(());
                    }
                    storage.unpack(output, piece[..length].into(), out, &mut scratch)?;
                }
            }
            store.submit(pixels, Record::now(sequence, &settings))?;
        }
        Ok(())
    }

    /// False at the end of the last frame. An end anywhere else is an error.
    fn fill(&mut self, mut bytes: &mut [u8]) -> Result<bool> {
        while !bytes.is_empty() {
            match stop::Input(&self.file).read(bytes) {
                Ok(0) => return self.check_length(self.bytes_read).map(|()| false),
                Ok(count) => {
                    self.bytes_read += count as u64;
                    bytes = &mut bytes[count..];
                }
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                Err(cause) => {
                    return Err(Error::io(format_args!("cannot read {}", self.name), cause));
                }
            }
        }
        Ok(true)
    }
}
