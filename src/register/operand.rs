//! `NAME`, `NAME.FIELD` or an address, each with optional `[7:4]`.

use std::sync::Arc;

use super::definition::{Field, Naming};
use super::{Access, Automatic, Bits, Effect, Limits, Location, Meaning, Register};
use crate::base::error::Result;
use crate::base::{names, number};

/// Some bits of one register.
#[derive(Clone)]
pub struct Operand {
    /// Text that names these bits again: as the map spells it, or an address.
    pub name: String,
    pub register: Arc<Register>,
    pub bits: Bits,
    /// Nothing but `--width`, or its default, says how wide the register is.
    pub has_open_width: bool,
    /// The one-byte register at this address, where the access is wider.
    pub(super) overruns: Option<String>,
    /// The wider register that begins at this address.
    pub start_of: Option<Arc<Register>>,
    /// A record of what was written stands in for reading.
    pub(super) is_shadowed: bool,
}

impl Operand {
    pub(super) fn field(self, name: &str) -> Result<Self> {
        let fields = &self.register.fields;
        let Some(field) = fields
            .iter()
            .find(|f| f.meaning.name.eq_ignore_ascii_case(name))
        else {
            let known = fields.iter().map(|field| field.meaning.name.as_str());
            return Err(names::unknown("field", name, known).at(&self.name));
        };
        Ok(Self {
            name: format!("{}.{}", self.name, field.meaning.name),
            bits: field.bits,
            ..self
        })
    }

    /// Some of these bits, counted from the lowest of them.
    pub fn narrow(&self, inner: Bits) -> Result<Self> {
        let bits = self.bits.narrow(inner)?;
        Ok(Self {
            name: format!("{}[{bits}]", self.register.name()),
            bits,
            ..self.clone()
        })
    }

    /// The register that these bits are in.
    pub fn whole(&self) -> Self {
        Self {
            name: self.register.name().to_owned(),
            bits: self.register.bits(),
            ..self.clone()
        }
    }

    pub fn location(&self) -> Location {
        self.register.location
    }

    /// Whether the map has a name for its register.
    pub fn is_named(&self) -> bool {
        self.register.naming != Naming::Unnamed
    }

    pub fn is_whole(&self) -> bool {
        self.bits == self.register.bits()
    }

    /// What a write of these bits does besides storing them.
    pub fn effects(&self) -> impl Iterator<Item = &Effect> {
        let effects = self.register.effects.iter();
        effects
            .filter(|(bits, _)| bits.mask() & self.bits.mask() != 0)
            .map(|(_, effect)| effect)
    }

    /// What overrides these bits.
    pub fn automatic_control(&self) -> Option<&Automatic> {
        self.effects().find_map(|effect| match effect {
            Effect::Automatic(control) => Some(control),
            _ => None,
        })
    }

    pub fn has(&self, effect: &Effect) -> bool {
        self.effects().any(|own| own == effect)
    }

    /// The register or field that is exactly these bits.
    pub fn meaning(&self) -> Option<&Meaning> {
        if self.is_whole() {
            return Some(&self.register.meaning);
        }
        let field = self
            .register
            .fields
            .iter()
            .find(|field| field.bits == self.bits);
        field.map(|field| &field.meaning)
    }

    /// The fields that lie wholly within these bits, each with its part of `value`.
    pub fn fields_in(&self, value: u32) -> impl Iterator<Item = (&Field, u32)> {
        let fields = self.register.fields.iter();
        fields
            .filter(|field| field.bits != self.bits && field.bits.mask() & !self.bits.mask() == 0)
            .map(move |field| (field, field.bits.extract(value << self.bits.low)))
    }

    /// A number, or one of the named values. It fits these bits.
    pub fn value(&self, text: &str) -> Result<u32> {
        let text = text.trim();
        let values = self.meaning().map_or(&[][..], |meaning| &meaning.values);
        let is_word = text.starts_with(|first: char| first.is_ascii_alphabetic());
        let is_word = is_word || self.limits().is_some() && text.contains(char::is_alphabetic);
        let value = match self.parse_number(text) {
            Err(_) if is_word && !values.is_empty() => {
                let choices: Vec<_> = values.iter().map(|(v, name)| (name.as_str(), *v)).collect();
                names::choose("value", text, &choices)
            }
            number => number,
        };
        self.fit(value.map_err(|error| error.at(&self.name))?)
    }

    fn parse_number(&self, text: &str) -> Result<u32> {
        let Some(limits) = self.limits() else {
            return number::parse(text);
        };
        let digits = text.strip_prefix('-');
        let size = i64::from(number::parse(digits.unwrap_or(text))?);
        let number = if digits.is_some() { -size } else { size };
        if self.number(number as u32) != number {
            refuse!("it takes {limits} within 32 bits, not {text}");
        }
        Ok(number as u32)
    }

    fn limits(&self) -> Option<Limits> {
        self.register.limits.filter(|_| self.is_whole())
    }

    /// The number that these bits stand for.
    pub fn number(&self, value: u32) -> i64 {
        match self.limits() {
            Some(Limits { least: ..0, .. }) => (value as i32).into(),
            _ => value.into(),
        }
    }

    pub fn fit(&self, value: u32) -> Result<u32> {
        if value > self.bits.largest() {
            let (name, width) = (&self.name, self.bits.width());
            let largest = self.show(self.bits.largest());
            let error = input_error!(
                "{name}: {value} (0x{value:X}) does not fit; the largest {width}-bit value is {largest}"
            );
            return Err(error.with_hint(self.advice_on_width().unwrap_or_default()));
        }
        Ok(value)
    }

    /// For an address that a user may have meant for the whole of a wider register.
    pub fn advice_on_width(&self) -> Option<String> {
        let (part, whole) = (self.register.name(), self.start_of.as_ref()?);
        let (name, width) = (whole.name(), whole.location.width);
        Some(format!(
            "{part} is only the start of {name}: for all {width} bits give that name, {part}/{width} or --width {width}"
        ))
    }

    pub fn show(&self, value: u32) -> String {
        match self.limits() {
            Some(_) => self.number(value).to_string(),
            None => number::hex(value, self.bits.width()),
        }
    }

    pub fn is_readable(&self) -> bool {
        self.register.meaning.access != Access::WriteOnly || self.is_shadowed
    }

    pub fn check_readable(&self) -> Result<()> {
        if self.is_readable() {
            return Ok(());
        }
        Err(input_error!("{} is write-only", self.register.name()))
    }

    /// The bits, in their places in the register, that the chip does not let a write change.
    pub(super) fn read_only_bits(&self) -> u32 {
        match self.register.meaning.access {
            Access::ReadOnly => self.register.bits().mask(),
            _ => self
                .register
                .fields_where(|field| field.access == Access::ReadOnly),
        }
    }

    pub fn is_writable(&self) -> bool {
        self.bits.mask() & !self.read_only_bits() != 0
    }

    /// Whether a write starts an action, as against setting a value that can be put back.
    pub fn is_command(&self) -> bool {
        self.register.port
            || self.register.meaning.access == Access::SelfClearing
            || self.bits.mask() & !self.register.command_bits() == 0
    }

    /// Says so if a write would spill from a one-byte variable into its neighbour.
    pub fn warn_of_overrun(&self) {
        if let Some(narrow) = &self.overruns {
            tracing::warn!(
                "{} is a 16-bit write to {narrow}, which is one byte: \
                 the high byte lands there, and the low byte in the next variable",
                self.name
            );
        }
    }
}
