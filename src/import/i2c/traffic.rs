//! A capture's messages, kept in a temporary file once they outgrow a little memory.

use std::collections::BTreeMap;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::rc::Rc;
use std::time::Duration;

use tempfile::SpooledTempFile;

use crate::base::error::{Cause, Error, Result};
use crate::base::stop;
use crate::import::notes::{Notes, Place};
use crate::import::row::{Action, Chip, Row, Sequel};

const LARGEST_IN_MEMORY: usize = 4 << 20;
/// A longer pause between two writes becomes a wait, of at most [`LONGEST_WAIT_MS`].
const SHORTEST_WAIT_MS: f64 = 1.0;
const LONGEST_WAIT_MS: f64 = 1000.0;
const MOST_CHIPS: usize = 4096;

/// From a START to the next START or STOP.
#[derive(Clone, Debug, PartialEq)]
pub struct Message {
    pub place: Place,
    /// Of its start, and of its last part.
    pub seconds: Option<f64>,
    pub ends: Option<f64>,
    pub chip: Chip,
    pub is_read: bool,
    /// No STOP came before it.
    pub is_repeated: bool,
    pub bytes: Vec<u8>,
    /// The first part with no acknowledge: 0 is the address, and 1 the first byte.
    pub nack: Option<u32>,
    pub ending: Ending,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    Whole,
    /// The capture, or the master, broke it off.
    Cut,
    /// More bytes were sent than the capture shows.
    Abridged,
}

/// How a format writes addresses.
#[derive(Clone, Copy, PartialEq)]
pub enum Notation {
    Seven,
    /// As a setting of the analyser has it, which the file does not state.
    UsuallySeven,
    Either,
}

/// Of one address as the capture writes it.
#[derive(Clone, Copy, Default)]
struct Tally {
    is_read: bool,
    is_written: bool,
    /// Those that were acknowledged, and are long enough to hold a value.
    writes: u64,
}

pub struct Traffic {
    pub name: Rc<str>,
    pub format: &'static str,
    pub(super) notation: Notation,
    file: BufWriter<SpooledTempFile>,
    count: u64,
    tallies: BTreeMap<Chip, Tally>,
    /// 1 where the addresses have the direction's bit.
    shift: u8,
}

fn spooling(cause: io::Error) -> Error {
    Error::io("cannot keep the capture in a temporary file", cause)
}

impl Traffic {
    pub(super) fn new(name: &str) -> Self {
        Self {
            name: name.into(),
            format: "",
            notation: Notation::Seven,
            file: BufWriter::new(SpooledTempFile::new(LARGEST_IN_MEMORY)),
            count: 0,
            tallies: BTreeMap::new(),
            shift: 0,
        }
    }

