//! Benchmarks of `sweep`.

fn main() {}
