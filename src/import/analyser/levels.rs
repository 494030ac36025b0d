//! Tables of the channels' levels: the raw CSV of Saleae, DSView and sigrok.
//!
//! sigrok may leave out the times, the header row or both. It then gives the channels' names and
//! the sample rate in comments, or not at all.

use super::csv::{self, Columns, DELIMITERS, TimeUnit, Timeline};
use super::session::hertz;
use super::source::{Source, is_decimal};
use super::waveform::{Levels, Receiver};
use crate::base::error::Result;
use crate::base::text::refusal;
use crate::import::notes::{Place, locate};

/// For a bus of `N` lines.
pub struct Table<const N: usize> {
    first_line: usize,
    /// Whether the first line is a header, and not yet a row.
    pub has_header: bool,
    columns: Columns,
    /// Each channel's name and column.
    signals: Vec<(String, usize)>,
    /// `None` if each row is one sample.
    timeline: Option<Timeline>,
    rate: Option<f64>,
    rows: u64,
    format: &'static str,
}

impl<const N: usize> Table<N> {
    /// The table that starts at `head[index]`, if one does.
    pub fn starting_at(head: &[(usize, String)], index: usize) -> Option<Self> {
        DELIMITERS
            .into_iter()
            .find_map(|delimiter| Self::new(head, index, delimiter))
    }

    fn new(head: &[(usize, String)], index: usize, delimiter: char) -> Option<Self> {
        let (first_line, line) = &head[index];
        let mut columns = Columns::new(line, delimiter);
        let width = columns.names.len();
        let is_row =
            |line: &str| width >= N && is_level_row(&Columns::new(line, delimiter).names, width);
        // sigrok's default header has each column's kind in place of its name.
        let has_kinds = columns
            .names
            .iter()
            .filter(|name| name.eq_ignore_ascii_case("logic"))
            .count()
            >= N;
        let heads_rows =
            comment(line).is_none() && head.get(index + 1).is_some_and(|(_, next)| is_row(next));
        let (mut time, has_header) = (columns.time(), !is_row(line));
        // Other units are common words in a title, so rows must bear them out.
        let has_seconds = matches!(
            time,
            Some((_, TimeUnit::Fraction(1.0) | TimeUnit::Unstated))
        );
        if has_header && !(has_seconds && width > 1 || has_kinds || heads_rows) {
            return None;
        }
        if !has_header {
            columns.names.fill(String::new());
        }
        let rows = head[index + usize::from(has_header)..].iter();
        let rows: Vec<_> = rows
            .filter_map(|(_, line)| columns.cells(line).ok()?)
            .collect();
        if !has_header && rows.iter().any(|cells| !is_level(cells[0])) {
            time = Some((0, TimeUnit::Unstated));
        }

        let noted = |key| head[..index].iter().find_map(|(_, line)| note(line, key));
        let rate = noted("samplerate").and_then(hertz);
        let channels = (0..width).filter(|&column| time.is_none_or(|(time, _)| time != column));
        let signals = if has_header && !has_kinds {
            channels
                .map(|column| (columns.names[column].clone(), column))
                .collect()
        } else if let Some(names) = noted("channels") {
            let names = names
                .split(DELIMITERS)
                .map(|name| csv::plain(name).to_owned());
            names.zip(channels).collect()
        } else {
            (0..)
                .map(|number: usize| number.to_string())
                .zip(channels)
                .collect()
        };
        let timeline = time.map(|time| timeline(time, rate, &rows));
        let is_in_seconds = timeline
            .as_ref()
            .is_some_and(|line| line.per_second == Some(1.0));
        Some(Self {
            first_line: *first_line,
            has_header,
            signals,
            timeline,
            rate,
            rows: 0,
            format: match rate {
                None if is_in_seconds => "Saleae raw CSV",
                Some(_) if is_in_seconds => "DSView raw CSV",
                _ => "sigrok CSV",
            },
            columns,
        })
    }

