//! Reading the directives that tell of a sensor's settings.

use super::facts::{Exposure, Facts, Frame, Mirror};
use super::gain::{Gain, LAWS, Law};
use super::quantity::{Sum, Value, conditions, parts, split_conditions};
use crate::base::error::{Error, Result};
use crate::base::{names, number};
use crate::register::{Assignment, Directive, Map};

/// Keywords, and what follows each of them.
pub const FORMS: [(&str, &str); 16] = [
    (
        "@exposure",
        "VALUE [min=SUM] [max=SUM] [margin=SUM] [parts=N] [step=N] [down=N]",
    ),
    ("@gain", "VALUE [codes=LOW..HIGH] [LAW]"),
    ("@stage", "BITS LAW [steps=N,…]"),
    ("@frame", "SUM [min=SUM] [max=SUM]"),
    ("@shift", "VALUE"),
    ("@line", "SUM [pixels=N]"),
    ("@rate", "HZ [when OPERAND=VALUE…]"),
    ("@flip", "horizontal|vertical OPERAND… [inverted]"),
    ("@patterns", "OPERAND"),
    ("@pattern", "NAME OPERAND=VALUE…"),
    ("@streaming", "OPERAND=VALUE…"),
    ("@size", "SUM SUM [array=WxH]"),
    ("@clocks", "N [when OPERAND=VALUE…]"),
    ("@bayer", "ORDER [fixed] [when OPERAND=VALUE…]"),
    ("@black", "SUM [bits=N] [when OPERAND=VALUE…]"),
    ("@delays", "[exposure=N] [gain=N] [frame=N]"),
];
const LONGEST_DELAY: u32 = 16;
/// Of patterns, and of the lines of a directive that takes `when`.
const MOST_CASES: usize = 256;

/// A directive's `KEY=VALUE` words.
struct Options<'a>(Vec<(&'static str, &'a str)>);

impl<'a> Options<'a> {
    fn parse(words: &[&'a str], keys: &[&'static str]) -> Result<Self> {
        let (choices, mut options): (Vec<_>, _) =
            (keys.iter().map(|&k| (k, k)).collect(), Vec::new());
        for word in words {
            let (key, value) = word.split_once('=').unwrap_or((word, ""));
            let key = names::choose("option", key, &choices)?;
            if value.is_empty() && key != "fixed" {
                refuse!("{key} needs a value: write {key}=…");
            }
            if options.iter().any(|(earlier, _)| *earlier == key) {
                refuse!("{key} is given twice");
            }
            options.push((key, value));
        }
        Ok(Self(options))
    }

