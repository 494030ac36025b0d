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
        let node = &graph.entities[graph.own];
        let (fourcc, head, last) = (
            node.capture.as_ref()?.fourcc,
            route.first()?.source,
            route.last()?.source,
        );
        let sources = || route.iter().map(|link| link.source);
        let with_role = |role| sources().rfind(|&end| graph.entity(end).role == role);
        let modes = &graph.entity(head).modes;
        let (mut sent, mut code, mut own) =
            (graph.pad(head).format?, delivered.code, Self::default());
        if request.layout.is_some() && !stores(node, code, fourcc) {
            let codes = || (node.takes.iter().filter(|each| each.1 == fourcc)).map(|each| each.0);
            let is_sent = |code: &BusCode| modes.iter().any(|mode| mode.0 == *code);
            // A resizer thins the colours of YUV, and a receiver widens samples to 16 bits.
            let is_made_last = |new: &BusCode| match (delivered.code.samples(), new.samples()) {
                (Some((order, _)), wider) => last != head && wider == Some((order, 16)),
                _ => {
                    with_role(Role::Scaler) == Some(last) && delivered.code.is_yuv() && new.is_yuv()
                }
            };
            if let Some(passed) = codes()
                .find(is_sent)
                .filter(|_| with_role(Role::Converter).is_none())
            {
                (sent.code, code) = (passed, passed);
                own.codes = sources().map(|end| (end, passed)).collect();
            } else {
                code = codes().find(is_made_last)?;
                own.codes.push((last, code));
            }
        }
        if let Some(size) = request.size {
            let scaler = with_role(Role::Scaler).filter(|_| code.samples().is_none());
            if scaler.is_none() && (size != delivered.size || code != delivered.code) {
                sent.size = size;
            }
            own.size = scaler.map(|end| (end, size)).or(Some((head, sent.size)));
        }
        let has_mode = modes
            .iter()
            .any(|(code, sizes)| *code == sent.code && sizes.contains(sent.size));
        (has_mode || graph.pad(head).format == Some(sent)).then_some(own)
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
