//! What an ArduCAM `.cfg` says of its sensor, under `[camera parameter]`.

use super::sections::Sections;
use crate::base::error::Result;
use crate::base::number;
use crate::base::text::{Text, before};
use crate::import::row::Widths;

#[derive(Default)]
pub struct Camera {
    pub widths: Widths,
    /// Of 7 bits.
    pub address: Option<u8>,
    pub model: Option<String>,
}

fn setting<'a>(line: &'a str, key: &str) -> Option<&'a str> {
    let (written, value) = line.split_once('=')?;
    written
        .trim()
        .eq_ignore_ascii_case(key)
        .then(|| before(value, ";"))
}

pub(super) fn is_setting(line: &str) -> bool {
    setting(line, "I2C_MODE").is_some()
}

impl Camera {
    /// The section that its vendor's program always sends. The variants are for kinds of USB.
    pub const REGISTERS: &str = "register parameter";

    /// `None` for a preset of another kind.
    pub fn of(text: &Text) -> Result<Option<Self>> {
        let sections = Sections::index(text)?;
        let Ok(section) = sections.find("camera parameter") else {
            return Ok(None);
        };
        let mut camera = Self::default();
        for &(number, line) in &section.lines {
            camera
                .take(line)
                .map_err(|error| error.at(text.place(number)))?;
        }
        Ok(Some(camera))
    }

    fn take(&mut self, line: &str) -> Result<()> {
        if let Some(mode) = setting(line, "I2C_MODE") {
            let mode = number::parse_in(mode, 0..=3).map_err(|error| error.at("I2C_MODE"))? as u8;
            self.widths = Widths::new(8 << (mode >> 1), 8 << (mode & 1));
        } else if let Some(address) = setting(line, "I2C_ADDR") {
            let doubled =
                number::parse_in(address, 0x10..=0xEF).map_err(|error| error.at("I2C_ADDR"))?;
            self.address = Some(doubled as u8 >> 1);
        } else if let Some(model) = setting(line, "TYPE") {
            self.model = Some(model.to_owned());
        }
        Ok(())
    }
}
