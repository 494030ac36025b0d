//! Raw frames from files and from folders that `capture` made, each checked before any is saved.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use serde_json::{Map, Value};

use crate::base::error::{Cause, Error, Result};
use crate::base::names::counted;
use crate::board::config;
use crate::picture::Format;
use crate::pixel::{FrameFormat, PixelFormat, RgbFormat, Size};
use crate::source::{FileSource, FrameSource, Margins, Reading};
use crate::store::{Logged, Record, Store, log_of, read_log};

/// What the user says of the frames. It beats a log.
#[derive(Default)]
pub struct Request {
    pub layout: Option<PixelFormat>,
    pub size: Option<Size>,
    pub reading: Reading,
    pub margins: Margins,
    /// How the block stores an RGB layout.
    pub block: RgbFormat,
}

/// A file of one or more frames.
pub struct Input {
    pub path: PathBuf,
    pub format: FrameFormat,
    margins: Margins,
    /// `None` for a pipe.
    pub count: Option<u64>,
    /// What cannot be opened twice. The others are closed meanwhile, since there may be thousands.
    source: Option<Box<FileSource>>,
    logged: Option<Record>,
}

impl Request {
    pub fn inputs(&self, paths: &[PathBuf]) -> Result<Vec<Input>> {
        let (mut inputs, mut log) = (Vec::new(), (PathBuf::new(), Vec::new()));
        for path in paths {
            if path.is_dir() && log_of(path).exists() {
                inputs.extend(self.of_folder(path)?);
                continue;
            }
            let folder = Path::new(".").join(path.parent().unwrap_or(path));
            let is_told = self.layout.is_some() && self.size.is_some();
            if !is_told && log.0 != folder {
                let frames = log_of(&folder)
                    .exists()
                    .then(|| read_log(&folder))
                    .transpose()?;
                log = (folder, frames.unwrap_or_default());
            }
            let is_it =
                |frame: &&Logged| frame.path.file_name() == path.file_name() && is_raw(frame);
            inputs.push(self.input(path, log.1.iter().rfind(is_it))?);
        }
        Ok(inputs)
    }

    fn of_folder(&self, folder: &Path) -> Result<Vec<Input>> {
        let (name, mut frames) = (folder.display(), read_log(folder)?);
        // A name is used again once its file is gone, so only its last line tells of it.
        let mut later = HashSet::new();
        frames.reverse();
        frames.retain(|frame| is_raw(frame) && later.insert(frame.path.clone()));
        frames.reverse();
        let gone = frames.extract_if(.., |frame| !frame.path.exists()).count();
        if frames.is_empty() {
            let error = input_error!("{name} has no raw frame that its log names");
            return Err(error.because(Cause::NoRawFrames));
        }
        if gone > 0 {
            tracing::warn!(
                "{name} no longer has {} of its log",
                counted(gone as u64, "raw frame")
            );
        }
        let input = |frame: &Logged| self.input(&frame.path, Some(frame));
        frames.iter().map(input).collect()
    }

    fn input(&self, path: &Path, logged: Option<&Logged>) -> Result<Input> {
        if path.is_dir() {
            let (name, log) = (path.display(), log_of(Path::new("")));
            refuse!(
                "{name} is neither a file nor a pipe, nor a folder with a {}",
                log.display()
            );
        }
        let format = match logged {
            Some(frame) => self
                .format(&frame.record.settings)
                .map_err(|e| e.at(&frame.place))?,
            None => {
                self.format(&Map::new())
                    .map_err(|error| match error.is(Cause::UnknownLayout) {
                        true => error.at(path.display()),
                        false => error,
                    })?
            }
        };
        let source = FileSource::open(path, format, self.margins)?;
        let count = source.count();
        Ok(Input {
            path: path.to_owned(),
            format,
            margins: self.margins,
            count,
            source: (count.is_none() || path == Path::new("-")).then(|| Box::new(source)),
            logged: logged.map(|frame| frame.record.clone()),
        })
    }

