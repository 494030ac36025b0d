//! The flags that say where frames go, and in which format.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use super::{Context, flag};
use crate::base::error::{Error, Result};
use crate::board::config;
use crate::picture::{Encoding, Format};
use crate::pixel::{FrameFormat, RgbFormat};
use crate::store::{Destination, Saved, Store};

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct PictureFlags {
    /// A folder for numbered frames and their log, one file, or - for standard output
    #[arg(short, long, value_name = "DIR|FILE|-", default_value = "frames")]
    output: PathBuf,
    /// png, ppm, jpeg, rgb (packed RGB8) or raw (as stored) [default: the file's extension, else png]
    #[arg(long, value_parser = flag(str::parse::<Format>))]
    format: Option<Format>,
    /// 8 drops the two lowest bits of a ten-bit layout
    #[arg(long = "depth", value_name = "8|10", value_parser = flag(config::parse_eight_bit))]
    eight_bit: Option<bool>,
    /// Let -o FILE replace a file that exists
    #[arg(long)]
    overwrite: bool,
}

/// A checked destination and format.
pub struct Pictures {
    destination: Destination,
    pub format: Format,
    eight_bit: bool,
    prints_log: bool,
}

impl PictureFlags {
    pub fn resolve(
        self,
        context: &Context,
        pixels: &RgbFormat,
        several_frames: bool,
    ) -> Result<Pictures> {
        let config = &context.setup.config;
        let destination = Destination::parse(&self.output, self.overwrite);
        let is_file = matches!(destination, Destination::File { .. });
        let by_extension = Format::from_extension(&self.output).filter(|_| is_file);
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
        let (name, extension) = (self.output.display(), self.output.extension());
        let is_named_grey = is_file && extension.is_some_and(|e| e.eq_ignore_ascii_case("pgm"));
        if is_misnamed {
            tracing::warn!("{name} is saved as {format}, whatever its name says");
        } else if is_named_grey && !pixels.mono {
            tracing::warn!("{name} is saved in colour, whatever its name says: grey needs --mono");
        }
        if matches!(destination, Destination::Directory(_)) {
            warn_of_misnamed_folder(&self.output, format_args!("a folder of {format} frames"));
        }
        self.warn_of_idle_flags(&destination, format, pixels);
        if matches!(destination, Destination::Stdout) && !context.globals.dry_run {
            if context.globals.json {
                refuse!("--json and -o - cannot share standard output");
            }
            if std::io::stdout().is_terminal() {
                return Err(Error::input("-o - would write pictures to a terminal")
                    .with_hint("pipe them into a program, or give -o a folder"));
            }
        }
        let eight_bit = self.eight_bit.unwrap_or(config.eight_bit);
        Ok(Pictures {
            destination,
            format,
            eight_bit,
            prints_log: context.globals.json,
        })
    }

    fn warn_of_idle_flags(&self, destination: &Destination, format: Format, pixels: &RgbFormat) {
        if self.overwrite && !destination.can_replace() {
            tracing::warn!("--overwrite has no effect: only -o FILE is ever replaced");
        }
        if self.eight_bit.is_none() {
            return;
        }
        if !pixels.layout.is_ten_bit() {
            tracing::warn!(
                "--depth has no effect: the layout {} has eight bits",
                pixels.layout
            );
        } else if !format.has_ten_bits() {
            tracing::warn!("--depth has no effect on the format {format}, only on png and ppm");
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
    pub fn open(self, frame: FrameFormat) -> Result<Store> {
        let encoding = Encoding::new(self.format, frame, self.eight_bit);
        let on_saved = move |saved: Saved<'_>| {
            if self.prints_log {
                super::output::print_log_line(saved);
            }
        };
        Store::open(self.destination, encoding, Box::new(on_saved))
    }
}
