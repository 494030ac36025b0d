//! How a chip's addresses are written, and how they follow one another.

use crate::base::error::Result;

/// One access to a chip. What `address` encodes is the chip's own business.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Location {
    pub address: u32,
    pub width: u8,
}

impl Location {
    pub const fn new(address: u32, width: u8) -> Self {
        Self { address, width }
    }
}

pub trait AddressSpace: Send + Sync {
    /// The address, and the width if the text settles it.
    fn parse(&self, text: &str) -> Result<(u32, Option<u8>)>;

    /// The end of a range that begins at `first`. It may lie within a register.
    fn parse_last(&self, first: u32, text: &str) -> Result<u32>;

    /// The register that a vendor's table means by this index on the bus.
    fn register(&self, index: u32) -> Result<Location>;

    /// The firmware's variable that a vendor's table means, on a chip that has them.
    fn variable(&self, _driver: u32, _offset: u32, _width: u8) -> Option<Location> {
        None
    }

    /// The width in which a range takes an address that no map names.
    fn unit(&self, address: u32) -> u8;

    /// Whether any address can be taken in several widths. It is then one [`unit`](Self::unit)
    /// unless the user asks for more, as in a vendor's table, even where a wider register begins.
    fn has_wide_values(&self) -> bool {
        false
    }

    /// The one address that stands for all those of a register that is on every page.
    fn canonical(&self, address: u32) -> u32 {
        address
    }

    /// Whether this address leads to whichever page is selected.
    fn lacks_page(&self, _address: u32) -> bool {
        false
    }

    /// Where a write ends up, given what other registers have been `told`: on a page, or behind a window.
    fn behind(&self, location: Location, _told: &dyn Fn(Location) -> Option<u32>) -> Location {
        location
    }

    /// The write that must come first, if any, and the access on the bus that then gets here.
    fn route(&self, location: Location) -> (Option<(Location, u32)>, Location) {
        (None, location)
    }

    /// The index that the bus carries.
    fn index(&self, address: u32) -> u32 {
        address
    }

    /// The first address that this access does not cover.
    fn after(&self, location: Location) -> u32;

    /// Fails if the chip cannot make this access.
    fn check(&self, _location: Location) -> Result<()> {
        Ok(())
    }

    /// Text that [`parse`](Self::parse) reads back.
    fn show(&self, location: Location) -> String;

    /// As [`show`](Self::show), in a form that also settles the width.
    fn exact(&self, location: Location) -> String {
        self.show(location)
    }

    /// Whether write-only registers can be read from a record of what was written.
    fn is_shadowed(&self) -> bool {
        false
    }

    /// Another address that a user who typed this one may have meant.
    fn lookalike(&self, _text: &str) -> Option<u32> {
        None
    }
}
