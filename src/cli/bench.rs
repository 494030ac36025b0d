//! `bench`.

use std::time::Duration;

use serde_json::json;

use super::reading::LAYOUTS;
use super::{Action, Context, flag};
use crate::base::error::Result;
use crate::base::number;
use crate::board::Setup;
use crate::device::Target;
use crate::device::mt9v032::FULL_FRAME;
use crate::hal::FrameMemory;
use crate::job::bench::Bench;
use crate::picture::{Encoding, Format};
use crate::pixel::{FrameFormat, PixelFormat, Size};
use crate::source::{Buffer, FrameSource};

/// Time unpacking, reading the frame memory and each format on this board
///
/// It writes no register and no file. With --video it sets the format, and streams for a few frames.
#[derive(clap::Args)]
pub struct Args {
    #[arg(long, help = format!("{LAYOUTS} [default: rgb24, or the V4L2 device's]"), value_parser = flag(str::parse::<PixelFormat>))]
    layout: Option<PixelFormat>,
    /// Time black and white frames
    #[arg(long)]
    mono: bool,
    /// The size of a frame [default: 752x480, or the V4L2 device's]
    #[arg(long, value_name = "WxH", value_parser = flag(str::parse::<Size>))]
    size: Option<Size>,
    /// The frame memory to read [default: map:1]
    #[arg(long, value_name = "map:N|udmabufN", value_parser = flag(str::parse::<Buffer>))]
    buffer: Option<Buffer>,
    /// How long each measurement runs
    #[arg(long, value_name = "T", default_value = "300ms", value_parser = flag(number::parse_positive_time))]
    duration: Duration,
}

impl Args {
    /// The block's frame memory, unless there is none and none was asked for.
    fn memory(&self, setup: &Setup) -> Result<Option<Box<dyn FrameMemory>>> {
        match setup.memory(self.buffer.as_ref().unwrap_or(&setup.config.capture.buffer)) {
            Err(error) if self.buffer.is_none() && !setup.names(Target::Block) => {
                tracing::warn!("{error}; the rates below leave out reading the frame memory");
                Ok(None)
            }
            memory => memory.map(Some),
        }
    }

    pub fn prepare(self, context: &Context) -> Result<Action> {
        let mut settings = context.setup.config.capture.clone();
        if let Some(layout) = self.layout {
            settings.set_layout(layout);
        }
        settings.pixels.mono |= self.mono;
        settings.size = self.size.or(settings.size);
        Ok(Box::new(move |board, out| {
            let setup = board.setup();
            let mut video = (setup
                .takes_video()
                .then(|| setup.video_source(&settings, None)))
            .transpose()?;
            let pixels = settings.layout.filter(|layout| layout.rgb().is_none());
            let frame = match &video {
                Some(video) => FrameFormat::unpadded(video.format().size, video.format().pixels),
                None => FrameFormat::unpadded(
                    settings.size.unwrap_or(FULL_FRAME),
                    pixels.unwrap_or(settings.pixels.into()),
                ),
            };
            let is_of_block = video.is_none() && pixels.is_none();
            let memory = if is_of_block {
                self.memory(setup)?
            } else {
                None
            };
            let source = memory.as_ref().map(|memory| memory.name().to_owned());
            let mut bench = Bench::new(frame, self.duration, memory)?;

            let (size, layout) = (frame.size, frame.pixels);
            let times = bench.unpacking(setup.config.treatment)?;
            if let Some((best, _)) = times.last() {
                out.item(format!("back end  {best}"), || json!({"backend": best}))?;
            }
            for (name, time) in times {
                let micros = time.as_secs_f64() * 1e6;
                out.item(
                    format_args!("unpack    {name:10} {micros:8.1} us a {size} {layout} frame"),
                    || json!({"unpack": name, "microseconds": micros}),
                )?;
            }
            out.flush()?;
            let read = match video.as_mut().filter(|_| !setup.dry_run) {
                Some(video) => Some((setup.video_state()?.name, bench.source_read(video)?)),
                None => source.zip(bench.buffer_read()?),
            };
            if let Some((name, time)) = read {
                let millis = time.as_secs_f64() * 1e3;
                let rate = frame.stored_bytes() as f64 / time.as_secs_f64();
                out.item(
                    format_args!(
                        "buffer    {:.0} MB/s, {millis:.2} ms a frame, from {name}",
                        rate / 1e6
                    ),
                    || json!({"buffer": name, "bytes_per_second": rate}),
                )?;
            }
            for &format in Format::ALL {
                let encoding = Encoding::new(format, frame, setup.config.treatment);
                if encoding.check().is_err() {
                    continue;
                }
                let (frames_a_second, bytes_a_frame) = bench.throughput(encoding)?;
                let (name, disk) = (format.to_string(), bytes_a_frame as f64 * 60.0 / 1e6);
                out.item(
                    format_args!("format    {name:10} {frames_a_second:8.0} fps; at 60 fps the disk must take {disk:.0} MB/s"),
                    || json!({"format": name, "fps": frames_a_second, "bytes_per_frame": bytes_a_frame}),
                )?;
                out.flush()?;
            }
            Ok(())
        }))
    }
}
