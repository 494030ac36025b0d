//! Encoding frames and keeping them on disk.
