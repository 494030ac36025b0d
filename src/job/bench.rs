//! Times the pixel path on this machine. It reads the frame memory, and never starts the block.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use crate::base::error::{Error, Result};
use crate::hal::FrameMemory;
use crate::pixel::{Output, Size, Unpacker};
use crate::source::Storage;
use crate::store::{Destination, Encoding, Record, Store};

pub struct Bench {
    storage: Storage,
    size: Size,
    /// How long each measurement runs.
    time: Duration,
    /// A stored frame with a gradient and noise, which costs an encoder what a photograph does.
    sample: Vec<u8>,
    memory: Option<Box<dyn FrameMemory>>,
}

pub struct Throughput {
    pub frames_a_second: f64,
    pub bytes_a_frame: u64,
}

impl Bench {
    pub fn new(
        storage: Storage,
        size: Size,
        time: Duration,
        memory: Option<Box<dyn FrameMemory>>,
    ) -> Result<Self> {
        let (layout, needed) = (storage.layout, storage.frame_bytes(size) as u64);
        if let Some(memory) = memory
            .as_ref()
            .filter(|m| m.addresses().end - m.addresses().start < needed)
        {
            return Err(Error::device(format!(
                "{} is too small for a {size} frame",
                memory.name()
            )));
        }
        let mut noise = 1_u32;
        let pixel = |place: usize| {
            let (x, y) = (place as u32 % size.width, place as u32 / size.width);
            let word = [x, y, x + y].into_iter().rev().fold(0, |word, slope| {
                noise = noise.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
                let level = slope % 990 + (noise >> 27);
                if layout.is_ten_bit() {
                    word << 10 | level
                } else {
                    word << 8 | level >> 2
                }
            });
            word.to_le_bytes()
                .into_iter()
                .take(layout.bytes_per_pixel())
        };
        let sample = (0..size.pixels()).flat_map(pixel).collect();
        Ok(Self {
            storage,
            size,
            time,
            sample,
            memory,
        })
    }

    /// The time to unpack one frame from ordinary memory.
    pub fn unpacking(&self, unpacker: Unpacker, output: Output) -> Result<Duration> {
        let layout = self.storage.layout;
        let mut pixels = vec![0; self.size.pixels() * output.bytes_per_pixel(layout)];
        median(self.time, || {
            unpacker.unpack(layout, output, self.sample[..].into(), &mut pixels)
        })
    }

    /// The time to copy one frame out of the frame memory, if there is any.
    pub fn buffer_read(&mut self) -> Result<Option<Duration>> {
        let mut bytes = vec![0; self.storage.frame_bytes(self.size)];
        let time = self.memory.is_some().then_some(self.time);
        time.map(|time| median(time, || self.read(Output::Raw, &mut bytes)))
            .transpose()
    }

    fn read(&mut self, output: Output, pixels: &mut [u8]) -> Result<()> {
        let (storage, length) = (self.storage, self.storage.frame_bytes(self.size));
        let mut scratch = Vec::new();
        match &mut self.memory {
            Some(memory) => memory.read(0..length, &mut |source| {
                storage.unpack(output, source, pixels, &mut scratch)
            }),
            None => storage.unpack(output, self.sample[..length].into(), pixels, &mut scratch),
        }
    }

    /// The rate of reading, unpacking and encoding on all cores. No disk is involved.
    pub fn throughput(&mut self, encoding: Encoding) -> Result<Throughput> {
        let (output, stored) = (encoding.output(), self.storage.frame_bytes(self.size));
        let mut picture = vec![0; self.storage.unpacked_bytes(self.size, output)];
        self.storage.unpack(
            output,
            self.sample[..stored].into(),
            &mut picture,
            &mut Vec::new(),
        )?;

        let bytes = Arc::new(AtomicU64::new(0));
        let last = Arc::clone(&bytes);
        let nowhere = Destination::File {
            path: "/dev/null".into(),
            overwrite: false,
        };
        let mut store = Store::open(
            nowhere,
            encoding,
            Box::new(move |saved| last.store(saved.bytes, Ordering::Relaxed)),
        )?;
        let (start, settings) = (Instant::now(), Arc::default());
        let time = self.time;
        for sequence in (0..).take_while(|&sequence| sequence == 0 || start.elapsed() < time) {
            let mut pixels = store.buffer()?;
            pixels.resize(picture.len(), 0);
            self.read(output, &mut pixels)?;
            // An idle buffer may hold zeros, which would flatter the encoder.
            pixels.copy_from_slice(&picture);
            store.submit(pixels, Record::now(sequence, &settings))?;
        }
        store.finish()?;
        Ok(Throughput {
            frames_a_second: store.saved() as f64 / start.elapsed().as_secs_f64(),
            bytes_a_frame: bytes.load(Ordering::Relaxed),
        })
    }
}

fn median(time: Duration, mut work: impl FnMut() -> Result<()>) -> Result<Duration> {
    const MOST_ROUNDS: usize = 100_000;
    let (start, mut times) = (Instant::now(), Vec::new());
    while times.is_empty() || start.elapsed() < time && times.len() < MOST_ROUNDS {
        let round = Instant::now();
        work()?;
        times.push(round.elapsed());
    }
    times.sort();
    Ok(times[times.len() / 2])
}
