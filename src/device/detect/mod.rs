//! Telling which sensor a chip is, by the least risky reads first.
//!
//! A chip with an 8-bit index takes two bytes for a write, and one with a 16-bit index takes three.
//! So the probes go by their longest message, and a match ends the search.

mod table;

use std::collections::HashMap;

pub use table::{Chip, addresses, names_sensor};

use super::I2cChip;
use super::i2c::while_changed;
use crate::base::error::{Cause, Result};
use crate::hal::{BusLock, I2cBus};
use crate::register::{Location, Transport};
use table::CHIPS;

/// What may be sent to an address.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Licence {
    Nothing,
    /// One byte before a read, which no chip with registers takes for a write.
    NarrowIndex,
    /// The user vouches that it is a sensor.
    Everything,
}

#[derive(Default)]
pub struct Identity {
    /// The first chip whose own id was read.
    pub model: Option<&'static Chip>,
    /// With a model, those that share its id. Else those whose weak id fits, then those not ruled out.
    pub candidates: Vec<&'static Chip>,
    /// Whether a probe was left out that the user could allow.
    pub is_unfinished: bool,
    /// Whether a chip with an 8-bit index would have been written to.
    pub had_wide_index: bool,
}

/// `None` if nothing answers. A read with no index changes nothing.
pub fn knock(bus: &mut I2cBus, address: u8) -> Result<Option<u8>> {
    let mut byte = [0];
    Ok(acknowledged(bus.transfer(address, &[], &mut byte))?.map(|()| byte[0]))
}

/// A PCF8574 has no registers, and puts any byte on its pins. They read high until it is written.
pub fn may_be_expander(address: u8, byte: u8) -> bool {
    matches!(address, 0x20..=0x27 | 0x38..=0x3F) && byte == 0xFF
}

pub fn identify(bus: &mut I2cBus, address: u8, licence: Licence) -> Result<Identity> {
    let mut prober = Prober {
        bus,
        address,
        units: HashMap::new(),
    };
    let mut identity = Identity::default();
    let is_usual = |chip: &&Chip| chip.addresses.contains(&address);
    let mut untried: Vec<&Chip> = CHIPS.iter().filter(is_usual).collect();
    for (length, writes) in [(1, false), (2, true), (2, false), (3, true)] {
        let needed = match length {
            1 => Licence::NarrowIndex,
            _ => Licence::Everything,
        };
        // Pins move many sensors' addresses, but only a harmless id that proves something is tried there.
        let may_roam = licence == Licence::Everything && identity.candidates.is_empty();
        let roams = |chip: &Chip| chip.addresses.is_empty() || !chip.is_weak && !writes;
        let mut due: Vec<_> = (CHIPS.iter())
            .filter(|chip| chip.longest_message(writes) == Some(length))
            .filter(|chip| needed <= licence && (is_usual(chip) || may_roam && roams(chip)))
            .collect();
        due.sort_by_key(|chip| !is_usual(chip));
        for chip in due {
            // Once a model is known, nothing more is sent.
            let Some(fits) = prober.fits(chip, writes, identity.model.is_none())? else {
                continue;
            };
            identity.had_wide_index |= chip.framing.index == 16;
            if !chip.is_initial && (writes || chip.first.is_none()) {
                untried.retain(|each| !std::ptr::eq(*each, chip));
            }
            if fits
                && identity
                    .candidates
                    .iter()
                    .all(|each| each.name != chip.name)
            {
                identity.candidates.push(chip);
                identity.model = identity.model.or((!chip.is_weak).then_some(chip));
            }
        }
        if identity.model.is_some() {
            identity.candidates.retain(|chip| !chip.is_weak);
            return Ok(identity);
        }
    }
    identity.is_unfinished = licence < Licence::Everything;
    for chip in untried {
        if identity
            .candidates
            .iter()
            .all(|each| each.name != chip.name)
        {
            identity.candidates.push(chip);
        }
    }
    Ok(identity)
}

/// The widths, whether the read follows a STOP, and the index.
type Read = (u8, u8, bool, u32);

struct Prober<'a> {
    bus: &'a mut I2cBus,
    address: u8,
    /// What each read gave with no write before it. `None` was not acknowledged.
    units: HashMap<Read, Option<u32>>,
}

impl Prober<'_> {
    /// `None` if the adapter cannot make the probe, or it needs a transfer and may not send one.
    fn fits(&mut self, chip: &Chip, writes: bool, may_send: bool) -> Result<Option<bool>> {
        let framing = chip.framing.clone().fitted_to(self.bus).ok();
        let Some(framing) = framing.filter(|_| may_send || !writes) else {
            return Ok(None);
        };
        let (name, (index, data, stops)) = (
            self.bus.name().to_owned(),
            (framing.index, framing.data, framing.stops),
        );
        let mut wire = I2cChip::new(
            &mut *self.bus,
            self.address,
            &name,
            BusLock::default(),
            framing,
        );
        let read = |wire: &mut dyn Transport, at| acknowledged(wire.read(Location::new(at, data)));
        if let Some((at, value, wait)) = chip.first.filter(|_| writes) {
            let test = |wire: &mut dyn Transport| chip.fits(|at| read(wire, at));
            let fits = while_changed(&mut wire, Location::new(at, data), |_| value, wait, test);
            return Ok(Some(acknowledged(fits)? == Some(true)));
        }
        let mut is_known = true;
        let fits = chip.fits(|at| match self.units.get(&(index, data, stops, at)) {
            Some(&known) => Ok(known),
            None if may_send => read(&mut wire, at).inspect(|&unit| {
                self.units.insert((index, data, stops, at), unit);
            }),
            None => {
                is_known = false;
                Ok(None)
            }
        })?;
        Ok(is_known.then_some(fits))
    }
}

/// A chip may refuse a transfer that is not its kind.
fn acknowledged<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(error) if error.is(Cause::NoAcknowledge) => Ok(None),
        outcome => outcome.map(Some),
    }
}
