//! Checks a board's set-up. It writes no register, and addresses only the chips that were named.

use std::ops::Range;
use std::path::Path;

use crate::base::error::{Cause, Error, Result};
use crate::base::names::{self, named_enum};
use crate::board::{Board, Setup};
use crate::device::block::Input;
use crate::device::mt9v032::FULL_FRAME;
use crate::device::{Bus, Condition, Feed, Target, read_id};
use crate::linux::node::{self, Class};
use crate::linux::spi::{self, Polarity};
use crate::linux::uio;
use crate::register::{self, Transport};
use crate::source::{self, Buffer};

named_enum! {
    pub enum Verdict("verdict") {
        Ok = "ok",
        /// Missing but not asked for, or unusual but perhaps meant.
        Note = "note",
        Fault = "fault",
    }
}

pub struct Finding {
    pub verdict: Verdict,
    pub subject: String,
    pub text: String,
    pub error: Option<Error>,
}

impl Finding {
    /// `severity` is the verdict if the check failed.
    fn new(subject: impl ToString, severity: Verdict, outcome: Result<String>) -> Self {
        let (verdict, text, error) = match outcome {
            Ok(text) => (Verdict::Ok, text, None),
            Err(error) => (severity, error.to_string(), Some(error)),
        };
        Self {
            verdict,
            subject: subject.to_string(),
            text,
            error,
        }
    }
}

pub fn examine(board: &mut Board, targets: &[Target]) -> Vec<Finding> {
    let setup = std::rc::Rc::clone(board.setup());
    let mut findings = Vec::new();
    if !setup.sim {
        findings.extend(
            [&node::I2C, &node::SPI, &node::UIO]
                .into_iter()
                .flat_map(survey),
        );
        // Most boards that use the block have no such node, and need none.
        if targets.contains(&Target::Video) || !node::VIDEO.nodes().is_empty() {
            findings.extend(survey(&node::VIDEO));
        }
    }
    for &target in targets {
        let severity = if setup.names(target) {
            Verdict::Fault
        } else {
            Verdict::Note
        };
        let (outcome, caution) = match examine_target(board, target) {
            Ok((text, caution)) => (Ok(text), caution),
            Err(error) => (Err(error), None),
        };
        let answers = outcome.is_ok();
        findings.push(Finding::new(target, severity, outcome));
        findings.extend(caution.map(|caution| Finding::new(target, Verdict::Note, Err(caution))));
        if answers && target.bus() == Bus::Uio {
            findings.push(Finding::new("buffer", Verdict::Fault, memory(board)));
        }
    }
    findings
}

/// What is there, and what of it works only with help from the board, such as a trigger source.
fn examine_target(board: &mut Board, target: Target) -> Result<Condition> {
    let setup = std::rc::Rc::clone(board.setup());
    let subject = match target.bus() {
        Bus::Video => return on_video(&setup),
        Bus::Uio => setup.uio().to_owned(),
        bus if !setup.names(target) => {
            let key = if bus == Bus::Spi { "spi" } else { "bus" };
            let error = Error::input("not configured, so not addressed");
            let table = target.to_string();
            return Err(error.because(Cause::Unconfigured { key, table }));
        }
        Bus::Spi => return on_spi(&setup, target),
        Bus::I2c => {
            let device = setup.device(target)?;
            let (chip, address) = (board.registers(target)?, setup.address(target)?);
            let Some(id) = &device.id else {
                // Any read shows whether a chip answers, but only one that a dump makes is known to be safe.
                if register::read_available(chip, &device.map.everything())?.is_empty() {
                    return Err(Error::input("no register is known to be safe to read")
                        .with_hint("give the description an @id line"));
                }
                let (name, place) = (&device.name, format!("a chip at {address:#04x}"));
                let text = format!("{place}, taken for the {name}, which has no id to check");
                return with_settings(text, board);
            };
            let Some(found) = read_id(chip, id, false)? else {
                let text = format!(
                    "a chip at {address:#04x} in standby, taken for the {}",
                    device.name
                );
                return with_settings(text, board);
            };
            let model = chip
                .model()
                .map_or_else(|| id.model(found).map(Into::into), Ok);
            let model = model.map_err(|e| e.at(chip.name()))?;
            let id = id.operand.show(found);
            let article = names::article(&model);
            format!("{article} {model} (id {id}) at {address:#04x}")
        }
    };
    if !target.is_built_in() {
        return with_settings(subject, board);
    }
    let clock_hz = setup.config.clock_hz;
    let is_serial = setup.config.capture.input == Input::Serial;
    let chip = board.registers(target)?;
    let (words, caution) = target.driver().examine(chip, clock_hz, is_serial)?;
    Ok((subject + &words, caution))
}

