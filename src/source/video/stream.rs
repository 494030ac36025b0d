//! Streaming from a V4L2 node.
//!
//! The buffer of the frame that `next` last gave stays out of the driver's queue until the next
//! call, so nothing can write to it while it is read. The others wait in order, which rides out a
//! short delay. After a longer one the driver drops frames, and its numbers show the gap.

use std::io;
use std::mem::{Discriminant, discriminant};
use std::ops::Range;
use std::time::Duration;

use rustix::io::Errno;

use super::counter::Counter;
use super::negotiation::{Agreement, Negotiation};
use super::pipeline::Proof;
use super::planes::Damage;
use super::trouble::Suspect;
use crate::base::error::{Error, Result};
use crate::base::stop::{self, Timeout};
use crate::hal::media::{Entity, Graph, Role};
use crate::hal::{NodeFormat, Ownership, VideoNode, control_id, video_fault};
use crate::pixel::{FrameFormat, Output};
use crate::source::{Frame, FrameSource, Integrity, VideoRequest};

/// One being read, one being filled, one ready for the next frame, and one in hand.
const BUFFERS: usize = 4;
const LEAST_TIMEOUT: Duration = Duration::from_secs(2);
const FRAMES_OF_TIMEOUT: u32 = 4;
const NAP: Duration = Duration::from_millis(20);

/// A buffer that is out of the driver's queue, and where its planes have the frame.
struct Held {
    index: usize,
    content: std::result::Result<Vec<Range<usize>>, Damage>,
}

struct Stream {
    buffers: usize,
    held: Option<Held>,
    has_delivered: bool,
    /// Runs while one frame after another is damaged.
    patience: Option<Timeout>,
}

/// Dropping it stops the stream.
pub struct VideoSource {
    node: Box<dyn VideoNode>,
    request: VideoRequest,
    agreement: Agreement,
    ownership: Option<Ownership>,
    /// The format that the node had, until the one that replaced it has streamed.
    replaced: Option<NodeFormat>,
    stream: Option<Stream>,
    counter: Counter,
    frame_time: Duration,
    told_notices: Vec<String>,
    told_damage: Vec<Discriminant<Damage>>,
    scratch: Vec<u8>,
}

impl VideoSource {
    /// Checks the request against the node. It changes nothing, and another process may be streaming.
    pub fn new(node: Box<dyn VideoNode>, request: &VideoRequest) -> Result<Self> {
        let identity = node.identity();
        if request.fps.is_some() && !identity.sets_rate {
            return Err(device_error!("{} cannot set its frame rate", identity.name));
        }
        let agreement = Negotiation::new(&*node, request)?.foresee(&*node)?;
        Ok(Self {
            node,
            request: *request,
            agreement,
            ownership: None,
            replaced: None,
            stream: None,
            counter: Counter::default(),
            frame_time: Duration::ZERO,
            told_notices: Vec::new(),
            told_damage: Vec::new(),
            scratch: Vec::new(),
        })
    }

    /// Takes the node for this process, or fails at once without disturbing the one that has it.
    pub fn claim(&mut self) -> Result<()> {
        if self.ownership.is_none() {
            let ownership = self.node.claim()?;
            // Other programs take no lock, but the driver knows whether its queue is theirs.
            match self.node.release() {
                Err(cause) if Errno::from_io_error(&cause) == Some(Errno::INVAL) => {}
                outcome => outcome.map_err(|cause| self.fault("cannot use its queue", cause))?,
            }
            self.ownership = Some(ownership);
        }
        Ok(())
    }

    /// A line about the node, or the reason why it cannot stream. It changes nothing.
    pub fn examine(&self) -> Result<String> {
        let (node, identity) = (&*self.node, self.node.identity());
        let negotiation = Negotiation::new(node, &self.request)?;
        let Agreement {
            granted, planes, ..
        } = negotiation.foresee(node)?;
        if let Some(error) = self.suspect(&granted).broken_pipeline(Proof::Untried) {
            return Err(error);
        }
        let api = if identity.is_multi_planar {
            "multi"
        } else {
            "single"
        };
        let FrameFormat {
            size,
            stride,
            pixels,
        } = planes.frame;
        let graph = node.graph();
        let heads = graph.iter().flat_map(Graph::heads);
        let sensors = heads
            .filter(|head| head.role == Role::Sensor)
            .map(Entity::describe);
        let sensor = match Vec::from_iter(sensors).join(" or ") {
            names if names.is_empty() => names,
            names => format!(" with {names}"),
        };
        Ok(format!(
            "{}: {}{sensor}, driver {}, {api}-planar, {size} {pixels} ({}), stride {stride}",
            identity.name, identity.card, identity.driver, granted.fourcc
        ))
    }

