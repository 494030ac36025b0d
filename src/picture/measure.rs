//! Figures that sum up a picture, on a scale of 0 to 255 whatever its depth.

use std::convert::Infallible;

use super::Picture;

const TILES_ACROSS: usize = 48;
const TILES_DOWN: usize = 32;
/// The share of tiles, those that changed most, that is put down to motion in the scene.
const MOVING_SHARE: f64 = 0.1;

/// A picture's samples as numbers. Its memory serves for one picture after another.
#[derive(Default)]
pub struct Samples {
    levels: Vec<u16>,
    full_scale: u16,
    channels: usize,
    width: usize,
}

pub struct Measures {
    pub mean: f64,
    pub stddev: f64,
    /// The share of samples at 255.
    pub clipped: f64,
    /// The mean difference between neighbours, across and down.
    pub sharpness: f64,
}

pub struct Tiles {
    /// For each tile that has pixels: its mean red, green and blue, and its fine detail.
    means: Vec<Option<[f64; 4]>>,
    pixels: usize,
}

impl Samples {
    /// The picture is one for a PNG.
    pub fn load(&mut self, Picture { encoding, pixels }: &Picture) {
        self.levels.clear();
        let spare_bits = 16 - encoding.depth();
        let Ok(()) = encoding.each_strip::<Infallible>(pixels, |strip| {
            if encoding.depth() > 8 {
                let words = strip.as_chunks().0.iter();
                (self.levels).extend(words.map(|&word| u16::from_be_bytes(word) >> spare_bits));
            } else {
                self.levels.extend(strip.iter().map(|&b| u16::from(b)));
            }
            Ok(())
        });
        self.full_scale = u16::MAX >> spare_bits;
        self.channels = if encoding.is_grey() { 1 } else { 3 };
        self.width = encoding.size.width as usize;
    }

    fn scale(&self) -> f64 {
        255.0 / f64::from(self.full_scale)
    }

    fn rows(&self) -> impl ExactSizeIterator<Item = &[u16]> {
        self.levels.chunks_exact(self.width * self.channels)
    }

    pub fn measures(&self) -> Measures {
        let top = self.full_scale - self.full_scale / 256;
        let (mut sum, mut squares, mut clipped) = (0_u64, 0_u64, 0_u64);
        for &level in &self.levels {
            sum += u64::from(level);
            squares += u64::from(u32::from(level) * u32::from(level));
            clipped += u64::from(level >= top);
        }
        let across = self.rows().map(|row| (row, &row[self.channels..]));
        let down = self.rows().zip(self.rows().skip(1));
        let (mut contrast, mut pairs) = (0_u64, 0);
        for (first, second) in across.chain(down) {
            let differences = first.iter().zip(second).map(|(a, b)| a.abs_diff(*b));
            contrast += u64::from(differences.map(u32::from).sum::<u32>());
            pairs += second.len();
        }
        let count = self.levels.len() as f64;
        let mean = sum as f64 / count;
        Measures {
            mean: mean * self.scale(),
            stddev: (squares as f64 / count - mean * mean).max(0.0).sqrt() * self.scale(),
            clipped: clipped as f64 / count,
            sharpness: contrast as f64 / pairs.max(1) as f64 * self.scale(),
        }
    }

    pub fn tiles(&self) -> Tiles {
        let mut tiles = vec![([0_u64; 4], 0_u32); TILES_ACROSS * TILES_DOWN];
        let (height, channels) = (self.rows().len(), self.channels);
        let columns: Vec<_> = (0..self.width)
            .map(|x| x * TILES_ACROSS / self.width)
            .collect();
        let above = self.rows().take(1).chain(self.rows());
        for (y, (row, above)) in self.rows().zip(above).enumerate() {
            let tiles = &mut tiles[y * TILES_DOWN / height * TILES_ACROSS..];
            for (x, &column) in columns.iter().enumerate() {
                let (sums, count) = &mut tiles[column];
                for (colour, sum) in sums[..3].iter_mut().enumerate() {
                    *sum += u64::from(row[x * channels + colour.min(channels - 1)]);
                }
                let [here, left] = [x, x.saturating_sub(1)].map(|x| x * channels + channels / 2);
                let detail = |other: u16| u64::from(row[here].abs_diff(other));
                sums[3] += detail(row[left]) + detail(above[here]);
                *count += 1;
            }
        }
        let means = |(sums, count): ([u64; 4], u32)| {
            (count > 0).then(|| sums.map(|sum| sum as f64 * self.scale() / f64::from(count)))
        };
        Tiles {
            means: tiles.into_iter().map(means).collect(),
            pixels: self.width * height,
        }
    }
}

impl Tiles {
    /// The mean change of a tile in colour and detail, without the tiles that changed most.
    ///
    /// Pixels that only one of the pictures has count as black in the other.
    pub fn change_from(&self, baseline: &Self) -> f64 {
        let change = |(ours, theirs): (&Option<[f64; 4]>, &Option<[f64; 4]>)| {
            let (ours, theirs) = ours.zip(*theirs)?;
            let [red, green, blue, detail] = [0, 1, 2, 3].map(|n| (ours[n] - theirs[n]).abs());
            Some((red + green + blue) / 3.0 + detail / 2.0)
        };
        let mut changes: Vec<f64> = self
            .means
            .iter()
            .zip(&baseline.means)
            .filter_map(change)
            .collect();
        changes.sort_by(f64::total_cmp);
        changes.truncate(changes.len() - (changes.len() as f64 * MOVING_SHARE) as usize);
        let change = changes.iter().sum::<f64>() / changes.len().max(1) as f64;
        let larger = std::cmp::max_by_key(self, baseline, |tiles| tiles.pixels);
        let shared = self.pixels.min(baseline.pixels) as f64 / larger.pixels as f64;
        shared * change + (1.0 - shared) * larger.brightness()
    }

    fn brightness(&self) -> f64 {
        let colours = self.means.iter().flatten().flat_map(|tile| &tile[..3]);
        colours.clone().sum::<f64>() / colours.count() as f64
    }
}
