//! From a request to the format that a driver grants.
//!
//! A driver refuses no format: it answers with one that it has. So every answer is compared.

use std::io;

use rustix::io::Errno;

use super::pipeline;
use super::planes::Planes;
use crate::base::error::{Cause, Error, Result};
use crate::base::names;
use crate::hal::{Colorimetry, NodeFormat, PlaneFormat, VideoNode, control_id, video_fault};
use crate::pixel::{Fourcc, Order, PixelFormat};
use crate::source::VideoRequest;

pub struct Agreement {
    pub granted: NodeFormat,
    pub planes: Planes,
    /// Where the frames are not quite what the request or the driver says.
    pub notices: Vec<String>,
}

pub struct Negotiation<'a> {
    request: &'a VideoRequest,
    pub present: NodeFormat,
    pub wish: NodeFormat,
    /// The Bayer order that the sensor says it sends.
    sent: Option<Order>,
    /// What the pipeline says of its YUV, which a node often leaves open.
    pad_colours: Colorimetry,
    /// Horizontal and vertical. One that is on may have changed the request's order.
    flips: [bool; 2],
    /// The stride that the driver has when none is asked for, if it can tell.
    usual_stride: Option<usize>,
}

/// Such as `rggb10p (pRAA)`.
pub fn named(fourcc: Fourcc) -> String {
    (fourcc.pixels()).map_or_else(
        || fourcc.to_string(),
        |pixels| format!("{pixels} ({fourcc})"),
    )
}

fn present_flips(node: &dyn VideoNode) -> [bool; 2] {
    let flips = [control_id::HORIZONTAL_FLIP, control_id::VERTICAL_FLIP];
    (node.controls()).map_or([false; 2], |mut controls| {
        flips.map(|id| controls.get(id).is_ok_and(|value| value != 0))
    })
}

impl<'a> Negotiation<'a> {
    pub fn new(node: &dyn VideoNode, request: &'a VideoRequest) -> Result<Self> {
        let identity = node.identity();
        let present = node.present_format()?;
        let (graph, flips) = (node.graph(), present_flips(node));
        let mut own = Self {
            request,
            wish: present.clone(),
            present,
            sent: graph
                .as_ref()
                .and_then(|graph| pipeline::order(graph, identity)),
            pad_colours: graph.map(|graph| graph.yuv_colours()).unwrap_or_default(),
            flips: [0, 1].map(|way| flips[way] || request.flips[way]),
            usual_stride: None,
        };
        own.wish.fourcc = own.fourcc(node)?;
        own.wish.size = request.size.unwrap_or(own.present.size);
        // Some drivers repeat what they are given, and JPEG's range is not that of a camera's YUV.
        if own.present.fourcc.pixels().is_none() && own.wish.fourcc != own.present.fourcc {
            own.wish.colours = Colorimetry::default();
        }
        if own.wish != own.present {
            own.wish.planes.clear();
        }
        if let Some(stride) = request.reading.stride {
            own.wish.planes.clear();
            let usual = node.try_format(&own.wish).ok();
            own.usual_stride = usual.as_ref().map(|usual| usual.first_plane().stride);
            let count = usual.map_or(1, |usual| usual.planes.len());
            own.wish.planes = vec![PlaneFormat { stride, bytes: 0 }; count];
        }
        Ok(own)
    }

    fn is_flipped(&self) -> bool {
        self.flips.contains(&true)
    }

    fn fourcc(&self, node: &dyn VideoNode) -> Result<Fourcc> {
        let present = self.present.fourcc;
        let Some(named) = self.request.layout.or(present.pixels()) else {
            return Ok(present);
        };
        let Some(&exact) = Fourcc::all_for(named).first() else {
            return Err(input_error!("V4L2 has no code for {named}").because(Cause::NoFourcc));
        };
        // The present one first, so that the choice between NV12 and NV12M stands.
        let offered = [vec![present], node.fourccs()].concat();
        let offer = |order| {
            let codes = Fourcc::all_for(named.with_order(order));
            offered.iter().copied().find(|code| codes.contains(code))
        };
        let mut orders = vec![None];
        if self.is_flipped() || self.request.layout.is_none() {
            orders.insert(0, self.sent);
            orders.extend(Order::ALL.iter().copied().map(Some));
        }
        Ok(orders.into_iter().find_map(offer).unwrap_or(exact))
    }

    /// What the driver would grant. It changes nothing.
    pub fn foresee(&self, node: &dyn VideoNode) -> Result<Agreement> {
        let answer = if self.wish == self.present {
            Ok(self.wish.clone())
        } else {
            node.try_format(&self.wish)
        };
        let (wish, present) = (&self.wish, &self.present);
        let untried = |cause| match Errno::from_io_error(&cause) {
            // The present format may be what this same wish was granted.
            Some(Errno::NOTTY) if self.is_met_at_present() => Ok(present.clone()),
            Some(Errno::NOTTY) => Ok(wish.clone()),
            _ => Err(cause),
        };
        self.judge(node, answer.or_else(untried))
    }

    fn is_met_at_present(&self) -> bool {
        let key = |format: &NodeFormat| (format.fourcc, format.size);
        let stride = self.present.first_plane().stride;
        key(&self.wish) == key(&self.present)
            && self.request.reading.stride.is_none_or(|own| own == stride)
    }

