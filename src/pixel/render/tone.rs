//! Developing: black level, gain and gamma, as one look-up for each sample.

use std::sync::LazyLock;

use super::rendering::Tone;

/// Any word is an index, so that a look-up needs no check. Only the depth's own part is touched.
type Table = [u8; 1 << 16];

/// The linear levels at which sRGB's codes 1 to 255 begin.
static THRESHOLDS: LazyLock<[f64; 255]> = LazyLock::new(|| {
    std::array::from_fn(|below| match (below as f64 + 0.5) / 255.0 {
        code @ ..=0.04045 => code / 12.92,
        code => ((code + 0.055) / 1.055).powf(2.4),
    })
});

/// A table for each of red, green and blue.
#[derive(Default)]
pub struct Curves {
    tables: Vec<u8>,
    made_for: Option<(Tone, u16)>,
}

impl Curves {
    /// Fills the tables a code at a time, which is cheap enough for a new tone in every frame.
    pub fn prepare(&mut self, tone: Tone, white: u16) {
        match self.made_for.replace((tone, white)) {
            Some(before) if before == (tone, white) => return,
            Some(_) => {}
            None => self.tables = vec![0; 3 * size_of::<Table>()],
        }
        let range = f64::from(white.saturating_sub(tone.black));
        for (table, gain) in (self.tables.chunks_mut(size_of::<Table>())).zip(tone.gains) {
            let table = &mut table[..=usize::from(white)];
            let full_scale = range / f64::from(gain.max(f32::MIN_POSITIVE));
            let mut start = 0;
            for (code, level) in (0..u8::MAX).zip(&*THRESHOLDS) {
                let above_black = (level * full_scale).ceil().max(1.0);
                let end = ((f64::from(tone.black) + above_black) as usize).min(table.len());
                table[start..end].fill(code);
                start = end;
            }
            table[start..].fill(u8::MAX);
        }
    }

    /// Develops a row of little-endian words, whose pixels have the two `colours` in turn.
    pub fn apply(&self, colours: [usize; 2], words: &[u8], out: &mut [u8]) {
        let tables: &[Table] = self.tables.as_chunks().0;
        let tables = colours.map(|colour| &tables[colour]);
        let look_up = |words: &[[u8; 2]], out: &mut [u8]| {
            for (x, (byte, &word)) in out.iter_mut().zip(words).enumerate() {
                *byte = tables[x % 2][usize::from(u16::from_le_bytes(word))];
            }
        };
        // Runs of a fixed length are unrolled, which settles each pixel's table beforehand.
        let (runs, rest) = words.as_chunks().0.as_chunks::<8>();
        let (runs_out, rest_out) = out.as_chunks_mut::<8>();
        for (run, out) in runs.iter().zip(runs_out) {
            look_up(run, out);
        }
        look_up(rest, rest_out);
    }
}
