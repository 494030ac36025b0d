//! `/dev/spidevB.C`, with its own chip select or a GPIO line.

use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::{fmt, io};

use embedded_hal::digital::OutputPin;
use linux_embedded_hal::{CdevPin, gpio_cdev};
use spidev::{SpiModeFlags, Spidev, SpidevOptions, SpidevTransfer, spidevioctl};

use super::node::{self, SPI};
use crate::error::{Error, Result};
use crate::hal::{BusLock, SpiBus, SpiPort};
use crate::number;

/// The camera holds chip select about this long after the last clock.
const HOLD_MICROSECONDS: u16 = 3;

const POLARITY_REMEDY: &str = "put `spi-cs-high;` on the spidev node in the device tree and \
    GPIO_ACTIVE_HIGH in its `cs-gpios` (on a Raspberry Pi: dtoverlay=spi0-1cs-inverted), \
    or wire chip select to a free line and give --cs-gpio";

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
            return Err(Error::input(format!(
                "`{text}` is not CHIP:LINE, such as gpiochip0:25"
            )));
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

struct Port {
    device: Spidev,
    speed_hz: u32,
    select: Option<CdevPin>,
}

/// Sets mode 0 with chip select high. With `force`, also where the device tree says low.
pub fn open(
    path: &Path,
    speed_hz: u32,
    select: Option<&GpioLine>,
    force: bool,
) -> Result<(SpiBus, BusLock)> {
    let name = path.display().to_string();
    let lock = BusLock::new(&name, SPI.open(path)?);
    let _held = lock.hold()?;
    let mut device = Spidev::new(SPI.open(path)?);
    // These outlive the last close, and other programs change them, so all are set each time.
    let mut configure = |extra: SpiModeFlags| {
        let mut options = SpidevOptions::new();
        options
            .mode(SpiModeFlags::SPI_MODE_0 | extra)
            .bits_per_word(8)
            .max_speed_hz(speed_hz);
        device.configure(&options)
    };
    let cannot_set = |cause| Error::io(format_args!("cannot set the mode of {name}"), cause);
    let select = if let Some(line) = select {
        // Not every controller can leave its own chip select alone.
        configure(SpiModeFlags::SPI_NO_CS)
            .or_else(|_| configure(SpiModeFlags::empty()))
            .map_err(cannot_set)?;
        Some(line.claim()?)
    } else {
        configure(SpiModeFlags::SPI_CS_HIGH)
            .map_err(|cause| cannot_set(cause).with_hint(POLARITY_REMEDY))?;
        let mode = spidevioctl::get_mode(device.as_raw_fd()).map_err(cannot_set)?;
        // Where a GPIO selects, the device tree decides, and newer kernels then hide the flag.
        // Older ones show it whether it works or not.
        let is_hidden = u32::from(mode) & SpiModeFlags::SPI_CS_HIGH.bits() == 0;
        match check_polarity(path) {
            Err(error) if is_hidden && !force => return Err(error),
            Err(error) => {
                tracing::warn!("{error}; if the sensor ignores writes, {POLARITY_REMEDY}")
            }
            Ok(polarity) if is_hidden && polarity != Polarity::High => tracing::warn!(
                "{name}: the kernel does not say whether chip select is active high; \
                 if the sensor ignores writes, {POLARITY_REMEDY}"
            ),
            Ok(_) => {}
        }
        None
    };
    Ok((
        SpiBus::new(
            name,
            Port {
                device,
                speed_hz,
                select,
            },
        ),
        lock,
    ))
}

#[derive(Debug, PartialEq, Eq)]
pub enum Polarity {
    High,
    /// Low until a program asks for high, which works with the controller's own chip select.
    Settable,
    Unknown,
}

/// What the device tree says of chip select. Fails where it holds a GPIO one active low.
pub fn check_polarity(node: &Path) -> Result<Polarity> {
    match node::sysfs(node) {
        Some(folder) => polarity(&folder.join("device")).map_err(|e| e.at(node.display())),
        None => Ok(Polarity::Unknown),
    }
}

fn polarity(device: &Path) -> Result<Polarity> {
    let tree_node = device.join("of_node");
    if !tree_node.exists() {
        Ok(Polarity::Unknown)
    } else if tree_node.join("spi-cs-high").exists() {
        Ok(Polarity::High)
    } else if tree_node.join("../cs-gpios").exists() {
        Err(Error::device(
            "the device tree holds chip select active low, and the sensor needs high",
        )
        .with_hint(POLARITY_REMEDY))
    } else {
        Ok(Polarity::Settable)
    }
}

/// Fails if the line does not exist, or is not this user's to drive. It leaves the line alone.
pub fn check_line(line: &GpioLine) -> Result<()> {
    line.open().map(drop).map_err(|cause| line.fault(&cause))
}

impl GpioLine {
    fn open(&self) -> std::result::Result<gpio_cdev::Line, gpio_cdev::Error> {
        gpio_cdev::Chip::new(&self.chip)?.get_line(self.line)
    }

    /// Takes the line as an output that rests low.
    fn claim(&self) -> Result<CdevPin> {
        self.open()
            .and_then(|line| line.request(gpio_cdev::LineRequestFlags::OUTPUT, 0, "sensorctl"))
            .and_then(CdevPin::new)
            .map_err(|cause| self.fault(&cause))
    }

    fn fault(&self, cause: &gpio_cdev::Error) -> Error {
        Error::device(format!("cannot drive chip select on {self}: {cause}"))
            .with_hint("`gpioinfo` lists the lines and who has them")
    }
}

impl SpiPort for Port {
    /// One message for each pulse: no size limit applies, and no driver's `cs_change` matters.
    fn pulse(&mut self, bytes: &[u8]) -> io::Result<()> {
        let mut transfer = SpidevTransfer::write(bytes);
        transfer.speed_hz = self.speed_hz;
        transfer.bits_per_word = 8;
        transfer.delay_usecs = HOLD_MICROSECONDS;
        let Some(select) = &mut self.select else {
            return self.device.transfer(&mut transfer);
        };
        select.set_high().map_err(io::Error::other)?;
        let sent = self.device.transfer(&mut transfer);
        select.set_low().map_err(io::Error::other)?;
        sent
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn polarity_follows_the_device_tree() {
        let root = tempfile::tempdir().unwrap();
        let (device, controller) = (root.path().join("spi0.0"), root.path().join("spi@7e204000"));
        let child = controller.join("spidev@0");
        fs::create_dir(&device).unwrap();
        fs::create_dir_all(&child).unwrap();
        assert_eq!(polarity(&device).unwrap(), Polarity::Unknown);

        std::os::unix::fs::symlink(&child, device.join("of_node")).unwrap();
        assert_eq!(polarity(&device).unwrap(), Polarity::Settable);

        fs::write(controller.join("cs-gpios"), []).unwrap();
        assert!(
            polarity(&device)
                .unwrap_err()
                .hint()
                .unwrap()
                .contains("spi-cs-high")
        );

        fs::write(child.join("spi-cs-high"), []).unwrap();
        assert_eq!(polarity(&device).unwrap(), Polarity::High);
    }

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
