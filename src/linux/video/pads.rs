//! Asks the entities of a media graph for their formats. What cannot be asked stays unknown.

use std::fs::File;

use super::abi::{self, ACTIVE};
use super::format::sizes_within;
use crate::hal::media::{Entity, Graph, Pad, PadFormat, Role};
use crate::hal::{BusCode, Colorimetry, Field, Sizes};
use crate::linux::node::VIDEO;
use crate::pixel::Size;

/// Opens only what is linked in, since opening a subdevice can power it up.
pub fn with_formats(mut graph: Graph) -> Graph {
    let route = graph.route();
    let enabled = graph.links.iter().filter(|link| link.is_enabled);
    let ends = Vec::from_iter(
        enabled
            .chain(&route)
            .flat_map(|link| [link.source, link.sink]),
    );
    for (index, entity) in graph.entities.iter_mut().enumerate() {
        let is_linked = ends.iter().any(|end| end.entity == index);
        let path = entity.path.as_ref().filter(|_| is_linked);
        let Some(file) = path.and_then(|path| VIDEO.open(path).ok()) else {
            continue;
        };
        if entity.role == Role::Node {
            ask_node(&file, entity);
            continue;
        }
        for (number, pad) in (0..).zip(&mut entity.pads) {
            *pad = ask_pad(&file, number);
        }
        if let Some(head) = route.first().filter(|link| link.source.entity == index) {
            entity.modes = modes(&file, head.source.pad as u32);
        }
    }
    graph
}

fn ask_node(file: &File, entity: &mut Entity) -> Option<()> {
    let capability = abi::QUERYCAP.ask(file, |_| {}).ok()?;
    let api = capability.api().ok()?;
    entity.capture = api.present(file).ok();
    // Only then does a driver heed the code.
    for code in BusCode::all().filter(|_| capability.needs_pipeline()) {
        let fourccs = api.fourccs(file, Some(code)).into_iter();
        entity.takes.extend(fourccs.map(|fourcc| (code, fourcc)));
    }
    Some(())
}

pub fn ask_pad(file: &File, pad: u32) -> Pad {
    let raw = abi::SUBDEV_G_FMT.ask(file, |raw| (raw.which, raw.pad) = (ACTIVE, pad));
    let colours = raw.as_ref().map(|raw| Colorimetry {
        colorspace: raw.colorspace,
        encoding: raw.encoding.into(),
        quantization: raw.quantization.into(),
        transfer: raw.transfer.into(),
    });
    let colours = colours.unwrap_or_default();
    let format = raw.ok().map(|raw| PadFormat {
        code: BusCode(raw.code),
        size: Size::new(raw.width, raw.height),
        field: Field(raw.field),
    });
    // Target 0 is the crop.
    let crop = abi::SUBDEV_G_SELECTION.ask(file, |raw| (raw.which, raw.pad) = (ACTIVE, pad));
    Pad {
        format: format.filter(|format| format.code.is_picture() && format.size.pixels() > 0),
        colours,
        can_crop: crop.is_ok(),
    }
}

fn modes(file: &File, pad: u32) -> Vec<(BusCode, Sizes)> {
    let codes = abi::SUBDEV_ENUM_MBUS_CODE.list(file, |raw, index| {
        (raw.which, raw.pad, raw.index) = (ACTIVE, pad, index);
    });
    let sizes = codes.iter().flat_map(|entry| {
        abi::SUBDEV_ENUM_FRAME_SIZE.list(file, |raw, index| {
            (raw.which, raw.pad, raw.index, raw.code) = (ACTIVE, pad, index, entry.code);
        })
    });
    (sizes.map(|raw| (BusCode(raw.code), sizes_within(raw.bounds)))).collect()
}
