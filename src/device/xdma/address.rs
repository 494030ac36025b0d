//! The MT9V113's three kinds of address: variables, physical memory and hardware registers.
//!
//! A `Location` holds MCU_ADDRESS without its width bit, or `HARDWARE` with an I2C index.

use crate::base::error::{Error, Result};
use crate::base::names::strip_prefix;
use crate::base::number;
use crate::register::{AddressSpace, Location};

pub const MCU_ADDRESS: u16 = 0x098C;
pub const MCU_DATA: u16 = 0x0990;
pub const WINDOW_BYTES: u32 = 16;

const HARDWARE: u32 = 0x1_0000;
const EIGHT_BIT: u32 = 0x8000;
const SPACE: u32 = 0x6000;
const LOGICAL: u32 = 0x2000;
const LAST_PHYSICAL: u32 = 0x1FFF;

pub struct Space;

pub fn hardware(index: u16) -> Location {
    Location::new(HARDWARE | u32::from(index), 16)
}

pub fn hardware_index(location: Location) -> Option<u16> {
    (location.address & HARDWARE != 0).then_some(location.address as u16)
}

pub fn is_system_register(location: Location) -> bool {
    hardware_index(location).is_some_and(|index| index < 0x0100)
}

pub fn answers_in_standby(location: Location) -> bool {
    is_system_register(location) || matches!(hardware_index(location), Some(0x3000..0x3200))
}

pub fn after(location: Location) -> u32 {
    location.address + u32::from(location.width / 8)
}

/// The hardware registers, the driver or the physical space that an address is in.
fn region(address: u32) -> std::ops::Range<u32> {
    match address {
        HARDWARE.. => HARDWARE..2 * HARDWARE,
        LOGICAL.. => address & !0xFF..(address | 0xFF) + 1,
        _ => 0..LOGICAL,
    }
}

pub fn is_variable(location: Location) -> bool {
    location.address & (HARDWARE | SPACE) == LOGICAL
}

pub fn mcu_address(location: Location) -> u16 {
    (location.address | if location.width == 8 { EIGHT_BIT } else { 0 }) as u16
}

/// The access that a raw MCU_ADDRESS makes.
pub fn raw(mcu_address: u32) -> Result<Location> {
    if mcu_address > 0xFFFF || mcu_address & SPACE > LOGICAL {
        return Err(
            Error::input("not an MCU_ADDRESS in the physical or the logical space")
                .with_hint("a hardware register is written reg:0x0018"),
        );
    }
    let width = if mcu_address & EIGHT_BIT == 0 { 16 } else { 8 };
    let location = Location::new(mcu_address & !EIGHT_BIT, width);
    Space.check(location)?;
    Ok(location)
}

fn variable(driver: u32, offset: u32) -> Result<u32> {
    if driver > 0x1F || offset > 0xFF {
        refuse!("a driver id runs from 0 to 31, and an offset from 0 to 0xFF");
    }
    Ok(LOGICAL | driver << 8 | offset)
}

impl AddressSpace for Space {
    fn parse(&self, text: &str) -> Result<(u32, Option<u8>)> {
        if let Some(index) = strip_prefix(text, "reg:") {
            Ok((self.register(number::parse(index)?)?.address, Some(16)))
        } else if let Some(address) = strip_prefix(text, "ram:") {
            match number::parse(address)? {
                address @ ..=LAST_PHYSICAL => Ok((address, None)),
                _ => Err(Error::input("the physical space ends at 0x1FFF")),
            }
        } else if let Some((driver, offset)) = text.split_once(':') {
            let (driver, offset) = (number::parse(driver)?, number::parse(offset)?);
            Ok((variable(driver, offset)?, None))
        } else {
            let location = raw(number::parse(text)?)?;
            Ok((location.address, Some(location.width)))
        }
    }

    /// The end may leave out `reg:`, `ram:` or the driver.
    fn parse_last(&self, first: u32, text: &str) -> Result<u32> {
        let region = region(first);
        let last = match (number::parse(text), strip_prefix(text, "reg:")) {
            (Ok(offset), _) if offset < region.len() as u32 => region.start + offset,
            (Ok(_), _) if region.start == HARDWARE => region.end,
            (_, Some(index)) => HARDWARE.saturating_add(number::parse(index)?),
            _ => self.parse(text)?.0,
        };
        if !region.contains(&last) {
            refuse!("it runs past the end of the driver or the space");
        }
        Ok(last)
    }

    fn register(&self, index: u32) -> Result<Location> {
        match u16::try_from(index) {
            Ok(index) if index % 2 == 0 => Ok(hardware(index)),
            _ => Err(Error::input(
                "a hardware register has an even address up to 0xFFFE",
            )),
        }
    }

    fn variable(&self, driver: u32, offset: u32, width: u8) -> Option<Location> {
        Some(Location::new(variable(driver, offset).ok()?, width))
    }

    /// Nothing tells where a variable with no name begins, and a byte is never wrong.
    fn unit(&self, address: u32) -> u8 {
        if (LOGICAL..HARDWARE).contains(&address) {
            8
        } else {
            16
        }
    }

    /// Only the first data word is known to serve an 8-bit address.
    fn behind(&self, location: Location, told: &dyn Fn(Location) -> Option<u32>) -> Location {
        let offset = hardware_index(location).and_then(|index| index.checked_sub(MCU_DATA));
        let aimed = told(hardware(MCU_ADDRESS)).and_then(|address| raw(address).ok());
        match offset.map(u32::from).zip(aimed) {
            Some((0, aimed)) => aimed,
            Some((offset @ ..WINDOW_BYTES, Location { address, width: 16 }))
                if region(address).contains(&(address + offset + 1)) =>
            {
                Location::new(address + offset, 16)
            }
            _ => location,
        }
    }

    fn route(&self, location: Location) -> (Option<(Location, u32)>, Location) {
        if hardware_index(location).is_some() {
            return (None, location);
        }
        (
            Some((hardware(MCU_ADDRESS), mcu_address(location).into())),
            hardware(MCU_DATA),
        )
    }

    fn index(&self, address: u32) -> u32 {
        address & !HARDWARE
    }

    fn after(&self, location: Location) -> u32 {
        after(location)
    }

    fn check(&self, location: Location) -> Result<()> {
        let is_last_byte = location.address == LAST_PHYSICAL
            || is_variable(location) && location.address & 0xFF == 0xFF;
        match location.width {
            8 => Ok(()),
            16 if is_last_byte => Err(Error::input(
                "16 bits here would run past the end of the driver or the space",
            )),
            16 => Ok(()),
            _ => Err(Error::input("an access is 8 or 16 bits wide")),
        }
    }

    fn show(&self, location: Location) -> String {
        let address = location.address;
        match hardware_index(location) {
            Some(index) => format!("reg:0x{index:04X}"),
            None if is_variable(location) => {
                format!("{}:0x{:02X}", address >> 8 & 0x1F, address & 0xFF)
            }
            None => format!("ram:0x{address:04X}"),
        }
    }

    fn exact(&self, location: Location) -> String {
        if is_variable(location) || location.width == 8 {
            number::hex(mcu_address(location).into(), 16)
        } else {
            self.show(location)
        }
    }

    fn lookalike(&self, text: &str) -> Option<u32> {
        Some(hardware(number::parse(text).ok()?.try_into().ok()?).address)
    }
}
