//! Taking a frame's rows through the kernels.

use std::ops::Range;

use super::formulas::{REACH, Weights};
use super::kernels::Kernels;
use super::rendering::{Demosaic, Rendering, Scale};
use super::tone::Curves;
use super::window::Window;
use super::work::{Conversion, Demosaicing, Unpacking};
use crate::pixel::{FrameFormat, Order, PixelFormat, SampleFormat, YuvFormat, YuvLayout};

const GREEN: [usize; 2] = [1, 1];

/// Renders with one instruction set. It keeps its few rows and tables from call to call, but
/// nothing of a frame.
pub struct Renderer {
    kernels: Kernels,
    reader: Reader,
    window: Window,
    /// A demosaiced row of words, on the way to its scale.
    linear: Vec<u8>,
}

impl Renderer {
    fn new(kernels: Kernels) -> Self {
        Self {
            kernels,
            reader: Reader::default(),
            window: Window::default(),
            linear: Vec::new(),
        }
    }

    pub fn best() -> Self {
        Self::new(Kernels::available().last().expect("scalar runs anywhere"))
    }

    /// From the scalar one to the fastest.
    pub fn available() -> Vec<Self> {
        Kernels::available().map(Self::new).collect()
    }

    pub fn name(&self) -> &'static str {
        self.kernels.name()
    }

    /// Fills `out` with these rows of the frame that `stored` holds whole.
    ///
    /// # Panics
    ///
    /// If the rows are not in `stored`, or `out` has another size, or the pixels are `Rgb`.
    pub fn render(
        &mut self,
        frame: &FrameFormat,
        stored: &[u8],
        rendering: &Rendering,
        rows: Range<usize>,
        out: &mut [u8],
    ) {
        let (width, height) = (frame.size.width as usize, frame.size.height as usize);
        let length = width * rendering.bytes_per_pixel(frame.pixels);
        assert!(rows.end <= height && out.len() == rows.len() * length);
        if out.is_empty() {
            return;
        }
        let strip = Strip {
            frame,
            stored,
            rows,
        };
        let out = out.chunks_exact_mut(length);
        match frame.pixels {
            PixelFormat::Samples(format) => match format.order.zip(rendering.demosaic) {
                Some(how) => self.demosaic(strip, format, how, rendering.scale, out),
                None => self.unpack(strip, format, rendering.scale, out),
            },
            PixelFormat::Yuv(format) => self.convert(strip, Some(format), out),
            PixelFormat::Rgb565 => self.convert(strip, None, out),
            PixelFormat::Rgb(_) => unreachable!("RGB is unpacked as it is read"),
        }
    }

    fn unpack(&mut self, strip: Strip<'_>, format: SampleFormat, scale: Scale, out: Rows<'_>) {
        let mut read = self.reader.prepare(self.kernels, format, scale);
        for (y, out) in strip.rows.clone().zip(out) {
            read(strip.row(y), GREEN, out);
        }
    }

    /// Bytes are cut or developed first, which is one step for a pixel and not three. Words are
    /// demosaiced as their own values, and scaled afterwards.
    fn demosaic(
        &mut self,
        strip: Strip<'_>,
        format: SampleFormat,
        (order, method): (Order, Demosaic),
        scale: Scale,
        out: Rows<'_>,
    ) {
        let (kernels, size, bytes) = (self.kernels, strip.frame.size, scale.bytes());
        let (width, height) = (size.width as usize, size.height as usize);
        let (before, white) = match bytes {
            1 => (scale, u8::MAX.into()),
            _ => (Scale::OwnLittle, format.white()),
        };
        let after = matches!(scale, Scale::Own | Scale::Full).then(|| {
            self.linear.resize(3 * bytes * width, 0);
            Unpacking::of_words(format.depth, scale)
        });
        let mut read = self.reader.prepare(kernels, format, before);
        self.window.resize(width, height, bytes);
        let cell = order.colours();
        let colours = |y: usize| cell.as_chunks().0[y % 2];
        let reach = if method == Demosaic::Fine { REACH } else { 1 };
        let mut unread = strip.rows.start.saturating_sub(reach);
        for (y, out) in strip.rows.clone().zip(out) {
            while unread < height.min(y + reach + 1) {
                let row = strip.row(unread);
                (self.window).fill(unread, |samples| read(row, colours(unread), samples));
                unread += 1;
            }
            let work = Demosaicing {
                rows: self.window.around(y),
                method,
                bytes,
                white,
                colours: colours(y),
            };
            if let Some(scaling) = &after {
                kernels.demosaic(&work, &mut self.linear);
                kernels.unpack(scaling, &self.linear, out);
            } else {
                kernels.demosaic(&work, out);
            }
        }
    }

    fn convert(&self, strip: Strip<'_>, format: Option<YuvFormat>, out: Rows<'_>) {
        let yuv = format.map(|format| (format.layout, Weights::new(format)));
        let height = strip.frame.size.height as usize;
        for (y, out) in strip.rows.clone().zip(out) {
            let chroma = match yuv {
                Some((YuvLayout::Nv12, _)) => strip.row(height + y / 2),
                _ => &[],
            };
            let row = strip.row(y);
            self.kernels.convert(&Conversion { yuv, row, chroma }, out);
        }
    }
}

type Rows<'a> = std::slice::ChunksExactMut<'a, u8>;

struct Strip<'a> {
    frame: &'a FrameFormat,
    stored: &'a [u8],
    rows: Range<usize>,
}

impl Strip<'_> {
    /// With all that follows it, since a vector may load more than it uses.
    fn row(&self, y: usize) -> &[u8] {
        &self.stored[y * self.frame.stride..]
    }
}

/// Brings stored rows to any scale.
#[derive(Default)]
struct Reader {
    curves: Curves,
    undeveloped: Vec<u8>,
}

impl Reader {
    /// The result takes a stored row, the colours of its first two pixels, and its output.
    fn prepare(
        &mut self,
        kernels: Kernels,
        format: SampleFormat,
        scale: Scale,
    ) -> impl FnMut(&[u8], [usize; 2], &mut [u8]) {
        let work = if let Scale::Developed(tone) = scale {
            self.curves.prepare(tone, format.white());
            Unpacking::new(format, Scale::OwnLittle)
        } else {
            Unpacking::new(format, scale)
        };
        move |row, colours, out| {
            if work.scale == scale {
                return kernels.unpack(&work, row, out);
            }
            self.undeveloped.resize(2 * out.len(), 0);
            kernels.unpack(&work, row, &mut self.undeveloped);
            self.curves.apply(colours, &self.undeveloped, out);
        }
    }
}
