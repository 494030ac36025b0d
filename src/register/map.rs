//! A chip's registers, and finding them by name or address.

use std::collections::{BTreeSet, HashMap};
use std::ops::RangeInclusive;
use std::sync::{Arc, Once};

use super::definition::Naming;
use super::{Access, AddressSpace, Assignment, Effect, Location, Operand, Register};
use crate::base::error::{Error, Result};
use crate::base::text::refusal;
use crate::base::{names, number};

const MOST_EFFECTS: usize = 256;
/// The most addresses that a register covers before its last.
const LONGEST_REACH: u32 = 6;
/// Of an address whose text does not settle its width.
const USUAL_WIDTH: u8 = 16;

pub struct Map {
    pub space: Box<dyn AddressSpace>,
    pub(super) registers: Vec<Arc<Register>>,
    /// Upper-case names and aliases, to places in `registers`.
    pub(super) index: HashMap<String, usize>,
    /// Each register's address, with its place.
    pub(super) addresses: BTreeSet<(u32, usize)>,
    /// The addresses with no name of which a directive has told something.
    unnamed: HashMap<Location, Arc<Register>>,
    /// Where a plain dump also takes the addresses with no name.
    pub dumped: Vec<RangeInclusive<u32>>,
    whereabouts: Whereabouts,
}

/// Says where a name that a map lacks belongs, if that is known.
pub type Whereabouts = fn(&str) -> Option<String>;

impl Map {
    pub fn new(space: Box<dyn AddressSpace>, whereabouts: Whereabouts) -> Self {
        let (registers, index, addresses, unnamed, dumped) = Default::default();
        Self {
            space,
            registers,
            index,
            addresses,
            unnamed,
            dumped,
            whereabouts,
        }
    }

    pub fn registers(&self) -> impl Iterator<Item = &Arc<Register>> {
        self.registers
            .iter()
            .filter(|each| each.naming != Naming::Unnamed)
    }

    /// The readable registers, named or not, with those of their bits that have this effect.
    pub fn bits_with(&self, effect: &Effect) -> Vec<(Location, u32)> {
        let all = self.registers.iter().chain(self.unnamed.values());
        let readable = all.filter(|each| !each.port && self.whole(each).is_readable());
        let bits = readable.flat_map(|each| {
            let own = each.effects.iter().filter(|(_, own)| own == effect);
            own.map(|(bits, _)| (each.location, bits.mask()))
        });
        Vec::from_iter(BTreeSet::from_iter(bits))
    }

    /// Whether the chip has a firmware's variables, whose addresses do not tell their widths.
    pub fn has_variables(&self) -> bool {
        self.space.variable(0, 0, 8).is_some()
    }

    /// Whether `--width` can apply to an address.
    pub fn has_open_widths(&self) -> bool {
        self.has_variables() || self.space.has_wide_values()
    }

    pub(super) fn check_width(&self, width: Option<u8>) -> Result<()> {
        match width {
            Some(width @ 17..) if !self.space.has_wide_values() => {
                refuse!("only the target `sensor` takes a width of {width}: choose from 8, 16")
            }
            _ => Ok(()),
        }
    }

    pub(super) fn named(&self, name: &str) -> Option<&Arc<Register>> {
        self.index
            .get(&name.to_ascii_uppercase())
            .map(|&place| &self.registers[place])
    }

    fn places(&self, address: u32) -> impl Iterator<Item = usize> {
        let found = self.addresses.range((address, 0)..=(address, usize::MAX));
        found.map(|&(_, place)| place)
    }

    pub(super) fn at(&self, address: u32) -> impl Iterator<Item = &Arc<Register>> {
        self.places(address).map(|place| &self.registers[place])
    }

    /// The register that an address stands for. Where models differ, that is none of theirs.
    pub(super) fn owner(&self, address: u32, width: Option<u8>) -> Option<&Arc<Register>> {
        self.at(address)
            .filter(|each| each.only.is_none() && width.is_none_or(|w| each.location.width == w))
            .min_by_key(|each| each.naming)
    }

