//! `convert`.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::picture::PictureFlags;
use super::{Action, Context, flag};
use crate::base::error::Result;
use crate::base::stop;
use crate::job::convert::RawFrames;
use crate::pixel::{Layout, Size};
use crate::source::Storage;
use crate::store::Format;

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
    pub fn prepare(self, context: &Rc<Context>) -> Result<Action> {
        let configured = context.setup.config.capture.storage;
        let storage = Storage {
            layout: self.layout,
            mono: self.mono || configured.mono,
            ..configured
        };
        warn_of_misnamed_input(&self.file, self.layout);
        let mut frames = RawFrames::open(&self.file, storage, self.size)?;
        let pictures = self
            .pictures
            .resolve(context, &storage, frames.count() > Some(1))?;
        let encoding = pictures.encoding(&storage, self.size);
        if self.mono && encoding.format == Format::Raw {
            tracing::warn!(
                "--mono has no effect on the format raw, which keeps the bytes as they are"
            );
        }
        let is_dry = context.globals.dry_run;
        Ok(Box::new(move |_| {
            if is_dry {
                let frames = match frames.count() {
                    Some(1) => "1 frame".into(),
                    Some(count) => format!("{count} frames"),
                    None => "the frames".into(),
                };
                tracing::info!("would save {frames} as {}", encoding.format);
                return Ok(());
            }
            stop::catch_signals()?;
            let mut store = pictures.open(encoding)?;
            let converted = frames.convert(encoding.output(), &mut store);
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
