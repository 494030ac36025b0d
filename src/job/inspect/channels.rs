//! A row's bytes as the channels of some layout.

use crate::pixel::{FrameFormat, PixelFormat, Renderer, Rendering, SampleFormat, Size, YuvLayout};

/// Green or brightness comes first. Bytes that make no whole group of pixels are left out.
pub fn channels(pixels: PixelFormat, row: &[u8]) -> Vec<Vec<u16>> {
    let fields = |bytes: usize, places: &[(u32, u32)]| {
        let word = |pixel: &[u8]| {
            pixel
                .iter()
                .rev()
                .fold(0, |high, &low| high << 8 | u32::from(low))
        };
        let field = |&(shift, bits): &(u32, u32)| {
            let words = row.chunks_exact(bytes).map(word);
            words
                .map(|word| (word >> shift & !(!0 << bits)) as u16)
                .collect()
        };
        places.iter().map(field).collect::<Vec<Vec<u16>>>()
    };
    match pixels {
        PixelFormat::Samples(format) => vec![samples(format, row)],
        PixelFormat::Rgb565 => fields(2, &[(5, 6), (11, 5), (0, 5)]),
        PixelFormat::Rgb(rgb) if rgb.layout.is_ten_bit() => {
            fields(4, &[(10, 10), (0, 10), (20, 10)])
        }
        PixelFormat::Rgb(rgb) => fields(rgb.layout.bytes_per_pixel(), &[(8, 8), (0, 8), (16, 8)]),
        PixelFormat::Yuv(yuv) => match yuv.layout {
            YuvLayout::Yuyv => [fields(2, &[(0, 8)]), fields(4, &[(8, 8), (24, 8)])].concat(),
            YuvLayout::Uyvy => [fields(2, &[(8, 8)]), fields(4, &[(0, 8), (16, 8)])].concat(),
            YuvLayout::Nv12 => fields(1, &[(0, 8)]),
        },
    }
}

pub fn brightness(pixels: PixelFormat, row: &[u8]) -> Vec<u16> {
    channels(pixels, row).swap_remove(0)
}

fn samples(format: SampleFormat, row: &[u8]) -> Vec<u16> {
    let group = (1..=4).find(|count| (count * u32::from(format.depth)).is_multiple_of(8));
    let group = group.unwrap_or(1);
    let width = (row.len() / format.row_bytes(group)) as u32 * group;
    let frame = FrameFormat::unpadded(Size::new(width, 1), PixelFormat::Samples(format));

    let mut words = vec![0; 2 * width as usize];
    Renderer::best().render(&frame, row, &Rendering::SAMPLES, 0..1, &mut words);
    words
        .as_chunks()
        .0
        .iter()
        .copied()
        .map(u16::from_le_bytes)
        .collect()
}
