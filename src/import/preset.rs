//! A DevWare preset's steps, checked against a chip's map and then carried out.

use std::time::Duration;

use crate::base::error::{Error, Result};
use crate::base::stop;
use crate::base::text::Text;
use crate::device::Target;
use crate::import::devware::{self, Command, Condition, Subject};
use crate::register::{self, Assignment, Bits, Map, Operand, Transport, Verify};

const MCU_ADDRESS: u32 = 0x098C;
const MCU_DATA: std::ops::Range<u32> = 0x0990..0x09A0;

pub struct Preset {
    /// Each with its place in the file.
    steps: Vec<(String, Step)>,
}

enum Step {
    /// One write to one register, in as many parts as its mask has runs of ones.
    Write(Vec<Assignment>),
    Delay(Duration),
    Poll {
        operand: Operand,
        mask: u32,
        repeat_while: Condition,
        delay: Duration,
        polls: u32,
    },
}

struct Resolver<'a> {
    target: Target,
    map: &'a Map,
    force: bool,
    /// The line that is being resolved.
    place: String,
    /// Where the preset's own writes have pointed the XDMA window.
    window: Option<Operand>,
}

impl Preset {
    /// `force` allows values that are out of range.
    pub fn parse(
        text: &Text,
        section: Option<&str>,
        target: Target,
        map: &Map,
        force: bool,
    ) -> Result<Self> {
        if !matches!(target, Target::Xdma | Target::Mt9v032) {
            return Err(Error::input(
                "DevWare presets are for xdma and mt9v032 only",
            ));
        }
        let mut resolver = Resolver {
            target,
            map,
            force,
            place: String::new(),
            window: None,
        };
        let mut steps = Vec::new();
        for step in devware::steps(text, section)? {
            let place = text.place(step.line);
            resolver.place.clone_from(&place);
            let resolved = resolver
                .resolve(step.command)
                .map_err(|error| error.at(&place))?;
            steps.extend(resolved.into_iter().map(|step| (place.clone(), step)));
        }
        if steps.is_empty() {
            tracing::warn!("{}: the preset has nothing for the chip", text.name());
        }
        Ok(Self { steps })
    }

    pub fn writes(&self) -> Vec<Assignment> {
        let parts = self.steps.iter().flat_map(|(_, step)| match step {
            Step::Write(parts) => &parts[..],
            _ => &[],
        });
        parts.cloned().collect()
    }

    /// Nothing is read back: presets write status bits, and reset the chip, as they go.
    pub fn apply(&self, chip: &mut dyn Transport) -> Result<()> {
        // Held throughout, because presets drive the XDMA window by hand.
        let _held = chip.hold()?;
        register::check(chip, &self.writes())?;
        for (place, step) in &self.steps {
            step.apply(chip)
                .map_err(|error| error.at(format_args!("stopped at {place}")))?;
        }
        Ok(())
    }
}

impl Step {
    fn apply(&self, chip: &mut dyn Transport) -> Result<()> {
        match self {
            Self::Write(parts) if parts.len() == 1 => register::poke(chip, parts, Verify::Skip),
            Self::Write(parts) => {
                let location = parts[0].operand.location();
                let old = chip.read(location)?;
                let insert = |value, part: &Assignment| part.operand.bits.insert(value, part.value);
                chip.write(location, parts.iter().fold(parts[0].merged(old), insert))
            }
            Self::Delay(time) => stop::sleep(*time),
            &Self::Poll {
                ref operand,
                mask,
                repeat_while,
                delay,
                polls,
            } => {
                let mut value = 0;
                for _ in 0..polls.max(1) {
                    value = (register::peek(chip, operand)? & mask) >> mask.trailing_zeros();
                    if !repeat_while.holds(value) {
                        return Ok(());
                    }
                    stop::sleep(delay)?;
                }
                Err(Error::device(format!(
                    "after {polls} polls, {} is {value} and so still {repeat_while}",
                    operand.name
                )))
            }
        }
    }
}

impl Resolver<'_> {
    fn resolve(&mut self, command: Command) -> Result<Vec<Step>> {
        Ok(match command {
            Command::Delay(time) => vec![Step::Delay(time)],
            Command::Write { subject, value } => vec![self.write(&subject, value)?],
            Command::Burst { address, values } => {
                let stride = if self.target == Target::Xdma { 2 } else { 1 };
                let end = address.saturating_add(stride * values.len() as u32);
                if MCU_DATA.contains(&address) && end > MCU_DATA.end {
                    return Err(Error::input("the burst runs past the 16-byte XDMA window"));
                }
                let write = |(address, value)| {
                    self.write(
                        &Subject::Register {
                            page: None,
                            address,
                            mask: None,
                        },
                        value,
                    )
                };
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
                vec![Step::Poll {
                    operand,
                    mask,
                    repeat_while,
                    delay,
                    polls,
                }]
            }
        })
    }

    /// The operand, and which of its bits are meant.
    fn subject(&self, subject: &Subject) -> Result<(Operand, u32)> {
        let is_xdma = self.target == Target::Xdma;
        let (text, mask) = match *subject {
            Subject::Register {
                page: Some(page @ 1..),
                ..
            } => {
                return Err(Error::input(format!(
                    "this chip has no register page {page}"
                )));
            }
            Subject::Register { address, mask, .. } => (
                format!("{}0x{address:04X}", if is_xdma { "reg:" } else { "" }),
                mask,
            ),
            Subject::Variable {
                driver: driver @ ..=0x1F,
                offset: offset @ ..=0xFF,
                bits,
            } if is_xdma => {
                let raw = 0x2000 | u32::from(bits == 8) << 15 | driver << 8 | offset;
                (format!("0x{raw:04X}"), None)
            }
            Subject::Variable { driver, offset, .. } => {
                return Err(Error::input(format!(
                    "this chip has no variable {driver}:{offset:#04x}"
                )));
            }
            Subject::Named {
                ref name,
                field: None,
            } => (name.clone(), None),
            Subject::Named {
                ref name,
                field: Some(ref field),
            } => (format!("{name}.{field}"), None),
        };
        let operand = self.map.operand(&text, None)?;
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
                .forceable(self.force, Some(&self.place))
                .checked(false)
        };
        if mask == operand.bits.largest() {
            return Ok(Step::Write(vec![assign(operand, value)?]));
        }
        let placed = u64::from(value) << mask.trailing_zeros();
        if placed & !u64::from(mask) != 0 {
            return Err(
                Error::input(format!("{value} does not fit in the mask 0x{mask:04X}"))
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
            Subject::Register {
                address: MCU_ADDRESS,
                mask: None,
                ..
            } => {
                let is_variable = value & 0x6000 == 0x2000;
                let operand = || self.map.operand(&value.to_string(), None).ok();
                self.window = is_variable.then(operand).flatten();
            }
            Subject::Register { address, .. } if address == MCU_DATA.start => {
                self.window.iter().for_each(Operand::warn_of_overrun);
            }
            Subject::Register { .. } => {}
            _ => self.window = None,
        }
    }
}

fn runs_of_ones(mut mask: u32) -> Vec<Bits> {
    let mut runs = Vec::new();
    while mask != 0 {
        let low = mask.trailing_zeros();
        let bits = Bits {
            high: (low + (mask >> low).trailing_ones() - 1) as u8,
            low: low as u8,
        };
        mask &= !bits.mask();
        runs.push(bits);
    }
    runs
}
