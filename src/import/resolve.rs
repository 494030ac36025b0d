//! A table's rows as the steps for one chip. Bursts are parted where its registers are.

use std::collections::HashMap;

use super::notes::Notes;
use super::row::{Action, Row, Sequel, Write};
use crate::base::error::{Cause, Error, Result};
use crate::base::names::counted;
use crate::base::number;
use crate::device::Device;
use crate::register::{Assignment, Location, Map, Operand, Step};

/// A capture can name every address, and memory must not grow with it.
const MOST_REMEMBERED: usize = 4096;

/// Makes each operand once, since tables repeat a few.
pub struct Operands<'a>(&'a Map, HashMap<Location, Operand>);

impl<'a> Operands<'a> {
    pub fn new(map: &'a Map) -> Self {
        Self(map, HashMap::new())
    }

    pub fn at(&mut self, location: Location) -> &Operand {
        let Self(map, known) = self;
        if known.len() == MOST_REMEMBERED {
            known.clear();
        }
        known
            .entry(location)
            .or_insert_with(|| map.operand_at(location))
    }
}

pub struct Resolver<'a> {
    device: &'a Device,
    operands: Operands<'a>,
    pub notes: Notes<&'static str>,
}

impl<'a> Resolver<'a> {
    pub fn new(device: &'a Device) -> Self {
        Self {
            device,
            operands: Operands::new(&device.map),
            notes: Notes::default(),
        }
    }

    /// Empty for a message that only points at a register.
    pub fn steps(&mut self, row: &Row) -> Result<Vec<Step>> {
        self.resolve(row)
            .map_err(|error| error.at(row.place.within(&row.file)))
    }

    fn resolve(&mut self, row: &Row) -> Result<Vec<Step>> {
        let framing = &self.device.framing;
        match &row.action {
            Action::Wait(time) => Ok(vec![Step::Wait(*time)]),
            &Action::Write(Write {
                index,
                value,
                width,
                mask,
            }) => {
                let location = self.access(index, width)?;
                let operand = self.operands.at(location);
                let mask = operand.fit(mask.unwrap_or(operand.bits.largest()))?;
                if mask == 0 || operand.register.port && width > Some(framing.data) {
                    refuse!(
                        "this write has no bits, or is wider than the data port that it covers"
                    );
                }
                Ok(vec![Step::Write(Assignment::masked(
                    operand,
                    operand.fit(value)?,
                    mask,
                )?)])
            }
            Action::Burst(index, bytes) => self.burst(*index, bytes),
            Action::Send {
                bytes,
                sequel,
                pause,
            } => {
                let mut note = |what| self.notes.add(what, &row.file, row.place);
                let (index, mut data) = bytes
                    .split_at_checked((framing.index / 8).into())
                    .unwrap_or_default();
                match sequel {
                    Sequel::Cut => data = &data[..data.len() - data.len() % framing.unit_bytes()],
                    _ if index.is_empty() && !bytes.is_empty() => {
                        note("skipped a message that is shorter than an index: check the widths")
                    }
                    Sequel::Read if !data.is_empty() => note(
                        "took a message for a write though a read follows it at once: check the index's width",
                    ),
                    _ => {}
                }
                if data.is_empty() {
                    return Ok(Vec::new());
                }
                let wait = Some(Step::Wait(*pause)).filter(|_| !pause.is_zero());
                Ok(wait
                    .into_iter()
                    .chain(self.burst(number::from_bytes(index), data)?)
                    .collect())
            }
        }
    }

    fn access(&self, index: u32, bits: Option<u8>) -> Result<Location> {
        let at = |error: Error| error.at(number::hex(index, self.device.framing.index));
        self.device.access(index, bits).map_err(at)
    }

    fn burst(&mut self, first: u32, bytes: &[u8]) -> Result<Vec<Step>> {
        let framing = &self.device.framing;
        let (unit, mut steps, mut done) = (framing.unit_bytes(), Vec::new(), 0);
        let mut starts_at_port = false;
        while done < bytes.len() {
            let (index, left) = (first + framing.advance(done), bytes.len() - done);
            if left < unit && !(framing.counts_bytes() && framing.has_wide_values) {
                let error = input_error!(
                    "{} of data make no whole number of {}-bit values",
                    counted(bytes.len() as u64, "byte"),
                    framing.data
                );
                return Err(error.because(Cause::OtherWidths));
            }
            // A value that was sent as one stays one, and so does a register that has a name.
            let mut others = [4, 3, 2, 1]
                .into_iter()
                .filter(|&size| size <= left && size != unit && framing.has_wide_values);
            let other = others.find_map(|size| {
                let location = self.device.access(index, Some(size as u8 * 8)).ok()?;
                let operand = self.operands.at(location);
                let is_named =
                    operand.is_named() && (size > unit || self.device.access(index, None).is_err());
                (is_named || size == bytes.len() && !operand.register.port).then_some(location)
            });
            let location =
                other.map_or_else(|| self.access(index, Some(unit.min(left) as u8 * 8)), Ok)?;
            let operand = self.operands.at(location).clone();
            if done == 0 {
                starts_at_port = operand.register.port;
            } else if starts_at_port && !operand.register.port {
                refuse!("this burst begins at a data port, where the index may not advance");
            }
            let size = usize::from(location.width / 8);
            let value = framing.decode(location, &bytes[done..done + size]);
            steps.push(Step::Write(vec![Assignment::unchecked(operand, value)]));
            done += size;
        }
        Ok(steps)
    }
}
