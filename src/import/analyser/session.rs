//! sigrok's `.sr` sessions: a zip archive of raw samples.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek};

use zip::ZipArchive;

use super::foreign::Foreign;
use super::waveform::{Levels, Receiver};
use crate::base::error::{Error, Result};
use crate::base::stop;
use crate::base::text::{Text, excerpt};
use crate::import::notes::Place;

/// How a zip archive starts.
pub const MAGIC: &[u8] = b"PK\x03\x04";

const LARGEST_INFLATED: u64 = 16 << 30;
const LARGEST_PIPED: u64 = 256 << 20;
const WIDEST_SAMPLE: usize = 128;
const BLOCK_SIZE: usize = 128 << 10;
const GROUP_SAMPLES: usize = 256;

/// The whole of a file whose `start` has been read. A pipe is copied to a nameless file, because
/// an archive's index is at its end.
pub fn rewound(start: &[u8], mut file: File, name: &str) -> Result<File> {
    if file.rewind().is_ok() {
        return Ok(file);
    }
    let pipe = start.chain(stop::Input(file));
    let failed = |cause| Error::io(format!("cannot copy {name} to a temporary file"), cause);
    let mut file = tempfile::tempfile().map_err(failed)?;
    if io::copy(&mut pipe.take(LARGEST_PIPED + 1), &mut file).map_err(failed)? > LARGEST_PIPED {
        let limit = LARGEST_PIPED >> 20;
        return Err(
            input_error!("{name}: a piped archive is limited to {limit} MiB")
                .with_hint("save it, and give the file's name"),
        );
    }
    Ok(file)
}

pub fn read<const N: usize>(
    file: impl Read + Seek,
    bus: &mut impl Receiver<N>,
) -> Result<&'static str> {
    let name = &bus.file().to_owned();
    let bad_zip = |cause| damaged(name, cause);
    let mut archive = ZipArchive::new(BufReader::new(file)).map_err(bad_zip)?;
    let has = |member: &str| archive.index_for_name(member).is_some();
    if let Some(foreign) = Foreign::by_members(has).filter(|_| !has("metadata")) {
        return Err(foreign.refusal(name));
    }
    let metadata = archive.by_name("metadata");
    let metadata = metadata.map_err(|cause| damaged(name, format!("metadata: {cause}")))?;
    let metadata = Metadata::parse(&Text::from_reader(&format!("{name}/metadata"), metadata)?)?;
    let mut samples = Samples {
        bits: bus.pick(&metadata.probes).map_err(|error| error.at(name))?,
        size: metadata.sample_size,
        rate: metadata.rate,
        count: 0,
        levels: [None; N],
    };
    let mut block = Vec::with_capacity(BLOCK_SIZE + WIDEST_SAMPLE);
    for index in chunks(&mut archive, &metadata.stem, name)? {
        let chunk = archive.by_index(index).map_err(bad_zip)?;
        let mut left = chunk.size();
        let mut chunk = chunk.take(0);
        loop {
            stop::check()?;
            chunk.set_limit(BLOCK_SIZE as u64);
            let read = chunk
                .read_to_end(&mut block)
                .map_err(|cause| damaged(name, cause))?;
            if read == 0 {
                break;
            }
            left = (left.checked_sub(read as u64))
                .ok_or_else(|| damaged(name, "a chunk is larger than the index says"))?;
            samples.take(&block, bus)?;
            // A sample may straddle two blocks.
            block.drain(..block.len() - block.len() % samples.size);
        }
    }
    if !block.is_empty() {
        return Err(damaged(name, "the samples are not a multiple of unitsize"));
    }
    bus.finish()?;
    Ok("sigrok session")
}

/// The members that hold logic samples, in time order.
fn chunks(
    archive: &mut ZipArchive<impl Read + Seek>,
    stem: &str,
    name: &str,
) -> Result<Vec<usize>> {
    let mut numbered = BTreeMap::new();
    let mut inflated = 0u64;
    for index in 0..archive.len() {
        let member = archive
            .by_index_raw(index)
            .map_err(|cause| damaged(name, cause))?;
        let number = match String::from_utf8_lossy(member.name_raw()).strip_prefix(stem) {
            Some("") => Some(1),
            suffix => suffix.and_then(|suffix| suffix.strip_prefix('-')?.parse::<usize>().ok()),
        };
        if let Some(number) = number {
            inflated = inflated.saturating_add(member.size());
            if numbered.insert(number, index).is_some() {
                return Err(damaged(name, format!("chunk {number} is there twice")));
            }
        }
    }
    if inflated > LARGEST_INFLATED {
        let limit = LARGEST_INFLATED >> 30;
        return Err(
            input_error!("{name} inflates to more than the limit of {limit} GiB")
                .with_hint("save a shorter range, or fewer channels"),
        );
    }
    match (1..=numbered.len().max(1)).find(|number| !numbered.contains_key(number)) {
        Some(gap) => Err(damaged(name, format!("{}-{gap} is missing", excerpt(stem)))),
        None => Ok(numbered.into_values().collect()),
    }
}

