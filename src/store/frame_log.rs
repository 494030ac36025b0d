//! A folder's `frames.jsonl`, which may be rotated, replaced or cut short while it is written.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek};
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;

use super::files;
use super::record::logged_name;

#[derive(Default)]
pub(super) struct FrameLog {
    pub path: PathBuf,
    /// Opened with the first line, so that a failed run leaves no empty log.
    file: Option<File>,
    /// The file's length after the last line that was added.
    length: u64,
    /// Whether another program has changed the file where it stands.
    was_touched: bool,
}

/// What became of the lines so far.
#[derive(PartialEq)]
pub(super) enum Lines {
    Here,
    /// They are whole in a file with another name, which is what rotation means.
    MovedAway,
}

impl FrameLog {
    pub fn new(path: PathBuf) -> Self {
        Self {
            path,
            ..Self::default()
        }
    }

    pub fn append(&mut self, line: &str) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            unopened => {
                let file = unopened.insert(files::open_log(&self.path)?);
                self.length = file.metadata()?.len();
                file
            }
        };
        // Taking back half a line must not cut another process's line. Where the file system
        // has no locks, appending alone keeps whole lines apart.
        file.lock().ok();
        let outcome = files::append_lines(file, &format!("{line}\n"));
        file.unlock().ok();
        outcome?;
        let expected = self.length + line.len() as u64 + 1;
        self.length = file.metadata()?.len();
        self.was_touched |= self.length != expected;
        Ok(())
    }

    pub fn has_lost_name(&self) -> bool {
        self.file
            .as_ref()
            .is_some_and(|file| !files::is_still_at(file, &self.path))
    }

    /// Lets go of a file that has lost its name. Unless it was rotated, its lines for frames that
    /// are still in the folder go into the new log.
    pub fn follow_name(&mut self) -> io::Result<Lines> {
        let has_lost_name = self.has_lost_name();
        let Some(old) = self.file.take_if(|_| has_lost_name) else {
            return Ok(Lines::Here);
        };
        let (name, logged) = (self.path.display(), self.logged_names()?);
        // An editor also moves the file aside, but puts a copy in its place.
        let is_copied = !logged.is_empty()
            && entries(&old)?
                .map_while(Result::ok)
                .any(|(name, _)| logged.contains(&name));
        if old.metadata()?.nlink() > 0 && !is_copied {
            tracing::warn!("{name} was moved: the later lines go to a new file of that name");
            return Ok(Lines::MovedAway);
        }
        tracing::warn!("{name} was replaced or removed: adding the lines that it lacks");
        let folder = files::folder_of(&self.path).to_owned();
        for entry in entries(&old)? {
            let (name, line) = entry?;
            if !logged.contains(&name) && folder.join(name).exists() {
                self.append(&line)?;
            }
        }
        Ok(Lines::Here)
    }

    /// How many of these frames are in the folder and not in the log.
    pub fn count_unlogged(&self, names: impl Iterator<Item = String>) -> io::Result<usize> {
        let is_as_left = |file: &File| file.metadata().is_ok_and(|now| now.len() == self.length);
        if !self.was_touched && self.file.as_ref().is_none_or(is_as_left) {
            return Ok(0);
        }
        let (logged, folder) = (self.logged_names()?, files::folder_of(&self.path));
        let is_unlogged = |name: &String| !logged.contains(name) && folder.join(name).exists();
        Ok(names.filter(is_unlogged).count())
    }

    fn logged_names(&self) -> io::Result<HashSet<String>> {
        let names = |file| entries(&file)?.map(|entry| Ok(entry?.0)).collect();
        files::if_present(File::open(&self.path).and_then(names))
    }
}

/// Each line that names a frame's file, after that name.
fn entries(mut log: &File) -> io::Result<impl Iterator<Item = io::Result<(String, String)>>> {
    let entry = |line: Vec<u8>| {
        let line = String::from_utf8(line).ok()?;
        Some((logged_name(&line)?, line))
    };
    log.rewind()?;
    let lines = BufReader::new(log).split(b'\n');
    Ok(lines.filter_map(move |line| line.map(entry).transpose()))
}
