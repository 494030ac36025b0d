//! The work of `script`.
