//! The flags that say where frames go, and in which format.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use super::{Context, flag, warn_unused};
use crate::base::error::{Error, Result};
use crate::board::config;
use crate::device::block::WhiteBalance;
use crate::picture::{Encoding, Format, Treatment};
use crate::pixel::{Demosaic, FrameFormat};
use crate::store::{Destination, Outlet, Saved, Store};

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct PictureFlags {
    /// A folder for numbered frames and their log, one file, or - for standard output
    #[arg(short, long, value_name = "DIR|FILE|-", default_value = "frames")]
    output: PathBuf,
    /// png, ppm, jpeg, rgb (packed RGB8), raw (as stored) or dng [default: the file's extension, else png]
    #[arg(long, value_parser = flag(str::parse::<Format>))]
    format: Option<Format>,
    /// 8 keeps only the top eight bits of a deeper layout
    #[arg(long = "depth", value_name = "8|10", value_parser = flag(config::parse_eight_bit))]
    eight_bit: Option<bool>,
    /// Let -o FILE replace a file that exists
    #[arg(long)]
    overwrite: bool,
    /// Save a Bayer frame's samples as they are, as a grey picture
    #[arg(long, conflicts_with = "demosaic")]
    mosaic: bool,
    /// How a Bayer frame gets its colours [default: fine]
    #[arg(long, value_name = "fine|bilinear", value_parser = flag(str::parse::<Demosaic>))]
    demosaic: Option<Demosaic>,
    /// Apply black level, white balance and gamma, for the eye [default: for a Bayer frame's jpeg]
    #[arg(long)]
    develop: bool,
    /// Keep a jpeg's values linear too
    #[arg(long, conflicts_with = "develop")]
    no_develop: bool,
    /// For --develop and dng, in the layout's depth [default: the sensor's, if it is known]
    #[arg(long, value_name = "LEVEL", value_parser = flag(config::parse_level))]
    black_level: Option<u16>,
}

/// A checked destination and format.
pub struct Pictures {
    destination: Destination,
    pub format: Format,
    pub treatment: Treatment,
    /// Kept to tell which of them a frame's layout leaves idle.
    flags: PictureFlags,
    prints_log: bool,
}

impl PictureFlags {
    /// `is_rgb` if the frames are known to be, so that the name `.dng` cannot be meant for a format.
    pub fn resolve(
        self,
        context: &Context,
        several_frames: bool,
        is_rgb: bool,
    ) -> Result<Pictures> {
        let config = &context.setup.config;
        let destination = Destination::parse(&self.output, self.overwrite);
        let is_file = matches!(destination, Destination::File { .. });
        let by_extension = Format::from_extension(&self.output)
            .filter(|&named| is_file && !(is_rgb && named == Format::Dng));
        let format = self
            .format
            .or(by_extension)
            .or(config.format)
            .unwrap_or(Format::Png);
        destination.check(format, several_frames)?;
        let is_misnamed = match by_extension {
            Some(named) => named != format,
            None => is_file && self.format.is_none() && self.output.extension().is_some(),
        };
        if is_misnamed {
            let name = self.output.display();
            tracing::warn!("{name} is saved as {format}, whatever its name says");
        }
        if matches!(destination, Destination::Directory(_)) {
            warn_of_misnamed_folder(&self.output, format_args!("a folder of {format} frames"));
        }
        if self.overwrite && !destination.can_replace() {
            warn_unused("--overwrite", "only -o FILE is ever replaced");
        }
        if matches!(destination, Destination::Stdout) && !context.globals.dry_run {
            if context.globals.json {
                refuse!("--json and -o - cannot share standard output");
            }
            if std::io::stdout().is_terminal() {
                return Err(Error::input("-o - would write pictures to a terminal")
                    .with_hint("pipe them into a program, or give -o a folder"));
            }
        }
        Ok(Pictures {
            destination,
            format,
            treatment: self.over(config.treatment),
            prints_log: context.globals.json,
            flags: self,
        })
    }

    fn over(&self, base: Treatment) -> Treatment {
        let develop = (self.develop || self.no_develop).then_some(self.develop);
        Treatment {
            eight_bit: self.eight_bit.unwrap_or(base.eight_bit),
            mosaic: self.mosaic || base.mosaic && self.demosaic.is_none(),
            demosaic: self.demosaic.or(base.demosaic),
            develop: develop.or(base.develop),
            black_level: self.black_level.or(base.black_level),
            ..base
        }
    }

