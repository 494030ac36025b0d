//! Where each target is, and opening it there.

use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::Arc;

use super::config::Config;
use super::simulated;
use crate::base::error::{Cause, Error, Result};
use crate::base::state::StateFolder;
use crate::device::cmos::{Cmos, Shadow};
use crate::device::{Bus, Device, Devices, I2cChip, Target, block, video};
use crate::hal::{BusLock, Controls, I2cBus, MappedBlock, VideoNode};
use crate::linux::i2c_tree::{self, Adapter, Client};
use crate::linux::node;
use crate::register::Transport;
use crate::{linux, sim};

/// Which devices to use, and how: the config file, with the flags applied.
#[derive(Clone, Default)]
pub struct Setup {
    pub config: Config,
    pub devices: Arc<Devices>,
    pub sim: bool,
    pub force: bool,
    pub dry_run: bool,
}

impl Setup {
    /// For work that names no register, and so need not fail on a map that is another chip's.
    pub fn device(&self, target: Target) -> Result<Arc<Device>> {
        let bare = |_| Devices::new(self.config.description.clone(), Vec::new()).get(target);
        match target {
            Target::Video => self.mapped_device(target),
            _ => self.devices.get(target).or_else(bare),
        }
    }

    /// With the user's maps. A V4L2 device is asked each time, since it may have been exchanged.
    pub fn mapped_device(&self, target: Target) -> Result<Arc<Device>> {
        match target {
            Target::Video => video::device(&self.controls()?.list()?).map(Arc::new),
            _ => self.devices.get(target),
        }
    }

    /// The node that the user has given for this target. The block may have a name in its place.
    pub fn node(&self, target: Target) -> Option<&Path> {
        match target.bus() {
            Bus::I2c => self.config.i2c[target as usize].bus.as_deref(),
            Bus::Spi => self.config.spi.node.as_deref(),
            Bus::Uio => self.config.uio.as_deref().map(Path::new),
            Bus::Video => self.config.video.as_deref(),
        }
    }

    /// Whether the user has said what and where this target is.
    pub fn names(&self, target: Target) -> bool {
        (target == Target::Video || self.devices.has(target))
            && (self.sim || self.node(target).is_some())
    }

    /// Fails if the target has no place to be looked for. It opens nothing.
    pub fn require(&self, target: Target) -> Result<()> {
        // The block has a default.
        if target.bus() != Bus::Uio && !self.sim {
            self.required_node(target)?;
        }
        if target.bus() == Bus::I2c {
            self.address(target)?;
        }
        Ok(())
    }

    fn required_node(&self, target: Target) -> Result<&Path> {
        let (flag, class) = match target.bus() {
            Bus::Spi => ("--spi", &node::SPI),
            Bus::Video => ("--video", &node::VIDEO),
            _ => ("--bus", &node::I2C),
        };
        self.node(target).ok_or_else(|| {
            let error = input_error!("{target} needs {flag}, which has no default");
            error.with_hint(class.advice()).because(Cause::Unplaced)
        })
    }

    /// Of a chip on an I2C bus.
    pub fn address(&self, target: Target) -> Result<u8> {
        let usual = self.device(target)?.framing.addresses.first().copied();
        let unknown = || input_error!("{target} has no address").because(Cause::NoAddress);
        let chosen = self.config.i2c[target as usize].address;
        chosen.or(usual).ok_or_else(unknown)
    }

    pub fn camera(&self) -> Target {
        self.config.camera()
    }

    /// Whether frames come from V4L2, and not from the block.
    pub fn takes_video(&self) -> bool {
        self.camera() == Target::Video
    }

    /// Whether the camera's registers can be reached.
    pub fn names_camera(&self) -> bool {
        self.names(self.camera())
    }

    pub fn uio(&self) -> &str {
        self.config.uio.as_deref().unwrap_or(block::DEFAULT_NAME)
    }

    /// Whether a target that was opened under `other` is the one that this means.
    pub(super) fn agrees_with(&self, other: &Self, target: Target) -> bool {
        let (ours, theirs) = (&self.config, &other.config);
        (self.sim, self.force) == (other.sim, other.force)
            // A dry run may have left a described chip's id unchecked.
            && (target.is_built_in() || Arc::ptr_eq(&self.devices, &other.devices) && self.dry_run == other.dry_run)
            && match target.bus() {
                Bus::I2c => ours.i2c[target as usize] == theirs.i2c[target as usize],
                Bus::Spi => ours.spi == theirs.spi,
                Bus::Uio => ours.uio == theirs.uio,
                Bus::Video => ours.video == theirs.video,
            }
    }