    pub(super) fn unknown(&self, name: &str) -> Error {
        let known = self.registers().map(|register| register.name());
        let error = names::unknown("register", name, known);
        match (self.whereabouts)(name) {
            Some(hint) => error.with_hint(hint),
            None => error,
        }
    }

    /// Changes what is known of a location, under each of its names and under none.
    pub fn amend(&mut self, location: Location, change: impl Fn(&mut Register)) {
        if self.owner(location.address, Some(location.width)).is_none() {
            let mut register = self.operand_at(location).register;
            change(Arc::make_mut(&mut register));
            self.unnamed.insert(location, register);
        }
        for place in self.places(location.address).collect::<Vec<_>>() {
            if self.registers[place].location == location {
                change(Arc::make_mut(&mut self.registers[place]));
            }
        }
    }

    /// Gives these bits an effect, unless they have it.
    pub fn add_effect(&mut self, operand: &Operand, effect: &Effect) -> Result<()> {
        if operand.register.effects.len() >= MOST_EFFECTS {
            refuse!("at most {MOST_EFFECTS} directives may tell of one register");
        }
        let entry = (operand.bits, effect.clone());
        self.amend(operand.location(), |register| {
            if !register.effects.contains(&entry) {
                register.effects.push(entry.clone());
            }
        });
        Ok(())
    }

    /// `width` serves for an address that neither its own text nor the map gives a width.
    pub fn operand(&self, text: &str, width: Option<u8>) -> Result<Operand> {
        let text = text.trim();
        self.check_width(width)?;
        if text.contains("..") {
            return Err(refusal(text, "is a range: give one register here"));
        }
        let bracketed = text.strip_suffix(']').and_then(|open| open.split_once('['));
        let (path, bits) = bracketed.map_or((text, None), |(path, bits)| (path.trim(), Some(bits)));
        let mut parts = path.splitn(2, '.');
        let (base, field) = (parts.next().unwrap_or(path), parts.next());
        let mut operand = match self.named(base) {
            Some(register) => self.whole(register),
            None if is_address(base) => self.addressed(base, width).map_err(|e| e.at(text))?,
            None => return Err(self.unknown(base)),
        };
        let actual = operand.location().width;
        if width.is_some_and(|width| width != actual) {
            tracing::warn!("{base} is {actual} bits wide, so --width does not apply to it");
        }
        if let Some(field) = field {
            operand = operand.field(field)?;
        }
        let Some(bits) = bits else {
            return Ok(operand);
        };
        let narrowed = bits.parse().and_then(|bits| operand.narrow(bits));
        narrowed.map_err(|error| error.at(text))
    }

    pub fn whole(&self, register: &Arc<Register>) -> Operand {
        Operand {
            name: register.name().to_owned(),
            register: Arc::clone(register),
            bits: register.bits(),
            has_open_width: false,
            overruns: None,
            start_of: None,
            is_shadowed: self.space.is_shadowed(),
        }
    }

    /// The whole register at this location, named or not.
    pub fn operand_at(&self, location: Location) -> Operand {
        let known = self.owner(location.address, Some(location.width));
        if known.is_none() && self.space.has_wide_values() {
            return self.across_registers(location);
        }
        if let Some(mut register) = known.or(self.unnamed.get(&location)).cloned() {
            if register.naming == Naming::Yields {
                // Programs that give this address have always had it back in the output.
                Arc::make_mut(&mut register).meaning.name = self.space.exact(location);
            }
            return self.whole(&register);
        }
        let other_width = self.owner(location.address, None);
        let access = other_width.map_or(Access::ReadWrite, |register| register.meaning.access);
        let mut register = Register::new(location, self.space.exact(location));
        (register.meaning.access, register.naming) = (access, Naming::Unnamed);
        let narrower = other_width.filter(|register| register.location.width < location.width);
        Operand {
            overruns: narrower.map(|register| register.name().to_owned()),
            ..self.whole(&Arc::new(register))
        }
    }

