//! The calls on one buffer, in either API and with either size of time.
//!
//! `v4l2_buffer` holds a time, so 32-bit kernels have two forms of each call. Those before 5.6 know
//! only the 32-bit one, and later ones can be built without it. The C library's `timeval` says
//! nothing of which the running kernel has, so the first call finds out.

use std::fs::File;
use std::io;
use std::time::Duration;

use bytemuck::Zeroable;
use rustix::io::Errno;
use rustix::ioctl::opcode;

use super::abi::{self, MEMORY_MAPPED, MOST_PLANES, by_width};
use super::format::Api;

const FLAG_ERROR: u32 = 0x40;
const CLOCK_MASK: u32 = 0xE000;
const CLOCK_MONOTONIC: u32 = 0x2000;

#[repr(C)]
#[derive(Zeroable)]
struct RawBuffer<Time> {
    index: u32,
    kind: u32,
    used: u32,
    flags: u32,
    field: u32,
    seconds: Time,
    microseconds: Time,
    timecode: [u32; 4],
    sequence: u32,
    memory: u32,
    place: Place,
    /// In bytes, or the number of planes.
    length: u32,
    reserved: [u32; 2],
}

#[repr(C)]
#[derive(Clone, Copy, Zeroable)]
struct RawPlane {
    used: u32,
    length: u32,
    place: Place,
    data_offset: u32,
    reserved: [u32; 11],
}

/// A union: the address of the planes, or a 32-bit offset for `mmap`.
#[repr(transparent)]
#[derive(Clone, Copy, Zeroable)]
struct Place(usize);

impl Place {
    fn offset(self) -> u32 {
        bytemuck::pod_read_unaligned(&self.0.to_ne_bytes()[..4])
    }
}

// 32-bit x86 aligns the time to four bytes, as its kernel does.
#[cfg(not(target_arch = "x86"))]
const _: () = assert!(size_of::<RawBuffer<i64>>() == by_width(80, 88));
#[cfg(target_pointer_width = "32")]
const _: () = assert!(size_of::<RawBuffer<i32>>() == 68);
const _: () = assert!(size_of::<RawPlane>() == by_width(60, 64));

/// By their numbers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Query = 9,
    Queue = 15,
    Dequeue = 17,
}

pub struct Buffer {
    pub index: u32,
    pub sequence: u32,
    /// On the monotonic clock.
    pub timestamp: Option<Duration>,
    pub is_flagged: bool,
    pub planes: Vec<Plane>,
}

pub struct Plane {
    pub map_offset: u32,
    pub length: u32,
    pub data_offset: u32,
    /// It counts the bytes before `data_offset` too.
    pub used: u32,
}

pub struct BufferCalls {
    api: Api,
    has_short_time: bool,
}

impl BufferCalls {
    pub fn new(api: Api) -> Self {
        Self {
            api,
            has_short_time: false,
        }
    }

    pub fn call(&mut self, file: &File, action: Action, index: u32) -> io::Result<Buffer> {
        if self.has_short_time {
            return call::<i32>(file, self.api, action, index);
        }
        let outcome = call::<i64>(file, self.api, action, index);
        // Some vendors' kernels still answer an unknown call with `EINVAL`.
        let errno = outcome.as_ref().err().and_then(Errno::from_io_error);
        let may_be_unknown = matches!(errno, Some(Errno::NOTTY | Errno::INVAL));
        if cfg!(target_pointer_width = "32") && action == Action::Query && may_be_unknown {
            let buffer = call::<i32>(file, self.api, action, index)?;
            tracing::debug!("the kernel's video buffers have 32-bit times");
            self.has_short_time = true;
            return Ok(buffer);
        }
        outcome
    }
}

fn call<Time>(file: &File, api: Api, action: Action, index: u32) -> io::Result<Buffer>
where
    Time: Zeroable + Into<i64>,
{
    let mut planes = [RawPlane::zeroed(); MOST_PLANES];
    let mut raw = RawBuffer::<Time>::zeroed();
    (raw.index, raw.kind, raw.memory) = (index, api as u32, MEMORY_MAPPED);
    if api == Api::MultiPlanar {
        raw.place = Place(planes.as_mut_ptr().expose_provenance());
        raw.length = MOST_PLANES as u32;
    }
    let opcode = opcode::read_write::<RawBuffer<Time>>(b'V', action as u8);
    // SAFETY: these calls take a `v4l2_buffer`. Its one address is that of `planes`, which has
    // room for `length` of them and outlives the call.
    unsafe { abi::ioctl(file, opcode, &mut raw) }?;
    if api == Api::SinglePlanar {
        (planes[0].used, planes[0].length, planes[0].place) = (raw.used, raw.length, raw.place);
        raw.length = 1;
    }
    let planes = planes.iter().take(raw.length as usize).map(|plane| Plane {
        map_offset: plane.place.offset(),
        length: plane.length,
        data_offset: plane.data_offset,
        used: plane.used,
    });
    let timestamp = duration(raw.seconds.into(), raw.microseconds.into());
    Ok(Buffer {
        index: raw.index,
        sequence: raw.sequence,
        timestamp: timestamp.filter(|_| raw.flags & CLOCK_MASK == CLOCK_MONOTONIC),
        is_flagged: raw.flags & FLAG_ERROR != 0,
        planes: planes.collect(),
    })
}

fn duration(seconds: i64, microseconds: i64) -> Option<Duration> {
    let fraction = Duration::from_micros(microseconds.try_into().ok()?);
    Duration::from_secs(seconds.try_into().ok()?).checked_add(fraction)
}
