//! What to capture, and with which block and memory.

use std::str::FromStr;
use std::time::Duration;

use super::Reading;
use crate::base::error::{Cause, Error, Result};
use crate::base::{names, number};
use crate::device::Wishes;
use crate::device::block::{Input, WhiteBalance};
use crate::pixel::{PixelFormat, RgbFormat, Size};

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub buffer: Buffer,
    /// The block's.
    pub pixels: RgbFormat,
    /// As given. Set it with [`set_layout`](Self::set_layout).
    pub layout: Option<PixelFormat>,
    /// For a V4L2 device.
    pub reading: Reading,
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
            layout: None,
            reading: Reading::default(),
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
    pub fn set_layout(&mut self, layout: PixelFormat) {
        self.pixels.layout = layout.rgb().unwrap_or(self.pixels).layout;
        self.layout = Some(layout);
    }

    /// For a capture that takes the sensor as it finds it.
    pub fn without_controls(&self) -> Self {
        Self {
            controls: Wishes::default(),
            ..self.clone()
        }
    }

    /// Fails for what only a V4L2 device can give.
    pub fn check_for_block(&self) -> Result<()> {
        let problem = match self.layout.filter(|layout| layout.rgb().is_none()) {
            Some(layout) => format!("the block stores only RGB and BGR layouts, not {layout}"),
            None if self.reading == Reading::default() => return self.color_factors().map(drop),
            None => "the block's frames have no stride, offset, shift or other reading to correct"
                .into(),
        };
        Err(Error::input(problem).because(Cause::NeedsVideo))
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
