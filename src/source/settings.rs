//! What to capture, and with which block and memory.

use std::str::FromStr;
use std::time::Duration;

use crate::base::error::{Error, Result};
use crate::base::{names, number};
use crate::device::Wishes;
use crate::device::block::{Input, WhiteBalance};
use crate::pixel::{RgbFormat, Size};

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub buffer: Buffer,
    pub pixels: RgbFormat,
    pub input: Input,
    pub white_balance: WhiteBalance,
    /// `None` follows the sensor's window.
    pub size: Option<Size>,
    /// `None` follows the frame time.
    pub timeout: Option<Duration>,
    pub interrupts: bool,
    /// The block takes its BGR bit the other way round.
    pub swap_red_blue: bool,
    /// The colour factor that means 1.0.
    pub color_unity: u32,
    pub controls: Wishes,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            buffer: Buffer::Map(1),
            pixels: RgbFormat::default(),
            input: Input::Parallel,
            white_balance: WhiteBalance::NEUTRAL,
            size: None,
            timeout: None,
            interrupts: true,
            swap_red_blue: false,
            color_unity: 256,
            controls: Wishes::default(),
        }
    }
}

impl Settings {
    /// For a capture that takes the sensor as it finds it.
    pub fn without_controls(&self) -> Self {
        Self {
            controls: Wishes::default(),
            ..self.clone()
        }
    }

    pub fn color_factors(&self) -> Result<u32> {
        self.white_balance.register(self.color_unity)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Snapshot,
    Video,
    /// Video after a run that has proven the settings' size, so a frame of another is only dropped.
    ResumedVideo,
}

/// Where frames land.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Buffer {
    /// One of the UIO device's maps.
    Map(u32),
    /// The name of a u-dma-buf node.
    Udmabuf(String),
}

impl FromStr for Buffer {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let name = text.strip_prefix("/dev/").unwrap_or(text);
        if let Some(index) = names::strip_prefix(text, "map:") {
            match number::parse(index)? {
                0 => Err(Error::input(
                    "map 0 holds the block's registers, and cannot take frames",
                )),
                index => Ok(Self::Map(index)),
            }
        } else if let Some(rest) = names::strip_prefix(name, "udmabuf").filter(|r| !r.contains('/'))
        {
            Ok(Self::Udmabuf(format!("udmabuf{rest}")))
        } else {
            Err(input_error!("`{text}` is neither map:N nor udmabufN"))
        }
    }
}
