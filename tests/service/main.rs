//! `service` on the simulated board.

mod blocked;
mod bus;
#[path = "../common/mod.rs"]
mod common;
mod described;
mod faults;
mod harness;
mod http;
mod lifecycle;
mod reload;
mod storage;
mod video;
