//! Gain laws: from a code to its factor, and back.

use super::quantity::{Readings, Sum, Value, parts};
use crate::base::error::{Error, Result};
use crate::base::number;
use crate::register::{Bits, Map, Operand};

pub const LAWS: [&str; 5] = ["linear", "inverse", "db", "ratio", "table"];
/// The nearest code is found by trying each.
const WIDEST_CODE: u32 = 16;
const MOST_STAGES: usize = 16;
/// So that a data sheet's rounded limit, such as 10.67x, is taken.
const SLACK: f64 = 1.005;

pub struct Gain {
    pub value: Value,
    /// Each run's first code, its last, and its step.
    codes: Vec<[Sum; 3]>,
    /// Their factors multiply. With none, the law is unknown.
    stages: Vec<Stage>,
    pub caution: String,
}

struct Stage {
    bits: Bits,
    law: Law,
    /// This stage's step at each code of the stage before.
    steps: Vec<u32>,
}

pub enum Law {
    /// `(m0 * code + c0) / (m1 * code + c1)`.
    Ratio([Sum; 4]),
    Decibels(f64),
    Table(Vec<f64>),
}

impl Law {
    /// `key` is one of [`LAWS`].
    pub fn parse(key: &str, text: &str, map: &Map) -> Result<Self> {
        let whole = || number::parse_in(text, 1..=u32::MAX).map(i64::from);
        let positive = |text| match number::parse_decimal(text)? {
            0.0 => Err(Error::input("it must be more than zero")),
            number => Ok(number),
        };
        Ok(match key {
            "linear" => Self::Ratio([1, 0, 0, whole()?].map(Sum::of)),
            "inverse" => Self::Ratio([0, whole()?, -1, whole()?].map(Sum::of)),
            "db" => Self::Decibels(positive(text)?),
            "table" => Self::Table(parts(text.split(','), positive)?),
            _ => {
                let four = parts(text.split(','), |each| Sum::parse(each, map))?.try_into();
                Self::Ratio(four.map_err(|_| Error::input("expected ratio=M0,C0,M1,C1"))?)
            }
        })
    }

    fn factor(&self, code: u32, readings: &Readings) -> Option<f64> {
        let factor = match self {
            Self::Ratio(terms) => {
                let [m0, c0, m1, c1] = terms.each_ref().map(|term| term.read_signed(readings));
                let line = |slope: i64, offset: i64| slope as f64 * f64::from(code) + offset as f64;
                line(m0?, c0?) / line(m1?, c1?)
            }
            Self::Decibels(step) => from_decibels(step * f64::from(code)),
            Self::Table(factors) => *factors.get(code as usize)?,
        };
        (factor.is_finite() && factor > 0.0).then_some(factor)
    }
}

pub fn from_decibels(decibels: f64) -> f64 {
    10_f64.powf(decibels / 20.0)
}

pub fn decibels(factor: f64) -> f64 {
    20.0 * factor.log10()
}

impl Gain {
    pub fn new(value: Value, codes: Option<&str>, map: &Map, caution: String) -> Result<Self> {
        if value.width() > WIDEST_CODE {
            refuse!("a gain's code has at most {WIDEST_CODE} bits");
        }
        let run = |text: &str| {
            let (first, rest) = text.split_once("..").unwrap_or((text, text));
            let (last, step) = rest.split_once(':').unwrap_or((rest, "1"));
            let [first, last, step] = [first, last, step].map(|each| Sum::parse(each, map));
            let run = [first?, last?, step?];
            let largest = i64::from(value.largest());
            match run.each_ref().map(|each| each.read(&Readings::new())) {
                [Some(first), Some(last), _] if first < 0 || first > last || last > largest => {
                    refuse!("`{text}` is no run of codes such as 0..{largest}, within those")
                }
                [.., Some(..=0)] => refuse!("`{text}` has no step"),
                _ => Ok(run),
            }
        };
        let all = format!("0..{}", value.largest());
        Ok(Self {
            codes: parts(codes.unwrap_or(&all).split(','), run)?,
            stages: Vec::new(),
            value,
            caution,
        })
    }

