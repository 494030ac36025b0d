//! How many bits of a 16-bit word hold the value, and how far up they sit.

use super::odds::{Scored, ramp};

/// Each depth and shift that is in use, with its odds.
const STORAGES: [(u8, u8, f32); 10] = [
    (10, 0, 0.0),
    (12, 0, 0.0),
    (14, 0, -0.3),
    (16, 0, -0.3),
    (10, 6, -0.5),
    (12, 4, -0.5),
    (14, 2, -1.0),
    (10, 4, -2.5),
    (12, 2, -2.5),
    (10, 2, -4.0),
];

pub fn find(mut words: Vec<u16>) -> Vec<Scored<(u8, u8)>> {
    words.sort_unstable();
    // A few dead pixels lie below the black level.
    let (Some(&darkest), Some(&brightest)) = (words.get(words.len() / 500), words.last()) else {
        return Vec::new();
    };
    let zeros = words
        .iter()
        .fold(0, |used, word| used | word)
        .trailing_zeros();
    let fitting = STORAGES.into_iter().filter_map(|(depth, shift, usual)| {
        let range = 1_u32 << (depth + shift);
        let below = |word: u16| word & !(!0 << shift);
        let are_zeros = zeros >= shift.into();
        let are_copies = shift > 0 && words.iter().all(|&word| below(word) == word >> depth);
        let fits = u32::from(brightest) < range && (are_zeros || are_copies);
        // By chance, bits would hardly be all zeros or all copies.
        let is_widened_byte = zeros == u32::from(depth + shift - 8);
        let explained = if is_widened_byte {
            zeros as f32 - 1.3
        } else {
            f32::from(shift)
        };
        let share = |word: u16| (f32::from(word) + f32::from(1_u16 << shift)) / range as f32;
        fits.then(|| {
            (
                (depth, shift),
                usual + explained + exposure(share(darkest), share(brightest)),
            )
        })
    });
    fitting.collect()
}

/// The odds of a picture that spans these shares of its range.
fn exposure(darkest: f32, brightest: f32) -> f32 {
    if brightest >= 1.0 && darkest < 0.5 {
        return 3.0;
    }
    let dimness = -0.55 * (-brightest.log2() - 1.0).max(0.0);
    // Most sensors put black at a sixteenth, and few scenes have nothing dark.
    let is_at_black = (0.05..0.085).contains(&darkest);
    dimness + 2.0 * f32::from(is_at_black) - 1.5 * ramp(darkest, 0.1, 0.25)
}
