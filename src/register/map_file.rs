//! The text form of a register map.
//!
//! ```text
//! NAME ADDRESS WIDTH ACCESS [OPTION…] ["description"]
//!   .FIELD BITS [ACCESS] [OPTION…] ["description"]
//! ```

use std::rc::Rc;

use super::map::Field;
use super::{Access, Bits, Location, Map, Meaning, Register};
use crate::base::error::{Error, Result};
use crate::base::text::Text;
use crate::base::{names, number};

/// Twelve times the largest built-in map.
const MOST_REGISTERS: usize = 4096;
const MOST_FIELDS: usize = 256;

impl Map {
    /// Adds the registers of a file. `is_mine` says whether a `[heading]` means this map.
    pub fn extend(&mut self, text: &Text, is_mine: impl Fn(&str) -> Result<bool>) -> Result<()> {
        let mut mine = true;
        let mut current = None;
        for (number, line) in text.lines() {
            let mut read_line = || -> Result<()> {
                let (head, description) = split_description(line)?;
                let words: Vec<&str> = head.split_whitespace().collect();
                if let Some(heading) = head.strip_prefix('[').and_then(|h| h.strip_suffix(']')) {
                    (mine, current) = (is_mine(heading)?, None);
                } else if mine && head.starts_with('.') {
                    let orphan = || Error::input("a field must follow its register");
                    self.add_field(current.ok_or_else(orphan)?, &words, description)?;
                } else if mine && !words.is_empty() {
                    current = Some(self.add_register(&words, description)?);
                }
                Ok(())
            };
            read_line().map_err(|error| error.at(text.place(number)))?;
        }
        Ok(())
    }

    fn add_register(&mut self, words: &[&str], description: &str) -> Result<usize> {
        let name = checked_name(words[0])?;
        let known = self.index.get(&name).copied();
        let [_, address, width, access, options @ ..] = words else {
            return match (known, words.len()) {
                (Some(place), 1) => Ok(place),
                (None, 1) => Err(self.unknown(&name)),
                _ => Err(Error::input("expected NAME ADDRESS WIDTH ACCESS")),
            };
        };
        let location = self.location(address, width)?;
        let mut register = match known.map(|place| &self.registers[place]) {
            None => Register::new(location, Meaning::new(name, Access::ReadWrite)),
            Some(old) if old.location == location => Register::clone(old),
            Some(old) => {
                let there = self.show(old.location);
                let width = old.location.width;
                return Err(Error::input(format!(
                    "{name} is already {width} bits at {there}"
                )));
            }
        };
        register.meaning.access = access.parse()?;
        register.port |= self.at(location.address).any(|twin| twin.port);
        describe(&mut register.meaning, description);
        let bits = register.bits();
        for option in options {
            match option.to_ascii_lowercase().split_once('=') {
                Some(("default", value)) => register.default = Some(fitting(value, bits)?),
                Some(("alias", alias)) => register.aliases.push(checked_name(alias)?),
                Some(("only", model)) => register.only = Some(model.to_ascii_uppercase()),
                None if option.eq_ignore_ascii_case("port") => register.port = true,
                _ => set_option(&mut register.meaning, option, bits)?,
            }
        }
        self.put(known, register)
    }

    fn location(&self, address: &str, width: &str) -> Result<Location> {
        let (encoded, settled) = self.space.parse(address)?;
        let width = match number::parse(width)? {
            width @ 1..=32 if settled.is_none_or(|bits| u32::from(bits) == width) => width as u8,
            _ => {
                return Err(Error::input(format!(
                    "{address} cannot be {width} bits wide"
                )));
            }
        };
        let location = Location {
            address: encoded,
            width,
        };
        self.space.check(location)?;
        Ok(location)
    }

