//! `mt9v032`.

use serde_json::Value;

use super::controls::ControlFlags;
use super::verbs::{self, WithReset};
use super::{Action, Context};
use crate::base::error::{Error, Result};
use crate::device::Target::Mt9v032;
use crate::device::mt9v032::Controls;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Change settings, and wait until the frames show them
    Set(ControlFlags),
    /// Print the settings
    Show,
    /// Start the LVDS output, which the serial board needs after each power-up
    Lvds,
    #[command(flatten)]
    Verb(WithReset),
}

impl Command {
    pub fn prepare(self, context: &Context) -> Result<Action> {
        Ok(match self {
            Self::Verb(verb) => verb.prepare(Mt9v032, context)?,
            Self::Set(flags) => {
                let controls = flags.over(Controls::default());
                if controls.is_empty() {
                    return Err(Error::input("no setting is given").with_hint("try --exposure 5ms"));
                }
                context.setup.require(Mt9v032)?;
                Box::new(move |board, _| board.control_sensor(&controls))
            }
            Self::Show => {
                context.setup.require(Mt9v032)?;
                Box::new(move |board, out| {
                    let sensor = board.sensor_state()?;
                    if let Err(cause) = sensor.check_sending(board.setup().config.capture.input) {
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
                    out.item(text, || settings.into())
                })
            }
            Self::Lvds => verbs::prepare_sequence(Mt9v032, "lvds", context)?,
        })
    }
}
