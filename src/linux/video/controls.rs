//! The controls of a node and of the subdevices that feed it, as one set.

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use bytemuck::pod_read_unaligned;
use rustix::io::Errno;
use rustix::ioctl::opcode;

use super::abi::{self, ControlQuery, by_width};
use super::{pads, topology};
use crate::base::error::{Cause, Result};
use crate::base::names;
use crate::hal::media::{End, Entity, Graph, Role};
use crate::hal::{Control, Controls, control_fault, video_fault};
use crate::linux::node::VIDEO;
use crate::pixel::Size;

const NEXT_CONTROL: u32 = 1 << 31;

const INTEGER: u32 = 1;
const BOOLEAN: u32 = 2;
const MENU: u32 = 3;
const BUTTON: u32 = 4;
const INTEGER64: u32 = 5;
const BITMASK: u32 = 8;
const INTEGER_MENU: u32 = 9;

const DISABLED: u32 = 0x1;
const READ_ONLY: u32 = 0x4;
const WRITE_ONLY: u32 = 0x40;
const VOLATILE: u32 = 0x80;
const HAS_PAYLOAD: u32 = 0x100;
const MODIFIES_LAYOUT: u32 = 0x400;

/// A menu's indexes are asked one by one, so a driver's wild maximum must not count.
const LONGEST_MENU: usize = 1024;

#[repr(C)]
struct RawValue {
    id: u32,
    /// Of a payload. The kernel takes `value` for an address only if this is not zero.
    size: u32,
    reserved: u32,
    value: [u8; 8],
}

#[repr(C)]
struct RawValues {
    which: u32,
    count: u32,
    unused: [u32; 3],
    values: *mut RawValue,
}

const _: () = assert!(size_of::<RawValue>() == 20 && size_of::<RawValues>() == by_width(24, 32));

/// By the numbers of `G_EXT_CTRLS` and `S_EXT_CTRLS`.
#[derive(Clone, Copy)]
enum Access {
    Get = 71,
    Set = 72,
}

struct Owner {
    name: String,
    file: File,
}

struct Owners {
    /// The node that was named, and then the subdevices from the sensor down.
    all: Vec<Owner>,
    /// With the number of its source pad.
    sensor: Option<(Entity, usize)>,
}

/// `path` is a node, or a subdevice. Nothing is claimed, so another process may be streaming.
pub fn controls(path: &Path) -> Result<Box<dyn Controls>> {
    let mut all = vec![Owner {
        name: path.display().to_string(),
        file: VIDEO.open(path)?,
    }];
    let mut sensor = None;
    if let Some(graph) = topology::find(path) {
        let upstream = Vec::from_iter(graph.certain_route().iter().map(|link| link.source));
        let itself = End {
            entity: graph.own,
            pad: 0,
        };
        let mut ends = upstream.iter().copied().chain([itself]);
        let end = ends.find(|&end| graph.entity(end).role == Role::Sensor);
        sensor = end.map(|end| (graph.entity(end).clone(), end.pad));
        warn_of_rivals(&graph, &all[0].name);
        let entities = upstream.iter().map(|&end| graph.entity(end));
        let subdevices = entities.filter(|entity| entity.role != Role::Node);
        for (entity, path) in subdevices.flat_map(|each| Some((each, each.path.as_ref()?))) {
            let name = entity.name.clone();
            match VIDEO.open(path) {
                Ok(file) => all.push(Owner { name, file }),
                Err(error) => warn_once(&format!("the controls of {name} are left out: {error}")),
            }
        }
    } else if (abi::QUERYCAP.ask(&all[0].file, |_| {})).is_ok_and(|own| own.needs_pipeline()) {
        warn_once(&format!(
            "the sensor's controls are left out: no /dev/media* that can be opened has {}",
            path.display()
        ));
    }
    Ok(Box::new(Owners { all, sensor }))
}

fn warn_of_rivals(graph: &Graph, name: &str) {
    let heads = graph.heads();
    let describe = |head: &&Entity| match &head.path {
        Some(path) => format!("{} ({})", head.name, path.display()),
        None => head.name.clone(),
    };
    if heads.len() > 1 {
        warn_once(&format!(
            "the links do not tell which sensor feeds {name}, so its controls are left out: \
             for those, name its subdevice as the video device, one of {}",
            names::listed(heads.iter().map(describe))
        ));
    }
}

/// A run opens the controls many times.
fn warn_once(text: &str) {
    static TOLD: Mutex<Vec<String>> = Mutex::new(Vec::new());
    let mut told = TOLD.lock().unwrap_or_else(PoisonError::into_inner);
    if told.iter().all(|old| old != text) {
        tracing::warn!("{text}");
        told.push(text.into());
    }
}

/// In rising order: the first 256 of each class, from the user's to colorimetry.
fn standard_ids() -> impl Iterator<Item = u32> {
    (0x98..=0xA5).flat_map(|class| (0x900..0xA00).map(move |number| class << 16 | number))
}

fn is_one_number(query: &ControlQuery) -> bool {
    let kinds = [
        INTEGER,
        BOOLEAN,
        MENU,
        BUTTON,
        INTEGER64,
        BITMASK,
        INTEGER_MENU,
    ];
    kinds.contains(&query.kind) && query.flags & (DISABLED | HAS_PAYLOAD) == 0
}

impl Owner {
    /// `None` if it has no such control, or none at all.
    fn query(&self, id: u32) -> Result<Option<ControlQuery>> {
        match abi::QUERY_EXT_CTRL.ask(&self.file, |query| query.id = id) {
            Ok(query) => Ok(Some(query)),
            Err(cause) => match Errno::from_io_error(&cause) {
                Some(Errno::INVAL | Errno::NOTTY) => Ok(None),
                _ => Err(video_fault(&self.name, "cannot query a control", cause)),
            },
        }
    }

