//! The flags that every subcommand takes, and what they add up to with the config file.

use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use clap::ArgAction;

use super::action::Action;
use super::flags::flag;
use super::output::Out;
use crate::base::error::Result;
use crate::base::number;
use crate::base::text::Text;
use crate::board::config::{self, Config};
use crate::board::{Board, Setup};
use crate::device::{Device, Devices, Model, Target};

#[derive(clap::Args, Clone, Default, PartialEq, Eq, Hash)]
#[command(next_help_heading = "Options of every command")]
pub struct Globals {
    /// Use the built-in simulated board
    #[arg(long, global = true)]
    pub sim: bool,
    /// The I2C bus, by number or node
    #[arg(long, global = true, value_name = "N|PATH", value_parser = flag(config::parse_bus))]
    pub bus: Option<PathBuf>,
    /// The chip's 7-bit address [default: 0x3c for xdma, 0x48 for mt9v032, the description's for sensor]
    #[arg(long, global = true, value_name = "A", value_parser = flag(number::parse_address))]
    pub addr: Option<u8>,
    /// The target `sensor`: a model such as imx219, a description's file, or index/data bits such as 16/8
    #[arg(long, global = true, value_name = "MODEL|FILE|BITS")]
    pub sensor: Option<PathBuf>,
    /// That sensor's pixels a second, such as 182.4M [default: the description's]
    #[arg(long, global = true, value_name = "HZ", value_parser = flag(number::parse_hertz))]
    pub pixel_rate: Option<u64>,
    /// The spidev node
    #[arg(long, global = true, value_name = "PATH")]
    pub spi: Option<PathBuf>,
    /// The capture block, by UIO name or node [default: mt9v032]
    #[arg(long, global = true, value_name = "NAME|PATH", value_parser = flag(config::parse_uio))]
    pub uio: Option<String>,
    /// A V4L2 device, by number or node. It gives the frames, and its controls are the target `video`
    #[arg(long, global = true, value_name = "N|PATH", value_parser = flag(config::parse_video))]
    pub video: Option<PathBuf>,
    /// Settings in TOML; a flag beats them [default: /etc/sensorctl/config.toml]
    #[arg(long, global = true, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// Add register names and fields from a map file
    #[arg(long, global = true, value_name = "FILE")]
    pub map: Vec<PathBuf>,
    /// Allow a chip with another id, an address that a kernel driver owns, a poke that moves DMA, or a poke or load of a value out of range
    #[arg(long, global = true)]
    pub force: bool,
    /// Check everything and print what would be written, but write nothing
    #[arg(long, global = true)]
    pub dry_run: bool,
    /// Print JSON Lines
    #[arg(long, global = true)]
    pub json: bool,
    /// Say more; twice shows each bus transfer
    #[arg(short, long, global = true, action = ArgAction::Count)]
    pub verbose: u8,
    /// Report only errors
    #[arg(short, long, global = true, conflicts_with = "verbose")]
    pub quiet: bool,
}

impl Globals {
    fn names_camera(&self) -> bool {
        self.sensor.is_some() || self.video.is_some()
    }

    /// These flags on top of `outer`. No switch can be turned off again.
    fn over(self, outer: &Self) -> Self {
        let outer = outer.clone();
        let (verbose, quiet) = match (self.verbose, self.quiet) {
            (0, false) => (outer.verbose, outer.quiet),
            own => own,
        };
        Self {
            sim: self.sim || outer.sim,
            bus: self.bus.or(outer.bus),
            addr: self.addr.or(outer.addr),
            sensor: self.sensor.or(outer.sensor),
            pixel_rate: self.pixel_rate.or(outer.pixel_rate),
            spi: self.spi.or(outer.spi),
            uio: self.uio.or(outer.uio),
            video: self.video.or(outer.video),
            config: self.config.or(outer.config),
            map: [outer.map, self.map].concat(),
            force: self.force || outer.force,
            dry_run: self.dry_run || outer.dry_run,
            json: self.json || outer.json,
            verbose,
            quiet,
        }
    }
}

