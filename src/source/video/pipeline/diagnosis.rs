//! A pipeline's faults together with their remedy.

use super::aim::Aim;
use super::mend::Mend;
use super::reach::{Reach, needed_by};
use super::{command, faults};
use crate::hal::media::Graph;
use crate::hal::{Identity, NodeFormat};
use crate::pixel::Order;
use crate::source::VideoRequest;

/// What is known of the stream.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Proof {
    /// It may work, so only a fault that is certain counts.
    Untried,
    Failed,
}

#[derive(Debug)]
pub struct Diagnosis {
    pub faults: Vec<String>,
    pub command: Option<String>,
    /// The format to ask the node for, where that is needed or would do instead.
    pub suited: Option<NodeFormat>,
}

/// The graph's own entity has the format that is to be captured.
pub fn diagnose(
    graph: &Graph,
    identity: &Identity,
    request: &VideoRequest,
    proof: Proof,
) -> Option<Diagnosis> {
    let reach = Reach::new(graph, identity);
    if let Some(reason) = faults::dead_end(graph, &reach, identity) {
        return Some(Diagnosis {
            faults: vec![reason],
            command: None,
            suited: None,
        });
    }
    let faults = faults::find(graph, &reach, identity);
    faults
        .iter()
        .find(|fault| fault.is_certain || proof == Proof::Failed)?;
    let node = &graph.entities[graph.own];
    let needed = |mend: &Mend| needed_by(node, mend.delivered?);
    // Setting the node is no use where the request would set it back.
    let defies_request = |mend: &Mend| {
        needed(mend)
            .zip(node.capture.as_ref())
            .is_some_and(|(needed, own)| {
                request.size.is_some() && needed.size != own.size
                    || request.layout.is_some() && needed.fourcc != own.fourcc
            })
    };
    let refusing = Mend::new(graph, &reach, &Aim::default()).refusing;
    let aim = refusing.and_then(|sink| Aim::for_sink(graph, &reach.route, sink));
    let aim = aim.unwrap_or_default();
    let mut mend = Mend::new(graph, &reach, &aim);
    let mut suited = needed(&mend);
    if defies_request(&mend)
        && let Some(aim) = aim.with_request(graph, &reach.route, request, mend.delivered?)
        && let aimed = Mend::new(graph, &reach, &aim)
        && !defies_request(&aimed)
        && (aimed.refusing.is_none() || mend.refusing.is_some())
    {
        suited = suited.filter(|_| mend.is_empty());
        mend = aimed;
    }
    if !defies_request(&mend) {
        mend.nodes
            .extend(needed(&mend).map(|format| (graph.own, format)));
    }
    Some(Diagnosis {
        faults: faults.into_iter().map(|fault| fault.text).collect(),
        command: command::line(graph, &mend),
        suited,
    })
}

/// The Bayer order that reaches the node, or will once the pads agree.
pub fn order(graph: &Graph, identity: &Identity) -> Option<Order> {
    let reach = Reach::new(graph, identity);
    // A driver that sets its own pads may not have done so yet.
    let delivered =
        (identity.needs_pipeline).then(|| Mend::new(graph, &reach, &Aim::default()).delivered);
    let sent = || graph.pad(reach.route.first()?.source).format;
    delivered.flatten().or_else(sent)?.code.order()
}
