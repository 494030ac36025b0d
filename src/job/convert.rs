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
    /// The camera's, if the log has it.
    pub black_level: Option<u16>,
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
            if log.0 != folder {
                log = (folder.clone(), self.log_beside_file(&folder)?);
            }
            let is_it =
                |frame: &&Logged| frame.path.file_name() == path.file_name() && is_raw(&frame.path);
            inputs.push(self.input(path, log.1.iter().rfind(is_it))?);
        }
        Ok(inputs)
    }

    fn log_beside_file(&self, folder: &Path) -> Result<Vec<Logged>> {
        let told = self.layout.filter(|_| self.size.is_some());
        // The flags tell all there is of the block's frames, but no other's matrix, shift or black.
        if told.is_some_and(|layout| layout.rgb().is_some()) || !log_of(folder).exists() {
            return Ok(Vec::new());
        }
        match read_log(folder) {
            Err(error) if told.is_some() => {
                tracing::warn!("the log is not used: {error}");
                Ok(Vec::new())
            }
            frames => frames,
        }
    }

    fn of_folder(&self, folder: &Path) -> Result<Vec<Input>> {
        let (name, mut frames) = (folder.display(), read_log(folder)?);
        // A name is used again once its file is gone, so only its last line tells of it.
        let mut later = HashSet::new();
        frames.reverse();
        frames.retain(|frame| is_raw(&frame.path) && later.insert(frame.path.clone()));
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
        let entries = folder.read_dir().into_iter().flatten().flatten();
        let paths = entries.map(|entry| entry.path());
        let unnamed = (paths.filter(|path| is_raw(path) && !later.contains(path))).count();
        if unnamed > 0 {
            let files = counted(unnamed as u64, "raw file");
            tracing::warn!("left out: {files} of {name} that its log does not name");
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
        let (count, mut black_level) = (source.count(), None);
        if let Some(Logged { record, place, .. }) = logged {
            self.check_is_not_split(path, &record.settings, count)?;
            black_level = logged_black(&record.settings, format).map_err(|e| e.at(place))?;
        }
        Ok(Input {
            path: path.to_owned(),
            format,
            margins: self.margins,
            count,
            black_level,
            source: (count.is_none() || path == Path::new("-")).then(|| Box::new(source)),
            logged: logged.map(|frame| frame.record.clone()),
        })
    }

    /// A file also divides into frames of half the size, and each would be a wrong picture.
    fn check_is_not_split(
        &self,
        path: &Path,
        log: &Map<String, Value>,
        count: Option<u64>,
    ) -> Result<()> {
        let untold = Self {
            block: self.block,
            ..Self::default()
        };
        let length = path.metadata().map_or(0, |facts| facts.len());
        if let (Some(count @ 2..), Ok(frame)) = (count, untold.format(log))
            && length == frame.stored_bytes() as u64
        {
            let (name, FrameFormat { size, pixels, .. }) = (path.display(), frame);
            refuse!(
                "by its log {name} is one {size} {pixels} frame, and the flags make {count} of it"
            );
        }
        Ok(())
    }

    fn format(&self, log: &Map<String, Value>) -> Result<FrameFormat> {
        let unknown =
            || Error::input("the layout or the size is not known").because(Cause::UnknownLayout);
        let size = match self.size {
            Some(size) => size,
            None => logged(log, "size", Size::from_str)?.ok_or_else(unknown)?,
        };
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

fn is_raw(path: &Path) -> bool {
    Format::from_extension(path) == Some(Format::Raw)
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

/// It holds only for the depth that it was logged with.
fn logged_black(log: &Map<String, Value>, frame: FrameFormat) -> Result<Option<u16>> {
    let depth = logged_pixels(log).ok().flatten().map(|own| own.depth());
    let level = logged(log, "black_level", config::parse_level)?;
    Ok(level.filter(|_| depth == Some(frame.pixels.depth())))
}

impl Input {
    /// Queues every frame. `sequence` counts the frames of all the inputs, for those with no log.
    pub fn submit_to(self, store: &mut Store, sequence: &mut u64) -> Result<()> {
        let open = || FileSource::open(&self.path, self.format, self.margins).map(Box::new);
        let mut source = self.source.map_or_else(open, Ok)?;
        let mut settings = self
            .logged
            .as_ref()
            .map(|own| Map::clone(&own.settings))
            .unwrap_or_default();
        let described = self.format.describe();
        let is_stale =
            |key: &str| FrameFormat::LAYOUT_KEYS.contains(&key) && !described.contains_key(key);
        settings.retain(|key, _| !is_stale(key));
        settings.extend(described);
        if let Some(level) = settings.get_mut("black_level") {
            let used = store.encoding.treatment.black_level;
            *level = used.or(self.black_level).into();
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