    /// The first control above `last` that answers. A webcam may stall the query of one that it lists.
    fn next(&self, mut last: u32) -> Result<Option<ControlQuery>> {
        loop {
            match self.query(last | NEXT_CONTROL) {
                Err(error) if !error.is(Cause::Unplugged) => {
                    // The kernel does not say which it was, but absent ids cost the camera nothing.
                    let mut later = standard_ids().filter(|&id| id > last);
                    let Some(id) = later.find(|&id| self.query(id).is_err()) else {
                        warn_once(&format!("{error}; the rest are left out"));
                        return Ok(None);
                    };
                    warn_once(&format!("{error}; control {id:#010x} is left out"));
                    last = id;
                }
                answer => return Ok(answer?.filter(|query| query.id > last)),
            }
        }
    }

    fn describe(&self, query: &ControlQuery) -> Control {
        let has = |flag| query.flags & flag != 0;
        // A mask's 32 bits come with a sign from some kernels.
        let number = |value: i64| match query.kind {
            BITMASK => (value as u32).into(),
            _ => value,
        };
        Control {
            id: query.id,
            title: abi::text(&query.name),
            owner: self.name.clone(),
            minimum: query.minimum,
            maximum: number(query.maximum),
            step: query.step.max(1),
            default: number(query.default),
            menu: self.menu(query),
            is_button: query.kind == BUTTON,
            is_read_only: has(READ_ONLY),
            is_write_only: has(WRITE_ONLY),
            is_volatile: has(VOLATILE),
            modifies_layout: has(MODIFIES_LAYOUT),
        }
    }

    fn menu(&self, query: &ControlQuery) -> Vec<(i64, String)> {
        if !matches!(query.kind, MENU | INTEGER_MENU) {
            return Vec::new();
        }
        let entry = |index: i64| {
            let fill = |raw: &mut abi::MenuQuery| (raw.id, raw.index) = (query.id, index as u32);
            let item = abi::QUERYMENU.ask(&self.file, fill).ok()?.item;
            let title = match query.kind {
                MENU => abi::text(&item),
                _ => pod_read_unaligned::<i64>(&item[..8]).to_string(),
            };
            Some((index, title))
        };
        let indexes = (query.minimum..=query.maximum).take(LONGEST_MENU);
        indexes.filter_map(entry).collect()
    }

    fn access(&self, access: Access, query: &ControlQuery, value: i64) -> io::Result<i64> {
        let mut raw = RawValue {
            id: query.id,
            size: 0,
            reserved: 0,
            value: value.to_ne_bytes(),
        };
        if query.kind != INTEGER64 {
            raw.value[..4].copy_from_slice(&(value as i32).to_ne_bytes());
        }
        let mut values = RawValues {
            which: 0,
            count: 1,
            unused: [0; 3],
            values: &raw mut raw,
        };
        let opcode = opcode::read_write::<RawValues>(b'V', access as u8);
        // SAFETY: both calls take a `v4l2_ext_controls`. It points at `count` values that outlive
        // the call, and with a size of zero the kernel follows no address in them.
        unsafe { abi::ioctl(&self.file, opcode, &mut values) }?;
        Ok(match query.kind {
            INTEGER64 => i64::from_ne_bytes(raw.value),
            BITMASK => pod_read_unaligned::<u32>(&raw.value[..4]).into(),
            _ => pod_read_unaligned::<i32>(&raw.value[..4]).into(),
        })
    }
}

impl Owners {
    fn find(&self, id: u32) -> Result<(&Owner, ControlQuery)> {
        for owner in &self.all {
            let query = owner.query(id)?;
            if let Some(query) = query.filter(|query| query.id == id && is_one_number(query)) {
                return Ok((owner, query));
            }
        }
        Err(device_error!("{} has no control {id:#010x}", self.name()))
    }

    fn access(&self, access: Access, id: u32, value: i64) -> Result<i64> {
        let (owner, query) = self.find(id)?;
        let verb = match access {
            Access::Get => "read",
            Access::Set => "set",
        };
        (owner.access(access, &query, value))
            .map_err(|cause| control_fault(self.name(), verb, &abi::text(&query.name), cause))
    }
}

impl Controls for Owners {
    fn name(&self) -> &str {
        &self.all[0].name
    }

    fn sensor(&self) -> Option<&str> {
        Some(&self.sensor.as_ref()?.0.name)
    }

    fn sensor_size(&mut self) -> Option<Size> {
        let (sensor, pad) = self.sensor.as_ref()?;
        let file = VIDEO.open(sensor.path.as_ref()?).ok()?;
        Some(pads::ask_pad(&file, *pad as u32).format?.size)
    }

    fn list(&mut self) -> Result<Vec<Control>> {
        let mut controls = Vec::<Control>::new();
        for owner in &self.all {
            let mut last = 0;
            while let Some(query) = owner.next(last)? {
                last = query.id;
                if is_one_number(&query) && controls.iter().all(|known| known.id != last) {
                    controls.push(owner.describe(&query));
                }
            }
        }
        Ok(controls)
    }

    fn query(&mut self, id: u32) -> Result<Control> {
        self.find(id).map(|(owner, query)| owner.describe(&query))
    }

    fn get(&mut self, id: u32) -> Result<i64> {
        self.access(Access::Get, id, 0)
    }

    fn set(&mut self, id: u32, value: i64) -> Result<()> {
        self.access(Access::Set, id, value).map(drop)
    }
}
