//! Signals as requests to stop, so that hardware is put right on the way out.

mod disposition;
mod interruptible;
mod request;
mod signals;
mod timeout;

pub use disposition::die_of;
pub use interruptible::{Console, Input, is_ready};
pub use request::{check, check_requests, request, sleep};
pub use signals::{catch_signals, catch_signals_but_hangup, signal, signal_is_mishap};
pub use timeout::Timeout;