    fn format(&self, log: &Map<String, Value>) -> Result<FrameFormat> {
        let unknown =
            || Error::input("the layout or the size is not known").because(Cause::UnknownLayout);
        let size = self
            .size
            .or(logged(log, "size", Size::from_str)?)
            .ok_or_else(unknown)?;
        let named = match (self.reading.read_as.or(self.layout), logged_pixels(log)) {
            (Some(layout), logged) => logged
                .ok()
                .flatten()
                .map_or(layout, |old| layout.read_like(old)),
            (None, logged) => logged?.ok_or_else(unknown)?,
        };
        let corrections = Reading {
            read_as: None,
            ..self.reading
        };
        let mut pixels = corrections.pixels(named)?;
        if let PixelFormat::Rgb(rgb) = &mut pixels {
            let is_mono = log.get("mono").and_then(Value::as_bool);
            (*rgb, rgb.layout) = (self.block, rgb.layout);
            rgb.mono |= is_mono == Some(true);
        }
        let format = FrameFormat::unpadded(size, pixels);
        format.with_stride(self.reading.stride.unwrap_or(format.stride))
    }
}

fn is_raw(frame: &Logged) -> bool {
    Format::from_extension(&frame.path) == Some(Format::Raw)
}

fn logged<T>(
    log: &Map<String, Value>,
    key: &str,
    parse: fn(&str) -> Result<T>,
) -> Result<Option<T>> {
    let value = log.get(key).filter(|value| !value.is_null());
    let text = value.map(|value| value.as_str().map_or_else(|| value.to_string(), Into::into));
    text.map(|text| parse(&text).map_err(|error| error.at(key)))
        .transpose()
}

/// The reverse of [`FrameFormat::describe`].
fn logged_pixels(log: &Map<String, Value>) -> Result<Option<PixelFormat>> {
    let reading = Reading {
        shift: logged(log, "shift", config::parse_shift)?,
        swap_bytes: log.get("swap_bytes") == Some(&Value::Bool(true)),
        matrix: logged(log, "matrix", str::parse)?,
        is_full_range: logged(log, "range", config::parse_full_range)?,
        ..Reading::default()
    };
    let named = logged(log, "layout", str::parse)?;
    named.map(|named| reading.pixels(named)).transpose()
}

impl Input {
    /// The camera's, if the log has it.
    pub fn black_level(&self) -> Option<u16> {
        let settings = &self.logged.as_ref()?.settings;
        let is_same_depth = logged_pixels(settings).ok()??.depth() == self.format.pixels.depth();
        logged(settings, "black_level", config::parse_level)
            .ok()?
            .filter(|_| is_same_depth)
    }

    /// Queues every frame. `sequence` counts the frames of all the inputs, for those with no log.
    pub fn submit_to(self, store: &mut Store, sequence: &mut u64) -> Result<()> {
        let open = || FileSource::open(&self.path, self.format, self.margins).map(Box::new);
        let mut source = self.source.map_or_else(open, Ok)?;
        let mut settings = self
            .logged
            .as_ref()
            .map(|own| Map::clone(&own.settings))
            .unwrap_or_default();
        settings.extend(self.format.describe());
        if let Some(level) = settings.get_mut("black_level") {
            *level = store.encoding.treatment.black_level.into();
        }
        let settings = Arc::new(settings);
        while let Some(frame) = source.next()? {
            // A file can wait for a buffer, so no frame is dropped.
            let mut pixels = store.buffer()?;
            source.read(store.encoding.output(), &mut pixels)?;
            let mut record = self.logged.clone().unwrap_or(Record {
                sequence: *sequence,
                time: frame.time,
                dropped: 0,
                settings: Arc::default(),
            });
            record.settings = Arc::clone(&settings);
            store.submit(pixels, record)?;
            *sequence += 1;
        }
        Ok(())
    }
}

/// A log's line, and then the bytes that its frame is made of.
#[cfg(any(test, fuzzing))]
pub fn fuzz(bytes: &[u8]) {
    use crate::picture::{Encoding, Treatment};

    let text = String::from_utf8_lossy(bytes);
    let Ok((_, record)) = crate::store::parse_line(text.lines().next().unwrap_or_default()) else {
        return;
    };
    let format = Request::default().format(&record.settings).ok();
    let Some(frame) =
        format.filter(|frame| frame.size.pixels() < 4096 && frame.pixels.rgb().is_none())
    else {
        return;
    };
    let described = logged_pixels(&frame.describe()).expect("its own description");
    assert_eq!(described, Some(frame.pixels));
    let pixels = Vec::from_iter(bytes.iter().copied().cycle().take(frame.stored_bytes()));
    let black = logged(&record.settings, "black_level", config::parse_level).unwrap_or(None);
    for &format in Format::ALL {
        let encoding = Encoding::new(format, frame, Treatment::default().knowing(black));
        let encoded = encoding.encode(&pixels, &record.settings, &mut Vec::new());
        assert_eq!(encoded.is_ok(), encoding.check().is_ok());
    }
}
