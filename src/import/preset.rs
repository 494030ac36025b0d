//! A DevWare preset's commands as a sequence for one chip.

use std::sync::Arc;

use crate::base::error::{Error, Result};
use crate::base::number;
use crate::base::text::Text;
use crate::device::Device;
use crate::import::devware::{self, Command, Subject};
use crate::register::{Assignment, Bits, Operand, Origin, Patience, Sequence, Step, Verify};

/// Aptina's window on a firmware's variables, which presets also drive by hand.
const MCU_ADDRESS: u32 = 0x098C;
const MCU_DATA: std::ops::Range<u32> = 0x0990..0x09A0;

struct Resolver<'a> {
    device: &'a Device,
    force: bool,
    /// The line that is being resolved.
    place: String,
    /// Where the preset's own writes have pointed the XDMA window.
    window: Option<Operand>,
}

/// `force` allows values that are out of range.
pub fn sequence(
    text: &Text,
    section: Option<&str>,
    device: &Device,
    force: bool,
) -> Result<Sequence> {
    if device.framing.index == 0 {
        refuse!("DevWare presets are for chips on an I2C bus only");
    }
    let mut resolver = Resolver {
        device,
        force,
        place: String::new(),
        window: None,
    };
    // Nothing is read back: presets write status bits, and reset the chip, as they go.
    let mut sequence = Sequence::new(Origin::User, Verify::Skip, []);
    for devware::Step { line, command } in devware::steps(text, section)? {
        let place = text.place(line);
        resolver.place.clone_from(&place);
        let steps = resolver
            .resolve(command)
            .map_err(|error| error.at(&place))?;
        sequence
            .steps
            .extend(steps.into_iter().map(|step| (Some(place.clone()), step)));
    }
    if sequence.steps.is_empty() {
        tracing::warn!("{}: the preset has nothing for the chip", text.name());
    }
    Ok(sequence)
}

impl Resolver<'_> {
    fn resolve(&mut self, command: Command) -> Result<Vec<Step>> {
        Ok(match command {
            Command::Delay(time) => vec![Step::Wait(time)],
            Command::Write(subject, value) => vec![self.write(&subject, value)?],
            Command::Burst(address, values) => {
                let stride = self.device.framing.step;
                let end = address.saturating_add(stride * values.len() as u32);
                if self.device.map.has_variables()
                    && MCU_DATA.contains(&address)
                    && end > MCU_DATA.end
                {
                    refuse!("the burst runs past the 16-byte XDMA window");
                }
                let write =
                    |(address, value)| self.write(&Subject::Register(None, address, None), value);
                let addresses = (address..=u32::MAX).step_by(stride as usize);
                addresses.zip(values).map(write).collect::<Result<_>>()?
            }
            Command::Poll {
                subject,
                repeat_while,
                delay,
                polls,
            } => {
                let (operand, mask) = self.subject(&subject)?;
                operand.check_readable()?;
                let name = operand.name.clone();
                let accept = move |found: u32| match (found & mask) >> mask.trailing_zeros() {
                    value if repeat_while.holds(value) => Err(device_error!(
                        "after {polls} polls, {name} is {value} and so still {repeat_while}"
                    )),
                    _ => Ok(()),
                };
                let patience = Patience::Readings(polls);
                vec![Step::Poll(operand, delay, patience, Arc::new(accept))]
            }
        })
    }

    /// The operand, and which of its bits are meant.
    fn subject(&self, subject: &Subject) -> Result<(Operand, u32)> {
        let map = &self.device.map;
        let (operand, mask) = match subject {
            &Subject::Register(Some(page), index, mask) if self.device.framing.pager.is_some() => {
                (map.operand(&format!("{page}:{index}"), None)?, mask)
            }
            Subject::Register(Some(page @ 1..), ..) => {
                refuse!("this chip has no register page {page}");
            }
            &Subject::Register(_, address, mask) => {
                let location = map.space.register(address);
                let location = location.map_err(|error| error.at(number::hex(address, 16)))?;
                (map.operand_at(location), mask)
            }
            &Subject::Variable(driver, offset, bits) => {
                let absent = || input_error!("this chip has no variable {driver}:{offset:#04x}");
                let location = map.space.variable(driver, offset, bits);
                let location = location.ok_or_else(absent)?;
                map.space.check(location)?;
                (map.operand_at(location), None)
            }
            Subject::Named(name) => (map.operand(name, None)?, None),
        };
        match mask.unwrap_or(operand.bits.largest()) {
            0 => Err(Error::input("the mask selects no bits")),
            mask => Ok((operand.clone(), operand.fit(mask)?)),
        }
    }

    fn write(&mut self, subject: &Subject, value: u32) -> Result<Step> {
        let (operand, mask) = self.subject(subject)?;
        self.watch_window(subject, value);
        operand.warn_of_overrun();
        let assign = |operand, value| {
            let write = Assignment::unchecked(operand, value);
            write
                .forceable(self.force, || Some(self.place.clone()))
                .checked(false)
        };
        if mask == operand.bits.largest() {
            return Ok(Step::Write(vec![assign(operand, value)?]));
        }
        let placed = u64::from(value) << mask.trailing_zeros();
        if placed & !u64::from(mask) != 0 {
            return Err(
                input_error!("{value} does not fit in the mask 0x{mask:04X}")
                    .with_hint("the value is shifted up to the mask: 1 sets a single bit"),
            );
        }
        let part = |bits: Bits| assign(operand.narrow(bits)?, bits.extract(placed as u32));
        runs_of_ones(mask)
            .into_iter()
            .map(part)
            .collect::<Result<_>>()
            .map(Step::Write)
    }

    /// Gives hand-made window accesses the same warning as `VAR` gets.
    fn watch_window(&mut self, subject: &Subject, value: u32) {
        match *subject {
            Subject::Register(_, MCU_ADDRESS, None) => {
                let is_variable = self.device.map.has_variables() && value & 0x6000 == 0x2000;
                let operand = || self.device.map.operand(&value.to_string(), None).ok();
                self.window = is_variable.then(operand).flatten();
            }
            Subject::Register(_, address, _) if address == MCU_DATA.start => {
                if let Some(variable) = &self.window {
                    variable.warn_of_overrun();
                }
            }
            Subject::Register(..) => {}
            _ => self.window = None,
        }
    }
}

fn runs_of_ones(mut mask: u32) -> Vec<Bits> {
    let mut runs = Vec::new();
    while mask != 0 {
        let low = mask.trailing_zeros();
        let bits = Bits::new((low + (mask >> low).trailing_ones() - 1) as u8, low as u8);
        mask &= !bits.mask();
        runs.push(bits);
    }
    runs
}
