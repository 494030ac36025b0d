//! Warnings of flags that have no effect on the command that they were given to.

use super::verbs::{Verb, WithReset};
use super::{Command, Globals, mt9v032, xdma};
use crate::device::{Bus, Target};

pub fn warn(flag: &str, reason: &str) {
    tracing::warn!("{flag} has no effect: {reason}");
}

bitflags::bitflags! {
    /// Which of the global flags can matter to a command.
    ///
    /// `--sim`, `--dry-run` and `--config` are not among them: what they promise holds for every
    /// command. So does `--json` for one that prints nothing.
    #[derive(Clone, Copy, Default)]
    pub struct Uses: u8 {
        const I2C = 1;
        const SPI = 1 << 1;
        const UIO = 1 << 2;
        const FORCE = 1 << 3;
        const MAPS = 1 << 4;
        const DESCRIPTION = 1 << 5;
        /// The output has no JSON form.
        const PLAIN_TEXT = 1 << 6;
    }
}

impl Uses {
    pub fn of(command: &Command) -> Self {
        match command {
            Command::Xdma(xdma::Command::Verb(verb)) => Self::of_verb(Target::Xdma, verb),
            Command::Xdma(_) => Self::of_target(Target::Xdma),
            Command::Mt9v032(mt9v032::Command::Verb(WithReset::Verb(verb))) => {
                Self::of_verb(Target::Mt9v032, verb)
            }
            Command::Mt9v032(_) => Self::of_target(Target::Mt9v032),
            Command::Sensor(WithReset::Verb(verb)) => Self::of_verb(Target::Sensor, verb),
            Command::Sensor(_) => Self::of_target(Target::Sensor),
            Command::Block(verb) => Self::of_verb(Target::Block, verb),
            Command::Cmos(args) if args.reaches_chip() => Self::of_target(Target::Cmos),
            Command::Cmos(_) => Self::MAPS,
            Command::Capture(_) | Command::Probe(_) => Self::of_target(Target::CAMERA) | Self::UIO,
            Command::Bench(_) => Self::UIO,
            Command::Convert(_) => Self::empty(),
            Command::Completions(_) => Self::MAPS | Self::DESCRIPTION | Self::PLAIN_TEXT,
            Command::Man(_) => Self::PLAIN_TEXT,
            Command::Doctor(args) => Self::of_targets(&args.targets) - Self::MAPS,
            Command::Sweep(args) => Self::of_targets(&args.targets()),
            Command::Run(_) | Command::Service(_) | Command::Configured(_) => Self::of_targets(&[]),
        }
    }

    /// None stands for all.
    fn of_targets(targets: &[Target]) -> Self {
        let each = targets.iter().map(|&target| Self::of_target(target));
        each.reduce(Self::union).unwrap_or(!Self::PLAIN_TEXT)
    }

    pub fn of_target(target: Target) -> Self {
        let mut uses = match target.bus() {
            Bus::I2c => Self::I2C,
            Bus::Spi => Self::SPI,
            Bus::Uio => Self::UIO,
        };
        uses.set(Self::DESCRIPTION, !target.is_built_in());
        uses | Self::FORCE | Self::MAPS
    }

    fn of_verb(target: Target, verb: &Verb) -> Self {
        match Self::of_target(target) {
            uses if !verb.reaches_chip() => uses & (Self::MAPS | Self::DESCRIPTION),
            // The block has no id to get wrong, and no driver to take it from.
            uses if target.bus() == Bus::Uio && !verb.writes() => uses - Self::FORCE,
            uses => uses,
        }
    }

    /// Warns of each of `given` that is of no use.
    pub fn warn_of_others(self, given: &Globals, is_simulated: bool) {
        let check = |flag, is_given: bool, need, lack: &str| {
            if is_given && !self.contains(need) {
                warn(flag, &format!("nothing here {lack}"));
            } else if is_given && is_simulated && matches!(flag, "--bus" | "--spi") {
                warn(flag, "--sim uses the simulated board");
            }
        };
        let (has_file, has_maps) = (given.sensor.is_some(), !given.map.is_empty());
        check("--bus", given.bus.is_some(), Self::I2C, "uses an I2C chip");
        check(
            "--addr",
            given.addr.is_some(),
            Self::I2C,
            "uses an I2C chip",
        );
        check(
            "--sensor",
            has_file,
            Self::DESCRIPTION,
            "uses the target `sensor`",
        );
        check("--spi", given.spi.is_some(), Self::SPI, "uses the SPI bus");
        check(
            "--uio",
            given.uio.is_some(),
            Self::UIO,
            "uses the capture block",
        );
        check("--force", given.force, Self::FORCE, "could need it");
        check("--map", has_maps, Self::MAPS, "names a register");
        if given.json && self.contains(Self::PLAIN_TEXT) {
            warn("--json", "this output has no JSON form");
        }
    }
}
