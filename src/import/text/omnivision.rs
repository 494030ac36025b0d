//! OmniVision's settings: an 8-bit address, an index and a value, all in bare hexadecimal.

use std::collections::BTreeMap;
use std::rc::Rc;

use crate::base::error::Result;
use crate::base::number;
use crate::base::text::{Text, before, refusal};
use crate::import::analyser::source::{is_decimal, is_hex};
use crate::import::notes::{Notes, Place};
use crate::import::row::{self, Action, Chip, Row, Widths, Write};
use crate::import::sections;

/// The addresses of the vendor's program, and of its evaluation board.
const TOOL: [&str; 3] = ["99", "100", "102"];
const BOARD: &str = "c8";
/// For the lines above the first heading.
const FIRST_SECTION: &str = "top";

fn words(line: &str) -> Vec<&str> {
    let code = [";", "//", "#"].into_iter().fold(line, before);
    let words = code.split([' ', '\t', ',']).filter(|word| !word.is_empty());
    words
        .map(|word| {
            word.strip_prefix("0x")
                .or(word.strip_prefix("0X"))
                .unwrap_or(word)
        })
        .collect()
}

pub fn is_row(line: &str) -> bool {
    let is_write = matches!(words(line)[..], [chip, index, value] if chip.len() == 2 && [chip, index, value].into_iter().all(is_hex));
    line.starts_with("@@") || is_write && !line.contains(',')
}

/// Each line that is no comment, with its section.
fn lines(text: &Text) -> impl Iterator<Item = (&str, usize, Vec<&str>)> {
    let mut section = FIRST_SECTION;
    text.lines().filter_map(move |(number, line)| {
        if let Some(title) = line.strip_prefix("@@") {
            section = before(title, ";");
            return None;
        }
        Some((section, number, words(line))).filter(|(.., words)| !words.is_empty())
    })
}

pub fn sections(text: &Text) -> Vec<String> {
    let writing = lines(text).filter(|(.., words)| !TOOL.contains(&words[0]));
    let mut names: Vec<&str> = writing.map(|(section, ..)| section).collect();
    names.dedup();
    sections::distinct(names.into_iter().map(String::from).collect())
}

/// The rows, and for each chip the widths that its digits show.
pub fn read(text: &Text, wanted: &[String]) -> Result<(Vec<Row>, BTreeMap<Chip, Widths>)> {
    let (all, file) = (sections(text), Rc::<str>::from(text.name()));
    let (mut rows, mut widths, mut notes) = (Vec::new(), BTreeMap::new(), Notes::default());
    let has_board = lines(text).any(|(.., words)| !words[0].eq_ignore_ascii_case(BOARD));
    let exists = |name: &str| all.iter().any(|own| own.eq_ignore_ascii_case(name));
    for name in sections::choose(&file, wanted, exists, || all.clone())? {
        let is_heading = |line: &str| {
            line.strip_prefix("@@")
                .is_some_and(|title| before(title, ";").eq_ignore_ascii_case(&name))
        };
        if let Some((line, _)) = text.lines().filter(|(_, line)| is_heading(line)).nth(1) {
            return Err(refusal(&name, "is a heading twice")
                .at(text.place(line))
                .with_hint("rename one of them"));
        }
        for (_, line, words) in
            lines(text).filter(|(section, ..)| section.eq_ignore_ascii_case(&name))
        {
            let place = Place::Line(line);
            if TOOL.contains(&words[0]) || has_board && words[0].eq_ignore_ascii_case(BOARD) {
                notes.add(
                    "skipped a line for the vendor's program or board",
                    &file,
                    place,
                );
                continue;
            }
            let (chip, action) = (row::check_count(rows.len() + 1).and_then(|()| parse(&words)))
                .map_err(|error| error.at(text.place(line)))?;
            if let Some(chip) = chip {
                let [index, data] = [words[1], words[2]].map(|digits| Some(width_of(digits)));
                let own: &mut Widths = widths.entry(chip).or_default();
                if own.data.is_some() && own.data != data {
                    let error = refusal(words[2], "has another width than the values before it")
                        .at(text.place(line));
                    return Err(error.with_hint("give each value two digits, or each four"));
                }
                (own.index, own.data) = (own.index.max(index), data);
            }
            rows.push(Row {
                file: Rc::clone(&file),
                place,
                chip,
                action,
            });
        }
    }
    notes.warn();
    Ok((rows, widths))
}

fn width_of(digits: &str) -> u8 {
    if digits.len() > 2 { 16 } else { 8 }
}

fn parse(words: &[&str]) -> Result<(Option<Chip>, Action)> {
    let hex = |digits: &str| {
        u32::from_str_radix(digits, 16)
            .ok()
            .filter(|_| is_hex(digits) && digits.len() <= 4)
    };
    let is_wait = ["sl", "sleep", "delay"]
        .iter()
        .any(|word| word.eq_ignore_ascii_case(words[0]));
    match (
        words,
        words
            .iter()
            .map(|word| hex(word))
            .collect::<Option<Vec<_>>>()
            .as_deref(),
    ) {
        ([_, time, again @ ..], _) if is_wait && again.iter().all(|each| each == time) => {
            let unit = if is_decimal(time) { "ms" } else { "" };
            Ok((
                None,
                Action::Wait(number::parse_time(&format!("{time}{unit}"))?),
            ))
        }
        (_, Some(&[address @ 0x10..=0xEE, index, value])) if address % 2 == 0 => {
            let chip = Chip {
                address: (address >> 1) as u8,
                bus: None,
            };
            Ok((
                Some(chip),
                Action::Write(Write {
                    index,
                    value,
                    width: Some(width_of(words[2])),
                    mask: None,
                }),
            ))
        }
        (_, Some([_, _, _])) => Err(refusal(words[0], "is no 8-bit address of a write")),
        (_, Some([_, _, _, _, ..])) => Err(refusal(
            &words.join(" "),
            "has more than one value, which could be a mask or the next register's",
        )
        .with_hint("write each register on a line of its own")),
        _ => Err(refusal(
            &words.join(" "),
            "is not an address, an index and a value in hexadecimal",
        )
        .with_hint("start a comment with ;")),
    }
}
