//! The text that sigrok-cli and PulseView make of their SPI decoder's annotations.
//!
//! A listing may show the same traffic three times: as bits, as words, and as one transfer for
//! each chip-select pulse. Transfers tell the most, so they are used where there are any.

use super::filter::{Anomaly, WordFilter};
use super::framing::{self, DataLine, Event, Rows, Value};
use crate::base::error::{Error, Result};
use crate::base::text::refusal;
use crate::import::analyser::source::{COMMENT_HINT, Source, is_decimal, spanned, uncommented};

/// Enough words to recognise the transfer that repeats them.
const WORDS_REMEMBERED: usize = 4;

pub fn is_row(line: &str) -> bool {
    Row::parse(line).is_some_and(|row| row.values().is_ok_and(|values| !values.is_empty()))
}

pub fn read(source: Source, filter: &mut WordFilter) -> Result<&'static str> {
    let mut scout = Listing {
        layout: Layout::Transfers,
        ..Listing::default()
    };
    source.scout(|_, line| scout.read(line, &mut Vec::new()).map(drop))?;
    let listing = Listing {
        layout: scout.evidence,
        ..Listing::default()
    };
    framing::read(listing, source, filter)?;
    Ok("sigrok text")
}

/// `[first-last ]decoder: [class: ]text`
struct Row<'a> {
    span: Option<(u64, u64)>,
    decoder: &'a str,
    /// In lower case, and empty in sigrok-cli's usual output.
    class: String,
    text: &'a str,
}

impl<'a> Row<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        let spanned = spanned(line);
        let (decoder, rest) = spanned.map_or(line, |(_, rest)| rest).split_once(':')?;
        let decoder = decoder.trim();
        let rest = uncommented(rest);
        let (class, text) = rest.split_once(':').unwrap_or(("", rest));
        let class = class.to_ascii_lowercase();
        let lower = decoder.to_ascii_lowercase();
        let is_spi = lower == "spi" || lower.strip_prefix("spi-").is_some_and(is_decimal);
        let renamed = spanned.is_some() && (class.contains("mosi") || class.contains("miso"));
        (is_spi || renamed).then_some(Self {
            span: spanned.map(|(span, _)| span),
            decoder,
            class,
            text: text.trim().trim_matches('"'),
        })
    }

    /// The values, up to a remark such as `<- here` or `(twice)`.
    fn values(&self) -> Result<Vec<Value>> {
        let data_line = self.class.split([' ', '-', '\t']).find_map(DataLine::named);
        let value = |token| match Value::from_digits(token, 4) {
            Some(value) => Ok(Value { data_line, ..value }),
            None => Err(refusal(token, "is not a hexadecimal value").with_hint(COMMENT_HINT)),
        };
        (self.text.split_whitespace())
            .take_while(|token| !token.starts_with(['<', '(', '[', '^', ';']))
            .map(value)
            .collect()
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Layout {
    #[default]
    Words,
    /// Every row is a transfer, even one with a single value.
    Transfers,
    /// Rows of words, which rows of transfers repeat.
    Both,
}

#[derive(Clone, Default)]
struct Listing {
    layout: Layout,
    /// The layout that the rows so far point to.
    evidence: Layout,
    /// The first decoder's name, as sigrok-cli and as PulseView give it.
    decoders: [Option<String>; 2],
    /// The bit rows since the last other row.
    bit_rows: usize,
    /// The bit rows before the last word.
    word_size: usize,
    last_span: Option<(u64, u64)>,
    /// The last words since the last transfer.
    words: Vec<u16>,
}

impl Rows for Listing {
    fn read(&mut self, line: &str, events: &mut Vec<Event>) -> Result<bool> {
        let Some(row) = Row::parse(line) else {
            if !uncommented(line).is_empty() {
                events.push(Event::Anomaly(Anomaly::Prose));
            }
            return Ok(false);
        };
        let first = &mut self.decoders[usize::from(row.class.is_empty())];
        let hint = "keep only the rows of the one whose chip select is the sensor's";
        framing::check_same(first, row.decoder, "decoder", hint)?;
        // The decoder's one complaint starts with `CS#`, and `#` starts a comment.
        if row.text.eq_ignore_ascii_case("cs") {
            events.push(Event::Anomaly(Anomaly::AnalyserError));
            return Ok(true);
        }
        // Words and transfers have at least two digits.
        if matches!(row.text, "0" | "1") {
            self.bit_rows += usize::from(row.class.is_empty());
            return Ok(true);
        }
        let values = row.values()?;
        if values.is_empty() {
            return Ok(true);
        }
        if row.class.is_empty() && self.word_size > 0 && self.bit_rows == 0 && self.words.is_empty()
        {
            return Err(Error::input(
                "ambiguous: the rows show MOSI and MISO without saying which is which",
            )
            .with_hint("run sigrok-cli with -A spi=mosi-data"));
        }
        let is_transfer = self.classify(&row, &values);
        let wanted = match self.layout {
            Layout::Words => !is_transfer || (values.len() > 1 && self.evidence != Layout::Both),
            Layout::Transfers => true,
            Layout::Both => is_transfer,
        };
        if wanted {
            if is_transfer && self.layout == Layout::Words {
                return Err(
                    Error::input("several values in a row, after many rows of one").with_hint(
                        "decode listings that were made with different settings one by one",
                    ),
                );
            }
            for value in values.into_iter().take(framing::TOO_MANY_VALUES) {
                let bits = value.bits.max(self.word_size);
                events.push(Event::Value(Value { bits, ..value }));
            }
            if self.layout != Layout::Words {
                events.push(Event::Boundary);
            }
        }
        Ok(true)
    }

    fn at_end(&self) -> Option<Anomaly> {
        (self.layout == Layout::Both && !self.words.is_empty()).then_some(Anomaly::CutOff)
    }
}

impl Listing {
    /// Whether the row is surely a transfer. sigrok-cli does not say, but prints one after its words.
    fn classify(&mut self, row: &Row, values: &[Value]) -> bool {
        let is_transfer = if row.class.is_empty() {
            let numbers: Vec<_> = values.iter().map(|value| value.number).collect();
            let same = !self.words.is_empty()
                && (numbers.ends_with(&self.words) || self.words.ends_with(&numbers));
            let encloses = (row.span.zip(self.last_span))
                .is_some_and(|(outer, inner)| outer.0 <= inner.0 && inner.1 <= outer.1);
            let lacks_bits = self.word_size > 0 && self.bit_rows == 0;
            let repeats = lacks_bits || (same && (encloses || values.len() > 1));
            let is_transfer = repeats || values.len() > 1;
            if is_transfer {
                let layout = if repeats {
                    Layout::Both
                } else {
                    Layout::Transfers
                };
                self.evidence = self.evidence.max(layout);
                self.words.clear();
            } else {
                self.words.extend(numbers);
                self.words
                    .drain(..self.words.len().saturating_sub(WORDS_REMEMBERED));
            }
            is_transfer
        } else if row.class.contains("transfer") {
            self.evidence = Layout::Both;
            true
        } else {
            false
        };
        self.last_span = row.span;
        if self.bit_rows > 0 {
            self.word_size = std::mem::take(&mut self.bit_rows);
        }
        is_transfer
    }
}
