//! Linux's `i2c` and `smbus` trace events, as tracefs, `trace-cmd report` and `perf script` print them.
//!
//! A transfer's messages are logged before it is made, and its result after. Where the kernel makes an
//! SMBus call out of plain messages, their events lie within the call's.

use std::collections::BTreeMap;

use super::assembler::Assembler;
use super::traffic::{Ending, Message};
use crate::base::error::{Error, Result};
use crate::base::text::refusal;
use crate::import::analyser::source::Source;
use crate::import::notes::Place;
use crate::import::row::Chip;

const TEN_BIT_ADDRESS: u32 = 0x0010;
const NO_START: u32 = 0x4000;
const MOST_BUSES: usize = 1024;
/// Far more than i2c-dev takes.
const MOST_MESSAGES: usize = 4096;

struct Event<'a> {
    is_smbus: bool,
    /// `write`, `read`, `reply` or `result`.
    kind: &'a str,
    seconds: Option<f64>,
    bus: u32,
    /// What follows the bus.
    rest: &'a str,
}

impl<'a> Event<'a> {
    /// Of a line in lower case.
    fn parse(line: &'a str) -> Option<Self> {
        let (before, after) = line.match_indices("i2c-").find_map(|(at, _)| {
            let before = line[..at].trim_end().strip_suffix(':')?;
            before.contains('_').then_some((before, &line[at + 4..]))
        })?;
        let (before, kind) = before.rsplit_once('_')?;
        let is_smbus = before.ends_with("smbus");
        let before = before.strip_suffix(if is_smbus { "smbus" } else { "i2c" })?;
        let (bus, rest) = after.split_once([' ', '\t'])?;
        let time = before
            .split_whitespace()
            .rev()
            .take(2)
            .find(|word| word.starts_with(|c: char| c.is_ascii_digit()));
        let seconds = time.and_then(|time| match time.split_once("us") {
            Some((count, _)) => Some(count.parse::<f64>().ok()? / 1e6),
            // A clock that only counts has no point.
            None => time
                .trim_end_matches(':')
                .parse()
                .ok()
                .filter(|_| time.contains('.')),
        });
        let seconds = seconds.filter(|seconds| seconds.is_finite());
        matches!(kind, "write" | "read" | "reply" | "result").then_some(Self {
            is_smbus,
            kind,
            seconds,
            bus: bus.parse().ok()?,
            rest,
        })
    }

    fn number(&self, key: &str, radix: u32) -> Result<i64> {
        let text = self
            .rest
            .split_whitespace()
            .find_map(|word| word.strip_prefix(key));
        let number = text.and_then(|text| i32::from_str_radix(text, radix).ok());
        number
            .map(i64::from)
            .ok_or_else(|| refusal(self.rest, &format!("lacks {key}")))
    }

    /// With whether they are all that were sent: the kernel prints at most 64.
    fn bytes(&self) -> Result<(Vec<u8>, Ending)> {
        let list = self
            .rest
            .split_once('[')
            .and_then(|(_, rest)| rest.split_once(']'));
        let digits = list.map(|(list, _)| list.split(['-', ' ']).filter(|each| !each.is_empty()));
        let bytes: Option<Vec<u8>> =
            digits.and_then(|all| all.map(|each| u8::from_str_radix(each, 16).ok()).collect());
        match (bytes, self.number("l=", 10)?) {
            (Some(bytes), length) if bytes.len() as i64 == length => Ok((bytes, Ending::Whole)),
            (Some(bytes), 65..) if bytes.len() == 64 => Ok((bytes, Ending::Abridged)),
            _ => Err(refusal(
                self.rest,
                "does not have the bytes that its length says",
            )),
        }
    }

    fn has(&self, word: &str) -> bool {
        self.rest.split_whitespace().any(|each| each == word)
    }

    /// An SMBus call's data as it travels. An I2C block's count stays in the kernel.
    fn payload(&self) -> Result<Vec<u8>> {
        let is_counted = self.has("i2c_block_data") || self.has("i2c_block_broken");
        Ok(self
            .bytes()?
            .0
            .into_iter()
            .skip(is_counted.into())
            .collect())
    }

    fn message(&self, place: Place, is_read: bool, bytes: Vec<u8>) -> Result<Message> {
        let address = u8::try_from(self.number("a=", 16)?)
            .ok()
            .filter(|address| *address < 0x80);
        let chip = Chip {
            address: address.ok_or_else(|| refusal(self.rest, "has no 7-bit address"))?,
            bus: Some(self.bus),
        };
        Ok(Message {
            bytes,
            ..Message::new(place, self.seconds, chip, is_read)
        })
    }
}

pub fn is_event(line: &str) -> bool {
    !line.starts_with('#') && Event::parse(&line.to_ascii_lowercase()).is_some()
}

/// The messages on one bus whose result is to come.
#[derive(Default)]
struct Transfer {
    messages: Vec<Message>,
    is_smbus: bool,
    /// The call's own plain messages have begun.
    is_emulated: bool,
}

