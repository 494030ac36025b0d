//! Tests on generated captures.
