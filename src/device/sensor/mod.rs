//! A described sensor's settings: what its description says of them, their state, and changes.

mod facts;
mod gain;
mod plan;
mod quantity;
mod reader;
mod request;
mod state;
#[cfg(test)]
mod tests;
mod timing;

pub use facts::Facts;
pub use plan::Plan;
pub use quantity::{Conditions, split_conditions};
pub use reader::FORMS;
pub use request::{Exposure, Gain, Request, say_if_rounded};
pub use state::{State, rounded};
