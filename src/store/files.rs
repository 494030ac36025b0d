//! File operations that happen whole or not at all.

use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use rustix::fs::{CWD, RenameFlags};
use rustix::io::Errno;

use super::sink::Contents;
use crate::base::error::{Error, Result};

/// Replaces a small file, so that a reader or a power cut finds the old bytes or the new.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    let write = || {
        if is_stream(path) {
            return fs::write(path, bytes);
        }
        let path = follow_links(path);
        Temporary::inside(folder_of(&path))?.replace_durably(&path, bytes)
    };
    write().map_err(|cause| cannot("write", path, cause))
}

/// A file that is removed when dropped, unless it has been given its real name.
pub(super) struct Temporary {
    pub file: File,
    /// Empty once the file is to stay.
    path: PathBuf,
}

impl Temporary {
    pub fn inside(folder: &Path) -> io::Result<Self> {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        loop {
            let count = COUNT.fetch_add(1, Ordering::Relaxed);
            let path = folder.join(format!(".sensorctl-{}-{count}.tmp", std::process::id()));
            match File::create_new(&path) {
                Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => {}
                file => return file.map(|file| Self { file, path }),
            }
        }
    }

    pub fn holding(folder: &Path, contents: Contents<'_>) -> io::Result<Self> {
        let temporary = Self::inside(folder)?;
        write(&temporary.file, contents)?;
        Ok(temporary)
    }

    /// Fails with `AlreadyExists` if the name is taken, and can then be tried again.
    pub fn rename_new(&mut self, to: &Path) -> io::Result<()> {
        rename_new(&self.path, to).map(|()| self.path.clear())
    }

    pub fn rename_over(&mut self, to: &Path) -> io::Result<()> {
        fs::rename(&self.path, to).map(|()| self.path.clear())
    }

    pub fn replace_durably(mut self, path: &Path, bytes: &[u8]) -> io::Result<()> {
        write(&self.file, Contents::of(bytes))?;
        if let Ok(old) = fs::metadata(path) {
            // FAT has no permissions to set.
            self.file.set_permissions(old.permissions()).ok();
        }
        self.file.sync_all()?;
        self.rename_over(path)?;
        sync_folder(folder_of(path))
    }

    /// Whether it, or its folder, has been moved or removed.
    pub fn is_lost(&self) -> bool {
        !is_still_at(&self.file, &self.path)
    }

    /// The same bytes, in a new file where this one was.
    pub fn copy(&self) -> io::Result<Self> {
        let folder = folder_of(&self.path);
        fs::create_dir_all(folder)?;
        let copy = Self::inside(folder)?;
        (&self.file).rewind()?;
        io::copy(&mut &self.file, &mut &copy.file)?;
        Ok(copy)
    }

    /// Closes the file and leaves it under its temporary name.
    pub fn keep(mut self) -> PathBuf {
        std::mem::take(&mut self.path)
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        if !self.path.as_os_str().is_empty() {
            fs::remove_file(&self.path).ok();
        }
    }
}

/// Removes the temporary files that a killed run left in a folder.
pub fn clear_temporaries(folder: &Path) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let name = entry?.file_name().to_string_lossy().into_owned();
        if name.starts_with(".sensorctl-") && name.ends_with(".tmp") {
            fs::remove_file(folder.join(name))?;
        }
    }
    Ok(())
}

pub(super) fn write(mut file: &File, contents: Contents<'_>) -> io::Result<()> {
    #[cfg(test)]
    super::testing::SmallDisk::admit(file, contents)?;
    file.write_all(contents.header)?;
    file.write_all(contents.body)
}

/// Renames, but fails with `AlreadyExists` rather than replace.
pub(super) fn rename_new(from: &Path, to: &Path) -> io::Result<()> {
    match rustix::fs::renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE) {
        // NFS, many FUSE file systems and old kernels lack the flag.
        Err(Errno::INVAL | Errno::NOSYS | Errno::OPNOTSUPP) => match fs::hard_link(from, to) {
            Ok(()) => fs::remove_file(from),
            Err(_) => claim_and_rename(from, to),
        },
        outcome => Ok(outcome?),
    }
}

