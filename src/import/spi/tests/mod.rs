//! Tests on generated captures.

mod captures;
mod decoded;
mod exports;
mod properties;
mod waveforms;

use std::io::{Cursor, Read};

use self::captures::EXPORT;
use super::bus::Bus;
use super::detect::{read_file, read_text};
use super::*;
use crate::base::error::{Cause, Error};
use crate::import::analyser::session;

/// Live view at ISO 320.
const BURST: [u16; 6] = [0x020B, 0x1C00, 0x240E, 0x3005, 0x4242, 0x5C01];

#[derive(Debug)]
struct Decoded {
    format: &'static str,
    words: Vec<u16>,
    seconds: Vec<Option<f64>>,
    warnings: Vec<String>,
}

impl Decoded {
    #[track_caller]
    fn is_clean(&self, words: &[u16]) {
        self.is(words, &[]);
    }

    /// There is one warning for each of `warnings`, which contains it.
    #[track_caller]
    fn is(&self, words: &[u16], warnings: &[&str]) {
        assert_eq!(self.words, words, "{self:04X?}");
        assert_eq!(self.warnings.len(), warnings.len(), "{self:04X?}");
        for (given, expected) in self.warnings.iter().zip(warnings) {
            assert!(given.contains(expected), "{given}");
        }
    }
}

fn run(
    channels: &Channels,
    read: impl FnOnce(&mut WordFilter) -> Result<&'static str>,
) -> Result<Decoded> {
    let (mut words, mut seconds) = (Vec::new(), Vec::new());
    let mut emit = |word: Word| {
        words.push(word.value);
        seconds.push(word.seconds);
        Ok(())
    };
    let mut filter = WordFilter::new("a", channels, &mut emit);
    let format = read(&mut filter)?;
    let warnings = filter.warnings(true);
    Ok(Decoded {
        format,
        words,
        seconds,
        warnings,
    })
}

fn attempt(capture: impl AsRef<[u8]>, channels: &Channels) -> Result<Decoded> {
    let bytes = capture.as_ref();
    run(channels, |filter| match bytes.starts_with(b"PK") {
        true => session::read(Cursor::new(bytes), &mut Bus::new(filter)),
        false => read_text(bytes, filter),
    })
}

#[track_caller]
fn decoded(capture: impl AsRef<[u8]>) -> Decoded {
    attempt(capture, &Channels::default()).unwrap()
}

/// With the names of clock, data and chip select. An empty one is not given.
#[track_caller]
fn decoded_on(capture: impl AsRef<[u8]>, clk: &str, data: &str, cs: &str) -> Decoded {
    attempt(capture, &channels(clk, data, cs)).unwrap()
}

#[track_caller]
fn lacks_clock(capture: &str, present: &str) {
    let error = attempt(capture, &Channels::default()).unwrap_err();
    assert_eq!(error.cause(), &Cause::NoSuchChannel("clk", present.into()));
}

#[track_caller]
fn refused(capture: impl AsRef<[u8]>, expected: &str) {
    says(attempt(capture, &Channels::default()), expected);
}

#[track_caller]
fn says(outcome: Result<Decoded>, expected: &str) {
    let message = crate::base::testing::refusal(outcome);
    assert!(message.contains(expected), "{message}");
}

fn channels(clk: &str, data: &str, cs: &str) -> Channels {
    let [clk, data, cs] = [clk, data, cs].map(|name| (!name.is_empty()).then(|| name.to_owned()));
    Channels { clk, data, cs }
}

/// The same bytes for ever.
struct Endless(std::iter::Cycle<std::str::Bytes<'static>>);

impl Read for Endless {
    fn read(&mut self, output: &mut [u8]) -> std::io::Result<usize> {
        output.fill_with(|| self.0.next().unwrap());
        Ok(output.len())
    }
}

#[test]
fn every_format_decodes_from_a_file_and_from_a_pipe() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("capture");
    for (format, capture) in captures::all(&BURST) {
        std::fs::write(&path, &capture).unwrap();
        let mut words = Vec::new();
        let mut emit = |word: Word| {
            words.push(word.value);
            Ok(())
        };
        let input = crate::base::text::open(&path).unwrap();
        let summary = decode(input, &Channels::default(), &mut emit).unwrap();
        assert_eq!(summary, (format, 6));
        assert_eq!(words, BURST);

        let (reader, mut writer) = std::io::pipe().unwrap();
        std::thread::scope(|scope| {
            scope.spawn(move || std::io::Write::write_all(&mut writer, &capture));
            let pipe = File::from(std::os::fd::OwnedFd::from(reader));
            let piped = run(&Channels::default(), |filter| read_file(pipe, filter));
            piped.unwrap().is_clean(&BURST);
        });
    }
}

#[test]
fn a_failure_to_emit_ends_the_reading_unchanged() {
    let mut emit = |_| Err(Error::new(ErrorKind::ClosedPipe, "gone"));
    let channels = Channels::default();
    let mut filter = WordFilter::new("a", &channels, &mut emit);
    let endless = Endless("0203\n".bytes().cycle());
    let error = read_text(endless, &mut filter).unwrap_err();
    assert_eq!(
        (error.kind(), &*error.to_string()),
        (ErrorKind::ClosedPipe, "gone")
    );
}

#[test]
fn endless_input_that_is_no_capture_is_refused() {
    for (repeated, cause) in [
        ("\0", "binary"),
        ("0203 ", "longer than 1 MiB"),
        ("\n", "10000 lines without data"),
        ("y\n", "10000 lines without data"),
        ("# note\n", "10000 lines without data"),
        ("$scope module a $end\n", "larger than 4 MiB"),
        ("$comment\n", "larger than 4 MiB"),
    ] {
        let endless = Endless(repeated.bytes().cycle());
        says(
            run(&Channels::default(), |filter| read_text(endless, filter)),
            cause,
        );
    }
}

#[test]
fn what_is_no_capture_is_refused() {
    for content in ["", "\n\n", "# only this", "Dear reader,\nhello."] {
        refused(content, "no capture in a known format");
    }
}
