//! Every back end against the documents' bytes and formulas, and against the scalar reference.

use std::ops::Range;

use proptest::prelude::*;
use proptest::sample::select;

use super::Demosaic::*;
use super::Scale::*;
use super::{Demosaic, Renderer, Rendering, Scale, Tone};
use crate::base::testing::seeded;
use crate::pixel::Packing::*;
use crate::pixel::tests::{Guarded, place};
use crate::pixel::{
    FrameFormat, Matrix, Order, PixelFormat, SampleFormat, Size, YuvFormat, YuvLayout,
};

/// Enough copies of a few pixels for several of the widest vectors, and a remainder.
const COPIES: usize = 53;
const TONE: Tone = Tone {
    black: 16,
    gains: [1.9, 1.0, 1.4],
};

fn frame(width: usize, height: usize, pixels: PixelFormat) -> FrameFormat {
    FrameFormat::unpadded(Size::new(width as u32, height as u32), pixels)
}

fn plain(order: Option<Order>, depth: u8) -> PixelFormat {
    PixelFormat::Samples(SampleFormat::new(order, depth, Plain))
}

/// Samples as bytes at a depth of eight, and else as little-endian words.
fn stored(samples: impl IntoIterator<Item = u16>, depth: u8) -> Vec<u8> {
    let bytes = |sample: u16| sample.to_le_bytes().into_iter();
    let length = depth.div_ceil(8).into();
    (samples.into_iter().flat_map(|s| bytes(s).take(length))).collect()
}

/// The whole picture, on which all the back ends must agree.
#[track_caller]
fn render(frame: FrameFormat, stored: &[u8], demosaic: Option<Demosaic>, scale: Scale) -> Vec<u8> {
    let rendering = Rendering { demosaic, scale };
    let mut reference = None;
    for mut renderer in Renderer::available() {
        let mut out = vec![0; frame.size.pixels() * rendering.bytes_per_pixel(frame.pixels)];
        let rows = 0..frame.size.height as usize;
        renderer.render(&frame, stored, &rendering, rows, &mut out);
        let reference = reference.get_or_insert_with(|| out.clone());
        assert!(*reference == out, "{}: {frame:?}", renderer.name());
    }
    reference.unwrap()
}

/// The bytes follow the kernel's `pixfmt-yuv-luma`, and for `LowFirst` GenICam's `Mono10p` and
/// `Mono12p`. The bits around a word's value are set, as a Jetson's may be.
#[test]
fn each_layout_gives_the_samples_that_its_document_says() {
    let ten = [0x3FC, 0x001, 0x2AA, 0x157];
    let twelve = [0xABC, 0x123];
    let fourteen = [0x3FC1, 0x006A, 0x2A95, 0x1573];
    let grey = |depth, packing| SampleFormat::new(None, depth, packing);
    let word = |depth, shift, swapped| SampleFormat {
        shift,
        swapped,
        ..grey(depth, Plain)
    };
    let cases: [(SampleFormat, &[u8], &[u16]); 14] = [
        (grey(8, Plain), &[0x01, 0xFE], &[0x01, 0xFE]),
        (grey(10, Plain), &[0xAA, 0x02, 0x57, 0xFD], &ten[2..]),
        (grey(12, Plain), &[0xBC, 0x0A, 0x23, 0xF1], &twelve),
        (grey(14, Plain), &[0xC1, 0x3F, 0x6A, 0xC0], &fourteen[..2]),
        (
            grey(16, Plain),
            &[0x34, 0x12, 0xDC, 0xFE],
            &[0x1234, 0xFEDC],
        ),
        (
            word(16, 0, true),
            &[0x12, 0x34, 0xFE, 0xDC],
            &[0x1234, 0xFEDC],
        ),
        (word(12, 4, false), &[0xC0, 0xAB, 0x3F, 0x12], &twelve),
        (word(10, 4, true), &[0x2A, 0xA0, 0xD5, 0x7F], &ten[2..]),
        (
            grey(10, Mipi),
            &[0xFF, 0x00, 0xAA, 0x55, 0b11_10_01_00],
            &ten,
        ),
        (grey(12, Mipi), &[0xAB, 0x12, 0x3C], &twelve),
        (
            grey(14, Mipi),
            &[0xFF, 0x01, 0xAA, 0x55, 0x81, 0x5A, 0xCD],
            &fourteen,
        ),
        (grey(10, HighFirst), &[0xFF, 0x00, 0x1A, 0xA9, 0x57], &ten),
        (grey(10, LowFirst), &[0xFC, 0x07, 0xA0, 0xEA, 0x55], &ten),
        (grey(12, LowFirst), &[0xBC, 0x3A, 0x12], &twelve),
    ];
    for (format, bytes, samples) in cases {
        let frame = frame(COPIES * samples.len(), 1, PixelFormat::Samples(format));
        let out = render(frame, &bytes.repeat(COPIES), None, OwnLittle);
        assert_eq!(out, stored(samples.repeat(COPIES), 16), "{format:?}");
    }
}

