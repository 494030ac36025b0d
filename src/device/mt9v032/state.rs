//! The sensor's settings at one moment, and what they mean in pixels and seconds.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::time::Duration;

use serde_json::{Map, Value, json};

use super::reg::{self, AUTO_EXPOSURE, AUTO_GAIN, DEVICE};
use super::{FULL_FRAME, TestPattern};
use crate::base::error::{Cause, Error, Result};
use crate::device::Flip;
use crate::device::block::Input;
use crate::pixel::Size;
use crate::register::{Assignment, Bits, Effect, Location, Operand, Transport};

pub(super) const FIRST_COLUMN: u16 = 1;
pub(super) const FIRST_ROW: u16 = 4;
/// The MT9V032's exposure runs this many clocks short of one row more than its register says.
pub(super) const SHUTTER_OVERHEAD: u32 = 255;

/// Bits of CHIP_CONTROL.
const MASTER: u16 = 1 << 3;
const TRIGGERED: u16 = 1 << 4;
const PARALLEL_OUTPUT: u16 = 1 << 7;
const CONTEXT_B: u16 = 1 << 15;
/// Bits of READ_MODE.
const ROW_BIN: Bits = Bits::new(1, 0);
const COLUMN_BIN: Bits = Bits::new(3, 2);
const FLIP: Bits = Bits::new(5, 4);
const DARK_PIXELS: u16 = 0b11 << 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Model {
    V032,
    V034,
}

impl Model {
    pub(super) fn name(self) -> &'static str {
        self.pick("MT9V032", "MT9V034")
    }

    pub(super) fn pick<T>(self, v032: T, v034: T) -> T {
        if self == Self::V032 { v032 } else { v034 }
    }

    /// The values that the description gives this model's register.
    pub(super) fn range(self, register: u8) -> RangeInclusive<u32> {
        let operand = DEVICE.map.operand_at(reg::at(register));
        let own = operand.effects().find_map(|effect| match effect {
            Effect::Range(model, range) if model == self.name() => Some(range.clone()),
            _ => None,
        });
        own.unwrap_or(0..=0xFFFF)
    }

    /// In clocks. The sensor pads a shorter one.
    pub(super) fn shortest_row(self) -> u32 {
        self.pick(660, 690)
    }

    pub(super) fn exposure_ceiling(self) -> u8 {
        self.pick(0xBD, 0xAD)
    }
}

#[derive(Clone)]
pub struct SensorState {
    pub(super) model: Model,
    pub(super) clock_hz: u32,
    pub(super) registers: BTreeMap<u8, u16>,
}

impl SensorState {
    pub fn read(chip: &mut dyn Transport, clock_hz: u32) -> Result<Self> {
        let _held = chip.hold()?;
        Self::glance(chip, clock_hz)
    }

    /// The state without waiting for the bus's lock, so perhaps with another's change half made.
    pub fn glance(chip: &mut dyn Transport, clock_hz: u32) -> Result<Self> {
        let is_v034 = chip
            .model()
            .is_some_and(|name| *name == *Model::V034.name());
        let state = Self::from_registers(is_v034, clock_hz, |each| {
            Ok(chip.read(reg::at(each))? as u16)
        })?;
        state.check().map_err(|error| error.at(chip.name()))?;
        Ok(state)
    }

    pub fn from_registers(
        is_v034: bool,
        clock_hz: u32,
        mut read: impl FnMut(u8) -> Result<u16>,
    ) -> Result<Self> {
        let model = if is_v034 { Model::V034 } else { Model::V032 };
        let scattered = [
            reg::EXPOSURE,
            reg::READ_MODE,
            reg::ANALOG_GAIN,
            reg::ROW_NOISE_CORRECTION,
            reg::TEST_PATTERN,
            reg::AEC_AGC_ENABLE,
            reg::LVDS_MASTER,
            reg::LVDS_DATA,
            reg::LVDS_SYNC,
            reg::AGC_OUTPUT,
            reg::AEC_OUTPUT,
            model.exposure_ceiling(),
        ];
        let fine = model.pick(None, Some(reg::V034_FINE_EXPOSURE));
        let wanted = (reg::COLUMN_START..=reg::CHIP_CONTROL)
            .chain(scattered)
            .chain(fine);
        let registers = wanted
            .map(|each| Ok((each, read(each)?)))
            .collect::<Result<_>>()?;
        Ok(Self {
            model,
            clock_hz,
            registers,
        })
    }

    /// The settings that these registers give with no chip to ask, and so no automatic control's choice.
    pub fn foreseen(
        is_v034: bool,
        clock_hz: u32,
        value_at: impl Fn(Location) -> Option<u32>,
    ) -> Result<Map<String, Value>> {
        let state = Self::from_registers(is_v034, clock_hz, |each| {
            Ok(value_at(reg::at(each)).unwrap_or(0) as u16)
        })?;
        state.check()?;
        let mut settings = state.describe_all();
        let chosen = [
            (
                AUTO_EXPOSURE,
                reg::AEC_OUTPUT,
                &["exposure", "exposure_us"][..],
            ),
            (AUTO_GAIN, reg::AGC_OUTPUT, &["gain"]),
        ];
        for (control, output, keys) in chosen {
            if state.is_automatic(control) && value_at(reg::at(output)).is_none() {
                keys.iter().for_each(|key| settings[*key] = Value::Null);
            }
        }
        Ok(settings)
    }

