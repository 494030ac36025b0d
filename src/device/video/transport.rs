//! Reading and writing controls. A driver rounds a wrong value in silence, so each is checked first.

use std::collections::hash_map::{Entry, HashMap};

use super::id;
use super::map::{at, limits, name_of};
use crate::base::error::{Cause, Result};
use crate::base::names;
use crate::hal::{Control, Controls};
use crate::register::{Assignment, Location, Transport};

pub struct Registers {
    controls: Box<dyn Controls>,
}

impl Registers {
    pub fn new(controls: Box<dyn Controls>) -> Self {
        Self { controls }
    }
}

/// The number that these bits are for this control.
fn number(control: &Control, bits: u32) -> i64 {
    if control.minimum < 0 {
        (bits as i32).into()
    } else {
        bits.into()
    }
}

fn check(control: &Control, value: i64) -> Result<()> {
    let (name, range) = (name_of(&control.title), limits(control));
    let is_on_step = value
        .abs_diff(range.least)
        .is_multiple_of(range.step.max(1));
    if !control.menu.is_empty() {
        if control.menu.iter().all(|&(entry, _)| entry != value) {
            let entries = control
                .menu
                .iter()
                .map(|(entry, title)| format!("{entry} ({})", name_of(title)));
            refuse!("{name} takes {}, not {value}", names::listed(entries));
        }
    } else if !control.is_button && !((range.least..=range.most).contains(&value) && is_on_step) {
        let error = input_error!("{name} takes {range}, not {value}");
        let needs_longer_frame = control.id == id::EXPOSURE && value > range.most;
        return Err(if needs_longer_frame {
            error.because(Cause::FrameTooShort(None))
        } else {
            error
        });
    }
    Ok(())
}

impl Transport for Registers {
    fn name(&self) -> &str {
        self.controls.name()
    }

    fn read(&mut self, location: Location) -> Result<u32> {
        let value = self.controls.get(location.address)?;
        if !(0..=i32::MAX.into()).contains(&value) {
            let control = self.controls.query(location.address)?;
            if number(&control, value as u32) != value {
                let name = name_of(&control.title);
                return Err(device_error!(
                    "{name} is {value}, which does not fit in 32 bits"
                ));
            }
        }
        Ok(value as u32)
    }

    fn write(&mut self, location: Location, value: u32) -> Result<()> {
        let control = self.controls.query(location.address)?;
        let value = number(&control, value);
        check(&control, value)?;
        // A control that a stream or an automatic holds refuses even the value that it has.
        let has_value = !control.is_button && !control.is_write_only && !control.is_volatile;
        match self.controls.set(control.id, value) {
            Err(_) if has_value && self.controls.get(control.id).is_ok_and(|now| now == value) => {
                Ok(())
            }
            outcome => outcome,
        }
    }

    /// The exposure's limit follows the blanking, line for line.
    fn admit(&mut self, writes: &[Assignment]) -> Result<()> {
        let whole = writes.iter().filter(|write| write.operand.is_whole());
        let blanking = whole
            .clone()
            .filter(|write| write.operand.location() == at(id::VERTICAL_BLANKING));
        let longer_by = match blanking
            .map(|write| write.operand.number(write.value))
            .max()
        {
            Some(longest) => longest
                .saturating_sub(self.controls.get(id::VERTICAL_BLANKING)?)
                .max(0),
            None => 0,
        };
        let mut known = HashMap::new();
        for write in whole {
            let control = match known.entry(write.operand.location().address) {
                Entry::Occupied(entry) => entry.into_mut(),
                Entry::Vacant(entry) => {
                    let mut control = self.controls.query(*entry.key())?;
                    if control.id == id::EXPOSURE {
                        control.maximum = control.maximum.saturating_add(longer_by);
                    }
                    entry.insert(control)
                }
            };
            check(control, number(control, write.value))?;
        }
        Ok(())
    }

    /// The frame's length limits the exposure, and an automatic that is on refuses its control.
    fn write_ordered_first(&mut self, state: &[Assignment]) -> Result<()> {
        for Assignment { operand, value, .. } in state.iter().filter(|w| w.operand.is_whole()) {
            let own = (operand.location().address, operand.number(*value));
            let switches_off = id::AUTOMATICS
                .iter()
                .any(|&(_, switch, off)| (switch, off) == own);
            if own.0 == id::VERTICAL_BLANKING || switches_off {
                self.write(operand.location(), *value)?;
            }
        }
        Ok(())
    }
}
