//! What the subcommands do, apart from their flags and their printing.

pub mod bench;
pub mod convert;
pub mod detect;
pub mod doctor;
pub mod inspect;
pub mod probe;
pub mod script;
pub mod service;
pub mod sweep;
