//! The settings that the config file gives, and that flags then override.

mod file;
mod service;
mod values;

use std::path::{Path, PathBuf};

pub use service::{Service, parse_listen};
pub use values::{parse_address, parse_bus, parse_speed, parse_uio};

use crate::base::error::{Error, Result};
use crate::base::text::Text;
use crate::base::{names, number};
use crate::device::{cmos, mt9v032, xdma};
use crate::linux::spi::GpioLine;
use crate::source;
use crate::store::Format;
use values::{parse_in, parse_switch};

pub use values::parse_eight_bit;

const DEFAULT_PATH: &str = "/etc/sensorctl/config.toml";

#[derive(Clone, Debug, PartialEq)]
pub struct Config {
    pub xdma: I2cChip,
    pub mt9v032: I2cChip,
    /// The MT9V032's master clock.
    pub clock_hz: u32,
    pub cmos: SpiChip,
    /// `None` looks for the block under its usual name.
    pub uio: Option<String>,
    pub capture: source::Settings,
    pub format: Option<Format>,
    pub eight_bit: bool,
    pub service: Service,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct I2cChip {
    pub bus: Option<PathBuf>,
    pub address: u8,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SpiChip {
    pub node: Option<PathBuf>,
    pub speed_hz: u32,
    pub select: Option<GpioLine>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            xdma: I2cChip {
                bus: None,
                address: xdma::DEFAULT_ADDRESS,
            },
            mt9v032: I2cChip {
                bus: None,
                address: mt9v032::DEFAULT_ADDRESS,
            },
            clock_hz: mt9v032::DEFAULT_CLOCK_HZ,
            cmos: SpiChip {
                node: None,
                speed_hz: cmos::DEFAULT_SPEED_HZ,
                select: None,
            },
            uio: None,
            capture: source::Settings::default(),
            format: None,
            eight_bit: false,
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
    "xdma.bus" => xdma.bus = Some(parse_bus(text)?),
    "xdma.addr" => xdma.address = parse_address(text)?,
    "cmos.spi" => cmos.node = Some(text.into()),
    "cmos.speed" => cmos.speed_hz = parse_speed(text)?,
    "cmos.cs_gpio" => cmos.select = Some(text.parse()?),
    "mt9v032.bus" => mt9v032.bus = Some(parse_bus(text)?),
    "mt9v032.addr" => mt9v032.address = parse_address(text)?,
    "mt9v032.clock" => clock_hz = parse_in(text, 13_000_000..=27_000_000)?,
    "capture.uio" => uio = Some(parse_uio(text)?),
    "capture.buffer" => capture.buffer = text.parse()?,
    "capture.layout" => capture.storage.layout = text.parse()?,
    "capture.mono" => capture.storage.mono = parse_switch(text)?,
    "capture.input" => capture.input = text.parse()?,
    "capture.wb" => capture.white_balance = text.parse()?,
    "capture.size" => capture.size = Some(text.parse()?),
    "capture.timeout" => capture.timeout = Some(number::parse_positive_time(text)?),
    "capture.format" => format = Some(text.parse()?),
    "capture.depth" => eight_bit = parse_eight_bit(text)?,
    "capture.exposure" => capture.controls.exposure = Some(text.parse()?),
    "capture.gain" => capture.controls.gain = Some(text.parse()?),
    "capture.fps" => capture.controls.fps = Some(text.parse()?),
    "capture.roi" => capture.controls.roi = Some(text.parse()?),
    "capture.bin" => capture.controls.bin = Some(text.parse()?),
    "capture.flip" => capture.controls.flip = Some(text.parse()?),
    "capture.test_pattern" => capture.controls.test_pattern = Some(text.parse()?),
    "capture.interrupts" => capture.interrupts = parse_switch(text)?,
    "capture.swap_red_blue" => capture.swap_red_blue = parse_switch(text)?,
    "capture.ten_bit" => capture.storage.ten_bit = text.parse()?,
    "capture.mono_storage" => capture.storage.mono_storage = text.parse()?,
    "capture.color_unity" => capture.color_unity = parse_in(text, 1..=1023)?,
    "service.output" => service.output = service::parse_path(text)?,
    "service.interval" => service.interval = Some(number::parse_positive_time(text)?),
    "service.script" => service.script = Some(service::parse_path(text)?),
    "service.max_bytes" => service.max_bytes = Some(service::parse_positive_bytes(text)?),
    "service.max_age" => service.max_age = Some(number::parse_positive_time(text)?),
    "service.min_free" => service.min_free = Some(service::parse_bytes(text)?),
    "service.listen" => service.listen = Some(parse_listen(text)?),
    "service.max_clients" => service.max_clients = parse_in(text, 1..=256)?,
};

impl Config {
    /// Reads the named file, or else the default one if it exists.
    pub fn load(path: Option<&Path>) -> Result<Self> {
        match path {
            None if !Path::new(DEFAULT_PATH).exists() => Ok(Self::default()),
            path => {
                let path = path.unwrap_or(DEFAULT_PATH.as_ref());
                let mut config = Self::parse(&Text::read(path)?)?;
                config
                    .service
                    .count_paths_from(path.parent().unwrap_or(path));
                Ok(config)
            }
        }
    }

    pub fn parse(text: &Text) -> Result<Self> {
        let mut config = Self::default();
        for entry in file::entries(text)? {
            let key = format!("{}.{}", entry.table, entry.key.replace('-', "_"));
            let outcome = match KEYS.iter().find(|(known, _)| *known == key) {
                Some((_, set)) => set(&mut config, &entry.value).map_err(|error| error.at(key)),
                None => Err(unknown_key(&entry)),
            };
            outcome.map_err(|error| error.at(text.place(entry.line)))?;
        }
        Ok(config)
    }
}

fn unknown_key(entry: &file::Entry) -> Error {
    let prefix = format!("{}.", entry.table);
    let siblings = KEYS.iter().filter_map(|(key, _)| key.strip_prefix(&prefix));
    names::unknown(&format!("[{}] key", entry.table), &entry.key, siblings)
}
