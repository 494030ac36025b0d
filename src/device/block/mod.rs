//! The FPGA block that stores MT9V032 frames by DMA.

use std::str::FromStr;

use super::Bus;
use super::driver::{Basis, Condition, Driver};
use crate::base::error::{Error, Result};
use crate::base::names::named_enum;
use crate::hal::MappedBlock;
use crate::pixel::Layout;
use crate::register::{Assignment, Location, Transport};

pub const DEFAULT_NAME: &str = "mt9v032";

/// Word indexes.
pub mod reg {
    pub const STATUS: usize = 0;
    pub const CONTROL: usize = 1;
    pub const START_ADDRESS1: usize = 2;
    pub const START_ADDRESS2: usize = 3;
    pub const LAST_BUFFER_ADDRESS: usize = 4;
    pub const PIXEL_COUNT: usize = 5;
    pub const COLOR_CORRECTION: usize = 6;
}

/// In STATUS and CONTROL alike.
const VIDEO: u32 = 1 << 1;
const IC_MODE_SHIFT: u32 = 8;

/// Bits of STATUS.
pub const FINISHED: u32 = 1 << 2;
pub const RUNNING: u32 = 1 << 3;
pub const FEEDBACK: u32 = 1 << 10;

/// Bits of CONTROL.
pub const STOP: u32 = 1 << 2;
const START: u32 = 1 << 3;
const EIGHT_BIT: u32 = 1 << 5;
const PACKED_24: u32 = 1 << 7;

const LARGEST_FACTOR: u32 = 0x3FF;

named_enum! {
    /// In the order of their ICMode codes.
    pub enum Input("input") {
        Parallel = "parallel",
        Serial = "serial",
    }
}

impl Input {
    /// The input of the last start, from a value of STATUS.
    pub fn latched_in(status: u32) -> Self {
        if status >> IC_MODE_SHIFT & 3 == 0 {
            Self::Parallel
        } else {
            Self::Serial
        }
    }
}

/// What a start latches.
#[derive(Clone, Copy)]
pub struct Start {
    pub layout: Layout,
    pub mono: bool,
    pub input: Input,
    pub video: bool,
    pub interrupts: bool,
    /// The value of COLOR_CORRECTION.
    pub factors: u32,
}

impl Start {
    pub fn control_word(self) -> u32 {
        let flags = [
            (1 << 0, self.mono),
            (VIDEO, self.video),
            (1 << 4, self.interrupts),
            (EIGHT_BIT, !self.layout.is_ten_bit()),
            (1 << 6, self.layout.is_bgr()),
            (PACKED_24, self.layout.bytes_per_pixel() == 3),
        ];
        let mode: u32 = flags.iter().filter(|(_, on)| *on).map(|(bit, _)| bit).sum();
        START | mode | (self.input as u32) << IC_MODE_SHIFT
    }
}

/// The three colour-correction factors, where 1.0 changes nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WhiteBalance(pub [f64; 3]);

impl WhiteBalance {
    /// For developing a Bayer frame. A factor of zero would leave a DNG no neutral colour.
    pub fn gains(self) -> [f32; 3] {
        self.0.map(|factor| (factor as f32).clamp(0.01, 100.0))
    }

    pub const NEUTRAL: Self = Self([1.0; 3]);

    /// The value of COLOR_CORRECTION on a block whose 1.0 is `unity`.
    pub fn register(self, unity: u32) -> Result<u32> {
        self.0.iter().rev().try_fold(0, |word, factor| {
            match (factor * f64::from(unity)).round() as u32 {
                code @ ..=LARGEST_FACTOR => Ok(word << 10 | code),
                _ => Err(input_error!(
                    "a colour factor is at most {:.3}, not {factor}",
                    f64::from(LARGEST_FACTOR) / f64::from(unity)
                )),
            }
        })
    }
}

impl FromStr for WhiteBalance {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let factor = |text: &str| {
            text.trim()
                .parse()
                .ok()
                .filter(|f| (0.0..1024.0).contains(f))
        };
        let factors: Option<Vec<f64>> = text.split(',').map(factor).collect();
        factors
            .and_then(|factors| factors.try_into().ok())
            .map(Self)
            .ok_or_else(|| input_error!("`{text}` is not three factors such as 1.4,1,1.2"))
    }
}