    #[track_caller]
    fn fault(&self, action: &str, cause: io::Error) -> Error {
        video_fault(&self.node.identity().name, action, cause)
    }

    fn suspect<'a>(&'a self, format: &'a NodeFormat) -> Suspect<'a> {
        Suspect {
            node: &*self.node,
            format,
            request: &self.request,
        }
    }

    fn set_format(&mut self) -> Result<()> {
        let negotiation = Negotiation::new(&*self.node, &self.request)?;
        let mut agreement = negotiation.foresee(&*self.node)?;
        // Setting even the same format makes a sensor's driver reset its timing.
        if agreement.granted != negotiation.present {
            let answer = self.node.set_format(&negotiation.wish);
            self.replaced.get_or_insert(negotiation.present.clone());
            agreement = negotiation.judge(&*self.node, answer)?;
        }
        self.agreement = agreement;
        let Some(fps) = self.request.fps else {
            return Ok(());
        };
        (self.node.set_rate(fps))
            .map_err(|cause| self.fault("cannot set the frame rate", cause))?;
        let granted = (self.node.frame_time()).map_or(fps, |time| time.as_secs_f64().recip());
        if (granted / fps - 1.0).abs() > 0.01 {
            let name = &self.node.identity().name;
            let notice = format!("{name} runs at {granted:.2} fps, its nearest to {fps}");
            self.agreement.notices.push(notice);
        }
        Ok(())
    }

    fn stream_on(&mut self) -> Result<usize> {
        let buffers = self
            .node
            .allocate(BUFFERS)
            .map_err(|cause| match cause.kind() {
                io::ErrorKind::OutOfMemory => (self.fault("cannot get buffers", cause)).with_hint(
                    "use a smaller size, or give the kernel more contiguous memory with cma=",
                ),
                _ => self.fault("cannot get buffers", cause),
            })?;
        for index in 0..buffers {
            self.queue(index)?;
        }
        self.counter.restart();
        let started = self.node.stream_on();
        started.map_err(|cause| self.suspect(&self.agreement.granted).will_not_start(cause))?;
        Ok(buffers)
    }

    /// After a failure, whose error matters more than any from here.
    fn back_out(&mut self) {
        let _ = self.node.release();
        if let Some(format) = self.replaced.take() {
            let _ = self.node.set_format(&format);
        }
    }

    fn queue(&mut self, index: usize) -> Result<()> {
        (self.node.queue(index)).map_err(|cause| self.failed("cannot queue a buffer", cause))
    }

    #[track_caller]
    fn failed(&self, action: &str, cause: io::Error) -> Error {
        match Errno::from_io_error(&cause) {
            Some(Errno::IO) => {
                device_error!("{}: the stream has failed", self.node.identity().name)
                    .with_hint("its driver gave up: see `dmesg`")
            }
            _ => self.fault(action, cause),
        }
    }

    /// Gives the held buffer back, and holds the oldest filled one if there is any.
    fn advance(&mut self) -> Result<Option<Frame>> {
        if let Some(held) = self.stream.as_mut().and_then(|stream| stream.held.take()) {
            self.queue(held.index)?;
        }
        let filled = self.node.dequeue();
        let filled = filled.map_err(|cause| self.failed("cannot take a frame", cause))?;
        let Some(filled) = filled else {
            return Ok(None);
        };
        let (content, limit) = (self.agreement.planes.locate(&filled), self.timeout());
        if let Some(stream) = &mut self.stream {
            let patience = stream.patience.unwrap_or_else(|| Timeout::start(limit));
            stream.patience = content.is_err().then_some(patience);
            stream.has_delivered = true;
            let index = filled.index;
            stream.held = Some(Held { index, content });
        }
        Ok(Some(self.counter.frame(filled.sequence, filled.timestamp)))
    }

    fn timeout(&self) -> Duration {
        let usual = self.frame_time.saturating_mul(FRAMES_OF_TIMEOUT);
        self.request.timeout.unwrap_or(usual.max(LEAST_TIMEOUT))
    }

    /// As the driver has it now: another process may have slowed the sensor.
    fn ask_frame_time(&self) -> Option<Duration> {
        let of_sensor = || {
            let mut controls = self.node.controls().ok()?;
            let size = controls.sensor_size().unwrap_or(self.format().size);
            let mut value = |id| controls.get(id).ok().map(|value| value as f64);
            let line = f64::from(size.width) + value(control_id::HORIZONTAL_BLANKING)?;
            let lines = f64::from(size.height) + value(control_id::VERTICAL_BLANKING)?;
            Duration::try_from_secs_f64(line * lines / value(control_id::PIXEL_RATE)?).ok()
        };
        self.node.frame_time().max(of_sensor())
    }

