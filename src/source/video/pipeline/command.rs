//! A mend as one line for a shell.

use std::path::Path;

use super::mend::Mend;
use crate::hal::media::{End, Graph, Link, PadFormat};
use crate::hal::{Field, NodeFormat};

/// `None` if there is nothing to do, or a format that the tools have no name for.
pub fn line(graph: &Graph, mend: &Mend) -> Option<String> {
    if mend.pads.iter().any(|(_, format)| !format.code.has_name()) {
        return None;
    }
    let link = |link: &Link, state: u8| {
        format!(
            "{}->{}[{state}]",
            pad(graph, link.source),
            pad(graph, link.sink)
        )
    };
    let (off, on) = (mend.links_off.iter(), mend.links_on.iter());
    let links = Vec::from_iter(
        off.map(|each| link(each, 0))
            .chain(on.map(|each| link(each, 1))),
    );
    let pads = Vec::from_iter(
        mend.pads
            .iter()
            .map(|&(end, format)| setting(graph, end, format)),
    );
    // It sets links before formats, and takes only one list of each.
    let lists = [("-l", links), ("-V", pads)]
        .into_iter()
        .filter(|(_, list)| !list.is_empty());
    let options =
        String::from_iter(lists.map(|(flag, list)| format!(" {flag} '{}'", list.join(","))));
    let mut commands = Vec::new();
    if !options.is_empty() {
        commands.push(format!(
            "media-ctl -d {}{options}",
            quoted_path(&graph.path)?
        ));
    }
    for (entity, format) in &mend.nodes {
        commands.push(node_command(
            graph.entities[*entity].path.as_ref()?,
            format,
        )?);
    }
    (!commands.is_empty()).then(|| commands.join(" && "))
}

/// `media-ctl` has no escapes and sees only 31 bytes of a name, but it takes a number too.
fn pad(graph: &Graph, end: End) -> String {
    let (name, id) = (&graph.entity(end).name, graph.entity(end).id);
    let is_plain = |byte: u8| matches!(byte, b' '..=b'~') && !b"\"'\\".contains(&byte);
    let is_unique = graph
        .entities
        .iter()
        .filter(|each| each.name == *name)
        .count()
        == 1;
    if is_unique && name.len() < 32 && name.bytes().all(is_plain) {
        format!("\"{name}\":{}", end.pad)
    } else {
        format!("{id}:{}", end.pad)
    }
}

fn setting(graph: &Graph, end: End, PadFormat { code, size, field }: PadFormat) -> String {
    let mut text = format!("{}[fmt:{code}/{size}", pad(graph, end));
    if field != Field::ANY {
        text += &format!(" field:{field}");
    }
    // An ISP's crop shrinks with its format, but does not grow with it. A sensor's is its mode's.
    let has_input = graph
        .links
        .iter()
        .any(|link| link.sink.entity == end.entity);
    if graph.pad(end).can_crop && has_input {
        text += &format!(" crop:(0,0)/{size}");
    }
    text + "]"
}

fn node_command(path: &Path, format: &NodeFormat) -> Option<String> {
    let (size, mut fourcc) = (format.size, format.fourcc.to_string());
    // The spaces that fill a short code are part of it.
    let length = fourcc.strip_suffix("-BE").unwrap_or(&fourcc).len();
    fourcc.insert_str(length, &" ".repeat(4_usize.saturating_sub(length)));
    let mut option = format!(
        "--set-fmt-video=width={},height={},pixelformat={}",
        size.width,
        size.height,
        shlex::try_quote(&fourcc).ok()?
    );
    if format.field != Field::NONE {
        option += &format!(",field={}", format.field.to_string().replace('-', "_"));
    }
    Some(format!("v4l2-ctl -d {} {option}", quoted_path(path)?))
}

fn quoted_path(path: &Path) -> Option<String> {
    Some(shlex::try_quote(path.to_str()?).ok()?.into_owned())
}
