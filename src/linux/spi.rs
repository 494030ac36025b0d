//! `/dev/spidevB.C`, with its own chip select or a GPIO line.

use std::io;
use std::os::fd::AsRawFd;
use std::path::Path;

use spidev::{SpiModeFlags, Spidev, SpidevOptions, SpidevTransfer, spidevioctl};

use super::chip_select::REMEDY;
pub use super::chip_select::{Polarity, polarity};
use super::gpio::Output;
pub use super::gpio::{GpioLine, check_line};
use super::node::SPI;
use crate::base::error::{Cause, Error, Result};
use crate::hal::{BusLock, SpiBus, SpiPort};

/// The camera holds chip select about this long after the last clock.
const HOLD_MICROSECONDS: u16 = 3;

struct Port {
    device: Spidev,
    speed_hz: u32,
    select: Option<Output>,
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
            .map_err(|cause| cannot_set(cause).because(Cause::SelectActiveLow))?;
        let mode = spidevioctl::get_mode(device.as_raw_fd()).map_err(cannot_set)?;
        // Where a GPIO selects, the device tree decides, and newer kernels then hide the flag.
        // Older ones show it whether it works or not.
        let is_hidden = u32::from(mode) & SpiModeFlags::SPI_CS_HIGH.bits() == 0;
        check_own_select(path, is_hidden, force)?;
        None
    };
    let port = Port {
        device,
        speed_hz,
        select,
    };
    Ok((SpiBus::new(name, port), lock))
}

/// Refuses only what is sure to fail. `is_gpio` says that the kernel drives the select as a GPIO.
fn check_own_select(path: &Path, is_gpio: bool, force: bool) -> Result<()> {
    let (name, polarity) = (path.display(), polarity(path));
    let (doubt, remedy) = match (polarity, is_gpio) {
        (Polarity::High, _) | (Polarity::Settable | Polarity::Unknown, false) => return Ok(()),
        (Polarity::LowInTree, true) if !force => {
            return Err(device_error!("{name}: {polarity}").because(Cause::SelectActiveLow));
        }
        (Polarity::LowInTree, _) | (Polarity::LowInController, false) => {
            (polarity.to_string(), polarity.remedy())
        }
        (_, true) => (
            "the kernel does not say whether chip select is active high".into(),
            REMEDY,
        ),
    };
    tracing::warn!("{name}: {doubt}; if the sensor ignores writes, {remedy}");
    Ok(())
}

impl SpiPort for Port {
    /// One message for each pulse: no size limit applies, and no driver's `cs_change` matters.
    fn pulse(&mut self, bytes: &[u8]) -> io::Result<()> {
        let mut transfer = SpidevTransfer::write(bytes);
        transfer.speed_hz = self.speed_hz;
        transfer.bits_per_word = 8;
        transfer.delay_usecs = HOLD_MICROSECONDS;
        let Some(select) = &self.select else {
            return self.device.transfer(&mut transfer);
        };
        select.set(true)?;
        let sent = self.device.transfer(&mut transfer);
        select.set(false)?;
        sent
    }
}
