//! How black-and-white frames are stored.

use super::patterns::{Measured, PatternCamera};
use crate::base::error::Result;
use crate::device::mt9v032::TestPattern;
use crate::pixel::{FrameFormat, Layout, MonoStorage, Output, RgbFormat, Size, TenBit};
use crate::source::block::Snapshot;

/// Two, because what an earlier frame left in the buffer could pass for one.
const GREYS: [u8; 2] = [0xA9, 0x3A];

/// Tries each way of reading on known greys, with the code that `capture` unpacks with.
pub fn storage(
    camera: &mut PatternCamera,
    is_swapped: bool,
    ten_bit: Option<TenBit>,
) -> Result<Measured<MonoStorage>> {
    use MonoStorage::{High, Low, Middle, Packed};
    // The BGR bit is as a capture in an RGB layout will set it.
    let layouts = if is_swapped {
        [Layout::Bgr24, Layout::Bgrx32, Layout::Bgr30]
    } else {
        [Layout::Rgb24, Layout::Rgbx32, Layout::Rgb30]
    };
    let mut left = vec![Low, Middle, High, Packed];
    for grey in GREYS {
        camera.show(TestPattern::flat(u16::from(grey) << 2))?;
        for layout in layouts
            .into_iter()
            .filter(|l| ten_bit.is_some() || !l.is_ten_bit())
        {
            let snapshot = camera.snapshot(layout, true, 0)?;
            if snapshot.pixels != camera.pixels {
                tracing::warn!(
                    "a B/W frame in {layout} has {} pixels, and so another size",
                    snapshot.pixels
                );
            }
            let ten_bit = ten_bit.unwrap_or(TenBit::Low);
            left.retain(|&mono_storage| {
                let pixels = RgbFormat {
                    layout,
                    mono: true,
                    ten_bit,
                    mono_storage,
                };
                shows(&snapshot, pixels, grey)
            });
            if left.is_empty() {
                let middle = snapshot.pixels / 8 * 4;
                return Ok(Err(format!(
                    "no one storage fits every layout: in {layout} a grey of {grey:02X} is stored as {:02X?}",
                    &snapshot.bytes[middle..][..4]
                )));
            }
        }
    }
    // Where the grey is in all three channels, any of them will do.
    Ok(Ok(left[0]))
}

/// Whether three quarters of the pixels, read in this way, are this grey.
fn shows(snapshot: &Snapshot, pixels: RgbFormat, grey: u8) -> bool {
    let one_row = Size::new(snapshot.pixels as u32, 1);
    let format = FrameFormat::unpadded(one_row, pixels);
    let source = snapshot.bytes[..format.stored_bytes()].into();
    let mut levels = vec![0; snapshot.pixels];
    let unpacked = format.unpack(Output::Grey8, source, &mut levels, &mut Vec::new());
    let right = levels
        .iter()
        .filter(|level| level.abs_diff(grey) <= 1)
        .count();
    unpacked.is_ok() && 4 * right >= 3 * snapshot.pixels
}
