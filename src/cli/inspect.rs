//! `inspect`.

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use serde_json::{Value, json};

use super::{Action, Context, Out};
use crate::base::error::{Error, Result};
use crate::base::names::counted;
use crate::base::{stop, visible};
use crate::job::inspect::{self, Dump, Guess, Reading, SURE, sheet};
use crate::job::sweep::quoted;
use crate::picture::{Format, Picture};
use crate::store::{Destination, Record, Store};

/// Work out how an unknown raw dump is laid out. Needs no hardware
///
/// It prints the `convert` line for each good guess, best first, and exits 3 where nothing is
/// convincing. No dump tells red from blue, so a colour layout comes in both orders.
#[derive(clap::Args)]
pub struct Args {
    /// One or more raw frames; - reads standard input
    file: PathBuf,
    /// Draw the best guess in all four Bayer orders: RGGB and GRBG above GBRG and BGGR
    #[arg(short, long, value_name = "FILE.png")]
    output: Option<PathBuf>,
    /// Let -o replace a file that exists
    #[arg(long, requires = "output")]
    overwrite: bool,
}

impl Args {
    pub fn prepare(self, context: &Context) -> Result<Action> {
        if let Some(path) = &self.output {
            if !path
                .extension()
                .is_some_and(|end| end.eq_ignore_ascii_case("png"))
            {
                let error = Error::input("inspect draws only into a file whose name ends in .png");
                return Err(error.at(path.display()));
            }
            self.destination(path).check(Format::Png, false)?;
        }
        let (dump, is_dry) = (Dump::open(&self.file)?, context.globals.dry_run);
        Ok(Box::new(move |_, out| {
            let guesses = inspect::guesses(&dump)?;
            // First, so that a reader who takes only the first line does not cost the picture.
            if let Some(path) = &self.output {
                self.draw(&dump, &guesses[0].reading, path, is_dry)?;
            }
            self.list(&dump, &guesses, out)
        }))
    }

    fn destination(&self, path: &Path) -> Destination {
        let (path, overwrite) = (path.to_owned(), self.overwrite);
        Destination::File { path, overwrite }
    }

    fn draw(&self, dump: &Dump, reading: &Reading, path: &Path, is_dry: bool) -> Result<()> {
        let names: Vec<_> = sheet::layouts(reading)
            .iter()
            .map(ToString::to_string)
            .collect();
        let rows: Vec<_> = names.chunks(2).map(|pair| pair.join(" and ")).collect();
        let (name, arrangement) = (path.display(), rows.join(" above "));
        if is_dry {
            tracing::info!("would draw {arrangement} in {name}");
            return Ok(());
        }
        save(sheet::draw(dump, reading)?, self.destination(path))?;
        tracing::info!("{name} shows {arrangement}");
        Ok(())
    }

    /// Standard output has only commands, so that a shell can take any line of it.
    fn list(&self, dump: &Dump, guesses: &[Guess], out: &mut Out) -> Result<()> {
        if guesses[0].confidence < SURE {
            tracing::warn!("no guess is sure: convert them, and look at the pictures");
        }
        let mut rank = 0;
        for guess in guesses {
            if !out.is_json {
                tracing::info!("{}", account(guess, dump));
            }
            for reading in guess.reading.both_ways() {
                rank += 1;
                let command = self.command(dump, &reading, rank);
                out.item(&command, || facts(&reading, guess.confidence, &command))?;
            }
            out.flush()?;
        }
        Ok(())
    }

    /// Each rank has an output of its own, so that the lines can be run one after another.
    fn command(&self, dump: &Dump, reading: &Reading, rank: usize) -> String {
        let (format, input) = (reading.format, shell_word(&self.file));
        let mut line = if reading.length() < dump.length {
            format!("head -c {} {input} | sensorctl convert -", reading.length())
        } else {
            format!("sensorctl convert {input}")
        };
        line += &format!(" --layout {} --size {}", format.pixels, format.size);
        let samples = format.pixels.samples();
        let counts = [
            ("stride", format.stride as u64),
            ("skip-bytes", reading.skip),
            ("offset", reading.offset),
            ("trailer", reading.trailer),
            ("shift", samples.map_or(0, |own| own.shift.into())),
        ];
        for (flag, count) in counts.into_iter().filter(|(_, count)| *count > 0) {
            line += &format!(" --{flag} {count}");
        }
        if let Some(samples) = samples {
            line += if samples.swapped {
                " --swap-bytes --develop"
            } else {
                " --develop"
            };
        }
        let stem = self.file.file_stem().filter(|stem| *stem != "-");
        let mut output = stem.unwrap_or("frame".as_ref()).to_owned();
        output.push(format!(
            "-{rank}{}",
            if reading.frames > 1 { "/" } else { ".png" }
        ));
        format!("{line} -o {}", shell_word(output.as_ref()))
    }
}

fn account(
    Guess {
        reading,
        confidence,
    }: &Guess,
    dump: &Dump,
) -> String {
    let layouts: Vec<_> = (reading.both_ways().iter())
        .map(|each| each.format.pixels.to_string())
        .collect();
    let (frames, size) = (counted(reading.frames, "frame"), reading.format.size);
    let mut text = format!(
        "confidence {confidence:.2}: {frames} of {size} {}",
        layouts.join(" or ")
    );
    if layouts.len() > 1 {
        text += " (only the eye can tell red from blue)";
    }
    if reading.length() < dump.length {
        text += &format!(", and {} bytes of another", dump.length - reading.length());
    }
    text
}

fn facts(reading: &Reading, confidence: f32, command: &str) -> Value {
    let (format, samples) = (reading.format, reading.format.pixels.samples());
    json!({
        "layout": format.pixels.to_string(),
        "size": format.size.to_string(),
        "stride": format.stride,
        "offset": reading.offset,
        "confidence": (f64::from(confidence) * 100.0).round() / 100.0,
        "frames": reading.frames,
        "skip_bytes": reading.skip,
        "trailer": reading.trailer,
        "shift": samples.map_or(0, |own| own.shift),
        "swap_bytes": samples.is_some_and(|own| own.swapped),
        "command": command,
    })
}

/// A path as one word that no command takes for a flag, and that a terminal can show.
fn shell_word(path: &Path) -> String {
    let bytes = path.as_os_str().as_bytes();
    let dot = if bytes.starts_with(b"-") && bytes != b"-" {
        "./"
    } else {
        ""
    };
    match path.to_str().filter(|text| visible::line(text) == *text) {
        Some(text) => quoted(&format!("{dot}{text}")),
        None => format!("$'{dot}{}'", bytes.escape_ascii()),
    }
}

fn save(Picture { encoding, pixels }: Picture, destination: Destination) -> Result<()> {
    stop::catch_signals()?;
    let mut store = Store::open(destination, encoding, Box::new(|_| ()))?;
    let record = Record {
        sequence: 0,
        time: SystemTime::now(),
        dropped: 0,
        settings: Arc::default(),
    };
    let queued = store
        .buffer()
        .and_then(|_lent| store.submit(pixels, record));
    store.finish().and(queued)
}
