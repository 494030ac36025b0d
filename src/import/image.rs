//! What a run of writes leaves in a chip, byte by byte, so that accesses of any widths add up.
//!
//! It follows the page register, the MT9V113's window, and a description's soft reset.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use super::steps::Steps;
use crate::base::error::Result;
use crate::device::Device;
use crate::register::dump::Difference;
use crate::register::{Assignment, Bits, Location, Operand, Step};

/// An address, and which byte of it, for chips whose index counts words.
type Byte = (u32, u8);

pub struct Image {
    device: Arc<Device>,
    /// Each value, and which of its bits are known.
    bytes: BTreeMap<Byte, (u8, u8)>,
    /// The named register that each byte is in.
    owners: HashMap<Byte, Location>,
    /// In a state, nothing is a command or goes through a window.
    is_state: bool,
}

fn bytes_of(device: &Device, location: Location) -> impl Iterator<Item = Byte> {
    let framing = &device.framing;
    let unit = if framing.counts_bytes() {
        1
    } else {
        framing.unit_bytes()
    };
    (0..usize::from(location.width / 8)).map(move |at| {
        (
            location.address + framing.advance(at - at % unit),
            (at % unit) as u8,
        )
    })
}

impl Image {
    /// As it is before the first of these steps.
    pub fn before(steps: &mut Steps) -> Result<Self> {
        let (device, mut owners) = (Arc::clone(&steps.device), HashMap::new());
        let map = &device.map;
        for register in map
            .registers()
            .filter(|each| map.operand_at(each.location).is_named())
        {
            for byte in bytes_of(&device, register.location) {
                owners.entry(byte).or_insert(register.location);
            }
        }
        let mut image = Self {
            device,
            bytes: BTreeMap::new(),
            owners,
            is_state: steps.is_state,
        };
        // A state was all read on one page, which its page register tells, wherever that stands.
        if let Some(pager) = image.device.framing.pager.filter(|_| steps.is_state) {
            image.follow(steps, |location| location.address == pager.index)?;
        }
        Ok(image)
    }

    pub fn after(steps: &mut Steps) -> Result<Self> {
        let mut image = Self::before(steps)?;
        image.follow(steps, |_| true).map(|()| image)
    }

    fn follow(&mut self, steps: &mut Steps, is_wanted: impl Fn(Location) -> bool) -> Result<()> {
        steps.each(|_, step| {
            if let Step::Write(parts) = step
                && is_wanted(parts[0].operand.location())
            {
                self.write(parts);
            }
            Ok(())
        })
    }

    /// Gives where the write ends up.
    pub fn write(&mut self, parts: &[Assignment]) -> Location {
        let (device, (value, mask)) = (Arc::clone(&self.device), Assignment::joined(parts));
        let sent = parts[0].operand.location();
        let is_direct = self.is_state && parts[0].operand.register.port;
        let location = if is_direct {
            sent
        } else {
            device.map.space.behind(sent, &|at| self.known(at))
        };
        let [values, masks] = [value, mask].map(|each| device.framing.encode(sent, each));
        // Through a window, a byte travels in the low half of a word.
        let spare = values.len() - usize::from(location.width / 8);
        for (byte, (value, mask)) in
            bytes_of(&device, location).zip(values.into_iter().zip(masks).skip(spare))
        {
            let (old, known) = self.bytes.entry(byte).or_default();
            (*old, *known) = (*old & !mask | value & mask, *known | mask);
        }
        let mut resets = device
            .simulation
            .iter()
            .filter(|each| each.values.is_empty())
            .filter_map(|each| each.trigger.as_ref());
        let is_set = |trigger: &Assignment| {
            let (value, known) = self.get(trigger.operand.location());
            known & trigger.operand.bits.mask() == trigger.operand.bits.mask()
                && trigger.operand.bits.extract(value) == trigger.value
        };
        if !self.is_state && resets.any(is_set) {
            self.bytes.clear();
        }
        location
    }

    /// A register's value, and which of its bits are known.
    fn get(&self, location: Location) -> (u32, u32) {
        let byte = |byte| self.bytes.get(&byte).copied().unwrap_or_default();
        let (values, known): (Vec<u8>, Vec<u8>) =
            bytes_of(&self.device, location).map(byte).unzip();
        [values, known]
            .map(|bytes| self.device.framing.decode(location, &bytes))
            .into()
    }

