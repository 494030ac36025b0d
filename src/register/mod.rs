//! The register engine: maps, operands, fields and dumps. It knows no chip.

mod access;
mod assignment;
mod bits;
pub mod dump;
mod map;
mod map_file;
mod operand;

pub use access::{
    Order, Transport, Verify, check, check_model, peek, peek_all, poke, value_after, write_all,
};
pub use assignment::Assignment;
pub use bits::Bits;
pub use map::{Access, AddressSpace, Location, Map, Meaning, Register};
pub use operand::Operand;
