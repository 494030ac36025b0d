//! `service`.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Once;
use std::time::Duration;

use serde_json::json;

use super::context::Purpose;
use super::output;
use super::picture::warn_of_misnamed_folder;
use super::{Action, Context, Out, flag, parse_count};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::text::Text;
use crate::base::{number, stop};
use crate::board::Board;
use crate::board::config;
use crate::device::Target;
use crate::job::service::{self, Job, Orders, Script};
use crate::store::Saved;

/// Capture until stopped, within limits on storage, and recover from faults
///
/// The settings come from the config file's [capture] and [service] tables. SIGHUP reads them again.
#[derive(clap::Args)]
pub struct Args {
    /// The folder for frames [default: $STATE_DIRECTORY/frames, else /var/lib/sensorctl/frames]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Save one frame this often [default: every frame]
    #[arg(long, value_name = "T", value_parser = flag(number::parse_positive_time))]
    interval: Option<Duration>,
    /// Serve a live page, the latest frame and metrics; a port alone means loopback
    #[arg(long, value_name = "[IP:]PORT", value_parser = flag(config::parse_listen))]
    listen: Option<SocketAddr>,
    /// Stop after saving this many frames
    #[arg(short = 'n', long, value_name = "N", value_parser = flag(parse_count))]
    count: Option<u64>,
}

impl Args {
    pub fn prepare(self, context: &Context) -> Result<Action> {
        let job = self.job(context)?;
        let context = context.clone();
        Ok(Box::new(move |board, out| {
            if context.globals.dry_run {
                return print_plan(out, &job, board);
            }
            let globals = &*context.globals;
            let orders = Orders {
                count: self.count,
                reload: &|| self.job(&Context::new(globals.clone(), context.prepare_script)?),
                explain: super::hints::in_full,
                on_saved: if context.globals.json {
                    print_log_line
                } else {
                    |_| ()
                },
            };
            service::run(job, orders)
        }))
    }

    fn job(&self, context: &Context) -> Result<Job> {
        let mut settings = context.setup.config.service.clone();
        settings.output = self.output.clone().unwrap_or(settings.output);
        settings.interval = self.interval.or(settings.interval);
        settings.listen = self.listen.or(settings.listen);
        if settings.output.as_os_str() == "-" {
            return Err(Error::input("the service stores frames in a folder")
                .with_hint("`sensorctl capture -o -` streams them"));
        }
        warn_of_misnamed_folder(&settings.output, "the archive's folder");
        let script = settings.script.as_ref().map(|path| script(path, context));
        Job::new(Rc::clone(&context.setup), settings, script.transpose()?)
    }
}

/// Keeps the text, so that a later edit of the file counts only once a reload has accepted it.
fn script(path: &Path, context: &Context) -> Result<Script> {
    let text = Text::read(path)?;
    let context = context.clone();
    // Only a camera can tell its controls, so their lines may have to wait for it.
    let setup = &context.setup;
    let is_awaited = || setup.takes_video() && setup.device(Target::Video).is_err();
    match (context.prepare_script)(text.clone(), &context, Purpose::StartUp) {
        Err(error) if error.kind() != ErrorKind::Device || !is_awaited() => return Err(error),
        _ => {}
    }
    Ok(Box::new(move |board| {
        let action = (context.prepare_script)(text.clone(), &context, Purpose::StartUp)?;
        context.perform(action, board)
    }))
}

/// A signal is the service's proper end, also when it cuts a wait for the reader short.
fn print_log_line(saved: Saved<'_>) {
    static WARNING: Once = Once::new();
    match output::print_json_line(saved.log_line) {
        Err(error) if error.kind() == ErrorKind::Interrupted => WARNING.call_once(|| {
            tracing::warn!("standard output is blocked, so the last lines are only in the log");
        }),
        Err(error) => stop::request(error),
        Ok(()) => {}
    }
}

/// The script's writes, and then the settings with their defaults filled in.
fn print_plan(out: &mut Out, job: &Job, board: &mut Board) -> Result<()> {
    job.script.iter().try_for_each(|script| script(board))?;
    let settings = &job.settings;
    let time =
        |time: Option<Duration>| time.map(|time| humantime::format_duration(time).to_string());
    let plan = json!({
        "output": settings.output.to_string_lossy(),
        "interval": time(settings.interval),
        "script": settings.script.as_ref().map(|path| path.to_string_lossy()),
        "max_bytes": settings.max_bytes,
        "max_age": time(settings.max_age),
        "min_free": job.archive().min_free_bytes,
        "listen": settings.listen,
        "max_clients": settings.max_clients,
    });
    let entries = plan.as_object().into_iter().flatten();
    let lines: Vec<String> = entries
        .filter(|(_, value)| !value.is_null())
        .map(|(key, value)| format!("{key} = {value}"))
        .collect();
    out.item(lines.join("\n"), || plan)
}
