//! A V4L2 device's format, with the timing that its driver resets when the format changes.

use serde::{Deserialize, Serialize};

use super::Setup;
use crate::base::error::Result;
use crate::hal::control_id::{EXPOSURE, HORIZONTAL_BLANKING, VERTICAL_BLANKING};
use crate::hal::{NodeFormat, video_fault};
use crate::pixel::{Fourcc, Order, Size};
use crate::source::Settings;

/// In the order in which they can be written.
const TIMING: [u32; 3] = [HORIZONTAL_BLANKING, VERTICAL_BLANKING, EXPOSURE];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct VideoMode {
    fourcc: u32,
    width: u32,
    height: u32,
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

impl Setup {
    pub fn video_mode(&self) -> Result<VideoMode> {
        let NodeFormat { fourcc, size, .. } = self.video_node()?.present_format()?;
        let (mut controls, mut timing) = (self.controls()?, Vec::new());
        for id in TIMING {
            if controls
                .query(id)
                .is_ok_and(|own| !own.is_read_only && !own.is_volatile)
            {
                timing.push((id, controls.get(id)?));
            }
        }
        Ok(VideoMode {
            fourcc: fourcc.0,
            width: size.width,
            height: size.height,
            timing,
        })
    }

    /// The stream must have stopped.
    pub fn restore_video_mode(&self, mode: &VideoMode) -> Result<()> {
        let mut node = self.video_node()?;
        let mut format = node.present_format()?;
        if (format.fourcc.0, format.size) != (mode.fourcc, mode.size()) {
            (format.fourcc.0, format.size, format.planes) = (mode.fourcc, mode.size(), Vec::new());
            let outcome = node.set_format(&format);
            outcome.map_err(|cause| {
                video_fault(&node.identity().name, "cannot set the old format", cause)
            })?;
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
