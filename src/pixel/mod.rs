//! Pixel layouts, and unpacking them with vector instructions.
