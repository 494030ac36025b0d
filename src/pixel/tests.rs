//! The scalar reference against literal bytes, and every back end against the reference.

use std::ops::Range;

use memmap2::MmapMut;
use proptest::prelude::*;
use rustix::mm::{MprotectFlags, mprotect};

use super::Layout::*;
use super::Output::*;
use super::{Layout, Output, Source, Unpacker, scalar};
use crate::base::testing::{refusal, seeded};

const OUTPUTS: [Output; 7] = [Raw, Rgb8, Grey8, Rgb10, Rgb16, Grey10, Grey16];
/// Past two fills of the stage.
const MOST_PIXELS: usize = 2300;
const UNTOUCHED: u8 = 0xA5;

fn pairs() -> impl Iterator<Item = (Layout, Output)> {
    Layout::ALL.iter().flat_map(|&layout| {
        let outputs = if layout.is_ten_bit() { 7 } else { 3 };
        OUTPUTS[..outputs]
            .iter()
            .map(move |&output| (layout, output))
    })
}

/// Memory between two pages that fault when touched.
pub struct Guarded {
    map: MmapMut,
    usable: Range<usize>,
}

impl Guarded {
    pub fn new() -> Self {
        let page = rustix::param::page_size();
        let usable = page..page + (6 * MOST_PIXELS + 64).next_multiple_of(page);
        let mut map = MmapMut::map_anon(usable.end + page).unwrap();
        for guard in [0, usable.end] {
            // SAFETY: the page is part of this map, and `bytes` never hands it out.
            unsafe {
                mprotect(
                    map.as_mut_ptr().add(guard).cast(),
                    page,
                    MprotectFlags::empty(),
                )
            }
            .unwrap();
        }
        Self { map, usable }
    }

    pub fn bytes(&mut self) -> &mut [u8] {
        &mut self.map[self.usable.clone()]
    }
}

/// Where a buffer lies between its guard pages.
#[derive(Clone, Copy, Debug)]
pub enum Place {
    AfterGuard(usize),
    AgainstEnd,
}

impl Place {
    pub fn range(self, len: usize, room: usize) -> Range<usize> {
        match self {
            Self::AfterGuard(offset) => offset..offset + len,
            Self::AgainstEnd => room - len..room,
        }
    }
}

struct Rig {
    source: Guarded,
    destination: Guarded,
}

impl Rig {
    /// Every bit is random, the unused ones too.
    fn new(mut seed: u64) -> Self {
        let mut source = Guarded::new();
        source.bytes().fill_with(|| {
            seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (seed >> 56) as u8
        });
        let mut destination = Guarded::new();
        destination.bytes().fill(UNTOUCHED);
        Self {
            source,
            destination,
        }
    }

    fn compare(&mut self, pixels: usize, from: Place, to: Place) {
        let (source, destination) = (self.source.bytes(), self.destination.bytes());
        let room = source.len();
        let blank = vec![UNTOUCHED; room];
        for (layout, output) in pairs() {
            let input = &source[from.range(pixels * layout.bytes_per_pixel(), room)];
            let written = to.range(pixels * output.bytes_per_pixel(layout), room);
            // With its surroundings, to catch a store that stops short of the guard page.
            let seen = written.start.saturating_sub(64)..(written.end + 64).min(room);
            let mut expected = blank[seen.clone()].to_vec();
            let inside = &mut expected[written.start - seen.start..][..written.len()];
            scalar::unpack(layout, output, input, inside);
            for unpacker in Unpacker::available() {
                let out = &mut destination[written.clone()];
                unpacker.unpack(layout, output, input.into(), out).unwrap();
                assert!(
                    destination[seen.clone()] == expected,
                    "{}: {pixels} pixels of {layout} at {from:?} to {output:?} at {to:?}",
                    unpacker.name()
                );
                destination[seen.clone()].fill(UNTOUCHED);
            }
        }
        assert!(destination == blank, "a stray store with {pixels} pixels");
    }
}

pub fn place() -> impl Strategy<Value = Place> {
    prop_oneof![
        Just(Place::AfterGuard(0)),
        (0..64_usize).prop_map(Place::AfterGuard),
        Just(Place::AgainstEnd),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 128, ..seeded(752_480) })]

    #[test]
    fn back_ends_match_the_reference(
        seed: u64,
        pixels in 0..=MOST_PIXELS,
        from in place(),
        to in place(),
    ) {
        Rig::new(seed).compare(pixels, from, to);
    }
}

#[test]
fn no_length_reaches_a_guard_page() {
    let mut rig = Rig::new(1);
    for pixels in 0..=260 {
        for place in [Place::AfterGuard(0), Place::AgainstEnd] {
            rig.compare(pixels, place, place);
        }
    }
}