    fn get<T>(&self, key: &str, parse: impl FnOnce(&'a str) -> Result<T>) -> Result<Option<T>> {
        let found = self.0.iter().find(|(own, _)| *own == key);
        (found.map(|(_, value)| parse(value).map_err(|error| error.at(key)))).transpose()
    }

    fn sum(&self, key: &str, map: &Map) -> Result<Option<Sum>> {
        self.get(key, |text| Sum::parse(text, map))
    }

    fn count(&self, key: &str, most: u32) -> Result<Option<u32>> {
        self.get(key, |text| number::parse_in(text, 1..=most))
    }

    fn law(&self, map: &Map) -> Result<Option<Law>> {
        let laws: Vec<_> = self
            .0
            .iter()
            .filter(|(key, _)| LAWS.contains(key))
            .collect();
        match laws[..] {
            [] => Ok(None),
            [(key, _)] => self.get(key, |text| Law::parse(key, text, map)),
            _ => Err(Error::input("give one law, or a @stage line for each")),
        }
    }
}

impl Facts {
    /// Takes a line with one of [`FORMS`]' keywords. False if it is not in that keyword's form.
    pub fn read(&mut self, line: &Directive, map: &Map) -> Result<bool> {
        let keyword = line.words[0].to_ascii_lowercase();
        let words: Vec<&str> = line.words[1..].iter().map(String::as_str).collect();
        let (words, when) = split_conditions(&words, map)?;
        match (keyword.as_str(), words) {
            ("@rate", [rate]) => self.rate.push((when, number::parse_hertz(rate)?)),
            ("@clocks", [count]) => self.clocks.push((when, number::parse_in(count, 1..=4)?)),
            ("@bayer", [order, rest @ ..]) => {
                let is_fixed = !Options::parse(rest, &["fixed"])?.0.is_empty();
                self.bayer.push((when, (order.parse()?, is_fixed)));
            }
            ("@black", [level, rest @ ..]) => {
                let bits = Options::parse(rest, &["bits"])?.count("bits", 32)?;
                self.black.push((when, (Sum::parse(level, map)?, bits)));
            }
            _ if !when.is_empty() => return Ok(false),
            ("@exposure", [value, rest @ ..]) => self.exposure = Some(exposure(value, rest, map)?),
            ("@gain", [value, rest @ ..]) => {
                let options = Options::parse(rest, &[&["codes"], &LAWS[..]].concat())?;
                let (value, codes) = (Value::parse(value, map)?, options.get("codes", Ok)?);
                let gain = Gain::new(value.writable()?, codes, map, line.quoted.clone())?;
                let gain = self.gain.insert(gain);
                if let Some(law) = options.law(map)? {
                    gain.add_stage(None, law, Vec::new())?;
                }
            }
            ("@stage", [bits, rest @ ..]) => {
                let options = Options::parse(rest, &[&["steps"], &LAWS[..]].concat())?;
                let step = |text| number::parse_in(text, 1..=0xFFFF);
                let steps = options.get("steps", |list| parts(list.split(','), step))?;
                let stray = || Error::input("a @stage must follow its @gain");
                let (gain, Some(law)) = (self.gain.as_mut().ok_or_else(stray)?, options.law(map)?)
                else {
                    return Ok(false);
                };
                gain.add_stage(Some(bits.parse()?), law, steps.unwrap_or_default())?;
            }
            ("@frame", [length, rest @ ..]) => self.frame = Some(frame(length, rest, map)?),
            ("@shift", [value]) => self.shift = Some(Value::parse(value, map)?),
            ("@line", [length, rest @ ..]) => {
                let pixels = Options::parse(rest, &["pixels"])?.count("pixels", 256)?;
                self.line = Some((measure(length, map)?, pixels.unwrap_or(1)));
            }
            ("@flip", [direction, rest @ ..]) => {
                let directions = [("horizontal", 0), ("vertical", 1)];
                let is_inverted = rest
                    .last()
                    .is_some_and(|w| w.eq_ignore_ascii_case("inverted"));
                let operands = rest[..rest.len() - usize::from(is_inverted)].join(",");
                if operands.is_empty() {
                    return Ok(false);
                }
                let operands = Value::parse(&operands, map)?.writable()?.0;
                self.flips[names::choose("direction", direction, &directions)?] = Some(Mirror {
                    operands,
                    is_inverted,
                });
            }
            ("@patterns", [operand]) => {
                let operand = map.operand(operand, None)?;
                let values = operand.meaning().map_or(&[][..], |meaning| &meaning.values);
                if values.is_empty() {
                    refuse!("{} has no named values, such as 0=off 2=bars", operand.name);
                }
                self.patterns.clear();
                for (value, name) in values {
                    self.add_pattern(name, &[&format!("{}={value}", operand.name)], map)?;
                }
            }
            ("@pattern", [name, writes @ ..]) if !writes.is_empty() && !name.contains('=') => {
                self.add_pattern(name, writes, map)?;
            }
            ("@streaming", [_, ..]) => self.streaming = conditions(words, map)?,
            ("@size", [width, height, rest @ ..]) => {
                self.array = Options::parse(rest, &["array"])?.get("array", str::parse)?;
                self.size = Some([measure(width, map)?, measure(height, map)?]);
            }
            ("@delays", [_, ..]) => {
                const KEYS: [&str; 3] = ["exposure", "gain", "frame"];
                let options = Options::parse(words, &KEYS)?;
                for (delay, key) in self.delays.iter_mut().zip(KEYS) {
                    *delay = options.get(key, |text| number::parse_in(text, 0..=LONGEST_DELAY))?;
                }
            }
            _ => return Ok(false),
        }
        let cases = [
            self.rate.len(),
            self.clocks.len(),
            self.bayer.len(),
            self.black.len(),
        ];
        if cases.iter().any(|&count| count > MOST_CASES) {
            refuse!("{keyword} comes at most {MOST_CASES} times");
        }
        Ok(true)
    }

    fn add_pattern(&mut self, name: &str, words: &[&str], map: &Map) -> Result<()> {
        let writes = conditions(words, map)?.into_iter().map(|w| w.checked(true));
        let (name, writes) = (
            name.to_ascii_lowercase(),
            writes.collect::<Result<Vec<Assignment>>>()?,
        );
        self.patterns.retain(|(own, _)| *own != name);
        if self.patterns.len() == MOST_CASES {
            refuse!("a sensor has at most {MOST_CASES} patterns");
        }
        self.patterns.push((name, writes));
        Ok(())
    }
}

/// A length or a size. Nobody writes a constant one in hexadecimal, and a wrong size misleads DMA.
fn measure(text: &str, map: &Map) -> Result<Sum> {
    if names::strip_prefix(text, "0x").is_some() && number::parse(text).is_ok() {
        let hint =
            format!("for the register, write its name or {text}/16; for the number, use decimal");
        return Err(input_error!("{text} would be a number here, not an address").with_hint(hint));
    }
    Sum::parse(text, map)
}

fn exposure(value: &str, words: &[&str], map: &Map) -> Result<Exposure> {
    let options = Options::parse(words, &["min", "max", "margin", "parts", "step", "down"])?;
    let parts = f64::from(options.count("parts", 4096)?.unwrap_or(1));
    let step = options.get("step", number::parse_decimal)?.unwrap_or(1.0);
    if step == 0.0 || (step * parts).fract() != 0.0 {
        refuse!("a step of {step} lines is no whole number of the value's units");
    }
    Ok(Exposure {
        value: Value::parse(value, map)?.writable()?,
        min: options.sum("min", map)?.unwrap_or(Sum::of(1)),
        max: options.sum("max", map)?,
        margin: options.sum("margin", map)?.unwrap_or_default(),
        down: options.get("down", number::parse)?.map(f64::from),
        parts,
        step,
    })
}

fn frame(length: &str, words: &[&str], map: &Map) -> Result<Frame> {
    let (options, length) = (
        Options::parse(words, &["min", "max"])?,
        measure(length, map)?,
    );
    let Some((1, first)) = length.terms.first() else {
        refuse!("a frame's length begins with the register that sets it");
    };
    first.clone().writable()?;
    Ok(Frame {
        min: options.sum("min", map)?,
        max: options.sum("max", map)?,
        length,
    })
}
