//! The unpacking kernels beside their peers.

fn main() {}