    /// `bits` are those of the code, or else all of them.
    pub fn add_stage(&mut self, bits: Option<Bits>, law: Law, steps: Vec<u32>) -> Result<()> {
        if self.stages.len() == MOST_STAGES {
            refuse!("a gain has at most {MOST_STAGES} stages");
        }
        if self.stages.is_empty() && !steps.is_empty() {
            refuse!("steps= needs a stage above it");
        }
        let all = Bits::new(self.value.width() as u8 - 1, 0);
        let bits = all.narrow(bits.unwrap_or(all))?;
        self.stages.push(Stage { bits, law, steps });
        Ok(())
    }

    pub fn has_law(&self) -> bool {
        !self.stages.is_empty()
    }

    pub fn operands(&self) -> impl Iterator<Item = &Operand> {
        let ratios = self.stages.iter().flat_map(|stage| match &stage.law {
            Law::Ratio(terms) => &terms[..],
            _ => &[],
        });
        let sums = self.codes.iter().flatten().chain(ratios);
        sums.flat_map(Sum::operands).chain(&self.value.0)
    }

    pub fn factor(&self, code: u32, readings: &Readings) -> Option<f64> {
        let (mut factor, mut above) = (self.has_law().then_some(1.0)?, 0);
        for Stage { bits, law, steps } in &self.stages {
            let (own, step) = (bits.extract(code), steps.get(above).unwrap_or(&1));
            factor *= law.factor(own - own % step, readings)?;
            above = own as usize;
        }
        Some(factor)
    }

    /// Those that a factor may be rounded to, in the description's order.
    pub fn codes(&self, readings: &Readings) -> Option<Vec<u32>> {
        let (mut codes, mut is_listed) = (Vec::new(), vec![false; 1 << self.value.width()]);
        for run in &self.codes {
            let [first, last, step] = run.each_ref().map(|each| each.read(readings));
            let run = first?.max(0)..=last?.min(self.value.largest().into());
            let step = step?.clamp(1, 1 << WIDEST_CODE) as usize;
            let is_new = |&code: &i64| !std::mem::replace(&mut is_listed[code as usize], true);
            codes.extend(run.step_by(step).filter(is_new).map(|code| code as u32));
        }
        Some(codes)
    }

    /// A code is written as it is, if it lies between the lowest and the highest.
    pub fn check_code(&self, code: u32, readings: &Readings) -> Result<()> {
        let codes = self
            .codes(readings)
            .unwrap_or_else(|| vec![0, self.value.largest()]);
        let Some((&low, &high)) = codes.iter().min().zip(codes.iter().max()) else {
            return Err(Error::device("the chip's limits allow no gain"));
        };
        if !(low..=high).contains(&code) {
            let error = input_error!("the gain takes the codes {low} to {high}, not {code}");
            let is_factor = matches!(self.nearest(code.into(), readings), Ok(Some(_)));
            let hint = is_factor.then(|| format!("a factor is written {code}x"));
            return Err(error.with_hint(hint.unwrap_or_default()));
        }
        if self.factor(high, readings).is_some() && self.factor(code, readings).is_none() {
            refuse!("the code {code} stands for no gain");
        }
        Ok(())
    }

    /// The first of the nearest codes, with its factor. `None` where the law gives no factors.
    pub fn nearest(&self, wanted: f64, readings: &Readings) -> Result<Option<(u32, f64)>> {
        let codes = self.codes(readings).unwrap_or_default().into_iter();
        let choices: Vec<_> =
            (codes.filter_map(|c| Some((c, self.factor(c, readings)?)))).collect();
        let factors = || choices.iter().map(|&(_, factor)| factor);
        if let Some((low, high)) = factors().reduce(f64::min).zip(factors().reduce(f64::max))
            && !(low / SLACK..=high * SLACK).contains(&wanted)
        {
            // Rounded inwards, so that each can be typed as it is.
            let inwards = |[low, high]: [f64; 2], scale: f64| {
                [
                    (low * scale - 1e-6).ceil() / scale + 0.0,
                    (high * scale + 1e-6).floor() / scale,
                ]
            };
            let [least, most] = inwards([low, high].map(decibels), 10.0);
            let [low, high] = inwards([low, high], 1000.0);
            refuse!("the gain is {low}x to {high}x ({least} to {most} dB), not {wanted:.3}x");
        }
        let distance = |&(_, factor): &(u32, f64)| (factor / wanted).max(wanted / factor);
        Ok((choices.into_iter()).min_by(|a, b| distance(a).total_cmp(&distance(b))))
    }
}
