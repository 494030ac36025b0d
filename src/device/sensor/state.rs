//! A described sensor's registers at one moment, and what they mean in lines and seconds.

use std::sync::Arc;
use std::time::Duration;

use serde_json::{Map, Value, json};

use super::facts::{self, Bayer, Facts};
use super::gain::decibels;
use super::quantity::{self, Readings};
use crate::base::error::{Cause, Error, Result};
use crate::device::{Device, Flip};
use crate::pixel::{Order, Size};
use crate::register::{Assignment, Location, Operand, Sequence, Transport};

/// No shift is this large, so the chip has given rubbish.
const LONGEST_SHIFT: u32 = 16;
/// A frame time above this comes of registers that were never set up.
const LONGEST_FRAME: f64 = 3600.0;

#[derive(Clone)]
pub struct State {
    pub(super) device: Arc<Device>,
    pub(super) readings: Readings,
    /// The user's, which beats the description's.
    pixel_rate: Option<u64>,
    model: Option<Arc<str>>,
}

impl State {
    /// All that depends on a register is unknown.
    pub fn unread(device: Arc<Device>, pixel_rate: Option<u64>) -> Self {
        Self {
            device,
            readings: Readings::new(),
            pixel_rate,
            model: None,
        }
    }

    pub fn read(mut self, chip: &mut dyn Transport) -> Result<Self> {
        let locations = self.locations();
        let values = chip.read_many(&locations)?;
        (self.readings, self.model) = (locations.into_iter().zip(values).collect(), chip.model());
        Ok(self)
    }

    /// Takes each register's value from `value_at`.
    pub fn filled(mut self, mut value_at: impl FnMut(Location) -> Result<u32>) -> Result<Self> {
        let readings = self
            .locations()
            .into_iter()
            .map(|at| Ok((at, value_at(at)?)));
        self.readings = readings.collect::<Result<_>>()?;
        Ok(self)
    }

    /// Takes the values that `value_at` knows. Tables leave a long exposure's shift alone, so one
    /// that it does not know is taken for none.
    pub fn knowing(mut self, value_at: impl Fn(Location) -> Option<u32>) -> Self {
        let known = self
            .locations()
            .into_iter()
            .filter_map(|at| Some((at, value_at(at)?)));
        self.readings = known.collect();
        for part in self.device.facts.shift.iter().flat_map(|shift| &shift.0) {
            self.readings.entry(part.location()).or_insert(0);
        }
        self
    }

    fn locations(&self) -> Vec<Location> {
        let own = self.facts().operands();
        let switches = own.iter().filter_map(|operand| self.switch(operand));
        let mut locations: Vec<_> = switches.map(|off| off.operand.location()).collect();
        let conditions = self.device.conditions().map(|each| &each.operand);
        locations.extend(own.into_iter().chain(conditions).map(Operand::location));
        locations.sort();
        locations.dedup();
        locations
    }

    pub fn facts(&self) -> &Facts {
        &self.device.facts
    }

    pub(super) fn sequence(&self, name: &str) -> Option<&Sequence> {
        let holds = |when: &[Assignment]| Ok(quantity::hold(when, &self.readings));
        self.device.sequence_where(name, holds).ok().flatten()
    }

    /// The write that switches off what overrides this operand.
    fn switch(&self, operand: &Operand) -> Option<Assignment> {
        let control = operand.automatic_control()?;
        let switch = self.device.map.operand(&control.switch, None).ok()?;
        Some(Assignment::trusted(switch, control.off)).filter(|off| off.operand.is_readable())
    }

    pub(super) fn switch_of(&self, value: &quantity::Value) -> Option<Assignment> {
        value.0.iter().find_map(|part| self.switch(part))
    }

    pub(super) fn is_automatic(&self, value: &quantity::Value) -> Option<bool> {
        let off = self.switch_of(value)?;
        Some(quantity::read(&off.operand, &self.readings)? != off.value)
    }

    /// Foresees a write. One to a register that plays no part here changes nothing.
    pub fn foresee(&mut self, write: &Assignment) {
        if let Some(value) = self.readings.get_mut(&write.operand.location()) {
            *value = write.merged(*value);
        }
    }

    /// The writes that bring a sensor back to these settings.
    pub fn saved(&self) -> Vec<Assignment> {
        let write = |(&at, &value)| Assignment::trusted(self.device.map.operand_at(at), value);
        let mut writes: Vec<_> = self.readings.iter().map(write).collect();
        writes.retain(|write| write.operand.is_writable() && !write.operand.is_command());
        writes
    }

