//! Messages on standard error.

use std::cell::RefCell;
use std::fmt;
use std::io::{IsTerminal, Write};
use std::sync::{PoisonError, RwLock};

use tracing::field::{Field, Value, Visit, display};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::dynamic_filter_fn;
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::layer::{Context, Layer};
use tracing_subscriber::prelude::*;
use tracing_subscriber::registry::LookupSpan;

use crate::base::error::{Error, Result};
use crate::base::stop::Console;
use crate::base::visible;
use crate::job::service::LogLimit;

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
            .with_writer(|| Console::Err)
            .log_internal_errors(false)
            .event_format(Plain)
    });
    tracing_subscriber::registry()
        .with(journal.map(Visible))
        .with(plain.map(Visible))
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
    if let Some(hint) = super::hints::of(error) {
        let line = format!("{} {}\n", label("hint:", CYAN), visible::lines(&hint));
        // With standard error closed there is nowhere left to say so.
        let _ = Console::Err.write_all(line.as_bytes());
    }
}

const RED: u8 = 31;
const YELLOW: u8 = 33;
const CYAN: u8 = 36;

fn label(text: &str, colour: u8) -> String {
    let is_wanted = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    if is_wanted && std::io::stderr().is_terminal() {
        format!("\x1b[1;{colour}m{text}\x1b[0m")
    } else {
        text.to_owned()
    }
}

/// Hands each event on with the control characters in its message and its fields spelled out.
struct Visible<L>(L);

impl<S: Subscriber, L: Layer<S>> Layer<S> for Visible<L> {
    fn on_event(&self, event: &Event<'_>, context: Context<'_, S>) {
        let fields = event.metadata().fields();
        let mut texts = Texts(vec![None; fields.len()]);
        event.record(&mut texts);
        let shown: Vec<_> = texts
            .0
            .iter()
            .map(|text| text.as_ref().map(display))
            .collect();
        let values: Vec<_> = shown.iter().map(|text| Some(text as &dyn Value)).collect();
        let values = fields.value_set_all(&values);
        self.0
            .on_event(&Event::new(event.metadata(), &values), context);
    }
}

/// An event's values, by the index of their fields.
struct Texts(Vec<Option<String>>);

impl Visit for Texts {
    fn record_str(&mut self, field: &Field, value: &str) {
        self.0[field.index()] = Some(visible::line(value).into_owned());
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.record_str(field, &format!("{value:?}"));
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
                if let Some(place) = PLACE.with_borrow(Clone::clone) {
                    write!(writer, "{}: ", visible::line(&place))?;
                }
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

#[cfg(test)]
mod tests {
    use std::sync::mpsc::{Sender, channel};

    use super::*;

    /// Stands where the journal does.
    struct Witness(Sender<String>);

    impl<S: Subscriber> Layer<S> for Witness {
        fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
            event.record(&mut |field: &Field, value: &dyn fmt::Debug| {
                self.0.send(format!("{field}={value:?}")).unwrap();
            });
        }
    }

    #[test]
    fn every_field_reaches_the_journal_with_its_control_characters_spelled_out() {
        let (sender, seen) = channel();
        let subscriber = tracing_subscriber::registry().with(Visible(Witness(sender)));
        let output = "a\x1b\n";
        tracing::subscriber::with_default(subscriber, || {
            tracing::info!(event = "started", %output, frames = 3, "in {output}");
        });
        assert_eq!(
            seen.try_iter().collect::<Vec<_>>(),
            [
                r"message=in a\x1b\x0a",
                "event=started",
                r"output=a\x1b\x0a",
                "frames=3"
            ]
        );
    }
}
