//! A preset file's sections, found by name.

use std::collections::HashMap;

use super::command;
use crate::base::error::{Cause, Error, Result};
use crate::base::names;
use crate::base::text::{Text, before, excerpt};
use crate::import::sections;

const MOST_SECTIONS: usize = 10_000;

pub struct Section<'a> {
    pub name: &'a str,
    /// The line of the heading.
    pub line: usize,
    /// Without blank lines and `//` comments.
    pub lines: Vec<(usize, &'a str)>,
}

pub struct Sections<'a> {
    /// What stands before the first heading.
    preamble: Section<'a>,
    all: Vec<Section<'a>>,
    by_key: HashMap<String, Vec<usize>>,
}

impl<'a> Sections<'a> {
    pub fn index(text: &'a Text) -> Result<Self> {
        let empty = |name, line| Section {
            name,
            line,
            lines: Vec::new(),
        };
        let mut preamble = empty("", 0);
        let mut all = Vec::new();
        let mut by_key: HashMap<_, Vec<_>> = HashMap::new();
        for (number, line) in text.lines() {
            let line = before(line, "//");
            if let Some(name) = heading(line) {
                if all.len() == MOST_SECTIONS {
                    let message = format!("more than the limit of {MOST_SECTIONS} sections");
                    return Err(Error::input(message).at(text.place(number)));
                }
                by_key.entry(key(name)).or_default().push(all.len());
                all.push(empty(name, number));
            } else if !line.is_empty() && !line.starts_with(';') {
                let section = all.last_mut().unwrap_or(&mut preamble);
                section.lines.push((number, line));
            }
        }
        Ok(Self {
            preamble,
            all,
            by_key,
        })
    }

    /// The section to run when none is named. A file without headings is one section.
    pub fn only(&self, text: &Text) -> Result<&Section<'a>> {
        let mut preamble = self.preamble.lines.iter();
        let stray = preamble.find(|(_, line)| command::has_known_key(line));
        // A variant with nothing for the chip sets up the demo board.
        let is_choice = |section: &&Section<'_>| {
            let mut lines = section.lines.iter();
            !section.name.contains(']') || lines.any(|(_, line)| command::has_known_key(line))
        };
        let choices: Vec<_> = self.all.iter().filter(is_choice).collect();
        match (&choices[..], stray) {
            _ if self.all.is_empty() => Ok(&self.preamble),
            ([only], None) => runnable(only).map_err(|error| error.at(text.name())),
            ([_], Some(&(line, _))) => Err(Error::input("this command is in no section")
                .at(text.place(line))
                .because(Cause::OutsideSection)),
            _ => Err(input_error!(
                "{} has {} sections: {}",
                text.name(),
                self.all.len(),
                list(self.all.iter())
            )
            .because(Cause::SeveralSections)),
        }
    }

    /// `are_of_registers` leaves out those with no line for the chip.
    pub fn names(&self, are_of_registers: bool) -> Vec<String> {
        let has_commands = |section: &Section<'_>| {
            section
                .lines
                .iter()
                .any(|(_, line)| command::has_known_key(line))
        };
        let wanted = self
            .all
            .iter()
            .filter(|each| runnable(each).is_ok() && (!are_of_registers || has_commands(each)));
        let name = |section: &Section<'_>| match section.name.split_once(']') {
            Some((stem, variant)) => format!("{stem}{variant}]"),
            None => section.name.to_owned(),
        };
        sections::distinct(wanted.map(name).collect())
    }

    pub fn has(&self, name: &str) -> bool {
        !self.matches(heading(name).unwrap_or(name)).is_empty()
    }

    pub fn find(&self, name: &str) -> Result<&Section<'a>> {
        let name = heading(name).unwrap_or(name);
        match self.matches(name) {
            [] => Err(self.missing(name)),
            [only] => runnable(&self.all[*only]),
            [first, second, ..] => Err(input_error!(
                "section [{}] is defined twice, on lines {} and {}",
                excerpt(name),
                self.all[*first].line,
                self.all[*second].line
            )
            .with_hint("rename or remove one of them")),
        }
    }

    /// The number of each line above the first heading that a section would take.
    pub fn stray_lines(&self) -> impl Iterator<Item = usize> {
        let lines = self.preamble.lines.iter().filter(|_| !self.all.is_empty());
        lines.filter_map(|&(number, line)| command::parse(line).is_ok().then_some(number))
    }

    /// The other sections, as a list. If this one was named, only those whose headings differ
    /// from it by a `[variant]`.
    pub fn left_out(&self, section: &Section<'_>, was_named: bool) -> Option<String> {
        let stem = |section: &Section<'_>| key(before(section.name, "]"));
        let own = stem(section);
        let others = self.all.iter().filter(|other| other.line != section.line);
        Some(list(others.filter(|other| {
            !was_named || stem(other) == own && !other.lines.is_empty()
        })))
        .filter(|list| !list.is_empty())
    }

    /// After `LOAD=`, a `;` is part of the name or the start of a comment.
    pub fn find_loaded(&self, name: &str) -> Result<&Section<'a>> {
        let cuts = name.match_indices(';').take(8).map(|(end, _)| &name[..end]);
        let longest = cuts
            .chain([name])
            .filter(|cut| !self.matches(cut).is_empty())
            .last();
        self.find(longest.unwrap_or(name))
    }

    fn matches(&self, name: &str) -> &[usize] {
        let name = key(name);
        ["", "hidden:", "python:"]
            .iter()
            .find_map(|prefix| self.by_key.get(&format!("{prefix}{name}")))
            .map_or(&[], Vec::as_slice)
    }

    fn missing(&self, name: &str) -> Error {
        let error = input_error!("there is no section [{}]", excerpt(name));
        if self.all.is_empty() {
            return error.with_hint("the file has no [Name] headings");
        }
        let wanted = key(&excerpt(name));
        let mut nearest: Vec<_> = self.all.iter().collect();
        nearest.sort_by_cached_key(|each| strsim::levenshtein(&wanted, &key(&excerpt(each.name))));
        error.with_hint(format!("the file has {}", list(nearest.into_iter())))
    }
}

/// What is between the outer brackets of `[Name]` or `[Name][variant]`, if the line is a heading.
pub fn heading(line: &str) -> Option<&str> {
    let inner = line.strip_prefix('[')?;
    let mut ends = inner.match_indices(']').map(|(end, _)| end);
    let end = ends.find(|end| !inner[end + 1..].trim_start().starts_with('['))?;
    before(&inner[end + 1..], ";")
        .is_empty()
        .then_some(inner[..end].trim())
}

/// Names match whatever their case and spacing, and with or without a variant's `]`.
fn key(name: &str) -> String {
    let name = name.replace(']', "").replace('[', " [");
    let words: Vec<_> = name.split_whitespace().collect();
    let spaced = words.join(" ").to_lowercase();
    spaced.replace(" :", ":").replace(": ", ":")
}

fn runnable<'s, 'a>(section: &'s Section<'a>) -> Result<&'s Section<'a>> {
    let key = key(section.name);
    if key == "python" || key.starts_with("python:") {
        refuse!(
            "section [{}] on line {} holds Python, which only DevWare can run",
            excerpt(section.name),
            section.line
        );
    }
    Ok(section)
}

fn list<'a>(sections: impl Iterator<Item = &'a Section<'a>>) -> String {
    names::listed(sections.map(|section| format!("[{}]", excerpt(section.name))))
}