/// A flat frame is the same whether it is demosaiced or not.
#[test]
fn each_scale_gives_its_bytes() {
    let cases: [(u8, u16, Scale, &[u8]); 11] = [
        (8, 0xA7, Eight, &[0xA7]),
        (8, 0xA7, Own, &[0x00, 0xA7]),
        (8, 0xA7, Full, &[0xA7, 0xA7]),
        (10, 0x2AB, Eight, &[0xAA]),
        (10, 0x2AB, Own, &[0x02, 0xAB]),
        (10, 0x2AB, OwnLittle, &[0xAB, 0x02]),
        (10, 0x2AB, Full, &[0xAA, 0xEA]),
        (12, 0xABC, Full, &[0xAB, 0xCA]),
        (14, 0x3FFF, Full, &[0xFF, 0xFF]),
        (16, 0xFE01, Eight, &[0xFE]),
        (16, 0xFE01, Full, &[0xFE, 0x01]),
    ];
    for (depth, sample, scale, bytes) in cases {
        let frame = frame(COPIES, 2, plain(Some(Order::Grbg), depth));
        let stored = stored([sample; 2 * COPIES], depth);
        for (demosaic, channels) in [(None, 1), (Some(Bilinear), 3), (Some(Fine), 3)] {
            let expected = bytes.repeat(2 * COPIES * channels);
            assert_eq!(
                render(frame, &stored, demosaic, scale),
                expected,
                "{scale:?}"
            );
        }
    }
}

/// 0 for red, 1 for green and 2 for blue, read from the order's name.
fn colour_at(order: Order, x: usize, y: usize) -> usize {
    let letter = order.name().as_bytes()[y % 2 * 2 + x % 2];
    "rgb".find(char::from(letter)).unwrap()
}

fn flat_mosaic(order: Order, width: usize, height: usize, rgb: [u16; 3]) -> Vec<u16> {
    let sample = |place| rgb[colour_at(order, place % width, place / width)];
    (0..width * height).map(sample).collect()
}

#[test]
fn a_flat_colour_stays_flat_out_to_the_corners() {
    for (depth, scale, rgb) in [(8, Eight, [255, 3, 90]), (16, OwnLittle, [7, 65535, 40000])] {
        for (width, height) in [(2, 2), (3, 2), (2, 3), (5, 5), (70, 4), (71, 7)] {
            for (&order, method) in Order::ALL.iter().flat_map(|o| [(o, Bilinear), (o, Fine)]) {
                let frame = frame(width, height, plain(Some(order), depth));
                let mosaic = stored(flat_mosaic(order, width, height, rgb), depth);
                let out = render(frame, &mosaic, Some(method), scale);
                assert_eq!(out, stored(rgb.repeat(width * height), depth), "{frame:?}");
            }
        }
    }
}

#[test]
fn a_lone_pixel_is_grey() {
    for method in [Bilinear, Fine] {
        let frame = frame(1, 1, plain(Some(Order::Bggr), 8));
        assert_eq!(render(frame, &[77], Some(method), Eight), [77; 3]);
    }
}

/// A filter's weights in 16ths, by distance down and distance across.
type Filter = [[i32; 3]; 3];

/// Green at red or blue; at green, the colour beside it; and red at blue or blue at red. The fine
/// ones are figure 2 of Malvar, He and Cutler.
fn filters(method: Demosaic) -> [Filter; 3] {
    match method {
        Bilinear => [
            [[0, 4, 0], [4, 0, 0], [0, 0, 0]],
            [[0, 8, 0], [0, 0, 0], [0, 0, 0]],
            [[0, 0, 0], [0, 4, 0], [0, 0, 0]],
        ],
        Fine => [
            [[8, 4, -2], [4, 0, 0], [-2, 0, 0]],
            [[10, 8, -2], [0, -2, 0], [1, 0, 0]],
            [[12, 0, -3], [0, 4, 0], [-3, 0, 0]],
        ],
    }
}

