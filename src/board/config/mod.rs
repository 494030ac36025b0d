//! The settings that the config file gives, and that flags then override.

mod file;
mod service;
mod values;

use std::path::{Path, PathBuf};

pub use service::{Service, parse_listen};
pub use values::{parse_bus, parse_byte_count, parse_eight_bit, parse_full_range, parse_level};
pub use values::{parse_shift, parse_speed, parse_uio, parse_video};

use crate::base::error::Result;
use crate::base::text::Text;
use crate::base::{names, number};
use crate::device::{Bus, Model, Target, cmos, mt9v032};
use crate::linux::spi::GpioLine;
use crate::picture::{Format, Treatment};
use crate::source;
use values::parse_switch;

const DEFAULT_PATH: &str = "/etc/sensorctl/config.toml";
const CAMERAS: [(&str, Target); 2] = [("mt9v032", Target::Mt9v032), ("sensor", Target::Sensor)];

#[derive(Clone, Debug, PartialEq)]
pub struct Config {
    /// By target. Those on other buses leave theirs empty.
    pub i2c: [I2cPlace; Target::ALL.len()],
    /// Of the target `sensor`.
    pub description: Option<Model>,
    pub pixel_rate: Option<u64>,
    /// The sensor in front of the block, if that is settled. See [`camera`](Self::camera).
    pub camera: Option<Target>,
    /// The MT9V032's master clock.
    pub clock_hz: u32,
    pub spi: SpiPlace,
    /// `None` looks for the block under its usual name.
    pub uio: Option<String>,
    /// The V4L2 node.
    pub video: Option<PathBuf>,
    /// A flag names the block, so the file's V4L2 node gives no frames.
    pub prefers_block: bool,
    pub capture: source::Settings,
    pub format: Option<Format>,
    pub treatment: Treatment,
    pub service: Service,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct I2cPlace {
    pub bus: Option<PathBuf>,
    /// `None` is the description's.
    pub address: Option<u8>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SpiPlace {
    pub node: Option<PathBuf>,
    pub speed_hz: u32,
    pub select: Option<GpioLine>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            i2c: Default::default(),
            description: None,
            pixel_rate: None,
            camera: None,
            clock_hz: mt9v032::DEFAULT_CLOCK_HZ,
            spi: SpiPlace {
                node: None,
                speed_hz: cmos::DEFAULT_SPEED_HZ,
                select: None,
            },
            uio: None,
            video: None,
            prefers_block: false,
            capture: source::Settings::default(),
            format: None,
            treatment: Treatment::default(),
            service: Service::default(),
        }
    }
}

type Setter = fn(&mut Config, &str) -> Result<()>;

/// Makes the table of keys from `"table.key" => field = value` rows.
macro_rules! keys {
    ($text:ident; $($key:literal => $($field:ident).+ = $value:expr,)+) => {
        &[$(($key, |config, $text| {
            config.$($field).+ = $value;
            Ok(())
        })),+]
    };
}

const KEYS: &[(&str, Setter)] = keys! { text;
    "cmos.spi" => spi.node = Some(text.into()),
    "cmos.speed" => spi.speed_hz = parse_speed(text)?,
    "cmos.cs_gpio" => spi.select = Some(text.parse()?),
    "mt9v032.clock" => clock_hz = number::parse_in(text, 13_000_000..=27_000_000)?,
    "sensor.model" => description = Some(Model::new(&service::parse_path(text)?)),
    "sensor.pixel_rate" => pixel_rate = Some(number::parse_hertz(text)?),
    "capture.camera" => camera = Some(names::choose("camera", text, &CAMERAS)?),
    "capture.uio" => uio = Some(parse_uio(text)?),
    "capture.buffer" => capture.buffer = text.parse()?,
    "capture.video" => video = Some(parse_video(text)?),
    "capture.layout" => capture.layout = Some(text.parse()?),
    "capture.read_as" => capture.reading.read_as = Some(text.parse()?),
    "capture.stride" => capture.reading.stride = Some(parse_byte_count(text)?),
    "capture.offset" => capture.reading.offset = parse_byte_count(text)?,
    "capture.shift" => capture.reading.shift = Some(parse_shift(text)?),
    "capture.swap_bytes" => capture.reading.swap_bytes = parse_switch(text)?,
    "capture.matrix" => capture.reading.matrix = Some(text.parse()?),
    "capture.range" => capture.reading.is_full_range = Some(parse_full_range(text)?),
    "capture.mosaic" => treatment.mosaic = parse_switch(text)?,
    "capture.demosaic" => treatment.demosaic = Some(text.parse()?),
    "capture.develop" => treatment.develop = Some(parse_switch(text)?),
    "capture.black_level" => treatment.black_level = Some(parse_level(text)?),
    "capture.mono" => capture.pixels.mono = parse_switch(text)?,
    "capture.input" => capture.input = text.parse()?,
    "capture.wb" => capture.white_balance = text.parse()?,
    "capture.size" => capture.size = Some(text.parse()?),
    "capture.timeout" => capture.timeout = Some(number::parse_positive_time(text)?),
    "capture.format" => format = Some(text.parse()?),
    "capture.depth" => treatment.eight_bit = parse_eight_bit(text)?,
    "capture.exposure" => capture.controls.exposure = Some(text.into()),
    "capture.gain" => capture.controls.gain = Some(text.into()),
    "capture.fps" => capture.controls.fps = Some(text.parse()?),
    "capture.roi" => capture.controls.roi = Some(text.parse()?),
    "capture.bin" => capture.controls.bin = Some(text.parse()?),
    "capture.flip" => capture.controls.flip = Some(text.parse()?),
    "capture.test_pattern" => capture.controls.test_pattern = Some(text.into()),
    "capture.interrupts" => capture.interrupts = parse_switch(text)?,
    "capture.swap_red_blue" => capture.swap_red_blue = parse_switch(text)?,
    "capture.ten_bit" => capture.pixels.ten_bit = text.parse()?,
    "capture.mono_storage" => capture.pixels.mono_storage = text.parse()?,
    "capture.color_unity" => capture.color_unity = number::parse_in(text, 1..=1023)?,
    "service.output" => service.output = service::parse_path(text)?,
    "service.interval" => service.interval = Some(number::parse_positive_time(text)?),
    "service.script" => service.script = Some(service::parse_path(text)?),
    "service.max_bytes" => service.max_bytes = Some(service::parse_positive_bytes(text)?),
    "service.max_age" => service.max_age = Some(number::parse_positive_time(text)?),
    "service.min_free" => service.min_free = Some(service::parse_bytes(text)?),
    "service.listen" => service.listen = Some(parse_listen(text)?),
    "service.max_clients" => service.max_clients = number::parse_in(text, 1..=256)?,
};

