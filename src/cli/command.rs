//! The subcommands.

use std::path::PathBuf;

use clap::{CommandFactory, Parser, Subcommand};

use super::context::Purpose;
use super::unused::Uses;
use super::verbs;
use super::{Action, Context, Globals, bench, capture, cmos, configured, convert, detect, doctor};
use super::{inspect, manual, mt9v032, probe, sensor, service, sweep, video, xdma};
use crate::base::error::Result;
use crate::base::text::Text;
use crate::device::Target;

/// Bring up image sensors from Linux user space, with or without a kernel camera driver
#[derive(Parser)]
#[command(name = "sensorctl", version, max_term_width = 100)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub globals: Globals,
}

#[derive(Subcommand)]
pub enum Command {
    /// Variables and registers of an Aptina MT9V113, over I2C
    #[command(subcommand)]
    Xdma(xdma::Command),
    /// Registers of the Canon 5D Mark II's sensor, over SPI
    Cmos(cmos::Args),
    /// Settings and registers of an MT9V032 or MT9V034, over I2C
    #[command(subcommand)]
    Mt9v032(mt9v032::Command),
    /// Registers of the FPGA capture block, through UIO
    #[command(subcommand)]
    Block(verbs::Verb),
    /// Settings and registers of any I2C sensor, which --sensor names
    #[command(subcommand)]
    Sensor(sensor::Command),
    /// Controls of the V4L2 device that --video names, and of its sensor
    #[command(subcommand)]
    Video(video::Command),
    Detect(detect::Args),
    Capture(capture::Args),
    Convert(convert::Args),
    Inspect(inspect::Args),
    Sweep(sweep::Args),
    /// Run a script: one command a line, and also sleep, expect and poll
    ///
    /// A line is written as on the command line, without `sensorctl`, or is one of `sleep T`,
    /// `expect TARGET.OPERAND=VALUE` and `poll TARGET.OPERAND=VALUE [--timeout T]`. Every line is
    /// checked before the first one acts.
    Run {
        /// The script; - reads standard input
        file: PathBuf,
    },
    Probe(probe::Args),
    Service(service::Args),
    Bench(bench::Args),
    Doctor(doctor::Args),
    Completions(manual::Completions),
    Man(manual::Man),
    #[command(hide = true)]
    Configured(configured::Args),
}

impl Command {
    pub fn prepare(self, context: &Context) -> Result<Action> {
        match self {
            Self::Xdma(command) => command.prepare(context),
            Self::Cmos(args) => args.prepare(context),
            Self::Mt9v032(command) => command.prepare(context),
            Self::Block(verb) => verb.prepare(Target::Block, context),
            Self::Sensor(command) => command.prepare(context),
            Self::Video(command) => command.prepare(context),
            Self::Detect(args) => args.prepare(context),
            Self::Capture(args) => args.prepare(context),
            Self::Convert(args) => args.prepare(context),
            Self::Inspect(args) => args.prepare(context),
            Self::Sweep(args) => args.prepare(context),
            Self::Run { file } => {
                (context.prepare_script)(Text::read(&file)?, context, Purpose::Run)
            }
            Self::Probe(args) => args.prepare(context),
            Self::Service(args) => args.prepare(context),
            Self::Bench(args) => args.prepare(context),
            Self::Completions(args) => args.prepare(Cli::command(), context),
            Self::Man(args) => args.prepare(Cli::command(), context),
            Self::Doctor(args) => args.prepare(context),
            Self::Configured(args) => args.prepare(context),
        }
    }

    /// Which of the global flags can matter to it.
    pub fn uses(&self) -> Uses {
        match self {
            Self::Xdma(xdma::Command::Verb(verb)) => verb.uses(Target::Xdma),
            Self::Xdma(xdma::Command::Decoding(verbs::Decoding::Decode(args))) => {
                args.uses(Target::Xdma)
            }
            Self::Xdma(_) => Uses::of_target(Target::Xdma),
            Self::Mt9v032(mt9v032::Command::Verb(verb)) => verb.uses(Target::Mt9v032),
            Self::Mt9v032(_) => Uses::of_target(Target::Mt9v032),
            Self::Sensor(command) => command.uses(),
            Self::Video(_) => Uses::VIDEO | Uses::SENSOR,
            Self::Detect(_) => Uses::I2C | Uses::FORCE | Uses::DETECTION,
            Self::Block(verb) => verb.uses(Target::Block),
            Self::Cmos(args) if args.reaches_chip() => Uses::of_target(Target::Cmos),
            Self::Cmos(_) => Uses::MAPS,
            Self::Capture(_) => Uses::of_targets(&[Target::Sensor, Target::Block, Target::Video]),
            Self::Probe(_) => Uses::of_target(Target::Mt9v032) | Uses::UIO | Uses::SENSOR,
            Self::Bench(_) => Uses::UIO | Uses::VIDEO,
            Self::Convert(_) | Self::Inspect(_) => Uses::empty(),
            Self::Completions(_) => Uses::MAPS | Uses::SENSOR | Uses::PLAIN_TEXT,
            Self::Man(_) => Uses::PLAIN_TEXT,
            Self::Doctor(args) => Uses::of_targets(&args.targets) - Uses::MAPS,
            Self::Sweep(args) => Uses::of_targets(&args.targets()),
            Self::Run { .. } | Self::Service(_) | Self::Configured(_) => Uses::of_targets(&[]),
        }
    }
}
