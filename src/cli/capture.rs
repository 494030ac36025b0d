//! `capture`.

use std::rc::Rc;
use std::time::Duration;

use super::frames::FrameFlags;
use super::picture::PictureFlags;
use super::{Action, Context, flag, parse_count};
use crate::base::error::{Error, ErrorKind, Result, most_serious};
use crate::base::{number, stop};
use crate::board::{Board, Camera};
use crate::device::Target;
use crate::register::Verify;
use crate::source::{Mode, Recorder, Schedule};

/// Capture MT9V032 frames through the FPGA block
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
    pub fn prepare(self, context: &Rc<Context>) -> Result<Action> {
        let Self {
            duration,
            interval,
            strict,
            ..
        } = self;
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
        let settings = self.frames.resolve(context)?;
        let pictures = self
            .pictures
            .resolve(context, &settings.storage, mode == Mode::Video)?;
        let context = Rc::clone(context);
        Ok(Box::new(move |board| {
            let camera = board.camera(&settings, mode)?;
            if let Some((interval, frame_time)) = interval.zip(camera.frame_time())
                && interval < frame_time
                && mode == Mode::Video
            {
                tracing::warn!("--interval has no effect: frames are {frame_time:.1?} apart");
            }
            if context.globals.dry_run {
                return rehearse(&camera, board);
            }
            stop::catch_signals()?;
            let encoding = pictures.encoding(&settings.storage, camera.stream.size());
            let mut store = pictures.open(encoding)?;
            let mut stream = camera.start(board)?;
            let mut recorder = Recorder::new(
                schedule,
                encoding.output(),
                board.describe(&settings, &stream)?,
            );

            let is_endless = count.is_none() && duration.is_none();
            let recorded = match recorder.run(&mut stream, &mut store) {
                Err(error) if is_endless && error.kind() == ErrorKind::Interrupted => Ok(()),
                recorded => recorded.map_err(|error| board.explain_stall(error, settings.input)),
            };
            // The block first: finishing the files can take a while.
            let stopped = stream.stop();
            let outcome = most_serious([recorded, stopped, store.finish()]);
            let summary = recorder.summary(store.saved());
            match outcome {
                Ok(()) if strict && recorder.dropped(store.saved()) > 0 => {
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
    let start = camera
        .stream
        .start_writes()
        .into_iter()
        .map(|(index, value)| block.write(index as u32, value));
    let start = start.collect::<Result<Vec<_>>>()?;
    board.run(
        Target::CAMERA,
        &block.own(Verify::Skip, camera.sensor_writes()),
    )?;
    board.run(Target::Block, &block.own(Verify::Skip, start))
}
