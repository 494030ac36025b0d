//! What is wrong with a pipeline as it stands, in words.

use super::reach::{Hop, PI_5, Reach, needed_by, pads_agree};
use crate::hal::media::{End, Graph, Link, Role};
use crate::hal::{Field, Identity};

/// The drivers that are known to check every branch, and the node against its pad. Another may
/// crop, scale or convert in the node, or check only the streams that it starts.
const STRICT_DRIVERS: [&str; 4] = ["vimc", "unicam", PI_5, "rkisp1"];

pub struct Fault {
    pub text: String,
    /// It stops the stream for sure.
    pub is_certain: bool,
}

/// Why no link and no format would make this node stream.
pub fn dead_end(graph: &Graph, reach: &Reach, identity: &Identity) -> Option<String> {
    let is_front_end = |link: &Link| graph.entity(link.source).name == "pisp-fe";
    (identity.driver == PI_5 && reach.route.iter().any(is_front_end)).then(|| {
        "its front end needs a configuration for each frame, which only libcamera gives; \
         the node \"rp1-cfe-csi2_ch0\" has the sensor's own frames"
            .into()
    })
}

/// From the sensor down, and then along the branches.
pub fn find(graph: &Graph, reach: &Reach, identity: &Identity) -> Vec<Fault> {
    let is_strict = STRICT_DRIVERS.contains(&identity.driver.as_str());
    let mut faults = Vec::new();
    // Any other driver sets its links and pads itself, when it is given a format or started.
    let mut add = |text, is_certain: bool| {
        let is_certain = is_certain && identity.needs_pipeline;
        faults.push(Fault { text, is_certain });
    };
    let between = |link: Link| {
        format!(
            "from {} to {}",
            name(graph, link.source),
            name(graph, link.sink)
        )
    };
    for &Hop { link, fork } in &reach.hops {
        if !link.is_enabled {
            add(format!("the link {} is off", between(link)), true);
        }
        if let Some(text) = disagreement(graph, link) {
            let is_plain = fork.is_none() && graph.entity(link.sink).role != Role::Node;
            add(text, is_plain || is_strict);
        }
    }
    for &link in &reach.awaited {
        let text = format!(
            "the link {} is on, so the driver waits for that branch too",
            between(link)
        );
        add(text, true);
    }
    faults
}

fn name(graph: &Graph, end: End) -> String {
    let entity = graph.entity(end);
    match &entity.path {
        Some(path) if entity.role == Role::Node => {
            format!("\"{}\" ({})", entity.name, path.display())
        }
        _ => format!("\"{}\":{}", entity.name, end.pad),
    }
}

fn disagreement(graph: &Graph, link: Link) -> Option<String> {
    let (sent, sink) = (graph.pad(link.source).format?, graph.entity(link.sink));
    let (format, size, field) = match &sink.capture {
        Some(own) => {
            needed_by(sink, sent).map(|_| (own.fourcc.to_string(), own.size, own.field))?
        }
        None => {
            let own = graph
                .pad(link.sink)
                .format
                .filter(|&own| !pads_agree(sent, own))?;
            (own.code.to_string(), own.size, own.field)
        }
    };
    let tells_fields = sent.field != field && field != Field::NONE;
    let remark = |field| {
        if tells_fields {
            format!(" field:{field}")
        } else {
            String::new()
        }
    };
    Some(format!(
        "{} sends {}/{}{}, but {} expects {format}/{size}{}",
        name(graph, link.source),
        sent.code,
        sent.size,
        remark(sent.field),
        name(graph, link.sink),
        remark(field),
    ))
}
