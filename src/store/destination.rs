//! Where frames go.

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::archive::Archive;
use super::directory::Directory;
use super::file::{self, OneFile};
use super::sink::Sink;
use super::stream::Stream;
use super::{ArchiveSettings, Format, files};
use crate::base::error::{Error, Result};

/// Where frames go.
#[derive(Clone, Debug)]
pub enum Destination {
    /// A numbered file for each frame, and a log.
    Directory(PathBuf),
    /// One file, FIFO or device for all the frames.
    File {
        path: PathBuf,
        overwrite: bool,
    },
    Stdout,
    /// Folders of frames that are synced to disk and kept within limits.
    Archive(ArchiveSettings),
}

impl Destination {
    /// Reads an `-o` operand.
    pub fn parse(path: &Path, overwrite: bool) -> Self {
        let text = path.as_os_str().as_bytes();
        // `run.2` and `2026.12.21` are folders.
        let has_extension = path
            .extension()
            .is_some_and(|end| end.as_bytes().iter().all(u8::is_ascii_alphabetic));
        if text == b"-" {
            Self::Stdout
        } else if path.is_dir()
            || text.ends_with(b"/")
            || (!has_extension && !files::is_taken(path))
        {
            Self::Directory(path.to_owned())
        } else {
            let path = path.to_owned();
            Self::File { path, overwrite }
        }
    }

    /// Whether this makes a folder whose name reads like a file's, as `v.mp4` does.
    pub fn is_misnamed_folder(path: &Path) -> bool {
        let has_letter = |end: &std::ffi::OsStr| end.as_bytes().iter().any(u8::is_ascii_alphabetic);
        path.extension().is_some_and(has_letter)
            && !path.as_os_str().as_bytes().ends_with(b"/")
            && !files::is_taken(path)
    }

    /// Whether `--overwrite` has any bearing on it.
    pub fn can_replace(&self) -> bool {
        matches!(self, Self::File { path, .. } if !files::is_stream(path))
    }

    /// Finds what is wrong with the request, and touches nothing.
    pub fn check(&self, format: Format, several_frames: bool) -> Result<()> {
        match self {
            Self::Stdout => Ok(()),
            Self::Directory(path) => check_folder(path),
            Self::Archive(settings) => check_folder(&settings.directory),
            Self::File { path, .. } if files::is_stream(path) => Ok(()),
            Self::File { path, .. } if path.is_dir() => Err(input_error!(
                "{} is a directory, not a file",
                path.display()
            )),
            Self::File { path, .. } if several_frames && !format.concatenates() => {
                Err(file::holds_one_frame(path, format))
            }
            Self::File { path, overwrite } if !overwrite && files::is_taken(path) => {
                Err(file::exists(path))
            }
            Self::File { .. } => Ok(()),
        }
    }

    pub(super) fn open(self, format: Format) -> Result<Box<dyn Sink>> {
        self.check(format, false)?;
        Ok(match self {
            Self::Stdout => Box::new(Stream::stdout()?),
            Self::Directory(path) => Box::new(Directory::open(path, format)?),
            Self::Archive(settings) => Box::new(Archive::open(settings, format)?),
            Self::File { path, .. } if files::is_stream(&path) => Box::new(Stream::open(&path)?),
            Self::File { path, overwrite } => Box::new(OneFile::open(path, overwrite, format)?),
        })
    }
}

fn check_folder(path: &Path) -> Result<()> {
    if path.as_os_str().is_empty() {
        return Err(Error::input("the output path is empty").with_hint("use . for this directory"));
    }
    // Without its final slash, so that a file of that name is seen.
    let path = path.components().as_path();
    match path.ancestors().find(|part| part.exists()) {
        Some(part) if !part.is_dir() => Err(input_error!("{} is not a directory", part.display())
            .with_hint("choose another name for the output")),
        _ => Ok(()),
    }
}