/// The filter that gives `colour` at a pixel.
fn filter_for(method: Demosaic, order: Order, (x, y): (usize, usize), colour: usize) -> Filter {
    let [green, beside, opposite] = filters(method);
    match colour_at(order, x, y) {
        own if own == colour => [[16, 0, 0], [0; 3], [0; 3]],
        1 if colour_at(order, x + 1, y) == colour => beside,
        1 => [0, 1, 2].map(|down| beside.map(|row| row[down])),
        _ if colour == 1 => green,
        _ => opposite,
    }
}

fn reflected(mut place: isize, count: usize) -> usize {
    let last = count as isize - 1;
    while last > 0 && !(0..=last).contains(&place) {
        place = if place < 0 { -place } else { 2 * last - place };
    }
    place.clamp(0, last) as usize
}

/// Random bytes. Half the seeds give only 0 and 255, whose steps come nearest to an overflow.
fn noise(mut seed: u64) -> impl FnMut() -> u8 {
    let is_extreme = seed.is_multiple_of(2);
    move || {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (seed as i64 >> if is_extreme { 63 } else { 56 }) as u8
    }
}

fn pixel_format() -> impl Strategy<Value = PixelFormat> {
    let samples = (
        select(Vec::from_iter(SampleFormat::all())),
        0..7_u8,
        any::<bool>(),
    );
    let samples = samples.prop_map(|(mut format, shift, swapped)| {
        if format.is_in_words() {
            (format.shift, format.swapped) = (shift.min(16 - format.depth), swapped);
        }
        PixelFormat::Samples(format)
    });
    let yuv = (select(YuvLayout::ALL), select(Matrix::ALL), any::<bool>());
    let yuv = yuv.prop_map(|(layout, matrix, is_full_range)| {
        PixelFormat::Yuv(YuvFormat {
            layout,
            matrix,
            is_full_range,
        })
    });
    prop_oneof![16 => samples, 3 => yuv, 1 => Just(PixelFormat::Rgb565)]
}

fn rendering() -> impl Strategy<Value = Rendering> {
    let demosaics = select(&[None, Some(Bilinear), Some(Fine)]);
    let scales = select(&[Eight, Own, OwnLittle, Full, Developed(TONE)]);
    (demosaics, scales).prop_map(|(demosaic, scale)| Rendering { demosaic, scale })
}

fn strips(height: usize, rows: usize) -> impl Iterator<Item = Range<usize>> {
    let tops = (0..height).step_by(rows);
    tops.map(move |top| top..height.min(top + rows))
}

proptest! {
    #![proptest_config(seeded(3280))]

    #[test]
    fn the_demosaics_are_their_published_filters(
        seed: u64,
        width in prop_oneof![1..5_usize, 1..80_usize],
        height in 1..8_usize,
        order in select(Order::ALL),
        method in select(Demosaic::ALL),
        depth in select(&[8_u8, 10, 14, 16]),
    ) {
        let (mut byte, white) = (noise(seed), u16::MAX >> (16 - depth));
        let mosaic = (0..width * height).map(|_| u16::from_le_bytes([byte(), byte()]) & white);
        let mosaic = Vec::from_iter(mosaic);
        let expected = (0..3 * mosaic.len()).map(|place| {
            let (x, y) = (place / 3 % width, place / 3 / width);
            let filter = filter_for(method, order, (x, y), place % 3);
            let term = |(down, across): (isize, isize)| {
                let row = reflected(y as isize + down, height);
                let sample = mosaic[row * width + reflected(x as isize + across, width)];
                filter[down.unsigned_abs()][across.unsigned_abs()] * i32::from(sample)
            };
            let sum: i32 = (0..25).map(|tap| term((tap / 5 - 2, tap % 5 - 2))).sum();
            ((sum + 8) >> 4).clamp(0, white.into()) as u16
        });
        let frame = frame(width, height, plain(Some(order), depth));
        let scale = if depth == 8 { Eight } else { OwnLittle };
        let out = render(frame, &stored(mosaic.clone(), depth), Some(method), scale);
        prop_assert_eq!(out, stored(expected, depth));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, ..seeded(2464) })]

    /// Both sides lie against pages that fault, and the last row has no padding.
    #[test]
    fn strips_from_any_back_end_match_the_whole_reference(
        seed: u64,
        (width, height, padding) in (1..200_usize, 1..9_usize, prop_oneof![Just(0), 0..40_usize]),
        pixels in pixel_format(),
        rendering in rendering(),
        rows in 1..9_usize,
        (from, to) in (place(), place()),
    ) {
        let mut frame = frame(width, height, pixels);
        frame.stride += padding;
        let (mut source, mut destination) = (Guarded::new(), Guarded::new());
        let (source, destination) = (source.bytes(), destination.bytes());
        let room = source.len();
        let stored = &mut source[from.range(frame.stored_bytes() - padding, room)];
        stored.fill_with(noise(seed));
        let whole = render(frame, stored, rendering.demosaic, rendering.scale);
        let (length, blank) = (whole.len() / height, vec![0; room]);
        for mut renderer in Renderer::available() {
            for strip in strips(height, rows) {
                let expected = &whole[strip.start * length..strip.end * length];
                let out = &mut destination[to.range(expected.len(), room)];
                renderer.render(&frame, stored, &rendering, strip, out);
                prop_assert!(out == expected, "{}", renderer.name());
                out.fill(0);
            }
            prop_assert!(destination == blank, "a stray store by {}", renderer.name());
        }
    }
}

