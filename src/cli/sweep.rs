//! `sweep`.

use std::path::PathBuf;
use std::time::Duration;

use serde_json::{Map, Value, json};

use super::frames::FrameFlags;
use super::output;
use super::picture::warn_of_misnamed_folder;
use super::verbs::Width;
use super::{Action, Context, Out, flag, progress, warn_unused};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::names::counted;
use crate::base::number;
use crate::device::Target;
use crate::job::sweep::{Axis, Column, Job, Kind, Place, Request, check_folder};
use crate::register::Verify;

/// Step registers through values, and record what happens in a table and a report
#[derive(clap::Args)]
pub struct Args {
    /// TARGET.OPERAND=1,2,4 or TARGET.OPERAND=FIRST..LAST[:STEP]. Several form a grid, the last
    /// varying fastest
    #[arg(value_name = "AXIS", required_unless_present = "bits")]
    axes: Vec<String>,
    /// Flip each bit in turn, alone
    #[arg(long, value_name = "TARGET.OPERAND")]
    bits: Option<String>,
    /// Read this at each step; may be repeated
    #[arg(long, value_name = "TARGET.OPERAND")]
    read: Vec<String>,
    /// Save and measure a frame at each step
    #[arg(long)]
    capture: bool,
    /// Run a shell command at each step, and record its output. It finds the values in
    /// variables such as SENSORCTL_STEP and SENSORCTL_MT9V032_EXPOSURE
    #[arg(long, value_name = "COMMAND")]
    exec: Option<String>,
    /// Wait this long after each step's writes
    #[arg(long, value_name = "T", value_parser = flag(number::parse_time))]
    settle: Option<Duration>,
    /// For xdma: have the sequencer take up each step's values
    #[arg(long)]
    refresh: bool,
    /// Do not read the swept values back
    #[arg(long)]
    no_verify: bool,
    #[command(flatten)]
    width: Width,
    /// The folder for results.csv, report.html and the pictures
    #[arg(short, long, value_name = "DIR", default_value = "sweep")]
    output: PathBuf,
    /// Go on from the folder's last whole row
    #[arg(long)]
    resume: bool,
    #[command(flatten)]
    frames: FrameFlags,
}

impl Args {
    /// The targets that the words name. Empty if one cannot be told, which `prepare` reports.
    pub fn targets(&self) -> Vec<Target> {
        let places = self.axes.iter().chain(&self.bits).chain(&self.read);
        let named = places.map(|place| Some(Place::split(place).ok()?.0));
        let mut targets: Vec<Target> = named.collect::<Option<_>>().unwrap_or_default();
        // Even with no pictures, the sensor's window changes only while the block is idle.
        if self.capture || targets.contains(&Target::Mt9v032) || targets.contains(&Target::Sensor) {
            targets.push(Target::Block);
        }
        targets.extend(
            [Target::Sensor, Target::Video]
                .into_iter()
                .filter(|_| self.capture),
        );
        targets
    }

    pub fn prepare(self, context: &Context) -> Result<Action> {
        let width = self.width;
        if self.capture && self.frames.wb.is_some() && context.setup.takes_video() {
            warn_unused("--wb", "a sweep's pictures are not developed");
        }
        let request = self.request(context)?;
        request.check(&context.setup)?;
        check_folder(&request, &context.setup)?;
        for place in request.swept().chain(&request.reads) {
            context.require_for_writing(place.target)?;
        }
        if let Some(place) = &request.bits {
            context.setup.require(place.target)?;
        }
        warn_of_misnamed_folder(&request.folder, "the sweep's folder");
        warn_of_idle_flags(&request, width, context);
        let globals = context.globals.clone();
        Ok(Box::new(move |board, out| {
            let job = Job::open(&request, board)?;
            if globals.dry_run {
                return print_plan(out, &request, &job);
            }
            let (steps, mut done) = (job.plan.steps(), job.done());
            if request.resume && done < steps {
                tracing::info!(
                    "{done} of {} done before; going on from step {done}",
                    counted(steps, "step")
                );
            }
            let bar = progress::bar(&globals, done, steps);
            let columns = globals.json.then(|| job.plan.columns.clone());
            let outcome = job.run(board, &mut |cells| {
                done += 1;
                bar.inc(1);
                columns.as_ref().map_or(Ok(()), |columns| {
                    let row = as_json(columns, cells).to_string();
                    bar.suspend(|| output::print_json_line(&row))
                })
            });
            drop(bar);
            let report = request.folder.join("report.html");
            match outcome.as_ref().map_err(Error::kind) {
                Ok(()) => {
                    tracing::info!("{} done: see {}", counted(steps, "step"), report.display())
                }
                Err(ErrorKind::ClosedPipe | ErrorKind::Input) => {}
                Err(_) if !report.exists() => {}
                Err(_) if done == 0 || done == steps => {}
                Err(_) => tracing::info!("{done} of {steps} steps done; --resume takes the rest"),
            }
            outcome
        }))
    }

