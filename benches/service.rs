//! Benchmarks of `service`.

fn main() {}
