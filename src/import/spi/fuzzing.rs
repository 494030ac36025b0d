//! The entry point for a fuzzer.

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::bus::Bus;
use super::detect::read_text;
use super::filter::{Channels, Word, WordFilter};
use crate::base::error::ErrorKind;
use crate::import::analyser::session;

/// Panics if any input gives a word that the sensor cannot take, or a fault other than bad input.
///
/// A fuzzer cannot forge a zip archive's checksums, so input with a NUL, which no text has, is also
/// [`packed`] as a session.
pub fn fuzz(bytes: &[u8]) {
    let channels = Channels::default();
    let mut emit = |word: Word| {
        assert!(word.value < 0x6000 && word.seconds.is_none_or(f64::is_finite));
        Ok(())
    };
    let mut filter = WordFilter::new("fuzz", &channels, &mut emit);
    let mut outcomes = vec![
        read_text(bytes, &mut filter),
        session::read(Cursor::new(bytes), &mut Bus::new(&mut filter)),
    ];
    if let Some(packed) = packed(bytes) {
        outcomes.push(session::read(
            Cursor::new(packed),
            &mut Bus::new(&mut filter),
        ));
    }
    filter.warnings(true);
    for error in outcomes.into_iter().filter_map(Result::err) {
        assert_eq!(error.kind(), ErrorKind::Input, "{error}");
    }
}

/// A session of the metadata before the first NUL, and the samples after it.
pub fn packed(bytes: &[u8]) -> Option<Vec<u8>> {
    let end = bytes.iter().position(|&byte| byte == 0)?;
    let members = [("metadata", &bytes[..end]), ("logic-1", &bytes[end + 1..])];
    Some(archive(&members, CompressionMethod::Stored))
}

pub(super) fn archive(members: &[(impl AsRef<str>, &[u8])], method: CompressionMethod) -> Vec<u8> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        let options = SimpleFileOptions::default().compression_method(method);
        writer.start_file(name.as_ref(), options).unwrap();
        writer.write_all(content).unwrap();
    }
    writer.finish().unwrap().into_inner()
}