#[test]
fn every_alignment_matches_the_reference() {
    let mut rig = Rig::new(2);
    for offset in 0..64 {
        for pixels in [1, 2, 3, 63, 64, 201] {
            rig.compare(
                pixels,
                Place::AfterGuard(offset),
                Place::AfterGuard(63 - offset),
            );
        }
    }
}

#[test]
fn channels_land_where_the_formats_put_them() {
    // From the top: unused 11, then 0x155, 0x3FF and 0x203.
    let ten: &[u8] = &[0x03, 0xFE, 0x5F, 0xD5];
    let cases: [(Layout, &[u8], Output, &[u8]); 24] = [
        (Rgb24, &[1, 2, 3], Rgb8, &[1, 2, 3]),
        (Bgr24, &[1, 2, 3], Rgb8, &[3, 2, 1]),
        (Rgbx32, &[1, 2, 3, 9], Rgb8, &[1, 2, 3]),
        (Bgrx32, &[1, 2, 3, 9], Rgb8, &[3, 2, 1]),
        (Rgb24, &[1, 2, 3], Grey8, &[1]),
        (Bgr24, &[1, 2, 3], Grey8, &[1]),
        (Rgbx32, &[1, 2, 3, 9], Grey8, &[1]),
        (Bgrx32, &[1, 2, 3, 9], Grey8, &[1]),
        (Bgr24, &[1, 2, 3], Raw, &[1, 2, 3]),
        (Bgrx32, &[1, 2, 3, 9], Raw, &[1, 2, 3, 9]),
        (Bgr30, ten, Raw, ten),
        (Rgb30, ten, Rgb8, &[0x80, 0xFF, 0x55]),
        (Bgr30, ten, Rgb8, &[0x55, 0xFF, 0x80]),
        (Rgb30, ten, Rgb10, &[0x02, 0x03, 0x03, 0xFF, 0x01, 0x55]),
        (Bgr30, ten, Rgb10, &[0x01, 0x55, 0x03, 0xFF, 0x02, 0x03]),
        (Rgb30, ten, Rgb16, &[0x80, 0xE0, 0xFF, 0xFF, 0x55, 0x55]),
        (Bgr30, ten, Rgb16, &[0x55, 0x55, 0xFF, 0xFF, 0x80, 0xE0]),
        (Rgb30, &[0, 0, 0, 0xC0], Rgb16, &[0; 6]),
        (Rgb30, ten, Grey8, &[0x80]),
        (Bgr30, ten, Grey8, &[0x80]),
        (Rgb30, ten, Grey10, &[0x02, 0x03]),
        (Bgr30, ten, Grey10, &[0x02, 0x03]),
        (Rgb30, ten, Grey16, &[0x80, 0xE0]),
        (Bgr30, ten, Grey16, &[0x80, 0xE0]),
    ];
    for (layout, pixel, output, expected) in cases {
        let (source, expected) = (pixel.repeat(200), expected.repeat(200));
        for unpacker in Unpacker::available() {
            let mut unpacked = vec![UNTOUCHED; expected.len()];
            unpacker
                .unpack(layout, output, source[..].into(), &mut unpacked)
                .unwrap();
            assert_eq!(unpacked, expected, "{unpacker:?}: {layout} to {output:?}");
        }
    }
}

#[test]
fn impossible_requests_write_nothing() {
    for (layout, output, from, to, cause) in [
        (Rgb24, Rgb10, 3, 6, "needs a ten-bit layout"),
        (Bgr24, Rgb16, 0, 0, "needs a ten-bit layout"),
        (Rgbx32, Grey10, 4, 2, "needs a ten-bit layout"),
        (Bgrx32, Grey16, 4, 2, "needs a ten-bit layout"),
        (Rgb24, Raw, 4, 4, "not a whole number"),
        (Rgb30, Rgb8, 8, 5, "2 pixels take 6 bytes"),
        (Rgb30, Rgb8, 8, 7, "2 pixels take 6 bytes"),
    ] {
        let mut destination = vec![UNTOUCHED; to];
        let source = Source::from(&[0; 8][..from]);
        let error = refusal(Unpacker::best().unpack(layout, output, source, &mut destination));
        assert!(error.contains(cause), "{error}");
        assert_eq!(destination, vec![UNTOUCHED; to]);
    }
}

/// `tests/cross/run` names the back end that each emulated processor must get.
#[test]
fn the_fastest_back_end_is_chosen() {
    let names: Vec<_> = Unpacker::available().iter().map(Unpacker::name).collect();
    let mut skipped = vec!["ssse3", "avx2", "avx512vbmi", "neon"];
    skipped.retain(|name| !names.contains(name));
    println!("tested: {names:?}; skipped, as this processor lacks them: {skipped:?}");
    assert_eq!(names.first(), Some(&"scalar"));
    assert_eq!(names.last(), Some(&Unpacker::best().name()));
    if let Ok(expected) = std::env::var("EXPECTED_BACK_END") {
        assert_eq!(Unpacker::best().name(), expected);
    }
}
