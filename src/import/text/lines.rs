//! A sequence in this program's own words: `OPERAND=VALUE`, `sleep` and `poll` lines.

use crate::base::error::{Error, Result};
use crate::base::number;
use crate::base::text::{Text, before, refusal};
use crate::import::row;
use crate::register::{self, Assignment, Map, Operand, PollWhile, Step};

fn keyword<'a>(line: &'a str, word: &str) -> Option<&'a str> {
    let (first, rest) = line.split_once([' ', '\t'])?;
    (first.eq_ignore_ascii_case(word) && !rest.trim_start().starts_with('=')).then_some(rest)
}

/// Whether only a sequence, and no dump, can have this line.
pub fn is_wait(line: &str) -> bool {
    keyword(line, "sleep").or(keyword(line, "poll")).is_some()
}

/// Whether a dump or a sequence could have this line.
pub fn suits(line: &str) -> bool {
    let line = before(line, "#");
    let is_operand =
        |operand: &str| !before(operand, "[").contains([' ', '\t']) && !operand.contains(": ");
    let is_equation = line
        .split_once('=')
        .is_some_and(|(operand, _)| is_operand(operand));
    line.is_empty() || (is_equation || is_wait(line)) && !line.contains([',', ';', '{', '"', '$'])
}

pub fn read(text: &Text, map: &Map) -> Result<Vec<(String, Step)>> {
    let mut steps = Vec::new();
    text.try_each(|number, line| {
        if let line @ [_, ..] = before(line, "#").as_bytes() {
            row::check_count(steps.len() + 1)?;
            steps.push((
                text.place(number),
                step(&String::from_utf8_lossy(line), map)?,
            ));
        }
        Ok(())
    })?;
    if steps.is_empty() {
        refuse!("{} holds no OPERAND=VALUE line", text.name());
    }
    Ok(steps)
}

fn step(line: &str, map: &Map) -> Result<Step> {
    if let Some(time) = keyword(line, "sleep") {
        return number::parse_time(time).map(Step::Wait);
    }
    if let Some(rest) = keyword(line, "poll") {
        let lower = rest.to_ascii_lowercase();
        let [
            operand,
            "mask",
            mask,
            "while",
            condition,
            "every",
            delay,
            "times",
            polls,
        ] = lower.split_whitespace().collect::<Vec<_>>()[..]
        else {
            return Err(refusal(
                line,
                "is not `poll OPERAND mask BITS while CONDITION every TIME times N`",
            ));
        };
        let (operand, polls) = (
            self::operand(operand, map)?,
            number::parse_in(polls, 1..=u32::MAX)?,
        );
        return PollWhile::new(
            operand,
            number::parse(mask)?,
            condition.parse()?,
            number::parse_time(delay)?,
            polls,
        )
        .map(Step::While);
    }
    let equation = |text: &str| {
        let (operand, value) = register::split_equation(text)?;
        let operand = self::operand(operand, map)?;
        operand.warn_of_overrun();
        operand
            .value(value)
            .map(|value| Assignment::unchecked(operand, value))
    };
    if line.matches('=').count() < 2 {
        return Ok(Step::Write(vec![equation(line)?]));
    }
    let parts: Vec<Assignment> = line
        .split_whitespace()
        .take(33)
        .map(equation)
        .collect::<Result<_>>()?;
    let mut seen = 0;
    for Assignment { operand, .. } in &parts {
        if operand.location() != parts[0].operand.location() || seen & operand.bits.mask() != 0 {
            return Err(Error::input(
                "a line is one write: several parts must be other bits of one register",
            ));
        }
        seen |= operand.bits.mask();
    }
    Ok(Step::Write(parts))
}

/// A sequence selects its own pages, so an index with none needs no warning of the map's.
fn operand(text: &str, map: &Map) -> Result<Operand> {
    let (index, bits) = text
        .trim()
        .strip_suffix(']')
        .and_then(|open| open.split_once('['))
        .unwrap_or((text, ""));
    match number::parse(index).and_then(|index| map.space.register(index)) {
        Ok(location) if map.space.lacks_page(location.address) && bits.is_empty() => {
            Ok(map.operand_at(location))
        }
        Ok(location) if map.space.lacks_page(location.address) => {
            map.operand_at(location).narrow(bits.parse()?)
        }
        _ => map.operand(text, None),
    }
}
