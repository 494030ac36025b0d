//! The text that sigrok-cli and PulseView make of their I2C decoder's annotations.

use std::collections::VecDeque;

use super::assembler::{Assembler, Event};
use crate::base::error::{Error, Result};
use crate::base::text::{excerpt, refusal};
use crate::import::analyser::source::{Source, is_hex, spanned, uncommented};
use crate::import::notes::Place;

/// PulseView lists an address before its START, so this many rows are held to be sorted.
const ROWS_HELD: usize = 64;

/// `[first-last ]decoder: [row: ]text`
struct Row<'a> {
    first_sample: Option<u64>,
    decoder: &'a str,
    /// In lower case, without the row's name.
    text: String,
    is_bit: bool,
}

impl<'a> Row<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        let spanned = spanned(line);
        let (decoder, rest) = spanned.map_or(line, |(_, rest)| rest).split_once(':')?;
        let (decoder, lower) = (
            decoder.trim(),
            uncommented(rest).to_ascii_lowercase().replace('"', ""),
        );
        let lower = lower.split_whitespace().collect::<Vec<_>>().join(" ");
        let row = ["address/data:", "bits:", "warnings:"]
            .into_iter()
            .find(|row| lower.starts_with(row));
        let name = decoder.to_lowercase();
        let is_i2c = ["i2c", "i²c"].iter().any(|own| {
            name.strip_prefix(own)
                .is_some_and(|rest| rest.chars().all(|c| c == '-' || c.is_ascii_digit()))
        });
        let text = lower[row.map_or(0, str::len)..].trim();
        (is_i2c || spanned.is_some() && row.is_some()).then(|| Self {
            first_sample: spanned.map(|((first, _), _)| first),
            decoder,
            is_bit: row == Some("bits:") || matches!(text, "0" | "1"),
            text: text.to_owned(),
        })
    }

    /// `None` for a row that only repeats what others say.
    fn event(&self) -> Result<Option<Event>> {
        let (kind, digits) = self.text.split_once(':').unwrap_or((&self.text, ""));
        let digits = digits.trim().trim_start_matches("0x");
        let byte = || {
            let byte = u8::from_str_radix(digits, 16)
                .ok()
                .filter(|_| is_hex(digits) && digits.len() == 2);
            byte.ok_or_else(|| refusal(digits, "is not a byte in hexadecimal"))
        };
        Ok(Some(match kind {
            "read" | "write" => return Ok(None),
            "start" => Event::Start,
            "start repeat" => Event::RepeatedStart,
            "stop" => Event::Stop,
            "ack" | "nack" => Event::Acknowledge(kind == "ack"),
            "address read" | "address write" => Event::Address(byte()?, kind.ends_with("read")),
            "data read" | "data write" => Event::Data(byte()?),
            _ => {
                return Err(refusal(
                    &self.text,
                    "is not an annotation of the I2C decoder",
                ));
            }
        }))
    }
}

pub fn is_row(line: &str) -> bool {
    Row::parse(line).is_some_and(|row| row.is_bit || row.event().is_ok())
}

pub fn read(source: Source, messages: &mut Assembler) -> Result<&'static str> {
    let (mut held, mut done) = (VecDeque::<(Option<u64>, Held)>::new(), None);
    let mut listing = Listing {
        messages,
        is_read: None,
    };
    let mut decoder = None;
    source.each(|number, line| {
        let fail = |error| listing.messages.locate(number, error);
        let Some(row) = Row::parse(line) else {
            if !uncommented(line).is_empty() {
                listing.messages.note(
                    "skipped a line that is not the I2C decoder's",
                    Place::Line(number),
                );
            }
            return Ok(false);
        };
        let Some(event) = (if row.is_bit {
            None
        } else {
            row.event().map_err(fail)?
        }) else {
            return Ok(true);
        };
        let first: &String = decoder.get_or_insert_with(|| row.decoder.to_owned());
        if !first.eq_ignore_ascii_case(row.decoder) {
            let error = input_error!(
                "`{}` is a second decoder after `{}`",
                excerpt(row.decoder),
                excerpt(first)
            );
            return Err(fail(
                error.with_hint("keep only the rows of the sensor's bus"),
            ));
        }
        if row.first_sample.is_some() && row.first_sample < done {
            let error = Error::input("this row is much earlier than those above it");
            return Err(fail(error.with_hint(
                "sort the rows by their first sample, with `sort -s -n`",
            )));
        }
        let place = held.partition_point(|(sample, _)| *sample <= row.first_sample);
        held.insert(
            place,
            (row.first_sample, (event, row.text.contains("read"), number)),
        );
        if held.len() > ROWS_HELD
            && let Some((sample, oldest)) = held.pop_front()
        {
            done = sample;
            listing.take(oldest)?;
        }
        Ok(true)
    })?;
    held.into_iter()
        .try_for_each(|(_, row)| listing.take(row))?;
    Ok("sigrok text")
}

/// An event, whether its row is of a read, and its line.
type Held = (Event, bool, usize);

struct Listing<'a> {
    messages: &'a mut Assembler,
    /// Of the open message.
    is_read: Option<bool>,
}

impl Listing<'_> {
    fn take(&mut self, (event, is_read, line): Held) -> Result<()> {
        match event {
            Event::Address(..) => self.is_read = Some(is_read),
            Event::Start | Event::RepeatedStart | Event::Stop => self.is_read = None,
            // Such a byte would be taken for more of the write before it.
            Event::Data(_) if self.is_read == Some(!is_read) => {
                let error = Error::input("this byte's address is not in the listing");
                return Err(self.messages.locate(
                    line,
                    error.with_hint("run sigrok-cli with -A i2c=addr-data"),
                ));
            }
            _ => {}
        }
        self.messages.take(event, None, Place::Line(line))
    }
}
