//! Warnings of flags that have no effect on the command that they were given to.

use super::verbs::{Verb, WithReset};
use super::{Command, Globals, mt9v032, xdma};
use crate::device::{Bus, Target};

pub fn warn(flag: &str, reason: &str) {
    tracing::warn!("{flag} has no effect: {reason}");
}

/// Which of the global flags can matter to a command.
///
/// `--sim`, `--dry-run` and `--config` are not among them: what they promise holds for every
/// command. So does `--json` for one that prints nothing.
#[derive(Clone, Copy, Default)]
pub struct Uses {
    i2c: bool,
    spi: bool,
    uio: bool,
    force: bool,
    maps: bool,
    description: bool,
    prints_plain_text: bool,
}

impl Uses {
    /// For a command whose targets only its operands or the config tell.
    const ALL: Self = Self {
        i2c: true,
        spi: true,
        uio: true,
        force: true,
        maps: true,
        description: true,
        prints_plain_text: false,
    };

    pub fn of(command: &Command) -> Self {
        let none = Self::default();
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
            Command::Cmos(_) => Self { maps: true, ..none },
            Command::Capture(_) | Command::Probe(_) => Self {
                spi: false,
                description: false,
                ..Self::ALL
            },
            Command::Bench(_) => Self { uio: true, ..none },
            Command::Convert(_) => none,
            Command::Completions(_) => Self {
                maps: true,
                description: true,
                prints_plain_text: true,
                ..none
            },
            Command::Man(_) => Self {
                prints_plain_text: true,
                ..none
            },
            Command::Doctor(args) => Self {
                maps: false,
                ..Self::of_targets(&args.targets)
            },
            Command::Sweep(args) => Self::of_targets(&args.targets()),
            Command::Run(_) | Command::Service(_) | Command::Configured(_) => Self::ALL,
        }
    }

    /// None stands for all.
    fn of_targets(targets: &[Target]) -> Self {
        let each = targets.iter().map(|&target| Self::of_target(target));
        each.reduce(Self::and).unwrap_or(Self::ALL)
    }

    pub fn of_target(target: Target) -> Self {
        Self {
            i2c: target.bus() == Bus::I2c,
            spi: target.bus() == Bus::Spi,
            uio: target.bus() == Bus::Uio,
            description: !target.is_built_in(),
            ..Self::ALL
        }
    }

    fn of_verb(target: Target, verb: &Verb) -> Self {
        if !verb.reaches_chip() {
            return Self {
                maps: true,
                description: !target.is_built_in(),
                ..Self::default()
            };
        }
        Self {
            // The block has no id to get wrong, and no driver to take it from.
            force: target.bus() != Bus::Uio || verb.writes(),
            ..Self::of_target(target)
        }
    }

    /// What a script uses, given what its lines do.
    pub fn and(self, other: Self) -> Self {
        Self {
            i2c: self.i2c || other.i2c,
            spi: self.spi || other.spi,
            uio: self.uio || other.uio,
            force: self.force || other.force,
            maps: self.maps || other.maps,
            description: self.description || other.description,
            ..self
        }
    }

    /// Warns of each of `given` that is of no use.
    pub fn warn_of_others(self, given: &Globals, is_simulated: bool) {
        const NO_I2C: &str = "nothing here uses an I2C chip";
        const SIMULATED: &str = "--sim uses the simulated board";
        let (bus, spi) = (given.bus.is_some(), given.spi.is_some());
        for (flag, is_unused, reason) in [
            ("--bus", bus && !self.i2c, NO_I2C),
            ("--bus", bus && self.i2c && is_simulated, SIMULATED),
            ("--addr", given.addr.is_some() && !self.i2c, NO_I2C),
            (
                "--sensor",
                given.sensor.is_some() && !self.description,
                "nothing here uses the target `sensor`",
            ),
            ("--spi", spi && !self.spi, "nothing here uses the SPI bus"),
            ("--spi", spi && self.spi && is_simulated, SIMULATED),
            (
                "--uio",
                given.uio.is_some() && !self.uio,
                "nothing here uses the capture block",
            ),
            (
                "--force",
                given.force && !self.force,
                "nothing here could need it",
            ),
            (
                "--map",
                !given.map.is_empty() && !self.maps,
                "nothing here names a register",
            ),
            (
                "--json",
                given.json && self.prints_plain_text,
                "this output has no JSON form",
            ),
        ] {
            if is_unused {
                warn(flag, reason);
            }
        }
    }
}
