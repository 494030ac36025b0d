//! The reference: one pixel at a time, from ordinary memory.

use super::{Layout, Output};

/// Both slices hold the same number of pixels.
pub fn unpack(layout: Layout, output: Output, source: &[u8], destination: &mut [u8]) {
    if output == Output::Raw {
        destination.copy_from_slice(source);
    } else if layout.is_ten_bit() {
        ten_bit(layout, output, source, destination);
    } else if layout.bytes_per_pixel() == 3 {
        eight_bit::<3>(layout, output, source, destination);
    } else {
        eight_bit::<4>(layout, output, source, destination);
    }
}

fn eight_bit<const IN: usize>(layout: Layout, output: Output, source: &[u8], to: &mut [u8]) {
    let pixels = source.as_chunks::<IN>().0.iter();
    let channels = pixels.map(|pixel| [pixel[0], pixel[1], pixel[2]]);
    write(layout, output, channels, to, |channel| [channel]);
}

fn ten_bit(layout: Layout, output: Output, source: &[u8], to: &mut [u8]) {
    let channels = source.as_chunks::<4>().0.iter().map(|&pixel| {
        let word = u32::from_le_bytes(pixel);
        let field = |shift: u32| (word >> shift) as u16 & 0x3FF;
        [field(0), field(10), field(20)]
    });
    match output {
        Output::Rgb10 | Output::Grey10 => write(layout, output, channels, to, u16::to_be_bytes),
        Output::Rgb16 | Output::Grey16 => write(layout, output, channels, to, |channel| {
            (channel << 6 | channel >> 4).to_be_bytes()
        }),
        _ => write(layout, output, channels, to, |channel| {
            [(channel >> 2) as u8]
        }),
    }
}

/// Orders each pixel's channels, which come lowest first, and stores them as samples.
fn write<Channel, const BYTES: usize>(
    layout: Layout,
    output: Output,
    pixels: impl Iterator<Item = [Channel; 3]>,
    destination: &mut [u8],
    sample: impl Fn(Channel) -> [u8; BYTES],
) {
    let samples = destination.as_chunks_mut::<BYTES>().0;
    if matches!(output, Output::Grey8 | Output::Grey10 | Output::Grey16) {
        for ([low, _, _], grey) in pixels.zip(samples) {
            *grey = sample(low);
        }
    } else if layout.is_bgr() {
        for ([blue, green, red], rgb) in pixels.zip(samples.as_chunks_mut().0) {
            *rgb = [sample(red), sample(green), sample(blue)];
        }
    } else {
        for ([red, green, blue], rgb) in pixels.zip(samples.as_chunks_mut().0) {
            *rgb = [sample(red), sample(green), sample(blue)];
        }
    }
}
