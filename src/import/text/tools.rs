//! The command lines of `i2cset` and `i2ctransfer`.

use std::time::Duration;

use crate::base::error::{Cause, Error, Result};
use crate::base::text::{excerpt, refusal};
use crate::import::c::expression::{self, Integer};
use crate::import::row::{Action, Sequel, Write};

const LONGEST_MESSAGE: u32 = 8192;

/// A write, with the words that name its bus and its chip.
pub struct Sent<'a> {
    pub bus: &'a str,
    pub chip: &'a str,
    pub action: Action,
}

/// As these tools read a number, where `010` is eight.
pub fn number(word: &str, largest: u32) -> Result<u32> {
    if let Some((_, name)) = word.split_once('$') {
        let error = refusal(word, "is known only when the script runs");
        let name = name
            .trim_start_matches('{')
            .split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
            .next();
        let name = name.filter(|name| !name.is_empty()).map(excerpt);
        return Err(error.because(name.map_or(Cause::NotConstant, Cause::UnknownVariable)));
    }
    let is_plain =
        !word.ends_with(['u', 'U', 'l', 'L']) && !word.to_ascii_lowercase().starts_with("0b");
    let number = expression::literal(word, Integer::LONG)
        .filter(|_| is_plain)
        .and_then(|n| u32::try_from(n.value).ok());
    number
        .filter(|&number| number <= largest)
        .ok_or_else(|| refusal(word, &format!("is not a number from 0 to {largest:#x}")))
}

fn send(bytes: Vec<u8>, sequel: Sequel) -> Action {
    Action::Send {
        bytes,
        sequel,
        pause: Duration::ZERO,
    }
}

/// The words that are no options, and the mask of `-m`.
fn operands(words: &[String]) -> Result<(Vec<&str>, Option<&str>)> {
    let (mut words, mut plain, mut mask) = (words.iter(), Vec::new(), None);
    while let Some(word) = words.next() {
        let Some(letters) = word.strip_prefix('-') else {
            plain.push(word.as_str());
            continue;
        };
        match letters.trim_start_matches(['y', 'f', 'a', 'r', 'v']) {
            "" => {}
            "m" => mask = words.next().map(String::as_str),
            rest => {
                mask =
                    Some(rest.strip_prefix('m').ok_or_else(|| {
                        refusal(word, "is an option that cannot be followed here")
                    })?)
            }
        }
    }
    Ok((plain, mask))
}

pub fn i2cset(words: &[String]) -> Result<Sent<'_>> {
    let (words, mask) = operands(words)?;
    let [bus, chip, command, rest @ ..] = &words[..] else {
        return Err(Error::input("i2cset needs a bus, an address and an index"));
    };
    let (mode, values) = match rest {
        [values @ .., mode] if mode.starts_with(|first: char| first.is_ascii_alphabetic()) => {
            (mode.to_ascii_lowercase(), values)
        }
        values => ("b".into(), values),
    };
    let (index, byte) = (number(command, 0xFF)?, |word: &&str| {
        number(word, 0xFF).map(|byte| byte as u8)
    });
    let data: Vec<u8> = match (&*mode, values) {
        ("b" | "c", []) => Vec::new(),
        ("b", [_]) | ("i", [_, ..]) => values.iter().map(byte).collect::<Result<_>>()?,
        ("w", [word]) => (number(word, 0xFFFF)? as u16).to_le_bytes().to_vec(),
        ("s", [_, ..]) => [Ok(values.len() as u8)]
            .into_iter()
            .chain(values.iter().map(byte))
            .collect::<Result<_>>()?,
        _ => {
            return Err(refusal(
                &rest.join(" "),
                "is not a value with the mode b or w, or values with the mode i or s",
            ));
        }
    };
    let action = match (mask, &data[..]) {
        _ if values.len() > 32 => refuse!("i2cset takes at most 32 values"),
        (None, _) => send([vec![index as u8], data].concat(), Sequel::None),
        (Some(mask), &[value]) if mode == "b" => {
            let mask = number(mask, 0xFF)?;
            Action::Write(Write {
                index,
                value: u32::from(value) & mask,
                width: Some(8),
                mask: Some(mask),
            })
        }
        _ => refuse!("a mask can be followed only in the mode b"),
    };
    Ok(Sent { bus, chip, action })
}

pub fn i2ctransfer(words: &[String]) -> Result<Vec<Sent<'_>>> {
    let mut words = operands(words)?.0.into_iter().peekable();
    let (bus, mut chip, mut sent) = (words.next().unwrap_or(""), None, Vec::new());
    if words.peek().is_none() {
        refuse!("i2ctransfer needs a bus and a message");
    }
    while let Some(word) = words.next() {
        let (head, address) = word
            .split_once('@')
            .map_or((word, chip), |(head, address)| (head, Some(address)));
        let no_message = || {
            refusal(
                word,
                "is not a message such as w3@0x10: is the length before it right?",
            )
        };
        let (Some(length), Some(address)) = (head.strip_prefix(['w', 'r', 'W', 'R']), address)
        else {
            return Err(number(word, u32::MAX)
                .err()
                .filter(|_| word.contains('$'))
                .unwrap_or_else(no_message));
        };
        chip = Some(address);
        if head.starts_with(['r', 'R']) {
            continue;
        }
        let (length, mut bytes) = (number(length, LONGEST_MESSAGE)? as usize, Vec::new());
        while bytes.len() < length {
            let word = words
                .next()
                .ok_or_else(|| refusal(word, "has too few bytes"))?;
            let steps = [('=', 0), ('+', 1), ('-', 0xFF)].into_iter();
            let run = steps
                .filter_map(|(suffix, step): (char, u8)| Some((word.strip_suffix(suffix)?, step)))
                .next();
            let first = number(run.map_or(word, |(digits, _)| digits), 0xFF)? as u8;
            let series = std::iter::successors(Some(first), |last| Some(last.wrapping_add(run?.1)));
            bytes.extend(series.take(length - bytes.len()));
        }
        let is_before_read = words
            .peek()
            .is_some_and(|next| next.starts_with(['r', 'R']));
        let action = send(
            bytes,
            if is_before_read {
                Sequel::Read
            } else {
                Sequel::None
            },
        );
        sent.push(Sent {
            bus,
            chip: address,
            action,
        });
    }
    Ok(sent)
}
