//! A V4L2 camera's settings at one moment, in lines and seconds.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use serde_json::{Map, Value, json};

use super::id;
use super::map::{at, device, name_of};
use crate::base::error::Result;
use crate::device::sensor::{self, rounded};
use crate::device::{Device, Flip};
use crate::hal::{Control, Controls};
use crate::pixel::Size;
use crate::register::Assignment;

/// In the order in which they can be written.
const SETTINGS: [u32; 12] = [
    id::PIXEL_RATE,
    id::HORIZONTAL_BLANKING,
    id::VERTICAL_BLANKING,
    id::EXPOSURE_AUTO,
    id::AUTOGAIN,
    id::EXPOSURE,
    id::EXPOSURE_ABSOLUTE,
    id::ANALOGUE_GAIN,
    id::GAIN,
    id::HORIZONTAL_FLIP,
    id::VERTICAL_FLIP,
    id::TEST_PATTERN,
];
/// The seconds in a unit of `EXPOSURE_ABSOLUTE`.
const ABSOLUTE_UNIT: f64 = 100e-6;

// A Jetson's controls have ids of its own, which differ between its releases.
const EXPOSURE_TITLE: &str = "Exposure";
const GAIN_TITLE: &str = "Gain";
const OVERRIDE_TITLE: &str = "Override Enable";

fn is_setting(control: &Control) -> bool {
    SETTINGS.contains(&control.id)
        || [EXPOSURE_TITLE, GAIN_TITLE, OVERRIDE_TITLE].contains(&&*control.title)
}

#[derive(Clone)]
pub struct State {
    /// Of the node.
    pub name: String,
    device: Arc<Device>,
    /// Each with its value.
    pub(super) controls: BTreeMap<u32, (Control, i64)>,
    /// Of what the sensor sends. `None` where no subdevice tells it.
    pub(super) size: Option<Size>,
    is_foreseen: bool,
    sensor: Option<String>,
    /// The sensor's description, unread, for what V4L2 does not tell: a gain's law, and black.
    described: Option<sensor::State>,
}

impl State {
    /// `describe` gives the description for a sensor's name, such as `imx219`.
    pub fn read(
        source: &mut dyn Controls,
        describe: impl FnOnce(Option<&str>) -> Option<sensor::State>,
    ) -> Result<Self> {
        let mut listed = source.list()?;
        let device = Arc::new(device(&listed)?);
        listed.retain(|control| is_setting(control) && !control.is_write_only);
        let mut controls = BTreeMap::new();
        for control in listed {
            let value = source.get_if_readable(control.id)?;
            controls.extend(value.map(|value| (control.id, (control, value))));
        }
        // A subdevice's name has the bus and address after a space.
        let words = source.sensor().map(str::split_whitespace);
        let sensor = words.and_then(|mut words| words.next()).map(str::to_owned);
        Ok(Self {
            name: source.name().to_owned(),
            device,
            controls,
            size: source.sensor_size(),
            is_foreseen: false,
            described: describe(sensor.as_deref()),
            sensor,
        })
    }

    /// A guess at the state in the mode of that size, if it is another than the present one.
    pub fn at_size(mut self, size: Option<Size>) -> Self {
        let Some((now, new)) = self.size.zip(size).filter(|(now, new)| now != new) else {
            return self;
        };
        // Most sensors keep their line's length.
        if let Some((_, blanking)) = self.controls.get_mut(&id::HORIZONTAL_BLANKING) {
            *blanking += i64::from(now.width) - i64::from(new.width);
        }
        (self.size, self.is_foreseen) = (size, true);
        self
    }

    /// Whether its limits are not yet the device's.
    pub fn is_foreseen(&self) -> bool {
        self.is_foreseen
    }

    pub(super) fn value(&self, id: u32) -> Option<i64> {
        self.controls.get(&id).map(|&(_, value)| value)
    }

    /// The first of these that the device has.
    fn first_of(&self, ids: [u32; 2]) -> Option<u32> {
        ids.into_iter().find(|id| self.controls.contains_key(id))
    }

    fn titled(&self, title: &str) -> Option<u32> {
        let mut controls = self.controls.values().map(|(control, _)| control);
        controls.find(|own| own.title == title).map(|own| own.id)
    }

    /// Whether the driver writes its mode's exposure, gain and rate when a stream starts, whatever
    /// the controls say.
    pub fn ignores_controls_at_start(&self) -> bool {
        self.titled(OVERRIDE_TITLE).and_then(|id| self.value(id)) == Some(0)
    }

    pub(super) fn exposure_id(&self) -> Option<u32> {
        self.first_of([id::EXPOSURE, id::EXPOSURE_ABSOLUTE])
            .or_else(|| self.titled(EXPOSURE_TITLE))
    }

