//! What is known about one register.

use std::fmt;
use std::ops::RangeInclusive;

use super::{Bits, Location};
use crate::base::names::named_enum;

named_enum! {
    #[derive(Default)]
    pub enum Access("access type") {
        #[default]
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
#[derive(Clone, Debug, Default)]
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
    pub fn name_of(&self, value: u32) -> Option<&str> {
        let found = self.values.iter().find(|(known, _)| *known == value);
        found.map(|(_, name)| name.as_str())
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

/// What a write does besides storing its value, as a description's directive tells it.
#[derive(Clone, Debug, PartialEq)]
pub enum Effect {
    /// It needs `--force`, for this reason. In a field, only ones do.
    Hazard(String),
    /// Writing only a part gets this warning.
    Together(String),
    Automatic(Automatic),
    /// It changes the size of the frames.
    Resizes,
    /// A capture must stop for it.
    Restarts,
    /// It is a window's length, which must shrink before the window moves, and grow after.
    Length,
    /// It sets another register's limits, so a state gives it first.
    Limits,
    /// The chip drops writes unless the register holds this value.
    Lock(u32),
    /// The sensor sends frames while the bits hold this value, so a state gives it last.
    Streams(u32),
    /// It is the chip's own, as a status or a factory trim is, so a whole dump does not load it.
    Keep,
    /// No range or glob takes it.
    Skip,
    /// The values that this model takes.
    Range(String, RangeInclusive<u32>),
}

/// The chip ignores a value until the operand `switch` is `off`.
#[derive(Clone, Debug, PartialEq)]
pub struct Automatic {
    pub switch: String,
    pub off: u32,
    pub advice: String,
}

named_enum! {
    /// Of the bytes in a value.
    #[derive(Default)]
    pub enum ByteOrder("byte order") {
        #[default]
        Big = "big",
        Little = "little",
    }
}

/// In the order in which they claim an address.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Naming {
    #[default]
    Firm,
    /// Users' older maps may have this name or address for their own, and then keep it.
    Yields,
    /// Its name is its address.
    Unnamed,
}

/// Of a value that is a quantity and no pattern of bits. It is written in decimal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// Below zero, the register's bits are a two's complement.
    pub least: i64,
    pub most: i64,
    pub step: u64,
}

impl fmt::Display for Limits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} to {}", self.least, self.most)?;
        match self.step {
            ..2 => Ok(()),
            step => write!(f, " in steps of {step}"),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Register {
    pub location: Location,
    pub meaning: Meaning,
    pub aliases: Vec<String>,
    pub default: Option<u32>,
    /// A way through to something else, with no value of its own to save or check.
    pub port: bool,
    /// `None` is the bus's.
    pub order: Option<ByteOrder>,
    /// The one model of the chip that has this register.
    pub only: Option<String>,
    pub fields: Vec<Field>,
    /// Each with the bits that have it.
    pub effects: Vec<(Bits, Effect)>,
    pub naming: Naming,
    /// As they were when the map was made. The transport checks them, since they can move.
    pub limits: Option<Limits>,
}

impl Register {
    pub fn new(location: Location, name: String) -> Self {
        let mut register = Self::default();
        (register.location, register.meaning.name) = (location, name);
        register
    }

    pub fn name(&self) -> &str {
        &self.meaning.name
    }

    pub fn bits(&self) -> Bits {
        Bits::new(self.location.width - 1, 0)
    }

    pub(super) fn fields_where(&self, wanted: impl Fn(&Meaning) -> bool) -> u32 {
        let fields = self.fields.iter().filter(|field| wanted(&field.meaning));
        fields.fold(0, |mask, field| mask | field.bits.mask())
    }

    /// Takes on the cautions of a register that shares some of its bytes.
    pub(super) fn inherit(&mut self, other: &Self) {
        self.port |= other.port;
        self.meaning.live |= other.meaning.live;
        if self.meaning.access == Access::ReadWrite {
            self.meaning.access = other.meaning.access;
        }
        for (_, effect) in &other.effects {
            let is_of_value = matches!(
                effect,
                Effect::Range(..) | Effect::Lock(_) | Effect::Length | Effect::Streams(_)
            );
            if !is_of_value && self.effects.iter().all(|(_, own)| own != effect) {
                self.effects.push((self.bits(), effect.clone()));
            }
        }
    }

    pub fn is_hazardous(&self) -> bool {
        (self.effects.iter()).any(|(_, effect)| matches!(effect, Effect::Hazard(_)))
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