    fn request(self, context: &Context) -> Result<Request> {
        Request::check_counts(self.axes.len() + self.bits.iter().len(), self.read.len())?;
        if self.output.as_os_str() == "-" {
            return Err(Error::input("a sweep needs a folder, not standard output")
                .with_hint("--json also prints each row"));
        }
        if !self.capture && self.frames != FrameFlags::default() {
            refuse!("the flags for the frames and the sensor's settings need --capture");
        }
        let setup = &context.setup;
        let place = |text: &String| Place::parse(text, setup, self.width.width);
        let axis = |text: &String| Axis::parse(text, setup, self.width.width);
        let capture = self.capture.then(|| self.frames.resolve(context));
        Ok(Request {
            axes: self.axes.iter().map(axis).collect::<Result<_>>()?,
            bits: self.bits.as_ref().map(place).transpose()?,
            reads: self.read.iter().map(place).collect::<Result<_>>()?,
            capture: capture.transpose()?,
            exec: self.exec,
            settle: self.settle.unwrap_or_default(),
            refresh: self.refresh,
            verify: match self.no_verify {
                true => Verify::Skip,
                false => Verify::Steady,
            },
            folder: self.output,
            resume: self.resume,
            map_files: context.globals.map.clone(),
        })
    }
}

fn warn_of_idle_flags(request: &Request, width: Width, context: &Context) {
    let takes_width = |target| {
        context
            .device(target)
            .is_ok_and(|d| d.map.has_open_widths())
    };
    let places = request.swept().chain(&request.reads);
    let variables: Vec<_> = places.filter(|place| takes_width(place.target)).collect();
    if width.width.is_some() && variables.is_empty() {
        tracing::warn!("--width has no effect: it is for xdma variables and sensor addresses");
    } else {
        width.warn_if_unused(variables.iter().map(|place| &place.operand));
    }
    if request.verify == Verify::Skip && request.swept().all(|place| !place.operand.is_readable()) {
        tracing::warn!("--no-verify has no effect: a write-only register is never read back");
    }
    for (setting, axis) in request.replaced_settings(&context.setup) {
        tracing::warn!("--{setting} has no effect on the pictures: the axis {axis} replaces it");
    }
}

fn print_plan(out: &mut Out, request: &Request, job: &Job) -> Result<()> {
    for (target, write) in job.plan.first_writes() {
        out.item(format_args!("{target}.{write}"), || {
            output::write_json(target, write)
        })?;
    }
    for axis in &job.plan.axes {
        out.item(axis, || json!({"axis": axis.to_string()}))?;
    }
    let (steps, time) = (job.plan.steps() - job.done(), job.estimate());
    let rounded = match time.as_secs() {
        ..2 => Duration::from_millis(time.as_millis() as u64),
        seconds => Duration::from_secs(seconds),
    };
    let more = match request.exec {
        Some(_) => ", and the time that the command takes",
        None => "",
    };
    let rounded = humantime::format_duration(rounded);
    out.item(
        format_args!("{}, about {rounded}{more}", counted(steps, "step")),
        || json!({"steps": steps, "seconds": time.as_secs_f64()}),
    )
}

fn as_json(columns: &[Column], cells: &[String]) -> Value {
    let mut row = Map::new();
    for (Column { name, kind }, cell) in columns.iter().zip(cells) {
        let value = match kind {
            Kind::File | Kind::Exec => json!(cell),
            _ => cell.parse().unwrap_or_default(),
        };
        let key = match row.contains_key(name) {
            true => format!("read {name}"),
            false => name.clone(),
        };
        row.insert(key, value);
    }
    row.into()
}
