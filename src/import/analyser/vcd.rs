//! Value change dumps.

use std::mem;

use super::source::Source;
use super::waveform::{Levels, Receiver};
use crate::base::error::{Error, Result};
use crate::base::text::refusal;
use crate::import::notes::{Place, locate};

const LARGEST_HEADER: usize = 4 << 20;

pub fn begins(line: &str) -> bool {
    let first = line.split_whitespace().next().unwrap_or(line);
    let keywords = [
        "$date",
        "$version",
        "$comment",
        "$timescale",
        "$scope",
        "$var",
    ];
    keywords.iter().any(|each| each.eq_ignore_ascii_case(first))
}

pub fn read<const N: usize, R: Receiver<N>>(source: Source, bus: &mut R) -> Result<&'static str> {
    let mut header = Header::default();
    let mut body: Option<Body<N>> = None;
    source.each(|number, line| {
        for token in line.split_ascii_whitespace() {
            match &mut body {
                Some(body) => body.take(token, number, bus)?,
                None => {
                    body = (header.take(token, bus)).map_err(|e| locate(bus.file(), number, e))?
                }
            }
        }
        Ok(!body.as_ref().is_some_and(|body| body.in_comment))
    })?;
    let mut body =
        body.ok_or_else(|| Error::input("the VCD ends before $enddefinitions").at(bus.file()))?;
    body.sample(bus)?;
    bus.finish()?;
    Ok("VCD")
}

#[derive(Default)]
struct Header {
    /// The declaration so far, up to its `$end`.
    declaration: String,
    scopes: Vec<String>,
    /// Each one-bit signal's dotted name and identifier.
    signals: Vec<(String, String)>,
    tick: Option<f64>,
    size: usize,
}

impl Header {
    /// Returns the reader of the changes once the header is complete.
    fn take<const N: usize, R: Receiver<N>>(
        &mut self,
        token: &str,
        bus: &R,
    ) -> Result<Option<Body<N>>> {
        self.size += token.len() + 1;
        if self.size > LARGEST_HEADER {
            let limit = LARGEST_HEADER >> 20;
            refuse!("the VCD header is larger than {limit} MiB");
        }
        if self.declaration.is_empty() && !token.starts_with('$') {
            return Err(unexpected(token, "a VCD declaration"));
        }
        if !token.eq_ignore_ascii_case("$end") {
            self.declaration.extend([token, " "]);
            return Ok(None);
        }
        let declaration = mem::take(&mut self.declaration);
        let mut words = declaration.split_ascii_whitespace();
        let keyword = words.next().unwrap_or_default().to_ascii_lowercase();
        match keyword.as_str() {
            "$timescale" => self.tick = Some(tick(&words.collect::<String>())?),
            "$scope" => self.scopes.push(words.skip(1).collect()),
            "$upscope" => drop(self.scopes.pop()),
            "$var" => {
                if let (Some("1"), Some(identifier)) = (words.nth(1), words.next()) {
                    let scopes = self.scopes.iter().flat_map(|scope| [scope.as_str(), "."]);
                    let name: String = scopes.chain(words).collect();
                    self.size += name.len();
                    self.signals.push((name, identifier.to_owned()));
                }
            }
            "$enddefinitions" => {
                return Ok(Some(Body {
                    identifiers: bus.pick(&self.signals)?,
                    tick: self.tick,
                    floating: R::FLOATING,
                    levels: [None; N],
                    time: 0,
                    changed: None,
                    value: None,
                    in_comment: false,
                }));
            }
            _ => {}
        }
        Ok(None)
    }
}

/// The seconds in a time scale such as `100ps`.
fn tick(scale: &str) -> Result<f64> {
    let lower = scale.to_ascii_lowercase();
    let units = [
        ("fs", 1e-15),
        ("ps", 1e-12),
        ("ns", 1e-9),
        ("us", 1e-6),
        ("ms", 1e-3),
        ("s", 1.0),
    ];
    let scaled = |(unit, seconds): (&str, f64)| {
        Some(f64::from(lower.strip_suffix(unit)?.parse::<u32>().ok()?) * seconds)
    };
    let tick = units.into_iter().find_map(scaled);
    tick.ok_or_else(|| unexpected(scale, "a time scale"))
}

struct Body<const N: usize> {
    identifiers: [String; N],
    tick: Option<f64>,
    floating: Option<bool>,
    levels: Levels<N>,
    time: u64,
    /// The line of a change that the bus has not seen yet.
    changed: Option<usize>,
    /// The last digit of a vector, real or string whose identifier comes next.
    value: Option<u8>,
    in_comment: bool,
}

impl<const N: usize> Body<N> {
    fn take(&mut self, token: &str, line: usize, bus: &mut impl Receiver<N>) -> Result<()> {
        if self.in_comment {
            self.in_comment = !token.eq_ignore_ascii_case("$end");
            return Ok(());
        }
        if let Some(digit) = self.value.take() {
            self.change(token.as_bytes(), digit, line);
            return Ok(());
        }
        match token.as_bytes() {
            [
                digit @ (b'0' | b'1' | b'x' | b'X' | b'z' | b'Z'),
                identifier @ ..,
            ] if !identifier.is_empty() => {
                self.change(identifier, *digit, line);
            }
            [b'#', ..] => {
                let time = token[1..].parse().ok().filter(|&time| time >= self.time);
                let time = time
                    .ok_or_else(|| locate(bus.file(), line, unexpected(token, "a later time")))?;
                if time > self.time {
                    self.sample(bus)?;
                    self.time = time;
                }
            }
            [b'b' | b'B' | b'r' | b'R' | b's' | b'S', ..] => self.value = token.bytes().last(),
            [b'$', ..] => self.in_comment = token.eq_ignore_ascii_case("$comment"),
            _ => {
                return Err(locate(
                    bus.file(),
                    line,
                    unexpected(token, "a VCD value change"),
                ));
            }
        }
        Ok(())
    }

    fn change(&mut self, identifier: &[u8], digit: u8, line: usize) {
        for (level, wanted) in self.levels.iter_mut().zip(&self.identifiers) {
            // Identifiers are a byte or two, too short to be worth a call to `memcmp`.
            if wanted.bytes().eq(identifier.iter().copied()) {
                *level = match digit {
                    b'0' | b'1' => Some(digit == b'1'),
                    b'z' | b'Z' => self.floating,
                    _ => None,
                };
                self.changed = Some(line);
            }
        }
    }

    fn sample(&mut self, bus: &mut impl Receiver<N>) -> Result<()> {
        let Some(line) = self.changed.take() else {
            return Ok(());
        };
        let seconds = self.tick.map(|tick| self.time as f64 * tick);
        bus.sample(self.levels, seconds, Place::Line(line))
    }
}

fn unexpected(token: &str, expected: &str) -> Error {
    refusal(token, &format!("is not {expected}"))
        .with_hint("the file may be cut off or edited: export it again")
}
