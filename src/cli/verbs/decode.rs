//! `decode`.

use std::path::PathBuf;
use std::sync::Arc;

use serde_json::{Map, Value, json};

use super::tables::{self, Aim, Fitted, TableFlags};
use crate::base::error::Result;
use crate::base::names::counted;
use crate::cli::controls::print_settings;
use crate::cli::{Action, Context, Out, Uses, flag, hints, warn_unused};
use crate::device::{Device, Target, mt9v032, sensor};
use crate::import::export::{self, Destination, Format};
use crate::import::i2c::{Ending, Message};
use crate::import::parts::{self, Part};
use crate::import::{Image, Operands, Steps};
use crate::register::{Assignment, Location, Operand, Step};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("output"))]
pub struct Args {
    /// The table or capture; - reads standard input
    file: PathBuf,
    /// List the file's tables or sections
    #[arg(long, group = "output")]
    sections: bool,
    /// Print only the sequence, as `load --sequence` takes it
    #[arg(long, group = "output")]
    writes: bool,
    /// Print the sequence as a C array, an i2ctransfer script or a DevWare preset
    #[arg(long, group = "output", value_name = "c|sh|ini", value_parser = flag(str::parse::<Format>))]
    to: Option<Format>,
    /// Print each message of a capture
    #[arg(long, group = "output")]
    transfers: bool,
    #[command(flatten)]
    table: TableFlags,
}

impl Args {
    pub fn uses(&self, target: Target) -> Uses {
        let mut uses = Uses::of_target(target) - Uses::FORCE;
        let is_bare = self.sections || self.writes || self.transfers || self.to.is_some();
        uses.set(Uses::PIXEL_RATE, !target.is_built_in() && !is_bare);
        uses
    }

    pub fn prepare(self, target: Target, context: &Context) -> Result<Action> {
        let input = self.table.open(&self.file)?;
        self.table.warn_of_unused(&[&input]);
        if !self.table.section.is_empty() && (self.sections || self.transfers) {
            warn_unused("--section", "this lists the whole file");
        }
        if self.sections {
            let names = input.sections(&self.table.options())?;
            if names.is_empty() {
                tracing::warn!(
                    "{} is {}, and has no table with a name",
                    input.name,
                    input.form()
                );
            }
            return Ok(Box::new(move |_, out| {
                names
                    .iter()
                    .try_for_each(|name| out.item(name, || json!({"section": name})))
            }));
        }
        if self.transfers {
            let wanted = tables::wanted(target, context)?;
            let (mut traffic, doubt) = input.traffic(&self.table.options(), &wanted)?;
            doubt.inspect(|doubt| tracing::warn!("{}", hints::in_full(doubt)));
            // A config's address does not narrow the list.
            let only = context.globals.addr;
            return Ok(Box::new(move |_, out| {
                traffic.each(|message| match only {
                    Some(address) if address != message.chip.address => Ok(()),
                    _ => print_message(out, &message),
                })
            }));
        }
        let aim = if self.to.is_some() {
            Aim::Write
        } else {
            Aim::Show
        };
        let mut fitted = self.table.fit(input, target, context, aim)?;
        if let Some(format) = self.to {
            let (bus, address) = (
                tables::wanted(target, context)?.bus,
                fitted.context.setup.address(target).ok(),
            );
            if fitted.steps.is_state {
                tracing::warn!(
                    "a dump has every register by its index, with the read-only ones, the commands and the page: cut it down before you send it"
                );
            }
            let text = export::text(&mut fitted.steps, format, Destination { bus, address })?;
            return Ok(Box::new(move |_, out| {
                out.item(&text, || json!({"form": format.to_string(), "text": text}))
            }));
        }
        if self.writes {
            parts::each_part(&mut fitted.steps, |_| Ok(()))?;
        }
        Ok(Box::new(move |_, out| {
            if self.writes {
                print_writes(out, &mut fitted.steps)
            } else {
                explain(out, target, fitted)
            }
        }))
    }
}

fn print_message(out: &mut Out, message: &Message) -> Result<()> {
    let Message {
        seconds,
        chip,
        is_read,
        is_repeated,
        bytes,
        nack,
        ..
    } = message;
    let mut line = seconds.map_or(String::new(), |seconds| format!("{seconds:11.6}  "));
    line += &chip.bus.map_or(String::new(), |bus| format!("i2c-{bus}  "));
    line += &format!(
        "{:2} {:#04x} {}",
        if *is_repeated { "Sr" } else { "S" },
        chip.address,
        if *is_read { 'R' } else { 'W' }
    );
    for part in 0..=bytes.len() {
        line.extend(part.checked_sub(1).map(|at| format!(" {:02X}", bytes[at])));
        // That is how a master ends every read.
        let is_usual = *is_read && part > 0 && part == bytes.len();
        line += if *nack == Some(part as u32) && !is_usual {
            " NACK"
        } else {
            ""
        };
    }
    line += if message.ending == Ending::Whole {
        ""
    } else {
        " ..."
    };
    out.item(line, || {
        json!({"seconds": seconds, "bus": chip.bus, "addr": chip.address, "read": is_read, "bytes": bytes, "repeated_start": is_repeated, "nack": nack})
    })
}

fn wait_json(time: std::time::Duration) -> Value {
    json!({"sleep_us": time.as_micros() as u64})
}

