//! `@bus`: how a chip's registers are numbered, and how they travel.

use std::ops::RangeInclusive;

use crate::base::error::{Error, Result};
use crate::base::{names, number};
use crate::hal::{self, I2cBus};
use crate::register::{AddressSpace, Bits, ByteOrder, Directive, Location};

/// Well within what every adapter takes in one message.
const LONGEST_BURST: u32 = 256;
const KEYS: [&str; 11] = [
    "index",
    "data",
    "step",
    "last",
    "burst",
    "addr",
    "order",
    "read",
    "page",
    "shared",
    "unaligned",
];
/// An address is an index, with its page plus one above these bits. So 0 there is no page.
const INDEX_BITS: u32 = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Bus {
    I2c,
    Spi,
    Uio,
    /// A V4L2 device, whose kernel driver has the bus.
    Video,
}

/// The register that selects a page.
#[derive(Clone, Copy, Debug)]
pub struct Pager {
    pub index: u32,
    pub bits: Bits,
}

#[derive(Clone, Debug)]
pub struct Framing {
    /// In bits, as is `data`. It is 0 off the I2C bus, where registers have plain numbers.
    pub index: u8,
    pub data: u8,
    /// From one register's index to the next.
    pub step: u32,
    pub last: u32,
    /// The most units of `data` that one transfer may take.
    pub burst: usize,
    /// Where the chip may answer on an I2C bus, the usual address first.
    pub addresses: Vec<u8>,
    pub order: ByteOrder,
    /// The registers that have the other order.
    pub swapped: Vec<Location>,
    /// A STOP comes between the index and the read, as SCCB wants.
    pub stops: bool,
    pub pager: Option<Pager>,
    /// The indexes that are the same on every page, besides the pager's.
    pub shared: Option<RangeInclusive<u32>>,
    /// False for the built-in chips, whose code and users know one width.
    pub has_wide_values: bool,
    is_unaligned: bool,
    is_shadowed: bool,
    /// For an address that the chip does not have.
    hint: String,
}

/// An address's page, if it names one, and its index.
pub fn split(address: u32) -> (Option<u32>, u32) {
    let index = address % (1 << INDEX_BITS);
    ((address >> INDEX_BITS).checked_sub(1), index)
}

impl Framing {
    /// One unit a transfer, high byte first.
    pub fn plain(index: u8, data: u8) -> Self {
        Self {
            index,
            data,
            step: 1,
            last: u32::MAX,
            burst: 1,
            addresses: Vec::new(),
            order: ByteOrder::Big,
            swapped: Vec::new(),
            stops: false,
            pager: None,
            shared: None,
            has_wide_values: false,
            is_unaligned: false,
            is_shadowed: false,
            hint: String::new(),
        }
    }

    /// Takes the settings of a `@bus` line.
    pub fn amend(&mut self, line: &Directive, is_i2c: bool) -> Result<()> {
        if !line.quoted.is_empty() {
            self.hint.clone_from(&line.quoted);
        }
        for word in &line.words[1..] {
            let (key, value) = word.split_once('=').unwrap_or((word, ""));
            let width = || names::choose("width", value, &[("8", 8), ("16", 16)]);
            let addresses = value.split(',').map(number::parse_address);
            match key.to_ascii_lowercase().as_str() {
                "index" => self.index = width()?,
                "data" if is_i2c => self.data = width()?,
                "data" => self.data = number::parse_in(value, 1..=32)? as u8,
                "step" => self.step = number::parse_in(value, 1..=2)?,
                "last" => self.last = number::parse(value)?,
                "burst" => self.burst = number::parse_in(value, 1..=LONGEST_BURST)? as usize,
                "addr" => self.addresses = addresses.collect::<Result<_>>()?,
                "order" => self.order = value.parse()?,
                "read" => {
                    let ways = [("restart", false), ("stop", true)];
                    self.stops = names::choose("way to read", value, &ways)?;
                }
                "page" => self.pager = Some(parse_pager(value)?),
                "shared" => self.shared = Some(Bits::new(15, 0).parse_range(value)?),
                "unaligned" if value.is_empty() => self.is_unaligned = true,
                "shadowed" if !is_i2c => self.is_shadowed = true,
                _ => return Err(names::unknown("setting", key, KEYS)),
            }
        }
        if self.data == 0 || is_i2c && self.index == 0 {
            refuse!("@bus needs both widths, as in `@bus index=16 data=8`");
        }
        if is_i2c {
            self.last = self.last.min((1 << self.index) - 1);
        }
        match self.pager {
            Some(Pager { bits, .. }) if bits.high >= self.data || bits.width() > 8 => {
                refuse!(
                    "a page takes at most 8 bits, of a register of {}",
                    self.data
                )
            }
            Some(Pager { index, .. }) => self.register(index).map(drop),
            None if self.shared.is_some() => refuse!("shared= needs page="),
            None => Ok(()),
        }
    }

