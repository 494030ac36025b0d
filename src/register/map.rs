//! What is known about a chip's registers.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::rc::Rc;

use wildmatch::WildMatch;

use super::Bits;
use crate::base::error::{Error, Result};
use crate::base::names::{self, named_enum};

/// One access to a chip. What `address` encodes is the chip's own business.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Location {
    pub address: u32,
    pub width: u8,
}

/// A chip's way of writing addresses, and its rules that hold whatever a map says.
pub trait AddressSpace {
    /// The address, and the width if the text settles it.
    fn parse(&self, text: &str) -> Result<(u32, Option<u8>)>;

    /// The width of an address that no map names.
    fn usual_width(&self) -> u8;

    /// Fails if the chip cannot make this access.
    fn check(&self, _location: Location) -> Result<()> {
        Ok(())
    }

    /// Text that [`parse`](Self::parse) reads back.
    fn show(&self, location: Location) -> String;

    /// As [`show`](Self::show), in a form that also settles the width.
    fn exact(&self, location: Location) -> String {
        self.show(location)
    }

    /// Whether write-only registers can be read from a record of what was written.
    fn is_shadowed(&self) -> bool {
        false
    }

    /// What makes setting these bits dangerous enough to need `--force`, if anything.
    fn hazard(&self, _location: Location, _set_bits: u32) -> Option<&'static str> {
        None
    }

    /// Another address that a user who typed this one may have meant.
    fn lookalike(&self, _text: &str) -> Option<u32> {
        None
    }
}

named_enum! {
    pub enum Access("access type") {
        ReadWrite = "rw",
        ReadOnly = "ro",
        WriteOnly = "wo",
        /// A command: the chip clears it when done.
        SelfClearing = "self-clearing",
        /// Writable, and changed by the chip too.
        Volatile = "volatile",
    }
}

/// What a register and a field have in common.
#[derive(Clone, Debug)]
pub struct Meaning {
    pub name: String,
    pub access: Access,
    /// Read-only, and changed by the chip.
    pub live: bool,
    pub guess: bool,
    pub range: Option<RangeInclusive<u32>>,
    pub values: Vec<(u32, String)>,
    pub description: String,
}

impl Meaning {
    pub(super) fn new(name: String, access: Access) -> Self {
        let (values, description) = Default::default();
        Self {
            name,
            access,
            live: false,
            guess: false,
            range: None,
            values,
            description,
        }
    }

    pub fn name_of(&self, value: u32) -> Option<&str> {
        self.values
            .iter()
            .find(|(known, _)| *known == value)
            .map(|(_, name)| name.as_str())
    }

    fn changes_by_itself(&self) -> bool {
        self.live || matches!(self.access, Access::SelfClearing | Access::Volatile)
    }
}

#[derive(Clone, Debug)]
pub struct Field {
    pub bits: Bits,
    pub meaning: Meaning,
}

#[derive(Clone, Debug)]
pub struct Register {
    pub location: Location,
    pub meaning: Meaning,
    pub aliases: Vec<String>,
    pub default: Option<u32>,
    /// A way through to something else, with no value of its own to save or check.
    pub port: bool,
    /// The one model of the chip that has this register.
    pub only: Option<String>,
    pub fields: Vec<Field>,
}

impl Register {
    pub(super) fn new(location: Location, meaning: Meaning) -> Self {
        let (aliases, default, only, fields) = Default::default();
        Self {
            location,
            meaning,
            aliases,
            default,
            port: false,
            only,
            fields,
        }
    }

    pub fn name(&self) -> &str {
        &self.meaning.name
    }

    pub fn bits(&self) -> Bits {
        Bits::all(self.location.width)
    }

    pub(super) fn fields_where(&self, wanted: impl Fn(&Meaning) -> bool) -> u32 {
        let fields = self.fields.iter().filter(|field| wanted(&field.meaning));
        fields.fold(0, |mask, field| mask | field.bits.mask())
    }

    /// The bits that stay as they are until something writes them.
    pub fn steady_bits(&self) -> u32 {
        if self.port || self.meaning.changes_by_itself() {
            return 0;
        }
        self.bits().mask() & !self.fields_where(Meaning::changes_by_itself)
    }

    /// The bits that start an action when they are written as ones.
    pub fn command_bits(&self) -> u32 {
        self.fields_where(|field| field.access == Access::SelfClearing)
    }
}

pub struct Map {
    pub(super) space: &'static dyn AddressSpace,
    pub(super) registers: Vec<Rc<Register>>,
    /// Upper-case names and aliases, to places in `registers`.
    pub(super) index: HashMap<String, usize>,
    whereabouts: Whereabouts,
}

/// Says where a name that a map lacks belongs, if that is known.
pub type Whereabouts = fn(&str) -> Option<String>;

impl Map {
    pub fn new(space: &'static dyn AddressSpace, whereabouts: Whereabouts) -> Self {
        Self {
            space,
            registers: Vec::new(),
            index: HashMap::new(),
            whereabouts,
        }
    }

    pub fn registers(&self) -> impl Iterator<Item = &Rc<Register>> {
        self.registers.iter()
    }

    /// The registers whose names match `glob`, or all of them. No match is an error.
    pub fn matching(&self, glob: Option<&str>) -> Result<Vec<Rc<Register>>> {
        let glob = glob.unwrap_or("*");
        let pattern = WildMatch::new(&glob.to_ascii_uppercase());
        let found: Vec<_> = self
            .registers()
            .filter(|each| pattern.matches(each.name()))
            .cloned()
            .collect();
        if found.is_empty() {
            Err(self.unknown(glob))
        } else {
            Ok(found)
        }
    }

    pub fn show(&self, location: Location) -> String {
        self.space.show(location)
    }

    pub(super) fn named(&self, name: &str) -> Option<&Rc<Register>> {
        self.index
            .get(&name.to_ascii_uppercase())
            .map(|&place| &self.registers[place])
    }

    pub(super) fn at(&self, address: u32) -> impl Iterator<Item = &Rc<Register>> {
        self.registers()
            .filter(move |register| register.location.address == address)
    }

    pub(super) fn unknown(&self, name: &str) -> Error {
        let known = self.registers().map(|register| register.name());
        let error = names::unknown("register", name, known);
        match (self.whereabouts)(name) {
            Some(hint) => error.with_hint(hint),
            None => error,
        }
    }
}
