//! `cmos`.

mod decode;

use std::rc::Rc;
use std::time::Duration;

use super::verbs::Verb;
use super::{Action, Context, flag, parse_count, warn_unused, with_setup};
use crate::base::error::Result;
use crate::base::number;
use crate::base::text::Text;
use crate::board::config;
use crate::device::FrameRate;
use crate::device::Target::Cmos;
use crate::device::cmos::preset::{Column, Mode, Preset};
use crate::device::cmos::{self, Word};
use crate::linux::spi::GpioLine;
use crate::register::Verify;

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
    /// The SPI clock [default: 1900000]
    #[arg(long, global = true, value_name = "HZ", value_parser = flag(config::parse_speed))]
    speed: Option<u32>,
    /// Drive chip select from a GPIO line, such as gpiochip0:25
    #[arg(long, global = true, value_name = "CHIP:LINE", value_parser = flag(str::parse::<GpioLine>))]
    cs_gpio: Option<GpioLine>,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Send words to the sensor
    Write {
        /// Four hex digits (1e6a) or ADDRESS=VALUE (1=0xE6A); - reads them from standard input
        #[arg(required = true, value_name = "WORD")]
        words: Vec<String>,
        #[command(flatten)]
        resend: Resend,
    },
    /// Send the six words of one of the camera's own states
    Preset {
        /// photo, liveview, fhd or zoom
        #[arg(value_parser = flag(str::parse::<Mode>))]
        mode: Mode,
        /// For photo 100, 200, 400, 800 or 1600; else 100, 160, 320, 640, 1250 or 2500
        #[arg(long, value_name = "N", value_parser = flag(number::parse))]
        iso: Option<u32>,
        /// A second ISO for alternate rows, from the same list except 2500
        #[arg(long, value_name = "N", value_parser = flag(number::parse))]
        dual_iso: Option<u32>,
        /// For zoom: left, center or right
        #[arg(long, value_parser = flag(str::parse::<Column>))]
        x: Option<Column>,
        /// For zoom: 0 (top) to 12 (bottom); 5 is the centre
        #[arg(long, value_parser = flag(number::parse))]
        y: Option<u32>,
        #[command(flatten)]
        resend: Resend,
    },
    Decode(decode::Args),
    #[command(flatten)]
    Verb(Verb),
}

#[derive(clap::Args)]
struct Resend {
    /// Send the words again this many times a second, as the camera does at 29.97
    #[arg(long, value_name = "HZ", value_parser = flag(str::parse::<FrameRate>))]
    repeat: Option<FrameRate>,
    /// With --repeat: stop after this many bursts [default: run until interrupted]
    #[arg(short = 'n', long, value_name = "N", requires = "repeat", value_parser = flag(parse_count))]
    count: Option<u64>,
}

impl Args {
    pub fn reaches_chip(&self) -> bool {
        match &self.command {
            Command::Decode(_) => false,
            Command::Verb(verb) => verb.reaches_chip(),
            Command::Write { .. } | Command::Preset { .. } => true,
        }
    }

    fn warn_of_unused_flags(&self, is_simulated: bool) {
        let only_reads = matches!(&self.command, Command::Verb(verb) if !verb.writes());
        let reason = if !self.reaches_chip() {
            "nothing here uses the SPI bus"
        } else if is_simulated {
            "--sim uses the simulated board"
        } else {
            // The GPIO line still tells whose shadow is read.
            if only_reads && self.speed.is_some() {
                warn_unused("--speed", "only the shadow is read");
            }
            return;
        };
        if self.speed.is_some() {
            warn_unused("--speed", reason);
        }
        if self.cs_gpio.is_some() {
            warn_unused("--cs-gpio", reason);
        }
    }

    pub fn prepare(self, context: &Context) -> Result<Action> {
        self.warn_of_unused_flags(context.globals.sim);
        let action = self.command.prepare(context)?;
        let mut setup = (*context.setup).clone();
        let chip = &mut setup.config.spi;
        chip.speed_hz = self.speed.unwrap_or(chip.speed_hz);
        chip.select = self.cs_gpio.or(chip.select.take());
        Ok(with_setup(Rc::new(setup), action))
    }
}

impl Command {
    fn prepare(self, context: &Context) -> Result<Action> {
        match self {
            Self::Write {
                words: operands,
                resend,
            } => {
                let mut words = Vec::new();
                for operand in operands {
                    words.extend(match operand.as_str() {
                        "-" => cmos::words_of(&Text::read("-".as_ref())?)?,
                        _ => cmos::words_in(&operand)?,
                    });
                }
                if words.is_empty() {
                    refuse!("there are no words to send");
                }
                resend.prepare(words, context)
            }
            Self::Preset {
                mode,
                iso,
                dual_iso,
                x,
                y,
                resend,
            } => {
                let words = Preset {
                    mode,
                    iso,
                    dual_iso,
                    x,
                    y,
                }
                .words()?;
                if mode == Mode::Photo && iso.is_some_and(|iso| iso > 100) {
                    tracing::warn!(
                        "no photo at this ISO has been captured: only the gain code changes"
                    );
                }
                resend.prepare(words.to_vec(), context)
            }
            Self::Decode(args) => args.prepare(context),
            Self::Verb(verb) => verb.prepare(Cmos, context),
        }
    }
}

impl Resend {
    fn prepare(self, words: Vec<Word>, context: &Context) -> Result<Action> {
        context.require_for_writing(Cmos)?;
        let device = context.setup.device(Cmos)?;
        let write = |word: Word| device.write(word.register() as u32, word.value().into());
        let writes: Vec<_> = words.into_iter().map(write).collect::<Result<_>>()?;
        let burst = device.own(Verify::Skip, writes);
        let repeat = self.repeat.filter(|_| !context.globals.dry_run);
        Ok(Box::new(move |board, _| match repeat {
            None => board.run(Cmos, &burst),
            Some(FrameRate(rate)) => {
                let interval = Duration::from_secs_f64(1.0 / rate);
                super::repeat(self.count, interval, || burst.run(board.registers(Cmos)?))
            }
        }))
    }
}
