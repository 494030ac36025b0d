//! `capture`.

use std::time::{Duration, Instant};

use super::frames::FrameFlags;
use super::picture::PictureFlags;
use super::{Action, Context, flag, parse_count};
use crate::base::error::{Error, ErrorKind, Result, most_serious};
use crate::base::{number, stop};
use crate::board::Board;
use crate::camera::{Camera, Grabber, Schedule, explain_stall};
use crate::device::Target;
use crate::device::mt9v032::FULL_FRAME;
use crate::pixel::FrameFormat;
use crate::register::Verify;
use crate::source::Mode;
use crate::store::Store;

/// Capture frames from the FPGA block, or from the V4L2 device that --video names
#[derive(clap::Args)]
pub struct Args {
    /// Frames to save [default: 1, or no limit with --duration or --interval]
    #[arg(short = 'n', long, value_name = "N", value_parser = flag(parse_count))]
    count: Option<u64>,
    /// Stop after this long
    #[arg(long, value_name = "T", value_parser = flag(number::parse_positive_time))]
    duration: Option<Duration>,
    /// Save one frame this often
    #[arg(long, value_name = "T", value_parser = flag(number::parse_positive_time))]
    interval: Option<Duration>,
    /// Let this many frames pass first
    #[arg(long, value_name = "N", default_value = "0", value_parser = flag(number::parse))]
    skip: u32,
    /// Exit 3 if a frame is dropped
    #[arg(long)]
    strict: bool,
    #[command(flatten)]
    pictures: PictureFlags,
    #[command(flatten)]
    frames: FrameFlags,
}

impl Args {
    pub fn prepare(self, context: &Context) -> Result<Action> {
        let (duration, interval, strict) = (self.duration, self.interval, self.strict);
        let count = self
            .count
            .or((duration.is_none() && interval.is_none()).then_some(1));
        let schedule = Schedule {
            count,
            duration,
            interval,
            skip: self.skip.into(),
        };
        let mode = if count == Some(1) {
            Mode::Snapshot
        } else {
            Mode::Video
        };
        let for_video = [
            ("--duration", duration.is_some()),
            ("--interval", interval.is_some()),
            ("--strict", strict),
        ];
        for (flag, is_given) in for_video {
            if is_given && mode == Mode::Snapshot {
                tracing::warn!("{flag} has no effect on a single frame; -n asks for more");
            }
        }
        let (wb, is_video) = (self.frames.wb, context.setup.takes_video());
        let settings = self.frames.resolve(context)?;
        let mut pictures = self
            .pictures
            .resolve(context, mode == Mode::Video, !is_video)?;
        if !is_video {
            let size = settings.size.unwrap_or(FULL_FRAME);
            pictures.suit(FrameFormat::unpadded(size, settings.pixels), None)?;
        }
        Ok(Box::new(move |board, _| {
            let mut camera = Camera::open(board, &settings, mode)?;
            if is_video {
                pictures.suit(camera.source.format(), wb)?;
            }
            camera.check_interval("--interval", interval.filter(|_| mode == Mode::Video));
            if board.setup().dry_run {
                return rehearse(&camera, board);
            }
            stop::catch_signals()?;
            let outlet = pictures.outlet()?;
            camera.start(board)?;
            // A driver settles the Bayer order only once it has the flips.
            let encoding = pictures.encoding(camera.source.format(), camera.black_level());
            let mut store = pictures.store(outlet, encoding)?;
            let mut grabber = Grabber::new(schedule, camera.describe(board)?);
            let started = Instant::now();

            let is_endless = count.is_none() && duration.is_none();
            let recorded = match grabber.run(&mut *camera.source, &mut store, Store::try_buffer) {
                Err(error) if is_endless && error.kind() == ErrorKind::Interrupted => Ok(()),
                recorded => recorded.map_err(|error| explain_stall(board, error, settings.input)),
            };
            // The block first: finishing the files can take a while.
            let stopped = camera.source.stop();
            let outcome = most_serious([recorded, stopped, store.finish()]);
            grabber.close(store.saved());
            let summary = grabber.summary(started.elapsed());
            match outcome {
                Ok(()) if is_video && grabber.saved() == 0 && grabber.pace.dropped() > 0 => {
                    return Err(device_error!("no frame was whole: {summary}"));
                }
                Ok(()) if strict && grabber.pace.dropped() > 0 => {
                    return Err(Error::check(summary));
                }
                Err(ref error) if error.kind() == ErrorKind::ClosedPipe => {}
                _ => tracing::info!("{summary}"),
            }
            outcome
        }))
    }
}

/// Hands a dry run the writes that would start the camera.
pub fn rehearse(camera: &Camera, board: &mut Board) -> Result<()> {
    let block = board.setup().device(Target::Block)?;
    let write = |(index, value)| block.write(index as u32, value);
    let start = camera.source.start_writes().into_iter().map(write);
    let start = block.own(Verify::Skip, start.collect::<Result<Vec<_>>>()?);
    let set_up = block.own(Verify::Skip, camera.sensor_writes());
    board.run(board.setup().camera(), &set_up)?;
    if board.setup().takes_video() {
        let FrameFormat { size, pixels, .. } = camera.source.format();
        tracing::info!("would capture {size} frames of {pixels}");
        return Ok(());
    }
    board.run(Target::Block, &start)
}
