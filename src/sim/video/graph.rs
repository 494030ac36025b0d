//! The simulated camera's media graph. Its pads follow the node's format, unless a fault says not.

use super::formats;
use super::state::{SENSOR, State};
use crate::hal::Field;
use crate::hal::media::{End, Entity, Graph, Link, Pad, PadFormat, Role};
use crate::pixel::Size;
use crate::sim::faults::Faults;

pub fn graph(state: &State, faults: &Faults) -> Graph {
    let format = state.format();
    let pad = |size| Pad {
        format: Some(PadFormat {
            code: formats::bus_code(format.fourcc, state.settings.order()),
            size,
            field: Field::NONE,
        }),
        ..Pad::default()
    };
    let Size { width, height } = format.size;
    let expected = if faults.pads_differ {
        Size::new(width / 2, height / 2)
    } else {
        format.size
    };
    let entity = |id, name: &str, role, pads| Entity {
        id,
        name: name.into(),
        role,
        pads,
        ..Entity::default()
    };
    let link = |entity, pad, is_enabled| Link {
        source: End { entity, pad },
        sink: End {
            entity: entity + 1,
            pad: 0,
        },
        is_enabled,
        is_immutable: false,
    };
    Graph {
        // No such node exists, so a command that is printed cannot reach a real camera.
        path: "/dev/media-sim".into(),
        entities: vec![
            entity(1, SENSOR, Role::Sensor, vec![pad(format.size)]),
            entity(
                2,
                "sim-receiver",
                Role::Other,
                vec![pad(expected), pad(format.size)],
            ),
            entity(3, "sim-capture", Role::Node, vec![Pad::default()]),
        ],
        links: vec![link(0, 0, true), link(1, 1, !faults.link_off)],
        own: 2,
    }
}
