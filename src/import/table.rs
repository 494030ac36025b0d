//! A file's writes to one chip, and what the file says of that chip.

use std::collections::BTreeMap;

use super::devware;
use super::i2c::Traffic;
use super::row::{Chip, Row, Widths};
use crate::base::error::{Cause, Error, Result};
use crate::base::names::{counted, listed};
use crate::base::text::Text;

/// Where the user, or the description, expects the chip.
#[derive(Clone, Default)]
pub struct Wanted {
    pub given: Option<u8>,
    pub usual: Vec<u8>,
    pub bus: Option<u32>,
}

impl Wanted {
    pub fn addresses(&self) -> &[u8] {
        if self.given.is_some() {
            self.given.as_slice()
        } else {
            &self.usual
        }
    }
}

pub struct Table {
    pub name: String,
    pub form: &'static str,
    pub widths: Widths,
    /// False where they are only what C's types allow.
    pub are_widths_stated: bool,
    pub address: Option<u8>,
    pub model: Option<String>,
    /// What a chip held, as against what was sent to it.
    pub is_state: bool,
    /// What may be shown with a warning, but must be settled before anything is written.
    pub doubts: Vec<Error>,
    pub(super) body: Body,
}

pub(super) enum Body {
    Rows(Vec<Row>),
    Traffic(Traffic, Chip),
    Preset(Text, Vec<devware::Step>),
    Lines(Text),
}

impl Table {
    pub(super) fn new(name: &str, form: &'static str) -> Self {
        let (widths, address, model, is_state, doubts) = Default::default();
        let body = Body::Rows(Vec::new());
        Self {
            name: name.to_owned(),
            form,
            widths,
            are_widths_stated: true,
            address,
            model,
            is_state,
            doubts,
            body,
        }
    }

    pub fn is_preset(&self) -> bool {
        matches!(self.body, Body::Preset(..))
    }

    pub fn is_own_lines(&self) -> bool {
        matches!(self.body, Body::Lines(_))
    }

    pub(super) fn of_rows(
        mut self,
        mut rows: Vec<Row>,
        widths: &BTreeMap<Chip, Widths>,
        wanted: &Wanted,
    ) -> Result<Self> {
        let mut chips = BTreeMap::new();
        rows.iter()
            .filter_map(|row| row.chip)
            .for_each(|chip| *chips.entry(chip).or_default() += 1);
        if let Some(chip) = self.choose(&chips, wanted)? {
            rows.retain(|row| row.chip.is_none_or(|own| own == chip));
            self.widths = widths.get(&chip).copied().unwrap_or_default();
        }
        self.body = Body::Rows(rows);
        Ok(self)
    }

    /// A bus has other chips too, so the only one that is written to need not be the sensor.
    pub(super) fn of_traffic(mut self, traffic: Traffic, wanted: &Wanted) -> Result<Self> {
        let (chips, expected) = (traffic.chips(), wanted.addresses());
        if let Some(&address) = expected.first()
            && !chips.keys().any(|chip| expected.contains(&chip.address))
        {
            let absent = input_error!(
                "{} has no message to {address:#04x}; it has {}",
                self.name,
                described(chips.iter())
            );
            if wanted.given.is_some() {
                return Err(absent.because(Cause::WhichChip));
            }
            self.doubts.push(absent.because(Cause::WhichChip));
        }
        if let Some(chip) = self.choose(&chips, wanted)? {
            self.body = Body::Traffic(traffic, chip);
        }
        Ok(self)
    }

    /// The expected chip, or else the only one that has writes.
    fn choose(&mut self, chips: &BTreeMap<Chip, u64>, wanted: &Wanted) -> Result<Option<Chip>> {
        let mut candidates: Vec<(&Chip, &u64)> = chips.iter().collect();
        let mut prefer = |test: &dyn Fn(&Chip, u64) -> bool| {
            if candidates.iter().any(|&(chip, &writes)| test(chip, writes)) {
                candidates.retain(|&(chip, &writes)| test(chip, writes));
            }
        };
        prefer(&|chip, _| wanted.addresses().contains(&chip.address));
        prefer(&|chip, _| chip.bus.is_some() && chip.bus == wanted.bus);
        prefer(&|_, writes| writes > 0);
        let chosen = match candidates[..] {
            [(&only, _)] => only,
            _ if candidates.iter().all(|(_, writes)| **writes == 0) => return Ok(None),
            _ => {
                return Err(input_error!(
                    "{} has several chips: {}",
                    self.name,
                    described(chips.iter())
                )
                .because(Cause::WhichChip));
            }
        };
        let mut others = chips
            .iter()
            .filter(|&(chip, &writes)| *chip != chosen && writes > 0)
            .peekable();
        if others.peek().is_some() {
            tracing::warn!(
                "{}: taking {chosen} alone, without {}",
                self.name,
                described(others)
            );
        }
        self.address = Some(chosen.address);
        Ok(Some(chosen))
    }
}

fn described<'a>(chips: impl Iterator<Item = (&'a Chip, &'a u64)>) -> String {
    let list =
        listed(chips.map(|(chip, &writes)| format!("{chip} ({})", counted(writes, "write"))));
    if list.is_empty() { "none".into() } else { list }
}