/// Reads a word, unless the block is not there to answer.
///
/// A bus with nothing on it commonly reads as all ones, which STATUS never is: its ICMode 3 is unused.
pub fn read(block: &mut dyn MappedBlock, index: usize) -> Result<u32> {
    let value = block.read(index)?;
    if value == u32::MAX && block.read(reg::STATUS)? == u32::MAX {
        return Err(device_error!(
            "{} reads as all ones, so the FPGA is probably not loaded",
            block.name()
        )
        .with_hint(
            "load the FPGA, enable its bridge, and check the block's address in the device tree",
        ));
    }
    Ok(value)
}

/// Fails if this value of STATUS shows a snapshot that has not had its frame.
pub fn check_no_snapshot_waits(status: u32) -> Result<()> {
    if status & (RUNNING | VIDEO) != RUNNING {
        return Ok(());
    }
    let input = Input::latched_in(status);
    let remedy = match input {
        Input::Parallel => "check the sensor's clock and `sensorctl mt9v032 show`",
        Input::Serial => "check the cable and run `sensorctl mt9v032 lvds`",
    };
    Err(
        device_error!("a snapshot is waiting for a frame on the {input} input").with_hint(format!(
            "a snapshot cannot be aborted: {remedy}, or reload the FPGA if no frame can come there"
        )),
    )
}

/// The block's registers for peeking and poking, whoever is capturing with it.
pub struct Registers {
    pub block: Box<dyn MappedBlock>,
    pub has_warned: bool,
}

/// Each access is one atomic word, so it takes no lock: the node's stands for ownership of DMA.
impl Transport for Registers {
    fn name(&self) -> &str {
        self.block.name()
    }

    /// All ones are given as they are read, with a warning if they mean that no block is there.
    fn read(&mut self, location: Location) -> Result<u32> {
        let value = self.block.read(location.address as usize)?;
        if value == u32::MAX
            && !self.has_warned
            && let Err(absence) = read(&mut *self.block, reg::STATUS)
        {
            tracing::warn!("{}", absence.in_full());
            self.has_warned = true;
        }
        Ok(value)
    }

    fn write(&mut self, location: Location, value: u32) -> Result<()> {
        tracing::trace!("block W {} 0x{value:08X}", location.address);
        self.block.write(location.address as usize, value)
    }

    fn admit(&mut self, writes: &[Assignment]) -> Result<()> {
        read(&mut *self.block, reg::STATUS)?;
        let mut control = None;
        for write in writes
            .iter()
            .filter(|w| w.operand.location().address == reg::CONTROL as u32)
        {
            let old = match control {
                Some(earlier) => earlier,
                None => self.block.read(reg::CONTROL)?,
            };
            let new = *control.insert(write.merged(old));
            if new & (START | PACKED_24 | EIGHT_BIT) == START | PACKED_24 {
                refuse!("{write}: 24-bit pixels need 8-bit colours");
            }
            if new & (START | VIDEO) == START {
                tracing::warn!(
                    "{write} starts a snapshot, which cannot be aborted: the block runs until a frame arrives"
                );
            }
        }
        Ok(())
    }
}

pub fn location(index: usize) -> Location {
    Location::new(index as u32, 32)
}

/// Fails if there is no block, or it does not answer.
pub fn status(block: &mut dyn Transport) -> Result<u32> {
    block.admit(&[])?;
    block.read(location(reg::STATUS))
}

pub struct FrameGrabber;

impl Driver for FrameGrabber {
    fn basis(&self) -> Basis {
        Basis::new(Bus::Uio, &[include_str!("registers.map")])
    }

    fn examine(&self, block: &mut dyn Transport, _: u32, _: bool) -> Result<Condition> {
        let status = status(block)?;
        let activity = if status & RUNNING != 0 {
            " is running"
        } else {
            " is idle"
        };
        Ok((activity.into(), check_no_snapshot_waits(status).err()))
    }
}
