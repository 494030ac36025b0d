//! `cmos decode`.

use std::path::PathBuf;

use serde_json::json;

use crate::base::error::Result;
use crate::base::text;
use crate::cli::verbs::fields;
use crate::cli::{Action, Context, Out};
use crate::device::Target;
use crate::device::cmos::preset::Preset;
use crate::device::cmos::{REGISTERS, Word};
use crate::import::spi::{self, Channels};
use crate::register::Operand;

/// The camera's words within a burst are microseconds apart, and its bursts milliseconds.
const BURST_GAP_SECONDS: f64 = 0.001;

/// Show the sensor's states in a logic-analyser capture. Needs no hardware
#[derive(clap::Args)]
pub struct Args {
    /// A sigrok session, VCD, an analyser's CSV, decoder text or hex dump; - reads standard input
    file: PathBuf,
    /// Print only the words, which `cmos write -` can replay
    #[arg(long)]
    words: bool,
    /// A waveform's clock channel [default: C15 or clk]
    #[arg(long, value_name = "CHANNEL")]
    clk: Option<String>,
    /// A waveform's data channel [default: C14 or data]
    #[arg(long, value_name = "CHANNEL")]
    data: Option<String>,
    /// A waveform's chip-select channel [default: C16 or cs]
    #[arg(long, value_name = "CHANNEL")]
    cs: Option<String>,
}

impl Args {
    pub fn prepare(self, context: &Context) -> Result<Action> {
        let map = &context.device(Target::Cmos)?.map;
        let registers =
            (0..REGISTERS as u32).map(|index| Ok(map.operand_at(map.space.register(index)?)));
        let registers = registers.collect::<Result<_>>()?;
        let input = text::open(&self.file)?;
        let channels = Channels {
            clk: self.clk,
            data: self.data,
            cs: self.cs,
        };
        Ok(Box::new(move |_, out| {
            let mut tracker = BurstTracker {
                registers,
                ..BurstTracker::default()
            };
            let (format, count) = spi::decode(input, &channels, &mut |sent| {
                let word = Word::from_wire(sent.value)?;
                if self.words {
                    return out.item(word, || word.to_json());
                }
                tracker.take(word, sent.seconds, out)
            })?;
            tracker.end_burst(out)?;
            out.flush()?;
            tracing::info!("{count} sensor words, read as {format}");
            Ok(())
        }))
    }
}

/// Follows the registers through a capture, and prints them after each burst that changes one.
#[derive(Default)]
struct BurstTracker {
    registers: Vec<Operand>,
    now: [Option<Word>; REGISTERS],
    shown: [Option<Word>; REGISTERS],
    words: u64,
    /// The number and the time of the burst's first word.
    burst: (u64, Option<f64>),
    last: Option<(Word, Option<f64>)>,
}

impl BurstTracker {
    fn take(&mut self, word: Word, seconds: Option<f64>, out: &mut Out) -> Result<()> {
        self.words += 1;
        // A burst goes through the registers in rising order.
        let is_new_burst = self
            .last
            .replace((word, seconds))
            .is_none_or(|(last, then)| {
                let pause = seconds.zip(then).map_or(0.0, |(now, then)| now - then);
                word.register() <= last.register() || pause > BURST_GAP_SECONDS
            });
        if is_new_burst {
            self.end_burst(out)?;
            self.burst = (self.words, seconds);
        }
        self.now[word.register()] = Some(word);
        Ok(())
    }

    fn end_burst(&mut self, out: &mut Out) -> Result<()> {
        let before = std::mem::replace(&mut self.shown, self.now);
        if before == self.now {
            return Ok(());
        }
        let known: Vec<Word> = self.now.iter().flatten().copied().collect();
        let preset = known[..]
            .try_into()
            .ok()
            .and_then(Preset::matching)
            .map(|p| p.to_string());
        let words = self.now.map(|word| word.map(|word| word.to_string()));
        let changed = known
            .iter()
            .filter(|&&word| before[word.register()] != Some(word));
        let changed = changed.map(|word| (&self.registers[word.register()], word.value().into()));

        let (number, seconds) = self.burst;
        let time = seconds
            .map(|seconds| format!(", {seconds:.6} s"))
            .unwrap_or_default();
        let listing = words
            .each_ref()
            .map(|word| word.as_deref().unwrap_or("----"))
            .join(" ");
        let name = preset.as_deref().unwrap_or("no preset");
        out.item(format_args!("word {number}{time}: {listing}  {name}"), || {
            let changed = changed.clone().map(|(operand, value)| fields::json(operand, value, true));
            let changed: Vec<_> = changed.collect();
            json!({"word": number, "seconds": seconds, "state": words, "preset": preset, "changed": changed})
        })?;
        let mut lines = changed.flat_map(|(operand, value)| fields::lines(operand, value));
        lines.try_for_each(|line| out.remark(format_args!("  {line}")))
    }
}
