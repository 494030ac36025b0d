//! `doctor`.

use std::rc::Rc;

use serde_json::json;

use super::output::Out;
use super::{Action, Context, Globals, flag};
use crate::base::error::{Error, Result};
use crate::base::visible;
use crate::device::{Bus, Target};
use crate::job::doctor::{self, Finding, Verdict};

/// Check the board's set-up, and say how to mend it. Writes no register
#[derive(clap::Args)]
pub struct Args {
    /// xdma, cmos, mt9v032, block or sensor [default: all]. With --bus alone, both built-in I2C chips are addressed
    #[arg(value_name = "TARGET", value_parser = flag(str::parse::<Target>))]
    pub(super) targets: Vec<Target>,
}

impl Args {
    pub fn prepare(mut self, context: &Rc<Context>) -> Result<Action> {
        if self.targets.is_empty() {
            self.targets = usual_targets(context);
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

/// One address is one chip, and another chip's probe could be a write to it. So where a flag
/// singles out an I2C chip, the others are left alone.
fn usual_targets(context: &Context) -> Vec<Target> {
    let Globals { sensor, addr, .. } = &context.globals;
    let mut targets = Target::ALL.to_vec();
    targets.retain(|&each| context.setup.devices.has(each));
    let is_at = |target: Target| {
        let device = addr.zip(context.device(target).ok());
        device.is_some_and(|(address, device)| device.framing.addresses.contains(&address))
    };
    // The user's own description comes first, then a chip that can have the address.
    let likelihood = |&target: &Target| {
        (
            !target.is_built_in() && (sensor.is_some() || is_at(target)),
            is_at(target),
            !target.is_built_in(),
        )
    };
    let on_i2c = targets
        .iter()
        .rev()
        .copied()
        .filter(|each| each.bus() == Bus::I2c);
    if let Some(meant) = on_i2c
        .max_by_key(likelihood)
        .filter(|_| sensor.is_some() || addr.is_some())
    {
        targets.retain(|&each| each == meant || each.bus() != Bus::I2c);
    }
    targets
}
