//! A record of what was last written, which stands in for reading the sensor.

use std::fs::File;
use std::os::unix::fs::FileExt;

use super::{Cmos, REGISTERS, Word};
use crate::base::error::{Error, Result};
use crate::hal::{BusLock, Held, SpiBus};
use crate::register::{self, Location, Transport};

/// The sensor, with every write recorded in a file of six lines, each a word or `----`.
pub struct Shadow {
    pub name: String,
    pub file: File,
    /// `None` for the record alone, which needs no bus.
    pub chip: Option<Cmos<SpiBus>>,
    pub lock: BusLock,
}

const LINE_BYTES: usize = 5;

impl Shadow {
    fn load(&self) -> Result<[Option<Word>; REGISTERS]> {
        let _held = self.lock.hold()?;
        let mut bytes = [0; REGISTERS * LINE_BYTES];
        let cannot_read = |cause| Error::io(format_args!("cannot read {}", self.name), cause);
        self.file.read_at(&mut bytes, 0).map_err(cannot_read)?;
        Ok(std::array::from_fn(|register| {
            let digits = str::from_utf8(&bytes[register * LINE_BYTES..][..4]).ok()?;
            digits
                .parse()
                .ok()
                .filter(|word: &Word| word.register() == register)
        }))
    }

    fn record(&self, register: usize, word: Option<Word>) -> Result<()> {
        let mut words = self.load()?;
        words[register] = word;
        let line = |word: &Option<Word>| word.map_or("----\n".into(), |word| format!("{word}\n"));
        self.file
            .write_all_at(words.iter().map(line).collect::<String>().as_bytes(), 0)
            .map_err(|cause| Error::io(format_args!("cannot write {}", self.name), cause))
    }
}

impl Transport for Shadow {
    fn name(&self) -> &str {
        &self.name
    }

    fn read(&mut self, location: Location) -> Result<u32> {
        let word = self.load()?[location.address as usize];
        let unknown = || register::no_shadow(format_args!("CMOS{}", location.address));
        word.map(|word| word.value().into()).ok_or_else(unknown)
    }

    fn write(&mut self, location: Location, value: u32) -> Result<()> {
        let (_held, word) = (self.lock.hold()?, Word::new(location.address, value)?);
        // Forgotten first, so that a fault or a kill midway leaves no false record.
        self.record(word.register(), None)?;
        if let Some(chip) = &mut self.chip {
            chip.write(word.register() as u8, word.value())?;
        }
        self.record(word.register(), Some(word))
    }

    fn hold(&mut self) -> Result<Held> {
        self.lock.hold()
    }

    fn knows(&mut self, location: Location) -> Result<bool> {
        Ok(self.load()?[location.address as usize].is_some())
    }
}
