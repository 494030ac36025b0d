//! One line of a preset.

use std::time::Duration;

use crate::base::error::Result;
use crate::base::text::{before, excerpt, refusal};
use crate::base::{names, number};
use crate::register::Condition;

const LONGEST_NAME: usize = 128;

/// Each command, and what follows its `=`.
const FORMS: [(&str, &str); 12] = [
    ("REG", "[page,] address, value"),
    ("BITFIELD", "[page,] address, mask, value"),
    ("VAR", "driver, offset, value"),
    ("VAR8", "driver, offset, value"),
    ("FIELD_WR", "name, [field,] value"),
    ("REG_BURST", "address, value, ..."),
    ("DELAY", "milliseconds"),
    ("LOAD", "section"),
    (
        "POLL_REG",
        "[page,] address, mask, condition, DELAY=ms, TIMEOUT=polls",
    ),
    (
        "POLL_FIELD",
        "name, [field,] condition, DELAY=ms, TIMEOUT=polls",
    ),
    ("STATE", "name, value"),
    ("IMAGE", "width, height, format"),
];

/// Further keys for the vendors' own programs and demo boards. `VRCMD` is ArduCAM's.
const HOST_KEYS: [&str; 9] = [
    "XMCLK",
    "VRCMD",
    "OPTION",
    "ICON",
    "TOOLTIP",
    "MENUITEM",
    "LOG",
    "SAVE_IMAGE",
    "SAVE_REGS",
];

/// What a command writes or polls.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Subject {
    /// A page, an address and a mask, which is never zero. Values count from its lowest bit.
    Register(Option<u32>, u32, Option<u32>),
    /// A driver, an offset and a width.
    Variable(u32, u32, u8),
    /// `NAME` or `NAME.FIELD`.
    Named(String),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Command {
    Write(Subject, u32),
    /// One word or more, to consecutive registers from this address.
    Burst(u32, Vec<u32>),
    Delay(Duration),
    /// Reads up to `polls` times, which is at least once, `delay` apart.
    Poll {
        subject: Subject,
        repeat_while: Condition,
        delay: Duration,
        polls: u32,
    },
}

pub enum Line<'a> {
    Command(Command),
    Load(&'a str),
    /// The key of a line for the vendor's program or demo board, not for the chip.
    HostSetting(&'static str),
}

pub fn has_known_key(line: &str) -> bool {
    split(line).is_some()
}

/// The bits that the digits of a `REG` or `REG_BURST` line's last value spell out, if they do.
pub fn spelled_width(line: &str) -> Option<u8> {
    let (_, _, rest) = split(line).filter(|(key, ..)| key.starts_with("REG"))?;
    let last = before(before(rest, "//"), ";")
        .trim_end_matches(',')
        .rsplit(',')
        .next()?;
    let digits = names::strip_prefix(last.trim(), "0x")?.len();
    matches!(digits, 2 | 4 | 6 | 8).then_some(digits as u8 * 4)
}

/// The key as [`FORMS`] spells it, its form, and the text after `=`.
fn split(line: &str) -> Option<(&'static str, &'static str, &str)> {
    let (written, rest) = line.split_once('=')?;
    let mut forms = FORMS.into_iter();
    let (key, form) = forms.find(|(key, _)| key.eq_ignore_ascii_case(written.trim()))?;
    Some((key, form, rest.trim()))
}

/// Reads a line that has no `//` comment.
pub fn parse(line: &str) -> Result<Line<'_>> {
    let Some((key, form, rest)) = split(line) else {
        let written = line.split_once('=').map_or("", |(key, _)| key.trim());
        if let Some(key) = HOST_KEYS
            .iter()
            .find(|key| key.eq_ignore_ascii_case(written))
        {
            return Ok(Line::HostSetting(key));
        }
        let keys = FORMS.map(|(key, _)| key).join(", ");
        return Err(input_error!("unknown command `{}`", excerpt(line))
            .with_hint(format!("a line is KEY=..., with one of {keys}")));
    };
    match key {
        "STATE" | "IMAGE" => return Ok(Line::HostSetting(key)),
        "LOAD" => return Ok(Line::Load(rest)),
        _ => {}
    }
    let rest = before(rest, ";");
    let list = rest.strip_suffix(',').unwrap_or(rest);
    let operands: Vec<_> = list.split(',').map(str::trim).collect();
    if let Some(long) = operands.iter().find(|each| each.len() > LONGEST_NAME) {
        return Err(refusal(long, "is too long for a name or number"));
    }
    let command = if operands.contains(&"") {
        None
    } else {
        command(key, &operands)?
    };
    command.map(Line::Command).ok_or_else(|| {
        refusal(line, "has the wrong operands").with_hint(format!("write {key}={form}"))
    })
}