impl Transfer {
    /// `made` is how many of the messages got through.
    fn end(&mut self, made: usize, ends: Option<f64>, out: &mut Assembler) -> Result<()> {
        for (index, mut message) in std::mem::take(self).messages.into_iter().enumerate() {
            (message.is_repeated, message.ends) = (index > 0, ends.or(message.ends));
            message.nack = (index >= made).then_some(0);
            out.push(&message)?;
        }
        Ok(())
    }

    fn take_smbus(&mut self, event: &Event, place: Place, out: &mut Assembler) -> Result<()> {
        match event.kind {
            "result" if self.is_smbus => self.end(
                if event.number("res=", 10)? < 0 {
                    0
                } else {
                    usize::MAX
                },
                event.seconds,
                out,
            )?,
            "reply" if self.is_smbus => {
                if let Some(read) = self.messages.last_mut().filter(|last| last.is_read) {
                    read.bytes = event.payload()?;
                }
            }
            "result" | "reply" => {}
            kind => {
                self.end(usize::MAX, None, out)?;
                let (is_read, is_call) = (
                    kind == "read",
                    event.has("proc_call") || event.has("block_proc_call"),
                );
                if !(event.has("quick") || event.has("byte") && is_read) {
                    let data = if is_read && !is_call {
                        Vec::new()
                    } else {
                        event.payload()?
                    };
                    let bytes = [vec![event.number("c=", 16)? as u8], data].concat();
                    self.messages.push(event.message(place, false, bytes)?);
                }
                if is_read || is_call || event.has("quick") {
                    self.messages
                        .push(event.message(place, is_read || is_call, Vec::new())?);
                }
                self.is_smbus = true;
            }
        }
        Ok(())
    }

    fn take_plain(&mut self, event: &Event, place: Place, out: &mut Assembler) -> Result<()> {
        if event.kind == "result" {
            let made = event.number("ret=", 10)?.max(0) as usize;
            return if self.is_emulated {
                Ok(())
            } else {
                self.end(made, event.seconds, out)
            };
        }
        let (number, is_read) = (event.number("#", 10)?, event.kind != "write");
        let (bytes, ending) = if event.kind == "read" {
            (Vec::new(), Ending::Whole)
        } else {
            event.bytes()?
        };
        let message = Message {
            ending,
            ..event.message(place, is_read, bytes)?
        };
        if number == 0 && event.kind != "reply" {
            // A PEC byte may follow the call's own.
            let is_same =
                |own: &Message| own.chip == message.chip && message.bytes.starts_with(&own.bytes);
            if self.is_smbus && !self.is_emulated && self.messages.first().is_some_and(is_same) {
                self.is_emulated = true;
            } else {
                self.end(usize::MAX, None, out)?;
            }
        }
        let is_joined = event.number("f=", 16)? as u32 & NO_START != 0;
        match event.kind {
            _ if self.is_emulated => {}
            "reply" => {
                if let Some(read) = self
                    .messages
                    .get_mut(number as usize)
                    .filter(|each| each.is_read)
                {
                    (read.bytes, read.ending) = (message.bytes, ending);
                }
            }
            _ if is_joined => refuse!("a message with no START of its own cannot be read here"),
            _ if self.messages.len() == MOST_MESSAGES => {
                refuse!("a transfer has more than the limit of {MOST_MESSAGES} messages")
            }
            _ => self.messages.push(message),
        }
        Ok(())
    }
}

pub fn read(source: Source, out: &mut Assembler) -> Result<&'static str> {
    let mut buses: BTreeMap<u32, Transfer> = BTreeMap::new();
    source.each(|number, line| {
        let (line, place) = (line.to_ascii_lowercase(), Place::Line(number));
        let Some(event) = Event::parse(&line).filter(|_| !line.starts_with('#')) else {
            let counts = line
                .split_once("entries-written:")
                .and_then(|(_, rest)| rest.split_whitespace().next()?.split_once('/'));
            if line.contains("[lost ")
                || line.contains("events dropped")
                || counts.is_some_and(|(kept, all)| kept != all)
            {
                out.note(
                    "the kernel lost events, so writes may be missing: raise buffer_size_kb",
                    place,
                );
            } else if line.contains("i2c_write") || line.contains("smbus_write") {
                let is_event = !line.starts_with('#')
                    && (line.contains("i2c_write:") || line.contains("smbus_write:"));
                return if is_event {
                    Err(out.locate(number, Error::input("this event is cut off")))
                } else {
                    Ok(true)
                };
            }
            // A trace may hold any number of other events.
            return Ok(line.contains(':'));
        };
        if event
            .number("f=", 16)
            .is_ok_and(|flags| flags as u32 & TEN_BIT_ADDRESS != 0)
        {
            out.note("skipped a message to a 10-bit address", place);
            return Ok(true);
        }
        if buses.len() == MOST_BUSES {
            return Err(out.locate(
                number,
                input_error!("more than the limit of {MOST_BUSES} buses"),
            ));
        }
        let transfer = buses.entry(event.bus).or_default();
        let taken = if event.is_smbus {
            transfer.take_smbus(&event, place, out)
        } else {
            transfer.take_plain(&event, place, out)
        };
        taken
            .map(|()| true)
            .map_err(|error| out.locate(number, error))
    })?;
    buses
        .values_mut()
        .try_for_each(|last| last.end(usize::MAX, None, out))?;
    Ok("kernel trace")
}
