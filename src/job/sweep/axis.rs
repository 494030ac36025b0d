//! `TARGET.OPERAND`, and the values that it is stepped through.

use std::fmt;

use crate::base::error::{Error, Result};
use crate::base::{number, text};
use crate::board::Setup;
use crate::device::Target;
use crate::register::{Assignment, Bits, Location, Operand};

/// Some bits of one target.
#[derive(Clone)]
pub struct Place {
    /// As typed.
    pub name: String,
    pub target: Target,
    pub operand: Operand,
    /// The first address past the register.
    end: u32,
}

impl Place {
    /// `width` serves for a variable that the map does not name.
    pub fn parse(text: &str, setup: &Setup, width: Option<u8>) -> Result<Self> {
        let (target, operand) = Self::split(text)?;
        let map = &setup.mapped_device(target)?.map;
        let operand = map.operand(operand, width.filter(|_| map.has_open_widths()))?;
        Ok(Self {
            name: text.trim().to_owned(),
            target,
            end: map.space.after(operand.location()),
            operand,
        })
    }

    /// The target that `text` begins with, and the rest. It needs no map.
    pub fn split(text: &str) -> Result<(Target, &str)> {
        let name = text.trim();
        let parts = name.split_once('.');
        let Some((target, operand)) = parts.filter(|_| !name.contains(char::is_control)) else {
            return Err(
                input_error!("`{}` is not TARGET.OPERAND", text::excerpt(name)).with_hint(
                    "begin with xdma, cmos, mt9v032, block, sensor or video, as in mt9v032.EXPOSURE",
                ),
            );
        };
        Ok((target.parse()?, operand))
    }

    pub fn register(&self) -> (Target, Location) {
        (self.target, self.operand.location())
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        let (ours, theirs) = (self.operand.location(), other.operand.location());
        if self.register() == other.register() {
            return self.operand.bits.mask() & other.operand.bits.mask() != 0;
        }
        // Where addresses count bytes, two accesses can share one.
        self.target == other.target && ours.address < other.end && theirs.address < self.end
    }

    /// A write that has not been checked.
    pub fn set_to(&self, value: u32) -> Assignment {
        Assignment::unchecked(self.operand.clone(), value)
    }
}

/// Never empty.
#[derive(Clone)]
pub enum Values {
    List(Vec<u32>),
    Range { first: u32, step: i64, count: u64 },
}

impl Values {
    fn parse(text: &str, operand: &Operand) -> Result<Self> {
        let Some((first, rest)) = text.split_once("..") else {
            let values = text.split(',').map(|value| operand.value(value));
            let list = values.collect::<Result<_>>().map(Self::List);
            return list.map_err(|error| match text.contains(['-', ':']) {
                true => error.with_hint("a range is FIRST..LAST:STEP, as in 10..480:10"),
                false => error,
            });
        };
        if text.contains(',') {
            return Err(Error::input("the values are a list or a range, not both")
                .with_hint("write 1,2,4 or FIRST..LAST:STEP"));
        }
        let (last, step) = rest.split_once(':').unwrap_or((rest, "1"));
        let (first, last) = (operand.value(first)?, operand.value(last)?);
        let step = match number::parse(step).map_err(|error| error.at("the step"))? {
            0 => refuse!("a step of zero never reaches the end"),
            step => step,
        };
        let span = operand.number(last) - operand.number(first);
        Ok(Self::Range {
            first,
            step: i64::from(step) * if span < 0 { -1 } else { 1 },
            count: span.unsigned_abs() / u64::from(step) + 1,
        })
    }

    pub fn count(&self) -> u64 {
        match self {
            Self::List(values) => values.len() as u64,
            Self::Range { count, .. } => *count,
        }
    }

    pub fn get(&self, index: u64) -> u32 {
        match self {
            Self::List(values) => values[index as usize],
            Self::Range { first, step, .. } => (i64::from(*first) + step * index as i64) as u32,
        }
    }
}

#[derive(Clone)]
pub struct Axis {
    pub place: Place,
    pub values: Values,
}

impl Axis {
    pub fn parse(text: &str, setup: &Setup, width: Option<u8>) -> Result<Self> {
        let Some((place, values)) = text.split_once('=') else {
            return Err(input_error!("`{}` has no values", text::excerpt(text))
                .with_hint("write TARGET.OPERAND=1,2,4 or TARGET.OPERAND=FIRST..LAST:STEP"));
        };
        let place = Place::parse(place, setup, width)?;
        let values = Values::parse(values, &place.operand);
        Ok(Self {
            values: values.map_err(|error| error.at(text::excerpt(text)))?,
            place,
        })
    }

    /// One of its values, as the table has it.
    pub fn number(&self, index: u64) -> i64 {
        self.place.operand.number(self.values.get(index))
    }

    /// The two values that make these bits of the register lowest and highest.
    pub fn extremes(&self, window: Bits) -> [u32; 2] {
        let (values, low) = (&self.values, self.place.operand.bits.low);
        let ends = [values.get(0), values.get(values.count() - 1)];
        let period = 1_u64 << (window.high + 1).saturating_sub(low);
        let telling = match values {
            Values::List(list) => list.len() as u64,
            // A range moves the window one way only, unless it carries out of the window's top.
            _ if u64::from(ends[0]) / period == u64::from(ends[1]) / period => 0,
            Values::Range { count, .. } => period.min(*count),
        };
        let part = |value: u32| window.extract(value << low);
        let candidates = (0..telling).map(|index| values.get(index)).chain(ends);
        candidates.fold([ends[0]; 2], |[least, most], value| {
            [
                std::cmp::min_by_key(least, value, |&v| part(v)),
                std::cmp::max_by_key(most, value, |&v| part(v)),
            ]
        })
    }
}

/// The same text for every spelling of the same values.
impl fmt::Display for Axis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}=", self.place.name)?;
        match &self.values {
            Values::Range {
                step,
                count: count @ 2..,
                ..
            } => {
                write!(
                    f,
                    "{}..{}:{}",
                    self.number(0),
                    self.number(count - 1),
                    step.abs()
                )
            }
            values => {
                let numbers = (0..values.count()).map(|index| self.number(index).to_string());
                f.write_str(&numbers.collect::<Vec<_>>().join(","))
            }
        }
    }
}
