//! A chip, as its description tells it.

use std::collections::BTreeMap;

use super::framing::Framing;
use crate::base::error::{Cause, Result};
use crate::base::names;
use crate::register::{Assignment, Effect, Map, Operand, Origin, Sequence, Verify};

pub struct Device {
    pub name: String,
    pub map: Map,
    pub framing: Framing,
    pub id: Option<Id>,
    /// By their names in lower case. A user's file can replace one.
    pub(super) sequences: BTreeMap<String, Sequence>,
    /// Power-on values beyond the map's, each with the model that has it, or `None` for all.
    pub(super) defaults: Vec<(Option<String>, Assignment)>,
    /// For a sequence that the chip does not follow.
    pub(super) hint: String,
}

pub struct Id {
    pub operand: Operand,
    /// Each value that it may have, with the model that this means. Never empty.
    pub models: Vec<(u32, String)>,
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
    pub fn sequence(&self, name: &str) -> Result<&Sequence> {
        let missing = || input_error!("the {} has no `{name}` sequence", self.name);
        self.sequences.get(name).ok_or_else(missing)
    }

    /// A driver's own writes.
    pub fn own(&self, verify: Verify, writes: Vec<Assignment>) -> Sequence {
        Sequence::of(Origin::Driver(self.hint.clone()), verify, writes)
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

    /// The description's `reset`, or for a chip that keeps its values through one, their writes.
    pub fn reset(&self, model: Option<&str>) -> Result<Sequence> {
        let mut writes = self.power_on(model);
        writes.retain(|Assignment { operand, .. }| {
            operand.is_writable() && !operand.is_command() && !operand.has(&Effect::Keep)
        });
        match self.sequence("reset") {
            Err(_) if !writes.is_empty() => Ok(Sequence::state(true, writes)),
            sequence => sequence.cloned(),
        }
    }
}
