//! One folder of the archive: its frames, its log and its index.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::fs::Access;
use rustix::io::Errno;

use crate::picture::Format;
use crate::store::files::{self, Temporary};
use crate::store::record::{LOG_NAME, logged_name};

/// The folder for the archive's own bookkeeping.
pub(super) const PRIVATE: &str = ".sensorctl";
pub(super) const FRAMES_PER_FOLDER: u64 = 1000;
/// A number, size or time in milliseconds beyond this can only come from a damaged file.
pub(super) const LARGEST_NUMBER: u64 = 1 << 50;

/// A frame that the archive made: one line of an index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Entry {
    pub number: u64,
    pub format: Format,
    pub bytes: u64,
    /// When it was stored, by the archive's own clock.
    pub born: Duration,
}

impl Entry {
    pub fn name(&self) -> String {
        format!("frame-{:012}.{}", self.number, self.format.extension())
    }

    /// Its path from the top of the archive.
    pub fn relative_path(&self) -> PathBuf {
        Path::new(&folder_name(self.number / FRAMES_PER_FOLDER)).join(self.name())
    }

    fn line(&self) -> String {
        let (number, born) = (self.number, self.born.as_millis());
        format!("{number} {} {} {born}\n", self.format, self.bytes)
    }

    fn parse(line: &str) -> Option<Self> {
        let mut words = line.split(' ');
        let entry = Self {
            number: words.next()?.parse().ok()?,
            format: words.next()?.parse().ok()?,
            bytes: words.next()?.parse().ok()?,
            born: clock_time(words.next()?.parse().ok()?),
        };
        (entry.bytes < LARGEST_NUMBER).then_some(entry)
    }
}

/// A damaged time must not push the archive's clock past what its files can hold.
pub(super) fn clock_time(millis: u64) -> Duration {
    Duration::from_millis(if millis < LARGEST_NUMBER { millis } else { 0 })
}

/// Saturates, since an index may be damaged.
pub(super) fn sum_of(sizes: impl IntoIterator<Item = u64>) -> u64 {
    sizes.into_iter().fold(0, u64::saturating_add)
}

#[derive(Clone)]
pub(super) struct Folder {
    pub number: u64,
    pub path: PathBuf,
    private: PathBuf,
}

impl Folder {
    pub fn new(root: &Path, number: u64) -> Self {
        Self {
            number,
            path: root.join(folder_name(number)),
            private: root.join(PRIVATE),
        }
    }

    /// The numbers of the folders that have an index, and so are the archive's own, in order.
    pub fn list(root: &Path) -> io::Result<Vec<u64>> {
        let mut numbers = Vec::new();
        for entry in fs::read_dir(root.join(PRIVATE))? {
            let name = entry?.file_name();
            let stem = name.to_str().and_then(|name| name.strip_suffix(".index"));
            numbers.extend(stem.and_then(|stem| {
                let number = stem.parse().ok()?;
                (number < LARGEST_NUMBER && folder_name(number) == stem).then_some(number)
            }));
        }
        numbers.sort_unstable();
        Ok(numbers)
    }

    /// The first frame number of the next folder.
    pub fn end(&self) -> u64 {
        (self.number + 1) * FRAMES_PER_FOLDER
    }

    pub fn path_of(&self, entry: &Entry) -> PathBuf {
        self.path.join(entry.name())
    }

    /// Makes the folder the archive's own. False if something else has its name.
    pub fn claim(&self) -> io::Result<bool> {
        if files::is_taken(&self.path) {
            return Ok(false);
        }
        File::create(self.index())?;
        files::sync_folder(&self.private)?;
        Ok(true)
    }

    /// Whether someone has forbidden adding to it.
    pub fn is_protected(&self) -> bool {
        [&self.path, &self.log(), &self.index()].iter().any(|path| {
            let access = rustix::fs::access(*path, Access::READ_OK | Access::WRITE_OK);
            matches!(access, Err(Errno::ACCESS | Errno::PERM))
        })
    }

    pub fn create_if_missing(&self) -> io::Result<()> {
        if self.path.is_dir() {
            return Ok(());
        }
        fs::create_dir(&self.path)?;
        files::sync_folder(files::folder_of(&self.path))
    }