    pub(super) fn gain_id(&self) -> Option<u32> {
        self.first_of([id::ANALOGUE_GAIN, id::GAIN])
            .or_else(|| self.titled(GAIN_TITLE))
    }

    pub(super) fn assignment(&self, id: u32, value: i64) -> Assignment {
        Assignment::trusted(self.device.map.operand_at(at(id)), value as u32)
    }

    /// In seconds.
    pub(super) fn line_time(&self) -> Option<f64> {
        let pixels = f64::from(self.size?.width) + self.value(id::HORIZONTAL_BLANKING)? as f64;
        Some(pixels / self.value(id::PIXEL_RATE)? as f64)
            .filter(|&time| time.is_normal() && time > 0.0)
    }

    /// The seconds in a unit of the exposure.
    pub(super) fn exposure_unit(&self) -> Option<f64> {
        match self.exposure_id()? {
            id::EXPOSURE => self.line_time(),
            id::EXPOSURE_ABSOLUTE => Some(ABSOLUTE_UNIT),
            _ => None,
        }
    }

    /// Whether the rate is set by the sensor's blanking, and not by the node.
    pub fn has_blanking(&self) -> bool {
        self.controls.contains_key(&id::VERTICAL_BLANKING) && self.line_time().is_some()
    }

    pub fn frame_time(&self) -> Option<Duration> {
        let lines = f64::from(self.size?.height) + self.value(id::VERTICAL_BLANKING)? as f64;
        let time = Duration::try_from_secs_f64(lines * self.line_time()?);
        time.ok().filter(|time| !time.is_zero())
    }

    /// The description, where the control's codes are its codes: the highest of each must agree.
    pub(super) fn gain_law(&self) -> Option<&sensor::State> {
        let (control, _) = self.controls.get(&id::ANALOGUE_GAIN)?;
        let agrees =
            |own: &&sensor::State| own.highest_gain_code().map(i64::from) == Some(control.maximum);
        self.described.as_ref().filter(agrees)
    }

    pub fn black_level(&self, depth: u8) -> Option<u16> {
        self.described.as_ref()?.black_level(depth)
    }

    pub fn foresee(&mut self, write: &Assignment) {
        if let Some((_, value)) = self.controls.get_mut(&write.operand.location().address) {
            *value = write.operand.whole().number(write.merged(*value as u32));
        }
    }

    /// The writes that bring a camera back to these settings.
    pub fn saved(&self) -> Vec<Assignment> {
        let others = self.controls.keys().filter(|id| !SETTINGS.contains(id));
        let ids = others.chain(SETTINGS.iter().rev());
        let controls = ids.filter_map(|id| self.controls.get(id));
        let steady = controls.filter(|(control, _)| !control.is_read_only && !control.is_volatile);
        steady
            .map(|(control, value)| self.assignment(control.id, *value))
            .collect()
    }

    fn flip(&self) -> Option<Flip> {
        let flips = [id::HORIZONTAL_FLIP, id::VERTICAL_FLIP].map(|id| self.value(id));
        flips[0].or(flips[1])?;
        Some(Flip::of(flips.map(|value| value.is_some_and(|on| on != 0))))
    }

    fn test_pattern(&self) -> Option<String> {
        let (control, value) = self.controls.get(&id::TEST_PATTERN)?;
        let entry = control.menu.iter().find(|(entry, _)| entry == value);
        entry.map(|(entry, title)| {
            if *entry == 0 {
                "off".into()
            } else {
                name_of(title)
            }
        })
    }

    /// The settings in a user's terms, as `video show` and the frame log give them.
    pub fn describe(&self) -> Map<String, Value> {
        let [exposure, gain] = [self.exposure_id(), self.gain_id()].map(|id| self.value(id?));
        let time = exposure
            .zip(self.exposure_unit())
            .map(|(count, unit)| count as f64 * unit * 1e6);
        let factor = self
            .gain_law()
            .zip(gain)
            .and_then(|(law, code)| law.factor_of(code as u32));
        let settings = json!({
            "sensor": self.sensor,
            "exposure": exposure,
            "exposure_us": rounded(time, 0),
            "auto_exposure": self.value(id::EXPOSURE_AUTO).map(|mode| mode != id::MANUAL_EXPOSURE),
            "gain": gain,
            "gain_factor": rounded(factor, 4),
            "auto_gain": self.value(id::AUTOGAIN).map(|on| on != 0),
            "fps": rounded(self.frame_time().map(|time| 1.0 / time.as_secs_f64()), 3),
            "flip": self.flip().map(Flip::name),
            "test_pattern": self.test_pattern(),
        });
        settings.as_object().cloned().unwrap_or_default()
    }
}