    pub fn read(mut self, source: Source, bus: &mut impl Receiver<N>) -> Result<&'static str> {
        let picked = bus.pick(&self.signals);
        let picked = picked.map_err(|error| locate(bus.file(), self.first_line, error))?;
        if self
            .timeline
            .as_ref()
            .is_some_and(|line| line.per_second.is_none())
        {
            bus.lacks_time_unit(Place::Line(self.first_line));
        }
        source.each(|number, line| {
            let row = self.levels(line, picked);
            let Some((levels, seconds)) = row.map_err(|error| locate(bus.file(), number, error))?
            else {
                return Ok(false);
            };
            bus.sample(levels, seconds, Place::Line(number))?;
            Ok(true)
        })?;
        bus.finish()?;
        Ok(self.format)
    }

    fn levels(
        &mut self,
        line: &str,
        picked: [usize; N],
    ) -> Result<Option<(Levels<N>, Option<f64>)>> {
        let Some(cells) = self.columns.written(line)? else {
            return Ok(None);
        };
        let mut levels = [None; N];
        for (level, column) in levels.iter_mut().zip(picked) {
            *level = match csv::whole(csv::plain(cells[column])) {
                digit @ ("0" | "1") => Some(digit == "1"),
                // Saleae's mark for a gap in the capture.
                "X" | "x" => None,
                other => return Err(refusal(other, "is not a level, 0 or 1")),
            };
        }
        let seconds = match &mut self.timeline {
            Some(timeline) => timeline.seconds(&cells)?,
            None => self.rate.map(|rate| self.rows as f64 / rate),
        };
        self.rows += 1;
        Ok(Some((levels, seconds)))
    }
}

fn is_level(cell: &str) -> bool {
    matches!(csv::whole(cell), "0" | "1")
}

/// Whether these are `width` levels, of which the first may be a time instead.
fn is_level_row(cells: &[String], width: usize) -> bool {
    cells.len() == width
        && is_decimal(csv::whole(&cells[0]))
        && cells[1..].iter().all(|cell| is_level(cell))
}

fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start_matches('"');
    line.strip_prefix([';', '#']).or(line.strip_prefix("META "))
}

/// What follows `key` in a comment such as `; Sample rate: 2 MHz` or `; Channels (2/8): D0, D1`.
fn note<'a>(line: &'a str, key: &str) -> Option<&'a str> {
    let (written, value) = comment(line)?.split_once(':')?;
    let written = written.to_ascii_lowercase().replace([' ', '\t'], "");
    written
        .starts_with(key)
        .then(|| csv::plain(value.trim_end_matches(DELIMITERS)))
}

/// Settles the unit of the times, which sigrok writes as whole numbers.
///
/// Its unit is the largest of s, ms, µs and so on that is no longer than a sample. libsigrok 0.5
/// then cuts the sample's length down to a whole number of them, and counts from 1: at 48 MHz its
/// times are 20, 40, 60 ns, which is 4 % short. Later versions give true times, from 0.
fn timeline((column, unit): (usize, TimeUnit), rate: Option<f64>, rows: &[Vec<&str>]) -> Timeline {
    let mut timeline = Timeline::new((column, unit));
    // A spreadsheet may have turned 1020 into 1.02E+03.
    let whole = |cells: &Vec<&str>| {
        let time = csv::time(cells[column]).ok()??;
        (time >= 0.0 && time.fract() == 0.0).then_some(time as u64)
    };
    let ticks: Option<Vec<u64>> = rows.iter().map(whole).collect();
    let Some(ticks) = ticks else {
        return timeline;
    };
    match unit {
        TimeUnit::Samples => timeline.per_second = rate,
        TimeUnit::Unstated => {
            let units = [1.0, 1e3, 1e6, 1e9, 1e12];
            timeline.per_second =
                rate.and_then(|rate| units.into_iter().find(|&unit| unit >= rate));
        }
        TimeUnit::Fraction(_) => {}
    }
    if let Some((count, rate)) = timeline.per_second.zip(rate)
        && let period @ 1.. = (count / rate) as u64
        && unit != TimeUnit::Samples
        && ticks
            .iter()
            .all(|&tick| tick > 0 && tick.is_multiple_of(period))
    {
        timeline.origin = period as f64;
        timeline.per_second = Some(period as f64 * rate);
    }
    timeline
}
