//! `convert`.

use std::path::{Path, PathBuf};

use super::picture::PictureFlags;
use super::{Action, Context, flag};
use crate::base::error::Result;
use crate::base::names::counted;
use crate::base::stop;
use crate::camera::{Grabber, Schedule};
use crate::picture::Format;
use crate::pixel::{FrameFormat, Layout, Size};
use crate::source::FileSource;

/// Unpack raw frames, as `capture --format raw` saves them. Needs no hardware
#[derive(clap::Args)]
pub struct Args {
    /// One or more raw frames; - reads standard input
    file: PathBuf,
    /// rgb24, bgr24, rgbx32, bgrx32, rgb30 or bgr30, lowest byte or bits first
    #[arg(long, value_parser = flag(str::parse::<Layout>))]
    layout: Layout,
    /// The size of a frame
    #[arg(long, value_name = "WxH", value_parser = flag(str::parse::<Size>))]
    size: Size,
    /// The frames are black and white
    #[arg(long)]
    mono: bool,
    #[command(flatten)]
    pictures: PictureFlags,
}

impl Args {
    pub fn prepare(self, context: &Context) -> Result<Action> {
        let mut pixels = context.setup.config.capture.pixels;
        (pixels.layout, pixels.mono) = (self.layout, self.mono || pixels.mono);
        let format = FrameFormat::unpadded(self.size, pixels);
        warn_of_misnamed_input(&self.file, self.layout);
        let mut frames = FileSource::open(&self.file, format)?;
        let pictures = self
            .pictures
            .resolve(context, &pixels, frames.count() > Some(1))?;
        if self.mono && pictures.format == Format::Raw {
            tracing::warn!(
                "--mono has no effect on the format raw, which keeps the bytes as they are"
            );
        }
        let is_dry = context.globals.dry_run;
        Ok(Box::new(move |_, _| {
            if is_dry {
                let frames = frames
                    .count()
                    .map_or("the frames".into(), |n| counted(n, "frame"));
                tracing::info!("would save {frames} as {}", pictures.format);
                return Ok(());
            }
            stop::catch_signals()?;
            let mut store = pictures.open(format)?;
            let mut grabber = Grabber::new(Schedule::default(), format.describe().into());
            // A file can wait for a buffer, so no frame is dropped.
            let converted = grabber.run(&mut frames, &mut store, |store| store.buffer().map(Some));
            store.finish().and(converted)?;
            tracing::info!("frames converted: {}", store.saved());
            Ok(())
        }))
    }
}

/// The bytes of any file pass for pixels, if only their count fits.
fn warn_of_misnamed_input(path: &Path, layout: Layout) {
    let extension = path
        .extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase();
    let says_nothing = ["raw", "bin", "dat", "data", "dump", "fifo", "pipe"].contains(&&*extension)
        || !extension.contains(char::is_alphabetic);
    let says_layout = [extension.clone(), extension + "24"].contains(&layout.to_string());
    if !says_nothing && !says_layout {
        tracing::warn!(
            "{} is read as raw {layout} frames, whatever its name says",
            path.display()
        );
    }
}
