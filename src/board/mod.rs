//! Opens the Linux devices or the simulated ones. The only place that knows both.

mod camera;
pub mod config;

use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::rc::Rc;

use linux_embedded_hal::Delay;

pub use camera::Camera;

use crate::base::error::{Error, Result};
use crate::base::state::StateFolder;
use crate::base::stop;
use crate::board::config::{Config, I2cChip};
use crate::device::cmos::{Cmos, REGISTERS, Shadow, Shadowed, Word};
use crate::device::mt9v032::Mt9v032;
use crate::device::xdma::{self, Xdma};
use crate::device::{Target, block};
use crate::hal::{BusLock, I2cBus, MappedBlock, SpiBus};
use crate::linux::node::{self, Class};
use crate::register::Transport;
use crate::{linux, sim};

/// Which devices to use: the config file, with the flags applied.
#[derive(Clone, Default, PartialEq)]
pub struct Setup {
    pub config: Config,
    pub sim: bool,
    pub force: bool,
}

/// The devices. Each is opened when it is first needed, and then stays open.
#[derive(Default)]
pub struct Board {
    setup: Rc<Setup>,
    xdma: Option<Xdma<I2cBus, Delay>>,
    cmos: Option<Shadowed<SpiBus>>,
    sensor: Option<Mt9v032<I2cBus>>,
    block: Option<block::Registers>,
    pub withheld: Withheld,
}

/// What a dry run would have done by now, for the later lines of its script.
#[derive(Default)]
pub struct Withheld {
    pub xdma_wake_up: bool,
    pub cmos_words: [Option<Word>; REGISTERS],
}

impl Setup {
    /// Whether the user has said where this target is. The block has a default.
    pub fn names(&self, target: Target) -> bool {
        self.sim
            || match target {
                Target::Xdma => self.config.xdma.bus.is_some(),
                Target::Cmos => self.config.cmos.node.is_some(),
                Target::Mt9v032 => self.config.mt9v032.bus.is_some(),
                Target::Block => self.config.uio.is_some(),
            }
    }

    /// Fails if the target has no place to be looked for. It opens nothing.
    pub fn require(&self, target: Target) -> Result<()> {
        match target {
            _ if self.names(target) => Ok(()),
            Target::Block => Ok(()),
            Target::Cmos => Err(not_named(target, "--spi", &node::SPI)),
            Target::Xdma | Target::Mt9v032 => Err(not_named(target, "--bus", &node::I2C)),
        }
    }

    pub fn uio(&self) -> &str {
        self.config.uio.as_deref().unwrap_or(block::DEFAULT_NAME)
    }

    fn i2c(&self, target: Target, chip: &I2cChip) -> Result<(I2cBus, BusLock, String)> {
        let ((bus, lock), name) = if self.sim {
            let folder = StateFolder::open()?;
            (
                sim::i2c(&folder, chip.address, self.force, xdma::power_on)?,
                sim::BUS_NAME.into(),
            )
        } else {
            let path = chip
                .bus
                .as_ref()
                .ok_or_else(|| not_named(target, "--bus", &node::I2C))?;
            (
                linux::i2c::open(path, chip.address, self.force)?,
                path.display().to_string(),
            )
        };
        Ok((bus, lock, name))
    }

    fn spi_node(&self) -> Result<&Path> {
        self.config
            .cmos
            .node
            .as_deref()
            .ok_or_else(|| not_named(Target::Cmos, "--spi", &node::SPI))
    }

    /// The record of CMOS writes. Every name of one node leads to the same record.
    pub fn shadow(&self) -> Result<Shadow> {
        let name = if self.sim {
            "sim-cmos.shadow".to_owned()
        } else {
            let device = node::SPI.open(self.spi_node()?)?.metadata();
            let device =
                device.map_err(|cause| Error::io("cannot identify the SPI node", cause))?;
            let select = self
                .config
                .cmos
                .select
                .iter()
                .map(|line| format!("-{line}"));
            let select = select
                .collect::<String>()
                .replace("/dev/", "")
                .replace('/', "_");
            format!("cmos-{:x}{select}.shadow", device.rdev())
        };
        let folder = StateFolder::open()?;
        Ok(Shadow::new(
            folder.path(&name).display().to_string(),
            folder.file(&name)?,
        ))
    }

