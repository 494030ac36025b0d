//! The formats that the simulated node grants.

use crate::hal::{BusCode, Colorimetry, NodeFormat, PlaneFormat, Sizes};
use crate::pixel::{Fourcc, Order, Packing, PixelFormat, SampleFormat, Size, YuvLayout};

pub const USUAL_SIZE: Size = Size::new(640, 480);
pub const SIZES: Sizes = Sizes {
    least: Size::new(16, 16),
    most: Size::new(4056, 3040),
};
/// Rows are padded to this, and always by something.
const ALIGNMENT: usize = 32;
const WIDEST_STRIDE: usize = 1 << 15;

const SRGB: u32 = 8;
const RAW: u32 = 11;

/// The depths and packings that it has, the usual one first.
const STORAGES: [(u8, Packing); 8] = [
    (10, Packing::Mipi),
    (12, Packing::Mipi),
    (14, Packing::Mipi),
    (8, Packing::Plain),
    (10, Packing::Plain),
    (12, Packing::Plain),
    (14, Packing::Plain),
    (16, Packing::Plain),
];

/// As with a real sensor, only the flips change the Bayer order.
pub fn offered(order: Order) -> Vec<Fourcc> {
    let of_order = |order| STORAGES.map(|(depth, how)| SampleFormat::new(order, depth, how));
    let samples = [Some(order), None].into_iter().flat_map(of_order);
    let samples = samples.flat_map(|each| Fourcc::all_for(PixelFormat::Samples(each)));
    samples
        .chain(["YUYV", "NV12"].into_iter().filter_map(Fourcc::from_text))
        .collect()
}

/// The nearest that it has to a wish.
pub fn grant(wish: &NodeFormat, order: Order) -> NodeFormat {
    let offered = offered(order);
    let storage = |fourcc: Fourcc| {
        let samples = fourcc
            .pixels()?
            .samples()
            .filter(|own| own.order.is_some())?;
        Some((samples.depth, samples.packing))
    };
    let is_near = |own: &&Fourcc| {
        **own == wish.fourcc || storage(**own).is_some_and(|own| Some(own) == storage(wish.fourcc))
    };
    let fourcc = *offered.iter().find(is_near).unwrap_or(&offered[0]);
    let size = Size::new(
        wish.size.width.clamp(SIZES.least.width, SIZES.most.width) & !3,
        wish.size
            .height
            .clamp(SIZES.least.height, SIZES.most.height)
            & !1,
    );
    describe(fourcc, size, wish.first_plane().stride)
}

/// `stride` is a wish.
pub fn describe(fourcc: Fourcc, size: Size, stride: usize) -> NodeFormat {
    let (width, height) = (size.width as usize, size.height as usize);
    let (row, rows, colorspace) = match fourcc.pixels() {
        Some(PixelFormat::Samples(own)) if own.packing == Packing::Mipi || own.depth == 8 => {
            (width * usize::from(own.depth) / 8, height, RAW)
        }
        Some(PixelFormat::Yuv(own)) if own.layout == YuvLayout::Nv12 => {
            (width, height * 3 / 2, SRGB)
        }
        Some(PixelFormat::Yuv(_)) => (2 * width, height, SRGB),
        _ => (2 * width, height, RAW),
    };
    let wanted = if stride < row {
        row + 1
    } else {
        stride.min(WIDEST_STRIDE)
    };
    let stride = wanted.next_multiple_of(ALIGNMENT);
    NodeFormat {
        planes: vec![PlaneFormat {
            stride,
            bytes: stride * rows,
        }],
        colours: Colorimetry {
            colorspace,
            ..Colorimetry::default()
        },
        ..NodeFormat::new(fourcc, size)
    }
}

/// What the sensor sends for the node to store as `fourcc`.
pub fn bus_code(fourcc: Fourcc, order: Order) -> BusCode {
    const YUYV8_1X16: BusCode = BusCode(0x2011);
    let samples = fourcc.pixels().and_then(|pixels| pixels.samples());
    let code = samples.and_then(|own| BusCode::of_samples(own.order.and(Some(order)), own.depth));
    code.unwrap_or(YUYV8_1X16)
}
