//! Messages on standard error.

use std::cell::RefCell;
use std::fmt;
use std::io::{IsTerminal, Write};
use std::sync::{PoisonError, RwLock};

use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::dynamic_filter_fn;
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::prelude::*;
use tracing_subscriber::registry::LookupSpan;

use crate::error::{Error, Result};
use crate::service::LogLimit;

/// It can change, because a script's line may have a `-v` or a `-q` of its own.
static LEVEL: RwLock<Level> = RwLock::new(Level::INFO);

thread_local! {
    /// The script's line that warnings are about.
    static PLACE: RefCell<Option<String>> = const { RefCell::new(None) };
}

pub fn start(verbose: u8, quiet: bool) {
    set_verbosity(verbose, quiet);
    let is_wanted = dynamic_filter_fn(|event, _| LEVEL.read().is_ok_and(|l| *event.level() <= *l));
    let journal = stderr_is_journal()
        .then(tracing_journald::layer)
        .and_then(std::io::Result::ok)
        .map(|layer| layer.with_field_prefix(Some("SENSORCTL".into())));
    let plain = journal.is_none().then(|| {
        tracing_subscriber::fmt::layer()
            .with_writer(std::io::stderr)
            .log_internal_errors(false)
            .event_format(Plain)
    });
    tracing_subscriber::registry()
        .with(journal)
        .with(plain)
        .with(LogLimit::default())
        .with(is_wanted)
        .init();
}

/// The variable alone is no proof: a child inherits it, wherever its standard error goes.
fn stderr_is_journal() -> bool {
    std::env::var("JOURNAL_STREAM").is_ok_and(|stream| {
        rustix::fs::fstat(std::io::stderr())
            .is_ok_and(|file| stream == format!("{}:{}", file.st_dev, file.st_ino))
    })
}

pub fn set_verbosity(verbose: u8, quiet: bool) {
    *LEVEL.write().unwrap_or_else(PoisonError::into_inner) = match verbose {
        _ if quiet => Level::ERROR,
        0 => Level::INFO,
        1 => Level::DEBUG,
        _ => Level::TRACE,
    };
}

/// Names `place` in the warnings and the error of `work`.
pub fn at<T>(place: String, work: impl FnOnce() -> Result<T>) -> Result<T> {
    let outer = PLACE.replace(Some(place));
    let outcome = work();
    let place = PLACE.replace(outer).unwrap_or_default();
    outcome.map_err(|error| error.at(place))
}

pub fn report(error: &Error) {
    tracing::error!("{error}");
    if let Some(hint) = error.hint() {
        // With standard error closed there is nowhere left to say so.
        let _ = writeln!(std::io::stderr(), "{} {hint}", label("hint:", CYAN));
    }
}

const RED: u8 = 31;
const YELLOW: u8 = 33;
const CYAN: u8 = 36;

fn label(text: &str, colour: u8) -> String {
    let is_wanted = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    match is_wanted && std::io::stderr().is_terminal() {
        true => format!("\x1b[1;{colour}m{text}\x1b[0m"),
        false => text.to_owned(),
    }
}

/// The message alone, labelled if it is a warning or an error.
struct Plain;

impl<S, N> FormatEvent<S, N> for Plain
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut writer: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        match *event.metadata().level() {
            Level::ERROR => write!(writer, "{} ", label("error:", RED))?,
            Level::WARN => {
                write!(writer, "{} ", label("warning:", YELLOW))?;
                PLACE
                    .with_borrow(|place| place.iter().try_for_each(|p| write!(writer, "{p}: ")))?;
            }
            _ => {}
        }
        if event.fields().any(|field| field.name() == "event") {
            // Such an event's fields are for the journal, and repeat what its message says.
            let mut message = String::new();
            event.record(&mut |field: &Field, value: &dyn fmt::Debug| {
                if field.name() == "message" {
                    message = format!("{value:?}");
                }
            });
            writer.write_str(&message)?;
        } else {
            context.format_fields(writer.by_ref(), event)?;
        }
        writeln!(writer)
    }
}
