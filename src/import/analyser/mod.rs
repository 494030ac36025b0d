//! What the captures of every bus share: lines, tables, radixes, and the readers of waveforms.

pub mod csv;
pub mod foreign;
pub mod levels;
pub mod radix;
pub mod session;
pub mod source;
pub mod vcd;
pub mod waveform;
