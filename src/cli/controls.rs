//! The flags for a sensor's settings, and what `set` and `show` are for every sensor.

use serde_json::{Map, Value};

use super::{Action, Context, Out, flag};
use crate::base::error::{Error, Result};
use crate::device::mt9v032::{Bin, Roi};
use crate::device::{Flip, FrameRate, Target, Wishes};

#[derive(clap::Args, Clone, Default, PartialEq)]
#[command(next_help_heading = "Sensor settings, which stay as they are unless given")]
pub struct CommonFlags {
    /// Lines, a time such as 5ms, or auto
    #[arg(long, value_name = "LINES|TIME")]
    exposure: Option<String>,
    /// A code, a factor such as 2x, or auto. The MT9V032 takes 16 to 64 or 1x to 4x, and any other sensor also 6dB
    #[arg(long, allow_hyphen_values = true)]
    gain: Option<String>,
    /// Frames a second
    #[arg(long, value_name = "N", value_parser = flag(str::parse::<FrameRate>))]
    fps: Option<FrameRate>,
    /// none, horizontal, vertical or both. A flip can shift the Bayer phase
    #[arg(long, value_parser = flag(str::parse::<Flip>))]
    flip: Option<Flip>,
    /// off, or one of the sensor's, such as bars. The MT9V032 has vertical, horizontal, diagonal, and a flat level from 0 to 1023
    #[arg(long, value_name = "PATTERN")]
    test_pattern: Option<String>,
}

impl CommonFlags {
    pub fn wishes(self) -> Wishes {
        Wishes {
            exposure: self.exposure,
            gain: self.gain,
            fps: self.fps,
            flip: self.flip,
            test_pattern: self.test_pattern,
            ..Wishes::default()
        }
    }
}

#[derive(clap::Args, Clone, Default, PartialEq)]
pub struct ControlFlags {
    #[command(flatten)]
    common: CommonFlags,
    /// The MT9V032's window; WxH alone is centred
    #[arg(long, value_name = "WxH+X+Y", value_parser = flag(str::parse::<Roi>))]
    roi: Option<Roi>,
    /// The MT9V032's binning in both directions. It mixes the colours of a colour sensor
    #[arg(long, value_name = "1|2|4", value_parser = flag(str::parse::<Bin>))]
    bin: Option<Bin>,
}

impl ControlFlags {
    pub fn wishes(self) -> Wishes {
        Wishes {
            roi: self.roi,
            bin: self.bin,
            ..self.common.wishes()
        }
    }
}

pub fn prepare_set(target: Target, wishes: Wishes, context: &Context) -> Result<Action> {
    if wishes.is_empty() {
        return Err(Error::input("no setting is given").with_hint("try --exposure 5ms"));
    }
    context.setup.check_wishes(target, &wishes)?;
    context.setup.require(target)?;
    Ok(Box::new(move |board, _| {
        board.control_sensor(target, &wishes)
    }))
}

pub fn print_settings(out: &mut Out, settings: Map<String, Value>) -> Result<()> {
    let width = settings.keys().map(String::len).fold(14, usize::max);
    let line = |(key, value): (&String, &Value)| match value {
        Value::String(text) => format!("{key:width$} {text}"),
        Value::Null => format!("{key:width$} unknown"),
        other => format!("{key:width$} {other}"),
    };
    let text = settings.iter().map(line).collect::<Vec<_>>().join("\n");
    out.item(text, || settings.into())
}