    pub fn entries(&self) -> io::Result<Vec<Entry>> {
        let text = read_if_present(&self.index())?;
        let entries = whole_lines(&text).filter_map(Entry::parse);
        Ok(entries
            .filter(|entry| entry.number / FRAMES_PER_FOLDER == self.number)
            .collect())
    }

    pub fn add_to_index(&self, entries: &[Entry]) -> io::Result<()> {
        let lines: String = entries.iter().map(Entry::line).collect();
        append_durably(&files::open_log(&self.index())?, &lines)
    }

    pub fn read_log(&self) -> io::Result<String> {
        read_if_present(&self.log())
    }

    pub fn logged_names(&self) -> io::Result<HashSet<String>> {
        let text = self.read_log()?;
        Ok(whole_lines(&text).filter_map(logged_name).collect())
    }

    /// Whether the frame is there, and has not been replaced by some other file.
    pub fn holds(&self, entry: &Entry) -> io::Result<bool> {
        let found = self.path_of(entry).symlink_metadata();
        files::if_present(found.map(|found| found.is_file() && found.len() == entry.bytes))
    }

    pub fn delete(&self, entry: &Entry) -> io::Result<()> {
        if !self.holds(entry)? {
            return Ok(());
        }
        files::remove_if_present(&self.path_of(entry))
    }

    /// The lines of `log` for `kept`, and for frames that are there but not the archive's, as
    /// after the folder was moved away and back.
    fn lines_to_keep(&self, log: &str, kept: &[Entry]) -> io::Result<String> {
        let names = |entries: &[Entry]| entries.iter().map(Entry::name).collect::<HashSet<_>>();
        let (kept, indexed) = (names(kept), names(&self.entries()?));
        let stays = |name: String| {
            kept.contains(&name) || !indexed.contains(&name) && self.path.join(name).is_file()
        };
        let lines = whole_lines(log).filter(|line| logged_name(line).is_some_and(stays));
        Ok(lines.flat_map(|line| [line, "\n"]).collect())
    }

    /// Takes all the archive's frames but `kept` out of the log and the index.
    pub fn trim_to(&self, kept: &[Entry]) -> io::Result<()> {
        // A deleted frame that came back after a power cut would belong to nobody.
        self.sync_if_present()?;
        let old = self.read_log()?;
        self.rewrite(&self.log(), &old, &self.lines_to_keep(&old, kept)?)?;
        let index: String = kept.iter().map(Entry::line).collect();
        self.rewrite(&self.index(), &read_if_present(&self.index())?, &index)
    }

    /// Removes a folder whose frames are gone. One that holds someone else's files stays.
    pub fn remove(&self) -> io::Result<()> {
        let old = self.read_log().unwrap_or_default();
        let left = self.lines_to_keep(&old, &[])?;
        if !left.is_empty() {
            self.rewrite(&self.log(), &old, &left)?;
        } else if self.path.is_dir() {
            files::remove_if_present(&self.log())?;
        }
        self.sync_if_present()?;
        fs::remove_dir(&self.path).ok();
        files::remove_if_present(&self.index())?;
        files::sync_folder(&self.private)
    }

    pub fn rewrite(&self, path: &Path, old: &str, new: &str) -> io::Result<()> {
        if old == new {
            return Ok(());
        }
        Temporary::inside(&self.private)?.replace_durably(path, new.as_bytes())
    }

    pub fn sync_if_present(&self) -> io::Result<()> {
        files::if_present(files::sync_folder(&self.path))
    }

    pub fn log(&self) -> PathBuf {
        self.path.join(LOG_NAME)
    }

    fn index(&self) -> PathBuf {
        self.private.join(folder_name(self.number) + ".index")
    }
}

fn folder_name(number: u64) -> String {
    format!("{number:09}")
}

pub(super) fn append_durably(file: &File, lines: &str) -> io::Result<()> {
    let length = file.metadata()?.len();
    files::append_lines(file, lines)?;
    file.sync_data().inspect_err(|_| drop(file.set_len(length)))
}

fn read_if_present(path: &Path) -> io::Result<String> {
    Ok(String::from_utf8_lossy(&files::if_present(fs::read(path))?).into_owned())
}

/// Leaves out a last line that was cut short.
pub(super) fn whole_lines(text: &str) -> impl Iterator<Item = &str> {
    text.split_inclusive('\n')
        .filter_map(|line| line.strip_suffix('\n'))
}
