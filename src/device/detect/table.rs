//! The chips whose ids are known, from `ids.txt`.

use std::collections::BTreeSet;
use std::sync::LazyLock;
use std::time::Duration;

use crate::base::error::Result;
use crate::base::number;
use crate::base::text::before;
use crate::device::framing::{Framing, parse_width};
use crate::register::split_equation;

pub(super) static CHIPS: LazyLock<Vec<Chip>> = LazyLock::new(|| {
    let lines = include_str!("ids.txt")
        .lines()
        .map(|line| before(line, "#"));
    let chips = lines.filter(|line| !line.is_empty()).map(Chip::parse);
    chips.collect::<Result<_>>().expect("the built-in ids")
});

pub struct Chip {
    pub name: &'static str,
    pub(super) addresses: Vec<u8>,
    pub framing: Framing,
    tests: Vec<Test>,
    /// Its id does not prove the model.
    pub is_weak: bool,
    /// It is known only by power-on values, so a mismatch does not rule it out.
    pub(super) is_initial: bool,
    /// The index and value of a write that the id needs, and the wait after it.
    pub(super) first: Option<(u32, u32, Duration)>,
}

struct Test {
    index: u32,
    bytes: usize,
    /// With the bytes in the order of the wire.
    values: Vec<u32>,
    mask: u32,
}

impl Chip {
    fn parse(line: &'static str) -> Result<Self> {
        let words: Vec<&str> = line.split_whitespace().collect();
        let ([name, addresses, widths], rest) = words.split_first_chunk().expect("three columns");
        let (index, data) = widths.split_once('/').expect("two widths");
        let addresses = addresses.split(',').filter(|each| *each != "-");
        let mut chip = Self {
            name,
            addresses: addresses
                .map(number::parse_address)
                .collect::<Result<_>>()?,
            framing: Framing::plain(parse_width(index)?, parse_width(data)?),
            tests: Vec::new(),
            is_weak: rest.contains(&"weak") || rest.contains(&"initial"),
            is_initial: rest.contains(&"initial"),
            first: None,
        };
        chip.framing.stops = rest.contains(&"stop");
        chip.framing.step = if *widths == "16/16" { 2 } else { 1 };
        let wait = rest.iter().find_map(|word| word.strip_prefix("wait="));
        let wait = wait
            .map(number::parse_time)
            .transpose()?
            .unwrap_or_default();
        for word in rest
            .iter()
            .filter(|word| !["weak", "initial", "stop"].contains(word))
        {
            match split_equation(word)? {
                ("wait", _) => {}
                ("first", write) => {
                    let (index, value) = split_equation(write)?;
                    chip.first = Some((number::parse(index)?, number::parse(value)?, wait));
                }
                (index, expected) => chip.tests.push(Test::parse(index, expected)?),
            }
        }
        Ok(chip)
    }

    /// In bytes, of the probe with or without the write that the id needs. `None` if it needs none.
    pub(super) fn longest_message(&self, writes: bool) -> Option<u8> {
        let data = if writes {
            self.first.and(Some(self.framing.data))?
        } else {
            0
        };
        Some((self.framing.index + data) / 8)
    }

    /// `read` gives the unit at an index, if the chip acknowledges.
    pub(super) fn fits(&self, mut read: impl FnMut(u32) -> Result<Option<u32>>) -> Result<bool> {
        for test in &self.tests {
            let mut found = 0;
            for offset in (0..test.bytes).step_by(self.framing.unit_bytes()) {
                let Some(unit) = read(test.index + self.framing.advance(offset))? else {
                    return Ok(false);
                };
                found = found << self.framing.data | unit;
            }
            // All ones is what a bus gives when nothing drives it.
            if !test.values.contains(&(found & test.mask))
                || found.count_ones() == 8 * test.bytes as u32
            {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl Test {
    fn parse(index: &str, expected: &str) -> Result<Self> {
        let hex = |digits: &str| number::parse(&format!("0x{digits}"));
        let (values, mask) = expected.split_once('&').unwrap_or((expected, "FFFFFFFF"));
        Ok(Self {
            index: number::parse(index)?,
            bytes: values.split('|').next().unwrap_or_default().len() / 2,
            values: values.split('|').map(hex).collect::<Result<_>>()?,
            mask: hex(mask)?,
        })
    }
}

/// Those at which some sensor is known to answer.
pub fn addresses() -> BTreeSet<u8> {
    CHIPS
        .iter()
        .flat_map(|chip| &chip.addresses)
        .copied()
        .collect()
}

/// The sensor that the kernel means by a device's name, which may go on with a variant's letters.
pub fn names_sensor(kernel_name: &str) -> Option<&'static str> {
    let name = kernel_name.to_ascii_lowercase();
    let described = crate::device::model::BUILT_IN.map(|(name, _)| name);
    let known = CHIPS.iter().map(|chip| chip.name).chain(described);
    let is_meant = |own: &&str| {
        let rest = name.strip_prefix(own);
        rest.is_some_and(|rest| !rest.starts_with(|next: char| next.is_ascii_digit()))
    };
    known.filter(is_meant).max_by_key(|own| own.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_is_large_and_keeps_off_the_eeproms() {
        assert!(CHIPS.iter().filter(|chip| !chip.is_weak).count() >= 75);
        assert_eq!(addresses().range(0x50..=0x57).count(), 0);
        for chip in &*CHIPS {
            let bytes: usize = chip.tests.iter().map(|test| test.bytes).sum();
            assert!(bytes > 1 || chip.is_weak, "{} has a one-byte id", chip.name);
            assert!(
                chip.longest_message(true) <= Some(3),
                "{} is never probed",
                chip.name
            );
        }
    }

    #[test]
    fn a_kernel_name_is_a_sensor_only_with_the_whole_number() {
        assert_eq!(names_sensor("imx290lqr"), Some("imx290"));
        assert_eq!(names_sensor("ov9282"), Some("ov9282"));
        assert_eq!(
            (names_sensor("imx2190"), names_sensor("rk809")),
            (None, None)
        );
    }
}