#[test]
fn a_renderer_carries_nothing_over_to_another_frame() {
    let (mut used, mut byte) = (Renderer::best(), noise(1));
    let darker = Tone { black: 200, ..TONE };
    for (width, depth, scale) in [
        (90, 12, Developed(TONE)),
        (90, 12, Developed(TONE)),
        (41, 10, Developed(TONE)),
        (41, 10, Developed(darker)),
        (99, 16, Full),
        (7, 8, Own),
    ] {
        let frame = frame(width, 3, plain(Some(Order::Gbrg), depth));
        let stored = Vec::from_iter((0..frame.stored_bytes()).map(|_| byte()));
        let demosaic = Some(Fine);
        let expected = render(frame, &stored, demosaic, scale);
        let mut out = vec![0; expected.len()];
        used.render(
            &frame,
            &stored,
            &Rendering { demosaic, scale },
            0..3,
            &mut out,
        );
        assert_eq!(out, expected);
    }
}

/// The transfer function is that of the kernel's `colorspaces-details`.
#[test]
fn developing_follows_the_srgb_curve() {
    for (depth, black, gain) in [(8, 0, 1.0), (10, 64, 2.3), (12, 256, 0.6), (16, 4096, 1.0)] {
        let white = u16::MAX >> (16 - depth);
        let expected = (0..=white).map(|sample| {
            let level = f64::from(sample.saturating_sub(black)) / f64::from(white - black);
            let code = match (level * f64::from(gain)).min(1.0) {
                level @ ..=0.0031308 => 12.92 * level,
                level => 1.055 * level.powf(1.0 / 2.4) - 0.055,
            };
            (255.0 * code).round() as u8
        });
        let frame = frame(1 << (depth - 4), 16, plain(None, depth));
        let scale = Developed(Tone {
            black,
            gains: [9.0, gain, 9.0],
        });
        let out = render(frame, &stored(0..=white, depth), None, scale);
        assert!(out.into_iter().eq(expected), "{depth} bits");
    }
}

/// A fifth of full scale is code 124, and two fifths and four fifths are 170 and 231.
#[test]
fn each_colour_has_its_own_gain_unless_the_mosaic_stays() {
    let scale = Developed(Tone {
        black: 23,
        gains: [2.0, 1.0, 4.0],
    });
    for &order in Order::ALL {
        let frame = frame(COPIES, 3, plain(Some(order), 10));
        let stored = stored([223; 3 * COPIES], 10);
        let expected = [170, 124, 231].repeat(3 * COPIES);
        assert_eq!(render(frame, &stored, Some(Fine), scale), expected);
        assert_eq!(render(frame, &stored, None, scale), [124; 3 * COPIES]);
    }
}

#[test]
fn a_senseless_tone_gives_black_or_white() {
    for (black, gain, expected) in [
        (0, 0.0, [0, 0, 0]),
        (0, -1.0, [0, 0, 0]),
        (0, f32::NAN, [0, 0, 0]),
        (0, f32::INFINITY, [0, 255, 255]),
        (255, 1.0, [0, 0, 0]),
        (u16::MAX, 1.0, [0, 0, 0]),
    ] {
        let scale = Developed(Tone {
            black,
            gains: [gain; 3],
        });
        let out = render(frame(3, 1, plain(None, 8)), &[0, 1, 255], None, scale);
        assert_eq!(out, expected, "{black} and {gain}");
    }
}

