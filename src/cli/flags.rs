//! Parsing the values of flags.

use super::hints;
use crate::base::error::{Error, Result};
use crate::base::visible;

/// Lets clap parse a flag with one of this crate's functions, and keeps the error's hint.
pub fn flag<T: 'static>(
    parse: fn(&str) -> Result<T>,
) -> impl Fn(&str) -> std::result::Result<T, String> + Clone + Send + Sync {
    move |text| parse(text).map_err(|error| visible::line(&hints::in_full(&error)).into_owned())
}

pub fn parse_count(text: &str) -> Result<u64> {
    match crate::base::number::parse(text)? {
        0 => Err(Error::input("it must be at least 1")),
        count => Ok(count.into()),
    }
}

pub fn warn_unused(flag: &str, reason: &str) {
    tracing::warn!("{flag} has no effect: {reason}");
}
