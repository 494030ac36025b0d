//! What a node is, and its formats, in either API.

use std::fs::File;
use std::io;

use bytemuck::{Zeroable, bytes_of, pod_read_unaligned};

use super::abi::{self, Call, Capability, Format, MultiPlanar, SinglePlanar};
use crate::hal::{BusCode, Colorimetry, Field, NodeFormat, PlaneFormat, Sizes};
use crate::pixel::{Fourcc, Size};

const CAPTURE: u32 = 0x1;
const OUTPUT: u32 = 0x2 | 0x2000;
const CAPTURE_MULTI_PLANAR: u32 = 0x1000;
const MEMORY_TO_MEMORY: u32 = 0x4000 | 0x8000;
const METADATA: u32 = 0x0080_0000 | 0x0800_0000;
const STREAMING: u32 = 0x0400_0000;
const IO_MC: u32 = 0x2000_0000;
const DEVICE_CAPS: u32 = 0x8000_0000;

/// Vouches for the fields that were added to the single-planar format after it.
const MAGIC: u32 = 0xFEED_CAFE;

/// By the number of its capture queue's type.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Api {
    SinglePlanar = 1,
    MultiPlanar = 9,
}

impl Capability {
    fn has(&self, any_of: u32) -> bool {
        let is_told_apart = self.of_all_nodes & DEVICE_CAPS != 0;
        let flags = if is_told_apart {
            self.of_this_node
        } else {
            self.of_all_nodes
        };
        flags & any_of != 0
    }

    pub fn needs_pipeline(&self) -> bool {
        self.has(IO_MC)
    }

    /// How it captures, or else what it is instead.
    pub fn api(&self) -> Result<Api, &'static str> {
        if self.has(MEMORY_TO_MEMORY) {
            Err("a codec or a converter")
        } else if !self.has(CAPTURE | CAPTURE_MULTI_PLANAR) {
            let kinds = [(OUTPUT, "an output node"), (METADATA, "a metadata node")];
            let found = kinds.into_iter().find(|&(flags, _)| self.has(flags));
            Err(found.map_or("a node of another kind", |(_, kind)| kind))
        } else if !self.has(STREAMING) {
            Err("a node without mapped buffers")
        } else if self.has(CAPTURE) {
            Ok(Api::SinglePlanar)
        } else {
            Ok(Api::MultiPlanar)
        }
    }
}

impl Api {
    pub fn present(self, file: &File) -> io::Result<NodeFormat> {
        let answer = abi::G_FMT.ask(file, |format| format.kind = self as u32)?;
        Ok(self.decode(&answer))
    }

    /// Makes `TRY_FMT` or `S_FMT`.
    pub fn propose(
        self,
        call: Call<Format>,
        file: &File,
        wish: &NodeFormat,
    ) -> io::Result<NodeFormat> {
        let answer = call.ask(file, |format| self.encode(wish, format))?;
        Ok(self.decode(&answer))
    }

    /// With a code, only those that it can be stored as.
    pub fn fourccs(self, file: &File, code: Option<BusCode>) -> Vec<Fourcc> {
        let entries = abi::ENUM_FMT.list(file, |entry, index| {
            (entry.index, entry.kind) = (index, self as u32);
            entry.bus_code = code.map_or(0, |code| code.0);
        });
        entries.iter().map(|entry| Fourcc(entry.fourcc)).collect()
    }

    fn encode(self, wish: &NodeFormat, format: &mut Format) {
        let (Size { width, height }, colours) = (wish.size, wish.colours);
        let (fourcc, field, colorspace) = (wish.fourcc.0, wish.field.0, colours.colorspace);
        format.kind = self as u32;
        let mut put = |bytes: &[u8]| format.content[..bytes.len()].copy_from_slice(bytes);
        if self == Self::SinglePlanar {
            return put(bytes_of(&SinglePlanar {
                width,
                height,
                fourcc,
                field,
                stride: wish.first_plane().stride as u32,
                bytes: wish.first_plane().bytes as u32,
                colorspace,
                magic: MAGIC,
                flags: 0,
                encoding: colours.encoding,
                quantization: colours.quantization,
                transfer: colours.transfer,
            }));
        }
        let mut multi = MultiPlanar {
            width,
            height,
            fourcc,
            field,
            colorspace,
            plane_count: wish.planes.len().max(1) as u8,
            encoding: colours.encoding as u8,
            quantization: colours.quantization as u8,
            transfer: colours.transfer as u8,
            ..Zeroable::zeroed()
        };
        for (raw, plane) in multi.planes.iter_mut().zip(&wish.planes) {
            (raw.stride, raw.bytes) = (plane.stride as u32, plane.bytes as u32);
        }
        put(bytes_of(&multi));
    }

    fn decode(self, format: &Format) -> NodeFormat {
        let plane = |stride: u32, bytes: u32| PlaneFormat {
            stride: stride as usize,
            bytes: bytes as usize,
        };
        // Both begin with the size, the fourcc and the field.
        let single: SinglePlanar = pod_read_unaligned(&format.content[..size_of::<SinglePlanar>()]);
        let multi: MultiPlanar = pod_read_unaligned(&format.content[..size_of::<MultiPlanar>()]);
        let (planes, colorspace, [encoding, quantization, transfer]) = match self {
            Self::SinglePlanar => {
                let added = [single.encoding, single.quantization, single.transfer];
                let added = if single.magic == MAGIC { added } else { [0; 3] };
                (
                    vec![plane(single.stride, single.bytes)],
                    single.colorspace,
                    added,
                )
            }
            Self::MultiPlanar => {
                let planes = multi.planes.iter().take(multi.plane_count.into());
                let planes = planes.map(|raw| plane(raw.stride, raw.bytes)).collect();
                let added = [multi.encoding, multi.quantization, multi.transfer];
                (planes, multi.colorspace, added.map(u32::from))
            }
        };
        NodeFormat {
            fourcc: Fourcc(single.fourcc),
            size: Size::new(single.width, single.height),
            field: Field(single.field),
            planes,
            colours: Colorimetry {
                colorspace,
                encoding,
                quantization,
                transfer,
            },
        }
    }
}

pub fn sizes(file: &File, fourcc: Fourcc) -> Vec<Sizes> {
    const DISCRETE: u32 = 1;
    let entries = abi::ENUM_FRAMESIZES.list(file, |entry, index| {
        (entry.index, entry.fourcc) = (index, fourcc.0);
    });
    let bounds = entries.iter().map(|entry| match entry.bounds {
        [width, height, ..] if entry.kind == DISCRETE => [width, width, height, height],
        [narrowest, widest, _, lowest, highest, _] => [narrowest, widest, lowest, highest],
    });
    bounds.map(sizes_within).collect()
}

pub fn sizes_within([narrowest, widest, lowest, highest]: [u32; 4]) -> Sizes {
    Sizes {
        least: Size::new(narrowest, lowest),
        most: Size::new(widest, highest),
    }
}
