//! Places in a file, and one warning for each kind of thing that was skipped or doubted there.

use std::collections::BTreeMap;
use std::fmt::Display;

use crate::base::error::Error;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    Line(usize),
    Sample(u64),
}

impl Place {
    /// Like `a.csv:12`.
    pub fn within(self, file: &str) -> String {
        match self {
            Self::Line(line) => format!("{file}:{line}"),
            Self::Sample(sample) => format!("{file}, sample {sample}"),
        }
    }
}

/// Says on which line of a file an error is.
pub fn locate(file: &str, line: usize, error: Error) -> Error {
    error.at(Place::Line(line).within(file))
}

/// Where each kind was first met, and how often in all.
pub struct Notes<K>(BTreeMap<K, (String, u64)>);

impl<K> Default for Notes<K> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<K: Ord + Display> Notes<K> {
    pub fn add(&mut self, kind: K, file: &str, place: Place) {
        let first = || (place.within(file), 0);
        self.0.entry(kind).or_insert_with(first).1 += 1;
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.0.iter().map(|(kind, (first, count))| match count {
            1 => format!("{first}: {kind}"),
            _ => format!("{first}: {kind} (the first of {count})"),
        })
    }

    pub fn warn(&self) {
        self.warnings().for_each(|each| tracing::warn!("{each}"));
    }
}