/// In BT.601's limited range, red is (81, 90, 240), blue (41, 240, 110), and white and black
/// have a brightness of 235 and 16. Red is a code short, as 81 is rounded down.
#[test]
fn each_yuv_layout_has_its_bytes_in_the_documents_order() {
    let (red, blue) = ([254, 0, 0], [0, 0, 255]);
    let top = [red, red, [255; 3], [0; 3]].as_flattened().repeat(COPIES);
    let bottom = [blue; 4].as_flattened().repeat(COPIES);
    let render = |layout, rows: &[&[u8]]| {
        let frame = frame(4 * COPIES, 3, PixelFormat::Yuv(YuvFormat::new(layout)));
        let stored = Vec::from_iter(rows.iter().flat_map(|row| row.repeat(COPIES)));
        render(frame, &stored, None, Eight)
    };
    let expected = [&top[..], &top, &bottom].concat();
    let (upper, lower) = (
        [81, 90, 81, 240, 235, 128, 16, 128],
        [41, 240, 41, 110].repeat(2),
    );
    assert_eq!(render(YuvLayout::Yuyv, &[&upper, &upper, &lower]), expected);
    let (upper, lower) = (
        [90, 81, 240, 81, 128, 235, 128, 16],
        [240, 41, 110, 41].repeat(2),
    );
    assert_eq!(render(YuvLayout::Uyvy, &[&upper, &upper, &lower]), expected);
    let (luma, chroma) = (
        [81, 81, 235, 16],
        [[90, 240, 128, 128], [240, 110, 240, 110]],
    );
    let planes: [&[u8]; 5] = [&luma, &luma, &[41; 4], &chroma[0], &chroma[1]];
    assert_eq!(render(YuvLayout::Nv12, &planes), expected);
}

/// The weights are those of the kernel's `colorspaces-details`. The codes include illegal ones.
#[test]
fn yuv_is_within_rounding_of_each_matrix_and_range() {
    let codes = || (0..=255).step_by(15);
    let triples = codes().flat_map(|y| codes().flat_map(move |u| codes().map(move |v| [y, u, v])));
    let triples: Vec<[u8; 3]> = triples.collect();
    let stored = Vec::from_iter(triples.iter().flat_map(|&[y, u, v]| [y, u, y, v]));
    for (matrix, [kr, kg, kb]) in [
        (Matrix::Bt601, [0.2990, 0.5870, 0.1140]),
        (Matrix::Bt709, [0.2126, 0.7152, 0.0722]),
        (Matrix::Bt2020, [0.2627, 0.6780, 0.0593]),
        (Matrix::Smpte240m, [0.2122, 0.7013, 0.0865]),
    ] {
        for (is_full_range, [black, luma, chroma]) in
            [(true, [0.0, 255.0, 255.0]), (false, [16.0, 219.0, 224.0])]
        {
            let format = YuvFormat {
                layout: YuvLayout::Yuyv,
                matrix,
                is_full_range,
            };
            let frame = frame(2 * triples.len(), 1, PixelFormat::Yuv(format));
            let out = render(frame, &stored, None, Eight);
            for (triple, pair) in triples.iter().zip(out.chunks(6)) {
                let [y, u, v] = triple.map(f64::from);
                let y = (y - black) / luma;
                let red = y + 2.0 * (1.0 - kr) * (v - 128.0) / chroma;
                let blue = y + 2.0 * (1.0 - kb) * (u - 128.0) / chroma;
                let exact = [red, (y - kr * red - kb * blue) / kg, blue];
                for (level, &code) in exact.iter().cycle().zip(pair) {
                    let error = 255.0 * level.clamp(0.0, 1.0) - f64::from(code);
                    assert!(error.abs() < 0.57, "{format:?}: {triple:?} gave {pair:?}");
                }
            }
        }
    }
}

#[test]
fn rgb565_has_red_at_the_top_of_a_little_endian_word() {
    let words = [[0x00, 0xF8], [0xE0, 0x07], [0x1F, 0x00], [0x23, 0x84]];
    let colours = [[255, 0, 0], [0, 255, 0], [0, 0, 255], [0x84, 0x86, 0x18]];
    let frame = frame(4 * COPIES, 1, PixelFormat::Rgb565);
    let out = render(frame, &words.as_flattened().repeat(COPIES), None, Eight);
    assert_eq!(out, colours.as_flattened().repeat(COPIES));
}

/// `tests/cross/run` says what each emulated processor must choose.
#[test]
fn the_fastest_back_end_is_chosen() {
    let names = Vec::from_iter(Renderer::available().iter().map(Renderer::name));
    println!("rendered with: {names:?}");
    assert_eq!(names.first(), Some(&"scalar"));
    assert_eq!(names.last(), Some(&Renderer::best().name()));
    if let Ok(expected) = std::env::var("EXPECTED_RENDERER") {
        assert_eq!(Renderer::best().name(), expected);
    }
}