/// Of a script.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Run,
    /// The service runs it at each start, and waits for its end.
    StartUp,
}

type PrepareScript = fn(Text, &Context, Purpose) -> Result<Action>;

#[derive(Clone)]
pub struct Context {
    pub globals: Rc<Globals>,
    /// Those of the command itself, without those of the script that it is in.
    pub own: Rc<Globals>,
    pub setup: Rc<Setup>,
    /// Handed in, since scripts are made of the commands that run them.
    pub prepare_script: PrepareScript,
}

impl Context {
    pub fn new(globals: Globals, prepare_script: PrepareScript) -> Result<Self> {
        let bare = Self {
            globals: Rc::default(),
            own: Rc::default(),
            setup: Rc::default(),
            prepare_script,
        };
        bare.assemble(
            Config::load(globals.config.as_deref(), globals.names_camera())?,
            globals,
        )
    }

    /// The context of a script's line that has flags of its own. No file is read twice.
    pub fn overridden(&self, own: Globals) -> Result<Self> {
        match &own.config {
            Some(path) => {
                let has_sensor = own.names_camera() || self.globals.names_camera();
                self.assemble(Config::load(Some(path), has_sensor)?, own)
            }
            None => self.assemble(self.setup.config.clone(), own),
        }
    }

    fn assemble(&self, mut config: Config, own: Globals) -> Result<Self> {
        let (known, new_maps) = (&self.setup.devices, own.map.clone());
        let globals = own.clone().over(&self.globals);
        for chip in &mut config.i2c {
            chip.bus = globals.bus.clone().or(chip.bus.take());
            chip.address = globals.addr.or(chip.address);
        }
        config.description = (globals.sensor.as_deref().map(Model::new)).or(config.description);
        config.pixel_rate = globals.pixel_rate.or(config.pixel_rate);
        config.spi.node = globals.spi.clone().or(config.spi.node);
        config.uio = globals.uio.clone().or(config.uio);
        config.video = globals.video.clone().or(config.video);
        config.prefers_block = globals.uio.is_some()
            && (globals.video.is_none() || own.uio.is_some() && own.video.is_none());
        let mut devices = Arc::clone(known);
        if !new_maps.is_empty() || config.description != known.description {
            let mut maps = known.maps.clone();
            for path in new_maps {
                maps.push(Text::read(&path)?);
            }
            devices = Arc::new(Devices::new(config.description.clone(), maps));
        }
        // The flag beats the config's camera, unless it names some other chip, such as a lens driver.
        let sends_frames =
            || (devices.get(Target::Sensor)).is_ok_and(|d| d.facts.tells_of_frames());
        config
            .camera
            .take_if(|_| globals.sensor.is_some() && sends_frames());
        let setup = Rc::new(Setup {
            config,
            devices,
            sim: globals.sim,
            force: globals.force,
            dry_run: globals.dry_run,
        });
        let globals = Rc::new(globals);
        Ok(Self {
            globals,
            own: Rc::new(own),
            setup,
            ..*self
        })
    }

    /// Sets the board up for the action, and afterwards prints the writes that a dry run withheld.
    pub fn perform(&self, action: Action, board: &mut Board) -> Result<()> {
        board.configure(&self.setup);
        let mut out = Out::new(self.globals.json);
        let (outcome, unsent) = (action(board, &mut out), std::mem::take(&mut board.unsent));
        outcome.and_then(|()| out.writes(&unsent))?;
        out.flush()
    }

    pub fn device(&self, target: Target) -> Result<Arc<Device>> {
        self.setup.mapped_device(target)
    }

    /// Fails if the target is not named, unless this is a dry run, which can do without it.
    pub fn require_for_writing(&self, target: Target) -> Result<()> {
        if self.globals.dry_run {
            Ok(())
        } else {
            self.setup.require(target)
        }
    }
}