    fn block(&self) -> Result<Box<dyn MappedBlock>> {
        if self.sim {
            sim::block(&StateFolder::open()?, self.uio())
        } else {
            let device = linux::uio::Device::find(self.uio()).map_err(|error| {
                match self.names(Target::Block) {
                    true => error,
                    false => suggesting_sim(error),
                }
            })?;
            Ok(Box::new(device.block()?))
        }
    }
}

fn not_named(target: Target, flag: &str, class: &Class) -> Error {
    let error = Error::input(format!("{target} needs {flag}, which has no default"));
    suggesting_sim(error.with_hint(class.advice()))
}

fn suggesting_sim(error: Error) -> Error {
    let advice = error.hint().unwrap_or("connect a board");
    let hint = format!("{advice}; --sim uses the simulated board");
    error.with_hint(hint)
}

fn opened<T>(slot: &mut Option<T>, open: impl FnOnce() -> Result<T>) -> Result<&mut T> {
    let device = match slot.take() {
        Some(device) => device,
        None => open()?,
    };
    Ok(slot.insert(device))
}

impl Board {
    pub fn setup(&self) -> &Rc<Setup> {
        &self.setup
    }

    /// Uses `setup` from now on, and closes each device that it names differently.
    pub fn configure(&mut self, setup: &Rc<Setup>) {
        let old = std::mem::replace(&mut self.setup, Rc::clone(setup));
        let all = (old.sim, old.force) != (setup.sim, setup.force);
        let (old, new) = (&old.config, &setup.config);
        if old.cmos.node != new.cmos.node {
            self.withheld.cmos_words = Default::default();
        }
        self.xdma.take_if(|_| all || old.xdma != new.xdma);
        self.cmos.take_if(|_| all || old.cmos != new.cmos);
        self.sensor.take_if(|_| all || old.mt9v032 != new.mt9v032);
        self.block.take_if(|_| all || old.uio != new.uio);
    }

    pub fn registers(&mut self, target: Target) -> Result<&mut dyn Transport> {
        Ok(match target {
            Target::Xdma => self.xdma()?,
            Target::Cmos => self.cmos()?,
            Target::Mt9v032 => self.sensor()?,
            Target::Block => self.block()?,
        })
    }

    /// Does short work on a chip that must not be left half done, so a signal waits for its end.
    /// One that comes while another process has the bus cancels the work.
    pub fn without_interruption(
        &mut self,
        target: Target,
        work: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let _held = self.registers(target)?.hold()?;
        stop::catch_signals()?;
        stop::check()?;
        work(self)?;
        stop::check()
    }

    fn block(&mut self) -> Result<&mut block::Registers> {
        opened(&mut self.block, || {
            self.setup.block().map(block::Registers::new)
        })
    }

    /// Fails if there is no block, or it does not answer.
    pub fn block_status(&mut self) -> Result<u32> {
        self.block()?.status()
    }

    pub fn xdma(&mut self) -> Result<&mut Xdma<I2cBus, Delay>> {
        let Setup { config, force, .. } = &*self.setup;
        opened(&mut self.xdma, || {
            let (bus, lock, name) = self.setup.i2c(Target::Xdma, &config.xdma)?;
            let mut chip = Xdma::unchecked(bus, Delay, config.xdma.address, &name, lock);
            if !force {
                chip.check_id()?;
            }
            Ok(chip)
        })
    }

    pub fn sensor(&mut self) -> Result<&mut Mt9v032<I2cBus>> {
        let Setup { config, force, .. } = &*self.setup;
        opened(&mut self.sensor, || {
            let (bus, lock, name) = self.setup.i2c(Target::Mt9v032, &config.mt9v032)?;
            Mt9v032::open(bus, config.mt9v032.address, &name, lock, *force)
        })
    }

    pub fn cmos(&mut self) -> Result<&mut Shadowed<SpiBus>> {
        let setup = &*self.setup;
        opened(&mut self.cmos, || {
            let shadow = setup.shadow()?;
            let (bus, lock) = if setup.sim {
                sim::spi(&StateFolder::open()?)?
            } else {
                let chip = &setup.config.cmos;
                linux::spi::open(
                    setup.spi_node()?,
                    chip.speed_hz,
                    chip.select.as_ref(),
                    setup.force,
                )?
            };
            Ok(Shadowed::new(Cmos::new(bus), shadow, lock))
        })
    }
}
