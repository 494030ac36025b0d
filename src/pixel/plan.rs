//! What a kernel does to a block of pixels, as tables derived from the layout.
//!
//! Every kernel takes the same steps:
//!
//! 1. Load some pixels with aligned loads.
//! 2. From ten bits to eight only: move each channel's top bits into a byte of its own.
//! 3. Gather the bytes into their output order.
//! 4. For 16-bit samples only: the two bytes gathered contain the channel, so multiply to bring
//!    it to the top, shift it down or repeat it, and swap the bytes.
//! 5. Store.

use super::{Layout, Output};

/// Kernels take a multiple of this many pixels, which fill whole vectors on both sides.
pub const BLOCK_PIXELS: usize = 64;
/// Kernels take a source aligned to this many bytes, the widest vector.
pub const ALIGNMENT: usize = 64;
const WIDEST_OUTPUT: usize = 6;

/// Unpacks `pixels`, a positive multiple of [`BLOCK_PIXELS`], from a source aligned to
/// [`ALIGNMENT`]. The processor must have the kernel's instructions.
pub type Kernel =
    unsafe fn(plan: &UnpackPlan, source: *const u8, destination: *mut u8, pixels: usize);

/// A kernel and its name. Only a `detect` makes one, and only if this processor can run it.
pub type BackEnd = (&'static str, Kernel);

/// Which of the steps a kernel takes. These are numbers so that they can be const parameters.
pub mod steps {
    pub const COPY: u8 = 0;
    pub const GATHER: u8 = 1;
    pub const TEN_TO_EIGHT: u8 = 2;
    pub const TEN_TO_TEN: u8 = 3;
    pub const TEN_TO_SIXTEEN: u8 = 4;
}

/// The tables cover one block. A narrower vector uses their beginning.
pub struct UnpackPlan {
    /// Bytes in a source pixel.
    pub from: usize,
    /// Bytes in a destination pixel.
    pub to: usize,
    steps: u8,
    /// For each output byte, the input byte that it comes from.
    pub gather: [u8; WIDEST_OUTPUT * BLOCK_PIXELS],
    /// For each 16-bit sample, the factor that brings its ten bits to the top.
    pub scale: [u16; 3 * BLOCK_PIXELS],
}

/// One instruction set's loop, compiled once for each shape of work.
pub trait Loop {
    /// # Safety
    ///
    /// As for a [`Kernel`], with a plan of this shape.
    unsafe fn run<const FROM: usize, const TO: usize, const STEPS: u8>(
        plan: &UnpackPlan,
        source: *const u8,
        destination: *mut u8,
        pixels: usize,
    );
}

impl UnpackPlan {
    pub fn new(layout: Layout, output: Output) -> Self {
        let steps = match (layout, output) {
            (_, Output::Raw) | (Layout::Rgb24, Output::Rgb8) => steps::COPY,
            (_, Output::Rgb10 | Output::Grey10) => steps::TEN_TO_TEN,
            (_, Output::Rgb16 | Output::Grey16) => steps::TEN_TO_SIXTEEN,
            _ if layout.is_ten_bit() => steps::TEN_TO_EIGHT,
            _ => steps::GATHER,
        };
        let channels: &[usize] = match output {
            Output::Grey8 | Output::Grey10 | Output::Grey16 => &[0],
            _ if layout.is_bgr() => &[2, 1, 0],
            _ => &[0, 1, 2],
        };
        let mut plan = Self {
            from: layout.bytes_per_pixel(),
            to: output.bytes_per_pixel(layout),
            steps,
            gather: [0; _],
            scale: [0; _],
        };
        for pixel in 0..BLOCK_PIXELS {
            for (position, &channel) in channels.iter().enumerate() {
                let sample = pixel * channels.len() + position;
                let byte = (pixel * plan.from + channel) as u8;
                if output.needs_ten_bits() {
                    // Channel n starts at bit 10n, which is 2n bits into byte n.
                    plan.gather[2 * sample..][..2].copy_from_slice(&[byte, byte + 1]);
                    plan.scale[sample] = 1 << (6 - 2 * channel);
                } else if steps == steps::TEN_TO_EIGHT && output == Output::Grey8 {
                    // One channel is cheaper: six bits up, its top eight fill the second byte.
                    plan.gather[sample] = byte + 1;
                    plan.scale[sample] = 1 << 6;
                } else {
                    plan.gather[sample] = byte;
                }
            }
        }
        plan
    }
}

/// The [`Kernel`] made of `L`'s loops.
///
/// # Safety
///
/// As for a [`Kernel`].
pub unsafe fn kernel<L: Loop>(
    plan: &UnpackPlan,
    source: *const u8,
    destination: *mut u8,
    pixels: usize,
) {
    use steps::{COPY, GATHER, TEN_TO_EIGHT, TEN_TO_SIXTEEN, TEN_TO_TEN};

    let run: Kernel = match (plan.from, plan.to, plan.steps) {
        (3, 3, COPY) => L::run::<3, 3, COPY>,
        (4, 4, COPY) => L::run::<4, 4, COPY>,
        (3, 3, GATHER) => L::run::<3, 3, GATHER>,
        (3, 1, GATHER) => L::run::<3, 1, GATHER>,
        (4, 3, GATHER) => L::run::<4, 3, GATHER>,
        (4, 1, GATHER) => L::run::<4, 1, GATHER>,
        (4, 3, TEN_TO_EIGHT) => L::run::<4, 3, TEN_TO_EIGHT>,
        (4, 1, TEN_TO_EIGHT) => L::run::<4, 1, TEN_TO_EIGHT>,
        (4, 6, TEN_TO_TEN) => L::run::<4, 6, TEN_TO_TEN>,
        (4, 2, TEN_TO_TEN) => L::run::<4, 2, TEN_TO_TEN>,
        (4, 6, TEN_TO_SIXTEEN) => L::run::<4, 6, TEN_TO_SIXTEEN>,
        (4, 2, TEN_TO_SIXTEEN) => L::run::<4, 2, TEN_TO_SIXTEEN>,
        shape => unreachable!("no layout and output have the shape {shape:?}"),
    };
    // SAFETY: the caller keeps a kernel's contract, and the loop has the plan's shape.
    unsafe { run(plan, source, destination, pixels) }
}
