//! The bytes of a simulated frame, as the kernel's `pixfmt-*` pages lay them out.

use super::state::Settings;
use crate::hal::NodeFormat;
use crate::pixel::{Packing, PixelFormat, SampleFormat, Size, YuvLayout};
use crate::sim::scene;

/// In ten bits.
const BLACK: f32 = 64.0;
const WHITE: f32 = 1023.0;
/// The response to white in red, green and blue, at the usual exposure.
const CAST: [f32; 3] = [0.5, 0.85, 0.6];
/// The scene's paints are meant for a screen, and a sensor is linear.
const GAMMA: f32 = 2.2;

const COLOUR_BARS: i32 = 1;
const RAMP: i32 = 2;
/// White, yellow, cyan, green, magenta, red, blue and black, with red in the lowest bit.
const BARS: [u16; 8] = [7, 3, 6, 2, 5, 1, 4, 0];

struct View<'a> {
    settings: &'a Settings,
    size: Size,
    frame: usize,
    /// For each column, the scene's.
    columns: Vec<usize>,
}

/// Draws frame number `frame`. The padding gets junk that differs from frame to frame.
pub fn draw(format: &NodeFormat, settings: &Settings, frame: usize, bytes: &mut [u8]) {
    let (size, stride) = (format.size, format.first_plane().stride);
    let column = |x| place(x, size.width, settings.horizontal_flip, scene::WIDTH);
    let view = View {
        settings,
        size,
        frame,
        columns: (0..size.width as usize).map(column).collect(),
    };
    bytes.fill(0xA5 ^ (frame as u8).wrapping_mul(29));
    match format.fourcc.pixels() {
        Some(PixelFormat::Samples(samples)) => view.draw_samples(samples, stride, bytes),
        Some(PixelFormat::Yuv(yuv)) => view.draw_yuv(yuv.layout, stride, bytes),
        _ => {}
    }
}

/// Where a pixel of `count` looks, among the scene's `extent`.
fn place(index: usize, count: u32, flip: i32, extent: usize) -> usize {
    let index = if flip == 0 {
        index
    } else {
        count as usize - 1 - index
    };
    index * extent / count as usize
}

