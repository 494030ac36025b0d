//! What each measurement gives.

/// A value, or why the pictures do not give one.
pub type Measured<T> = std::result::Result<T, String>;
