//! Passes the sensor's words on, and keeps count of everything else.

use std::fmt;

use crate::base::error::{Error, Result};
use crate::import::analyser::{radix, waveform};
use crate::import::notes::{self, Notes, Place};

/// For each register, the bits that never change in the camera's own words, and their values.
const CONSTANT_BITS: [(u16, u16); 6] = [
    (0xA03, 0x203),
    (0xC00, 0xC00),
    (0x008, 0x008),
    (0x005, 0x005),
    (0x240, 0x240),
    (0x001, 0x001),
];

/// The names of a waveform's channels. Where a decoded capture has several data lines or chip
/// selects, `data` and `cs` choose among them.
#[derive(Clone, Debug, Default)]
pub struct Channels {
    pub clk: Option<String>,
    pub data: Option<String>,
    pub cs: Option<String>,
}

/// A write to one of the sensor's registers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Word {
    pub value: u16,
    /// When its first bit was clocked, if the capture says.
    pub seconds: Option<f64>,
}

/// Something that was skipped, or taken with doubt.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Anomaly {
    WrongLength,
    NoSuchRegister,
    UnknownLevel,
    CutOff,
    AnalyserError,
    SpareByte,
    Prose,
    OtherAnalyser,
    NoTimeUnit,
    DigitsAsDecimal,
    OtherDataLine,
    PairedBytes,
    WordPairs,
    UnlikeCamera,
}

impl fmt::Display for Anomaly {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::WrongLength => {
                "skipped a transfer that is not 16 bits long: it is another chip's, or cut off"
            }
            Self::NoSuchRegister => {
                "skipped a word for an address from 6 to 15, which the sensor does not have: \
                 the words around it may be other chips' too"
            }
            Self::UnknownLevel => "skipped a word during which clock or data was undefined",
            Self::CutOff => "skipped a transfer that the capture ends in",
            Self::AnalyserError => "the analyser reports an error, so a word may be missing",
            Self::SpareByte => {
                "skipped a byte without a partner: if one was lost earlier, the words after it \
                 are wrong"
            }
            Self::Prose => "skipped a line that is neither data nor a # comment",
            Self::OtherAnalyser => "skipped a row of another protocol's analyser",
            Self::NoTimeUnit => waveform::NO_TIME_UNIT,
            Self::DigitsAsDecimal => radix::GUESSED,
            Self::OtherDataLine => {
                "skipped traffic on a second data line: choose with --data mosi or --data miso"
            }
            Self::PairedBytes => {
                "took two 8-bit values for one word, which the capture does not confirm: decode \
                 with 16-bit words to be sure"
            }
            Self::WordPairs => {
                "took the line for two words: if it is Glasgow's COPI,CIPO, give --data copi"
            }
            Self::UnlikeCamera => {
                "kept a word unlike any that the camera sends: it may be another chip's traffic, \
                 or out of step"
            }
        })
    }
}

/// One capture's decoding: the channels that were asked for, and where its words go.
pub struct WordFilter<'a> {
    pub name: &'a str,
    pub channels: &'a Channels,
    emit: &'a mut dyn FnMut(Word) -> Result<()>,
    /// How many have been passed on.
    pub words: u64,
    anomalies: Notes<Anomaly>,
    /// The channel flags that were given, and that this format has no use for.
    pub unused_flags: Vec<&'static str>,
}

impl<'a> WordFilter<'a> {
    pub fn new(
        name: &'a str,
        channels: &'a Channels,
        emit: &'a mut dyn FnMut(Word) -> Result<()>,
    ) -> Self {
        Self {
            name,
            channels,
            emit,
            words: 0,
            anomalies: Notes::default(),
            unused_flags: Vec::new(),
        }
    }

    /// Takes a word that was seen on the wire while the sensor was selected.
    pub fn selected(&mut self, word: Word, place: Place) -> Result<()> {
        if !has_register(word.value) {
            self.note(Anomaly::NoSuchRegister, place);
            return Ok(());
        }
        self.words += 1;
        (self.emit)(word)
    }

    /// Takes a word that another program decoded, perhaps with chip select the wrong way up.
    pub fn reported(&mut self, value: u16, seconds: Option<f64>, line: usize) -> Result<()> {
        if has_register(value) && !is_like_camera(value) {
            self.note(Anomaly::UnlikeCamera, Place::Line(line));
        }
        self.selected(Word { value, seconds }, Place::Line(line))
    }

    pub fn note(&mut self, anomaly: Anomaly, place: Place) {
        self.anomalies.add(anomaly, self.name, place);
    }

    /// Says on which line an error is.
    pub fn locate(&self, line: usize, error: Error) -> Error {
        notes::locate(self.name, line, error)
    }

    /// `finished` is false if the capture was not read to its end.
    pub fn warnings(&self, finished: bool) -> Vec<String> {
        let mut warnings = Vec::new();
        if !finished && self.words == 0 {
            return warnings;
        }
        for flag in &self.unused_flags {
            warnings.push(format!(
                "{flag} has no effect: {} is decoded already, and has no such channel",
                self.name
            ));
        }
        warnings.extend(self.anomalies.warnings());
        if self.words == 0 {
            warnings.push(format!(
                "{}: no sensor words: check the channels; the sensor takes 16 bits on rising \
                 clock edges while chip select is high",
                self.name
            ));
        }
        warnings
    }
}

pub fn has_register(word: u16) -> bool {
    usize::from(word >> 12) < CONSTANT_BITS.len()
}

pub fn is_like_camera(word: u16) -> bool {
    let constant = CONSTANT_BITS.get(usize::from(word >> 12));
    constant.is_some_and(|&(mask, bits)| word & mask == bits)
}
