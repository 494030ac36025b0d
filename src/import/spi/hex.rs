//! Plain hex: words of four digits, or a dump of bytes with two.

use super::filter::{Anomaly, WordFilter};
use super::framing::Value;
use crate::base::error::Result;
use crate::base::text::refusal;
use crate::import::analyser::source::{Source, uncommented};
use crate::import::notes::Place;

const FORMATS: &str = "the formats are sigrok sessions and decoder text, VCD, the CSV of sigrok, \
                       Saleae and DSView, Glasgow output and hex words; start a comment with #";

/// Whether the first lines hold four-digit words and no other data, whatever their labels say.
pub fn has_only_words(source: &Source) -> bool {
    let mut scout = Hex::default();
    let is_words = |values: Vec<Value>| values.iter().all(|value| value.bits == 16);
    let fits = |(_, line): &(usize, String)| {
        scout
            .values(line)
            .is_ok_and(|values| values.is_none_or(is_words))
    };
    source.head().iter().all(fits) && scout.bytes.is_some()
}

pub fn read(source: Source, filter: &mut WordFilter) -> Result<&'static str> {
    // A short file with a bad line yields nothing, rather than the words above that line.
    let mut scout = Hex::default();
    source.scout(|_, line| scout.values(line).map(drop))?;
    let mut hex = Hex::default();
    let mut high_byte = None;
    source.each(|number, line| {
        let Some(values) = hex
            .values(line)
            .map_err(|error| filter.locate(number, error))?
        else {
            filter.note(Anomaly::Prose, Place::Line(number));
            return Ok(false);
        };
        for value in &values {
            match (value.bits, high_byte.take()) {
                (8, None) => high_byte = Some((number, value.number)),
                (8, Some((line, high))) => filter.reported(high << 8 | value.number, None, line)?,
                (16, _) => filter.reported(value.number, None, number)?,
                _ => filter.note(Anomaly::WrongLength, Place::Line(number)),
            }
        }
        Ok(!values.is_empty())
    })?;
    if let Some((line, _)) = high_byte {
        filter.note(Anomaly::SpareByte, Place::Line(line));
    }
    match hex.bytes {
        Some(true) => Ok("byte dump"),
        Some(false) => Ok("hex words"),
        None => Err(
            input_error!("{} holds no capture in a known format", filter.name).with_hint(FORMATS),
        ),
    }
}

#[derive(Default)]
struct Hex {
    /// Whether the values are bytes, once the first has shown it.
    bytes: Option<bool>,
}

impl Hex {
    /// The values after the line's label. `None` for a line of prose.
    fn values(&mut self, line: &str) -> Result<Option<Vec<Value>>> {
        let line = uncommented(line);
        let unlabelled = line.rsplit(':').next().unwrap_or(line);
        let tokens = unlabelled
            .split([' ', '\t', ',', ';', '"'])
            .filter(|token| !token.is_empty());
        let has_number = |token: &str| {
            token.len() > 1
                && token.contains(|digit: char| digit.is_ascii_digit())
                && parse(token).is_some()
        };
        // A mistyped word, such as `1C0O`, must not pass for prose.
        let starts_like_word = |token: &str| {
            token.starts_with("0x")
                || (token.len() == 4 && token.starts_with(['0', '1', '2', '3', '4', '5']))
        };
        let is_data = tokens.clone().all(|token| parse(token).is_some())
            || tokens
                .clone()
                .any(|token| has_number(token) || starts_like_word(token));
        if !is_data {
            return Ok(None);
        }
        tokens
            .map(|token| self.value(token))
            .collect::<Result<_>>()
            .map(Some)
    }

    fn value(&mut self, token: &str) -> Result<Value> {
        let refuse = |problem, hint| Err(refusal(token, problem).with_hint(hint));
        let Some(value) = parse(token) else {
            let hint = match self.bytes {
                Some(_) => "end a label with a colon, and start a comment with #",
                None => FORMATS,
            };
            return refuse("is not a hexadecimal word", hint);
        };
        let is_byte = value.bits == 8;
        if matches!(value.bits, 4 | 12) {
            return refuse(
                "is ambiguous: it may have lost leading zeros, or be a value without its address",
                "write each word with four digits",
            );
        }
        if *self.bytes.get_or_insert(is_byte) != is_byte {
            return refuse(
                "is ambiguous: the file mixes bytes and words",
                "write each word with four digits, or each as two bytes",
            );
        }
        Ok(value)
    }
}

fn parse(token: &str) -> Option<Value> {
    let digits = token.strip_prefix("0x").or(token.strip_prefix("0X"));
    Value::from_digits(digits.unwrap_or(token), 4)
}
