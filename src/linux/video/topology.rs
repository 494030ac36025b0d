//! Finds the media device that a node belongs to, and reads its entities and links.

use std::fs::{self, File};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use bytemuck::{Pod, Zeroable};
use rustix::ioctl::opcode;

use super::abi::{self, structures};
use crate::hal::media::{End, Entity, Graph, Link, Pad, Role};
use crate::linux::node::{MEDIA, SUBDEVICE, VIDEO};

const ENABLED: u32 = 1;
const IMMUTABLE: u32 = 2;

structures! {
    RawEntity[96] { id: u32, name: [u8; 64], function: u32, rest: [u32; 6] }
    RawInterface[112] { id: u32, unused: [u32; 11], major: u32, minor: u32, rest: [u32; 14] }
    /// Its index is left out, since kernels before 4.19 give none. Pads are listed in order.
    RawPad[32] { id: u32, entity: u32, rest: [u32; 6] }
    /// It joins two pads, an interface and an entity, or a sensor and its lens.
    RawLink[40] { id: u32, source: u32, sink: u32, flags: u32, rest: [u32; 6] }
    List[16] { count: u32, reserved: u32, address: u64 }
    RawTopology[72] { version: u64, lists: [List; 4] }
}

#[derive(Default)]
struct Topology {
    entities: Vec<RawEntity>,
    interfaces: Vec<RawInterface>,
    pads: Vec<RawPad>,
    links: Vec<RawLink>,
}

/// The graph around a node or a subdevice, without any format.
pub fn find(node: &Path) -> Option<Graph> {
    let device = device_number(node)?;
    MEDIA.nodes().into_iter().find_map(|path| {
        let file = File::open(&path);
        let file = file.inspect_err(|cause| tracing::debug!("{}: {cause}", path.display()));
        let topology = Topology::read(&file.ok()?)?;
        let is_own = |entity: &RawEntity| topology.device_of(entity) == Some(device);
        let own = topology.entities.iter().position(is_own)?;
        Some(topology.graph(path, own))
    })
}

/// The media device of a node, and the subdevices that its controls and a diagnosis may open: those
/// that feed it, and those on the branches that must agree with them.
pub fn related_nodes(node: &Path) -> Vec<PathBuf> {
    let Some(graph) = find(node) else {
        return Vec::new();
    };
    // Also by links that are off, since these nodes may be listed long before they are used.
    // Up first and then only down, or an entity that two cameras share would lead to the other's sensor.
    let up = |link: &Link| (link.sink.entity, link.source.entity);
    let down = |link: &Link| (link.source.entity, link.sink.entity);
    let mut entities = vec![graph.own];
    for ends in [up, down] {
        let mut next = 0;
        while let Some(&entity) = entities.get(next) {
            next += 1;
            for (from, to) in graph.links.iter().map(ends) {
                if from == entity && !entities.contains(&to) {
                    entities.push(to);
                }
            }
        }
    }
    let entities = entities.into_iter().map(|index| &graph.entities[index]);
    let subdevices = entities
        .filter(|each| each.role != Role::Node)
        .flat_map(|each| &each.path);
    [&graph.path]
        .into_iter()
        .chain(subdevices)
        .cloned()
        .collect()
}

fn device_number(node: &Path) -> Option<u64> {
    Some(fs::metadata(node).ok()?.rdev())
}

/// Makes room for `count` items. The kernel only counts a list whose address is zero.
fn lend<T: Pod>(items: &mut Vec<T>, list: &mut List) {
    items.resize(list.count as usize, T::zeroed());
    if !items.is_empty() {
        list.address = items.as_mut_ptr().expose_provenance() as u64;
    }
}

impl Topology {
    /// `None` also if the graph changes meanwhile.
    fn read(file: &File) -> Option<Self> {
        let opcode = opcode::read_write::<RawTopology>(b'|', 4);
        let (mut own, mut raw) = (Self::default(), RawTopology::zeroed());
        // SAFETY: this is `MEDIA_IOC_G_TOPOLOGY`, and with no address it only counts.
        unsafe { abi::ioctl(file, opcode, &mut raw) }.ok()?;
        let version = raw.version;
        let [entities, interfaces, pads, links] = &mut raw.lists;
        lend(&mut own.entities, entities);
        lend(&mut own.interfaces, interfaces);
        lend(&mut own.pads, pads);
        lend(&mut own.links, links);
        // SAFETY: each address is that of a vector with room for its count, which outlives the
        // call. The kernel writes no more than that, and any bytes are valid items.
        unsafe { abi::ioctl(file, opcode, &mut raw) }.ok()?;
        (raw.version == version).then_some(own)
    }

    /// Ids are unique among objects of all kinds, so a link's ends tell its kind.
    fn device_of(&self, entity: &RawEntity) -> Option<u64> {
        let links = self.links.iter().filter(|link| link.sink == entity.id);
        let interface = |link: &RawLink| self.interfaces.iter().find(|each| each.id == link.source);
        let found = links.filter_map(interface).next()?;
        Some(rustix::fs::makedev(found.major, found.minor))
    }

    fn pads_of(&self, entity: u32) -> impl Iterator<Item = &RawPad> {
        self.pads.iter().filter(move |pad| pad.entity == entity)
    }

    fn end(&self, id: u32) -> Option<End> {
        let owner = self.pads.iter().find(|pad| pad.id == id)?.entity;
        Some(End {
            entity: self.entities.iter().position(|each| each.id == owner)?,
            pad: self.pads_of(owner).position(|pad| pad.id == id)?,
        })
    }

    fn graph(&self, path: PathBuf, own: usize) -> Graph {
        let nodes = [VIDEO.nodes(), SUBDEVICE.nodes()].concat();
        let nodes = Vec::from_iter(nodes.iter().map(|node| (device_number(node), node)));
        let path_of = |device| nodes.iter().find(|node| node.0 == Some(device));
        let entity = |raw: &RawEntity| Entity {
            id: raw.id,
            name: abi::text(&raw.name),
            role: role(raw.function),
            path: (self.device_of(raw).and_then(path_of)).map(|node| node.1.clone()),
            pads: vec![Pad::default(); self.pads_of(raw.id).count()],
            ..Entity::default()
        };
        let link = |raw: &RawLink| {
            Some(Link {
                source: self.end(raw.source)?,
                sink: self.end(raw.sink)?,
                is_enabled: raw.flags & ENABLED != 0,
                is_immutable: raw.flags & IMMUTABLE != 0,
            })
        };
        Graph {
            path,
            entities: self.entities.iter().map(entity).collect(),
            links: self.links.iter().filter_map(link).collect(),
            own,
        }
    }
}

/// From a `MEDIA_ENT_F_` number.
fn role(function: u32) -> Role {
    match function {
        0x4003 => Role::Converter,
        0x4005 => Role::Scaler,
        0x1_0001 => Role::Node,
        0x2_0001 => Role::Sensor,
        _ => Role::Other,
    }
}