    /// An access with no name, which must not be a way round what is known of the bytes in it.
    fn across_registers(&self, location: Location) -> Operand {
        let mut register = Register::new(location, self.space.exact(location));
        register.naming = Naming::Unnamed;
        let mut register = (self.unnamed.get(&location)).map_or(register, |own| (**own).clone());
        for address in location.address.saturating_sub(LONGEST_REACH)..self.space.after(location) {
            let widths = [8, 16, 24, 32].into_iter();
            let unnamed = widths.filter_map(|bits| self.unnamed.get(&Location::new(address, bits)));
            for other in self.at(address).chain(unnamed) {
                if other.location != location && self.space.after(other.location) > location.address
                {
                    register.inherit(other);
                }
            }
        }
        if self.space.lacks_page(location.address) {
            for other in self.registers.iter().chain(self.unnamed.values()) {
                let there = Location::new(
                    self.space.index(other.location.address),
                    other.location.width,
                );
                if (other.port || other.is_hazardous())
                    && there.address < self.space.after(location)
                    && location.address < self.space.after(there)
                {
                    register.inherit(other);
                }
            }
        }
        let wider = self.owner(location.address, None);
        Operand {
            start_of: wider.filter(|r| r.location.width > location.width).cloned(),
            ..self.whole(&Arc::new(register))
        }
    }

    /// `width` is the text's own, or else the flag's.
    fn in_units(&self, address: u32, width: Option<u8>) -> Result<Operand> {
        static WARNING: Once = Once::new();
        let unit = Location::new(address, self.space.unit(address));
        // A byte at an odd address can be nothing else.
        let narrow = (self.owner(address, None)).filter(|_| self.space.check(unit).is_err());
        let width = width.or(narrow.map(|register| register.location.width));
        let location = Location::new(address, width.unwrap_or(unit.width));
        self.space.check(location)?;
        let operand = self.operand_at(location);
        if operand.register.naming != Naming::Unnamed {
            return Ok(operand);
        }
        if operand.register.port && location.width > unit.width {
            refuse!("a wide value cannot cover a data port");
        }
        if self.space.lacks_page(address) {
            let index = self.space.show(location);
            WARNING.call_once(|| {
                tracing::warn!("{index} is on whichever page is selected; PAGE:{index} names one");
            });
        }
        Ok(operand)
    }

    pub(super) fn addressed(&self, text: &str, width: Option<u8>) -> Result<Operand> {
        let (address, settled) = self.space.parse(text)?;
        if self.space.has_wide_values() {
            return Ok(Operand {
                has_open_width: settled.is_none(),
                ..self.in_units(self.space.canonical(address), settled.or(width))?
            });
        }
        if let Some(register) = self.owner(address, settled) {
            return Ok(self.operand_at(register.location));
        }
        let lookalike = self.space.lookalike(text);
        if let Some(meant) = lookalike.and_then(|other| self.at(other).next()) {
            let address = self.space.show(meant.location);
            tracing::warn!("{text} is not {}: for that, write {address}", meant.name());
        }
        let width = settled.or(width).unwrap_or(USUAL_WIDTH);
        let location = Location { address, width };
        self.space.check(location)?;
        Ok(Operand {
            has_open_width: settled.is_none(),
            ..self.operand_at(location)
        })
    }

    /// Reads `OPERAND=VALUE`. The value fits, but need not be one that can be written.
    pub fn equation(&self, text: &str, width: Option<u8>) -> Result<Assignment> {
        let (operand, value) = split_equation(text)?;
        let operand = self.operand(operand, width)?;
        let value = operand.value(value)?;
        Ok(Assignment::unchecked(operand, value))
    }
}

pub fn split_equation(text: &str) -> Result<(&str, &str)> {
    text.split_once('=').ok_or_else(|| {
        let text: String = text.chars().take(64).collect();
        input_error!("`{text}` has no value: write OPERAND=VALUE")
    })
}

pub(super) fn is_address(text: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_digit())
        || text.contains(':')
        || number::parse(text).is_ok()
}
