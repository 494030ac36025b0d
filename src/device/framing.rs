//! `@bus`: how a chip's registers are numbered, and how they travel.

use crate::base::error::{Error, Result};
use crate::base::{names, number};
use crate::register::{AddressSpace, Directive, Location};

/// Well within what every adapter takes in one message.
const LONGEST_BURST: u32 = 256;
const KEYS: [&str; 6] = ["index", "data", "step", "last", "burst", "addr"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Bus {
    I2c,
    Spi,
    Uio,
}

#[derive(Clone, Debug, Default)]
pub struct Framing {
    /// In bits, as is `data`. It is 0 off the I2C bus, where registers have plain numbers.
    pub index: u8,
    pub data: u8,
    /// From one register's index to the next.
    pub step: u32,
    pub last: u32,
    /// The most registers that one read may take.
    pub burst: usize,
    /// Where the chip may answer on an I2C bus, the usual address first.
    pub addresses: Vec<u8>,
    is_shadowed: bool,
    /// For an address that the chip does not have.
    hint: String,
}

impl Framing {
    pub fn parse(line: &Directive, is_i2c: bool) -> Result<Self> {
        let mut framing = Self {
            step: 1,
            last: u32::MAX,
            burst: 1,
            hint: line.quoted.clone(),
            ..Self::default()
        };
        for word in &line.words[1..] {
            let (key, value) = word.split_once('=').unwrap_or((word, ""));
            let width = || names::choose("width", value, &[("8", 8), ("16", 16)]);
            let addresses = value.split(',').map(number::parse_address);
            match key.to_ascii_lowercase().as_str() {
                "index" => framing.index = width()?,
                "data" if is_i2c => framing.data = width()?,
                "data" => framing.data = number::parse_in(value, 1..=32)? as u8,
                "step" => framing.step = number::parse_in(value, 1..=2)?,
                "last" => framing.last = number::parse(value)?,
                "burst" => framing.burst = number::parse_in(value, 1..=LONGEST_BURST)? as usize,
                "addr" => framing.addresses = addresses.collect::<Result<_>>()?,
                "shadowed" if !is_i2c => framing.is_shadowed = true,
                _ => return Err(names::unknown("setting", key, KEYS)),
            }
        }
        if is_i2c {
            framing.last = framing.last.min((1 << framing.index) - 1);
        }
        if framing.data == 0 || is_i2c && framing.index == 0 {
            refuse!("@bus needs both widths, as in `@bus index=16 data=8`");
        }
        Ok(framing)
    }

    fn within(&self, index: u32) -> Result<u32> {
        let last = self.last;
        if index <= last {
            return Ok(index);
        }
        let complaint = format!("there is no such register: they run from 0 to {last}");
        Err(Error::input(complaint).with_hint(&self.hint))
    }
}

impl AddressSpace for Framing {
    fn parse(&self, text: &str) -> Result<(u32, Option<u8>)> {
        let location = self.register(number::parse(text)?)?;
        Ok((location.address, Some(location.width)))
    }

    fn parse_last(&self, _first: u32, text: &str) -> Result<u32> {
        self.within(number::parse(text)?)
    }

    fn register(&self, index: u32) -> Result<Location> {
        if !self.within(index)?.is_multiple_of(self.step) {
            refuse!("a register has an even address");
        }
        Ok(Location::new(index, self.data))
    }

    fn unit(&self, _address: u32) -> u8 {
        self.data
    }

    fn after(&self, location: Location) -> u32 {
        location.address + self.step
    }

    fn show(&self, location: Location) -> String {
        match self.index {
            0 => location.address.to_string(),
            bits => number::hex(location.address, bits),
        }
    }

    fn is_shadowed(&self) -> bool {
        self.is_shadowed
    }
}
