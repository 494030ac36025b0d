//! What a frame is read as, and the samples that its picture then has.

use std::ops::Range;

use super::{Format, Treatment, develop};
use crate::base::error::{Cause, Error, Result};
use crate::pixel::{Demosaic, FrameFormat, Output, PixelFormat, Renderer, Rendering, Scale, Size};

/// Few enough to be still in the cache when an encoder reads them.
const STRIP_ROWS: usize = 32;

/// Everything that decides the pixels of a saved frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Encoding {
    pub format: Format,
    pub size: Size,
    pub stored: PixelFormat,
    pub treatment: Treatment,
}

/// A frame, read as its encoding's [`output`](Encoding::output) says.
pub struct Picture {
    pub encoding: Encoding,
    pub pixels: Vec<u8>,
}

impl Encoding {
    pub fn new(format: Format, frame: FrameFormat, treatment: Treatment) -> Self {
        Self {
            format,
            size: frame.size,
            stored: frame.pixels,
            treatment,
        }
    }

    pub fn frame(&self) -> FrameFormat {
        FrameFormat::unpadded(self.size, self.stored)
    }

    /// What a frame must be unpacked to. Only RGB is unpacked as it is read: the others are
    /// smaller as stored, and their rendering is work for the encoders' threads.
    pub fn output(&self) -> Output {
        if self.stored.rgb().is_none() {
            return Output::Raw;
        }
        match (self.format, self.depth() > 8, self.is_grey()) {
            (Format::Raw, ..) => Output::Raw,
            (Format::Png, true, false) => Output::Rgb16,
            (Format::Png, true, true) => Output::Grey16,
            (_, true, false) => Output::Rgb10,
            (_, true, true) => Output::Grey10,
            (_, false, false) => Output::Rgb8,
            (_, false, true) => Output::Grey8,
        }
    }

    pub fn is_grey(&self) -> bool {
        self.stored.is_grey() || self.treatment.mosaic && self.stored.order().is_some()
    }

    pub fn develops(&self) -> bool {
        let by_default = self.format == Format::Jpeg && !self.is_grey();
        self.stored.samples().is_some()
            && !self.format.keeps_samples()
            && self.treatment.develop.unwrap_or(by_default)
    }

    /// Whether the black level and the white balance matter.
    pub fn uses_tone(&self) -> bool {
        self.develops() || self.format == Format::Dng
    }

    /// The bits that count in each of the picture's samples.
    pub fn depth(&self) -> u8 {
        let is_cut = !self.format.has_deep_samples() || self.treatment.eight_bit || self.develops();
        if is_cut { 8 } else { self.stored.depth() }
    }

    /// The length of a frame as it is read.
    pub fn frame_bytes(&self) -> usize {
        match self.stored.rgb() {
            Some(rgb) => {
                (self.size.pixels()).saturating_mul(self.output().bytes_per_pixel(rgb.layout))
            }
            None => self.frame().stored_bytes(),
        }
    }

    /// The length of the picture's samples.
    pub fn picture_bytes(&self) -> usize {
        let channels = if self.is_grey() { 1 } else { 3 };
        let bytes_per_pixel = match self.format {
            Format::Raw => return self.frame_bytes(),
            Format::Dng => 2,
            _ => channels * usize::from(self.depth().div_ceil(8)),
        };
        self.size.pixels().saturating_mul(bytes_per_pixel)
    }

    /// Refuses a frame that the format cannot hold.
    pub fn check(&self) -> Result<()> {
        let (size, stored) = (self.size, self.stored);
        let black = self.treatment.black_level.zip(stored.samples());
        if let Some((black, samples)) = black.filter(|(black, own)| *black >= own.white()) {
            let white = samples.white();
            refuse!("a black level of {black} leaves nothing of {stored}, whose white is {white}");
        }
        match self.format {
            Format::Raw => Ok(()),
            _ if self.frame_bytes() == 0 => Err(Error::input("a frame needs at least one pixel")),
            Format::Dng if stored.samples().is_none() => Err(input_error!(
                "dng holds a sensor's Bayer or grey samples, and {stored} has none"
            )),
            Format::Jpeg if size.width.max(size.height) > u16::MAX.into() => {
                let problem = format!("{size} is too large for jpeg, whose sides end at 65535");
                Err(Error::input(problem).because(Cause::TooLargeForJpeg))
            }
            _ => Ok(()),
        }
    }

    pub fn check_length(&self, pixels: &[u8]) -> Result<()> {
        self.check()?;
        let (given, needed) = (pixels.len(), self.frame_bytes());
        if self.format == Format::Raw || given == needed {
            return Ok(());
        }
        let size = self.size;
        Err(input_error!(
            "a {size} frame needs {needed} bytes, but this one has {given}"
        ))
    }

    /// Gives `take` the picture's samples from top to bottom. Those of two bytes are big-endian,
    /// and in a PNG fill all 16 bits.
    pub fn each_strip<E>(
        &self,
        pixels: &[u8],
        mut take: impl FnMut(&[u8]) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        if self.stored.rgb().is_some() {
            return take(pixels);
        }
        let (frame, rendering) = (self.frame(), self.rendering(pixels));
        let row_bytes = self.size.width as usize * rendering.bytes_per_pixel(self.stored);
        let (mut renderer, mut strip) = (Renderer::best(), Vec::new());
        self.strips().try_for_each(|rows| {
            strip.resize(rows.len() * row_bytes, 0);
            renderer.render(&frame, pixels, &rendering, rows, &mut strip);
            take(&strip)
        })
    }

    fn strips(&self) -> impl Iterator<Item = Range<usize>> {
        let height = self.size.height as usize;
        let tops = (0..height).step_by(STRIP_ROWS);
        tops.map(move |top| top..height.min(top + STRIP_ROWS))
    }

    pub fn rendering(&self, pixels: &[u8]) -> Rendering {
        let treatment = &self.treatment;
        let scale = match self.stored.samples() {
            Some(samples) if self.develops() => {
                Scale::Developed(develop::tone(&self.frame(), pixels, samples, treatment))
            }
            _ if self.depth() == 8 => Scale::Eight,
            _ if self.format == Format::Png => Scale::Full,
            _ => Scale::Own,
        };
        let demosaic = treatment.demosaic.unwrap_or(Demosaic::Fine);
        Rendering {
            demosaic: (!treatment.mosaic).then_some(demosaic),
            scale,
        }
    }
}
