//! `convert`.

use std::io::Read;
use std::os::unix::fs::FileTypeExt;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;
use std::time::SystemTime;

use serde_json::{Map, json};

use super::picture::PictureFlags;
use super::{Action, Context, flag};
use crate::capture::Storage;
use crate::error::{Error, Result};
use crate::pixel::{Layout, Output, Size};
use crate::store::{Record, Store};
use crate::{stop, text};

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
        let (name, file) = text::open(&self.file)?;
        let input = Input {
            name,
            storage,
            size: self.size,
        };
        let facts = file
            .metadata()
            .map_err(|cause| text::unreadable(&input.name, cause))?;
        if facts.file_type().is_char_device() {
            return Err(Error::input(format!(
                "{} is a device, not a file or a pipe",
                input.name
            )));
        }
        if facts.is_file() {
            input.check_length(facts.len())?;
        }
        let pictures = self
            .pictures
            .resolve(context, facts.len() > input.frame_bytes())?;
        let is_dry = context.globals.dry_run;
        Ok(Box::new(move |_| {
            if is_dry {
                return Ok(());
            }
            let encoding = pictures.encoding(&storage, input.size);
            let mut store = pictures.open(encoding)?;
            let converted = input.convert(file, encoding.output(), &mut store);
            store.finish().and(converted)?;
            tracing::info!("{} frames converted", store.saved());
            Ok(())
        }))
    }
}

struct Input {
    name: String,
    storage: Storage,
    size: Size,
}

impl Input {
    fn frame_bytes(&self) -> u64 {
        self.storage.frame_bytes(self.size) as u64
    }

    fn check_length(&self, length: u64) -> Result<()> {
        let (frame, left_over) = (self.frame_bytes(), length % self.frame_bytes());
        if length > 0 && left_over == 0 {
            return Ok(());
        }
        let Self {
            name,
            size,
            storage,
        } = self;
        Err(Error::input(format!(
            "{name} ends with {left_over} bytes after {} whole frames; a {size} {} frame is {frame} bytes",
            length / frame,
            storage.layout
        ))
        .with_hint("check --size and --layout"))
    }

    fn convert(&self, mut file: impl Read, output: Output, store: &mut Store) -> Result<()> {
        let settings = [
            ("size", json!(self.size.to_string())),
            ("layout", json!(self.storage.layout.to_string())),
            ("mono", json!(self.storage.mono)),
        ];
        let settings: Arc<Map<_, _>> =
            Arc::new(settings.into_iter().map(|(k, v)| (k.into(), v)).collect());
        let (mut raw, mut scratch) = (Vec::new(), Vec::new());
        for sequence in 0.. {
            stop::check()?;
            raw.clear();
            let read = (&mut file).take(self.frame_bytes()).read_to_end(&mut raw);
            let length = read.map_err(|cause| text::unreadable(&self.name, cause))? as u64;
            if length < self.frame_bytes() {
                return self.check_length(sequence * self.frame_bytes() + length);
            }
            let mut pixels = store.buffer()?;
            self.storage
                .unpack(output, raw.as_slice().into(), &mut pixels, &mut scratch)?;
            let settings = Arc::clone(&settings);
            store.submit(
                pixels,
                Record {
                    sequence,
                    time: SystemTime::now(),
                    dropped: 0,
                    settings,
                },
            )?;
        }
        Ok(())
    }
}
