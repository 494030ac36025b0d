//! The threads behind a store: encoders and one writer.
//!
//! Frames are dealt to the encoders in turn and collected in the same turn, which keeps their
//! order. A format that needs no encoder goes straight to the writer.

use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::Duration;

use super::sink::{Contents, Report, Sink};
use super::{Record, Saved};
use crate::base::error::Result;
use crate::base::thread::spawn;
use crate::picture::Encoding;

const IDLE_PERIOD: Duration = Duration::from_millis(100);

/// Its pixels, or after an encoder its file.
type Frame = (Vec<u8>, Record);

/// The caller's ends of the channels. Dropping `inputs` makes the threads drain and end.
pub(super) struct Workers {
    pub inputs: Vec<Sender<Result<Frame>>>,
    /// Gets one message, once the destination is closed.
    pub outcome: Receiver<Result<()>>,
}

/// Where the writer gets frames, and where their buffers go afterwards.
struct Lane {
    frames: Receiver<Result<Frame>>,
    spent: Sender<Vec<u8>>,
}

pub(super) fn start(
    mut sink: Box<dyn Sink>,
    encoding: Encoding,
    encoders: usize,
    pool: Sender<Vec<u8>>,
    mut on_saved: impl FnMut(Saved<'_>) + Send + 'static,
) -> Result<Workers> {
    let (mut inputs, mut lanes) = (Vec::new(), Vec::new());
    for _ in 0..encoders.max(1) {
        let (input, frames) = channel();
        let spent = pool.clone();
        let lane = Lane { frames, spent };
        inputs.push(input);
        lanes.push(match encoders {
            0 => lane,
            _ => through_encoder(lane, encoding)?,
        });
    }
    let header = encoding.plain_header().unwrap_or_default();
    let (done, outcome) = channel();
    spawn("writer", move || {
        let written = write_in_turn(&lanes, &header, sink.as_mut(), &mut on_saved);
        let finished = sink.finish(&mut on_saved);
        // The caller may open the same destination again as soon as it hears.
        drop((sink, on_saved));
        done.send(written.and(finished)).ok();
    })?;
    Ok(Workers { inputs, outcome })
}

/// Puts an encoder into a lane. It has one output buffer, which it lends to the writer.
fn through_encoder(source: Lane, encoding: Encoding) -> Result<Lane> {
    let (output, frames) = channel();
    let (spent, written) = channel();
    spawn("encoder", move || {
        let mut bytes = Vec::new();
        while let Ok(Ok((pixels, record))) = source.frames.recv() {
            let encoded = encoding.encode(&pixels, &record.settings, &mut bytes);
            source.spent.send(pixels).ok();
            output.send(encoded.map(|()| (bytes, record))).ok();
            match written.recv() {
                Ok(buffer) => bytes = buffer,
                Err(_) => return,
            }
        }
    })?;
    Ok(Lane { frames, spent })
}

fn write_in_turn(
    lanes: &[Lane],
    header: &[u8],
    sink: &mut dyn Sink,
    report: Report<'_>,
) -> Result<()> {
    for lane in lanes.iter().cycle() {
        let (bytes, record) = loop {
            match lane.frames.recv_timeout(IDLE_PERIOD) {
                Ok(frame) => break frame?,
                Err(RecvTimeoutError::Timeout) => sink.idle(report)?,
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            }
        };
        let body = &bytes;
        sink.write(Contents { header, body }, record, report)?;
        lane.spent.send(bytes).ok();
    }
    Ok(())
}
