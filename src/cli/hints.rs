//! What to try after an error. The layers below give its cause, and know no flags.

use crate::base::error::{Cause, Error};

/// The error's own hint, then the flags that bear on its cause.
pub fn of(error: &Error) -> Option<String> {
    let flags = flags_for(error.cause());
    let parts: Vec<&str> = error.hint().into_iter().chain(flags.as_deref()).collect();
    (!parts.is_empty()).then(|| parts.join("; "))
}

/// The message and its hints on one line.
pub fn in_full(error: &Error) -> String {
    of(error).map_or_else(|| error.to_string(), |hint| format!("{error}; {hint}"))
}

fn flags_for(cause: &Cause) -> Option<String> {
    let advice: &str = match cause {
        Cause::NoAcknowledge => {
            "check --bus and --addr, the wiring and power, and that the chip's clock is running"
        }
        Cause::Busy | Cause::Stalled | Cause::DiskFull | Cause::Other(_) => return None,
    };
    Some(advice.into())
}
