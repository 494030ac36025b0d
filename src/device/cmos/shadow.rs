//! A record of what was last written, which stands in for reading the sensor.

use std::fs::File;
use std::os::unix::fs::FileExt;

use embedded_hal::spi::SpiDevice;

use super::{Cmos, REGISTERS, Word};
use crate::base::error::{Error, Result};
use crate::hal::{BusLock, Held};
use crate::register::{Location, Transport};

/// A file of six lines, each a word or `----`.
pub struct Shadow {
    name: String,
    file: File,
}

const LINE_BYTES: usize = 5;

impl Shadow {
    pub fn new(name: String, file: File) -> Self {
        Self { name, file }
    }

    pub fn load(&self) -> Result<[Option<Word>; REGISTERS]> {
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

    fn save(&self, words: &[Option<Word>; REGISTERS]) -> Result<()> {
        let line = |word: &Option<Word>| word.map_or("----\n".into(), |word| format!("{word}\n"));
        self.file
            .write_all_at(words.iter().map(line).collect::<String>().as_bytes(), 0)
            .map_err(|cause| Error::io(format_args!("cannot write {}", self.name), cause))
    }
}

/// The driver, with every write recorded in a shadow.
pub struct Shadowed<S> {
    chip: Cmos<S>,
    shadow: Shadow,
    lock: BusLock,
}

impl<S: SpiDevice<Error: 'static>> Shadowed<S> {
    pub fn new(chip: Cmos<S>, shadow: Shadow, lock: BusLock) -> Self {
        Self { chip, shadow, lock }
    }

    pub fn send(&mut self, words: &[Word]) -> Result<()> {
        let _held = self.lock.hold()?;
        let mut known = self.shadow.load()?;
        // Forgotten first, so that a fault or a kill midway leaves no false record.
        words.iter().for_each(|word| known[word.register()] = None);
        self.shadow.save(&known)?;
        for &word in words {
            self.chip.write(word.register() as u8, word.value())?;
            known[word.register()] = Some(word);
        }
        self.shadow.save(&known)
    }
}

impl Word {
    /// The error for a register that has no shadow.
    pub fn unknown(register: u32) -> Error {
        Error::device(format!(
            "CMOS{register} has no shadow: the sensor cannot be read, and no write to it is on record"
        ))
        .with_hint("write the whole register first, for example with `sensorctl cmos preset liveview`")
    }
}

impl<S: SpiDevice<Error: 'static>> Transport for Shadowed<S> {
    fn read(&mut self, location: Location) -> Result<u32> {
        let _held = self.lock.hold()?;
        let word = self.shadow.load()?[location.address as usize];
        word.map(|word| word.value().into())
            .ok_or_else(|| Word::unknown(location.address))
    }

    fn write(&mut self, location: Location, value: u32) -> Result<()> {
        self.send(&[Word::new(location.address, value)?])
    }

    fn hold(&mut self) -> Result<Held> {
        self.lock.hold()
    }

    fn knows(&mut self, location: Location) -> Result<bool> {
        let _held = self.lock.hold()?;
        Ok(self.shadow.load()?[location.address as usize].is_some())
    }
}
