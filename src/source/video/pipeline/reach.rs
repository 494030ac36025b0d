//! The links that a stream involves, and the rules by which their ends agree.

use crate::hal::media::{End, Entity, Graph, Link, PadFormat};
use crate::hal::{BusCode, Field, Identity, NodeFormat};
use crate::pixel::Fourcc;

pub const PI_5: &str = "rp1-cfe";

/// A link that carries the sensor's pictures.
#[derive(Clone, Copy)]
pub struct Hop {
    pub link: Link,
    /// On a branch that is not being captured: the link by which that leaves the route.
    pub fork: Option<Link>,
}

pub struct Reach {
    pub route: Vec<Link>,
    /// The route and then its branches, each link after the one that feeds it.
    pub hops: Vec<Hop>,
    /// Links that are on, and that must be off.
    pub unwanted: Vec<Link>,
    /// Those of them whose branch the driver would wait for.
    pub awaited: Vec<Link>,
}

impl Reach {
    pub fn new(graph: &Graph, identity: &Identity) -> Self {
        let route = graph.route();
        let others = graph
            .links
            .iter()
            .filter(|link| link.is_enabled && !route.contains(link));
        let others = Vec::from_iter(others.copied());
        let optional = || others.iter().copied().filter(|link| !link.is_immutable);
        // A sink takes one link at a time.
        let is_rival = |link: &Link| {
            route
                .iter()
                .any(|own| own.sink == link.sink && !own.is_enabled)
        };
        // A Raspberry Pi 5 starts only when every node whose link is on has been started, and a
        // link to its front end needs such a node.
        let awaits_all = identity.driver == PI_5;
        let mut own = Self {
            hops: route.iter().map(|&link| Hop { link, fork: None }).collect(),
            unwanted: optional()
                .filter(|link| awaits_all || is_rival(link))
                .collect(),
            awaited: optional().filter(|_| awaits_all).collect(),
            route,
        };
        let has_picture = |link: &&Link| graph.pad(link.source).format.is_some();
        let carrying = others.iter().filter(|link| !own.unwanted.contains(link));
        let carrying = Vec::from_iter(carrying.filter(has_picture).copied());
        let head = own.route.first().map(|link| link.source.entity);
        let mut reached = Vec::from_iter(head.map(|entity| (entity, None)));
        reached.extend(own.route.iter().map(|link| (link.sink.entity, None)));
        let mut next = 0;
        while let Some(&(entity, fork)) = reached.get(next) {
            next += 1;
            // Where two pictures come in, nothing tells which of them a branch carries.
            let is_hop = |link: &Link| own.hops.iter().any(|hop| hop.link == *link);
            if carrying
                .iter()
                .any(|link| link.sink.entity == entity && !is_hop(link))
            {
                continue;
            }
            for &link in carrying.iter().filter(|link| link.source.entity == entity) {
                if reached.iter().all(|&(known, _)| known != link.sink.entity) {
                    let fork = fork.or(Some(link));
                    own.hops.push(Hop { link, fork });
                    reached.push((link.sink.entity, fork));
                }
            }
        }
        own
    }
}

/// A sink that is progressive takes any field, as in `v4l2_subdev_link_validate_default`.
fn fields_agree(source: Field, sink: Field) -> bool {
    source == sink || sink == Field::NONE
}

pub fn pads_agree(source: PadFormat, sink: PadFormat) -> bool {
    (source.code, source.size) == (sink.code, sink.size) && fields_agree(source.field, sink.field)
}

/// Empty where that is not known.
pub fn listed_codes(graph: &Graph, end: End) -> Vec<BusCode> {
    let codes = graph.entity(end).codes.iter();
    codes
        .filter(|each| each.0 == end.pad)
        .map(|each| each.1)
        .collect()
}

/// True also where that is not known.
pub fn stores(node: &Entity, code: BusCode, fourcc: Fourcc) -> bool {
    node.takes.is_empty() || !code.has_name() || stored_as(node, code).any(|own| own == fourcc)
}

/// A Raspberry Pi 4 takes YUV on a bus of 16 bits too, but lists it only for one of 8.
fn stored_as(node: &Entity, code: BusCode) -> impl Iterator<Item = Fourcc> {
    let is_listed = node.takes.iter().any(|each| each.0 == code);
    let code = if is_listed { code } else { code.bytewise() };
    let entries = node.takes.iter().filter(move |each| each.0 == code);
    entries.map(|each| each.1)
}

/// The format that `node` needs for what its pad sends, if it has another.
pub fn needed_by(node: &Entity, sent: PadFormat) -> Option<NodeFormat> {
    let own = node.capture.as_ref()?;
    let is_stored = stores(node, sent.code, own.fourcc);
    // Some drivers leave a pad's field open.
    let is_field_right = sent.field == Field::ANY || fields_agree(sent.field, own.field);
    if is_stored && is_field_right && own.size == sent.size {
        return None;
    }
    let others = stored_as(node, sent.code).filter(|_| !is_stored);
    let best = others.min_by_key(|fourcc| fourcc.pixels().is_none());
    Some(NodeFormat {
        field: if is_field_right {
            own.field
        } else {
            sent.field
        },
        ..NodeFormat::new(best.unwrap_or(own.fourcc), sent.size)
    })
}
