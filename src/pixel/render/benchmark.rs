//! The renderer for `benches/raw`, which is another crate. This is no part of the API.

use super::{Renderer, Rendering, Scale, Tone};
use crate::pixel::{FrameFormat, PixelFormat, Size};

/// As the encoders ask for them.
const STRIP_ROWS: usize = 32;
const TONE: Tone = Tone {
    black: 64,
    gains: [1.9, 1.0, 1.5],
};

type Render = Box<dyn FnMut(&[u8], &mut [u8])>;

/// Each back end's name, and a function that renders a whole frame with it.
///
/// `work` is a layout and then any of a demosaic, a scale, a matrix and `full-range`, such as
/// `rggb10p fine developed`.
pub fn renderers(work: &str, width: u32, height: u32) -> Vec<(&'static str, Render)> {
    let mut words = work.split(' ');
    let layout = words.next();
    let named = PixelFormat::all().find(|pixels| layout == Some(&pixels.to_string()));
    let mut pixels = named.expect("a layout");
    let (mut demosaic, mut scale) = (None, Scale::Eight);
    for word in words {
        match (word, &mut pixels) {
            ("little", _) => scale = Scale::OwnLittle,
            ("full", _) => scale = Scale::Full,
            ("developed", _) => scale = Scale::Developed(TONE),
            ("full-range", PixelFormat::Yuv(yuv)) => yuv.is_full_range = true,
            (_, PixelFormat::Yuv(yuv)) => yuv.matrix = word.parse().expect("a matrix"),
            _ => demosaic = Some(word.parse().expect("a demosaic")),
        }
    }
    let frame = FrameFormat::unpadded(Size::new(width, height), pixels);
    let rendering = Rendering { demosaic, scale };
    let length = width as usize * rendering.bytes_per_pixel(pixels);
    let with_name = |mut renderer: Renderer| {
        let name = renderer.name();
        let render: Render = Box::new(move |stored, out| {
            let strips = out[..length * height as usize].chunks_mut(STRIP_ROWS * length);
            for (top, strip) in (0..).step_by(STRIP_ROWS).zip(strips) {
                let rows = top..top + strip.len() / length;
                renderer.render(&frame, stored, &rendering, rows, strip);
            }
        });
        (name, render)
    };
    Renderer::available().into_iter().map(with_name).collect()
}
