//! Device memory mapped into this process. Every access is checked against its bounds.

use std::fs::File;
use std::io;
use std::ops::Range;

use memmap2::{MmapOptions, MmapRaw};

use super::barrier;
use crate::base::error::{Error, Result};
use crate::pixel::Source;

pub struct Mapping {
    map: MmapRaw,
    /// Where the region begins within the first page.
    start: usize,
}

impl Mapping {
    /// Maps `region`, whose bounds count from the page-aligned `file_offset`.
    pub fn new(node: &File, file_offset: u64, region: Range<u64>) -> io::Result<Self> {
        let end = usize::try_from(region.end).map_err(io::Error::other)?;
        let start = usize::try_from(region.start).map_err(io::Error::other)?;
        Ok(Self {
            map: MmapOptions::new()
                .offset(file_offset)
                .len(end)
                .map_raw(node)?,
            start,
        })
    }

    fn pointer(&self, offsets: Range<usize>) -> Result<*mut u8> {
        let length = self.map.len().saturating_sub(self.start);
        if offsets.start > offsets.end || offsets.end > length {
            return Err(device_error!(
                "bytes {offsets:?} lie outside a map of {length}"
            ));
        }
        Ok(self
            .map
            .as_mut_ptr()
            .wrapping_add(self.start + offsets.start))
    }

    fn word(&self, index: usize) -> Result<*mut u32> {
        let word = self.pointer(4 * index..4 * index + 4)?.cast::<u32>();
        if !word.is_aligned() {
            return Err(Error::device(
                "the registers do not start on a 32-bit boundary",
            ));
        }
        Ok(word)
    }

    /// As the kernel's `readl`. The barrier before it is for tear detection: reads of a frame must
    /// stay between the two register reads that vouch for it.
    pub fn read_word(&self, index: usize) -> Result<u32> {
        let word = self.word(index)?;
        barrier::finish_reads();
        // SAFETY: `word` is aligned and lies within the map, which lives as long as `self`.
        let value = unsafe { word.read_volatile() };
        barrier::finish_reads();
        Ok(u32::from_le(value))
    }

    /// As the kernel's `writel`. Reads finish first too, since a start lets DMA overwrite a frame.
    pub fn write_word(&mut self, index: usize, value: u32) -> Result<()> {
        let word = self.word(index)?;
        barrier::finish_reads();
        barrier::finish_writes();
        // SAFETY: as in `read_word`; the map is writable, and `&mut self` excludes any `Source`.
        unsafe { word.write_volatile(value.to_le()) };
        Ok(())
    }

    pub fn source(&self, offsets: Range<usize>) -> Result<Source<'_>> {
        let start = self.pointer(offsets.clone())?;
        // SAFETY: the range lies within the map, which the result borrows, and no Rust
        // reference to the mapped bytes is ever made.
        Ok(unsafe { Source::mapped(start, offsets.len()) })
    }
}
