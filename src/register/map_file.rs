//! The text form of a register map.
//!
//! ```text
//! NAME ADDRESS WIDTH ACCESS [OPTION…] ["description"]
//!   .FIELD BITS [ACCESS] [OPTION…] ["description"]
//! @KEYWORD [WORD…] ["text"]
//!   - STEP ["text"]
//! ```

use std::sync::Arc;

use memchr::memchr2;

use super::definition::{Field, Naming};
use super::{Access, Bits, ByteOrder, Location, Map, Meaning, Register};
use crate::base::error::{Error, Result};
use crate::base::text::Text;
use crate::base::{names, number};

/// About ten times the largest built-in map.
const MOST_REGISTERS: usize = 4096;
const MOST_FIELDS: usize = 256;
const LONGEST_PATTERN: usize = 256;

/// A line that begins with `@` or `-`. It may name any register, so it is read after them all.
pub struct Directive {
    pub place: String,
    pub words: Vec<String>,
    pub quoted: String,
}

impl Directive {
    /// `None` for any other line.
    pub fn of(text: &Text, number: usize, line: &str) -> Result<Option<Self>> {
        if !line.starts_with(['@', '-']) {
            return Ok(None);
        }
        let place = text.place(number);
        let (head, quoted) = split_description(line).map_err(|error| error.at(&place))?;
        let words = head.split_whitespace().map(str::to_owned).collect();
        Ok(Some(Self {
            place,
            words,
            quoted: quoted.to_owned(),
        }))
    }
}

impl Map {
    /// Adds the registers of a file, and gives its directives. `is_mine` says whether a
    /// `[heading]` means this map.
    pub fn extend(
        &mut self,
        text: &Text,
        is_mine: impl Fn(&str) -> Result<bool>,
    ) -> Result<Vec<Directive>> {
        let (mut mine, mut current, mut directives) = (true, Vec::new(), Vec::new());
        for (number, line) in text.lines() {
            if let Some(directive) = Directive::of(text, number, line)? {
                directives.extend(mine.then_some(directive));
                continue;
            }
            let mut read_line = || -> Result<()> {
                let (head, description) = split_description(line)?;
                let words: Vec<&str> = head.split_whitespace().collect();
                if let Some(heading) = head.strip_prefix('[').and_then(|h| h.strip_suffix(']')) {
                    (mine, current) = (is_mine(heading)?, Vec::new());
                } else if mine && head.starts_with('.') {
                    if current.is_empty() {
                        refuse!("a field must follow its register");
                    }
                    for &place in &current {
                        self.add_field(place, &words, description)?;
                    }
                } else if mine && !words.is_empty() {
                    let added = self.add_registers(&words, description);
                    current = added.map_err(|error| with_marks_explained(error, words[0]))?;
                }
                Ok(())
            };
            read_line().map_err(|error| error.at(text.place(number)))?;
        }
        Ok(directives)
    }

    /// Gives their places. A name with braces stands for several registers in a row, which share
    /// all but their defaults, if those are a list.
    fn add_registers(&mut self, words: &[&str], description: &str) -> Result<Vec<usize>> {
        let [name, address, width, access, options @ ..] = words else {
            let name = checked_name(words[0])?;
            return match (self.index.get(&name), words.len()) {
                (Some(&place), 1) => Ok(vec![place]),
                (None, 1) => Err(self.unknown(&name)),
                _ => Err(Error::input("expected NAME ADDRESS WIDTH ACCESS")),
            };
        };
        let (names, mut places) = (expanded(name)?, Vec::new());
        let (mut location, access) = (self.location(address, width)?, access.parse()?);
        let stride = self.space.after(location) - location.address;
        if let more @ 1.. = names.len() as u32 - 1 {
            let last = Location::new(location.address + more * stride, location.width);
            (self.space).parse_last(location.address, &self.space.show(last))?;
            self.space.check(last)?;
        }
        for (number, name) in names.iter().enumerate() {
            let (known, mut register) = self.register_to_amend(checked_name(name)?, location)?;
            register.meaning.access = access;
            describe(&mut register.meaning, description);
            for option in options {
                set_register_option(&mut register, option, (number, names.len()))?;
            }
            places.push(self.put(known, register)?);
            location.address += stride;
        }
        Ok(places)
    }

