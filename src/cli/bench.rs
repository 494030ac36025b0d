//! `bench`.

use std::time::Duration;

use serde_json::json;

use super::{Action, Context, flag};
use crate::base::error::Result;
use crate::base::number;
use crate::device::Target;
use crate::device::mt9v032::FULL_FRAME;
use crate::job::bench::Bench;
use crate::picture::{Encoding, Format};
use crate::pixel::{FrameFormat, Layout, Size, Unpacker};
use crate::source::Buffer;

/// Time unpacking, reading the frame memory and each format on this board. Writes nothing
#[derive(clap::Args)]
pub struct Args {
    /// rgb24, bgr24, rgbx32, bgrx32, rgb30 or bgr30 [default: rgb24]
    #[arg(long, value_parser = flag(str::parse::<Layout>))]
    layout: Option<Layout>,
    /// Time black and white frames
    #[arg(long)]
    mono: bool,
    /// The size of a frame [default: 752x480]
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
    pub fn prepare(self, _: &Context) -> Result<Action> {
        Ok(Box::new(move |board, out| {
            let (setup, settings) = (board.setup(), &board.setup().config.capture);
            let mut pixels = settings.pixels;
            pixels.layout = self.layout.unwrap_or(pixels.layout);
            pixels.mono |= self.mono;
            let size = self.size.or(settings.size).unwrap_or(FULL_FRAME);
            let (frame, layout) = (FrameFormat::unpadded(size, pixels), pixels.layout);
            let memory = match setup.memory(self.buffer.as_ref().unwrap_or(&settings.buffer)) {
                Err(error) if self.buffer.is_none() && !setup.names(Target::Block) => {
                    tracing::warn!("{error}; the rates below leave out reading the frame memory");
                    None
                }
                memory => Some(memory?),
            };
            let source = memory.as_ref().map(|memory| memory.name().to_owned());
            let mut bench = Bench::new(frame, self.duration, memory)?;

            let best = Unpacker::best().name();
            out.item(format!("back end  {best}"), || json!({"backend": best}))?;
            let output = Encoding::new(Format::Rgb, frame, Default::default()).output();
            for unpacker in Unpacker::available() {
                let name = unpacker.name();
                let micros = bench.unpacking(unpacker, output)?.as_secs_f64() * 1e6;
                out.item(
                    format_args!("unpack    {name:10} {micros:8.1} us a {size} {layout} frame"),
                    || json!({"unpack": name, "microseconds": micros}),
                )?;
                out.flush()?;
            }
            if let Some((name, time)) = source.zip(bench.buffer_read()?) {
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
