//! Measuring what the block's specification leaves open, with the sensor's test patterns.

mod colour;
mod mono;
mod patterns;
mod size;

use serde_json::Value;

use crate::base::error::{Error, Result};
use crate::board::Board;
use crate::camera::{Camera, explain_stall};
use crate::device::mt9v032::reg;
use crate::device::{Target, Wishes};
use crate::pixel::{Layout, RgbFormat};
use crate::register::{Assignment, snapshot};
use crate::source::{FrameSource, Settings};
use patterns::{Measured, PatternCamera};

/// What was measured for one key of `[capture]`.
pub struct Finding {
    pub key: &'static str,
    pub value: Option<Value>,
    /// What the value rests on, or why there is none.
    pub note: String,
}

impl Finding {
    fn new<T: Into<Value>>(key: &'static str, measured: Measured<T>, basis: &str) -> Self {
        let (value, note) = match measured {
            Ok(value) => (Some(value.into()), basis.into()),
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
        pixels: RgbFormat {
            layout: Layout::Rgbx32,
            ..RgbFormat::default()
        },
        controls: Wishes {
            roi: configured.controls.roi,
            bin: configured.controls.bin,
            test_pattern: Some(patterns::FIRST_PATTERN.to_string()),
            ..Wishes::default()
        },
        ..Settings::default()
    }
}

/// However it ends, the block is stopped and the sensor is put back.
pub fn measure(board: &mut Board, camera: Camera) -> Result<Vec<Finding>> {
    let (saved, input) = (save(board, &camera)?, camera.settings.input);
    let findings = PatternCamera::start(board, camera).and_then(|mut camera| {
        let findings = measure_each(&mut camera)?;
        camera.block.stop().map(|()| findings)
    });
    let findings = findings.map_err(|error| explain_stall(board, error, input));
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
        let is_same = |known: &Assignment| known.operand.location() == operand.location();
        if !operand.is_command() && !saved.iter().any(is_same) {
            saved.extend(snapshot::save(board.registers(Target::Mt9v032)?, &operand)?);
        }
    }
    Ok(saved)
}

fn restore(board: &mut Board, saved: &[Assignment]) -> Result<()> {
    let left = snapshot::restore(board.registers(Target::Mt9v032)?, saved);
    let Some((_, cause)) = left.last() else {
        return Ok(());
    };
    let pokes: String = left.iter().map(|(write, _)| format!(" {write}")).collect();
    let target = Target::Mt9v032;
    let advice = format!("once it answers, run `sensorctl {target} poke{pokes}`");
    Err(Error::new(cause.kind(), format!("cannot restore the sensor: {cause}")).with_hint(advice))
}

fn measure_each(camera: &mut PatternCamera) -> Result<Vec<Finding>> {
    let (factor, unity) = colour::unity(camera)?;
    let swap = colour::swap_red_blue(camera, factor)?;
    let ten_bit = colour::ten_bit(camera, factor)?;
    let size = size::measure(camera, factor)?;
    let mono = mono::storage(camera, swap == Ok(true), ten_bit.clone().ok())?;

    let size_basis = if size == Ok(camera.block.format().size) {
        "as the sensor sends it; without this line the size follows the window"
    } else {
        let window = camera.sensor.window();
        &format!("from the sensor's {window} window; probe again for another")
    };
    let byte = if swap == Ok(true) { "third" } else { "lowest" };
    let swap_basis = format!("with BGR off, the first colour factor scales the {byte} byte");
    let ten_bit_basis = "ten-bit colours agree with eight-bit ones";
    let mono_basis = "two grey levels came back in each layout tried";
    let unity_basis = "this factor leaves two grey levels as they are";
    let (interrupts, interrupts_basis) = camera.interrupts();
    Ok(vec![
        Finding::new("size", size.map(|size| size.to_string()), size_basis),
        Finding::new("swap_red_blue", swap, &swap_basis),
        Finding::new("ten_bit", ten_bit.map(|at| at.to_string()), ten_bit_basis),
        Finding::new("mono_storage", mono.map(|at| at.to_string()), mono_basis),
        Finding::new("color_unity", unity, unity_basis),
        Finding::new("interrupts", Ok(interrupts), interrupts_basis),
    ])
}