    /// The chip in `slot`, which is opened if need be.
    pub(super) fn opened<'a>(
        &self,
        slot: &'a mut Option<Box<dyn Transport>>,
        target: Target,
    ) -> Result<&'a mut dyn Transport> {
        let chip = slot.take().map_or_else(|| self.open(target), Ok)?;
        Ok(&mut **slot.insert(chip))
    }

    fn open(&self, target: Target) -> Result<Box<dyn Transport>> {
        match target.bus() {
            Bus::I2c => self.open_i2c(target),
            Bus::Spi => self.open_spi(target),
            Bus::Uio => Ok(Box::new(block::Registers {
                block: self.block()?,
                has_warned: false,
            })),
            Bus::Video => Ok(Box::new(video::Registers::new(self.controls()?))),
        }
    }

    fn open_i2c(&self, target: Target) -> Result<Box<dyn Transport>> {
        let (device, address) = (self.device(target)?, self.address(target)?);
        let (bus, lock) = self.i2c(target, address, (!target.is_built_in()).then_some(address))?;
        let (name, framing) = (bus.name().to_owned(), device.framing.clone());
        let framing = framing.fitted_to(&bus).map_err(|error| error.at(&name))?;
        let mut chip = I2cChip::new(bus, address, &name, lock, framing);
        chip.identify(&device, self.force, !self.dry_run)?;
        Ok(target.driver().attach(chip))
    }

    /// `described` is where the simulator is to have the target `sensor`, if anywhere.
    fn i2c(&self, target: Target, address: u8, described: Option<u8>) -> Result<(I2cBus, BusLock)> {
        let opened = if self.sim {
            let folder = StateFolder::open()?;
            let chip = described.map(|at| self.simulated_sensor(&folder, at));
            sim::i2c(
                &folder,
                address,
                self.force,
                simulated::xdma_power_on,
                chip.transpose()?,
            )
        } else {
            linux::i2c::open(self.required_node(target)?, address, self.force)
        };
        opened.map_err(|error| match error.cause() {
            Cause::KernelDriver if !target.is_built_in() => error.with_hint(
                "a sensor's driver may overwrite its mode, exposure, gain, flips and page at any \
                 time, does so when a stream starts, and powers it off while it is idle",
            ),
            _ => error,
        })
    }

    pub(super) fn simulated_sensor(
        &self,
        folder: &StateFolder,
        address: u8,
    ) -> Result<sim::Played> {
        simulated::described(
            folder,
            self.device(Target::Sensor)?,
            self.config.pixel_rate,
            address,
        )
    }

    /// The bus that `--bus` names, for whatever chip is at this address.
    pub fn bus_to_probe(&self, address: u8) -> Result<(I2cBus, BusLock)> {
        let is_played = self.sim && self.devices.has(Target::Sensor);
        let place = is_played.then(|| self.address(Target::Sensor));
        self.i2c(Target::Sensor, address, place.transpose()?)
    }

    /// Never empty.
    pub fn i2c_adapters(&self) -> Result<Vec<Adapter>> {
        if self.sim {
            let name = sim::BUS_NAME.to_owned();
            return Ok(vec![Adapter { number: 0, name }]);
        }
        let none = || Error::device("the kernel has no I2C bus").with_hint(node::I2C.advice());
        let adapters = Some(i2c_tree::adapters()).filter(|all| !all.is_empty());
        adapters.ok_or_else(|| none().because(Cause::Unplaced))
    }

    pub fn i2c_clients(&self, bus: Option<u32>) -> Vec<Client> {
        (bus.filter(|_| !self.sim).map(i2c_tree::clients)).unwrap_or_default()
    }

    fn open_spi(&self, target: Target) -> Result<Box<dyn Transport>> {
        let (mut shadow, spi) = (self.shadow(target)?, &self.config.spi);
        let (bus, lock) = if self.sim {
            sim::spi(&StateFolder::open()?)?
        } else {
            let (node, select) = (self.required_node(target)?, spi.select.as_ref());
            linux::spi::open(node, spi.speed_hz, select, self.force)?
        };
        (shadow.chip, shadow.lock) = (Some(Cmos::new(bus)), lock);
        Ok(Box::new(shadow))
    }

    /// The record of writes on the SPI bus. Every name of one node leads to the same record.
    pub fn shadow(&self, target: Target) -> Result<Shadow> {
        let name = if self.sim {
            "sim-cmos.shadow".to_owned()
        } else {
            let device = node::SPI.open(self.required_node(target)?)?.metadata();
            let device =
                device.map_err(|cause| Error::io("cannot identify the SPI node", cause))?;
            let select = self.config.spi.select.iter().map(|line| format!("-{line}"));
            let select = select
                .collect::<String>()
                .replace("/dev/", "")
                .replace('/', "_");
            format!("cmos-{:x}{select}.shadow", device.rdev())
        };
        let folder = StateFolder::open()?;
        Ok(Shadow {
            name: folder.path(&name).display().to_string(),
            file: folder.file(&name)?,
            chip: None,
            lock: BusLock::default(),
        })
    }

    pub(super) fn controls(&self) -> Result<Box<dyn Controls>> {
        if self.sim {
            return sim::video::controls(&StateFolder::open()?);
        }
        linux::video::controls(self.required_node(Target::Video)?)
    }

    pub(super) fn video_node(&self) -> Result<Box<dyn VideoNode>> {
        if self.sim {
            return sim::video::open(&StateFolder::open()?);
        }
        linux::video::open(self.required_node(Target::Video)?)
    }

    pub fn block(&self) -> Result<Box<dyn MappedBlock>> {
        if self.sim {
            return sim::block(&StateFolder::open()?, self.uio());
        }
        match linux::uio::Device::find(self.uio()) {
            Err(error) if self.config.uio.is_none() && error.hint().is_some() => {
                Err(error.because(Cause::Unplaced))
            }
            device => Ok(Box::new(device?.block()?)),
        }
    }
}
