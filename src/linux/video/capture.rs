//! A `/dev/video` node that captures, with its mapped buffers.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::event::PollFlags;
use rustix::fs::OFlags;
use rustix::io::Errno;

use super::abi::{self, MEMORY_MAPPED, StreamParameters};
use super::buffer::{Action, BufferCalls};
use super::format::{self, Api};
use super::{controls, pads, topology};
use crate::base::error::{Error, Result};
use crate::base::{names, stop};
use crate::hal::media::Graph;
use crate::hal::{
    Controls, Filled, FilledPlane, Identity, NodeFormat, Ownership, Sizes, VideoNode, video_fault,
};
use crate::linux::mapping::Mapping;
use crate::linux::node::VIDEO;
use crate::pixel::{Fourcc, Source};

const HAS_TIME_PER_FRAME: u32 = 0x1000;

struct Capture {
    path: PathBuf,
    file: File,
    identity: Identity,
    api: Api,
    calls: BufferCalls,
    /// For each buffer, its planes.
    buffers: Vec<Vec<Mapping>>,
}

pub fn open(path: &Path) -> Result<Box<dyn VideoNode>> {
    let (file, name) = (VIDEO.open(path)?, path.display().to_string());
    let capability = match abi::QUERYCAP.ask(&file, |_| {}) {
        Err(cause) if Errno::from_io_error(&cause) == Some(Errno::NOTTY) => {
            return Err(no_capture_node(&name, "a subdevice"));
        }
        answer => answer.map_err(|cause| video_fault(&name, "cannot ask what it is", cause))?,
    };
    let api = (capability.api()).map_err(|kind| no_capture_node(&name, kind))?;
    rustix::fs::fcntl_setfl(&file, OFlags::NONBLOCK)
        .map_err(|cause| video_fault(&name, "cannot set it not to block", cause.into()))?;
    let identity = Identity {
        name,
        driver: abi::text(&capability.driver),
        card: abi::text(&capability.card),
        is_multi_planar: api == Api::MultiPlanar,
        needs_pipeline: capability.needs_pipeline(),
        sets_rate: parameters(&file, api).is_some_and(|p| p.capability & HAS_TIME_PER_FRAME != 0),
    };
    Ok(Box::new(Capture {
        path: path.into(),
        file,
        identity,
        api,
        calls: BufferCalls::new(api),
        buffers: Vec::new(),
    }))
}

fn no_capture_node(name: &str, kind: &str) -> Error {
    let describe = |path: PathBuf| {
        let capability = abi::QUERYCAP.ask(&VIDEO.open(&path).ok()?, |_| {}).ok()?;
        capability.api().ok()?;
        Some(format!(
            "{} ({})",
            path.display(),
            abi::text(&capability.card)
        ))
    };
    let others = names::listed(VIDEO.nodes().into_iter().filter_map(describe));
    device_error!("{name} is no capture node, but {kind}").with_hint(match others.as_str() {
        "" => "no node that you can open captures pictures".into(),
        _ => format!("these capture pictures: {others}"),
    })
}

fn parameters(file: &File, api: Api) -> Option<StreamParameters> {
    abi::G_PARM.ask(file, |asked| asked.kind = api as u32).ok()
}

impl Capture {
    fn request_buffers(&self, count: usize) -> io::Result<u32> {
        let granted = abi::REQBUFS.ask(&self.file, |request| {
            (request.count, request.kind) = (count as u32, self.api as u32);
            request.memory = MEMORY_MAPPED;
        });
        Ok(granted?.count)
    }
}

impl VideoNode for Capture {
    fn identity(&self) -> &Identity {
        &self.identity
    }

    fn claim(&self) -> Result<Ownership> {
        let name = &self.identity.name;
        let node = self.file.try_clone();
        Ownership::claim(
            name,
            node.map_err(|cause| video_fault(name, "cannot lock it", cause))?,
        )
    }

    fn controls(&self) -> Result<Box<dyn Controls>> {
        controls::controls(&self.path)
    }