    fn wait_for_frame(&mut self, limit: Duration) -> Result<Option<Frame>> {
        let (mut timeout, mut seemed_ready) = (Timeout::start(limit), false);
        loop {
            stop::check()?;
            let is_last_look = timeout.is_up();
            let frame = self.advance()?;
            if frame.is_some() || is_last_look {
                return Ok(frame);
            }
            // Asked only once a frame, it would take a slow sensor's frame time for a pause.
            let patience = self.stream.as_mut().and_then(|own| own.patience.as_mut());
            patience.map(Timeout::is_up);
            // A queue in error polls as ready for ever.
            if seemed_ready {
                std::thread::sleep(NAP / 4);
            }
            seemed_ready = self.node.wait(NAP.min(timeout.left()));
        }
    }
}

impl FrameSource for VideoSource {
    fn format(&self) -> FrameFormat {
        self.agreement.planes.frame
    }

    fn configure(&mut self) -> Result<()> {
        if self.stream.is_some() {
            return Ok(());
        }
        self.claim()?;
        self.set_format().inspect_err(|_| self.back_out())
    }

    fn start(&mut self) -> Result<()> {
        if self.stream.is_some() {
            return Ok(());
        }
        self.configure()?;
        self.stream = Some(Stream {
            buffers: self.stream_on().inspect_err(|_| self.back_out())?,
            held: None,
            has_delivered: false,
            patience: None,
        });
        self.replaced = None;
        for notice in std::mem::take(&mut self.agreement.notices) {
            if !self.told_notices.contains(&notice) {
                tracing::warn!("{notice}");
                self.told_notices.push(notice);
            }
        }
        Ok(())
    }

    fn next(&mut self) -> Result<Option<Frame>> {
        self.start()?;
        let mut waited = Duration::ZERO;
        loop {
            let limit = self.timeout();
            if let Some(frame) = self.wait_for_frame(limit - waited)? {
                return Ok(Some(frame));
            }
            waited = limit;
            self.frame_time = self.ask_frame_time().unwrap_or(self.frame_time);
            if self.timeout() <= waited {
                let has_delivered = self.stream.as_ref().is_some_and(|own| own.has_delivered);
                return Err(self
                    .suspect(&self.agreement.granted)
                    .silent(waited, has_delivered));
            }
        }
    }

    fn read(&mut self, output: Output, pixels: &mut Vec<u8>) -> Result<Integrity> {
        let Some(Stream {
            held: Some(held),
            patience,
            ..
        }) = &mut self.stream
        else {
            return Ok(Integrity::MaybeTorn);
        };
        let ranges = match &held.content {
            Ok(ranges) => ranges,
            Err(damage) => {
                let name = &self.node.identity().name;
                if patience.as_mut().is_some_and(Timeout::is_up) {
                    return Err(damage.error(name));
                }
                if !self.told_damage.contains(&discriminant(damage)) {
                    tracing::warn!("{}", damage.warning(name));
                    self.told_damage.push(discriminant(damage));
                }
                return Ok(Integrity::MaybeTorn);
            }
        };
        let planes = &self.agreement.planes;
        pixels.resize(planes.frame.unpacked_bytes(output), 0);
        let mut rest = &mut pixels[..];
        for (plane, (part, range)) in planes.parts.iter().zip(ranges).enumerate() {
            let (out, later) = rest.split_at_mut(part.format.unpacked_bytes(output));
            let source = self.node.bytes(held.index, plane, range.clone())?;
            part.format.unpack(output, source, out, &mut self.scratch)?;
            rest = later;
        }
        Ok(Integrity::Whole)
    }

    /// The kernel stops the stream of a process that dies, so there is never another's to stop.
    fn stop(&mut self) -> Result<()> {
        // Also with no stream: a webcam belongs to whoever set its format, until then.
        let released = self.ownership.is_some().then(|| self.node.release());
        match self.stream.take().and(released) {
            Some(Err(cause)) if Errno::from_io_error(&cause) != Some(Errno::NODEV) => {
                Err(self.fault("cannot stop the stream", cause))
            }
            _ => Ok(()),
        }
    }

    fn flush(&mut self) -> Result<()> {
        // No more can have ended, and a fast camera would keep an open loop going.
        for _ in 0..self.stream.as_ref().map_or(0, |stream| stream.buffers) {
            if self.advance()?.is_none() {
                break;
            }
        }
        Ok(())
    }

    fn expect_frame_time(&mut self, time: Duration) {
        self.frame_time = time;
    }

    fn last_sequence(&self) -> Option<u64> {
        self.counter.last_sequence()
    }
}

impl Drop for VideoSource {
    fn drop(&mut self) {
        // Closing the node stops it too, so a failure here changes nothing.
        let _ = self.stop();
    }
}