fn print_writes(out: &mut Out, steps: &mut Steps) -> Result<()> {
    let device = Arc::clone(&steps.device);
    parts::each_part(steps, |part| {
        let line = part.line(&device);
        out.item(&line, || match part {
            Part::Write(unit) => json!({"index": device.map.space.index(unit.location.address), "value": unit.value, "mask": unit.mask, "width": unit.location.width}),
            Part::Wait(time) => wait_json(time),
            Part::Poll(..) => json!({"poll": line}),
        })
    })
}

/// Each step with its name, and then the settings that they leave.
fn explain(out: &mut Out, target: Target, mut fitted: Fitted) -> Result<()> {
    let (device, mut image) = (
        Arc::clone(&fitted.steps.device),
        Image::before(&mut fitted.steps)?,
    );
    let (mut operands, space) = (Operands::new(&device.map), &device.map.space);
    fitted.steps.each(|place, step| match step {
        Step::Write(parts) => {
            let (location, (value, mask)) = (image.write(parts), Assignment::joined(parts));
            let sent = parts[0].operand.location();
            let shown = if space.lacks_page(sent.address) { location } else { sent };
            let write = Part::write(shown, value, mask).line(&device);
            let (name, meaning) = meaning(&image, &mut operands, location, (value, mask));
// A variable with no name still has an address of its own.
let name = name.or((location != shown).then(|| space.show(location)));
            let line = format!("{write:15}  {}  {meaning}", name.as_deref().unwrap_or(""));
            out.item(line.trim_end(), || json!({"place": place.to_string(), "address": space.exact(shown), "name": name, "value": value, "mask": mask}))
        }
        Step::Wait(time) => out.item(Part::Wait(*time).line(&device), || wait_json(*time)),
        Step::While(poll) => {
            let line = Part::Poll(poll.operand.location(), poll.clone()).line(&device);
            out.item(format_args!("{line}  {}", poll.operand.name), || json!({"poll": line}))
        }
        Step::Poll(..) => Ok(()),
    })?;
    if let Some(settings) = settings(target, &fitted, &device, image) {
        out.remark("")?;
        print_settings(out, settings)?;
    }
    out.flush()?;
    tracing::info!(
        "{}, read as {}",
        counted(fitted.steps.writes, "write"),
        fitted.form
    );
    Ok(())
}

/// The name of what a write reaches, and what its value means there.
fn meaning(
    image: &Image,
    operands: &mut Operands,
    location: Location,
    (value, mask): (u32, u32),
) -> (Option<String>, String) {
    let Some((owner, bits)) = image.owner(location) else {
        return (None, String::new());
    };
    let operand = operands.at(owner);
    if owner == location {
        return (
            Some(operand.name.clone()),
            explained(operand, value & operand.bits.mask(), mask),
        );
    }
    let whole = image
        .known(owner)
        .map(|now| format!("now {}", explained(operand, now, u32::MAX)));
    (
        Some(format!("{}[{bits}]", operand.name)),
        whole.unwrap_or_default(),
    )
}

/// By its name, by its fields, or else in decimal.
fn explained(operand: &Operand, value: u32, mask: u32) -> String {
    let is_whole = mask & operand.bits.mask() == operand.bits.mask();
    let fields = operand
        .fields_in(value)
        .filter(|(field, _)| field.bits.mask() & !mask == 0)
        .map(|(field, part)| {
            let shown = field
                .meaning
                .name_of(part)
                .map_or(part.to_string(), String::from);
            format!("{}={shown}", field.meaning.name)
        });
    let fields = fields.collect::<Vec<_>>().join(" ");
    match operand.register.meaning.name_of(value).filter(|_| is_whole) {
        Some(name) => name.into(),
        None if fields.is_empty() && is_whole => value.to_string(),
        None => fields,
    }
}

/// In the terms of `show`, for a target that has it. What the file does not write has its power-on
/// value, where that is known.
fn settings(
    target: Target,
    fitted: &Fitted,
    device: &Arc<Device>,
    mut image: Image,
) -> Option<Map<String, Value>> {
    let config = &fitted.context.setup.config;
    match target {
        Target::Sensor => {
            image.assume(&device.power_on(None));
            let state = sensor::State::unread(Arc::clone(device), config.pixel_rate)
                .knowing(|at| image.known(at));
            state
                .caution()
                .inspect(|caution| tracing::warn!("{caution}"));
            let settings = state.describe();
            if config.pixel_rate.is_none() && !settings["exposure"].is_null() {
                let rate = if settings["pixel_rate"].is_null() {
                    "need the pixel rate"
                } else {
                    "assume the description's pixel rate, whatever the file does to the PLL"
                };
                tracing::info!("the times {rate}: --pixel-rate gives it");
            }
            Some(settings)
        }
        Target::Mt9v032 => {
            let id = device
                .id
                .as_ref()
                .and_then(|id| id.model(image.known(id.operand.location())?).ok());
            let model = id.map(String::from).or(fitted.model.clone());
            let is_v034 = model.is_some_and(|model| model.to_ascii_uppercase().contains("V034"));
            image.assume(&device.power_on(Some(if is_v034 { "MT9V034" } else { "MT9V032" })));
            let settings =
                mt9v032::SensorState::foreseen(is_v034, config.clock_hz, |at| image.known(at));
            settings
                .inspect_err(|error| tracing::warn!("the settings cannot be worked out: {error}"))
                .ok()
        }
        _ => None,
    }
}
