//! `convert`.

use std::path::{Path, PathBuf};

use super::picture::{PictureFlags, Pictures};
use super::reading::{LAYOUTS, ReadingFlags};
use super::{Action, Context, flag, warn_unused};
use crate::base::error::Result;
use crate::base::names::counted;
use crate::base::stop;
use crate::board::config;
use crate::device::block::WhiteBalance;
use crate::job::convert::{Input, Request};
use crate::picture::{Encoding, Format};
use crate::pixel::{PixelFormat, Size};
use crate::source::{Margins, Reading};

/// Turn raw frames into pictures. Needs no hardware
#[derive(clap::Args)]
pub struct Args {
    /// Files of one or more raw frames, or folders that `capture --format raw` made; - reads standard input
    #[arg(required = true, value_name = "FILE|DIR")]
    file: Vec<PathBuf>,
    #[arg(long, help = format!("{LAYOUTS} [default: as the folder's log says]"), value_parser = flag(str::parse::<PixelFormat>))]
    layout: Option<PixelFormat>,
    /// The size of a frame [default: as the folder's log says]
    #[arg(long, value_name = "WxH", value_parser = flag(str::parse::<Size>))]
    size: Option<Size>,
    /// The block's frames are black and white
    #[arg(long)]
    mono: bool,
    /// The gains for --develop and dng [default: those that make the frame's mean grey]
    #[arg(long, value_name = "R,G,B", value_parser = flag(str::parse::<WhiteBalance>))]
    wb: Option<WhiteBalance>,
    #[command(flatten)]
    reading: ReadingFlags,
    /// One header, at the start of each file
    #[arg(long, value_name = "BYTES", value_parser = flag(config::parse_byte_count))]
    skip_bytes: Option<usize>,
    /// Bytes after each frame's last row
    #[arg(long, value_name = "BYTES", value_parser = flag(config::parse_byte_count))]
    trailer: Option<usize>,
    #[command(flatten)]
    pictures: PictureFlags,
}

impl Args {
    fn request(&self, context: &Context) -> Request {
        // The config's corrections are for its camera, whose raw frames are saved with no padding.
        let (reading, mut block) = (
            self.reading.over(Reading::default()),
            context.setup.config.capture.pixels,
        );
        block.mono |= self.mono;
        Request {
            layout: self.layout,
            size: self.size,
            reading,
            margins: Margins {
                header: self.skip_bytes.unwrap_or(0) as u64,
                before_frame: reading.offset as u64,
                after_frame: self.trailer.unwrap_or(0) as u64,
            },
            block,
        }
    }

    pub fn prepare(self, context: &Context) -> Result<Action> {
        let request = self.request(context);
        if let Some(layout) = self.layout {
            let files = self.file.iter().filter(|path| !path.is_dir());
            files.for_each(|path| warn_of_misnamed_input(path, layout));
        }
        let inputs = request.inputs(&self.file)?;
        let count: Option<u64> = inputs.iter().map(|input| input.count).sum();
        let first = inputs[0].format;
        let mut pictures = self.pictures.resolve(
            context,
            count > Some(1) || inputs.len() > 1,
            first.pixels.rgb().is_some(),
        )?;
        pictures.forget_camera();
        pictures.suit(first, self.wb)?;
        request.reading.warn_of_idle_keys(first.pixels);
        if self.mono && first.pixels.rgb().is_none() {
            warn_unused("--mono", "it is for the block's layouts; see --mosaic");
        } else if self.mono && pictures.format == Format::Raw {
            tracing::warn!(
                "--mono has no effect on the format raw, which keeps the bytes as they are"
            );
        }
        let runs = runs(inputs, &pictures)?;
        let is_dry = context.globals.dry_run;
        Ok(Box::new(move |_, _| {
            if is_dry {
                let frames = count.map_or("the frames".into(), |n| counted(n, "frame"));
                tracing::info!("would save {frames} as {}", pictures.format);
                return Ok(());
            }
            stop::catch_signals()?;
            let mut frames = 0;
            for (encoding, inputs) in runs {
                let mut store = pictures.store(pictures.outlet()?, encoding)?;
                let queued = (inputs.into_iter())
                    .try_for_each(|each| each.submit_to(&mut store, &mut frames));
                store.finish().and(queued)?;
            }
            tracing::info!("frames converted: {frames}");
            Ok(())
        }))
    }
}

/// The inputs in order, with neighbours that are saved alike together.
fn runs(inputs: Vec<Input>, pictures: &Pictures) -> Result<Vec<(Encoding, Vec<Input>)>> {
    let mut runs: Vec<(Encoding, Vec<Input>)> = Vec::new();
    for input in inputs {
        let (encoding, name) = (
            pictures.encoding(input.format, input.black_level),
            input.path.display(),
        );
        match runs.last_mut() {
            Some((last, alike)) if *last == encoding => alike.push(input),
            Some(_) if !pictures.is_folder() => {
                refuse!(
                    "{name} is of another kind than the frames before it, so they need a folder for -o"
                );
            }
            _ => {
                encoding.check().map_err(|error| error.at(name))?;
                runs.push((encoding, vec![input]));
            }
        }
    }
    Ok(runs)
}

/// The bytes of any file pass for pixels, if only their count fits.
fn warn_of_misnamed_input(path: &Path, layout: PixelFormat) {
    let extension = path
        .extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase();
    let says_nothing = ["raw", "bin", "dat", "data", "dump", "fifo", "pipe"].contains(&&*extension)
        || !extension.contains(char::is_alphabetic);
    let says_layout = [extension.clone(), extension.clone() + "24"].contains(&layout.to_string())
        || layout.rgb().is_none() && Format::from_extension(path).is_none();
    if !says_nothing && !says_layout {
        tracing::warn!(
            "{} is read as raw {layout} frames, whatever its name says",
            path.display()
        );
    }
}