    /// A register's value, if all of it is known.
    pub fn known(&self, location: Location) -> Option<u32> {
        let (value, known) = self.get(location);
        (known.count_ones() == u32::from(location.width)).then_some(value)
    }

    /// Takes these values for the bits that nothing has written.
    pub fn assume(&mut self, defaults: &[Assignment]) {
        self.is_state = true;
        for default in defaults {
            let known = self.get(default.operand.location()).1;
            let parts = Assignment::masked(
                &default.operand.whole(),
                default.merged(0),
                default.operand.bits.mask() & !known,
            );
            if let Some(parts) = parts.ok().filter(|parts| !parts.is_empty()) {
                self.write(&parts);
            }
        }
    }

    /// The named register that holds all of this access, and which of its bits that is.
    pub fn owner(&self, location: Location) -> Option<(Location, Bits)> {
        let own: Vec<Byte> = bytes_of(&self.device, location).collect();
        let owner = *self.owners.get(&own[0])?;
        let marks: Vec<u8> = bytes_of(&self.device, owner)
            .map(|byte| if own.contains(&byte) { 0xFF } else { 0 })
            .collect();
        let bits = Bits::runs(self.device.framing.decode(owner, &marks)).next()?;
        (bits.width() == location.width).then_some((owner, bits))
    }

    /// Whole registers that hold all the known bytes, by address. Ports and commands hold nothing.
    fn registers<'a>(&self, bytes: impl Iterator<Item = &'a Byte>) -> Vec<Operand> {
        let (map, counts_bytes) = (&self.device.map, self.device.framing.counts_bytes());
        let unnamed = |&(address, _): &Byte| match map.space.unit(address) {
            16 if counts_bytes
                && [address & !1, address | 1]
                    .iter()
                    .any(|&at| self.owners.contains_key(&(at, 0))) =>
            {
                Location::new(address, 8)
            }
            16 if counts_bytes => Location::new(address & !1, 16),
            width => Location::new(address, width),
        };
        let locations: BTreeSet<Location> = bytes
            .map(|byte| {
                self.owners
                    .get(byte)
                    .copied()
                    .unwrap_or_else(|| unnamed(byte))
            })
            .collect();
        locations
            .into_iter()
            .map(|at| map.operand_at(at))
            .filter(|operand| !operand.is_command())
            .collect()
    }

    /// The state, with a register that is partly known in its runs of bits.
    pub fn entries(&self) -> Result<Vec<Assignment>> {
        let parts = |operand: Operand| {
            let (value, known) = self.get(operand.location());
            Assignment::masked(&operand, value, known)
        };
        Ok(self
            .registers(self.bytes.keys())
            .into_iter()
            .map(parts)
            .collect::<Result<Vec<_>>>()?
            .concat())
    }

    /// Of two files. What the chip changes by itself counts only where both were sent to it.
    pub fn against(&self, other: &Self) -> Result<Vec<Difference>> {
        let (mut rows, are_sent) = (Vec::new(), !self.is_state && !other.is_state);
        for operand in self.registers(self.bytes.keys().chain(other.bytes.keys())) {
            let register = &operand.register;
            let compared = if are_sent {
                !register.command_bits()
            } else {
                register.steady_bits()
            };
            let [(left, has_left), (right, has_right)] =
                [self, other].map(|side| side.get(operand.location()));
            for (mask, sides) in [
                (has_left & has_right, [true; 2]),
                (has_left & !has_right, [true, false]),
                (has_right & !has_left, [false, true]),
            ] {
                let differing = if sides == [true; 2] {
                    left ^ right
                } else {
                    mask
                };
                for part in Assignment::masked(&operand, 0, mask)?
                    .into_iter()
                    .filter(|part| part.operand.bits.mask() & differing & compared != 0)
                {
                    let [left, right] = [(left, sides[0]), (right, sides[1])]
                        .map(|(value, has)| has.then(|| part.operand.bits.extract(value)));
                    rows.push((part.operand, [left, right]));
                }
            }
        }
        Ok(rows)
    }
}
