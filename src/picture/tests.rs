use std::io::Cursor;
use std::path::Path;

use super::{Encoding, Format};
use crate::base::error::ErrorKind;
use crate::base::testing::failure;
use crate::pixel::{FrameFormat, Output, RgbFormat, Size};

pub fn encoding(format: Format, layout: &str, mono: bool) -> Encoding {
    let mut pixels = RgbFormat::default();
    (pixels.layout, pixels.mono) = (layout.parse().unwrap(), mono);
    let frame = FrameFormat::unpadded("2x1".parse().unwrap(), pixels);
    Encoding::new(format, frame, Default::default())
}

fn encode(encoding: Encoding, pixels: &[u8]) -> Vec<u8> {
    let mut out = b"left over".to_vec();
    encoding
        .encode(pixels, &Default::default(), &mut out)
        .unwrap();
    out
}

pub fn decode_png(file: &[u8]) -> Vec<u8> {
    let mut reader = png::Decoder::new(Cursor::new(file)).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut pixels).unwrap();
    reader.finish().unwrap();
    pixels
}

fn after<'a>(file: &'a [u8], marker: &[u8]) -> Option<&'a [u8]> {
    let start = file.windows(marker.len()).position(|part| part == marker)?;
    Some(&file[start + marker.len()..])
}

#[test]
fn formats_are_known_by_name_and_extension() {
    let names = Vec::from_iter(Format::ALL.iter().map(Format::to_string));
    assert_eq!(names, ["png", "ppm", "jpeg", "rgb", "raw", "dng"]);
    assert_eq!("JPG".parse::<Format>().unwrap(), Format::Jpeg);
    assert_eq!("Raw".parse::<Format>().unwrap(), Format::Raw);
    assert_eq!(failure("gif".parse::<Format>()), ErrorKind::Input);
    assert_eq!(
        Format::from_extension(Path::new("a.b/c.PPM")),
        Some(Format::Ppm)
    );
    assert_eq!(Format::from_extension(Path::new("png")), None);
}

#[test]
fn only_png_and_ppm_keep_ten_bits() {
    for (format, colour, grey) in [
        (Format::Png, Output::Rgb16, Output::Grey16),
        (Format::Ppm, Output::Rgb10, Output::Grey10),
        (Format::Jpeg, Output::Rgb8, Output::Grey8),
        (Format::Rgb, Output::Rgb8, Output::Grey8),
    ] {
        for (mono, deep, shallow) in [(false, colour, Output::Rgb8), (true, grey, Output::Grey8)] {
            let mut ten_bit = encoding(format, "bgr30", mono);
            assert_eq!(ten_bit.output(), deep);
            ten_bit.treatment.eight_bit = true;
            assert_eq!(ten_bit.output(), shallow);
            assert_eq!(encoding(format, "rgbx32", mono).output(), shallow);
        }
    }
    assert_eq!(encoding(Format::Raw, "rgb30", true).output(), Output::Raw);
}

#[test]
fn plain_formats_have_exact_bytes() {
    let file = |format, layout, mono, pixels: &[u8]| encode(encoding(format, layout, mono), pixels);
    assert_eq!(
        file(Format::Ppm, "rgb24", false, b"abcdef"),
        b"P6\n2 1\n255\nabcdef"
    );
    assert_eq!(file(Format::Ppm, "rgb24", true, b"ab"), b"P5\n2 1\n255\nab");
    assert_eq!(
        file(Format::Ppm, "rgb30", true, b"\x03\xFF\0\x01"),
        b"P5\n2 1\n1023\n\x03\xFF\0\x01"
    );
    assert_eq!(
        file(Format::Ppm, "rgb30", false, b"\0a\0b\0c\0d\0e\0f"),
        b"P6\n2 1\n1023\n\0a\0b\0c\0d\0e\0f"
    );
    assert_eq!(file(Format::Rgb, "rgb30", false, b"abcdef"), b"abcdef");
    assert_eq!(file(Format::Rgb, "rgb24", true, b"ab"), b"aaabbb");
    assert_eq!(file(Format::Raw, "rgb24", false, b"odd"), b"odd");
}

#[test]
fn png_decodes_to_the_same_pixels() {
    for (layout, mono, bytes_per_pixel, depth_and_colour, significant) in [
        ("rgb24", false, 3, [8, 2], None),
        ("rgb24", true, 1, [8, 0], None),
        ("rgb30", false, 6, [16, 2], Some(&[10, 10, 10][..])),
        ("rgb30", true, 2, [16, 0], Some(&[10][..])),
    ] {
        let mut encoding = encoding(Format::Png, layout, mono);
        encoding.size = Size::new(257, 131);
        let pixels: Vec<u8> = (0..257 * 131 * bytes_per_pixel)
            .map(|index: u32| (index.wrapping_mul(index) >> 5) as u8)
            .collect();
        let file = encode(encoding, &pixels);
        assert_eq!(decode_png(&file), pixels);
        assert_eq!(file[12..24], *b"IHDR\0\0\x01\x01\0\0\0\x83");
        assert_eq!(file[24..26], depth_and_colour);
        let chunk = (&file[37..41] == b"sBIT").then(|| &file[41..41 + usize::from(file[36])]);
        assert_eq!(chunk, significant);
    }
}

#[test]
fn jpeg_has_its_size_and_one_component_for_grey() {
    for (mono, components) in [(false, 3), (true, 1)] {
        let pixels = vec![128; 2 * usize::from(components)];
        let file = encode(encoding(Format::Jpeg, "rgb30", mono), &pixels);
        assert!(file.starts_with(&[0xFF, 0xD8]) && file.ends_with(&[0xFF, 0xD9]));
        let frame_header = after(&file, &[0xFF, 0xC0]).unwrap();
        assert_eq!(frame_header[2..8], [8, 0, 1, 0, 2, components]);
    }
}

#[test]
fn impossible_frames_are_refused() {
    let refused = |encoding: Encoding, pixels: &[u8]| {
        let error = encoding
            .encode(pixels, &Default::default(), &mut Vec::new())
            .unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Input);
    };
    for format in [Format::Png, Format::Ppm, Format::Jpeg, Format::Rgb] {
        let mut encoding = encoding(format, "rgb24", false);
        refused(encoding, &[0; 5]);
        refused(encoding, &[0; 7]);
        encoding.size.height = 0;
        refused(encoding, &[]);
    }
    let mut wide = encoding(Format::Jpeg, "rgb24", true);
    wide.size.width = 65_536;
    refused(wide, &vec![0; 65_536]);
}
