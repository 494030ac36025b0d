//! The source pads to set so that a pipeline delivers the size and the layout that were asked for.

use super::reach::stores;
use crate::hal::BusCode;
use crate::hal::media::{End, Graph, Link, PadFormat, Role};
use crate::pixel::Size;
use crate::source::VideoRequest;

/// The default leaves the sensor as it is.
#[derive(Default)]
pub struct Aim {
    size: Option<(End, Size)>,
    codes: Vec<(End, BusCode)>,
}

impl Aim {
    /// `delivered` is what the node would get otherwise. `None` if the sensor has no such mode.
    pub fn new(
        graph: &Graph,
        route: &[Link],
        request: &VideoRequest,
        delivered: PadFormat,
    ) -> Option<Self> {
        let (node, head) = (&graph.entities[graph.own], route.first()?.source);
        let mut own = Self::default();
        if request.layout.is_some() && !stores(node, delivered.code, node.capture.as_ref()?.fourcc)
        {
            own.codes = codes(graph, route, delivered.code)?;
        }
        let code = own.apply(route.last()?.source, delivered).code;
        let scaler = last_with(graph, route, Role::Scaler).filter(|_| code.samples().is_none());
        // A size that arrives as it is may come from a crop, which the sensor's size must not undo.
        let is_met = |size| scaler.is_none() && (size, code) == (delivered.size, delivered.code);
        let size = request.size.filter(|&size| !is_met(size));
        own.size = size.map(|size| (scaler.unwrap_or(head), size));
        let present = graph.pad(head).format?;
        let sent = own.apply(head, present);
        let mut modes = graph.entity(head).modes.iter();
        let has_mode = modes.any(|(code, sizes)| *code == sent.code && sizes.contains(sent.size));
        (has_mode || sent == present).then_some(own)
    }

    pub fn apply(&self, source: End, format: PadFormat) -> PadFormat {
        let code = self.codes.iter().find(|each| each.0 == source);
        let size = self.size.filter(|each| each.0 == source);
        PadFormat {
            code: code.map_or(format.code, |each| each.1),
            size: size.map_or(format.size, |each| each.1),
            ..format
        }
    }
}

fn last_with(graph: &Graph, route: &[Link], role: Role) -> Option<End> {
    let mut sources = route.iter().map(|link| link.source);
    sources.rfind(|&end| graph.entity(end).role == role)
}

/// The pads that must change for the node to get a code that it can store, in place of `delivered`.
fn codes(graph: &Graph, route: &[Link], delivered: BusCode) -> Option<Vec<(End, BusCode)>> {
    let (node, head, last) = (
        &graph.entities[graph.own],
        route.first()?.source,
        route.last()?.source,
    );
    let fourcc = node.capture.as_ref()?.fourcc;
    let mut wanted = (node.takes.iter().filter(|each| each.1 == fourcc)).map(|each| each.0);
    let is_sent = |code: &BusCode| graph.entity(head).modes.iter().any(|mode| mode.0 == *code);
    if last_with(graph, route, Role::Converter).is_none()
        && let Some(code) = wanted.clone().find(is_sent)
    {
        return Some(route.iter().map(|link| (link.source, code)).collect());
    }
    // A receiver widens samples to 16 bits, and a resizer thins the colours of YUV.
    let is_made_last = |code: &BusCode| match delivered.samples() {
        Some((order, _)) => last != head && code.samples() == Some((order, 16)),
        None => graph.entity(last).role == Role::Scaler && delivered.is_yuv() && code.is_yuv(),
    };
    Some(vec![(last, wanted.find(is_made_last)?)])
}
