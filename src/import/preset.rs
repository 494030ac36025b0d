//! A DevWare preset's commands as the steps for one chip.

use crate::base::error::{Error, Result};
use crate::base::number;
use crate::base::text::Text;
use crate::device::Device;
use crate::import::devware::{self, Command, Subject};
use crate::import::notes::{Notes, Place};
use crate::register::{Assignment, Location, Operand, PollWhile, Step};

/// Aptina's window on a firmware's variables, which presets also drive by hand.
const MCU_ADDRESS: u32 = 0x098C;
const MCU_DATA: std::ops::Range<u32> = 0x0990..0x09A0;

struct Resolver<'a> {
    device: &'a Device,
    /// Of the values on the line that is being resolved, if that is not the chip's unit.
    width: Option<u8>,
    /// Where the preset's own writes have pointed the XDMA window.
    window: Option<Operand>,
}

/// `data` is the width of all values, where the file states it. Else their digits give it.
pub fn resolve(
    text: &Text,
    commands: Vec<devware::Step>,
    data: Option<u8>,
    device: &Device,
) -> Result<Vec<(String, Step)>> {
    if device.framing.index == 0 {
        refuse!("DevWare presets are for chips on an I2C bus only");
    }
    let mut resolver = Resolver {
        device,
        width: None,
        window: None,
    };
    let lines: Vec<&str> = text.lines().map(|(_, line)| line).collect();
    let (mut steps, mut notes) = (Vec::new(), Notes::default());
    for devware::Step { line, command } in commands {
        resolver.width = data.filter(|_| device.framing.has_wide_values);
        if data.is_none()
            && let Some(bits) = resolver.width_by_digits(lines[line - 1], &command)
        {
            resolver.width = Some(bits);
            notes.add(
                "took the count of a value's digits for its width, as DevWare does",
                text.name(),
                Place::Line(line),
            );
        }
        let place = text.place(line);
        let resolved = resolver
            .resolve(command)
            .map_err(|error| error.at(&place))?;
        steps.extend(resolved.into_iter().map(|step| (place.clone(), step)));
    }
    notes.warn();
    Ok(steps)
}

impl Resolver<'_> {
    /// `None` is the chip's unit. A register that the map has at that address keeps its own width.
    fn width_by_digits(&self, line: &str, command: &Command) -> Option<u8> {
        let (framing, map) = (&self.device.framing, &self.device.map);
        let bits = devware::spelled_width(line)
            .filter(|&bits| framing.has_wide_values && bits != framing.data)?;
        let (Command::Write(Subject::Register(_, index, _), _) | Command::Burst(index, _)) =
            *command
        else {
            return None;
        };
        let is_unit = map
            .operand_at(Location::new(index.min(framing.last), framing.data))
            .is_named();
        (!is_unit && (bits > framing.data || framing.counts_bytes())).then_some(bits)
    }

    fn resolve(&mut self, command: Command) -> Result<Vec<Step>> {
        Ok(match command {
            Command::Delay(time) => vec![Step::Wait(time)],
            Command::Write(subject, value) => vec![self.write(&subject, value)?],
            Command::Burst(address, values) => {
                let framing = &self.device.framing;
                let stride = self
                    .width
                    .map_or(framing.step, |bits| framing.advance((bits / 8).into()));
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
                vec![Step::While(PollWhile::new(
                    operand,
                    mask,
                    repeat_while,
                    delay,
                    polls,
                )?)]
            }
        })
    }

    /// The operand, and which of its bits are meant.
    fn subject(&self, subject: &Subject) -> Result<(Operand, u32)> {
        let map = &self.device.map;
        let (operand, mask) = match subject {
            &Subject::Register(Some(page), index, mask) if self.device.framing.pager.is_some() => {
                let width = self.width.map_or(String::new(), |bits| format!("/{bits}"));
                (map.operand(&format!("{page}:{index}{width}"), None)?, mask)
            }
            Subject::Register(Some(page @ 1..), ..) => {
                refuse!("this chip has no register page {page}");
            }
            &Subject::Register(_, address, mask) => {
                let location = self.device.access(address, self.width);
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
        if mask == operand.bits.largest() {
            return Ok(Step::Write(vec![Assignment::unchecked(
                operand.clone(),
                operand.fit(value)?,
            )]));
        }
        let placed = u64::from(value) << mask.trailing_zeros();
        if placed & !u64::from(mask) != 0 {
            return Err(
                input_error!("{value} does not fit in the mask 0x{mask:04X}")
                    .with_hint("the value is shifted up to the mask: 1 sets a single bit"),
            );
        }
        Assignment::masked(&operand, placed as u32, mask).map(Step::Write)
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
