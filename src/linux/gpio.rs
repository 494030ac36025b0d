//! One output line of `/dev/gpiochipN`.
//!
//! The character device has two ABIs. The second came with Linux 5.10, and since then a kernel
//! can be built without the first. Either answers an ioctl that it lacks with `EINVAL`.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::{fmt, io};

use gpiocdev_uapi::{v1, v2};
use rustix::io::Errno;

use crate::base::error::{Error, Result};
use crate::base::number;

const CONSUMER: &str = "sensorctl";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct GpioLine {
    pub chip: PathBuf,
    pub line: u32,
}

impl FromStr for GpioLine {
    type Err = Error;

    /// Reads `0:25`, `gpiochip0:25` or `/dev/gpiochip0:25`.
    fn from_str(text: &str) -> Result<Self> {
        let Some((chip, line)) = text.rsplit_once(':').filter(|(chip, _)| !chip.is_empty()) else {
            refuse!("`{text}` is not CHIP:LINE, such as gpiochip0:25");
        };
        let chip = match number::parse(chip) {
            Ok(number) => format!("/dev/gpiochip{number}").into(),
            Err(_) => Path::new("/dev").join(chip),
        };
        Ok(Self {
            chip,
            line: number::parse(line)?,
        })
    }
}

impl fmt::Display for GpioLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.chip.display(), self.line)
    }
}

/// Fails if the line does not exist, or is not this user's to drive. It leaves the line alone.
pub fn check_line(line: &GpioLine) -> Result<()> {
    line.open_chip().map(drop).map_err(|e| line.fault(&e))
}

impl GpioLine {
    /// Takes the line as an output that rests low.
    pub(super) fn claim(&self) -> Result<Output> {
        self.open_chip()
            .and_then(|chip| Output::request(&chip, self.line))
            .map_err(|cause| self.fault(&cause))
    }

    fn open_chip(&self) -> io::Result<File> {
        let chip = File::open(&self.chip)?;
        let lines = v2::get_chip_info(&chip).map_err(io_error)?.num_lines;
        if self.line >= lines {
            return Err(io::Error::other(format!("the chip has {lines} lines")));
        }
        Ok(chip)
    }

    fn fault(&self, cause: &io::Error) -> Error {
        device_error!("cannot drive chip select on {self}: {cause}")
            .with_hint("`gpioinfo` lists the lines and who has them")
    }
}

/// A line that is ours until this is dropped, by the ABI that gave it.
pub(super) enum Output {
    V2(File),
    V1(File),
}

impl Output {
    /// In both ABIs an output starts low unless the request gives a value.
    fn request(chip: &File, line: u32) -> io::Result<Self> {
        let request = v2::LineRequest {
            offsets: v2::Offsets::from_slice(&[line]),
            num_lines: 1,
            consumer: CONSUMER.into(),
            config: v2::LineConfig {
                flags: v2::LineFlags::OUTPUT,
                ..Default::default()
            },
            ..Default::default()
        };
        match v2::get_line(chip, request).map_err(io_error) {
            Err(cause) if Errno::from_io_error(&cause) == Some(Errno::INVAL) => {}
            outcome => return outcome.map(Self::V2),
        }
        let request = v1::HandleRequest {
            offsets: v1::Offsets::from_slice(&[line]),
            num_lines: 1,
            consumer: CONSUMER.into(),
            flags: v1::HandleRequestFlags::OUTPUT,
            ..Default::default()
        };
        v1::get_line_handle(chip, request)
            .map(Self::V1)
            .map_err(io_error)
    }

    pub(super) fn set(&self, high: bool) -> io::Result<()> {
        match self {
            Self::V2(line) => v2::set_line_values(line, &v2::LineValues::from_slice(&[high])),
            Self::V1(line) => {
                v1::set_line_values(line, &v1::LineValues::from_slice(&[high.into()]))
            }
        }
        .map_err(io_error)
    }
}

fn io_error(cause: gpiocdev_uapi::Error) -> io::Error {
    match cause {
        gpiocdev_uapi::Error::Os(errno) => io::Error::from_raw_os_error(errno.0),
        other => io::Error::other(other),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gpio_chip_is_a_number_a_name_or_a_path() {
        for text in ["2:25", "gpiochip2:25", "/dev/gpiochip2:0x19"] {
            assert_eq!(
                text.parse::<GpioLine>().unwrap().to_string(),
                "/dev/gpiochip2:25"
            );
        }
        assert!("25".parse::<GpioLine>().is_err());
    }
}
