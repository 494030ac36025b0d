//! The `sensorctl` command.

fn main() {}
