//! The sensor's settings as users type them.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use super::reg;
use crate::base::error::{Error, Result};
use crate::base::names::{self, named_enum};
use crate::base::number;
use crate::device::{Flip, FrameRate};
use crate::pixel::Size;
use crate::register::Operand;

pub const FULL_FRAME: Size = Size::new(752, 480);

/// The settings to change. `None` leaves one as it is.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Controls {
    pub exposure: Option<Exposure>,
    pub gain: Option<Gain>,
    pub fps: Option<FrameRate>,
    pub roi: Option<Roi>,
    pub bin: Option<Bin>,
    pub flip: Option<Flip>,
    pub test_pattern: Option<TestPattern>,
}

impl Controls {
    /// The name of the given setting that a write to this operand replaces whole, if any.
    pub fn replaced_by(&self, operand: &Operand) -> Option<&'static str> {
        match operand.location().address as u8 {
            _ if !operand.is_whole() => None,
            reg::EXPOSURE => self.exposure.and(Some("exposure")),
            reg::ANALOG_GAIN => self.gain.and(Some("gain")),
            reg::TEST_PATTERN => self.test_pattern.and(Some("test-pattern")),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exposure {
    Auto,
    Rows(u16),
    Time(Duration),
}

impl FromStr for Exposure {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if text.eq_ignore_ascii_case("auto") {
            Ok(Self::Auto)
        } else if text.ends_with(['s', 'S']) {
            number::parse_positive_time(text).map(Self::Time)
        } else {
            let hint = "give a number of rows, a time such as 5ms, or auto";
            match number::parse(text).map_err(|error| error.with_hint(hint))? {
                rows @ ..=32767 => Ok(Self::Rows(rows as u16)),
                rows => Err(input_error!(
                    "an exposure is at most 32767 rows, not {rows}"
                )),
            }
        }
    }
}

impl fmt::Display for Exposure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => f.write_str("auto"),
            Self::Rows(rows) => write!(f, "{rows}"),
            Self::Time(time) => write!(f, "{}us", time.as_micros()),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gain {
    Auto,
    Sixteenths(u16),
}

impl FromStr for Gain {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if text.eq_ignore_ascii_case("auto") {
            return Ok(Self::Auto);
        }
        let code = match text.strip_suffix(['x', 'X']) {
            Some(factor) => factor.parse::<f64>().ok().map(|factor| factor * 16.0),
            None => number::parse(text).ok().map(f64::from),
        };
        code.filter(|code| (16.0..=64.0).contains(code))
            .map(|code| Self::Sixteenths(code.round() as u16))
            .ok_or_else(|| input_error!("a gain is 16 to 64, 1x to 4x, or auto, not {text}"))
    }
}

impl fmt::Display for Gain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => f.write_str("auto"),
            Self::Sixteenths(code) => write!(f, "{code}"),
        }
    }
}

/// A window, placed from the top left of the picture area.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Roi {
    pub size: Size,
    pub x: u16,
    pub y: u16,
}

impl FromStr for Roi {
    type Err = Error;

    /// Reads `WxH+X+Y`, or `WxH` for a centred window.
    fn from_str(text: &str) -> Result<Self> {
        const LAST_START_ROW: u32 = 478;
        let mut parts = text.split('+');
        let hint = "write WxH+X+Y, or WxH for the centre";
        let size: Size = parts
            .next()
            .unwrap_or_default()
            .parse()
            .map_err(|e: Error| e.with_hint(hint))?;
        let outside = || input_error!("{text} does not lie within the sensor's 752x480");
        if !size.fits_in(FULL_FRAME) {
            return Err(outside());
        }
        let spare_x = FULL_FRAME.width - size.width;
        let spare_y = FULL_FRAME.height - size.height;
        let (x, y) = match parts.map(number::parse).collect::<Result<Vec<_>>>()?[..] {
            // Even, to keep the Bayer phase.
            [] => (spare_x / 4 * 2, spare_y / 4 * 2),
            [x, y] => (x, y),
            _ => return Err(input_error!("`{text}` is no window").with_hint(hint)),
        };
        if x > spare_x || y > spare_y.min(LAST_START_ROW) {
            return Err(outside());
        }
        Ok(Self {
            size,
            x: x as u16,
            y: y as u16,
        })
    }
}

named_enum! {
    /// In the order of their codes in READ_MODE.
    pub enum Bin("binning") {
        One = "1",
        Two = "2",
        Four = "4",
    }
}

/// A value of the TEST_PATTERN register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TestPattern(pub(super) u16);

impl TestPattern {
    pub const OFF: Self = Self(0);
    const ENABLE: u16 = 1 << 13;
    const USE_VALUE: u16 = 1 << 10;
    pub const NAMED: [(&str, Self); 4] = [
        ("off", Self::OFF),
        ("vertical", Self(Self::ENABLE | 1 << 11)),
        ("horizontal", Self(Self::ENABLE | 2 << 11)),
        ("diagonal", Self(Self::ENABLE | 3 << 11)),
    ];

    /// Vertical, horizontal and diagonal.
    pub const SHADES: [Self; 3] = [Self::NAMED[1].1, Self::NAMED[2].1, Self::NAMED[3].1];

    /// One ten-bit level in every pixel.
    pub const fn flat(level: u16) -> Self {
        Self(Self::ENABLE | Self::USE_VALUE | level & 0x3FF)
    }

    pub(super) fn from_register(value: u16) -> Self {
        if value & Self::ENABLE == 0 {
            Self::OFF
        } else {
            Self(value)
        }
    }
}

impl FromStr for TestPattern {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match number::parse(text) {
            Ok(level @ ..=1023) => Ok(Self::flat(level as u16)),
            _ => names::choose("test pattern", text, &Self::NAMED).map_err(|error| {
                error.with_hint(
                    "choose from off, vertical, horizontal, diagonal, or a level to 1023",
                )
            }),
        }
    }
}

impl fmt::Display for TestPattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match Self::NAMED
            .iter()
            .find(|(_, pattern)| pattern.0 == self.0 & 0x3C00)
        {
            Some((name, _)) => f.write_str(name),
            None => write!(f, "{}", self.0 & 0x3FF),
        }
    }
}
