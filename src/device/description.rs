//! A chip, as its description tells it.

use std::collections::BTreeMap;
use std::time::Duration;

use super::framing::Framing;
use super::sensor::{Conditions, Facts};
use crate::base::error::{Cause, Error, Result};
use crate::base::names;
use crate::register::{
    self, Assignment, Effect, Location, Map, Operand, Origin, Sequence, Transport, Verify,
};

pub struct Device {
    pub name: String,
    /// What it is, in a few words.
    pub about: String,
    pub map: Map,
    pub framing: Framing,
    pub id: Option<Id>,
    pub facts: Facts,
    pub simulation: Vec<Reaction>,
    /// With their names in lower case. The last of a name whose conditions hold counts.
    pub(super) sequences: Vec<(String, Conditions, Sequence)>,
    /// Power-on values beyond the map's, each with the model that has it, or `None` for all.
    pub(super) defaults: Vec<(Option<String>, Assignment)>,
    /// For a sequence that the chip does not follow.
    pub(super) hint: String,
}

pub struct Id {
    pub operand: Operand,
    /// Each value that it may have, with the model that this means. Never empty.
    pub models: Vec<(u32, String)>,
    /// The write without which it cannot be read, and the wait after that.
    pub wake: Option<(Assignment, Duration)>,
}

/// What the simulated chip does.
pub struct Reaction {
    /// The write that sets it off. `None` is the chip's start.
    pub trigger: Option<Assignment>,
    /// With none, the chip goes back to its start.
    pub values: Vec<Assignment>,
}

impl Id {
    pub(super) fn tells_models(&self) -> bool {
        self.models.iter().any(|(_, m)| *m != self.models[0].1)
    }

    /// The model that has this id.
    pub fn model(&self, found: u32) -> Result<&str> {
        if let Some((_, model)) = self.models.iter().find(|(id, _)| *id == found) {
            return Ok(model);
        }
        let ids_of = |same: &[(u32, String)]| {
            let ids: Vec<_> = same.iter().map(|(id, _)| self.operand.show(*id)).collect();
            let article = self.tells_models().then(|| names::article(&same[0].1));
            let article = article.unwrap_or("the");
            format!("{article} {}'s {}", same[0].1, ids.join(" or "))
        };
        let by_model = self.models.chunk_by(|a, b| a.1 == b.1);
        let expected: Vec<_> = by_model.map(ids_of).collect();
        let (shown, expected) = (self.operand.show(found), expected.join(", or "));
        let error = device_error!("wrong chip: its id is {shown}, not {expected}");
        Err(if found == 0 || found == self.operand.bits.largest() {
            error.with_hint("the camera may be missing, unpowered or without its clock")
        } else {
            error.because(Cause::WrongChip)
        })
    }
}

impl Device {
    /// The one that has no conditions.
    pub fn sequence(&self, name: &str) -> Result<&Sequence> {
        let found = self.sequence_where(name, |when| Ok(when.is_empty()))?;
        found.ok_or_else(|| self.lacks(name))
    }

    /// The one that suits the chip as it is.
    pub fn sequence_for(&self, name: &str, chip: &mut dyn Transport) -> Result<&Sequence> {
        self.require_sequence(name)?;
        let unsuited = || self.lacks(name).at("in the chip's present state");
        self.sequence_if_due(name, chip)?.ok_or_else(unsuited)
    }

    pub fn sequence_if_due(
        &self,
        name: &str,
        chip: &mut dyn Transport,
    ) -> Result<Option<&Sequence>> {
        self.sequence_where(name, |when| {
            when.iter().try_fold(true, |so_far, each| {
                Ok(so_far && register::peek(chip, &each.operand)? == each.value)
            })
        })
    }

    pub fn has_sequence(&self, name: &str) -> bool {
        self.sequences.iter().any(|(own, ..)| own == name)
    }

    pub fn require_sequence(&self, name: &str) -> Result<()> {
        self.has_sequence(name)
            .then_some(())
            .ok_or_else(|| self.lacks(name))
    }

    pub(super) fn sequence_where(
        &self,
        name: &str,
        mut holds: impl FnMut(&[Assignment]) -> Result<bool>,
    ) -> Result<Option<&Sequence>> {
        for (own, when, sequence) in self.sequences.iter().rev() {
            if own == name && holds(when)? {
                return Ok(Some(sequence));
            }
        }
        Ok(None)
    }

    /// Those of all the sequences.
    pub(super) fn conditions(&self) -> impl Iterator<Item = &Assignment> {
        self.sequences.iter().flat_map(|(_, when, _)| when)
    }

    fn lacks(&self, name: &str) -> Error {
        input_error!("the {} has no `{name}` sequence", self.name)
    }

    /// A driver's own writes.
    pub fn own(&self, verify: Verify, writes: Vec<Assignment>) -> Sequence {
        Sequence::of(Origin::Driver(self.hint.clone()), verify, writes)
    }

    /// The access that a vendor's table means by this index: of one unit, or of so many bits.
    pub fn access(&self, index: u32, bits: Option<u8>) -> Result<Location> {
        let space = &self.map.space;
        let Some(bits) = bits.filter(|&bits| bits != self.framing.data) else {
            return space.register(index);
        };
        if !space.has_wide_values() {
            return Err(input_error!(
                "the {}'s registers have {} bits, not {bits}",
                self.name,
                self.framing.data
            )
            .because(Cause::OtherWidths));
        }
        let location = Location::new(space.parse(&index.to_string())?.0, bits);
        space.check(location).map(|()| location)
    }

    /// A driver's own value for the register with this index on the bus.
    pub fn write(&self, index: u32, value: u32) -> Result<Assignment> {
        let operand = self.map.operand_at(self.map.space.register(index)?);
        Ok(Assignment::trusted(operand, value))
    }

    /// Every power-on value that is known of this model, each once and by address.
    pub fn power_on(&self, model: Option<&str>) -> Vec<Assignment> {
        let is_for = |own: &Option<String>| own.as_deref().zip(model).is_none_or(|(a, b)| a == b);
        let named = self.map.registers().filter(|each| is_for(&each.only));
        let named =
            named.filter_map(|each| Some(Assignment::trusted(self.map.whole(each), each.default?)));
        let listed = self.defaults.iter().filter(|(own, _)| is_for(own));
        let all = named.chain(listed.map(|(_, write)| write.clone()));
        let last_wins: BTreeMap<_, _> =
            all.map(|write| (write.operand.location(), write)).collect();
        last_wins.into_values().collect()
    }

    /// For a chip with no `reset` sequence: the writes of its power-on values, if any are known.
    pub fn reset_by_writes(&self, model: Option<&str>) -> Option<Sequence> {
        if self.has_sequence("reset") {
            return None;
        }
        let mut writes = self.power_on(model);
        writes.retain(|Assignment { operand, .. }| {
            operand.is_writable() && !operand.is_command() && !operand.has(&Effect::Keep)
        });
        (!writes.is_empty()).then(|| Sequence::state(true, writes))
    }
}
