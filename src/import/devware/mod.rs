//! DevWare `.ini` presets and ArduCAM `.cfg` files, read as a flat list of steps. Knows no chip.

mod arducam;
mod command;
mod sections;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::ops::Range;

use crate::base::error::{Error, Result};
use crate::base::names;
use crate::base::text::{Text, before, excerpt};

pub use arducam::Camera;
use command::Line;
pub use command::{Command, Subject, spelled_width};
use sections::{Section, Sections};

const DEEPEST_NESTING: usize = 32;
/// Each word of a burst counts.
const MOST_STEPS: usize = 100_000;

/// A command, and the line it stands on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    pub line: usize,
    pub command: Command,
}

/// Tells a preset from a dump, which has no sections and one value a line.
pub fn looks_like_preset(text: &Text) -> bool {
    text.lines().any(|(_, line)| {
        let line = line.split('#').next().unwrap_or(line);
        line.starts_with('[') || (line.contains(',') && command::has_known_key(line))
    })
}

/// Whether these lines have a heading and a command, which no other kind of file has.
pub fn is_surely_preset<'a>(mut lines: impl Iterator<Item = &'a str> + Clone) -> bool {
    let is_heading = |line| sections::heading(before(line, "//")).is_some();
    lines.clone().any(is_heading)
        && lines.any(|line| command::has_known_key(line) || arducam::is_setting(line))
}

/// Whether only a preset has this line. A member of a C enum ends with its comma.
pub fn is_command(line: &str) -> bool {
    let code = before(line, "//").trim_end_matches(',');
    command::has_known_key(code) && code.contains(',')
}

/// The sections that can be asked for.
pub fn names(text: &Text) -> Result<Vec<String>> {
    let is_arducam = Camera::of(text)?.is_some();
    Ok(Sections::index(text)?.names(is_arducam))
}

pub fn has_section(text: &Text, name: &str) -> bool {
    Sections::index(text).is_ok_and(|sections| sections.has(name))
}

/// The steps of `section`, or of the file's only section, with each `LOAD` expanded.
pub fn steps(text: &Text, section: Option<&str>) -> Result<Vec<Step>> {
    let sections = Sections::index(text)?;
    let chosen = match section {
        Some(name) => sections.find(name).map_err(|error| error.at(text.name()))?,
        None => sections.only(text)?,
    };
    let mut expansion = Expansion {
        text,
        sections: &sections,
        steps: Vec::new(),
        size: 0,
        open: Vec::new(),
        done: HashMap::new(),
        skipped: Vec::new(),
    };
    expansion.expand(chosen)?;
    if !expansion.skipped.is_empty() {
        tracing::warn!(
            "{}: skipped what is for the vendor's program or demo board: {}",
            text.name(),
            names::listed(expansion.skipped)
        );
    }
    let stray = names::listed(
        sections
            .stray_lines()
            .map(|number| format!("line {number}")),
    );
    if !stray.is_empty() {
        tracing::warn!(
            "{}: skipped what stands above the first heading: {stray}",
            text.name()
        );
    }
    if let Some(others) = sections.left_out(chosen, section.is_some()) {
        let name = excerpt(chosen.name);
        tracing::warn!("{}: taking [{name}] alone, without {others}", text.name());
    }
    Ok(expansion.steps)
}

struct Expansion<'a> {
    text: &'a Text,
    sections: &'a Sections<'a>,
    steps: Vec<Step>,
    /// What counts against [`MOST_STEPS`].
    size: usize,
    /// The sections being expanded, outermost first.
    open: Vec<&'a Section<'a>>,
    /// Where in `steps` each finished section is, by its line, so that none is parsed twice.
    done: HashMap<usize, Range<usize>>,
    /// The key and number of each line that is not for the chip.
    skipped: Vec<String>,
}

impl<'a> Expansion<'a> {
    fn expand(&mut self, section: &'a Section<'a>) -> Result<()> {
        let first = self.steps.len();
        self.open.push(section);
        for &(line, content) in &section.lines {
            let unread = self.take(line, content);
            if let Some(inner) = unread.map_err(|error| error.at(self.text.place(line)))? {
                self.expand(inner)?;
            }
        }
        self.open.pop();
        self.done.insert(section.line, first..self.steps.len());
        Ok(())
    }

    /// Adds a line's steps, or returns the section that has yet to be expanded for it.
    fn take(&mut self, line: usize, content: &str) -> Result<Option<&'a Section<'a>>> {
        match command::parse(content)? {
            Line::HostSetting(key) => {
                self.skipped.push(format!("{key} (line {line})"));
            }
            Line::Command(command) => self.push(Step { line, command })?,
            Line::Load(name) => {
                let section = self.sections.find_loaded(name)?;
                self.check_nesting(section)?;
                let Some(earlier) = self.done.get(&section.line).cloned() else {
                    return Ok(Some(section));
                };
                for index in earlier {
                    self.push(self.steps[index].clone())?;
                }
            }
        }
        Ok(None)
    }

    fn check_nesting(&self, section: &Section<'_>) -> Result<()> {
        if let Some(start) = self.open.iter().position(|open| open.line == section.line) {
            let circle = self.open[start..].iter().copied().chain([section]);
            let names: Vec<_> = circle.map(|each| excerpt(each.name)).collect();
            let message = format!("LOAD loop: {}", names.join(" -> "));
            return Err(Error::input(message).with_hint("remove one of these LOAD lines"));
        }
        if self.open.len() > DEEPEST_NESTING {
            refuse!("LOAD is nested deeper than the limit of {DEEPEST_NESTING}");
        }
        Ok(())
    }

    fn push(&mut self, step: Step) -> Result<()> {
        self.size += match &step.command {
            Command::Burst(_, values) => values.len(),
            _ => 1,
        };
        if self.size > MOST_STEPS {
            return Err(
                input_error!("the preset has more than the limit of {MOST_STEPS} steps")
                    .with_hint("each LOAD repeats every step of its section"),
            );
        }
        self.steps.push(step);
        Ok(())
    }
}

/// Panics if any input gives a step without a line, or an error of another kind than input.
#[cfg(any(test, fuzzing))]
pub fn fuzz(bytes: &[u8]) {
    let Ok(text) = Text::from_reader("fuzz", bytes) else {
        return;
    };
    looks_like_preset(&text);
    let lines = 1..=text.lines().count();
    let names = text.lines().filter_map(|(_, line)| sections::heading(line));
    for section in names.take(4).map(Some).chain([None]) {
        match steps(&text, section) {
            Ok(steps) => assert!(steps.iter().all(|step| lines.contains(&step.line))),
            Err(error) => assert_eq!(error.kind(), crate::base::error::ErrorKind::Input),
        }
    }
}
