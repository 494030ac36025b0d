//! What `--sensor` names: a built-in description, a file, or bare widths.

use std::path::{Path, PathBuf};

use crate::base::error::{Cause, Error, Result};
use crate::base::names;
use crate::base::text::Text;

macro_rules! models {
    ($($name:literal)+) => { [$(($name, include_str!(concat!("models/", $name, ".map")))),+] };
}

/// Only the one that is named is ever parsed.
pub const BUILT_IN: [(&str, &str); 18] = models!(
    "ar0144" "ar0234" "ccs" "gc2145" "imx219" "imx290" "imx296" "imx327" "imx477" "imx708"
    "mt9m114" "mt9p031" "ov2640" "ov5640" "ov5647" "ov7670" "ov9281" "ov9282"
);

/// Nothing is known of such a chip, so it gets no bursts and any index.
pub const BARE: [(&str, &str); 4] = [
    ("8/8", "@bus index=8 data=8\n"),
    ("8/16", "@bus index=8 data=16\n"),
    ("16/8", "@bus index=16 data=8\n"),
    ("16/16", "@bus index=16 data=16 step=2 unaligned\n"),
];

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Model {
    /// Its name and its text.
    BuiltIn(&'static str, &'static str),
    File(PathBuf),
}

impl Model {
    /// A built-in name beats a file's, which `./` then reaches.
    pub fn new(word: &Path) -> Self {
        let mut known = BUILT_IN.into_iter().chain(BARE);
        let found = known.find(|(name, _)| word.as_os_str().eq_ignore_ascii_case(name));
        found.map_or_else(
            || Self::File(word.into()),
            |(name, text)| Self::BuiltIn(name, text),
        )
    }

    pub fn bare(index: u8, data: u8) -> Self {
        Self::new(format!("{index}/{data}").as_ref())
    }

    pub fn is_bare(&self) -> bool {
        BARE.iter()
            .any(|(name, _)| matches!(self, Self::BuiltIn(own, _) if own == name))
    }

    /// What `@extends` or a kernel driver names.
    pub fn built_in(name: &str) -> Result<Self> {
        match Self::new(name.as_ref()) {
            Self::File(_) => Err(unknown(name)),
            model => Ok(model),
        }
    }

    /// The word that names it again.
    pub fn word(&self) -> &Path {
        match self {
            Self::BuiltIn(name, _) => name.as_ref(),
            Self::File(path) => path,
        }
    }

    pub fn path(&mut self) -> Option<&mut PathBuf> {
        match self {
            Self::BuiltIn(..) => None,
            Self::File(path) => Some(path),
        }
    }

    /// A built-in text keeps its indentation.
    pub fn source(&self) -> Result<String> {
        match self {
            Self::BuiltIn(_, text) => Ok((*text).to_owned()),
            Self::File(_) => Ok(self
                .text()?
                .lines()
                .flat_map(|(_, line)| [line, "\n"])
                .collect()),
        }
    }

    pub fn text(&self) -> Result<Text> {
        let path = match self {
            Self::BuiltIn(name, text) => return Text::from_reader(name, text.as_bytes()),
            Self::File(path) => path,
        };
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        match Text::read(path) {
            Err(_) if !path.exists() && name.parse::<u8>().is_ok() => {
                Err(Error::input("bare widths are 8/8, 8/16, 16/8 or 16/16").at(path.display()))
            }
            Err(_)
                if !path.exists()
                    && name.chars().all(|c| c.is_ascii_alphanumeric())
                    && !name.is_empty() =>
            {
                Err(unknown(&name).at(format_args!("there is no file {}", path.display())))
            }
            text => text,
        }
    }
}

fn unknown(name: &str) -> Error {
    let is_own = ["mt9v032", "mt9v034", "mt9v113"].contains(&&*name.to_ascii_lowercase());
    if is_own {
        return input_error!("the {name} has a subcommand of its own, and needs no model")
            .with_hint("use `sensorctl mt9v032` or `sensorctl xdma`");
    }
    names::unknown("model", name, BUILT_IN.map(|(name, _)| name)).because(Cause::UnknownModel)
}
