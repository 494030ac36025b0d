//! The work of `service`.