    pub(super) fn push(&mut self, message: &Message) -> Result<()> {
        let tally = self.tallies.entry(message.chip).or_default();
        tally.is_read |= message.is_read;
        tally.is_written |= !message.is_read;
        tally.writes += u64::from(!message.is_read && message.delivered().len() > 1);
        if self.tallies.len() > MOST_CHIPS {
            refuse!("{}: more than the limit of {MOST_CHIPS} chips", self.name);
        }
        self.count += 1;
        message.store(&mut self.file).map_err(spooling)
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// Settles whether the addresses have 8 bits: by the user's word, by what they show, or by the
    /// address that is `expected`. Gives the doubt, if that one is there in both forms.
    pub fn settle_addresses(
        &mut self,
        given: Option<u8>,
        expected: &[u8],
    ) -> Result<Option<Error>> {
        let any = |test: &dyn Fn(u8, &Tally) -> bool| {
            self.tallies
                .iter()
                .any(|(chip, tally)| test(chip.address, tally))
        };
        let has = |wanted: u8| any(&|address, _| address == wanted);
        let shows_seven = any(&|address, tally| address % 2 == 1 && tally.is_written);
        let shows_eight = any(&|address, tally| {
            address >= 0x78 || address % 2 == 1 && !tally.is_written && has(address - 1)
        });
        let [as_seven, as_eight] =
            [0, 1].map(|shift| expected.iter().any(|address| has(address << shift)));
        let mut doubt = None;
        let is_eight = match given {
            _ if self.notation == Notation::Seven => false,
            Some(bits) => bits == 8,
            None if shows_seven || shows_eight => !shows_seven,
            None if as_seven != as_eight => as_eight,
            None if self.notation == Notation::UsuallySeven || self.is_empty() => false,
            None => {
                let error = input_error!(
                    "{}: nothing shows whether its addresses have 7 bits or 8, so they are taken for 7",
                    self.name
                );
                doubt = Some(error.because(Cause::UnknownAddressBits));
                false
            }
        };
        if !is_eight && any(&|address, _| address > 0x7F) {
            refuse!(
                "{}: it has addresses of 8 bits, among those of 7",
                self.name
            );
        }
        self.shift = is_eight.into();
        Ok(doubt)
    }

    /// Each chip that is addressed, with the count of its writes.
    pub fn chips(&self) -> BTreeMap<Chip, u64> {
        let mut chips = BTreeMap::new();
        for (&Chip { address, bus }, tally) in &self.tallies {
            let address = address >> self.shift;
            *chips.entry(Chip { address, bus }).or_default() += tally.writes;
        }
        chips
    }

    pub fn each(&mut self, mut visit: impl FnMut(Message) -> Result<()>) -> Result<()> {
        self.file.rewind().map_err(spooling)?;
        let mut file = BufReader::new(self.file.get_mut());
        for _ in 0..self.count {
            stop::check()?;
            let mut message = Message::load(&mut file).map_err(spooling)?;
            message.chip.address >>= self.shift;
            visit(message)?;
        }
        Ok(())
    }

    /// One chip's writes. `visit` says whether a row wrote a register, as pauses count from those.
    pub fn rows(
        &mut self,
        chip: Chip,
        notes: &mut Notes<&'static str>,
        mut visit: impl FnMut(Row) -> Result<bool>,
    ) -> Result<()> {
        let (file, mut last_end) = (Rc::clone(&self.name), None);
        let mut send = |message: Message, is_before_read: bool| {
            let (place, bytes) = (message.place, message.delivered().to_vec());
            let row = |action| Row {
                file: Rc::clone(&file),
                place,
                chip: Some(chip),
                action,
            };
            if message.nack.is_some() && !message.bytes.is_empty() {
                notes.add("skipped what the chip did not acknowledge", &file, place);
            }
            let sequel = match message.ending {
                Ending::Abridged if !bytes.is_empty() => {
                    return Err(Error::input(
                        "the kernel's trace shows only the first 64 bytes of this write",
                    )
                    .at(place.within(&file)));
                }
                _ if message.nack.is_some() => Sequel::Cut,
                Ending::Cut => Sequel::Cut,
                _ if is_before_read => Sequel::Read,
                _ => Sequel::None,
            };
            let pause = message
                .seconds
                .zip(last_end)
                .map(|(now, then): (f64, f64)| (now - then) * 1e3);
            // The tolerance keeps 10 ms from becoming 11 by the rounding of the times.
            let pause = pause
                .map(|ms| ms + 1e-6)
                .filter(|&ms| ms >= SHORTEST_WAIT_MS)
                .map(|ms| (ms - 2e-6).ceil().min(LONGEST_WAIT_MS));
            let pause = Duration::from_millis(pause.unwrap_or(0.0) as u64);
            if visit(row(Action::Send {
                bytes,
                sequel,
                pause,
            }))? {
                last_end = message.ends;
            }
            Ok(())
        };
        let mut held = None;
        self.each(|message| {
            let is_own = message.chip == chip;
            if let Some(write) = held.take() {
                send(write, is_own && message.is_read && message.is_repeated)?;
            }
            held = Some(message).filter(|message| is_own && !message.is_read);
            Ok(())
        })?;
        held.map_or(Ok(()), |write| send(write, false))
    }
}

impl Message {
    pub(super) fn new(place: Place, seconds: Option<f64>, chip: Chip, is_read: bool) -> Self {
        let (is_repeated, bytes, nack) = Default::default();
        Self {
            place,
            seconds,
            ends: seconds,
            chip,
            is_read,
            is_repeated,
            bytes,
            nack,
            ending: Ending::Whole,
        }
    }

    /// The bytes of a write that the chip took.
    fn delivered(&self) -> &[u8] {
        let taken = self
            .nack
            .map_or(usize::MAX, |part| part.saturating_sub(1) as usize);
        &self.bytes[..taken.min(self.bytes.len())]
    }

    fn store(&self, file: &mut impl Write) -> io::Result<()> {
        let (place, is_sample) = match self.place {
            Place::Line(line) => (line as u64, false),
            Place::Sample(sample) => (sample, true),
        };
        let time = |seconds: Option<f64>| seconds.unwrap_or(f64::NAN).to_bits();
        let pair = |high: Option<u32>, low: u32| {
            u64::from(high.unwrap_or(u32::MAX)) << 32 | u64::from(low)
        };
        let flags = u32::from_le_bytes([
            self.chip.address,
            self.is_read.into(),
            u8::from(self.is_repeated) | u8::from(is_sample) << 1,
            self.ending as u8,
        ]);
        let words = [
            place,
            time(self.seconds),
            time(self.ends),
            pair(self.chip.bus, flags),
            pair(self.nack, self.bytes.len() as u32),
        ];
        file.write_all(words.map(u64::to_le_bytes).as_flattened())?;
        file.write_all(&self.bytes)
    }

    fn load(file: &mut impl Read) -> io::Result<Self> {
        let mut words = [[0; 8]; 5];
        file.read_exact(words.as_flattened_mut())?;
        let [place, seconds, ends, chip, size] = words.map(u64::from_le_bytes);
        let time = |bits| Some(f64::from_bits(bits)).filter(|time| !time.is_nan());
        let high = |pair: u64| Some((pair >> 32) as u32).filter(|&high| high != u32::MAX);
        let [address, is_read, flags, ending] = (chip as u32).to_le_bytes();
        let mut bytes = vec![0; size as u32 as usize];
        file.read_exact(&mut bytes)?;
        Ok(Self {
            place: if flags & 2 == 0 {
                Place::Line(place as usize)
            } else {
                Place::Sample(place)
            },
            seconds: time(seconds),
            ends: time(ends),
            chip: Chip {
                address,
                bus: high(chip),
            },
            is_read: is_read == 1,
            is_repeated: flags & 1 == 1,
            bytes,
            nack: high(size),
            ending: [Ending::Whole, Ending::Cut, Ending::Abridged][usize::from(ending)],
        })
    }
}
