//! The frame buffers: a bounded number, made when first needed.

use std::sync::mpsc::Receiver;
use std::time::Duration;

pub(super) struct Pool {
    /// A stack, since the buffer that was used last is the likeliest to be in the cache.
    free: Vec<Vec<u8>>,
    made: usize,
    /// Buffers that the workers hold.
    queued: usize,
    returns: Receiver<Vec<u8>>,
}

impl Pool {
    pub fn new(returns: Receiver<Vec<u8>>) -> Self {
        Self {
            free: Vec::new(),
            made: 0,
            queued: 0,
            returns,
        }
    }

    /// A free buffer, or a new one if fewer than `limit` have been made.
    pub fn take(&mut self, limit: usize) -> Option<Vec<u8>> {
        while let Ok(buffer) = self.returns.try_recv() {
            self.queued -= 1;
            self.free.push(buffer);
        }
        self.free
            .pop()
            .or_else(|| (self.made < limit).then(|| self.make()))
    }

    /// Waits for the workers to give a buffer back.
    pub fn wait(&mut self, time: Duration) -> Option<Vec<u8>> {
        if self.queued == 0 {
            // The caller holds them all, so none would ever come.
            return Some(self.make());
        }
        let buffer = self.returns.recv_timeout(time).ok()?;
        self.queued -= 1;
        Some(buffer)
    }

    pub fn put(&mut self, buffer: Vec<u8>) {
        self.free.push(buffer);
    }

    pub fn note_queued(&mut self) {
        self.queued += 1;
    }

    fn make(&mut self) -> Vec<u8> {
        self.made += 1;
        Vec::new()
    }
}