    fn graph(&self) -> Option<Graph> {
        topology::find(&self.path).map(pads::with_formats)
    }

    fn fourccs(&self) -> Vec<Fourcc> {
        self.api.fourccs(&self.file, None)
    }

    fn sizes(&self, fourcc: Fourcc) -> Vec<Sizes> {
        format::sizes(&self.file, fourcc)
    }

    fn format(&self) -> io::Result<NodeFormat> {
        self.api.present(&self.file)
    }

    fn try_format(&self, wish: &NodeFormat) -> io::Result<NodeFormat> {
        self.api.propose(abi::TRY_FMT, &self.file, wish)
    }

    fn set_format(&mut self, wish: &NodeFormat) -> io::Result<NodeFormat> {
        self.api.propose(abi::S_FMT, &self.file, wish)
    }

    fn frame_time(&self) -> Option<Duration> {
        let parameters = parameters(&self.file, self.api)?;
        let time = Duration::from_secs(parameters.seconds.into()).checked_div(parameters.frames);
        time.filter(|time| !time.is_zero())
    }

    fn set_rate(&mut self, fps: f64) -> io::Result<()> {
        const SECONDS: u32 = 1000;
        let granted = abi::S_PARM.ask(&self.file, |asked| {
            (asked.kind, asked.seconds) = (self.api as u32, SECONDS);
            asked.frames = ((fps * f64::from(SECONDS)).round() as u32).max(1);
        });
        granted.map(drop)
    }

    fn allocate(&mut self, count: usize) -> io::Result<usize> {
        for index in 0..self.request_buffers(count)? {
            let buffer = self.calls.call(&self.file, Action::Query, index)?;
            let planes = buffer.planes.iter().map(|plane| {
                Mapping::new(&self.file, plane.map_offset.into(), 0..plane.length.into())
            });
            self.buffers.push(planes.collect::<io::Result<_>>()?);
        }
        Ok(self.buffers.len())
    }

    fn release(&mut self) -> io::Result<()> {
        // Without buffers the stream is not ours, and not every driver would check that.
        let has_buffers = !self.buffers.is_empty();
        let stop = || abi::STREAMOFF.ask(&self.file, |kind| *kind = self.api as u32);
        let stopped = has_buffers.then(stop).transpose();
        // Older kernels free no buffer that is still mapped.
        self.buffers.clear();
        stopped.and(self.request_buffers(0)).map(drop)
    }

    fn stream_on(&mut self) -> io::Result<()> {
        let started = abi::STREAMON.ask(&self.file, |kind| *kind = self.api as u32);
        started.map(drop)
    }

    fn queue(&mut self, index: usize) -> io::Result<()> {
        let queued = self.calls.call(&self.file, Action::Queue, index as u32);
        queued.map(drop)
    }

    fn dequeue(&mut self) -> io::Result<Option<Filled>> {
        let buffer = match self.calls.call(&self.file, Action::Dequeue, 0) {
            Err(cause) if cause.kind() == io::ErrorKind::WouldBlock => return Ok(None),
            outcome => outcome?,
        };
        let planes = buffer.planes.iter().map(|plane| FilledPlane {
            data: plane.data_offset as usize..plane.used as usize,
            room: plane.length as usize,
        });
        Ok(Some(Filled {
            index: buffer.index as usize,
            sequence: buffer.sequence,
            timestamp: buffer.timestamp,
            is_flagged: buffer.is_flagged,
            planes: planes.collect(),
        }))
    }

    fn wait(&mut self, most: Duration) -> bool {
        stop::is_ready(&self.file, PollFlags::IN, most)
    }

    fn bytes(&mut self, index: usize, plane: usize, range: Range<usize>) -> Result<Source<'_>> {
        let mapping = self.buffers.get(index).and_then(|planes| planes.get(plane));
        let name = &self.identity.name;
        (mapping.ok_or_else(|| device_error!("{name} gave a buffer that it never offered"))?)
            .source(range)
    }
}
