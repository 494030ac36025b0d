//! A V4L2 device's format, with the timing that its driver resets when the format changes.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Setup;
use crate::base::error::Result;
use crate::hal::control_id::TIMING;
use crate::hal::{NodeFormat, PlaneFormat, video_fault};
use crate::pixel::{Fourcc, Order, Size};
use crate::source::Settings;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct VideoMode {
    fourcc: u32,
    width: u32,
    height: u32,
    /// Of each plane.
    strides: Vec<usize>,
    /// Of a node that sets its own rate.
    frame_time: Option<Duration>,
    /// Controls' ids, with their values.
    timing: Vec<(u32, i64)>,
}

impl VideoMode {
    /// Whether putting it back also puts this control back.
    pub fn covers(&self, id: u32) -> bool {
        self.timing.iter().any(|&(own, _)| own == id)
    }

    fn size(&self) -> Size {
        Size::new(self.width, self.height)
    }

    /// Fails if these settings gave other frames in this mode than they will in the one of `now`.
    pub fn check_same_frames(&self, now: &Self, settings: &Settings) -> Result<()> {
        let (fourcc, size) = (Fourcc(self.fourcc), self.size());
        // The order follows the flips.
        let storage = |mode: &Self| {
            let pixels = Fourcc(mode.fourcc).pixels().ok_or(mode.fourcc);
            pixels.map(|pixels| pixels.with_order(Some(Order::Rggb)))
        };
        if settings.size.is_none() && size != now.size()
            || settings.layout.is_none() && storage(self) != storage(now)
        {
            let (new_size, new_fourcc) = (now.size(), Fourcc(now.fourcc));
            return Err(input_error!(
                "the camera had {size} {fourcc} then, and has {new_size} {new_fourcc} now"
            )
            .with_hint("one capture with that size and layout sets them again"));
        }
        Ok(())
    }
}

fn strides(format: &NodeFormat) -> Vec<usize> {
    format.planes.iter().map(|plane| plane.stride).collect()
}

impl Setup {
    pub fn video_mode(&self) -> Result<VideoMode> {
        let node = self.video_node()?;
        let format = node.present_format()?;
        let (mut controls, mut timing) = (self.controls()?, Vec::new());
        for id in TIMING {
            if controls
                .query(id)
                .is_ok_and(|own| !own.is_read_only && !own.is_volatile)
            {
                timing.extend(controls.get_if_readable(id)?.map(|value| (id, value)));
            }
        }
        Ok(VideoMode {
            fourcc: format.fourcc.0,
            width: format.size.width,
            height: format.size.height,
            strides: strides(&format),
            frame_time: node.frame_time().filter(|_| node.identity().sets_rate),
            timing,
        })
    }

    /// The stream must have stopped.
    pub fn restore_video_mode(&self, mode: &VideoMode) -> Result<()> {
        let mut node = self.video_node()?;
        let (mut format, name) = (node.present_format()?, node.identity().name.clone());
        if (format.fourcc.0, format.size) != (mode.fourcc, mode.size())
            || strides(&format) != mode.strides
        {
            let plane = |&stride| PlaneFormat { stride, bytes: 0 };
            (format.fourcc.0, format.size) = (mode.fourcc, mode.size());
            format.planes = mode.strides.iter().map(plane).collect();
            (node.set_format(&format))
                .map_err(|cause| video_fault(&name, "cannot set the old format", cause))?;
        }
        if let Some(time) = mode
            .frame_time
            .filter(|&old| node.frame_time() != Some(old))
        {
            (node.set_rate(time.as_secs_f64().recip()))
                .map_err(|cause| video_fault(&name, "cannot set the old rate", cause))?;
        }
        let mut controls = self.controls()?;
        for &(id, value) in mode.timing.iter().filter(|(id, _)| TIMING.contains(id)) {
            controls.set(id, value)?;
            let now = controls.get(id)?;
            if now != value {
                let title = controls.query(id)?.title;
                return Err(device_error!(
                    "`{title}` was {value}, and the driver now makes it {now}"
                ));
            }
        }
        Ok(())
    }
}
