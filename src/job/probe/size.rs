//! The image's width and height, from the pixel count and the sensor's three grey shades.
//!
//! At the true width one shade is the same in every row, and another is flat within each row.
//! Which is which, and how steep they are, is not documented, and does not matter here.

use super::patterns::{Measured, PatternCamera};
use crate::base::error::Result;
use crate::device::mt9v032::TestPattern;
use crate::pixel::{Layout, Size};

/// What rounding and demosaicing may do to a level.
const TOLERANCE: u8 = 1;

pub fn measure(camera: &mut PatternCamera, factor: u32) -> Result<Measured<Size>> {
    let mut shades: [Vec<u8>; 3] = Default::default();
    for (shade, pattern) in shades.iter_mut().zip(TestPattern::SHADES) {
        camera.show(pattern)?;
        let words = camera.colour(Layout::Rgbx32, [factor; 3])?;
        // Green is in the middle whatever the order.
        *shade = words.iter().map(|word| (word >> 8) as u8).collect();
    }
    Ok(infer(&shades, camera.sensor.window()))
}

fn infer([first, second, diagonal]: &[Vec<u8>; 3], window: Size) -> Measured<Size> {
    let pixels = first.len();
    let size = |width: usize| Size::new(width as u32, (pixels / width) as u32);
    let fits = |across: &[u8], down: &[u8], width| {
        rows_are_alike(across, width) && rows_are_flat(down, width)
    };
    let widths: Vec<usize> = (1..=window.width as usize)
        .filter(|&width| pixels.is_multiple_of(width) && size(width).height <= window.height)
        .filter(|&width| fits(first, second, width) || fits(second, first, width))
        .collect();
    let Some(&narrowest) = widths.first() else {
        return Err(format!(
            "no width lines up the shades in {pixels} pixels; rows may be padded"
        ));
    };
    // A gentle slope lets two rows pass for one, and a shade that wraps lets one pass for two.
    // The diagonal shade tells them apart: it differs from each true row to the next.
    let is_ramp = |shade: &[u8]| {
        let row = &shade[..narrowest];
        row.iter()
            .any(|level| level.abs_diff(row[0]) >= 8 * TOLERANCE)
    };
    let are_multiples = widths.iter().all(|width| width.is_multiple_of(narrowest));
    let width = match widths[..] {
        [only] => Some(only),
        _ if are_multiples && (is_ramp(first) || is_ramp(second)) => widths
            .iter()
            .copied()
            .find(|&width| rows_differ(diagonal, width)),
        _ => None,
    };
    width.map(size).ok_or_else(|| {
        let sizes: Vec<_> = widths
            .iter()
            .map(|&width| size(width).to_string())
            .collect();
        format!(
            "the shades fit {}; a larger window may settle it",
            sizes.join(" and ")
        )
    })
}

fn rows_are_alike(shade: &[u8], width: usize) -> bool {
    let middle = &shade[shade.len() / width / 2 * width..][..width];
    mostly_agree(shade.iter().zip(middle.iter().cycle()), shade.len())
}

fn rows_are_flat(shade: &[u8], width: usize) -> bool {
    let rows = shade.chunks_exact(width);
    let pairs = rows.flat_map(|row| row.iter().zip(std::iter::repeat(&row[width / 2])));
    mostly_agree(pairs, shade.len())
}

/// A tenth may not: demosaicing may spoil a frame's edges.
fn mostly_agree<'a>(pairs: impl Iterator<Item = (&'a u8, &'a u8)>, count: usize) -> bool {
    10 * pairs
        .filter(|(one, other)| one.abs_diff(**other) > TOLERANCE)
        .count()
        <= count
}

/// Whether three rows in four differ from the next in more than their edges.
fn rows_differ(shade: &[u8], width: usize) -> bool {
    let rows = shade.chunks_exact(width);
    let differ = |(row, next): &(&[u8], &[u8])| {
        16 * row
            .iter()
            .zip(*next)
            .filter(|(one, other)| one != other)
            .count()
            > width
    };
    4 * rows
        .clone()
        .zip(rows.clone().skip(1))
        .filter(differ)
        .count()
        > 3 * (rows.len() - 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    const WINDOW: Size = Size::new(752, 480);

    fn shades(width: u32, height: u32, level: impl Fn(u32) -> u32) -> [Vec<u8>; 3] {
        [(0, 1), (1, 0), (1, 1)].map(|(across, down)| {
            let pixel = |index| level(across * (index % width) + down * (index / width)) as u8;
            (0..width * height).map(pixel).collect()
        })
    }

    #[test]
    fn the_size_is_found_whatever_the_direction_and_slope() {
        // The last two wrap every 256 and every 128 pixels, which 512 is a multiple of.
        let slopes: [fn(u32) -> u32; 5] = [|n| n / 4, |n| 255 - n / 8, |n| n / 2, |n| n, |n| 2 * n];
        for (width, height) in [
            (752, 480),
            (750, 479),
            (376, 240),
            (512, 120),
            (188, 120),
            (120, 188),
        ] {
            for (slope, level) in slopes.into_iter().enumerate() {
                let mut shades = shades(width, height, level);
                for _ in 0..2 {
                    assert_eq!(
                        infer(&shades, WINDOW),
                        Ok(Size { width, height }),
                        "slope {slope}"
                    );
                    shades.swap(0, 1);
                }
            }
        }
    }

    #[test]
    fn a_black_border_does_not_mislead() {
        let mut shades = shades(376, 240, |n| 20 + n / 2);
        for (index, level) in shades
            .iter_mut()
            .flat_map(|shade| shade.iter_mut().enumerate())
        {
            if !(1..375).contains(&(index % 376)) || !(1..239).contains(&(index / 376)) {
                *level = 0;
            }
        }
        assert_eq!(infer(&shades, WINDOW).unwrap().to_string(), "376x240");
    }

    #[test]
    fn flat_shades_and_padded_rows_give_no_size() {
        let reason = infer(&shades(376, 240, |_| 7), WINDOW).unwrap_err();
        assert!(
            reason.contains("376x240 and") && reason.contains("752x120"),
            "{reason}"
        );

        let mut padded = shades(768, 480, |n| n / 4);
        padded
            .iter_mut()
            .for_each(|shade| shade.truncate(752 * 480));
        assert!(infer(&padded, WINDOW).unwrap_err().contains("no width"));
    }
}