    /// The register of this name with its place, or else a new one.
    fn register_to_amend(
        &self,
        name: String,
        location: Location,
    ) -> Result<(Option<usize>, Register)> {
        let known = self.index.get(&name).copied();
        let known = known.filter(|&place| self.registers[place].naming == Naming::Firm);
        let mut register = match known.map(|place| &self.registers[place]) {
            None => Register::new(location, name),
            Some(old) if old.location == location => Register::clone(old),
            Some(old) => {
                let (width, there) = (old.location.width, self.space.show(old.location));
                refuse!("{name} is already {width} bits at {there}");
            }
        };
        register.port |= self.at(location.address).any(|twin| twin.port);
        Ok((known, register))
    }

    fn location(&self, address: &str, width: &str) -> Result<Location> {
        let (encoded, settled) = self.space.parse(address)?;
        let width = number::parse(width)?;
        if !(1..=32).contains(&width) || settled.is_some_and(|bits| u32::from(bits) != width) {
            refuse!("{address} cannot be {width} bits wide");
        }
        let location = Location::new(self.space.canonical(encoded), width as u8);
        self.space.check(location)?;
        if self.space.lacks_page(location.address) {
            let hint = "write PAGE:INDEX, or list the index in shared= if it is on every page";
            return Err(input_error!("{address} has no page").with_hint(hint));
        }
        Ok(location)
    }

    /// Adds a register that no text tells of.
    pub fn add(&mut self, register: Register) -> Result<()> {
        self.put(None, register).map(drop)
    }

    fn put(&mut self, known: Option<usize>, register: Register) -> Result<usize> {
        let place = known.unwrap_or(self.registers.len());
        if place == MOST_REGISTERS {
            refuse!("a map holds at most {MOST_REGISTERS} registers");
        }
        for name in register.aliases.iter().chain([&register.meaning.name]) {
            let holder = self.index.insert(name.to_ascii_uppercase(), place);
            let holder = holder.filter(|&holder| holder != place);
            let Some(holder) = holder.map(|holder| &mut self.registers[holder]) else {
                continue;
            };
            if holder.naming == Naming::Firm {
                refuse!("the name {name} is taken");
            }
            if holder.name() == name {
                let holder = Arc::make_mut(holder);
                holder.meaning.name = self.space.exact(holder.location);
                holder.naming = Naming::Unnamed;
            }
        }
        self.addresses.insert((register.location.address, place));
        match known {
            Some(place) => self.registers[place] = Arc::new(register),
            None => self.registers.push(Arc::new(register)),
        }
        Ok(place)
    }

    fn add_field(&mut self, place: usize, words: &[&str], description: &str) -> Result<()> {
        let [name, bits, options @ ..] = words else {
            refuse!("expected .FIELD BITS");
        };
        let register = Arc::make_mut(&mut self.registers[place]);
        let bits = register.bits().narrow(bits.parse()?)?;
        // Only a field that says so is a command or moves by itself.
        let access = match register.meaning.access {
            Access::SelfClearing | Access::Volatile => Access::ReadWrite,
            access => access,
        };
        let mut meaning = Meaning::default();
        (meaning.name, meaning.access) = (checked_name(&name[1..])?, access);
        describe(&mut meaning, description);
        for option in options {
            match option.parse() {
                Ok(access) => meaning.access = access,
                Err(_) => set_option(&mut meaning, option, bits)?,
            }
        }
        if (register.fields.iter()).any(|field| field.meaning.name == meaning.name) {
            let owner = register.name();
            refuse!("{owner} already has {name}");
        }
        if register.fields.len() == MOST_FIELDS {
            refuse!("a register holds at most {MOST_FIELDS} fields");
        }
        register.fields.push(Field { bits, meaning });
        Ok(())
    }
}

/// For a line that was taken for a register's, though its first word is unlike a name.
fn with_marks_explained(error: Error, first: &str) -> Error {
    let is_name =
        |each: char| each.is_ascii_uppercase() || each.is_ascii_digit() || "_{},.".contains(each);
    if first.chars().all(is_name) {
        return error;
    }
    let own = error
        .hint()
        .map(|hint| format!("{hint}; "))
        .unwrap_or_default();
    error.with_hint(
        own + "a directive begins with @, a sequence's step with `- `, and a comment with #",
    )
}

