//! A sequence as a C table, a script or a preset.
//!
//! No text from the user's file gets into them: they hold only numbers,
//! and the map's names reduced to letters and digits.

use std::fmt::Write as _;
use std::time::Duration;

use super::parts::{Part, Unit, each_part};
use super::row;
use super::steps::Steps;
use crate::base::error::{Error, Result};
use crate::base::names::named_enum;
use crate::base::number::{hex, to_bytes};
use crate::device::Device;
use crate::register::Location;

named_enum! {
    pub enum Format("form") {
        C = "c",
        Shell = "sh",
        Preset = "ini",
    }
}

/// Where a script is to send its writes, as far as that is known.
#[derive(Clone, Copy, Default)]
pub struct Destination {
    pub bus: Option<u32>,
    pub address: Option<u8>,
}

pub fn text(steps: &mut Steps, format: Format, destination: Destination) -> Result<String> {
    let mut parts = Vec::new();
    each_part(steps, |part| {
        parts.push(part);
        row::check_count(parts.len())
    })?;
    let writer = Writer {
        device: &steps.device,
        parts,
    };
    let text = match format {
        Format::C => writer.c(),
        Format::Shell => writer.shell(destination),
        Format::Preset => writer.preset(),
    };
    text.map_err(|error| error.at(&steps.name))
}

struct Writer<'a> {
    device: &'a Device,
    parts: Vec<Part>,
}

fn unwritable(what: &str, others: &str) -> Error {
    input_error!("it has {what}, which this form cannot hold").with_hint(format!("{others} can"))
}

fn is_whole_ms(time: Duration) -> bool {
    time.subsec_nanos().is_multiple_of(1_000_000)
}

/// A count of `unit`s that is no shorter than the wait.
fn rounded_up(time: Duration, unit: Duration) -> u128 {
    time.as_nanos().div_ceil(unit.as_nanos())
}

