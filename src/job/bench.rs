//! Times the pixel path on this machine. It reads the frame memory, and never starts the block.
//! A V4L2 device has no memory to read unless it streams.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant, SystemTime};

use crate::base::error::Result;
use crate::hal::FrameMemory;
use crate::picture::{Encoding, Format, Treatment};
use crate::pixel::{FrameFormat, Output, Renderer, SampleFormat, Source, Unpacker};
use crate::source::{FrameSource, Integrity};
use crate::store::{Destination, Record, Saved, Store};

pub struct Bench {
    format: FrameFormat,
    /// How long each measurement runs.
    time: Duration,
    sample: Vec<u8>,
    memory: Option<Box<dyn FrameMemory>>,
}

impl Bench {
    pub fn new(
        format: FrameFormat,
        time: Duration,
        memory: Option<Box<dyn FrameMemory>>,
    ) -> Result<Self> {
        let size = format.size;
        if let Some(memory) = &memory
            && memory.addresses().end - memory.addresses().start < format.stored_bytes() as u64
        {
            let name = memory.name();
            return Err(device_error!("{name} is too small for a {size} frame"));
        }
        Ok(Self {
            format,
            time,
            sample: sample(&format),
            memory,
        })
    }

    /// For each back end, the time to make one frame's picture from ordinary memory.
    pub fn unpacking(&self, treatment: Treatment) -> Result<Vec<(&'static str, Duration)>> {
        let (encoding, sample) = (
            Encoding::new(Format::Rgb, self.format, treatment),
            &self.sample[..],
        );
        let mut pixels = vec![0; encoding.picture_bytes()];
        let Some(rgb) = self.format.pixels.rgb() else {
            let (rendering, rows) = (
                encoding.rendering(sample),
                0..self.format.size.height as usize,
            );
            let time = |mut renderer: Renderer| {
                let time = median(self.time, || {
                    renderer.render(&self.format, sample, &rendering, rows.clone(), &mut pixels);
                    Ok(())
                });
                Ok((renderer.name(), time?))
            };
            return Renderer::available().into_iter().map(time).collect();
        };
        let time = |unpacker: Unpacker| {
            let unpack =
                || unpacker.unpack(rgb.layout, encoding.output(), sample.into(), &mut pixels);
            Ok((unpacker.name(), median(self.time, unpack)?))
        };
        Unpacker::available().into_iter().map(time).collect()
    }

    /// The time to copy a frame out of a source's buffer, each time a new one.
    pub fn source_read(&self, source: &mut dyn FrameSource) -> Result<Duration> {
        const FRAMES: usize = 5;
        let (mut bytes, mut times) = (vec![1; self.format.stored_bytes()], Vec::new());
        while times.len() < FRAMES && source.next()?.is_some() {
            let start = Instant::now();
            if source.read(Output::Raw, &mut bytes)? == Integrity::Whole {
                times.push(start.elapsed());
            }
        }
        source.stop()?;
        times.sort();
        Ok(times.get(FRAMES / 2).copied().unwrap_or_default())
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

/// A stored frame with a gradient and noise, which costs an encoder what a photograph does.
fn sample(format: &FrameFormat) -> Vec<u8> {
    let mut noise = 1_u32;
    let mut ten_bits = |slope: usize| {
        noise = noise.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        slope as u32 % 990 + (noise >> 27)
    };
    let (depth, words) = (
        format.pixels.depth(),
        format.pixels.samples().filter(SampleFormat::is_in_words),
    );
    let unit = match format.pixels.rgb() {
        Some(rgb) => rgb.layout.bytes_per_pixel(),
        None => 1 + usize::from(words.is_some()),
    };
    let across = format
        .pixels
        .rgb()
        .map_or(format.stride / unit, |_| format.size.width as usize);
    let value = |place: usize| {
        let (x, y) = (place % across, place / across);
        let word = match (format.pixels.rgb(), words) {
            (Some(_), _) => [x + y, y, x].into_iter().fold(0, |word, slope| {
                word << depth | ten_bits(slope) >> (10 - depth)
            }),
            (_, Some(words)) => {
                let word = (ten_bits(x + y) << (depth - 10 + words.shift)) as u16;
                if words.swapped {
                    word.swap_bytes()
                } else {
                    word
                }
                .into()
            }
            _ => ten_bits(x + y) >> 2,
        };
        word.to_le_bytes().into_iter().take(unit)
    };
    (0..across * format.rows()).flat_map(value).collect()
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