impl Config {
    /// Reads the named file, or else the default one if it exists. `has_sensor` says that a flag
    /// names a described sensor or a V4L2 device, for which the capture's settings may be meant.
    pub fn load(path: Option<&Path>, has_sensor: bool) -> Result<Self> {
        let usual = Some(Path::new(DEFAULT_PATH)).filter(|usual| usual.exists());
        let Some(path) = path.or(usual) else {
            return Ok(Self::default());
        };
        let mut config = Self::parse(&Text::read(path)?, has_sensor)?;
        let Service { output, script, .. } = &mut config.service;
        let paths = [
            Some(output),
            script.as_mut(),
            config.description.as_mut().and_then(Model::path),
        ];
        for named in paths.into_iter().flatten() {
            *named = path.parent().unwrap_or(path).join(&named);
        }
        Ok(config)
    }

    pub fn parse(text: &Text, has_sensor: bool) -> Result<Self> {
        let mut config = Self::default();
        let on_i2c = Target::each().filter(|t| t.bus() == Bus::I2c);
        let of_keys = KEYS.iter().filter_map(|(key, _)| key.split('.').next());
        let tables = on_i2c.map(Target::name).chain(of_keys).collect();
        file::read(text, &tables, |table, key, value| {
            config.set(table, key, value)
        })?;
        if let Some(layout) = config.capture.layout {
            config.capture.set_layout(layout);
        }
        if config.i2c[Target::Mt9v032 as usize].bus.is_some() {
            config.camera.get_or_insert(Target::Mt9v032);
        }
        // Only now is it known whose settings they are. A second reading finds the line of a wrong one.
        let is_for_mt9v032 = !has_sensor && config.camera() == Target::Mt9v032;
        if is_for_mt9v032 && config.capture.controls.for_mt9v032().is_err() {
            file::read(text, &tables, |table, key, value| {
                let mut alone = Self::default();
                alone.set(table, key, value)?;
                alone.capture.controls.for_mt9v032().map(drop)
            })?;
        }
        Ok(config)
    }

    /// The V4L2 device, if one is named. Else the sensor in front of the block: a described one,
    /// unless the config names the MT9V032's bus.
    pub fn camera(&self) -> Target {
        if self.video.is_some() && !self.prefers_block {
            return Target::Video;
        }
        let described = self.description.as_ref().map(|_| Target::Sensor);
        self.camera.or(described).unwrap_or(Target::Mt9v032)
    }

    fn set(&mut self, table: &str, key: &str, value: &str) -> Result<()> {
        let name = format!("{table}.{}", key.replace('-', "_"));
        let on_i2c = table.parse().ok().filter(|t: &Target| t.bus() == Bus::I2c);
        let place = on_i2c.map(|target| &mut self.i2c[target as usize]);
        let outcome = match (place, key, KEYS.iter().find(|(known, _)| *known == name)) {
            (Some(place), "bus", _) => parse_bus(value).map(|bus| place.bus = Some(bus)),
            (Some(place), "addr", _) => {
                number::parse_address(value).map(|a| place.address = Some(a))
            }
            (_, _, Some((_, set))) => set(self, value),
            _ => {
                let own = KEYS
                    .iter()
                    .map(|(known, _)| known.strip_prefix(table)?.strip_prefix('.'));
                let of_place = on_i2c.iter().flat_map(|_| ["bus", "addr"]);
                let known = of_place.chain(own.flatten());
                return Err(names::unknown(&format!("[{table}] key"), key, known));
            }
        };
        if name == "capture.wb" {
            self.treatment.gains = Some(self.capture.white_balance.gains());
        }
        outcome.map_err(|error| error.at(name))
    }
}
