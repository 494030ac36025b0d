//! One driver for each chip, with its register map beside it.

pub mod block;
pub mod cmos;
pub mod mt9v032;
pub mod xdma;

use crate::base::error::{Error, Result};
use crate::base::names::named_enum;
use crate::base::number;
use crate::base::text::Text;
use crate::register::{AddressSpace, Map};

named_enum! {
    pub enum Target("target") {
        Xdma = "xdma",
        Cmos = "cmos",
        Mt9v032 = "mt9v032",
        Block = "block",
    }
}

impl Target {
    pub const ALL: [Self; 4] = [Self::Xdma, Self::Cmos, Self::Mt9v032, Self::Block];

    fn built_in(self) -> (&'static dyn AddressSpace, &'static [&'static str]) {
        match self {
            Self::Xdma => (&xdma::Space, &xdma::MAPS),
            Self::Cmos => (&cmos::Space, &[cmos::MAP]),
            Self::Mt9v032 => (&mt9v032::Space, &[mt9v032::MAP]),
            Self::Block => (&block::Space, &[block::MAP]),
        }
    }

    /// The built-in map, extended by the user's files.
    pub fn map(self, user_files: &[Text]) -> Result<Map> {
        let (space, built_in) = self.built_in();
        let is_mine = |heading: &str| Ok(heading.parse::<Self>()? == self);
        let mut map = Map::new(space, whereabouts);
        for source in built_in {
            map.extend(
                &Text::from_bytes("built-in map", source.as_bytes())?,
                is_mine,
            )?;
        }
        for file in user_files {
            map.extend(file, is_mine)?;
        }
        Ok(map)
    }
}

fn whereabouts(name: &str) -> Option<String> {
    let is_name = |word: &str| word.eq_ignore_ascii_case(name);
    Target::ALL.into_iter().find_map(|target| {
        if is_name(&target.to_string()) {
            return Some(format!("the target is named already: leave out `{name}.`"));
        }
        // A register's line starts with its name, and only its line starts with a letter.
        let lines = target.built_in().1.iter().flat_map(|map| map.lines());
        let mut names = lines
            .filter(|line| line.starts_with(char::is_alphabetic))
            .filter_map(|line| line.split(' ').next());
        names
            .any(is_name)
            .then(|| format!("{name} is a register of {target}"))
    })
}

/// An address of a chip whose registers are numbered from 0 and are all one width.
fn numbered(text: &str, last: u32, width: u8) -> Result<(u32, Option<u8>)> {
    match number::parse(text)? {
        address if address <= last => Ok((address, Some(width))),
        _ => Err(Error::input(format!(
            "there is no such register: they run from 0 to {last}"
        ))),
    }
}

fn wrong_chip(expected: &str, found: u16) -> Error {
    let hint = match found {
        0 | 0xFFFF => "the camera may be missing, unpowered or without its clock",
        _ => "check --bus and --addr; --force uses the chip anyway",
    };
    Error::device(format!(
        "wrong chip: its id is 0x{found:04X}, not {expected}"
    ))
    .with_hint(hint)
}
