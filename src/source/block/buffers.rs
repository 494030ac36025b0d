//! Where in the frame memory the block may write. It has no length register to stop it.

use std::ops::Range;

use crate::base::error::{Cause, Result};
use crate::device::Feed;
use crate::pixel::{Layout, Size};

const PAGE: u64 = 4096;
/// For a last word or burst that the block may write whole.
const SLACK: u64 = 64;
const ADDRESS_LIMIT: u64 = 1 << 32;

/// One frame's room.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slot {
    pub address: u32,
    /// From the start of the frame memory.
    pub offset: usize,
}

fn room_for(size: Size, layout: Layout) -> u64 {
    (size.pixels() * layout.bytes_per_pixel()) as u64 + SLACK
}

/// Two slots. If there is room for only one, and one is enough, both are that one.
///
/// They hold a full frame where that fits, so that nobody can overrun them by enlarging the
/// window during a capture.
pub fn slots(memory: Range<u64>, layout: Layout, feed: &Feed, needed: u64) -> Result<[Slot; 2]> {
    let (window, array) = (feed.window, feed.array.unwrap_or(feed.window));
    let first = memory.start.min(ADDRESS_LIMIT).next_multiple_of(PAGE);
    let bytes = |size: Size| room_for(size, layout);
    let stride = |size: Size| bytes(size).next_multiple_of(PAGE);
    let span = |size: Size, count: u64| stride(size) * (count - 1) + bytes(size);
    let fits =
        |&(size, count): &(Size, u64), end: u64| span(size, count) <= end.saturating_sub(first);

    let choices = [(array, 2), (array, needed), (window, 2), (window, needed)];
    let Some((size, count)) = choices
        .into_iter()
        .find(|c| fits(c, memory.end.min(ADDRESS_LIMIT)))
    else {
        return Err(if memory.end > ADDRESS_LIMIT {
            device_error!(
                "it lies at 0x{:X}..0x{:X}, above the 4 GiB that the block's 32-bit addresses reach",
                memory.start, memory.end
            )
            .with_hint("reserve the frame memory below 4 GiB")
        } else {
            let frames = if needed == 1 {
                "one frame needs"
            } else {
                "two frames need"
            };
            device_error!(
                "it is too small: it holds {} bytes, and {frames} {} at {window} in {layout}",
                memory.end - memory.start,
                span(window, needed)
            )
            .because(Cause::FrameMemoryTooSmall)
        });
    };
    if feed.array.is_none() {
        tracing::warn!(
            "the sensor's largest frame is not known: \
             enlarging its window during the capture could overrun the frame memory"
        );
    } else if size != array {
        tracing::warn!(
            "the frame memory has room only for a {window} window: \
             enlarging the window during the capture would overrun it"
        );
    }
    let half = (memory.end.min(ADDRESS_LIMIT) - first) / 2 / PAGE * PAGE;
    let apart = stride(size).max(if feed.spreads { half } else { 0 });
    Ok([0, count - 1].map(|index| {
        let address = first + index * apart;
        Slot {
            address: address as u32,
            offset: (address - memory.start) as usize,
        }
    }))
}

/// A second slot that overlaps the `only` one, for video whose frames need not last.
///
/// Only a change of address shows that a video frame has ended, so video needs two addresses even
/// where one frame fits. The second is as well aligned as the spare room allows, and takes half
/// of the slack where there is none.
pub fn overlapping(only: Slot, memory_end: u64, layout: Layout, feed: &Feed) -> Slot {
    let room = memory_end.min(ADDRESS_LIMIT) - u64::from(only.address);
    let spare = (feed.array.into_iter().chain([feed.window]))
        .find_map(|size| room.checked_sub(room_for(size, layout)));
    let shift = 1 << spare.unwrap_or(0).clamp(SLACK / 2, PAGE).ilog2();
    Slot {
        address: only.address + shift,
        offset: only.offset + shift as usize,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    use crate::device::mt9v032::FULL_FRAME;

    const SMALL: Size = Size::new(320, 240);

    fn feed(window: Size) -> Feed {
        Feed {
            window,
            ..Feed::FULL
        }
    }

    fn addresses(memory: Range<u64>, window: Size, needed: u64) -> Result<[u32; 2]> {
        slots(memory, Layout::Rgbx32, &feed(window), needed)
            .map(|slots| slots.map(|slot| slot.address))
    }

    #[test]
    fn slots_hold_a_full_frame_where_there_is_room() {
        // 1,443,840 bytes are 352.5 pages.
        let found = addresses(0x3F00_0000..0x3F40_0000, SMALL, 2).unwrap();
        assert_eq!(found, [0x3F00_0000, 0x3F00_0000 + 353 * 4096]);
    }

    #[test]
    fn a_described_sensors_slots_share_all_the_memory() {
        let feed = Feed {
            array: None,
            spreads: true,
            ..feed(SMALL)
        };
        let found = slots(0x3F00_0000..0x3F40_1000, Layout::Rgb24, &feed, 2).unwrap();
        assert_eq!(found.map(|slot| slot.address), [0x3F00_0000, 0x3F20_0000]);
    }

    #[test]
    fn slots_start_on_a_page_inside_the_memory() {
        let [first, _] = slots(0x1000_0040..0x1040_0000, Layout::Rgb24, &feed(SMALL), 2).unwrap();
        assert_eq!(
            first,
            Slot {
                address: 0x1000_1000,
                offset: 0xFC0
            }
        );
    }

    #[test]
    fn a_small_memory_serves_a_small_window_or_a_snapshot() {
        let memory = 0x1000_0000..0x1020_0000;
        assert_eq!(
            addresses(memory.clone(), SMALL, 2).unwrap(),
            [0x1000_0000, 0x1004_C000]
        );
        assert_eq!(
            addresses(memory.clone(), FULL_FRAME, 1).unwrap(),
            [0x1000_0000; 2]
        );
        assert!(
            addresses(memory, FULL_FRAME, 2)
                .unwrap_err()
                .to_string()
                .contains("too small")
        );
    }

    #[test]
    fn an_overlapping_slot_ends_inside_the_memory() {
        // A frame has 1,443,840 bytes.
        for (length, shift) in [(1_443_904, 32), (353 * 4096, 1024), (0x20_0000, 4096)] {
            let (memory, layout) = (0x1000_0000..0x1000_0000 + length, Layout::Rgbx32);
            let [only, _] = slots(memory.clone(), layout, &feed(SMALL), 1).unwrap();
            let second = overlapping(only, memory.end, layout, &feed(SMALL));
            assert_eq!(
                (second.address - only.address, second.offset),
                (shift, shift as usize)
            );
            assert!(u64::from(second.address) + 1_443_840 < memory.end);
        }
    }

    #[test]
    fn no_byte_may_lie_above_4_gib() {
        for memory in [
            1 << 32..2 << 32,
            0xFFF0_0000..0x1_0030_0000,
            u64::MAX - 9..u64::MAX,
        ] {
            let error = addresses(memory, FULL_FRAME, 1).unwrap_err();
            assert!(error.to_string().contains("4 GiB"), "{error}");
        }
    }
}
