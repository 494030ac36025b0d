//! `doctor`.

use std::rc::Rc;

use serde_json::json;

use super::{Action, Context, Globals, Out, flag};
use crate::base::error::{Error, Result};
use crate::base::visible;
use crate::board::Setup;
use crate::device::{Bus, Target};
use crate::job::doctor::{self, Finding, Verdict};

/// Check the board's set-up, and say how to mend it. Writes no register
#[derive(clap::Args)]
pub struct Args {
    /// xdma, cmos, mt9v032, block, sensor or video [default: all]. With --bus alone, both built-in I2C chips are addressed
    #[arg(value_name = "TARGET", value_parser = flag(str::parse::<Target>))]
    pub(super) targets: Vec<Target>,
}

impl Args {
    pub fn prepare(mut self, context: &Context) -> Result<Action> {
        if self.targets.is_empty() {
            self.targets = usual_targets(context);
        }
        Ok(Box::new(move |board, out| {
            // As in a dry run, no chip is woken for its id.
            let setup = Setup {
                dry_run: true,
                ..Setup::clone(board.setup())
            };
            board.configure(&Rc::new(setup));
            let findings = doctor::examine(board, &self.targets);
            findings.iter().try_for_each(|each| print(out, each))?;
            out.flush()?;
            let count = |verdict| findings.iter().filter(|f| f.verdict == verdict).count();
            match (count(Verdict::Fault), count(Verdict::Ok)) {
                (0, 0) => {
                    Err(Error::device("nothing here can be used yet")
                        .with_hint("--sim needs no board"))
                }
                (0, _) => Ok(()),
                (faults, _) => Err(device_error!("{faults} of the checks failed")),
            }
        }))
    }
}

fn print(out: &mut Out, finding: &Finding) -> Result<()> {
    let (verdict, subject, text) = (finding.verdict, &finding.subject, &finding.text);
    let remedy = finding.error.as_ref().and_then(super::hints::of);
    let mut lines = format!("{verdict:5} {subject:8} {}", visible::line(text));
    if let Some(remedy) = &remedy {
        lines += &format!("\n{:14} -> {}", "", visible::line(remedy));
    }
    out.item(lines, || json!({"verdict": verdict.to_string(), "subject": subject, "text": text, "remedy": remedy}))
}

/// One address is one chip, and another chip's probe could be a write to it. So where a flag
/// singles out an I2C chip the others are left alone, and so is one at the described chip's place.
fn usual_targets(context: &Context) -> Vec<Target> {
    let Globals { sensor, addr, .. } = &*context.globals;
    let (setup, mut targets) = (&context.setup, Target::ALL.to_vec());
    let place = |target| (setup.node(target), setup.address(target).ok());
    let own = setup.names(Target::Sensor).then(|| place(Target::Sensor));
    let is_hidden = |target: Target| target.is_built_in() && own == Some(place(target));
    targets.retain(|&each| setup.devices.has(each) && !is_hidden(each));
    targets.extend(setup.node(Target::Video).map(|_| Target::Video));
    let is_at = |target: Target| {
        let device = addr.zip(setup.device(target).ok());
        device.is_some_and(|(address, device)| device.framing.addresses.contains(&address))
    };
    // The user's own description comes first, then a chip that can have the address.
    let likelihood = |&target: &Target| {
        let (is_own, is_there) = (!target.is_built_in(), is_at(target));
        (is_own && (sensor.is_some() || is_there), is_there, is_own)
    };
    let on_i2c = targets.iter().copied().filter(|t| t.bus() == Bus::I2c);
    let meant = on_i2c.rev().max_by_key(likelihood);
    if let Some(meant) = meant.filter(|_| sensor.is_some() || addr.is_some()) {
        targets.retain(|&each| each == meant || each.bus() != Bus::I2c);
    }
    targets
}