/// The register is `number` of the `count` on its line. An empty default is an unknown one.
fn set_register_option(
    register: &mut Register,
    option: &str,
    (number, count): (usize, usize),
) -> Result<()> {
    let bits = register.bits();
    match option.to_ascii_lowercase().split_once('=') {
        Some(("default", list)) if count > 1 && list.split(',').count() == count => {
            let own = list.split(',').nth(number).filter(|own| !own.is_empty());
            register.default = own.map(|own| bits.parse_value(own)).transpose()?;
        }
        Some(("default", value)) => register.default = Some(bits.parse_value(value)?),
        Some(("alias", alias)) => register.aliases.push(checked_name(alias)?),
        Some(("only", model)) => register.only = Some(model.to_ascii_uppercase()),
        None if option.eq_ignore_ascii_case("port") => register.port = true,
        None if option.parse::<ByteOrder>().is_ok() => register.order = option.parse().ok(),
        None if option.eq_ignore_ascii_case("yields") => register.naming = Naming::Yields,
        _ => set_option(&mut register.meaning, option, bits)?,
    }
    Ok(())
}

/// `A{0..1}_{X,Y}` is `A0_X`, `A0_Y`, `A1_X` and `A1_Y`.
fn expanded(pattern: &str) -> Result<Vec<String>> {
    let (mut names, mut rest) = (vec![String::new()], pattern);
    while let Some((head, open)) = rest.split_once('{')
        && let Some((list, tail)) = open.split_once('}')
    {
        let parts: Vec<String> = match list.split_once("..") {
            Some((first, last)) => (number::parse(first)?..=number::parse(last)?)
                .take(MOST_REGISTERS + 1)
                .map(|each| each.to_string())
                .collect(),
            None => list.split(',').map(str::to_owned).collect(),
        };
        if !(1..=MOST_REGISTERS).contains(&(names.len() * parts.len()))
            || pattern.len() > LONGEST_PATTERN
        {
            refuse!(
                "braces give 1 to {MOST_REGISTERS} names, from at most {LONGEST_PATTERN} characters"
            );
        }
        let with_parts = |name| parts.iter().map(move |part| [name, head, part].concat());
        (names, rest) = (
            names
                .iter()
                .map(String::as_str)
                .flat_map(with_parts)
                .collect(),
            tail,
        );
    }
    Ok(names.into_iter().map(|name| name + rest).collect())
}

/// The words of a line and its quoted description, without the comment.
fn split_description(line: &str) -> Result<(&str, &str)> {
    let (head, rest) = line.split_at(memchr2(b'"', b'#', line.as_bytes()).unwrap_or(line.len()));
    let Some(quoted) = rest.strip_prefix('"') else {
        return Ok((head.trim(), ""));
    };
    match quoted.split_once('"') {
        Some((description, tail)) if tail.is_empty() || tail.trim().starts_with('#') => {
            Ok((head.trim(), description))
        }
        _ => Err(Error::input(
            "a description comes last, between two double quotes",
        )),
    }
}

fn describe(meaning: &mut Meaning, description: &str) {
    if !description.is_empty() {
        meaning.description = description.to_owned();
    }
}

fn set_option(meaning: &mut Meaning, option: &str, bits: Bits) -> Result<()> {
    let option = option.to_ascii_lowercase();
    match option.split_once('=') {
        None if option == "live" => meaning.live = true,
        None if option == "guess" => meaning.guess = true,
        Some(("range", range)) => meaning.range = Some(bits.parse_range(range)?),
        Some((value, name)) if value.starts_with(|first: char| first.is_ascii_digit()) => {
            checked_name(&name.replace('-', "_"))?;
            meaning
                .values
                .push((bits.parse_value(value)?, name.to_owned()));
        }
        _ => {
            let known = [
                "default=", "range=", "alias=", "only=", "live", "guess", "port", "little",
                "0=name",
            ];
            return Err(names::unknown("option", &option, known));
        }
    }
    Ok(())
}

/// A name must not be mistaken for a number, as `BEACH` would be.
fn checked_name(name: &str) -> Result<String> {
    let is_allowed = |each: char| each.is_ascii_alphanumeric() || each == '_';
    let refuse = |why: &str| Err(input_error!("`{name}` is no name: {why}"));
    if !name.starts_with(|first: char| first.is_ascii_alphabetic()) || !name.chars().all(is_allowed)
    {
        return refuse("use a letter, then A-Z, 0-9 and _");
    }
    if name.ends_with(['h', 'H']) && number::parse(name).is_ok() {
        return refuse("it reads as a hexadecimal number");
    }
    Ok(name.to_ascii_uppercase())
}
