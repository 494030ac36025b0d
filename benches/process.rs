//! Benchmarks of `process`.

fn main() {}
