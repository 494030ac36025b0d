//! The flags that say how the block captures frames.

use std::time::Duration;

use super::controls::ControlFlags;
use super::{Context, flag};
use crate::base::error::Result;
use crate::base::number;
use crate::device::block::{Input, WhiteBalance};
use crate::pixel::{Layout, Size};
use crate::source::{Buffer, Settings};

#[derive(clap::Args, Clone, Default, PartialEq)]
#[command(next_help_heading = "The block")]
pub struct FrameFlags {
    /// rgb24, bgr24, rgbx32, bgrx32, rgb30 or bgr30, lowest byte or bits first [default: rgb24]
    #[arg(long, value_parser = flag(str::parse::<Layout>))]
    layout: Option<Layout>,
    /// Capture in black and white
    #[arg(long)]
    mono: bool,
    /// parallel or serial [default: parallel]
    #[arg(long, value_parser = flag(str::parse::<Input>))]
    input: Option<Input>,
    /// The colour-correction factors [default: 1,1,1]
    #[arg(long, value_name = "R,G,B", value_parser = flag(str::parse::<WhiteBalance>))]
    wb: Option<WhiteBalance>,
    /// The size that the block stores [default: the sensor's window if a bus is named, else 752x480]
    #[arg(long, value_name = "WxH", value_parser = flag(str::parse::<Size>))]
    size: Option<Size>,
    /// Where frames land [default: map:1]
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
}

impl FrameFlags {
    /// The config file's settings with these flags applied, checked.
    pub fn resolve(self, context: &Context) -> Result<Settings> {
        let mut settings = context.setup.config.capture.clone();
        settings.pixels.layout = self.layout.unwrap_or(settings.pixels.layout);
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
        if self.wb.is_some() && settings.pixels.mono {
            tracing::warn!(
                "--wb has no effect in black and white, which bypasses the colour correction"
            );
        }
        Ok(settings)
    }
}
