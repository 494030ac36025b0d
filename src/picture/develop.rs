//! The black level and the white balance that make a frame look right.

use super::Treatment;
use crate::pixel::{FrameFormat, Renderer, Rendering, SampleFormat, Tone};

const ROW_PAIRS: usize = 48;
const CELLS_ACROSS: usize = 256;
/// A sensor's black is at most this part of its range, so a darker pixel is no proof of more.
const PEDESTAL: u16 = 16;
/// The darkest cells that may be dead pixels.
const DEAD_SHARE: f64 = 0.002;
/// The mean is of this power, so that bright things, which are more often white, count most.
const NORM: i32 = 6;
/// Beyond this the scene has one colour, and is not lit by it.
const MOST_GAIN: f64 = 4.0;

/// What `treatment` leaves open is taken from the frame: its darkest cells are black, and the mean
/// of those that do not clip is grey.
pub fn tone(
    frame: &FrameFormat,
    stored: &[u8],
    samples: SampleFormat,
    treatment: &Treatment,
) -> Tone {
    let gains = match samples.order {
        Some(_) if !treatment.mosaic => treatment.gains,
        _ => Some([1.0; 3]),
    };
    if let (Some(black), Some(gains)) = (treatment.black_level, gains) {
        return Tone { black, gains };
    }
    let (cells, white) = (cells(frame, stored), samples.white());
    let black = treatment
        .black_level
        .unwrap_or_else(|| darkest(&cells).min(white / PEDESTAL + 1));
    let gains = gains.unwrap_or_else(|| {
        let colours = samples.order.map_or([1; 4], |order| order.colours());
        let is_unclipped = |cell: &&[u16; 4]| cell.iter().all(|&level| level < white - white / 32);
        let mut sums = [0.0; 3];
        for cell in cells.iter().filter(is_unclipped) {
            for (&level, colour) in cell.iter().zip(colours) {
                sums[colour] += f64::from(level.saturating_sub(black)).powi(NORM);
            }
        }
        sums[1] /= 2.0;
        balance(sums.map(|sum| sum.powf(1.0 / f64::from(NORM))))
    });
    Tone { black, gains }
}

/// No gain is below 1, so that what clips stays white.
fn balance(sums: [f64; 3]) -> [f32; 3] {
    let strongest = sums.into_iter().fold(0.0, f64::max);
    if sums.iter().any(|&sum| sum <= 0.0) {
        return [1.0; 3];
    }
    sums.map(|sum| (strongest / sum).min(MOST_GAIN) as f32)
}

fn darkest(cells: &[[u16; 4]]) -> u16 {
    // The two weakest samples have the least light in them, and are not one dead pixel.
    let mean = |cell: &[u16; 4]| {
        let mut sorted = *cell;
        sorted.sort_unstable();
        sorted[0].midpoint(sorted[1])
    };
    let mut means: Vec<u16> = cells.iter().map(mean).collect();
    means.sort_unstable();
    let place = (means.len() as f64 * DEAD_SHARE) as usize;
    means.get(place).copied().unwrap_or(0)
}

/// Cells of 2x2 samples from all over the frame.
fn cells(frame: &FrameFormat, stored: &[u8]) -> Vec<[u16; 4]> {
    let (width, height) = (frame.size.width as usize, frame.size.height as usize);

    let (mut renderer, mut pair, mut cells) = (Renderer::best(), vec![0; 4 * width], Vec::new());
    let spread = |length: usize, most: usize| (0..length / 2).step_by(length.div_ceil(2 * most));
    for top in spread(height, ROW_PAIRS).map(|cell| 2 * cell) {
        renderer.render(frame, stored, &Rendering::SAMPLES, top..top + 2, &mut pair);
        let level = |place: usize| u16::from_le_bytes(pair.as_chunks().0[place]);
        let cell = |x: usize| [0, 1, width, width + 1].map(|step| level(2 * x + step));
        cells.extend(spread(width, CELLS_ACROSS).map(cell));
    }
    cells
}