/// `None` if the operands are not in the key's form.
fn command(key: &str, operands: &[&str]) -> Result<Option<Command>> {
    Ok(match (key, operands) {
        ("DELAY", [time]) => Some(Command::Delay(milliseconds(time)?)),
        ("REG_BURST", [address, values @ ..]) if !values.is_empty() => {
            let (address, values) = (number::parse(address)?, values.iter().copied());
            let values = values.map(number::parse).collect::<Result<_>>()?;
            Some(Command::Burst(address, values))
        }
        ("POLL_REG" | "POLL_FIELD", [target @ .., condition, first, second]) => {
            let option = |name| setting(first, name).or(setting(second, name));
            let (Some(delay), Some(polls)) = (option("DELAY"), option("TIMEOUT")) else {
                return Ok(None);
            };
            let Some(subject) = subject(key, target)? else {
                return Ok(None);
            };
            Some(Command::Poll {
                subject,
                repeat_while: condition.parse()?,
                delay: milliseconds(delay)?,
                polls: above_zero(polls, "TIMEOUT counts polls, so it")?,
            })
        }
        ("POLL_REG" | "POLL_FIELD", _) | (_, []) => None,
        (_, [target @ .., value]) => match subject(key, target)? {
            Some(subject) => Some(Command::Write(subject, number::parse(value)?)),
            None => None,
        },
    })
}

fn subject(key: &str, operands: &[&str]) -> Result<Option<Subject>> {
    let register = |page: &[&str], address, mask: Option<&str>| -> Result<_> {
        let page = page.first().copied().map(number::parse).transpose()?;
        let address = number::parse(address)?;
        let mask = mask.map(|m| above_zero(m, "a mask"));
        Ok(Subject::Register(page, address, mask.transpose()?))
    };
    Ok(Some(match (key, operands) {
        ("REG", [page @ .., address]) if page.len() <= 1 => register(page, address, None)?,
        ("BITFIELD" | "POLL_REG", [page @ .., address, mask]) if page.len() <= 1 => {
            register(page, address, Some(mask))?
        }
        ("VAR" | "VAR8", [driver, offset]) => {
            let bits = if key == "VAR8" { 8 } else { 16 };
            Subject::Variable(number::parse(driver)?, number::parse(offset)?, bits)
        }
        ("FIELD_WR" | "POLL_FIELD", [_] | [_, _]) => Subject::Named(operands.join(".")),
        _ => return Ok(None),
    }))
}

/// The value in `NAME=value`.
fn setting<'a>(operand: &'a str, name: &str) -> Option<&'a str> {
    let (written, value) = operand.split_once('=')?;
    written.trim().eq_ignore_ascii_case(name).then_some(value)
}

fn milliseconds(text: &str) -> Result<Duration> {
    Ok(Duration::from_millis(number::parse(text)?.into()))
}

fn above_zero(text: &str, what: &str) -> Result<u32> {
    match number::parse(text)? {
        0 => Err(input_error!("{what} cannot be zero")),
        value => Ok(value),
    }
}