    /// The lines in each unit of the exposure and the frame's length.
    pub(super) fn scale(&self) -> Option<f64> {
        let shift = self.facts().shift.as_ref();
        let shift = shift.map_or(Some(0), |shift| shift.read(&self.readings))?;
        (shift <= LONGEST_SHIFT).then(|| f64::from(1 << shift))
    }

    pub(super) fn pixel_rate(&self) -> Option<f64> {
        let described = || facts::case(&self.facts().rate, &self.readings).copied();
        self.pixel_rate.or_else(described).map(|rate| rate as f64)
    }

    fn line_pixels(&self) -> Option<f64> {
        let (length, pixels) = self.facts().line.as_ref()?;
        let length = length.read(&self.readings).filter(|&length| length > 0)?;
        Some(length as f64 * f64::from(*pixels))
    }

    /// In seconds.
    pub(super) fn line_time(&self) -> Option<f64> {
        Some(self.line_pixels()? / self.pixel_rate()?)
    }

    pub(super) fn frame_lines(&self) -> Option<f64> {
        let length = self.facts().frame.as_ref()?.length.read(&self.readings)?;
        Some(length as f64 * self.scale()?).filter(|&lines| lines > 0.0)
    }

    pub fn exposure_lines(&self) -> Option<f64> {
        let (exposure, scale) = (self.facts().exposure.as_ref()?, self.scale()?);
        let count = f64::from(exposure.value.read(&self.readings)?) / exposure.parts;
        match exposure.down {
            Some(short) => {
                Some(self.frame_lines()? - (count + short) * scale).filter(|&l| l >= 0.0)
            }
            None => Some(count * scale),
        }
    }

    /// The longest exposure that the frame has room for.
    pub(super) fn room(&self) -> Option<f64> {
        let exposure = self.facts().exposure.as_ref()?;
        let margin = exposure.margin.read(&self.readings)? as f64;
        Some(self.frame_lines()? - margin.max(exposure.down.unwrap_or(0.0)) * self.scale()?)
    }

    pub(super) fn frame_rate(&self) -> Option<f64> {
        Some(1.0 / (self.frame_lines()? * self.line_time()?))
    }

    /// At its longest: some sensors stretch a frame that is too short for its exposure.
    pub fn frame_time(&self) -> Option<Duration> {
        let lines = self
            .frame_lines()?
            .max(self.exposure_lines().unwrap_or(0.0));
        let seconds = Some(lines * self.line_time()?).filter(|&time| time <= LONGEST_FRAME);
        seconds
            .map(Duration::from_secs_f64)
            .filter(|time| !time.is_zero())
    }

    /// `None` if the description does not tell it.
    pub fn size(&self) -> Result<Option<Size>> {
        let sides = self.facts().size.as_ref();
        let Some([Some(width), Some(height)]) =
            sides.map(|s| s.each_ref().map(|s| s.read(&self.readings)))
        else {
            return Ok(None);
        };
        let impossible = |_| {
            device_error!("the sensor's registers give a size of {width}x{height}")
                .with_hint("load a mode into it first")
        };
        format!("{width}x{height}")
            .parse()
            .map(Some)
            .map_err(impossible)
    }

    /// What a block stores that takes each clock for a pixel.
    pub fn stored_size(&self) -> Result<Option<Size>> {
        Ok(self.size()?.map(|size| self.in_clocks(size)))
    }

    pub fn stored_array(&self) -> Option<Size> {
        self.facts().array.map(|array| self.in_clocks(array))
    }

    fn in_clocks(&self, size: Size) -> Size {
        let clocks = facts::case(&self.facts().clocks, &self.readings);
        Size::new(size.width * clocks.unwrap_or(&1), size.height)
    }

    pub fn is_streaming(&self) -> Option<bool> {
        let conditions = &self.facts().streaming;
        let holds =
            |each: &Assignment| Some(quantity::read(&each.operand, &self.readings)? == each.value);
        // One that fails is enough, whatever else is unknown.
        let all = conditions
            .iter()
            .map(holds)
            .min_by_key(|held| held.map_or(1, |is| 2 * u8::from(is)));
        all.flatten()
    }

    pub fn check_sending(&self) -> Result<()> {
        if self.is_streaming() == Some(false) {
            let error = Error::device("the sensor is not streaming");
            let error = error.with_hint("`sensorctl sensor stream on` starts it");
            return Err(error.because(Cause::NotSending("standby", true)));
        }
        Ok(())
    }

    /// What would surprise a user who expects the picture to follow the exposure.
    pub fn caution(&self) -> Option<String> {
        let (lines, room) = self.exposure_lines().zip(self.room())?;
        (lines > room).then(|| {
            format!(
                "the exposure of {lines} lines is more than the {room} that the frame has room for, \
                 so the sensor cuts it short or lowers its rate"
            )
        })
    }

