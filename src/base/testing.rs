//! What the unit tests share.

use proptest::test_runner::{Config, RngSeed};

use super::error::{ErrorKind, Result};

/// The same cases in every run, so that a failure repeats with no file to remember it.
pub fn seeded(seed: u64) -> Config {
    Config {
        rng_seed: RngSeed::Fixed(seed),
        failure_persistence: None,
        ..Config::default()
    }
}

/// The kind of the error that `outcome` must be.
#[track_caller]
pub fn failure<T>(outcome: Result<T>) -> ErrorKind {
    outcome.map(drop).unwrap_err().kind()
}

/// The message and hint of the input error that `outcome` must be.
#[track_caller]
pub fn refusal<T>(outcome: Result<T>) -> String {
    let error = outcome.map(drop).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Input, "{error}");
    format!("{error} ({})", error.hint().unwrap_or_default())
}