impl View<'_> {
    /// A row as indexes for [`light`](Self::light).
    fn shades(&self, y: usize) -> Vec<u16> {
        let width = self.size.width as usize;
        match self.settings.test_pattern {
            COLOUR_BARS => (0..width).map(|x| BARS[x * BARS.len() / width]).collect(),
            RAMP => (0..width)
                .map(|x| ((x + 3 * y) % scene::SHADES) as u16)
                .collect(),
            _ => {
                let mut row = [0; scene::WIDTH];
                let y = place(
                    y,
                    self.size.height,
                    self.settings.vertical_flip,
                    scene::HEIGHT,
                );
                scene::row(y, self.frame, &mut row);
                self.columns.iter().map(|&x| row[x]).collect()
            }
        }
    }

    /// The linear light in each colour, where 1 is full scale.
    fn light(&self, shade: usize, cast: [f32; 3]) -> [f32; 3] {
        let settings = self.settings;
        let exposure = settings.exposure as f32 / Settings::DEFAULT.exposure as f32;
        let gain = 256.0 / (256 - settings.analogue_gain) as f32;
        let of_scene = |colour: usize| {
            let paint = (scene::light(shade)[colour] as f32 / WHITE).powf(GAMMA);
            paint * cast[colour] * exposure * gain + settings.brightness as f32 / (WHITE - BLACK)
        };
        [0, 1, 2].map(|colour| match settings.test_pattern {
            COLOUR_BARS => (shade >> colour & 1) as f32,
            RAMP => shade as f32 / WHITE,
            _ => of_scene(colour),
        })
    }

    fn draw_samples(&self, samples: SampleFormat, stride: usize, bytes: &mut [u8]) {
        let (depth, is_ramp) = (u32::from(samples.depth), self.settings.test_pattern == RAMP);
        let levels = Vec::from_iter((0..scene::SHADES).map(|shade| {
            self.light(shade, CAST).map(|light| {
                // The ramp is exact, with its top bits repeated below, so that every bit moves.
                let level = (BLACK + light * (WHITE - BLACK)) * 64.0;
                let word = if is_ramp {
                    (shade << 6 | shade >> 4) as u16
                } else if light >= 1.0 {
                    u16::MAX
                } else {
                    level as u16
                };
                word >> (16 - depth)
            })
        }));
        // By the flips and not by the node's format, which may be out of date.
        let [across, down] =
            [self.settings.horizontal_flip, self.settings.vertical_flip].map(|flip| flip as usize);
        let colour = |x: usize, y: usize| {
            samples
                .order
                .map_or(1, |_| (x + across) % 2 + (y + down) % 2)
        };
        let mut values = Vec::new();
        for (y, row) in bytes.chunks_mut(stride).enumerate() {
            let shades = self.shades(y).into_iter().enumerate();
            values.clear();
            values.extend(shades.map(|(x, shade)| levels[usize::from(shade)][colour(x, y)]));
            pack(&values, depth, samples.packing, row);
        }
    }

    /// BT.601 in the limited range, as from a sensor that balances its own colours.
    fn draw_yuv(&self, layout: YuvLayout, stride: usize, bytes: &mut [u8]) {
        let colours = Vec::from_iter((0..scene::SHADES).map(|shade| {
            let [red, green, blue] = self
                .light(shade, [1.0; 3])
                .map(|light| light.clamp(0.0, 1.0).powf(GAMMA.recip()));
            let luma = 0.299 * red + 0.587 * green + 0.114 * blue;
            let (cb, cr) = ((blue - luma) / 1.772, (red - luma) / 1.402);
            [16.0 + 219.0 * luma, 128.0 + 224.0 * cb, 128.0 + 224.0 * cr]
                .map(|level| level.round() as u8)
        }));
        let height = self.size.height as usize;
        for y in 0..height {
            for (pair, shades) in self.shades(y).chunks(2).enumerate() {
                let [[left, cb, cr], [right, ..]] = [0, 1].map(|x| colours[usize::from(shades[x])]);
                let mut put = |row: usize, group: &[u8]| {
                    bytes[row * stride + pair * group.len()..][..group.len()]
                        .copy_from_slice(group);
                };
                if layout == YuvLayout::Nv12 {
                    put(y, &[left, right]);
                    put(height + y / 2, &[cb, cr]);
                } else {
                    put(y, &[left, cb, right, cr]);
                }
            }
        }
    }
}

fn pack(values: &[u16], depth: u32, packing: Packing, row: &mut [u8]) {
    if packing == Packing::Plain {
        let length = depth.div_ceil(8) as usize;
        for (value, bytes) in values.iter().zip(row.chunks_mut(length)) {
            bytes.copy_from_slice(&value.to_le_bytes()[..length]);
        }
        return;
    }
    // Each pixel's top eight bits, and then the rest of all, the first pixel's lowest.
    let (pixels, low) = (if depth == 12 { 2 } else { 4 }, depth - 8);
    for (group, bytes) in values
        .chunks(pixels)
        .zip(row.chunks_mut(pixels * depth as usize / 8))
    {
        let (tops, rests) = bytes.split_at_mut(pixels);
        let mut rest = 0;
        for ((index, &value), top) in (0..).zip(group).zip(tops) {
            *top = (value >> low) as u8;
            rest |= (u32::from(value) % (1 << low)) << (index * low);
        }
        rests.copy_from_slice(&rest.to_le_bytes()[..rests.len()]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packs_as_the_kernels_tables_show() {
        let packed = |values: &[u16], depth: u32| {
            let mut row = vec![0; values.len() * depth as usize / 8];
            pack(values, depth, Packing::Mipi, &mut row);
            row
        };
        assert_eq!(
            packed(&[0x3FC, 0x001, 0x102, 0x203], 10),
            [0xFF, 0x00, 0x40, 0x80, 0b1110_0100]
        );
        assert_eq!(packed(&[0xABC, 0x123], 12), [0xAB, 0x12, 0x3C]);
        assert_eq!(
            packed(&[0x3FC1, 0x003F, 0x0040, 0x2020], 14),
            [0xFF, 0x00, 0x01, 0x80, 0xC1, 0x0F, 0x80]
        );
    }
}
