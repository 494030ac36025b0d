//! A media controller's graph at one moment: the entities of a camera, and the links between them.

use std::path::PathBuf;

use super::bus_code::BusCode;
use super::video_format::{Colorimetry, Field, NodeFormat, Sizes};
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
    pub colours: Colorimetry,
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

    /// The links by which frames reach the own entity, from the sensor down. Where a link has to be
    /// switched on to choose among sensors, it is the first's.
    pub fn route(&self) -> Vec<Link> {
        let (first, certain) = (self.best_routes().swap_remove(0), self.certain_route());
        let is_choice = first[..first.len() - certain.len()]
            .iter()
            .any(|link| !link.is_enabled);
        if is_choice { first } else { certain }
    }

    /// As far up as the links tell. They do not say which sensor a crossbar passes on.
    pub fn certain_route(&self) -> Vec<Link> {
        let mut routes = self.best_routes();
        let mut first = routes.swap_remove(0);
        let head = |route: &[Link]| route.first().map(|link| link.source.entity);
        routes.retain(|route| head(route) != head(&first));
        let is_shared = |link: &&Link| routes.iter().all(|route| route.contains(link));
        let shared = first.iter().rev().take_while(is_shared).count();
        first.split_off(first.len() - shared)
    }

    /// The sensors, or whatever else begins a route, that may be feeding the own entity.
    pub fn heads(&self) -> Vec<&Entity> {
        let routes = self.best_routes();
        let is_head = |index| {
            routes
                .iter()
                .filter_map(|route| route.first())
                .any(|link| link.source.entity == index)
        };
        let heads = (0..self.entities.len()).filter(|&index| is_head(index));
        heads.map(|index| &self.entities[index]).collect()
    }

    /// Those with the fewest links that are off. There is one at least, which may be empty.
    fn best_routes(&self) -> Vec<Vec<Link>> {
        let mut routes = Vec::new();
        self.climb(self.own, &mut Vec::new(), &mut routes);
        // An ISP's parameters come from a node, by a link that is always on.
        let rank = |route: &Vec<Link>| {
            let head = route.first().map(|link| self.entity(link.source).role);
            let off = route.iter().filter(|link| !link.is_enabled).count();
            (head == Some(Role::Node), off, head != Some(Role::Sensor))
        };
        let best = routes.iter().map(rank).min();
        routes.retain(|route| Some(rank(route)) == best);
        routes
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

    /// What the pads that carry YUV to the own entity say of it, the nearest first.
    pub fn yuv_colours(&self) -> Colorimetry {
        let route = self.route();
        let pads = route.iter().rev().map(|link| self.pad(link.source));
        let carrying = pads.take_while(|pad| pad.format.is_some_and(|own| own.code.is_yuv()));
        carrying.fold(Colorimetry::default(), |known, pad| known.or(pad.colours))
    }
}