    /// This framing within what the adapter can send.
    pub fn fitted_to(mut self, bus: &I2cBus) -> Result<Self> {
        let Some(limit) = bus.smbus_limit() else {
            return Ok(self);
        };
        let (unit, rest_of_index) = (self.unit_bytes(), usize::from(self.index / 8 - 1));
        // No command writes two bytes and then reads, and a read on its own takes one byte.
        self.stops |= rest_of_index > 0;
        if rest_of_index + unit > limit || self.stops && unit > 1 {
            return Err(hal::needs_plain_i2c());
        }
        self.burst = self.burst.min(if self.stops { 1 } else { limit / unit });
        Ok(self)
    }

    pub fn unit_bytes(&self) -> usize {
        usize::from(self.data / 8)
    }

    /// Whether each byte of a 16-bit unit has an index of its own.
    pub fn counts_bytes(&self) -> bool {
        (self.data, self.step) == (16, 2)
    }

    /// How far the index moves over so many bytes.
    pub fn advance(&self, bytes: usize) -> u32 {
        if self.counts_bytes() {
            return bytes as u32;
        }
        bytes.div_ceil(self.unit_bytes()) as u32 * self.step
    }

    /// Puts a value's bytes from the wire's order into high first, or back.
    pub fn reorder(&self, location: Location, bytes: &mut [u8]) {
        if (self.order == ByteOrder::Little) != self.swapped.contains(&location) {
            bytes.reverse();
        }
    }

    /// The value of these bytes, as they travelled.
    pub fn decode(&self, location: Location, bytes: &[u8]) -> u32 {
        let mut bytes = bytes.to_vec();
        self.reorder(location, &mut bytes);
        number::from_bytes(&bytes)
    }

    /// A value as it travels.
    pub fn encode(&self, location: Location, value: u32) -> Vec<u8> {
        let mut bytes = number::to_bytes(value, location.width);
        self.reorder(location, &mut bytes);
        bytes
    }

    fn within(&self, index: u32) -> Result<u32> {
        let last = self.last;
        if index <= last {
            return Ok(index);
        }
        let complaint = format!("there is no such register: they run from 0 to {last}");
        let is_narrow = self.has_wide_values && self.hint.is_empty() && last == 0xFF;
        let hint = if is_narrow {
            "the bus has an 8-bit index"
        } else {
            &self.hint
        };
        Err(Error::input(complaint).with_hint(hint))
    }

    /// `INDEX` or `PAGE:INDEX`.
    fn address(&self, text: &str) -> Result<u32> {
        let Some((page, index)) = text.split_once(':').filter(|_| self.has_wide_values) else {
            return self.within(number::parse(text)?);
        };
        let Some(Pager { bits, .. }) = self.pager else {
            return Err(Error::input("this chip has no pages")
                .with_hint("a paged one has page= in its @bus"));
        };
        let page = number::parse_in(page, 0..=bits.largest()).map_err(|e| e.at("the page"))?;
        Ok((page + 1) << INDEX_BITS | self.within(number::parse(index)?)?)
    }

    fn is_on_every_page(&self, index: u32) -> bool {
        self.pager.is_none_or(|pager| pager.index == index)
            || self.shared.as_ref().is_some_and(|all| all.contains(&index))
    }
}

fn parse_pager(text: &str) -> Result<Pager> {
    let bracketed = text.strip_suffix(']').and_then(|open| open.split_once('['));
    let (index, bits) = bracketed.unwrap_or((text, "7:0"));
    Ok(Pager {
        index: number::parse(index)?,
        bits: bits.parse()?,
    })
}

