//! The flags that say how frames are captured.

use std::time::Duration;

use super::controls::ControlFlags;
use super::reading::{LAYOUTS, ReadingFlags};
use super::{Context, flag, warn_unused};
use crate::base::error::Result;
use crate::base::number;
use crate::device::block::{Input, WhiteBalance};
use crate::pixel::{PixelFormat, Size};
use crate::source::{Buffer, Settings};

#[derive(clap::Args, Clone, Default, PartialEq)]
#[command(next_help_heading = "The frames")]
pub struct FrameFlags {
    #[arg(long, help = format!("{LAYOUTS} [default: rgb24, which like the five after it is the block's; with --video, its present one]"), value_parser = flag(str::parse::<PixelFormat>))]
    layout: Option<PixelFormat>,
    /// Have the block capture in black and white
    #[arg(long)]
    mono: bool,
    /// The block's: parallel or serial [default: parallel]
    #[arg(long, value_parser = flag(str::parse::<Input>))]
    input: Option<Input>,
    /// The block's colour factors [default: 1,1,1]; with --video, the gains for --develop and dng
    #[arg(long, value_name = "R,G,B", value_parser = flag(str::parse::<WhiteBalance>))]
    pub wb: Option<WhiteBalance>,
    /// The size of a frame [default: the sensor's window if a bus is named, else 752x480; with --video, its present one]
    #[arg(long, value_name = "WxH", value_parser = flag(str::parse::<Size>))]
    size: Option<Size>,
    /// Where the block's frames land [default: map:1]
    #[arg(long, value_name = "map:N|udmabufN", value_parser = flag(str::parse::<Buffer>))]
    buffer: Option<Buffer>,
    /// How long to wait for a frame [default: 2s, or four frame times if that is longer]
    #[arg(long, value_name = "T", value_parser = flag(number::parse_positive_time))]
    timeout: Option<Duration>,
    /// Poll the block, and leave its interrupt off
    #[arg(long)]
    poll: bool,
    #[command(flatten)]
    controls: ControlFlags,
    #[command(flatten)]
    reading: ReadingFlags,
}

impl FrameFlags {
    /// The config file's settings with these flags applied, checked.
    pub fn resolve(self, context: &Context) -> Result<Settings> {
        let mut settings = context.setup.config.capture.clone();
        if let Some(layout) = self.layout {
            settings.set_layout(layout);
        }
        settings.reading = self.reading.over(settings.reading);
        let of_block = [
            ("--mono", self.mono),
            ("--input", self.input.is_some()),
            ("--buffer", self.buffer.is_some()),
            ("--poll", self.poll),
        ];
        for (flag, _) in of_block
            .iter()
            .filter(|each| each.1 && context.setup.takes_video())
        {
            warn_unused(flag, "it is for the block, and the frames come from V4L2");
        }
        settings.pixels.mono |= self.mono;
        settings.input = self.input.unwrap_or(settings.input);
        settings.white_balance = self.wb.unwrap_or(settings.white_balance);
        settings.buffer = self.buffer.unwrap_or(settings.buffer);
        settings.timeout = self.timeout.or(settings.timeout);
        settings.interrupts &= !self.poll;
        let configured = settings.controls.clone();
        settings.controls = self.controls.wishes().over(settings.controls);
        // The file's size holds only for the file's window.
        let is_same_window =
            (settings.controls.roi, settings.controls.bin) == (configured.roi, configured.bin);
        settings.size = self.size.or(settings.size.filter(|_| is_same_window));
        context.setup.check_capture(&settings)?;
        if self.wb.is_some() && settings.pixels.mono && !context.setup.takes_video() {
            tracing::warn!(
                "--wb has no effect in black and white, which bypasses the colour correction"
            );
        }
        Ok(settings)
    }
}