    /// In seconds.
    pub fn exposure_time(&self) -> Option<f64> {
        Some(self.exposure_lines()? * self.line_time()?)
    }

    fn gain_code(&self) -> Option<u32> {
        self.facts().gain.as_ref()?.value.read(&self.readings)
    }

    pub fn gain_factor(&self) -> Option<f64> {
        self.factor_of(self.gain_code()?)
    }

    pub fn factor_of(&self, code: u32) -> Option<f64> {
        self.facts().gain.as_ref()?.factor(code, &self.readings)
    }

    /// The nearest code, with its factor. `None` where the law is unknown.
    pub fn code_for(&self, factor: f64) -> Result<Option<(u32, f64)>> {
        let gain = self.facts().gain.as_ref();
        gain.map_or(Ok(None), |gain| gain.nearest(factor, &self.readings))
    }

    pub fn highest_gain_code(&self) -> Option<u32> {
        self.facts()
            .gain
            .as_ref()?
            .codes(&self.readings)?
            .into_iter()
            .max()
    }

    /// In samples of `depth` bits.
    pub fn black_level(&self, depth: u8) -> Option<u16> {
        let (level, bits) = facts::case(&self.facts().black, &self.readings)?;
        let level = level.read(&self.readings)? as f64;
        Some((level * 2_f64.powf(f64::from(depth) - f64::from((*bits)?))).round() as u16)
    }

    /// `None` also for a sensor with no colours.
    pub fn order(&self) -> Option<Order> {
        self.bayer()?.name().parse().ok()
    }

    pub fn test_pattern(&self) -> Option<&str> {
        let mut patterns = self.facts().patterns.iter();
        let shown = patterns.find(|(_, writes)| quantity::hold(writes, &self.readings));
        shown.map(|(name, _)| name.as_str())
    }

    pub fn flip(&self) -> Option<Flip> {
        let [horizontal, vertical] = self.facts().flips.each_ref().map(|mirror| {
            let is_set = |mirror: &facts::Mirror| {
                Some(
                    (quantity::read(&mirror.operands[0], &self.readings)? != 0)
                        != mirror.is_inverted,
                )
            };
            mirror.as_ref().map(is_set)
        });
        horizontal.or(vertical)?;
        Some(Flip::of([
            horizontal.unwrap_or(Some(false))?,
            vertical.unwrap_or(Some(false))?,
        ]))
    }

    fn bayer(&self) -> Option<Bayer> {
        let &(order, is_fixed) = facts::case(&self.facts().bayer, &self.readings)?;
        if is_fixed || order == Bayer::Mono || self.facts().flips.iter().all(Option::is_none) {
            return Some(order);
        }
        let [across, down] = self.flip()?.directions().map(usize::from);
        Some(Bayer::ALL[order as usize ^ across ^ down << 1])
    }

    /// The settings in a user's terms, as `sensor show` and the frame log give them.
    pub fn describe(&self) -> Map<String, Value> {
        let (facts, readings) = (self.facts(), &self.readings);
        let (gain, factor) = (facts.gain.as_ref(), self.gain_factor());
        let black = facts::case(&facts.black, readings);
        let settings = json!({
            "sensor": self.model.as_deref().unwrap_or(&self.device.name),
            "exposure": rounded(self.exposure_lines(), 4),
            "exposure_us": rounded(self.exposure_time().map(|time| time * 1e6), 0),
            "auto_exposure": facts.exposure.as_ref().and_then(|e| self.is_automatic(&e.value)),
            "gain": self.gain_code(),
            "gain_factor": rounded(factor, 4),
            "gain_db": rounded(factor.map(decibels), 2),
            "auto_gain": gain.and_then(|gain| self.is_automatic(&gain.value)),
            "fps": rounded(self.frame_rate(), 3),
            "frame_length": rounded(self.frame_lines(), 0),
            "line_length": rounded(self.line_pixels(), 0),
            "pixel_rate": rounded(self.pixel_rate(), 0),
            "window": self.size().ok().flatten().map(|size| size.to_string()),
            "flip": self.flip().map(Flip::name),
            "test_pattern": self.test_pattern(),
            "bayer": self.bayer().map(Bayer::name),
            "black_level": black.and_then(|(level, _)| level.read(readings)),
            "black_level_bits": black.and_then(|&(_, bits)| bits),
            "streaming": self.is_streaming(),
        });
        settings.as_object().cloned().unwrap_or_default()
    }
}

/// A whole number has no decimal point.
pub fn rounded(number: Option<f64>, decimals: i32) -> Value {
    let scale = 10_f64.powi(decimals);
    match number.map(|number| (number * scale).round() / scale) {
        Some(whole) if whole.fract() == 0.0 => json!(whole as i64),
        other => json!(other),
    }
}
