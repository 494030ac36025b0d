//! Fuzzes the parser that the variable `PARSER` names.

#![no_main]

use std::sync::LazyLock;

static PARSE: LazyLock<fn(&[u8])> = LazyLock::new(|| {
    let wanted = std::env::var("PARSER").expect("PARSER names a folder of tests/seeds");
    let found = sensorctl::fuzz::PARSERS.iter().find(|(name, _)| *name == wanted);
    found.expect("a parser of that name").1
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| PARSE(bytes));