    fn warn_of_idle_flags(&self, encoding: &Encoding) {
        let Encoding { format, stored, .. } = *encoding;
        match self.eight_bit {
            None => {}
            Some(_) if stored.depth() == 8 => {
                warn_unused("--depth", &format!("the layout {stored} has eight bits"));
            }
            Some(_) if !format.has_deep_samples() => {
                tracing::warn!("--depth has no effect on the format {format}, only on png and ppm");
            }
            Some(false) if encoding.depth() != 10 => {
                warn_unused(
                    "--depth 10",
                    &format!("the picture has {} bits", encoding.depth()),
                );
            }
            Some(_) => {}
        }
        let is_bayer = stored.order().is_some();
        for (flag, is_given, suits_layout) in [
            (
                "--mosaic",
                self.mosaic && !format.keeps_samples(),
                is_bayer || stored.is_grey(),
            ),
            ("--demosaic", self.demosaic.is_some(), is_bayer),
            ("--develop", self.develop, stored.samples().is_some()),
        ] {
            if is_given && !suits_layout {
                warn_unused(flag, &format!("{stored} is no Bayer layout"));
            } else if is_given && format.keeps_samples() {
                warn_unused(flag, &format!("{format} keeps the samples as they are"));
            }
        }
        if self.black_level.is_some() && !encoding.uses_tone() {
            warn_unused("--black-level", "nothing is developed or saved as dng");
        }
    }
}

pub fn warn_of_misnamed_folder(path: &Path, what: impl std::fmt::Display) {
    if Destination::is_misnamed_folder(path) {
        let name = path.display();
        tracing::warn!(
            "{name} becomes {what}, whatever its name says; write {name}/ if that is meant"
        );
    }
}

impl Pictures {
    /// Fails if such frames cannot be saved in this way. `wb` is that flag, unless the block takes it.
    pub fn suit(&mut self, frame: FrameFormat, wb: Option<WhiteBalance>) -> Result<()> {
        self.treatment.gains = wb.map(WhiteBalance::gains).or(self.treatment.gains);
        let (encoding, output) = (self.encoding(frame, None), &self.flags.output);
        encoding.check()?;
        self.flags.warn_of_idle_flags(&encoding);
        if wb.is_some() && !(encoding.uses_tone() && frame.pixels.order().is_some()) {
            warn_unused("--wb", "no Bayer frame is developed or saved as dng");
        }
        let is_file = matches!(self.destination, Destination::File { .. });
        let is_named_grey = output
            .extension()
            .is_some_and(|e| e.eq_ignore_ascii_case("pgm"));
        if is_file && is_named_grey && self.format == Format::Ppm && !encoding.is_grey() {
            let (name, flag) = (
                output.display(),
                frame.pixels.order().map_or("--mono", |_| "--mosaic"),
            );
            tracing::warn!("{name} is saved in colour, whatever its name says: grey needs {flag}");
        }
        Ok(())
    }

    /// `black_level` is the camera's.
    pub fn encoding(&self, frame: FrameFormat, black_level: Option<u16>) -> Encoding {
        let encoding = Encoding::new(self.format, frame, self.treatment);
        // Frames whose levels differ to no effect are of one kind.
        let black_level = black_level.filter(|_| encoding.uses_tone());
        Encoding::new(self.format, frame, self.treatment.knowing(black_level))
    }

    /// The config's black level and white balance are its camera's, and a file may be from any.
    pub fn forget_camera(&mut self) {
        (self.treatment.black_level, self.treatment.gains) = (self.flags.black_level, None);
    }

    /// Whether frames of several sizes or layouts can go there.
    pub fn is_folder(&self) -> bool {
        matches!(self.destination, Destination::Directory(_))
    }

    pub fn outlet(&self) -> Result<Outlet> {
        Outlet::open(self.destination.clone(), self.format)
    }

    pub fn store(&self, outlet: Outlet, encoding: Encoding) -> Result<Store> {
        encoding.check()?;
        if self.format == Format::Dng && encoding.treatment.black_level.is_none() {
            tracing::info!("the dng's black level is 0: if it looks pale, give --black-level");
        }
        let prints_log = self.prints_log;
        let on_saved = move |saved: Saved<'_>| {
            if prints_log {
                super::output::print_log_line(saved);
            }
        };
        Store::behind(outlet, encoding, Box::new(on_saved))
    }
}
