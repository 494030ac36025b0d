//! Raw frames from a file or a pipe, unpacked as `capture` unpacks them.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileTypeExt;
use std::path::Path;

use bytemuck::cast_slice_mut;

use super::{Frame, FrameSource, Integrity};
use crate::base::error::{Cause, Error, Result};
use crate::base::{stop, text};
use crate::pixel::{FrameFormat, Output};

/// Few enough that the bytes are still in the cache when they are unpacked.
const STRIP_PIXELS: u32 = 32 * 1024;

/// The bytes of a file that are no rows.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Margins {
    /// Once, at its start.
    pub header: u64,
    pub before_frame: u64,
    pub after_frame: u64,
}

pub struct FileSource {
    name: String,
    file: File,
    format: FrameFormat,
    margins: Margins,
    /// `None` for a pipe.
    length: Option<u64>,
    bytes_read: u64,
    /// The first byte of a frame that is still to be read. Only it shows that a pipe has another.
    first_byte: Option<u8>,
    /// Words, so that the vector loads line up with the pixels.
    strip: Vec<u64>,
    scratch: Vec<u8>,
}

impl FileSource {
    /// A file that is no whole number of frames is refused here; a pipe only at its end.
    pub fn open(path: &Path, format: FrameFormat, margins: Margins) -> Result<Self> {
        let (name, file) = text::open(path)?;
        let facts = file
            .metadata()
            .map_err(|cause| text::unreadable(&name, cause))?;
        if facts.file_type().is_char_device() || facts.is_dir() {
            refuse!("{name} is neither a file nor a pipe");
        }
        let length = facts.is_file().then_some(facts.len());
        let frames = Self {
            name,
            file,
            format,
            margins,
            length,
            bytes_read: 0,
            first_byte: None,
            strip: Vec::new(),
            scratch: Vec::new(),
        };
        length.map_or(Ok(()), |length| frames.check_length(length))?;
        Ok(frames)
    }

    /// How many frames there are, if that is known.
    pub fn count(&self) -> Option<u64> {
        self.length.map(|length| self.frames_in(length))
    }

    fn frame_bytes(&self) -> u64 {
        self.margins.before_frame + self.format.stored_bytes() as u64 + self.margins.after_frame
    }

    fn frames_in(&self, length: u64) -> u64 {
        length.saturating_sub(self.margins.header) / self.frame_bytes()
    }

    fn check_length(&self, length: u64) -> Result<()> {
        let (frame, whole, header) = (
            self.frame_bytes(),
            self.frames_in(length),
            self.margins.header,
        );
        let left_over = length.saturating_sub(header) % frame;
        if whole > 0 && left_over == 0 {
            return Ok(());
        }
        let (name, FrameFormat { size, pixels, .. }) = (&self.name, self.format);
        let skipped = if header > 0 {
            format!(", of which {header} are skipped")
        } else {
            String::new()
        };
        Err(input_error!(
            "{name} has {length} bytes{skipped}, and a {size} {pixels} frame has {frame}: \
             {whole} whole, and {left_over} bytes left over"
        )
        .because(Cause::PartialFrame))
    }

    /// False at the end of the last frame. An end anywhere else is an error.
    fn fill(&mut self, mut bytes: &mut [u8]) -> Result<bool> {
        if let Some(byte) = self.first_byte.take() {
            bytes[0] = byte;
            bytes = &mut bytes[1..];
        }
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

    fn pass_over(&mut self, mut count: u64) -> Result<()> {
        let mut waste = [0; 4096];
        while count > 0 {
            let piece = count.min(waste.len() as u64);
            self.fill(&mut waste[..piece as usize])?;
            count -= piece;
        }
        Ok(())
    }

    fn read_rows(&mut self, output: Output, pixels: &mut [u8]) -> Result<()> {
        let format = self.format;
        if format.is_already(output) {
            return self.fill(pixels).map(drop);
        }
        // A power of two, so that the usual widths give a strip of whole vectors.
        let rows = 1 << (STRIP_PIXELS / format.size.width).max(1).ilog2();
        let (rows, row_out) = (format.rows().min(rows), format.row_bytes(output));
        let mut strip = std::mem::take(&mut self.strip);
        strip.resize((rows * format.stride).div_ceil(8), 0);
        for out in pixels.chunks_mut(rows * row_out) {
            let stored = &mut cast_slice_mut(&mut strip)[..out.len() / row_out * format.stride];
            self.fill(stored)?;
            format.unpack(output, stored[..].into(), out, &mut self.scratch)?;
        }
        self.strip = strip;
        Ok(())
    }
}

impl FrameSource for FileSource {
    fn format(&self) -> FrameFormat {
        self.format
    }

    fn next(&mut self) -> Result<Option<Frame>> {
        if self.first_byte.is_some() {
            self.read(Output::Raw, &mut Vec::new())?;
        }
        self.pass_over(self.margins.header.saturating_sub(self.bytes_read))?;
        let (sequence, mut byte) = (self.frames_in(self.bytes_read), [0]);
        self.first_byte = self.fill(&mut byte)?.then_some(byte[0]);
        Ok(self.first_byte.map(|_| Frame::now(sequence)))
    }

    fn read(&mut self, output: Output, pixels: &mut Vec<u8>) -> Result<Integrity> {
        pixels.resize(self.format.unpacked_bytes(output), 0);
        self.pass_over(self.margins.before_frame)?;
        self.read_rows(output, pixels)?;
        self.pass_over(self.margins.after_frame)?;
        Ok(Integrity::Whole)
    }

    fn stop(&mut self) -> Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pixel::{Layout, MonoStorage::Packed, RgbFormat};

    /// The second of two frames, with `padding` after each row.
    fn second_frame(mut format: FrameFormat, padding: usize, output: Output) -> Vec<u8> {
        let bytes = Vec::from_iter((0..=250).cycle().take(2 * format.stored_bytes()));
        let rows = bytes.chunks(format.stride);
        let padded = Vec::from_iter(rows.flat_map(|row| [row, &[0xFF; 64][..padding]].concat()));
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, padded).unwrap();
        format.stride += padding;
        let (mut source, mut pixels) = (
            FileSource::open(file.path(), format, Margins::default()).unwrap(),
            Vec::new(),
        );
        source.next().unwrap();
        assert_eq!(source.next().unwrap().unwrap().sequence, 1);
        source.read(output, &mut pixels).unwrap();
        assert!(source.next().unwrap().is_none());
        assert!(output != Output::Raw || pixels == bytes[bytes.len() / 2..]);
        pixels
    }

    #[test]
    fn padding_reaches_no_output() {
        for (&layout, mono) in Layout::ALL.iter().flat_map(|l| [(l, false), (l, true)]) {
            let mut pixels = RgbFormat::default();
            (pixels.layout, pixels.mono, pixels.mono_storage) = (layout, mono, Packed);
            // Two strips, of 32 rows and 3.
            let format = FrameFormat::unpadded("601x35".parse().unwrap(), pixels);
            for output in [Output::Raw, Output::Rgb8, Output::Grey8] {
                let [plain, odd, even] = [0, 1, 64].map(|n| second_frame(format, n, output));
                assert!(plain == odd && plain == even, "{pixels:?} to {output:?}");
            }
        }
    }
}
