//! A V4L2 device's controls as registers, and the settings that they make up.

mod map;
mod plan;
mod state;
#[cfg(test)]
mod tests;
mod transport;

pub use map::{device, follows_mode, moved_by};
pub use plan::Plan;
pub use state::State;
pub use transport::Registers;

use super::Bus;
use super::driver::{Basis, Driver};
use crate::hal::control_id as id;

/// Its map comes from the kernel's driver.
pub struct Node;

impl Driver for Node {
    fn basis(&self) -> Basis {
        Basis::new(Bus::Video, &[])
    }
}
