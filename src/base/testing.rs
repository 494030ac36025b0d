//! What the property tests share.

use proptest::test_runner::{Config, RngSeed};

/// The same cases in every run, so that a failure repeats with no file to remember it.
pub fn seeded(seed: u64) -> Config {
    Config {
        rng_seed: RngSeed::Fixed(seed),
        failure_persistence: None,
        ..Config::default()
    }
}
