//! Reading and writing controls. A driver rounds a wrong value in silence, so each is checked first.

use std::collections::HashMap;

use super::id;
use super::map::{limits, name_of, number};
use crate::base::error::{Cause, Error, Result};
use crate::base::names;
use crate::hal::{Control, Controls};
use crate::register::{Assignment, Location, Transport, kept_bits};

pub struct Registers {
    controls: Box<dyn Controls>,
}

impl Registers {
    pub fn new(controls: Box<dyn Controls>) -> Self {
        Self { controls }
    }

    /// The present one, if the exposure's maximum is the frame's length less a margin, and so follows it.
    fn blanking_that_limits(&mut self) -> Option<i64> {
        const WIDEST_MARGIN: i64 = 256;
        let blanking = self.controls.get(id::VERTICAL_BLANKING).ok()?;
        let length = i64::from(self.controls.sensor_size()?.height) + blanking;
        let margin = length - self.controls.query(id::EXPOSURE).ok()?.maximum;
        (0..=WIDEST_MARGIN).contains(&margin).then_some(blanking)
    }

    /// Each write's control, with the whole value that it leaves there.
    fn values_after(&mut self, writes: &[Assignment]) -> Result<Vec<(Control, i64)>> {
        let (mut values, mut last) = (Vec::<(Control, i64)>::new(), HashMap::new());
        for write in writes {
            let id = write.operand.location().address;
            let (control, old) = match last.insert(id, values.len()) {
                Some(place) => (values[place].0.clone(), values[place].1 as u32),
                None => (self.controls.query(id)?, kept_bits(self, &write.operand)?),
            };
            let value = number(&control, write.merged(old));
            values.push((control, value));
        }
        Ok(values)
    }
}

fn check(control: &Control, value: i64) -> Result<()> {
    let (name, range) = (name_of(&control.title), limits(control));
    let is_on_step = value
        .abs_diff(range.least)
        .is_multiple_of(range.step.max(1));
    let is_allowed = is_on_step && (range.least..=range.most).contains(&value);
    if !control.menu.is_empty() {
        if control.menu.iter().all(|&(entry, _)| entry != value) {
            let entries = control
                .menu
                .iter()
                .map(|(entry, title)| format!("{entry} ({})", name_of(title)));
            refuse!("{name} takes {}, not {value}", names::listed(entries));
        }
    } else if !control.is_button && !is_allowed {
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

    /// One control that cannot be read must not cost a dump all the others.
    fn knows(&mut self, location: Location) -> Result<bool> {
        let control = self.controls.query(location.address)?;
        let fault = self.read(location).err();
        Ok(fault
            .inspect(|fault| tracing::warn!("{} is left out: {fault}", name_of(&control.title)))
            .is_none())
    }

    fn write(&mut self, location: Location, value: u32) -> Result<()> {
        let control = self.controls.query(location.address)?;
        let value = number(&control, value);
        check(&control, value).map_err(Error::after_writes)?;
        // A control that a stream or an automatic holds refuses even the value that it has.
        let has_value = !control.is_button && !control.is_write_only && !control.is_volatile;
        match self.controls.set(control.id, value) {
            Err(_) if has_value && self.controls.get(control.id).is_ok_and(|now| now == value) => {
                Ok(())
            }
            outcome => outcome,
        }
    }

    /// An exposure must fit the frame that the last blanking before it gives. With none before it,
    /// that is the present frame, and the next blanking must not cut it either.
    fn admit(&mut self, writes: &[Assignment]) -> Result<()> {
        let values = self.values_after(writes)?;
        let is_blanking = |each: &&(Control, i64)| each.0.id == id::VERTICAL_BLANKING;
        let first = values.iter().find(is_blanking).map(|each| each.1);
        let present = first.and_then(|_| self.blanking_that_limits());
        let mut blanking = first.min(present);
        for (mut control, value) in values {
            match (control.id, blanking.zip(present)) {
                (id::VERTICAL_BLANKING, _) => blanking = Some(value),
                (id::EXPOSURE, Some((new, old))) => control.maximum += new - old,
                _ => {}
            }
            check(&control, value)?;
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
