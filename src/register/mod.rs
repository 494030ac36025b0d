//! The register engine: maps, operands, sequences, dumps and snapshots. It knows no chip.

mod assignment;
mod bits;
mod definition;
pub mod dump;
mod map;
mod map_file;
mod operand;
mod order;
mod poll;
mod selection;
mod sequence;
pub mod snapshot;
mod space;
mod transport;

pub use assignment::{Assignment, value_after};
pub use bits::Bits;
pub use definition::{Access, Automatic, ByteOrder, Effect, Limits, Meaning, Register};
pub use map::{Map, Whereabouts, split_equation};
pub use map_file::Directive;
pub use operand::Operand;
pub use poll::{Condition, PollWhile};
pub use selection::{Selection, read_available};
pub use sequence::{Origin, Patience, Sequence, Step};
pub use space::{AddressSpace, Location};
pub use transport::{Transport, Verify, check, check_model, kept_bits, no_shadow, peek, peek_many};
