//! Measuring what the block's specification leaves open, with the sensor's test patterns.

mod colour;
mod measured;
mod mono;
mod rig;
mod size;

use serde_json::Value;

use crate::base::error::{Error, Result};
use crate::board::{Board, Camera};
use crate::device::Target;
use crate::device::block::Input;
use crate::device::mt9v032::{Controls, reg};
use crate::pixel::Layout;
use crate::register::{Assignment, snapshot};
use crate::source::{Settings, Storage};
use measured::Measured;
use rig::Rig;

/// What was measured for one key of `[capture]`.
pub struct Finding {
    pub key: &'static str,
    pub value: Option<Value>,
    /// What the value rests on, or why there is none.
    pub note: String,
}

impl Finding {
    fn new<T: Into<Value>>(key: &'static str, measured: Measured<(T, String)>) -> Self {
        let (value, note) = match measured {
            Ok((value, note)) => (Some(value.into()), note),
            Err(reason) => (None, reason),
        };
        Self { key, value, note }
    }
}

/// The settings to probe with: how the board is wired and the window, and nothing that is measured.
pub fn settings(configured: &Settings) -> Settings {
    Settings {
        buffer: configured.buffer.clone(),
        input: configured.input,
        timeout: configured.timeout,
        // The buffers get room for the widest pixels.
        storage: Storage {
            layout: Layout::Rgbx32,
            ..Storage::default()
        },
        controls: Controls {
            roi: configured.controls.roi,
            bin: configured.controls.bin,
            test_pattern: Some(rig::FIRST_PATTERN),
            ..Controls::default()
        },
        ..Settings::default()
    }
}

/// However it ends, the block is stopped and the sensor is put back.
pub fn measure(board: &mut Board, camera: Camera, input: Input) -> Result<Vec<Finding>> {
    let saved = save(board, &camera)?;
    let findings = camera.start(board).and_then(|stream| {
        let mut rig = Rig::new(board, stream)?;
        let findings = measure_each(&mut rig)?;
        rig.finish().map(|()| findings)
    });
    let findings = findings.map_err(|error| board.explain_stall(error, input));
    match (findings, restore(board, &saved)) {
        (Err(first), Err(unrestored)) => {
            tracing::error!("{first}");
            Err(unrestored)
        }
        (findings, restored) => restored.and(findings),
    }
}

fn save(board: &mut Board, camera: &Camera) -> Result<Vec<Assignment>> {
    // The plan leaves out a register that already holds its first value.
    let later =
        [reg::ROW_NOISE_CORRECTION, reg::TEST_PATTERN].map(|register| reg::write(register, 0));
    let mut saved: Vec<Assignment> = Vec::new();
    for Assignment { operand, .. } in camera.sensor_writes().into_iter().chain(later) {
        if !operand.is_command()
            && saved
                .iter()
                .all(|known| known.operand.location() != operand.location())
        {
            saved.extend(snapshot::save(board.registers(Target::CAMERA)?, &operand)?);
        }
    }
    Ok(saved)
}

fn restore(board: &mut Board, saved: &[Assignment]) -> Result<()> {
    snapshot::restore(board.registers(Target::CAMERA)?, saved).map_err(|unrestored| {
        let pokes: String = unrestored
            .left
            .iter()
            .map(|write| format!(" {write}"))
            .collect();
        let advice = format!(
            "once it answers, run `sensorctl {} poke{pokes}`",
            Target::CAMERA
        );
        Error::new(
            unrestored.cause.kind(),
            format!("cannot restore the sensor: {}", unrestored.cause),
        )
        .with_hint(advice)
    })
}

fn measure_each(rig: &mut Rig) -> Result<Vec<Finding>> {
    let (factor, unity) = colour::unity(rig)?;
    let swap = colour::swap_red_blue(rig, factor)?;
    let ten_bit = colour::ten_bit(rig, factor)?;
    let size = size::measure(rig, factor)?;
    let mono = mono::storage(rig, swap == Ok(true), ten_bit.clone().ok())?;

    let (window, sensed) = (rig.sensor.window(), rig.size_sent());
    let size = size.map(|size| {
        let note = match size == sensed {
            true => "as the sensor sends it; without this line the size follows the window".into(),
            false => format!("from the sensor's {window} window; probe again for another"),
        };
        (size.to_string(), note)
    });
    let swap = swap.map(|swap| {
        let byte = if swap { "third" } else { "lowest" };
        (
            swap,
            format!("with BGR off, the first colour factor scales the {byte} byte"),
        )
    });
    let ten_bit = ten_bit.map(|place| {
        (
            place.to_string(),
            "ten-bit colours agree with eight-bit ones".into(),
        )
    });
    let mono = mono.map(|storage| {
        (
            storage.to_string(),
            "two grey levels came back in each layout tried".into(),
        )
    });
    let unity = unity.map(|unity| {
        (
            unity,
            "this factor leaves two grey levels as they are".into(),
        )
    });
    Ok(vec![
        Finding::new("size", size),
        Finding::new("swap_red_blue", swap),
        Finding::new("ten_bit", ten_bit),
        Finding::new("mono_storage", mono),
        Finding::new("color_unity", unity),
        Finding::new("interrupts", Ok(rig.interrupts())),
    ])
}