/// For FAT, which has no hard links either: an empty file holds the name for a moment.
pub(super) fn claim_and_rename(from: &Path, to: &Path) -> io::Result<()> {
    File::create_new(to)?;
    fs::rename(from, to).inspect_err(|_| drop(fs::remove_file(to)))
}

/// For reading and appending. It is made if it is missing.
pub fn open_log(path: &Path) -> io::Result<File> {
    File::options()
        .read(true)
        .append(true)
        .create(true)
        .open(path)
}

/// Adds all of `lines`, or nothing.
pub(super) fn append_lines(log: &File, lines: &str) -> io::Result<()> {
    let length = log.metadata()?.len();
    let mut last = [b'\n'];
    if length > 0 {
        log.read_exact_at(&mut last, length - 1)?;
    }
    // A line that a killed run left unfinished must not swallow the next one.
    let header: &[u8] = if last == [b'\n'] { b"" } else { b"\n" };
    let body = lines.as_bytes();
    write(log, Contents { header, body }).inspect_err(|_| drop(log.set_len(length)))
}

/// Makes the names in a folder survive a power cut.
pub(super) fn sync_folder(folder: &Path) -> io::Result<()> {
    match File::open(folder)?.sync_all() {
        // Some file systems cannot sync a folder.
        Err(cause) if cause.kind() == io::ErrorKind::InvalidInput => Ok(()),
        outcome => outcome,
    }
}

/// What is not there counts as empty, or as done.
pub(super) fn if_present<T: Default>(outcome: io::Result<T>) -> io::Result<T> {
    use io::ErrorKind::{NotADirectory, NotFound};
    match outcome {
        Err(cause) if matches!(cause.kind(), NotFound | NotADirectory) => Ok(T::default()),
        outcome => outcome,
    }
}

pub(super) fn remove_if_present(path: &Path) -> io::Result<()> {
    if_present(fs::remove_file(path))
}

/// What an ordinary user may still write, if the file system tells.
pub(super) fn free_bytes(folder: &Path) -> io::Result<Option<u64>> {
    #[cfg(test)]
    if let Some(free) = super::testing::SmallDisk::free() {
        return Ok(Some(free));
    }
    let disk = rustix::fs::statvfs(folder)?;
    Ok((disk.f_blocks > 0).then(|| disk.f_bavail.saturating_mul(disk.f_frsize)))
}

/// Whether `path` still leads to this open file or folder. What is written to one that has been
/// replaced, moved or removed succeeds, and is not where its reader looks.
pub fn is_still_at(open: &File, path: &Path) -> bool {
    let identity = |found: fs::Metadata| (found.dev(), found.ino());
    let (open, named) = (open.metadata(), fs::metadata(path));
    open.is_ok_and(|open| named.is_ok_and(|named| identity(open) == identity(named)))
}

/// Whether the name is in use, if only by a broken link.
pub(super) fn is_taken(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

/// Whether this is a FIFO or a device, which is written to and never replaced.
pub(super) fn is_stream(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir())
}

/// The file that a link points to, so that replacing it leaves the link alone.
pub(super) fn follow_links(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| path.to_owned())
}

pub(super) fn folder_of(path: &Path) -> &Path {
    match path.parent() {
        Some(parent) if !parent.as_os_str().is_empty() => parent,
        _ => Path::new("."),
    }
}

#[track_caller]
pub(super) fn cannot(verb: &str, path: &Path, cause: impl Into<io::Error>) -> Error {
    let cause = cause.into();
    let kind = cause.kind();
    let error = Error::io(format_args!("cannot {verb} {}", path.display()), cause);
    match kind {
        io::ErrorKind::NotFound => error.with_hint("check that its folder exists"),
        io::ErrorKind::PermissionDenied | io::ErrorKind::ReadOnlyFilesystem => {
            error.with_hint("choose a folder that this user may write to")
        }
        _ => error,
    }
}

pub(super) fn is_full(cause: &io::Error) -> bool {
    matches!(
        cause.kind(),
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded
    )
}
