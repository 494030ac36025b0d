//! `doctor`.

use std::rc::Rc;

use serde_json::json;

use super::output::Out;
use super::{Action, Context, flag};
use crate::base::error::{Error, Result};
use crate::base::visible;
use crate::device::{Target, mt9v032};
use crate::job::doctor::{self, Finding, Verdict};

/// Check the board's set-up, and say how to mend it. Writes no register
#[derive(clap::Args)]
pub struct Args {
    /// xdma, cmos, mt9v032 or block [default: all]. With --bus alone, both I2C chips are addressed
    #[arg(value_name = "TARGET", value_parser = flag(str::parse::<Target>))]
    pub(super) targets: Vec<Target>,
}

impl Args {
    pub fn prepare(mut self, context: &Rc<Context>) -> Result<Action> {
        if self.targets.is_empty() {
            // One address is one chip, and the other chip's probe could be a write to it.
            let other =
                context
                    .globals
                    .addr
                    .map(|address| match mt9v032::ADDRESSES.contains(&address) {
                        true => Target::Xdma,
                        false => Target::Mt9v032,
                    });
            self.targets = Target::ALL
                .into_iter()
                .filter(|&target| Some(target) != other)
                .collect();
        }
        let context = Rc::clone(context);
        Ok(Box::new(move |board| {
            let findings = doctor::examine(board, &self.targets);
            let mut out = Out::new(&context);
            for Finding {
                verdict,
                subject,
                text,
                error,
            } in &findings
            {
                let remedy = error.as_ref().and_then(super::hints::of);
                out.item(format_args!("{verdict:5} {subject:8} {}", visible::line(text)), || {
                    json!({"verdict": verdict.to_string(), "subject": subject, "text": text, "remedy": remedy})
                })?;
                remedy.iter().try_for_each(|remedy| {
                    out.remark(format_args!("{:14} -> {}", "", visible::line(remedy)))
                })?;
            }
            out.flush()?;
            let count = |verdict| {
                findings
                    .iter()
                    .filter(|finding| finding.verdict == verdict)
                    .count()
            };
            match (count(Verdict::Fault), count(Verdict::Ok)) {
                (0, 0) => {
                    Err(Error::device("nothing here can be used yet")
                        .with_hint("--sim needs no board"))
                }
                (0, _) => Ok(()),
                (faults, _) => Err(Error::device(format!("{faults} of the checks failed"))),
            }
        }))
    }
}
