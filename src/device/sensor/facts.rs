//! What a description says of a sensor's settings. All of it may be missing.

use super::gain::Gain;
use super::quantity::{self, Conditions, Readings, Sum, Value};
use crate::base::error::Result;
use crate::base::names::named_enum;
use crate::pixel::Size;
use crate::register::{AddressSpace, Assignment, Operand};

/// In frames, where the description gives none.
pub const USUAL_DELAY: u32 = 2;

#[derive(Default)]
pub struct Facts {
    pub(super) exposure: Option<Exposure>,
    pub(super) gain: Option<Gain>,
    pub(super) frame: Option<Frame>,
    pub(super) shift: Option<Value>,
    /// With the pixels in its unit.
    pub(super) line: Option<(Sum, u32)>,
    pub(super) rate: Cases<u64>,
    /// Horizontal, then vertical.
    pub(super) flips: [Option<Mirror>; 2],
    pub(super) patterns: Vec<(String, Vec<Assignment>)>,
    pub streaming: Conditions,
    pub(super) size: Option<[Sum; 2]>,
    /// The largest size.
    pub(super) array: Option<Size>,
    /// How many a pixel takes on a parallel port.
    pub(super) clocks: Cases<u32>,
    /// With whether flips leave it as it is.
    pub(super) bayer: Cases<(Bayer, bool)>,
    /// With the depth at which it holds.
    pub(super) black: Cases<(Sum, Option<u32>)>,
    /// Of the exposure, the gain and the frame's length.
    pub(super) delays: [Option<u32>; 3],
}

pub struct Exposure {
    pub value: Value,
    pub min: Sum,
    pub max: Option<Sum>,
    pub margin: Sum,
    /// The value's units in a line.
    pub parts: f64,
    pub step: f64,
    /// For a value that counts down: by how much it and the lines fall short of the frame.
    pub down: Option<f64>,
}

pub struct Frame {
    /// Its first term is the one to write.
    pub length: Sum,
    pub min: Option<Sum>,
    pub max: Option<Sum>,
}

pub struct Mirror {
    /// Never empty.
    pub operands: Vec<Operand>,
    pub is_inverted: bool,
}

named_enum! {
    /// Bit 0 of the place here is a horizontal flip, and bit 1 a vertical one.
    pub enum Bayer("Bayer order") {
        Rggb = "rggb",
        Grbg = "grbg",
        Gbrg = "gbrg",
        Bggr = "bggr",
        Mono = "mono",
    }
}

/// The last whose conditions hold counts.
pub type Cases<T> = Vec<(Conditions, T)>;

pub fn case<'a, T>(cases: &'a Cases<T>, readings: &Readings) -> Option<&'a T> {
    let found = cases
        .iter()
        .rfind(|(when, _)| quantity::hold(when, readings));
    found.map(|(_, fact)| fact)
}

impl Facts {
    /// False for a chip that need be no image sensor.
    pub fn tells_of_frames(&self) -> bool {
        self.size.is_some() || self.exposure.is_some()
    }

    pub fn check_complete(&self, space: &dyn AddressSpace) -> Result<()> {
        let counts_down = self.exposure.as_ref().is_some_and(|own| own.down.is_some());
        if counts_down && self.frame.is_none() {
            refuse!("down= in @exposure needs a @frame to count down from");
        }
        // Each register's new value is worked out alone, so two that share a byte would undo each other.
        let mut operands = self.operands();
        operands.sort_by_key(|operand| operand.location());
        for pair in operands.windows(2) {
            let (one, next) = (pair[0].location(), pair[1].location());
            if one != next && space.after(one) > next.address {
                let [one, next] = [0, 1].map(|place| pair[place].register.name());
                refuse!("the settings use both {one} and {next}, which overlap: use bits of one");
            }
        }
        Ok(())
    }

    pub fn has_size(&self) -> bool {
        self.size.is_some()
    }

    pub fn size_operands(&self) -> impl Iterator<Item = &Operand> {
        let formats = self.clocks.iter().flat_map(|(when, _)| when);
        let sides = self.size.iter().flatten().flat_map(Sum::operands);
        sides.chain(formats.map(|each| &each.operand))
    }

    pub fn pattern_names(&self) -> impl Iterator<Item = &str> {
        self.patterns.iter().map(|(name, _)| name.as_str())
    }

    /// The frames until every change shows.
    pub fn longest_delay(&self) -> u32 {
        (self.delays.iter()).fold(0, |longest, own| own.unwrap_or(USUAL_DELAY).max(longest))
    }

    /// All that the settings are read from.
    pub(super) fn operands(&self) -> Vec<&Operand> {
        let (mut sums, mut operands) = (Vec::new(), Vec::new());
        if let Some(exposure) = &self.exposure {
            operands.extend(&exposure.value.0);
            sums.extend(
                [&exposure.min, &exposure.margin]
                    .into_iter()
                    .chain(&exposure.max),
            );
        }
        if let Some(frame) = &self.frame {
            sums.extend(frame.min.iter().chain(&frame.max).chain([&frame.length]));
        }
        sums.extend(self.line.iter().map(|(length, _)| length));
        sums.extend(self.black.iter().map(|(_, (level, _))| level));
        operands.extend(sums.into_iter().flat_map(Sum::operands));
        operands.extend(self.size_operands());
        operands.extend(self.gain.iter().flat_map(Gain::operands));
        operands.extend(self.shift.iter().flat_map(|shift| &shift.0));
        operands.extend(self.flips.iter().flatten().flat_map(|flip| &flip.operands));
        let equations = (self.patterns.iter().map(|(_, writes)| writes))
            .chain(self.rate.iter().map(|(when, _)| when))
            .chain(self.bayer.iter().map(|(when, _)| when))
            .chain(self.black.iter().map(|(when, _)| when))
            .chain([&self.streaming]);
        operands.extend(equations.flatten().map(|each| &each.operand));
        operands
    }
}
