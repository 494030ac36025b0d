//! What to say when a stream does not start, gives nothing, or gives nothing whole.

use std::io;
use std::time::Duration;

use rustix::io::Errno;

use super::pipeline::{self, Diagnosis, Proof};
use super::planes::Damage;
use crate::base::error::{Cause, Error};
use crate::hal::{NodeFormat, VideoNode, video_fault};
use crate::source::VideoRequest;

/// A node, with the format that it has or is about to get.
pub struct Suspect<'a> {
    pub node: &'a dyn VideoNode,
    pub format: &'a NodeFormat,
    pub request: &'a VideoRequest,
}

impl Suspect<'_> {
    fn diagnose(&self, proof: Proof) -> Option<Diagnosis> {
        let mut graph = self.node.graph()?;
        graph.entities[graph.own].capture = Some(self.format.clone());
        pipeline::diagnose(&graph, self.node.identity(), self.request, proof)
    }

    /// The fault of a pipeline that cannot stream.
    pub fn broken_pipeline(&self, proof: Proof) -> Option<Error> {
        let (name, found) = (&self.node.identity().name, self.diagnose(proof)?);
        let flags = |format: &NodeFormat| {
            let layout = format.fourcc.pixels().map(|pixels| pixels.to_string());
            (format.size.to_string(), layout)
        };
        let error = device_error!("{name} cannot stream: {}", found.faults.join("; "));
        let error = error.because(Cause::BrokenPipeline(found.suited.as_ref().map(flags)));
        Some(error.with_hint(remedy(&found)))
    }

    pub fn will_not_start(&self, cause: io::Error) -> Error {
        let mismatches = [Errno::PIPE, Errno::INVAL, Errno::NOLINK, Errno::NOTCONN];
        let is_mismatch = Errno::from_io_error(&cause).is_some_and(|e| mismatches.contains(&e));
        let diagnosis = is_mismatch.then(|| self.broken_pipeline(Proof::Failed));
        diagnosis.flatten().unwrap_or_else(|| {
            let error = video_fault(
                &self.node.identity().name,
                "the stream will not start",
                cause,
            );
            match error.hint() {
                Some(_) => error,
                None => error.with_hint("`dmesg` may have the driver's reason"),
            }
        })
    }

    pub fn silent(&self, waited: Duration, has_delivered: bool) -> Error {
        let name = &self.node.identity().name;
        let waited = humantime::format_duration(Duration::from_millis(waited.as_millis() as u64));
        if has_delivered {
            return device_error!("{name} has stopped: no frame came within {waited}")
                .because(Cause::SilentNode)
                .with_hint("check the cable and the sensor's power, and see `dmesg`");
        }
        let problem = format!("{name} streams, but no frame came within {waited}");
        if let Some(found) = self.diagnose(Proof::Failed) {
            let error = device_error!("{problem}: {}", found.faults.join("; "));
            return error.because(Cause::Stalled).with_hint(remedy(&found));
        }
        let hint = if self.is_bypassed() {
            "its control bypass_mode is on, which keeps the frames for the ISP: set it to 0"
        } else {
            "check the cable, and that the sensor has this size and depth, and see `dmesg`; \
             on a Jetson, bypass_mode must be 0"
        };
        Error::device(problem)
            .because(Cause::SilentNode)
            .with_hint(hint)
    }

    /// As a Jetson's node is after NVIDIA's own camera stack has used it.
    fn is_bypassed(&self) -> bool {
        self.node.controls().is_ok_and(|mut controls| {
            let all = controls.list().unwrap_or_default();
            let bypass = all.iter().find(|control| control.title == "Bypass Mode");
            bypass.is_some_and(|control| controls.get(control.id).is_ok_and(|value| value != 0))
        })
    }
}

fn remedy(found: &Diagnosis) -> String {
    let command = found.command.as_ref();
    command.map_or_else(String::new, |line| {
        format!("this mends the pipeline: {line}")
    })
}

impl Damage {
    pub fn warning(self, name: &str) -> String {
        match self {
            Self::Flagged => format!("{name} flagged a frame as damaged: such frames are dropped"),
            Self::Short { has, needs } => format!(
                "{name} gave a short frame, {has} bytes of {needs}: such frames are dropped"
            ),
        }
    }

    /// For a stream that has nothing else.
    pub fn error(self, name: &str) -> Error {
        match self {
            Self::Flagged => device_error!("{name} flags every frame as damaged")
                .because(Cause::AlwaysFlagged)
                .with_hint("check the cable, and the link's lanes and frequency, and see `dmesg`"),
            Self::Short { has, needs } => device_error!(
                "{name} gives only short frames, the last with {has} bytes of {needs}"
            )
            .because(Cause::AlwaysShort)
            .with_hint("the sensor may send less than the node's format, or its bus lose data"),
        }
    }
}