    /// Compares the driver's answer to the wish with the request.
    pub fn judge(&self, node: &dyn VideoNode, answer: io::Result<NodeFormat>) -> Result<Agreement> {
        let name = &node.identity().name;
        let granted = answer.map_err(|cause| match Errno::from_io_error(&cause) {
            Some(Errno::INVAL) => device_error!("{name} refuses {}", self.asked())
                .because(Cause::NotGranted)
                .with_hint(offered_formats(node)),
            _ => video_fault(name, "cannot set the format", cause),
        })?;
        let mut notices = Vec::from_iter(self.compare(node, &granted)?);
        notices.extend(self.compare_strides(name, &granted)?);
        let reading = &self.request.reading;
        let mut pixels = readable(node, &granted, reading.read_as)?;
        if let (Some(sent), Some(own), None) = (self.sent, pixels.order(), reading.read_as)
            && sent != own
        {
            let is_followed = self.is_flipped() || self.request.layout.is_none();
            let how = if is_followed { "is" } else { "is not" };
            notices.push(format!(
                "{name} says {own}, but its sensor sends {sent}, which {how} followed"
            ));
            pixels = pixels.with_order(Some(sent).filter(|_| is_followed));
        }
        let reported = self.sent.or_else(|| granted.fourcc.pixels()?.order());
        if let Some((reported, own)) = reported.zip(reading.read_as.and_then(|own| own.order()))
            && reported != own
            && self.is_flipped()
        {
            notices.push(format!(
                "{name} is flipped and says {reported}, but is read as {own}, which no flip changes"
            ));
        }
        if let PixelFormat::Yuv(yuv) = &mut pixels {
            let colours = granted.colours.or(self.pad_colours);
            (yuv.matrix, yuv.is_full_range) = (colours.matrix(), colours.is_full_range());
        }
        let planes = Planes::new(&granted, reading.pixels(pixels)?, reading);
        Ok(Agreement {
            planes: planes.map_err(|error| error.at(name))?,
            granted,
            notices,
        })
    }

    fn asked(&self) -> String {
        let exact = self
            .request
            .layout
            .and_then(|own| Fourcc::all_for(own).first().copied());
        format!(
            "{} {}",
            self.wish.size,
            named(exact.unwrap_or(self.wish.fourcc))
        )
    }

    /// Gives a notice if only a flip stands between the two.
    fn compare(&self, node: &dyn VideoNode, granted: &NodeFormat) -> Result<Option<String>> {
        let (name, fourcc) = (&node.identity().name, granted.fourcc);
        let refusal = |offer: String| {
            let (size, format, asked) = (granted.size, named(fourcc), self.asked());
            let error = device_error!("{name} grants {size} {format}, and not {asked}");
            Err(error.because(Cause::NotGranted).with_hint(offer))
        };
        let is_granted = |layout: &PixelFormat| Fourcc::all_for(*layout).contains(&fourcc);
        let mut notice = None;
        if let Some(layout) = self.request.layout.filter(|layout| !is_granted(layout)) {
            let order = fourcc.pixels().and_then(|own| own.order());
            let (flipped, orders) = (layout.with_order(order), layout.order().zip(order));
            let is_explained = orders.is_some_and(|(own, new)| own.can_flip_to(new, self.flips));
            if !(is_explained && is_granted(&flipped)) {
                return refusal(offered_formats(node));
            }
            notice = Some(format!(
                "{name} is flipped, which makes {layout} into {flipped}"
            ));
        }
        if self.request.size.is_some_and(|size| size != granted.size) {
            return refusal(
                match names::listed(node.sizes(fourcc).iter().map(|s| s.to_string())) {
                    sizes if sizes.is_empty() => sizes,
                    sizes => format!("it offers {sizes}"),
                },
            );
        }
        Ok(notice)
    }

    /// A driver that ignores the stride may be wrong about it. One that rounds it is not.
    fn compare_strides(&self, name: &str, granted: &NodeFormat) -> Result<Option<String>> {
        let own = granted.first_plane().stride;
        let Some(asked) = self.request.reading.stride.filter(|&asked| asked != own) else {
            return Ok(None);
        };
        if self.usual_stride.is_some_and(|usual| usual != own) {
            let error = device_error!("{name} grants a stride of {own} bytes, and not {asked}");
            return Err(error.with_hint("ask for that one, or for none"));
        }
        Ok(Some(format!(
            "{name} keeps to a stride of {own} bytes, but rows are read {asked} apart"
        )))
    }
}

/// The pixels of the granted format, if they can be read.
fn readable(
    node: &dyn VideoNode,
    granted: &NodeFormat,
    read_as: Option<PixelFormat>,
) -> Result<PixelFormat> {
    let (name, fourcc, field) = (&node.identity().name, granted.fourcc, granted.field);
    if granted.size.pixels() == 0 {
        return Err(device_error!("{name} has frames of {}", granted.size)
            .with_hint("its input may have no signal"));
    }
    if !field.is_one_picture() {
        return Err(device_error!(
            "{name} gives the two fields of an interlaced picture apart ({field}), which cannot be read"
        )
        .with_hint(format!("try `v4l2-ctl -d {name} --set-fmt-video=field=interlaced`")));
    }
    read_as.or(fourcc.pixels()).ok_or_else(|| {
        let problem = format!("{name} gives {fourcc}, which is compressed or unknown");
        (Error::device(problem).because(Cause::UnreadableFormat)).with_hint(offered_formats(node))
    })
}

fn offered_formats(node: &dyn VideoNode) -> String {
    let (readable, others): (Vec<_>, _) =
        (node.fourccs().into_iter()).partition(|code| code.pixels().is_some());
    if readable.is_empty() {
        let others = names::listed(others.into_iter().map(named));
        return format!("it offers nothing that can be read: {others}");
    }
    // By their names alone, since a receiver may have forty.
    let mut layouts = Vec::from_iter(
        readable
            .iter()
            .flat_map(|code| code.pixels())
            .map(|p| p.to_string()),
    );
    let mut seen = std::collections::HashSet::new();
    layouts.retain(|name| seen.insert(name.clone()));
    format!("it offers {}", layouts.join(", "))
}
