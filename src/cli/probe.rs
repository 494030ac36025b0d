//! `probe`.

use std::rc::Rc;
use std::time::Duration;

use serde_json::json;

use super::capture::rehearse;
use super::{Action, Context, Out, flag};
use crate::base::error::{Error, Result};
use crate::base::{number, stop};
use crate::board::Setup;
use crate::camera::Camera;
use crate::device::Target;
use crate::device::block::Input;
use crate::job::probe::{self, Finding};
use crate::source::{Buffer, Mode};

/// Measure how the FPGA block stores its pictures, and print the config lines to keep
///
/// It takes snapshots of the MT9V032's test patterns, and then restores the sensor. What it cannot
/// determine becomes a comment, and the exit code is then 3.
#[derive(clap::Args)]
pub struct Args {
    /// parallel or serial [default: parallel]
    #[arg(long, value_parser = flag(str::parse::<Input>))]
    input: Option<Input>,
    /// Where frames land [default: map:1]
    #[arg(long, value_name = "map:N|udmabufN", value_parser = flag(str::parse::<Buffer>))]
    buffer: Option<Buffer>,
    /// How long to wait for a frame [default: 2s, or four frame times if that is longer]
    #[arg(long, value_name = "T", value_parser = flag(number::parse_positive_time))]
    timeout: Option<Duration>,
}

impl Args {
    pub fn prepare(self, context: &Context) -> Result<Action> {
        let mut setup = Setup::clone(&context.setup);
        setup.config.prefers_block = true;
        if setup.camera() != Target::Mt9v032 {
            return Err(
                Error::input("only an MT9V032 has the test patterns that probe needs")
                    .with_hint("leave out --sensor, or set `camera = \"mt9v032\"` under [capture]"),
            );
        }
        context.setup.require(Target::Mt9v032)?;
        let mut settings = probe::settings(&context.setup.config.capture);
        settings.input = self.input.unwrap_or(settings.input);
        settings.buffer = self.buffer.unwrap_or(settings.buffer);
        settings.timeout = self.timeout.or(settings.timeout);
        Ok(Box::new(move |board, out| {
            board.configure(&Rc::new(setup));
            let camera = Camera::open(board, &settings, Mode::Snapshot)?;
            if board.setup().dry_run {
                tracing::info!("these writes come first; later ones depend on the pictures");
                return rehearse(&camera, board);
            }
            stop::catch_signals()?;
            let findings = probe::measure(board, camera)?;
            stop::check()?;
            let printed = print(out, &findings);
            // A reader that has gone must not turn a gap into success.
            check_complete(&findings).and(printed)
        }))
    }
}

fn print(out: &mut Out, findings: &[Finding]) -> Result<()> {
    out.remark("[capture]")?;
    for Finding { key, value, note } in findings {
        let line = match value {
            // JSON and TOML spell these numbers, switches and plain words alike.
            Some(value) => format!("{:24} # {note}", format!("{key} = {value}")),
            None => format!("# {key} is not determined: {note}"),
        };
        out.item(line, || json!({"key": key, "value": value, "note": note}))?;
    }
    out.flush()
}

fn check_complete(findings: &[Finding]) -> Result<()> {
    let open = findings.iter().filter(|finding| finding.value.is_none());
    let keys: Vec<_> = open.map(|finding| finding.key).collect();
    if keys.is_empty() {
        return Ok(());
    }
    Err(
        Error::check(format!("could not determine {}", keys.join(", ")))
            .with_hint("the output says why; the other lines hold"),
    )
}
