//! `sensor`.

use serde_json::json;

use super::controls::{CommonFlags, prepare_set, print_settings};
use super::verbs::WithReset;
use super::{Action, Context, Uses};
use crate::base::error::Result;
use crate::base::names::named_enum;
use crate::cli::flag;
use crate::device::Target::Sensor;
use crate::device::{BUILT_IN, Devices, Model};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the built-in models. Needs no hardware
    Models,
    /// Print the description, as a start for your own. Needs no hardware
    Describe,
    /// Change settings, and wait until the frames show them
    Set(CommonFlags),
    /// Print the settings
    Show,
    /// Start or stop the frames
    Stream {
        #[arg(value_name = "on|off", value_parser = flag(str::parse::<Switch>))]
        switch: Switch,
    },
    #[command(flatten)]
    Verb(WithReset),
}

named_enum! {
    pub enum Switch("switch") {
        On = "on",
        Off = "off",
    }
}

impl Command {
    pub fn prepare(self, context: &Context) -> Result<Action> {
        Ok(match self {
            Self::Verb(verb) => verb.prepare(Sensor, context)?,
            Self::Models => Box::new(|_, out| {
                for (name, text) in BUILT_IN {
                    let model = Some(Model::BuiltIn(name, text));
                    let device = Devices::new(model, Vec::new()).get(Sensor)?;
                    let (framing, about) = (&device.framing, &device.about);
                    let widths = format!("{}/{}", framing.index, framing.data);
                    let address = framing.addresses.first();
                    let shown = address.map_or("-".into(), |address| format!("{address:#04x}"));
                    out.item(
                        format!("{name:8} {shown:4}  {widths:5}  {about}"),
                        || json!({"name": name, "addr": address, "widths": widths, "about": about}),
                    )?;
                }
                Ok(())
            }),
            Self::Describe => {
                let (device, model) = (context.device(Sensor)?, &context.setup.config.description);
                let text = model
                    .as_ref()
                    .map(Model::source)
                    .transpose()?
                    .unwrap_or_default();
                Box::new(move |_, out| {
                    out.item(
                        text.trim_end(),
                        || json!({"sensor": device.name, "text": text}),
                    )
                })
            }
            Self::Set(flags) => prepare_set(Sensor, flags.wishes(), context)?,
            Self::Show => {
                context.device(Sensor)?;
                context.setup.require(Sensor)?;
                Box::new(|board, out| {
                    let state = board.described_state()?;
                    if let Some(caution) = state.caution() {
                        tracing::warn!("{caution}");
                    }
                    print_settings(out, state.describe())
                })
            }
            Self::Stream { switch } => {
                let (device, name) = (context.device(Sensor)?, format!("stream-{switch}"));
                device.require_sequence(&name)?;
                context.require_for_writing(Sensor)?;
                Box::new(move |board, _| {
                    board.write(Sensor, |chip| device.sequence_for(&name, chip)?.run(chip))
                })
            }
        })
    }

    pub fn uses(&self) -> Uses {
        match self {
            Self::Models => Uses::empty(),
            Self::Describe => Uses::SENSOR,
            Self::Verb(verb) => verb.uses(Sensor),
            Self::Set(_) | Self::Show => Uses::of_target(Sensor) | Uses::PIXEL_RATE,
            _ => Uses::of_target(Sensor),
        }
    }
}
