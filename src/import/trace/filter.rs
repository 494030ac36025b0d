//! Passes the sensor's words on, and keeps count of everything else.

use std::collections::BTreeMap;

use crate::base::error::{Error, Result};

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

#[derive(Clone, Copy)]
pub enum Place {
    Line(usize),
    Sample(u64),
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

impl Anomaly {
    fn explanation(self) -> &'static str {
        match self {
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
            Self::NoTimeUnit => {
                "left out the times, as the file gives neither their unit nor a sample rate"
            }
            Self::DigitsAsDecimal => {
                "took a digit for decimal, though it could be an ASCII character: export in \
                 hexadecimal to be sure"
            }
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
        }
    }
}

/// One capture's decoding: the channels that were asked for, and where its words go.
pub struct WordFilter<'a> {
    pub name: &'a str,
    pub channels: &'a Channels,
    emit: &'a mut dyn FnMut(Word) -> Result<()>,
    /// How many have been passed on.
    pub words: u64,
    /// Where each kind was first met, and how often in all.
    anomalies: BTreeMap<Anomaly, (Place, u64)>,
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
            anomalies: BTreeMap::new(),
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
        self.anomalies.entry(anomaly).or_insert((place, 0)).1 += 1;
    }

    /// Says on which line an error is.
    pub fn locate(&self, line: usize, error: Error) -> Error {
        error.at(self.describe(Place::Line(line)))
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
        for (anomaly, &(first, count)) in &self.anomalies {
            let mut warning = format!("{}: {}", self.describe(first), anomaly.explanation());
            if count > 1 {
                warning += &format!(" (the first of {count})");
            }
            warnings.push(warning);
        }
        if self.words == 0 {
            warnings.push(format!(
                "{}: no sensor words: check the channels; the sensor takes 16 bits on rising \
                 clock edges while chip select is high",
                self.name
            ));
        }
        warnings
    }

    fn describe(&self, place: Place) -> String {
        match place {
            Place::Line(line) => format!("{}:{line}", self.name),
            Place::Sample(sample) => format!("{}, sample {sample}", self.name),
        }
    }
}

pub fn has_register(word: u16) -> bool {
    usize::from(word >> 12) < CONSTANT_BITS.len()
}

pub fn is_like_camera(word: u16) -> bool {
    let constant = CONSTANT_BITS.get(usize::from(word >> 12));
    constant.is_some_and(|&(mask, bits)| word & mask == bits)
}
