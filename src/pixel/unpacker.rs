//! Choosing a back end, and running it over a frame.

use super::{Layout, Output, Source, scalar};
use crate::error::{Error, Result};

const STAGE_PIXELS: usize = 1024;

/// Unpacks pixels with one instruction set, which this processor is known to have.
#[derive(Clone, Copy, Debug)]
pub struct Unpacker {
    name: &'static str,
}

impl Unpacker {
    /// The fastest back end that this processor can run.
    pub fn best() -> Self {
        Self { name: "scalar" }
    }

    /// Every back end that this processor can run, from the scalar one to the fastest.
    pub fn available() -> Vec<Self> {
        vec![Self::best()]
    }

    /// The back end's name, such as `scalar`, `avx2` or `neon`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Unpacks all of `source` into `destination`, reading each byte once and allocating nothing.
    ///
    /// # Errors
    ///
    /// If the two do not hold the same whole number of pixels, or `output` needs more bits than
    /// `layout` has. Nothing is written then.
    pub fn unpack(
        self,
        layout: Layout,
        output: Output,
        mut source: Source<'_>,
        destination: &mut [u8],
    ) -> Result<()> {
        check(layout, output, source.len(), destination.len())?;
        let mut stage = [0; 4 * STAGE_PIXELS];
        for to in destination.chunks_mut(STAGE_PIXELS * output.bytes_per_pixel(layout)) {
            let from = source.take(STAGE_PIXELS * layout.bytes_per_pixel());
            let stage = &mut stage[..from.len()];
            from.copy_words(stage);
            scalar::unpack(layout, output, stage, to);
        }
        Ok(())
    }
}

fn check(layout: Layout, output: Output, source: usize, destination: usize) -> Result<()> {
    if output.needs_ten_bits() && !layout.is_ten_bit() {
        return Err(Error::input(format!(
            "{output:?} needs a ten-bit layout, and {layout} has eight bits"
        )));
    }
    let pixels = source / layout.bytes_per_pixel();
    if pixels * layout.bytes_per_pixel() != source {
        return Err(Error::input(format!(
            "{source} bytes are not a whole number of {layout} pixels"
        )));
    }
    let needed = pixels.saturating_mul(output.bytes_per_pixel(layout));
    if needed != destination {
        return Err(Error::input(format!(
            "{pixels} pixels take {needed} bytes as {output:?}, but the destination has {destination}"
        )));
    }
    Ok(())
}
