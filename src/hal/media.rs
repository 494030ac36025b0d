//! A media controller's graph at one moment: the entities of a camera, and the links between them.

use std::path::PathBuf;

use super::bus_code::BusCode;
use super::video_format::{Field, NodeFormat, Sizes};
use crate::pixel::{Fourcc, Size};

#[derive(Clone, Debug)]
pub struct Graph {
    /// Such as `/dev/media0`.
    pub path: PathBuf,
    pub entities: Vec<Entity>,
    /// In the kernel's order, and only those that carry data.
    pub links: Vec<Link>,
    /// The index of the entity that the graph was found by.
    pub own: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Entity {
    pub id: u32,
    pub name: String,
    pub role: Role,
    pub path: Option<PathBuf>,
    pub pads: Vec<Pad>,
    /// The format of a node that captures pictures.
    pub capture: Option<NodeFormat>,
    /// What such a node can store each code as. Empty if its driver does not say.
    pub takes: Vec<(BusCode, Fourcc)>,
    /// What the entity at the head of the route can send.
    pub modes: Vec<(BusCode, Sizes)>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Role {
    Sensor,
    Scaler,
    /// It never passes on the code that it gets.
    Converter,
    /// A `/dev/video` node. All the others are subdevices.
    Node,
    #[default]
    Other,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Pad {
    /// `None` if it carries no picture, or cannot be asked.
    pub format: Option<PadFormat>,
    pub can_crop: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PadFormat {
    pub code: BusCode,
    pub size: Size,
    pub field: Field,
}

/// One end of a link, by indexes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct End {
    pub entity: usize,
    pub pad: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link {
    pub source: End,
    pub sink: End,
    pub is_enabled: bool,
    pub is_immutable: bool,
}

impl Graph {
    pub fn entity(&self, end: End) -> &Entity {
        &self.entities[end.entity]
    }

    pub fn pad(&self, end: End) -> Pad {
        let pads = &self.entity(end).pads;
        pads.get(end.pad).copied().unwrap_or_default()
    }

    /// The links by which frames reach the own entity, or would if all were on, from the sensor down.
    pub fn route(&self) -> Vec<Link> {
        let mut routes = Vec::new();
        self.climb(self.own, &mut Vec::new(), &mut routes);
        // An ISP's parameters come from a node, by a link that is always on.
        let rank = |route: &Vec<Link>| {
            let head = route.first().map(|link| self.entity(link.source).role);
            let off = route.iter().filter(|link| !link.is_enabled).count();
            (head == Some(Role::Node), off, head != Some(Role::Sensor))
        };
        routes.into_iter().min_by_key(rank).unwrap_or_default()
    }

    /// Adds each route that leads to `entity` and goes on by `below`, which is in reverse.
    fn climb(&self, entity: usize, below: &mut Vec<Link>, routes: &mut Vec<Vec<Link>>) {
        let found = routes.len();
        for link in self.links.iter().filter(|link| link.sink.entity == entity) {
            let above = link.source.entity;
            if above != entity && below.iter().all(|lower| lower.sink.entity != above) {
                below.push(*link);
                self.climb(above, below, routes);
                below.pop();
            }
        }
        if routes.len() == found {
            routes.push(below.iter().rev().copied().collect());
        }
    }

    /// The subdevices on the route, from the sensor down.
    pub fn upstream(&self) -> Vec<&Entity> {
        let sources = (self.route().into_iter()).map(|link| self.entity(link.source));
        sources.filter(|each| each.role != Role::Node).collect()
    }
}
