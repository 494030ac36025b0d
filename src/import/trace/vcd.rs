//! Value change dumps.

use std::mem;

use super::bus::{self, Bus, Levels};
use super::filter::{Channels, Place, WordFilter};
use super::source::Source;
use crate::base::error::{Error, Result};
use crate::base::text::refusal;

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

pub fn read(source: Source, filter: &mut WordFilter) -> Result<&'static str> {
    let mut header = Header::default();
    let mut body: Option<Body> = None;
    source.each(|number, line| {
        for token in line.split_ascii_whitespace() {
            match &mut body {
                Some(body) => body.take(token, number, filter)?,
                None => {
                    let taken = header.take(token, filter.channels);
                    body = taken.map_err(|error| filter.locate(number, error))?;
                }
            }
        }
        Ok(!body.as_ref().is_some_and(|body| body.in_comment))
    })?;
    let mut body =
        body.ok_or_else(|| Error::input("the VCD ends before $enddefinitions").at(filter.name))?;
    body.sample(filter)?;
    body.bus.deselect(filter)?;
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
    fn take(&mut self, token: &str, channels: &Channels) -> Result<Option<Body>> {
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
                    identifiers: bus::pick(channels, &self.signals)?,
                    tick: self.tick,
                    ..Body::default()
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

#[derive(Default)]
struct Body {
    identifiers: [String; 3],
    tick: Option<f64>,
    bus: Bus,
    levels: Levels,
    time: u64,
    /// The line of a change that the bus has not seen yet.
    changed: Option<usize>,
    /// The last digit of a vector, real or string whose identifier comes next.
    value: Option<u8>,
    in_comment: bool,
}

impl Body {
    fn take(&mut self, token: &str, line: usize, filter: &mut WordFilter) -> Result<()> {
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
                let time =
                    time.ok_or_else(|| filter.locate(line, unexpected(token, "a later time")))?;
                if time > self.time {
                    self.sample(filter)?;
                    self.time = time;
                }
            }
            [b'b' | b'B' | b'r' | b'R' | b's' | b'S', ..] => self.value = token.bytes().last(),
            [b'$', ..] => self.in_comment = token.eq_ignore_ascii_case("$comment"),
            _ => return Err(filter.locate(line, unexpected(token, "a VCD value change"))),
        }
        Ok(())
    }

    fn change(&mut self, identifier: &[u8], digit: u8, line: usize) {
        for (level, wanted) in self.levels.iter_mut().zip(&self.identifiers) {
            // Identifiers are a byte or two, too short to be worth a call to `memcmp`.
            if wanted.bytes().eq(identifier.iter().copied()) {
                *level = matches!(digit, b'0' | b'1').then_some(digit == b'1');
                self.changed = Some(line);
            }
        }
    }

    fn sample(&mut self, filter: &mut WordFilter) -> Result<()> {
        let Some(line) = self.changed.take() else {
            return Ok(());
        };
        let seconds = self.tick.map(|tick| self.time as f64 * tick);
        self.bus
            .sample(self.levels, seconds, Place::Line(line), filter)
    }
}

fn unexpected(token: &str, expected: &str) -> Error {
    refusal(token, &format!("is not {expected}"))
        .with_hint("the file may be cut off or edited: export it again")
}
