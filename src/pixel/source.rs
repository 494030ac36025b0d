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

    /// Copies as many bytes as both sides hold: in 64-bit words, except at unaligned ends.
    pub(crate) fn copy_words(mut self, destination: &mut [u8]) {
        let unaligned = self.start.addr().wrapping_neg() % size_of::<u64>();
        let (head, rest) = destination.split_at_mut(unaligned.min(destination.len()));
        let (words, tail) = rest.as_chunks_mut::<8>();
        let words = words.as_flattened_mut();
        // SAFETY: bytes need no alignment, and `head` reaches a word boundary unless `words` is
        // empty.
        unsafe {
            self.take(head.len()).copy_as::<u8>(head);
            self.take(words.len()).copy_as::<u64>(words);
            self.copy_as::<u8>(tail);
        }
    }

    /// # Safety
    ///
    /// The source is aligned for `Word`, or too short to hold one.
    unsafe fn copy_as<Word: bytemuck::Pod>(self, destination: &mut [u8]) {
        let size = size_of::<Word>();
        for (index, to) in (0..self.len / size).zip(destination.chunks_exact_mut(size)) {
            // SAFETY: the word is inside the source, and aligned by the contract above.
            let word = unsafe { self.start.cast::<Word>().add(index).read_volatile() };
            to.copy_from_slice(bytemuck::bytes_of(&word));
        }
    }
}
