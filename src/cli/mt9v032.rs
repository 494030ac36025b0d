//! `mt9v032`.

use std::rc::Rc;

use serde_json::Value;

use super::controls::ControlFlags;
use super::output::{Out, print_raw_writes};
use super::verbs::Verb;
use super::{Action, Context};
use crate::base::error::{Error, Result};
use crate::device::Target::Mt9v032;
use crate::device::mt9v032::{Controls, LVDS_START_UP};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Change settings, and wait until the frames show them
    Set(ControlFlags),
    /// Print the settings
    Show,
    /// Start the LVDS output, which the serial board needs after each power-up
    Lvds,
    #[command(flatten)]
    Verb(Verb),
}

impl Command {
    pub fn prepare(self, context: &Rc<Context>) -> Result<Action> {
        let context = Rc::clone(context);
        let is_dry = context.globals.dry_run;
        Ok(match self {
            Self::Verb(verb) => verb.prepare(Mt9v032, &context)?,
            Self::Set(flags) => {
                let controls = flags.over(Controls::default());
                if controls.is_empty() {
                    return Err(Error::input("no setting is given").with_hint("try --exposure 5ms"));
                }
                context.setup.require(Mt9v032)?;
                Box::new(move |board| {
                    if is_dry {
                        let writes = controls.plan(&board.sensor_state()?)?.writes;
                        return print_raw_writes(&context, Mt9v032, writes);
                    }
                    board.without_interruption(Mt9v032, |board| board.control_sensor(&controls))
                })
            }
            Self::Show => {
                context.setup.require(Mt9v032)?;
                Box::new(move |board| {
                    let sensor = board.sensor_state()?;
                    if let Err(cause) = sensor.check_sending(context.setup.config.capture.input) {
                        tracing::warn!("{}", cause.in_full());
                    }
                    let mut settings = sensor.describe();
                    settings.insert("mode".into(), sensor.mode().into());
                    settings.insert("parallel_on".into(), sensor.parallel_is_on().into());
                    settings.insert("lvds_on".into(), sensor.lvds_is_on().into());
                    let line = |(key, value): (&String, &Value)| match value {
                        Value::String(text) => format!("{key:14} {text}"),
                        other => format!("{key:14} {other}"),
                    };
                    let text = settings.iter().map(line).collect::<Vec<_>>().join("\n");
                    let mut out = Out::new(&context);
                    out.item(text, || settings.into())?;
                    out.flush()
                })
            }
            Self::Lvds => {
                context.require_for_writing(Mt9v032)?;
                Box::new(move |board| {
                    if is_dry {
                        return print_raw_writes(&context, Mt9v032, LVDS_START_UP);
                    }
                    // A signal waits: the sensor must not be left sending its sync pattern.
                    board.without_interruption(Mt9v032, |board| board.sensor()?.start_lvds())
                })
            }
        })
    }
}