fn damaged(name: &str, cause: impl Display) -> Error {
    input_error!("{name} is not a whole sigrok session: {cause}")
        .with_hint("save it again from PulseView or sigrok-cli; unpack any other zip archive first")
}

struct Metadata {
    /// What the names of the chunks start with.
    stem: String,
    sample_size: usize,
    rate: Option<f64>,
    /// Each channel's name and bit.
    probes: Vec<(String, usize)>,
}

impl Metadata {
    fn parse(text: &Text) -> Result<Self> {
        let mut metadata = Self {
            stem: "logic-1".to_owned(),
            sample_size: 0,
            rate: None,
            probes: Vec::new(),
        };
        let mut in_device = false;
        for (number, line) in text.lines() {
            if line.starts_with('[') {
                in_device = line.eq_ignore_ascii_case("[device 1]");
            } else if in_device && let Some((key, value)) = line.split_once('=') {
                metadata.set(key.trim(), value.trim()).ok_or_else(|| {
                    damaged(
                        &text.place(number),
                        format!("cannot use `{}`", excerpt(line)),
                    )
                })?;
            }
        }
        let width = metadata.sample_size * 8;
        if width == 0 {
            return Err(damaged(
                text.name(),
                "it gives no unitsize for logic channels",
            ));
        }
        metadata.probes.retain(|&(_, bit)| bit < width);
        Ok(metadata)
    }

    fn set(&mut self, key: &str, value: &str) -> Option<()> {
        match key {
            "capturefile" => self.stem = value.to_owned(),
            "unitsize" => {
                self.sample_size = value.parse().ok().filter(|&size| size <= WIDEST_SAMPLE)?
            }
            "samplerate" => self.rate = hertz(value),
            _ => {
                if let Some(Ok(number)) = key.strip_prefix("probe").map(str::parse::<usize>) {
                    self.probes.push((value.to_owned(), number.checked_sub(1)?));
                }
            }
        }
        Some(())
    }
}

/// Reads `24 MHz`, `1.5 kHz` or `48000000`.
pub fn hertz(text: &str) -> Option<f64> {
    let lower = text.to_ascii_lowercase();
    let scaled = lower.trim_end_matches("hz");
    let prefixes = [("g", 1e9), ("m", 1e6), ("k", 1e3), ("", 1.0)];
    let rate = prefixes.into_iter().find_map(|(prefix, factor)| {
        Some(scaled.strip_suffix(prefix)?.trim().parse::<f64>().ok()? * factor)
    });
    rate.filter(|rate| rate.is_finite() && *rate >= 1.0)
}

struct Samples<const N: usize> {
    /// Of the bus's lines.
    bits: [usize; N],
    size: usize,
    rate: Option<f64>,
    count: u64,
    /// Those of the last sample.
    levels: Levels<N>,
}

impl<const N: usize> Samples<N> {
    /// Takes the whole samples in `block`.
    fn take<R: Receiver<N>>(&mut self, block: &[u8], bus: &mut R) -> Result<()> {
        let watched = R::GATE.map_or(&self.bits[..], |gate| &self.bits[gate..=gate]);
        let mut mask = vec![0u8; self.size];
        for bit in watched {
            mask[bit / 8] |= 1 << (bit % 8);
        }
        let mask = mask.repeat(GROUP_SAMPLES);
        let whole = &block[..block.len() - block.len() % self.size];
        for group in whole.chunks(mask.len()) {
            // A bus is idle nearly all the time, and then one sample of a group tells all.
            // The compiler vectorises these tests.
            let masked = group.iter().zip(&mask);
            let activity = match R::GATE {
                Some(_) => masked.fold(0, |any, (byte, mask)| any | byte & mask),
                None => (masked.zip(&group[self.size..]))
                    .fold(0, |any, ((byte, mask), next)| any | (byte ^ next) & mask),
            };
            let (first, samples) = (self.count, group.chunks_exact(self.size));
            let count = samples.len();
            self.count += count as u64;
            let wanted = match (activity, R::GATE) {
                (0, Some(_)) => count - 1..count,
                (0, None) => 0..1,
                _ => 0..count,
            };
            for (index, sample) in samples.enumerate().take(wanted.end).skip(wanted.start) {
                self.step(first + index as u64, sample, bus)?;
            }
        }
        Ok(())
    }

    fn step(&mut self, index: u64, sample: &[u8], bus: &mut impl Receiver<N>) -> Result<()> {
        let levels = self
            .bits
            .map(|bit| Some(sample[bit / 8] >> (bit % 8) & 1 == 1));
        if std::mem::replace(&mut self.levels, levels) == levels {
            return Ok(());
        }
        let seconds = self.rate.map(|rate| index as f64 / rate);
        bus.sample(levels, seconds, Place::Sample(index))
    }
}
