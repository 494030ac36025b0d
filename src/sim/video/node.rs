//! The simulated capture node and its queue of buffers.
//!
//! Each access first ends the frames that are due. A frame is drawn only if it is read.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io;
use std::ops::Range;
use std::time::Duration;

use rustix::io::Errno;

use super::state::{Camera, NAME, Settings};
use super::{controls, formats, graph, picture};
use crate::base::error::Result;
use crate::base::state::StateFolder;
use crate::hal::media::Graph;
use crate::hal::{
    Controls, Filled, FilledPlane, Identity, NodeFormat, Ownership, Sizes, VideoNode, monotonic_now,
};
use crate::pixel::{Fourcc, Source};

/// What a buffer would show.
#[derive(Clone, Copy, PartialEq)]
struct Exposure {
    frame: u32,
    settings: Settings,
    is_damaged: bool,
}

struct Stream {
    format: NodeFormat,
    /// The frame under way. It keeps the settings that it began with.
    frame: u32,
    settings: Settings,
    ends: Duration,
}

struct Node {
    identity: Identity,
    folder: StateFolder,
    camera: RefCell<Camera>,
    buffers: Vec<Option<Exposure>>,
    queued: VecDeque<usize>,
    filled: VecDeque<Filled>,
    stream: Option<Stream>,
    canvas: Vec<u8>,
}

pub fn open(folder: &StateFolder) -> Result<Box<dyn VideoNode>> {
    Ok(Box::new(Node {
        identity: Identity {
            name: NAME.into(),
            driver: "sim".into(),
            card: "Bayer sensor".into(),
            needs_pipeline: true,
            ..Identity::default()
        },
        folder: folder.clone(),
        camera: Camera::open(folder)?.into(),
        buffers: Vec::new(),
        queued: VecDeque::new(),
        filled: VecDeque::new(),
        stream: None,
        canvas: Vec::new(),
    }))
}

impl Node {
    fn catch_up(&mut self) -> io::Result<()> {
        let (camera, now) = (self.camera.get_mut(), monotonic_now());
        let faults = camera.faults()?;
        let stream = self.stream.as_mut().ok_or(Errno::INVAL)?;
        if faults.stream_error {
            return Err(Errno::IO.into());
        }
        if stream.ends > now {
            return Ok(());
        }
        let state = camera.state()?;
        while stream.ends <= now {
            let hits = |every: u32| stream.frame.wrapping_add(1).checked_rem(every) == Some(0);
            let is_lost = faults.stall || hits(faults.dropped);
            if let Some(index) = (!is_lost).then(|| self.queued.pop_front()).flatten() {
                let (is_flagged, is_short) = (hits(faults.flagged), hits(faults.short));
                let room = stream.format.first_plane().bytes;
                self.buffers[index] = Some(Exposure {
                    frame: stream.frame,
                    settings: stream.settings,
                    is_damaged: is_flagged || is_short,
                });
                self.filled.push_back(Filled {
                    index,
                    sequence: stream.frame,
                    timestamp: Some(stream.ends),
                    is_flagged,
                    planes: vec![FilledPlane {
                        data: 0..if is_short { room / 2 } else { room },
                        room,
                    }],
                });
            }
            (stream.frame, stream.settings) = (stream.frame.wrapping_add(1), state.settings);
            stream.ends += state.frame_time();
        }
        Ok(())
    }
}

impl VideoNode for Node {
    fn identity(&self) -> &Identity {
        &self.identity
    }

    fn claim(&self) -> Result<Ownership> {
        Ownership::claim(NAME, self.folder.file("sim-video.lock")?)
    }

    fn controls(&self) -> Result<Box<dyn Controls>> {
        controls::controls(&self.folder)
    }

    fn graph(&self) -> Option<Graph> {
        let mut camera = self.camera.borrow_mut();
        Some(graph::graph(&camera.state().ok()?, &camera.faults().ok()?))
    }

    fn fourccs(&self) -> Vec<Fourcc> {
        let state = self.camera.borrow_mut().state();
        state.map_or(Vec::new(), |state| formats::offered(state.settings.order()))
    }

    fn sizes(&self, _: Fourcc) -> Vec<Sizes> {
        vec![formats::SIZES]
    }

    fn format(&self) -> io::Result<NodeFormat> {
        Ok(self.camera.borrow_mut().state()?.format())
    }

    fn try_format(&self, wish: &NodeFormat) -> io::Result<NodeFormat> {
        let state = self.camera.borrow_mut().state()?;
        Ok(formats::grant(wish, state.settings.order()))
    }

    fn set_format(&mut self, wish: &NodeFormat) -> io::Result<NodeFormat> {
        if !self.buffers.is_empty() {
            return Err(Errno::BUSY.into());
        }
        let granted = self.try_format(wish)?;
        let camera = self.camera.get_mut();
        camera.check_queue()?;
        camera.update(|state| state.set_format(&granted))?;
        Ok(granted)
    }

    fn frame_time(&self) -> Option<Duration> {
        None
    }

    fn set_rate(&mut self, _: f64) -> io::Result<()> {
        Err(Errno::NOTTY.into())
    }

    fn allocate(&mut self, count: usize) -> io::Result<usize> {
        self.camera.get_mut().take_queue()?;
        self.buffers = vec![None; count];
        Ok(count)
    }

    fn release(&mut self) -> io::Result<()> {
        (self.stream, self.buffers, self.canvas) = Default::default();
        (self.queued, self.filled) = Default::default();
        self.camera.get_mut().check_queue()
    }

    fn stream_on(&mut self) -> io::Result<()> {
        let camera = self.camera.get_mut();
        let (faults, state) = (camera.faults()?, camera.state()?);
        if faults.link_off || faults.pads_differ {
            return Err(if faults.link_off {
                Errno::NOLINK
            } else {
                Errno::PIPE
            }
            .into());
        }
        self.stream = Some(Stream {
            format: state.format(),
            frame: 0,
            settings: state.settings,
            ends: monotonic_now() + state.frame_time(),
        });
        Ok(())
    }

    fn queue(&mut self, index: usize) -> io::Result<()> {
        // The frames that ended before now must not find this buffer.
        if self.stream.is_some() {
            self.catch_up()?;
        }
        self.queued.push_back(index);
        Ok(())
    }

    fn dequeue(&mut self) -> io::Result<Option<Filled>> {
        self.catch_up()?;
        Ok(self.filled.pop_front())
    }

    fn wait(&mut self, most: Duration) -> bool {
        if let Some(stream) = self.stream.as_ref().filter(|_| self.filled.is_empty()) {
            std::thread::sleep(most.min(stream.ends.saturating_sub(monotonic_now())));
        }
        self.catch_up().is_err() || !self.filled.is_empty()
    }

    fn bytes(&mut self, index: usize, _: usize, range: Range<usize>) -> Result<Source<'_>> {
        if let (Some(stream), Some(exposure)) = (&self.stream, self.buffers[index].take()) {
            let length = stream.format.first_plane().bytes;
            self.canvas.resize(length, 0);
            picture::draw(
                &stream.format,
                &exposure.settings,
                exposure.frame as usize,
                &mut self.canvas,
            );
            if exposure.is_damaged {
                self.canvas[length / 2..].fill(0);
            }
        }
        let bytes = self.canvas.get(range).map(Source::from);
        bytes.ok_or_else(|| device_error!("{NAME} has no such bytes"))
    }
}
