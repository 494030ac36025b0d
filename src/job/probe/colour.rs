//! The colour factors, the channel order and the ten-bit position, from flat grey frames.

use super::patterns::{BRIGHT, Measured, PatternCamera};
use crate::base::error::Result;
use crate::device::mt9v032::TestPattern;
use crate::pixel::{Layout, TenBit};

const LARGEST_FACTOR: u32 = 1023;
/// Shifted two bits either way, it is far from what it was.
const DIM: u16 = 0b01_0011_1000;

/// A pixel's three channels, lowest first.
type Channels = [u32; 3];

/// Each channel's median, since demosaicing may spoil a frame's edges.
fn typical(words: &[u32], first_bit: u32, width: u32) -> Channels {
    [0, 1, 2].map(|channel| {
        let level = |word: &u32| word >> (first_bit + channel * width) & ((1 << width) - 1);
        let mut levels: Vec<u32> = words.iter().map(level).collect();
        *levels.select_nth_unstable(words.len() / 2).1
    })
}

fn bytes(camera: &mut PatternCamera, layout: Layout, factors: [u32; 3]) -> Result<Channels> {
    Ok(typical(&camera.colour(layout, factors)?, 0, 8))
}

/// The factor that comes nearest to leaving a level alone, and whether it truly is 1.0.
///
/// It uses eight-bit pixels, whose layout is specified. Near full scale they still tell each
/// factor from the one below it.
pub fn unity(camera: &mut PatternCamera) -> Result<(u32, Measured<u32>)> {
    camera.show(TestPattern::flat(BRIGHT))?;
    let (mut low, mut high) = (0, LARGEST_FACTOR);
    while low < high {
        let middle = low.midpoint(high);
        match bytes(camera, Layout::Rgbx32, [middle; 3])?[1] >= u32::from(BRIGHT >> 2) {
            true => high = middle,
            false => low = middle + 1,
        }
    }
    if low == 0 {
        return Ok((low, Err("a factor of 0 does not darken the picture".into())));
    }
    for level in [BRIGHT, DIM] {
        camera.show(TestPattern::flat(level))?;
        let sent = u32::from(level >> 2);
        let found = bytes(camera, Layout::Rgbx32, [low; 3])?;
        if found != [sent; 3] {
            let reason =
                format!("the nearest factor, {low}, turns a grey of {sent} into {found:?}");
            return Ok((low, Err(reason)));
        }
    }
    Ok((low, Ok(low)))
}

/// The first factor is taken to be red's. Its byte must change ends with the BGR bit.
pub fn swap_red_blue(camera: &mut PatternCamera, factor: u32) -> Result<Measured<bool>> {
    camera.show(TestPattern::flat(DIM))?;
    let factors = [factor / 2, factor, factor];
    let rgb = bytes(camera, Layout::Rgbx32, factors)?;
    let bgr = bytes(camera, Layout::Bgrx32, factors)?;
    Ok(order(rgb, bgr))
}

fn order(rgb: Channels, bgr: Channels) -> Measured<bool> {
    let darkened = |pixel: Channels| {
        (0..3).find(|&one| (0..3).all(|other| other == one || 4 * pixel[one] < 3 * pixel[other]))
    };
    match (darkened(rgb), darkened(bgr)) {
        (Some(0), Some(2)) => Ok(false),
        (Some(2), Some(0)) => Ok(true),
        _ => Err(format!(
            "halving the first factor gives {rgb:?}, and with BGR on {bgr:?}"
        )),
    }
}

pub fn ten_bit(camera: &mut PatternCamera, factor: u32) -> Result<Measured<TenBit>> {
    camera.show(TestPattern::flat(DIM))?;
    let eight_bit = bytes(camera, Layout::Rgbx32, [factor; 3])?;
    Ok(position(
        &camera.colour(Layout::Rgb30, [factor; 3])?,
        eight_bit,
    ))
}

fn position(words: &[u32], eight_bit: Channels) -> Measured<TenBit> {
    let agrees = |first_bit| {
        let mut pairs = typical(words, first_bit, 10).into_iter().zip(eight_bit);
        pairs.all(|(ten, eight)| (ten >> 2).abs_diff(eight) <= 1)
    };
    match (agrees(0), agrees(2)) {
        (true, false) => Ok(TenBit::Low),
        (false, true) => Ok(TenBit::High),
        _ => Err(format!(
            "a pixel that is {eight_bit:?} in eight bits is 0x{:08X} in ten",
            words[words.len() / 2]
        )),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_order_needs_one_dark_end_that_moves_with_the_bgr_bit() {
        assert_eq!(order([42, 85, 85], [85, 85, 42]), Ok(false));
        assert_eq!(order([83, 80, 45], [45, 80, 83]), Ok(true));
        for (rgb, bgr) in [
            ([42, 85, 85], [42, 85, 85]),
            ([85, 42, 85], [85, 42, 85]),
            ([85; 3], [85; 3]),
            ([0; 3], [0; 3]),
        ] {
            assert!(order(rgb, bgr).is_err(), "{rgb:?} {bgr:?}");
        }
    }

    #[test]
    fn a_ten_bit_position_needs_exactly_one_reading_that_fits() {
        assert_eq!(position(&[0xD384_E138], [78; 3]), Ok(TenBit::Low));
        assert_eq!(position(&[0x4E13_84E3], [78; 3]), Ok(TenBit::High));
        assert!(position(&[0x004E_4E4E], [78; 3]).is_err());
        assert!(position(&[0], [0; 3]).is_err());
    }
}
