//! Times the pixel path on this machine. It reads the frame memory, and never starts the block.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant, SystemTime};

use crate::base::error::Result;
use crate::hal::FrameMemory;
use crate::picture::Encoding;
use crate::pixel::{FrameFormat, Output, Source, Unpacker};
use crate::store::{Destination, Record, Saved, Store};

pub struct Bench {
    format: FrameFormat,
    /// How long each measurement runs.
    time: Duration,
    /// A stored frame with a gradient and noise, which costs an encoder what a photograph does.
    sample: Vec<u8>,
    memory: Option<Box<dyn FrameMemory>>,
}

impl Bench {
    pub fn new(
        format: FrameFormat,
        time: Duration,
        memory: Option<Box<dyn FrameMemory>>,
    ) -> Result<Self> {
        let (layout, size) = (format.pixels.rgb().unwrap_or_default().layout, format.size);
        if let Some(memory) = &memory
            && memory.addresses().end - memory.addresses().start < format.stored_bytes() as u64
        {
            let name = memory.name();
            return Err(device_error!("{name} is too small for a {size} frame"));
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
            format,
            time,
            sample,
            memory,
        })
    }

    /// The time to unpack one frame from ordinary memory.
    pub fn unpacking(&self, unpacker: Unpacker, output: Output) -> Result<Duration> {
        let layout = self.format.pixels.rgb().unwrap_or_default().layout;
        let mut pixels = vec![0; self.format.size.pixels() * output.bytes_per_pixel(layout)];
        median(self.time, || {
            unpacker.unpack(layout, output, self.sample[..].into(), &mut pixels)
        })
    }

    /// The time to copy one frame out of the frame memory, if there is any.
    pub fn buffer_read(&mut self) -> Result<Option<Duration>> {
        let mut bytes = vec![0; self.format.stored_bytes()];
        let time = self.memory.is_some().then_some(self.time);
        time.map(|time| median(time, || self.read(Output::Raw, &mut bytes)))
            .transpose()
    }

    fn read(&mut self, output: Output, pixels: &mut [u8]) -> Result<()> {
        let (format, length) = (self.format, self.format.stored_bytes());
        let mut unpack =
            |source: Source<'_>| format.unpack(output, source, pixels, &mut Vec::new());
        match &mut self.memory {
            Some(memory) => memory.read(0..length, &mut unpack),
            None => unpack(self.sample[..length].into()),
        }
    }

    /// The frames a second that all cores read, unpack and encode, and the bytes of one. No disk.
    pub fn throughput(&mut self, encoding: Encoding) -> Result<(f64, u64)> {
        let (format, output) = (self.format, encoding.output());
        let mut picture = vec![0; format.unpacked_bytes(output)];
        let sample = self.sample[..format.stored_bytes()].into();
        format.unpack(output, sample, &mut picture, &mut Vec::new())?;

        let bytes = Arc::new(AtomicU64::new(0));
        let last = Arc::clone(&bytes);
        let nowhere = Destination::File {
            path: "/dev/null".into(),
            overwrite: false,
        };
        let note_size = move |saved: Saved<'_>| last.store(saved.bytes, Ordering::Relaxed);
        let mut store = Store::open(nowhere, encoding, Box::new(note_size))?;
        let record = Record {
            sequence: 0,
            time: SystemTime::now(),
            dropped: 0,
            settings: Arc::default(),
        };
        let (start, time) = (Instant::now(), self.time);
        for _ in (0..).take_while(|&round| round == 0 || start.elapsed() < time) {
            let mut pixels = store.buffer()?;
            pixels.resize(picture.len(), 0);
            self.read(output, &mut pixels)?;
            // An idle buffer may hold zeros, which would flatter the encoder.
            pixels.copy_from_slice(&picture);
            store.submit(pixels, record.clone())?;
        }
        store.finish()?;
        let rate = store.saved() as f64 / start.elapsed().as_secs_f64();
        Ok((rate, bytes.load(Ordering::Relaxed)))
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
