//! Checks a board's set-up. It writes no register, and addresses only the chips that were named.

use std::path::Path;

use crate::base::error::{Error, Result};
use crate::base::names::named_enum;
use crate::board::Board;
use crate::device::mt9v032::FULL_FRAME;
use crate::device::{Target, block};
use crate::linux::node::{self, Class};
use crate::linux::spi::{self, Polarity};
use crate::linux::uio;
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
    }
    for &target in targets {
        let severity = if setup.names(target) {
            Verdict::Fault
        } else {
            Verdict::Note
        };
        let outcome = match target {
            Target::Xdma | Target::Cmos | Target::Mt9v032 if !setup.names(target) => {
                let key = if target == Target::Cmos { "spi" } else { "bus" };
                Err(Error::input("not configured, so not addressed").with_hint(format!(
                    "give --{key}, or set `{key}` under [{target}] in /etc/sensorctl/config.toml"
                )))
            }
            Target::Xdma => xdma(board),
            Target::Cmos => cmos(board),
            Target::Mt9v032 => sensor(board),
            Target::Block => block(board),
        };
        let answers = outcome.is_ok();
        findings.push(Finding::new(target, severity, outcome));
        if answers && let Err(caution) = check_is_usual(board, target) {
            findings.push(Finding::new(target, Verdict::Note, Err(caution)));
        }
        if answers && target == Target::Block {
            findings.push(Finding::new("buffer", Verdict::Fault, memory(board)));
        }
    }
    findings
}

/// Fails for what works only with help from the board, such as a trigger source or an inverter.
fn check_is_usual(board: &mut Board, target: Target) -> Result<()> {
    let setup = std::rc::Rc::clone(board.setup());
    let chip = &setup.config.cmos;
    match (target, &chip.node, &chip.select) {
        (Target::Mt9v032, ..) => board
            .sensor_state()?
            .check_sending(setup.config.capture.input),
        (Target::Block, ..) => block::check_no_snapshot_waits(board.block_status()?),
        (Target::Cmos, Some(node), None) if !setup.sim => match spi::polarity(node) {
            low @ Polarity::LowInController => Err(wrong_polarity(low, node)),
            _ => Ok(()),
        },
        _ => Ok(()),
    }
}

fn wrong_polarity(low: Polarity, node: &Path) -> Error {
    Error::device(low.to_string())
        .with_hint(low.remedy())
        .at(node.display())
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
            for (index, region) in (0..).map_while(|i| Some((i, device.region(i).ok()?.addresses)))
            {
                text += &format!(
                    ", map {index} at 0x{:X}+0x{:X}",
                    region.start,
                    region.end - region.start
                );
            }
        }
        Ok(text)
    };
    nodes
        .iter()
        .map(|path| Finding::new(class.subsystem, Verdict::Note, describe(path)))
        .collect()
}

fn xdma(board: &mut Board) -> Result<String> {
    let address = board.setup().config.xdma.address;
    let chip = board.xdma()?;
    chip.check_id()?;
    let power = if chip.is_awake()? {
        "awake"
    } else {
        "in standby until `sensorctl xdma wake`"
    };
    Ok(format!("an MT9V113 (id 0x2280) at {address:#04x}, {power}"))
}

/// The node is not configured here: setting its mode would move chip select.
fn cmos(board: &Board) -> Result<String> {
    let setup = board.setup();
    let chip = &setup.config.cmos;
    let known = setup.shadow()?.load()?.iter().flatten().count();
    let select = match (&chip.node, &chip.select) {
        (Some(_), Some(line)) if !setup.sim => {
            spi::check_line(line).map(|()| format!("chip select on {line}"))?
        }
        (Some(node), None) if !setup.sim => match spi::polarity(node) {
            low @ Polarity::LowInTree => return Err(wrong_polarity(low, node)),
            Polarity::LowInController => "chip select in need of an inverter".into(),
            polarity => polarity.to_string(),
        },
        _ => "chip select simulated".into(),
    };
    Ok(format!(
        "{select}; {known} of 6 registers shadowed; the sensor itself cannot answer"
    ))
}

fn sensor(board: &mut Board) -> Result<String> {
    let address = board.setup().config.mt9v032.address;
    let id = board.sensor()?.read_register(0)?;
    let state = board.sensor_state()?;
    let input = board.setup().config.capture.input;
    let (model, size) = (state.model.name(), state.size_at(input));
    let pace = if state.check_sending(input).is_ok() {
        format!(" at {:.1} frames a second", state.frame_rate())
    } else {
        ", but sending no frames by itself".into()
    };
    Ok(format!(
        "an {model} (id 0x{id:04X}) at {address:#04x}, {size}{pace}"
    ))
}

fn block(board: &mut Board) -> Result<String> {
    let activity = if board.block_status()? & block::RUNNING != 0 {
        "running"
    } else {
        "idle"
    };
    Ok(format!("{} is {activity}", board.setup().uio()))
}

fn memory(board: &mut Board) -> Result<String> {
    let setup = std::rc::Rc::clone(board.setup());
    let settings = &setup.config.capture;
    let memory = setup.memory(&settings.buffer)?;
    let (name, addresses) = (memory.name(), memory.addresses());
    let layout = settings.storage.layout;
    let window = settings.controls.roi.map_or(FULL_FRAME, |roi| roi.size);
    source::slots(addresses.clone(), layout, window, 2).map_err(|error| error.at(name))?;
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
