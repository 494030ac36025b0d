//! The changes that make a pipeline agree, by carrying the sensor's format down it.
//!
//! Setting a sink pad resets what its entity sends, and `media-ctl` copies a source pad that it sets
//! to the sinks beyond. So a change goes on until it reaches a pad that stays as it was, and what an
//! entity will send has to be foreseen.

use super::aim::Aim;
use super::reach::{Hop, Reach, listed_codes, needed_by, pads_agree};
use crate::hal::media::{End, Graph, Link, PadFormat, Role};
use crate::hal::{BusCode, NodeFormat};

#[derive(Default)]
pub struct Mend {
    pub links_off: Vec<Link>,
    pub links_on: Vec<Link>,
    /// In the order to set them.
    pub pads: Vec<(End, PadFormat)>,
    /// The nodes on branches, by their entities' indexes.
    pub nodes: Vec<(usize, NodeFormat)>,
    /// The first of the sink pads that does not list the code that it is given.
    pub refusing: Option<End>,
    /// What then reaches the node that captures.
    pub delivered: Option<PadFormat>,
}

impl Mend {
    pub fn new(graph: &Graph, reach: &Reach, aim: &Aim) -> Self {
        let mut links_off = reach.unwanted.clone();
        loop {
            let is_kept = |hop: &&Hop| hop.fork.is_none_or(|fork| !links_off.contains(&fork));
            let (mut own, mut spare) = (Self::default(), None);
            for hop in reach.hops.iter().filter(is_kept) {
                let is_changed = own.carry(graph, hop.link, aim);
                spare = spare.or(hop.fork.filter(|fork| is_changed && !fork.is_immutable));
            }
            // A branch that can be cut off is, since it may be unable to take the format.
            let Some(fork) = spare else {
                let links_on = reach.route.iter().filter(|link| !link.is_enabled);
                (own.links_off, own.links_on) = (links_off, links_on.copied().collect());
                return own;
            };
            links_off.push(fork);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.links_off.len() + self.links_on.len() + self.pads.len() + self.nodes.len() == 0
    }

    /// Makes the link's sink agree with its source. True if that changes the sink.
    fn carry(&mut self, graph: &Graph, link: Link, aim: &Aim) -> bool {
        let Some((sent, is_set)) = self.settle_source(graph, link.source, aim) else {
            return false;
        };
        let (sink, changes) = (link.sink, self.pads.len() + self.nodes.len());
        if sink.entity == graph.own {
            self.delivered = Some(sent);
        } else if let Some(format) = needed_by(graph.entity(sink), sent) {
            self.nodes.push((sink.entity, format));
        } else if (graph.pad(sink).format).is_some_and(|own| is_set || !pads_agree(sent, own)) {
            let listed = listed_codes(graph, sink);
            if !listed.is_empty() && !listed.contains(&sent.code) {
                self.refusing.get_or_insert(sink);
            }
            self.pads.push((sink, sent));
        }
        self.pads.len() + self.nodes.len() > changes
    }

    /// What a source pad will send, and whether it is set to that.
    fn settle_source(
        &mut self,
        graph: &Graph,
        source: End,
        aim: &Aim,
    ) -> Option<(PadFormat, bool)> {
        if let Some(&(_, format)) = self.pads.iter().find(|(end, _)| *end == source) {
            return Some((format, true));
        }
        let (old, role) = (graph.pad(source).format?, graph.entity(source).role);
        let is_input = |end: End| graph.links.iter().any(|link| link.sink == end);
        let input =
            (self.pads.iter()).find(|(end, _)| end.entity == source.entity && is_input(*end));
        let input = input.and_then(|&(end, after)| Some((graph.pad(end).format?, after)));
        let new = input.map_or(old, |(before, after)| foresee(role, old, before, after));
        let new = aim.apply(source, new);
        // Left alone, it might take its input's size, or its input's code, or keep its own.
        let is_open = |(_, after): (_, PadFormat)| role != Role::Converter && after != new;
        let is_set = new != old || input.is_some_and(is_open);
        if is_set {
            self.pads.push((source, new));
        }
        Some((new, is_set))
    }
}

/// What an entity that sent `old` should send, when its input changes from `before` to `after`.
fn foresee(role: Role, old: PadFormat, before: PadFormat, after: PadFormat) -> PadFormat {
    let code = match (old.code.samples(), after.code.samples()) {
        _ if role == Role::Converter => old.code,
        _ if old.code == before.code => after.code,
        (Some((_, 16)), Some((order, _))) => BusCode::of_samples(order, 16).unwrap_or(after.code),
        (Some(_), _) => after.code,
        _ => old.code,
    };
    let is_scaled = role == Role::Scaler && code.samples().is_none();
    PadFormat {
        code,
        size: if is_scaled { old.size } else { after.size },
        field: after.field,
    }
}