pub fn parse_width(text: &str) -> Result<u8> {
    let widths = [("8", 8), ("16", 16), ("24", 24), ("32", 32)];
    names::choose("width", text, &widths)
}

impl AddressSpace for Framing {
    fn parse(&self, text: &str) -> Result<(u32, Option<u8>)> {
        if !self.has_wide_values {
            let location = self.register(number::parse(text)?)?;
            return Ok((location.address, Some(location.width)));
        }
        let (address, width) = text
            .split_once('/')
            .map_or((text, None), |(a, w)| (a, Some(w)));
        let address = self.address(address)?;
        if !self.counts_bytes() {
            self.register(split(address).1)?;
        }
        Ok((address, width.map(parse_width).transpose()?))
    }

    /// The end may leave out the page.
    fn parse_last(&self, first: u32, text: &str) -> Result<u32> {
        let last = self.address(text)?;
        match (split(first), split(last)) {
            ((Some(_), start), (None, index)) => Ok(first - start + index),
            ((ours, _), (theirs, _)) if ours != theirs => refuse!("a range keeps to one page"),
            _ => Ok(last),
        }
    }

    fn register(&self, index: u32) -> Result<Location> {
        if !self.within(index)?.is_multiple_of(self.step) && !self.is_unaligned {
            refuse!("a register has an even address");
        }
        Ok(Location::new(index, self.data))
    }

    fn unit(&self, _address: u32) -> u8 {
        self.data
    }

    fn has_wide_values(&self) -> bool {
        self.has_wide_values
    }

    fn canonical(&self, address: u32) -> u32 {
        match split(address) {
            (Some(_), index) if self.has_wide_values && self.is_on_every_page(index) => index,
            _ => address,
        }
    }

    fn behind(&self, location: Location, told: &dyn Fn(Location) -> Option<u32>) -> Location {
        let pager = self.pager.filter(|_| self.lacks_page(location.address));
        let page = pager.and_then(|pager| {
            Some(
                pager
                    .bits
                    .extract(told(Location::new(pager.index, self.data))?),
            )
        });
        let address = page.map_or(0, |page| (page + 1) << INDEX_BITS) | location.address;
        Location::new(address, location.width)
    }

    fn route(&self, location: Location) -> (Option<(Location, u32)>, Location) {
        let (page, index) = split(location.address);
        let select = |(pager, page): (Pager, u32)| {
            (
                Location::new(pager.index, self.data),
                pager.bits.insert(0, page),
            )
        };
        (
            self.pager.zip(page).map(select),
            Location::new(index, location.width),
        )
    }

    fn index(&self, address: u32) -> u32 {
        split(address).1
    }

    fn lacks_page(&self, address: u32) -> bool {
        matches!(split(address), (None, index) if !self.is_on_every_page(index))
    }

    fn after(&self, location: Location) -> u32 {
        if !self.has_wide_values {
            return location.address + self.step;
        }
        location.address + self.advance(usize::from(location.width / 8))
    }

    fn check(&self, location: Location) -> Result<()> {
        if !self.has_wide_values {
            return Ok(());
        }
        let ((page, index), width) = (split(location.address), location.width);
        let least = if self.counts_bytes() { 8 } else { self.data };
        if !width.is_multiple_of(least) {
            refuse!("a value here cannot be {width} bits wide, only a multiple of {least}");
        }
        if width > 8 {
            self.register(index)?;
        }
        let end = index + self.advance(usize::from(width / 8));
        if end > self.last + self.step {
            refuse!("{width} bits here would run past the last register");
        }
        let has_own_page = |each| page.is_some() && !self.is_on_every_page(each);
        if (index..end).any(|each| has_own_page(each) != has_own_page(index)) {
            refuse!("{width} bits here would run off the page");
        }
        Ok(())
    }

    fn show(&self, location: Location) -> String {
        match (self.index, split(location.address)) {
            (0, _) => location.address.to_string(),
            (bits, (Some(page), index)) => format!("{page}:{}", number::hex(index, bits)),
            (bits, (None, index)) => number::hex(index, bits),
        }
    }

    fn exact(&self, location: Location) -> String {
        match location.width {
            width if width == self.data => self.show(location),
            width => format!("{}/{width}", self.show(location)),
        }
    }

    fn is_shadowed(&self) -> bool {
        self.is_shadowed
    }
}
