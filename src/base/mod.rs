//! What every layer shares: errors, text, numbers, names, the state folder and signals.

#[macro_use]
pub mod error;
pub mod names;
pub mod number;
pub mod state;
pub mod stop;
#[cfg(test)]
pub mod testing;
pub mod text;
pub mod thread;
pub mod visible;