/// Adds what the described sensor's registers say of its frames.
fn with_settings(mut text: String, board: &mut Board) -> Result<Condition> {
    let state = board.described_state()?;
    let size = state.size();
    text.extend(size.iter().flatten().map(|size| format!(", {size}")));
    let rate = state.frame_time().map(|time| 1.0 / time.as_secs_f64());
    text.extend(rate.map(|rate| format!(" at {rate:.1} frames a second")));
    Ok((text, size.and_then(|_| state.check_sending()).err()))
}

/// Each node of a class, with its name and whether this user may open it.
fn survey(class: &Class) -> Vec<Finding> {
    let nodes = class.nodes();
    if nodes.is_empty() {
        let missing = Error::device("no nodes").with_hint(class.advice());
        return vec![Finding::new(class.subsystem, Verdict::Note, Err(missing))];
    }
    let describe = |path: &Path| {
        class.open(path)?;
        let name = node::sysfs(path).and_then(|folder| node::attribute(&folder, "name").ok());
        let mut text = path.display().to_string();
        text.extend(name.map(|name| format!(" ({name})")));
        if let Some(device) = uio::Device::all().find(|device| device.node == path) {
            let regions = (0..).map_while(|index| device.region(index).ok());
            for (index, Range { start, end }) in regions.map(|map| map.addresses).enumerate() {
                text += &format!(", map {index} at 0x{start:X}+0x{:X}", end - start);
            }
        }
        Ok(text)
    };
    nodes
        .iter()
        .map(|path| Finding::new(class.subsystem, Verdict::Note, describe(path)))
        .collect()
}

/// It starts no stream, so another process may have one.
fn on_video(setup: &Setup) -> Result<Condition> {
    if !setup.names(Target::Video) {
        let (key, table) = ("video", "capture".to_owned());
        return Err(Error::input("not configured").because(Cause::Unconfigured { key, table }));
    }
    let text = setup.video_source(&setup.config.capture, None)?.examine()?;
    let controls = setup.device(Target::Video)?.map.registers().count();
    Ok((
        format!("{text}; {}", names::counted(controls as u64, "control")),
        None,
    ))
}

/// The node is not configured here: setting its mode would move chip select.
fn on_spi(setup: &Setup, target: Target) -> Result<Condition> {
    let (mut shadow, device) = (setup.shadow(target)?, setup.device(target)?);
    let (mut known, count, mut caution) = (0, device.framing.last + 1, None);
    for index in 0..count {
        known += u32::from(shadow.knows(device.map.space.register(index)?)?);
    }
    let wrong = |low: Polarity, node: &Path| device_error!("{}: {low}", node.display());
    let select = match (&setup.config.spi.node, &setup.config.spi.select) {
        (Some(_), Some(line)) if !setup.sim => {
            spi::check_line(line).map(|()| format!("chip select on {line}"))?
        }
        (Some(node), None) if !setup.sim => match spi::polarity(node) {
            low @ Polarity::LowInTree => {
                return Err(wrong(low, node).because(Cause::SelectActiveLow));
            }
            low @ Polarity::LowInController => {
                caution = Some(wrong(low, node).because(Cause::SelectFixedLow));
                "chip select in need of an inverter".into()
            }
            polarity => polarity.to_string(),
        },
        _ => "chip select simulated".into(),
    };
    let text =
        format!("{select}; {known} of {count} registers shadowed; the sensor itself cannot answer");
    Ok((text, caution))
}

fn memory(board: &mut Board) -> Result<String> {
    let setup = std::rc::Rc::clone(board.setup());
    let settings = &setup.config.capture;
    let memory = setup.memory(&settings.buffer)?;
    let (name, addresses) = (memory.name(), memory.addresses());
    let layout = settings.pixels.layout;
    let window = settings.controls.roi.map_or(FULL_FRAME, |roi| roi.size);
    let read = |board: &mut Board| board.sensor_state()?.feed(settings.input, settings.size);
    let is_read = setup.camera() == Target::Sensor && setup.names(Target::Sensor);
    let described = is_read.then(|| read(board).ok()).flatten();
    let feed = described.unwrap_or(Feed {
        window,
        ..Feed::FULL
    });
    let window = described.map_or(window, |feed| feed.sent);
    source::block::slots(addresses.clone(), layout, &feed, 2).map_err(|error| error.at(name))?;
    let kind = if matches!(settings.buffer, Buffer::Map(_)) {
        "uncached"
    } else {
        "cached"
    };
    Ok(format!(
        "{name}, {kind}, at 0x{:X}, holds two {window} frames in {layout}",
        addresses.start
    ))
}
