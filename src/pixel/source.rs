//! Memory that may be read only with aligned, volatile loads.

use std::marker::PhantomData;

/// The bytes to unpack. Make one from a slice with [`From`].
#[derive(Clone, Copy, Debug)]
pub struct Source<'a> {
    start: *const u8,
    len: usize,
    memory: PhantomData<&'a [u8]>,
}

// SAFETY: a source only reads, like the shared slice that it stands for.
unsafe impl Send for Source<'_> {}
// SAFETY: as for `Send`.
unsafe impl Sync for Source<'_> {}

impl<'a> From<&'a [u8]> for Source<'a> {
    fn from(bytes: &'a [u8]) -> Self {
        // SAFETY: the slice is readable, and borrowed for `'a`.
        unsafe { Self::mapped(bytes.as_ptr(), bytes.len()) }
    }
}

impl<'a> Source<'a> {
    /// Mapped memory, which a device may be writing, and where an unaligned load may fault.
    ///
    /// # Safety
    ///
    /// The `len` bytes at `start` must stay readable for `'a`, with no `&mut` to them.
    pub(crate) unsafe fn mapped(start: *const u8, len: usize) -> Self {
        Self {
            start,
            len,
            memory: PhantomData,
        }
    }

    /// The length in bytes.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no bytes.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub(super) fn start(self) -> *const u8 {
        self.start
    }

    /// Removes the first `len` bytes, or all if there are fewer, and returns them.
    pub(super) fn take(&mut self, len: usize) -> Self {
        let len = len.min(self.len);
        let front = Self { len, ..*self };
        self.start = self.start.wrapping_add(len);
        self.len -= len;
        front
    }

    /// Copies as many bytes as both sides hold, with the widest scalar loads that are aligned.
    pub(super) fn copy_words(mut self, mut destination: &mut [u8]) {
        while !self.is_empty() && !destination.is_empty() {
            let to = &mut destination;
            while self.copy_one::<u64>(to) {}
            let _ = self.copy_one::<u32>(to) || self.copy_one::<u16>(to) || self.copy_one::<u8>(to);
        }
    }

    /// Moves one `Word` off the front, if it is aligned and both sides have room.
    #[inline(always)]
    fn copy_one<Word: bytemuck::Pod>(&mut self, destination: &mut &mut [u8]) -> bool {
        let size = size_of::<Word>();
        if self.len < size || self.start.addr() % size != 0 {
            return false;
        }
        let Some(to) = destination.split_off_mut(..size) else {
            return false;
        };
        // SAFETY: the word is aligned and inside the source, as checked above.
        let word = unsafe { self.take(size).start.cast::<Word>().read_volatile() };
        to.copy_from_slice(bytemuck::bytes_of(&word));
        true
    }
}