    fn put(&mut self, known: Option<usize>, register: Register) -> Result<usize> {
        let place = known.unwrap_or(self.registers.len());
        if place == MOST_REGISTERS {
            return Err(Error::input(format!(
                "a map holds at most {MOST_REGISTERS} registers"
            )));
        }
        for name in register.aliases.iter().chain([&register.meaning.name]) {
            if *self.index.entry(name.clone()).or_insert(place) != place {
                return Err(Error::input(format!("the name {name} is taken")));
            }
        }
        match known {
            Some(place) => self.registers[place] = Rc::new(register),
            None => self.registers.push(Rc::new(register)),
        }
        Ok(place)
    }

    fn add_field(&mut self, place: usize, words: &[&str], description: &str) -> Result<()> {
        let [name, bits, options @ ..] = words else {
            return Err(Error::input("expected .FIELD BITS"));
        };
        let register = Rc::make_mut(&mut self.registers[place]);
        let bits = register.bits().narrow(bits.parse()?)?;
        // Only a field that says so is a command or moves by itself.
        let access = match register.meaning.access {
            Access::SelfClearing | Access::Volatile => Access::ReadWrite,
            access => access,
        };
        let mut meaning = Meaning::new(checked_name(&name[1..])?, access);
        describe(&mut meaning, description);
        for option in options {
            match option.parse() {
                Ok(access) => meaning.access = access,
                Err(_) => set_option(&mut meaning, option, bits)?,
            }
        }
        if register
            .fields
            .iter()
            .any(|field| field.meaning.name == meaning.name)
        {
            return Err(Error::input(format!(
                "{} already has {name}",
                register.name()
            )));
        }
        if register.fields.len() == MOST_FIELDS {
            return Err(Error::input(format!(
                "a register holds at most {MOST_FIELDS} fields"
            )));
        }
        register.fields.push(Field { bits, meaning });
        Ok(())
    }
}

/// The words of a line and its quoted description, without the comment.
fn split_description(line: &str) -> Result<(&str, &str)> {
    let (head, rest) = line.split_at(line.find(['"', '#']).unwrap_or(line.len()));
    let Some(quoted) = rest.strip_prefix('"') else {
        return Ok((head.trim(), ""));
    };
    match quoted
        .split_once('"')
        .map(|(description, tail)| (description, tail.trim()))
    {
        Some((description, tail)) if tail.is_empty() || tail.starts_with('#') => {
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
        Some(("range", range)) => {
            let malformed = || Error::input(format!("`{range}` is no range such as 1..480"));
            let (low, high) = range.split_once("..").ok_or_else(malformed)?;
            let range = fitting(low, bits)?..=fitting(high, bits)?;
            meaning.range = Some((!range.is_empty()).then_some(range).ok_or_else(malformed)?);
        }
        Some((value, name)) if value.starts_with(|first: char| first.is_ascii_digit()) => {
            checked_name(&name.replace('-', "_"))?;
            meaning
                .values
                .push((fitting(value, bits)?, name.to_owned()));
        }
        _ => {
            let known = [
                "default=", "range=", "alias=", "only=", "live", "guess", "port", "0=name",
            ];
            return Err(names::unknown("option", &option, known));
        }
    }
    Ok(())
}

fn fitting(text: &str, bits: Bits) -> Result<u32> {
    match number::parse(text)? {
        value if value <= bits.largest() => Ok(value),
        _ => Err(Error::input(format!(
            "{text} does not fit in {} bits",
            bits.width()
        ))),
    }
}

/// A name must not be mistaken for a number, as `BEACH` would be.
fn checked_name(name: &str) -> Result<String> {
    let well_formed = name.starts_with(|first: char| first.is_ascii_alphabetic())
        && name
            .chars()
            .all(|each| each.is_ascii_alphanumeric() || each == '_');
    if !well_formed {
        return Err(Error::input(format!(
            "`{name}` is no name: use a letter, then A-Z, 0-9 and _"
        )));
    }
    if name.ends_with(['h', 'H']) && number::parse(name).is_ok() {
        return Err(Error::input(format!(
            "`{name}` is no name: it reads as a hexadecimal number"
        )));
    }
    Ok(name.to_ascii_uppercase())
}