    /// Fails where these registers do not tell how large a frame is, since DMA relies on it.
    pub fn check(&self) -> Result<()> {
        let (window, size) = (self.window(), self.size());
        let fail = |problem: &str, mend: &str| {
            Err(Error::device(problem).with_hint(format!("run `sensorctl mt9v032 poke {mend}`")))
        };
        if self.model == Model::V034 && self.get(reg::CHIP_CONTROL) & CONTEXT_B != 0 {
            let problem = "the sensor is using its second register set";
            return fail(problem, "CHIP_CONTROL.CONTEXT_B=0");
        }
        if self.get(reg::READ_MODE) & DARK_PIXELS != 0 {
            let problem = "dark pixels make the frame larger than the window";
            return fail(problem, "READ_MODE.DARK_PIXELS=0");
        }
        if size.pixels() == 0 || !window.fits_in(FULL_FRAME) {
            let problem = format!("a window of {window} is impossible");
            return fail(&problem, "WINDOW_WIDTH=752 WINDOW_HEIGHT=480");
        }
        Ok(())
    }

    /// What starts each frame: the sensor itself as `master`, else a signal on its pins.
    pub fn mode(&self) -> &'static str {
        match self.get(reg::CHIP_CONTROL) & (MASTER | TRIGGERED) {
            MASTER => "master",
            0 | TRIGGERED => "slave",
            _ => "trigger",
        }
    }

    pub fn is_free_running(&self) -> bool {
        self.get(reg::CHIP_CONTROL) & (MASTER | TRIGGERED) == MASTER
    }

    pub fn parallel_is_on(&self) -> bool {
        self.get(reg::CHIP_CONTROL) & PARALLEL_OUTPUT != 0
    }

    /// Fails if the sensor does not send frames to this input by itself. A capture starts LVDS.
    pub fn check_sending(&self, input: Input) -> Result<()> {
        let (mut causes, mut pokes) = (Vec::new(), String::new());
        let is_off = input == Input::Parallel && !self.parallel_is_on();
        let mode = self.mode();
        if !self.is_free_running() {
            causes.push(format!(
                "is in {mode} mode, so each frame waits for a signal on its pins"
            ));
            pokes += " CHIP_CONTROL.MODE=master";
        }
        if is_off {
            causes.push("has its parallel output off".into());
            pokes += " CHIP_CONTROL.PARALLEL_OUTPUT=1";
        }
        if causes.is_empty() {
            return Ok(());
        }
        let hint = format!("unless that is meant, run `sensorctl mt9v032 poke{pokes}`");
        let error = device_error!("the sensor {}", causes.join(", and ")).with_hint(hint);
        Err(error.because(Cause::NotSending(mode, is_off)))
    }

    pub(super) fn get(&self, register: u8) -> u16 {
        self.registers[&register]
    }

    /// Foresees a write. A register that plays no part in these settings changes nothing.
    pub fn foresee(&mut self, write: &Assignment) {
        let register = write.operand.location().address as u8;
        if let Some(value) = self.registers.get_mut(&register) {
            *value = write.merged((*value).into()) as u16;
        }
    }

    /// The writes that bring a sensor back to these settings.
    pub fn saved(&self) -> Vec<Assignment> {
        let all = self.registers.iter().map(|(&at, &v)| reg::write(at, v));
        all.filter(|write| write.operand.is_writable()).collect()
    }

    /// Whether stepping these operands changes the exposure's time, though not its rows.
    pub fn exposure_is_stretched_by(&self, swept: &[&Operand]) -> bool {
        let has = |at| swept.iter().any(|each| each.location() == reg::at(at));
        (has(reg::WINDOW_WIDTH) || has(reg::HORIZONTAL_BLANKING))
            && !has(reg::EXPOSURE)
            && !self.is_automatic(AUTO_EXPOSURE)
    }

    pub fn window(&self) -> Size {
        let [width, height] = [reg::WINDOW_WIDTH, reg::WINDOW_HEIGHT].map(|r| self.get(r).into());
        Size { width, height }
    }

    pub fn window_is_on_the_array(&self) -> bool {
        let end = |start: u8, length: u8| u32::from(self.get(start)) + u32::from(self.get(length));
        end(reg::COLUMN_START, reg::WINDOW_WIDTH) <= 753
            && end(reg::ROW_START, reg::WINDOW_HEIGHT) <= 485
    }

    /// The window, less what binning takes.
    pub fn size(&self) -> Size {
        let (window, (across, down)) = (self.window(), self.binning());
        Size::new(window.width >> across, window.height >> down)
    }

    /// As powers of two: across, and down.
    pub(super) fn binning(&self) -> (u16, u16) {
        let mode = self.get(reg::READ_MODE).into();
        [COLUMN_BIN, ROW_BIN]
            .map(|bits| bits.extract(mode) as u16)
            .into()
    }

    /// What reaches the block. The serial link keeps its pace by repeating each binned pixel.
    pub fn size_at(&self, input: Input) -> Size {
        let mut size = self.size();
        if input == Input::Serial {
            size.width <<= self.binning().0;
        }
        size
    }

    pub fn is_automatic(&self, control: u16) -> bool {
        self.get(reg::AEC_AGC_ENABLE) & control != 0
    }

    pub fn lvds_is_on(&self) -> bool {
        let off_bits = [
            (reg::LVDS_MASTER, 1 << 1),
            (reg::LVDS_DATA, 1 << 4),
            (reg::LVDS_SYNC, 1 << 0),
        ];
        off_bits
            .into_iter()
            .all(|(register, bit)| self.get(register) & bit == 0)
    }

    pub(super) fn exposure_rows(&self) -> u32 {
        self.in_force(AUTO_EXPOSURE, reg::AEC_OUTPUT, reg::EXPOSURE)
            .into()
    }

    /// What this automatic control has chosen if it is on, and else the manual value.
    fn in_force(&self, control: u16, chosen: u8, manual: u8) -> u16 {
        let is_automatic = self.is_automatic(control);
        self.get(if is_automatic { chosen } else { manual })
    }

    pub(super) fn exposure_time(&self) -> Duration {
        let row = u64::from(self.row_clocks());
        let rest = match self.model {
            Model::V032 => row - u64::from(SHUTTER_OVERHEAD),
            Model::V034 if self.is_automatic(AUTO_EXPOSURE) => 0,
            Model::V034 => self.get(reg::V034_FINE_EXPOSURE).into(),
        };
        self.time(u64::from(self.exposure_rows()) * row + rest)
    }

    pub(super) fn row_clocks(&self) -> u32 {
        let blanking = u32::from(self.get(reg::HORIZONTAL_BLANKING));
        (self.window().width + blanking).max(self.model.shortest_row())
    }

    /// Rows in a frame that no long exposure stretches. Row binning reads out fewer.
    pub(super) fn frame_rows(&self) -> u32 {
        self.size().height + u32::from(self.get(reg::VERTICAL_BLANKING))
    }

    pub fn frame_time(&self) -> Duration {
        let rows = self.frame_rows().max(self.exposure_rows() + 2);
        self.time(u64::from(rows) * u64::from(self.row_clocks()) + 4)
    }

    pub fn frame_rate(&self) -> f64 {
        1.0 / self.frame_time().as_secs_f64()
    }

    /// After this long, every frame that starts shows what was written before.
    pub fn settling_time(&self) -> Duration {
        2 * self.frame_time()
    }

    fn time(&self, clocks: u64) -> Duration {
        Duration::from_secs_f64(clocks as f64 / f64::from(self.clock_hz))
    }

    /// As `mt9v032 show` gives them.
    pub fn describe_all(&self) -> Map<String, Value> {
        let mut settings = self.describe();
        settings.insert("mode".into(), self.mode().into());
        settings.insert("parallel_on".into(), self.parallel_is_on().into());
        settings.insert("lvds_on".into(), self.lvds_is_on().into());
        settings
    }

    /// The settings in a user's terms, as the frame log gives them.
    pub fn describe(&self) -> Map<String, Value> {
        let (rows, mode) = (self.exposure_rows(), self.get(reg::READ_MODE));
        let (exposure, (across, down)) = (self.exposure_time(), self.binning());
        let gain = self.in_force(AUTO_GAIN, reg::AGC_OUTPUT, reg::ANALOG_GAIN);
        let x = self.get(reg::COLUMN_START).saturating_sub(FIRST_COLUMN);
        let y = self.get(reg::ROW_START).saturating_sub(FIRST_ROW);
        let pattern = TestPattern::from_register(self.get(reg::TEST_PATTERN));
        let settings = json!({
            "sensor": self.model.name(),
            "exposure": rows,
            "exposure_us": exposure.as_micros() as u64,
            "auto_exposure": self.is_automatic(AUTO_EXPOSURE),
            "gain": gain & 0x7F,
            "auto_gain": self.is_automatic(AUTO_GAIN),
            "fps": (100.0 / self.frame_time().as_secs_f64()).round() / 100.0,
            "roi": format!("{}+{x}+{y}", self.window()),
            "bin": format!("{}x{}", 1 << across, 1 << down),
            "flip": Flip::ALL[FLIP.extract(mode.into()) as usize].name(),
            "test_pattern": pattern.to_string(),
        });
        settings.as_object().cloned().unwrap_or_default()
    }
}
