//! Warnings of flags that have no effect on the command that they were given to.

use super::context::Globals;
use super::flags::warn_unused;
use crate::device::{Bus, Target};

bitflags::bitflags! {
    /// Which of the global flags can matter to a command.
    ///
    /// `--sim`, `--dry-run` and `--config` are not among them: what they promise holds for every
    /// command. So does `--json` for one that prints nothing.
    #[derive(Clone, Copy, Default)]
    pub struct Uses: u16 {
        const I2C = 1;
        const SPI = 1 << 1;
        const UIO = 1 << 2;
        const FORCE = 1 << 3;
        const MAPS = 1 << 4;
        const SENSOR = 1 << 5;
        /// The output has no JSON form.
        const PLAIN_TEXT = 1 << 6;
        const PIXEL_RATE = 1 << 7;
        /// `--bus` is what lets it send, also on the simulator, where `--sensor` adds a chip.
        const DETECTION = 1 << 8;
        const VIDEO = 1 << 9;
    }
}

impl Uses {
    /// None stands for all.
    pub fn of_targets(targets: &[Target]) -> Self {
        let each = targets.iter().map(|&target| Self::of_target(target));
        let mut uses = each
            .reduce(Self::union)
            .unwrap_or(!(Self::PLAIN_TEXT | Self::DETECTION));
        uses.set(Self::PIXEL_RATE, uses.contains(Self::SENSOR));
        uses
    }

    pub fn of_target(target: Target) -> Self {
        let mut uses = match target.bus() {
            Bus::I2c => Self::I2C,
            Bus::Spi => Self::SPI,
            Bus::Uio => Self::UIO,
            Bus::Video => return Self::VIDEO,
        };
        uses.set(Self::SENSOR, !target.is_built_in());
        uses | Self::FORCE | Self::MAPS
    }

    /// Warns of each of `given` that is of no use.
    pub fn warn_of_others(self, given: &Globals, is_simulated: bool) {
        let detects = (is_simulated || given.sim) && self.contains(Self::DETECTION);
        let check = |flag, is_given: bool, need, lack: &str| {
            if is_given && !self.contains(need) {
                warn_unused(flag, &format!("nothing here {lack}"));
            } else if is_given && is_simulated && matches!(flag, "--bus" | "--spi") {
                warn_unused(flag, "--sim uses the simulated board");
            }
        };
        let (bus, addr) = (given.bus.is_some() && !detects, given.addr.is_some());
        let (spi, uio) = (given.spi.is_some(), given.uio.is_some());
        let (sensor, map) = (given.sensor.is_some() && !detects, !given.map.is_empty());
        check("--bus", bus, Self::I2C, "uses an I2C chip");
        check("--addr", addr, Self::I2C, "uses an I2C chip");
        check("--sensor", sensor, Self::SENSOR, "uses the target `sensor`");
        let rate = given.pixel_rate.is_some();
        check(
            "--pixel-rate",
            rate,
            Self::PIXEL_RATE,
            "times a described sensor",
        );
        check("--spi", spi, Self::SPI, "uses the SPI bus");
        check("--uio", uio, Self::UIO, "uses the capture block");
        check(
            "--video",
            given.video.is_some(),
            Self::VIDEO,
            "uses a V4L2 device",
        );
        check("--force", given.force, Self::FORCE, "could need it");
        check("--map", map, Self::MAPS, "names a register");
        if given.json && self.contains(Self::PLAIN_TEXT) {
            warn_unused("--json", "this output has no JSON form");
        }
    }
}
