//! Choosing a back end, and running it over a frame.

use super::plan::{ALIGNMENT, BLOCK_PIXELS, BackEnd, Kernel, UnpackPlan};
use super::{Layout, Output, Source, scalar};
use crate::base::error::Result;

/// Each gives its back end if this processor can run it. The fastest is last.
const DETECTORS: &[fn() -> Option<BackEnd>] = &[
    #[cfg(target_arch = "x86_64")]
    super::ssse3::detect,
    #[cfg(target_arch = "x86_64")]
    super::avx2::detect,
    #[cfg(target_arch = "x86_64")]
    super::avx512::detect,
    #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
    super::aarch64::detect,
    #[cfg(all(target_arch = "arm", target_abi = "eabihf", target_endian = "little"))]
    super::arm::detect,
];

const STAGE_PIXELS: usize = 16 * BLOCK_PIXELS;

/// Ordinary memory for the pixels that a kernel cannot load from where they are.
#[repr(align(64))]
struct Stage([u8; 4 * STAGE_PIXELS]);

/// Unpacks pixels with one instruction set, which this processor is known to have.
#[derive(Clone, Copy, Debug)]
pub struct Unpacker {
    name: &'static str,
    kernel: Option<Kernel>,
}

impl Unpacker {
    const SCALAR: Self = Self {
        name: "scalar",
        kernel: None,
    };

    fn new((name, kernel): BackEnd) -> Self {
        Self {
            name,
            kernel: Some(kernel),
        }
    }

    /// The fastest back end that this processor can run.
    pub fn best() -> Self {
        let fastest = DETECTORS.iter().rev().find_map(|detect| detect());
        fastest.map_or(Self::SCALAR, Self::new)
    }

    /// Every back end that this processor can run, from the scalar one to the fastest.
    pub fn available() -> Vec<Self> {
        let vector = DETECTORS
            .iter()
            .filter_map(|detect| detect().map(Self::new));
        [Self::SCALAR].into_iter().chain(vector).collect()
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
        let job = Job {
            layout,
            output,
            kernel: self.kernel,
            plan: UnpackPlan::new(layout, output),
        };
        let (from, to) = (layout.bytes_per_pixel(), output.bytes_per_pixel(layout));
        let pixels = source.len() / from;
        // Four-byte pixels that start off a word boundary never line up with a vector.
        let head = (0..pixels.min(ALIGNMENT))
            .find(|pixel| (source.start().addr() + pixel * from).is_multiple_of(ALIGNMENT))
            .unwrap_or(pixels);
        let (head_out, rest_out) = destination.split_at_mut(head * to);
        job.through_stage(source.take(head * from), head_out);
        let tail_out = job.whole_blocks(&mut source, rest_out);
        job.through_stage(source, tail_out);
        Ok(())
    }

    /// Copies bytes of any kind, with the loads that suit uncached memory.
    pub(super) fn copy(self, mut source: Source<'_>, destination: &mut [u8]) -> Result<()> {
        if source.len() != destination.len() {
            refuse!("{} bytes cannot fill {}", source.len(), destination.len());
        }
        let head = (source.start().addr().wrapping_neg() % ALIGNMENT).min(source.len());
        let (head, rest) = destination.split_at_mut(head);
        source.take(head.len()).copy_words(head);
        let (blocks, tail) = rest.split_at_mut(rest.len() - rest.len() % (4 * BLOCK_PIXELS));
        let words = source.take(blocks.len());
        source.copy_words(tail);
        self.unpack(Layout::Rgbx32, Output::Raw, words, blocks)
    }
}

/// One call's work. Its methods take a source and a destination with equally many pixels.
struct Job {
    layout: Layout,
    output: Output,
    kernel: Option<Kernel>,
    plan: UnpackPlan,
}

impl Job {
    /// Runs the kernel over as much of the front of `source` as it can take, removes that part,
    /// and returns the rest of `destination`.
    fn whole_blocks<'d>(&self, source: &mut Source<'_>, destination: &'d mut [u8]) -> &'d mut [u8] {
        let aligned = source.start().addr().is_multiple_of(ALIGNMENT);
        let pixels = source.len() / self.plan.from / BLOCK_PIXELS * BLOCK_PIXELS;
        let Some(kernel) = self.kernel.filter(|_| aligned && pixels > 0) else {
            return destination;
        };
        let from = source.take(pixels * self.plan.from);
        let (to, rest) = destination.split_at_mut(pixels * self.plan.to);
        // SAFETY: an `Unpacker` holds only a kernel that the processor can run. Both sides hold
        // `pixels`, a positive number of whole blocks, and the source is aligned.
        unsafe { kernel(&self.plan, from.start(), to.as_mut_ptr(), pixels) };
        rest
    }

    /// Copies the pixels out piece by piece, and unpacks the copy.
    fn through_stage(&self, mut source: Source<'_>, destination: &mut [u8]) {
        if source.is_empty() {
            return;
        }
        let mut stage = Stage([0; _]);
        for to in destination.chunks_mut(STAGE_PIXELS * self.plan.to) {
            let from = source.take(STAGE_PIXELS * self.plan.from);
            let copy = &mut stage.0[..from.len()];
            from.copy_words(copy);
            let mut left = Source::from(&*copy);
            let to = self.whole_blocks(&mut left, to);
            let left = &copy[copy.len() - left.len()..];
            scalar::unpack(self.layout, self.output, left, to);
        }
    }
}

fn check(layout: Layout, output: Output, source: usize, destination: usize) -> Result<()> {
    if output.needs_ten_bits() && !layout.is_ten_bit() {
        refuse!("{output:?} needs a ten-bit layout, and {layout} has eight bits");
    }
    let pixels = source / layout.bytes_per_pixel();
    if pixels * layout.bytes_per_pixel() != source {
        refuse!("{source} bytes are not a whole number of {layout} pixels");
    }
    let needed = pixels.saturating_mul(output.bytes_per_pixel(layout));
    if needed != destination {
        refuse!(
            "{pixels} pixels take {needed} bytes as {output:?}, but the destination has {destination}"
        );
    }
    Ok(())
}