impl Writer<'_> {
    fn index(&self, location: Location) -> String {
        hex(
            self.device.map.space.index(location.address),
            self.device.framing.index,
        )
    }

    fn units(&self) -> impl Iterator<Item = &Unit> {
        self.parts.iter().filter_map(|part| match part {
            Part::Write(unit) => Some(unit),
            _ => None,
        })
    }

    /// The register's name between these marks, if it has one.
    fn comment(&self, location: Location, open: &str, close: &str) -> String {
        let operand = self.device.map.operand_at(location);
        let register = operand
            .start_of
            .as_ref()
            .or(Some(&operand.register).filter(|_| operand.is_named()));
        let plain = |name: &str| name.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
        register.map_or(String::new(), |register| {
            format!(" {open} {}{close}", plain(register.name()))
        })
    }

    fn c(&self) -> Result<String> {
        let has_masks = self.units().any(|unit| !unit.is_whole());
        let has_sizes = self
            .units()
            .any(|unit| unit.location.width != self.device.framing.data);
        let mut text = String::from(
            "#include <stdint.h>\n\n/* No index is as large as these. A wait's value is its time. */\n\
             #define TABLE_WAIT_MS 0x10000\n#define TABLE_WAIT_US 0x10001\n#define TABLE_END 0x10002\n\n\
             struct sensor_reg {\n\tuint32_t reg;\n\tuint32_t value;\n",
        );
        text += if has_masks {
            "\tuint32_t mask; /* the bits that change; 0 for all */\n"
        } else {
            ""
        };
        text += if has_sizes { "\tuint8_t bytes;\n" } else { "" };
        text += "};\n\nconst struct sensor_reg sensor_table[] = {\n";
        let mut row = |index: &str, value: String, mask: u32, bits: u8, comment: String| {
            let mask = if has_masks {
                format!(", {}", hex(mask, bits))
            } else {
                String::new()
            };
            let size = if has_sizes {
                format!(", {}", bits / 8)
            } else {
                String::new()
            };
            _ = writeln!(text, "\t{{ {index}, {value}{mask}{size} }},{comment}");
        };
        for part in &self.parts {
            match part {
                Part::Write(unit) => {
                    let (location, value, mask) = (unit.location, unit.value, unit.mask);
                    let (mask, comment) = (
                        if unit.is_whole() { 0 } else { mask },
                        self.comment(location, "/*", " */"),
                    );
                    row(
                        &self.index(location),
                        hex(value, location.width),
                        mask,
                        location.width,
                        comment,
                    );
                }
                Part::Wait(time) => {
                    let (name, unit) = if is_whole_ms(*time) {
                        ("TABLE_WAIT_MS", 1000)
                    } else {
                        ("TABLE_WAIT_US", 1)
                    };
                    let count = u32::try_from(rounded_up(*time, Duration::from_micros(unit)))
                        .map_err(|_| unwritable("a very long wait", "--writes"))?;
                    row(name, count.to_string(), 0, 0, String::new());
                }
                Part::Poll(..) => return Err(unwritable("a poll", "--to ini and --writes")),
            }
        }
        row("TABLE_END", "0".into(), 0, 0, String::new());
        Ok(text + "};")
    }

    fn shell(&self, Destination { bus, address }: Destination) -> Result<String> {
        let bus = bus.map_or("${1:?give the number of the I2C bus}".into(), |bus| {
            format!("${{1:-{bus}}}")
        });
        let mut text = format!("#!/bin/sh\nset -e\nbus={bus}\n");
        if address.is_none() {
            text += "addr=${2:?give the 7-bit address after the bus}\n";
        }
        let chip = address.map_or("\"$addr\"".into(), |address| format!("{address:#04x}"));
        let framing = &self.device.framing;
        for message in self
            .parts
            .chunk_by(|_, next| matches!(next, Part::Write(unit) if unit.goes_on))
        {
            let mut bytes = Vec::new();
            for part in message {
                match part {
                    Part::Write(unit) if unit.is_whole() => {
                        bytes.extend(framing.encode(unit.location, unit.value))
                    }
                    Part::Write(_) => {
                        return Err(unwritable(
                            "a write to some bits of a register",
                            "--to c, --to ini and --writes",
                        ));
                    }
                    Part::Wait(time) => {
                        _ = write!(
                            text,
                            "\nsleep {}",
                            rounded_up(*time, Duration::from_micros(1)) as f64 / 1e6
                        )
                    }
                    Part::Poll(..) => return Err(unwritable("a poll", "--to ini and --writes")),
                }
            }
            if let Part::Write(Unit { location, .. }) = message[0] {
                let index = to_bytes(self.device.map.space.index(location.address), framing.index);
                let all: Vec<String> = index
                    .into_iter()
                    .chain(bytes)
                    .map(|byte| hex(byte.into(), 8))
                    .collect();
                _ = write!(
                    text,
                    "\ni2ctransfer -y \"$bus\" w{}@{chip} {}{}",
                    all.len(),
                    all.join(" "),
                    self.comment(location, "#", "")
                );
            }
        }
        Ok(text)
    }

    fn preset(&self) -> Result<String> {
        let mut text = String::from("[Table]");
        let mut is_rounded = false;
        let mut milliseconds = |time: Duration| {
            is_rounded |= !is_whole_ms(time);
            u32::try_from(rounded_up(time, Duration::from_millis(1)))
                .map_err(|_| unwritable("a very long wait", "--writes"))
        };
        let data = self.device.framing.data;
        // Only a `REG` has a width of its own, and not where the map has a register of the usual one.
        let check_width = |location: Location, is_plain: bool| {
            let is_unit = self
                .device
                .map
                .operand_at(Location::new(location.address, data))
                .is_named();
            if location.width != data && (is_unit || !is_plain) {
                return Err(unwritable(
                    "an access of another width than its register's",
                    "--writes",
                ));
            }
            Ok(())
        };
        for part in &self.parts {
            match part {
                Part::Write(unit) => {
                    let (location, value, mask) = (unit.location, unit.value, unit.mask);
                    check_width(location, unit.is_whole())?;
                    let (index, comment) = (self.index(location), self.comment(location, "//", ""));
                    _ = if unit.is_whole() {
                        write!(
                            text,
                            "\nREG={index}, {}{comment}",
                            hex(value, location.width)
                        )
                    } else {
                        write!(
                            text,
                            "\nBITFIELD={index}, {}, {:#X}{comment}",
                            hex(mask, data),
                            value >> mask.trailing_zeros()
                        )
                    };
                }
                Part::Wait(time) => _ = write!(text, "\nDELAY={}", milliseconds(*time)?),
                Part::Poll(location, poll) => {
                    check_width(*location, false)?;
                    let (index, mask, delay) = (
                        self.index(*location),
                        hex(poll.mask, data),
                        milliseconds(poll.delay)?,
                    );
                    let (condition, polls) = (poll.repeat_while, poll.polls);
                    _ = write!(
                        text,
                        "\nPOLL_REG={index}, {mask}, {condition}, DELAY={delay}, TIMEOUT={polls}"
                    );
                }
            }
        }
        if is_rounded {
            tracing::warn!("a preset counts whole milliseconds, so some waits are rounded up");
        }
        Ok(text)
    }
}
