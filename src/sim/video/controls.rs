//! The simulated sensor's controls, which behave as the kernel's IMX219 driver's do.

use std::io;

use rustix::io::Errno;

use super::state::{
    Camera, LEAST_BLANKING, LINE_LENGTH, LINES_A_SECOND, NAME, SENSOR, Settings, State,
};
use crate::base::error::Result;
use crate::base::state::StateFolder;
use crate::hal::control_id::{
    ANALOGUE_GAIN, BRIGHTNESS, EXPOSURE, HORIZONTAL_BLANKING, HORIZONTAL_FLIP, PIXEL_RATE,
    TEST_PATTERN, VERTICAL_BLANKING, VERTICAL_FLIP,
};
use crate::hal::{Control, Controls, control_fault, video_fault};
use crate::pixel::Size;

const PATTERNS: [&str; 3] = ["Disabled", "Color Bars", "Ramp"];
const LONGEST_FRAME: i32 = 0xFFFF;

struct SensorControls(Camera);

pub fn controls(folder: &StateFolder) -> Result<Box<dyn Controls>> {
    Ok(Box::new(SensorControls(Camera::open(folder)?)))
}

fn describe(state: &State) -> Vec<Control> {
    let control = |id, title: &str, minimum: i32, maximum: i32, default: i32| Control {
        id,
        title: title.into(),
        owner: SENSOR.into(),
        minimum: minimum.into(),
        maximum: maximum.into(),
        step: 1,
        default: default.into(),
        ..Control::default()
    };
    let flip = |id, title| Control {
        modifies_layout: true,
        ..control(id, title, 0, 1, 0)
    };
    let fixed = |id, title, value: u32| Control {
        is_read_only: true,
        ..control(id, title, value as i32, value as i32, value as i32)
    };
    let (size, exposure) = (state.size(), Settings::DEFAULT.exposure);
    let (longest, most_blanking) = (state.longest_exposure(), LONGEST_FRAME - size.height as i32);
    vec![
        control(BRIGHTNESS, "Brightness", -64, 64, 0),
        control(EXPOSURE, "Exposure", 1, longest, exposure.min(longest)),
        flip(HORIZONTAL_FLIP, "Horizontal Flip"),
        flip(VERTICAL_FLIP, "Vertical Flip"),
        control(
            VERTICAL_BLANKING,
            "Vertical Blanking",
            LEAST_BLANKING,
            most_blanking,
            state.usual_blanking(),
        ),
        fixed(
            HORIZONTAL_BLANKING,
            "Horizontal Blanking",
            LINE_LENGTH - size.width,
        ),
        control(ANALOGUE_GAIN, "Analogue Gain", 0, 232, 0),
        fixed(PIXEL_RATE, "Pixel Rate", LINE_LENGTH * LINES_A_SECOND),
        Control {
            menu: (0..).zip(PATTERNS.map(String::from)).collect(),
            ..control(
                TEST_PATTERN,
                "Test Pattern",
                0,
                PATTERNS.len() as i32 - 1,
                0,
            )
        },
    ]
}

/// `None` for a control that is read-only.
fn setting(settings: &mut Settings, id: u32) -> Option<&mut i32> {
    Some(match id {
        BRIGHTNESS => &mut settings.brightness,
        EXPOSURE => &mut settings.exposure,
        HORIZONTAL_FLIP => &mut settings.horizontal_flip,
        VERTICAL_FLIP => &mut settings.vertical_flip,
        VERTICAL_BLANKING => &mut settings.vertical_blanking,
        ANALOGUE_GAIN => &mut settings.analogue_gain,
        TEST_PATTERN => &mut settings.test_pattern,
        _ => return None,
    })
}

impl SensorControls {
    /// As in the kernel, a number is brought into range, but a menu's index must be there.
    fn write(&mut self, control: &Control, value: i64) -> io::Result<()> {
        let nearest = value.clamp(control.minimum, control.maximum);
        if nearest != value && !control.menu.is_empty() {
            return Err(Errno::RANGE.into());
        }
        if control.modifies_layout {
            self.0.check_queue()?;
        }
        self.0.update(|state| {
            *setting(&mut state.settings, control.id).ok_or(Errno::ACCESS)? = nearest as i32;
            state.limit_exposure();
            Ok(())
        })?
    }
}

impl Controls for SensorControls {
    fn name(&self) -> &str {
        NAME
    }

    fn sensor(&self) -> Option<&str> {
        Some(SENSOR)
    }

    fn sensor_size(&mut self) -> Option<Size> {
        Some(self.0.state().ok()?.size())
    }

    fn list(&mut self) -> Result<Vec<Control>> {
        let state = self.0.state();
        Ok(describe(&state.map_err(|cause| {
            video_fault(NAME, "cannot list the controls", cause)
        })?))
    }

    fn query(&mut self, id: u32) -> Result<Control> {
        let found = self.list()?.into_iter().find(|control| control.id == id);
        found.ok_or_else(|| device_error!("{NAME} has no control {id:#010x}"))
    }

    fn get(&mut self, id: u32) -> Result<i64> {
        let control = self.query(id)?;
        let value = self
            .0
            .update(|state| setting(&mut state.settings, id).copied());
        let value = value.map_err(|cause| control_fault(NAME, "read", &control.title, cause))?;
        Ok(value.map_or(control.default, i64::from))
    }

    fn set(&mut self, id: u32, value: i64) -> Result<()> {
        let control = self.query(id)?;
        (self.write(&control, value))
            .map_err(|cause| control_fault(NAME, "set", &control.title, cause))
    }
}
