//! Cameras whose controls are unlike the simulator's.

use rustix::io::Errno;

use super::{Plan, State};
use crate::base::error::{Cause, Result};
use crate::device::Wishes;
use crate::hal::{Control, Controls, control_fault};
use crate::pixel::Size;

/// Each control's id and title, and what reading it gives.
struct Camera(Vec<(u32, &'static str, std::result::Result<i64, Errno>)>);

impl Controls for Camera {
    fn name(&self) -> &str {
        "camera"
    }

    fn sensor(&self) -> Option<&str> {
        None
    }

    fn sensor_size(&mut self) -> Option<Size> {
        None
    }

    fn list(&mut self) -> Result<Vec<Control>> {
        let control = |&(id, title, _): &(u32, &str, _)| Control {
            id,
            title: title.into(),
            maximum: 100_000,
            step: 1,
            ..Control::default()
        };
        Ok(self.0.iter().map(control).collect())
    }

    fn query(&mut self, id: u32) -> Result<Control> {
        Ok(self.list()?.into_iter().find(|own| own.id == id).unwrap())
    }

    fn get(&mut self, id: u32) -> Result<i64> {
        let (_, title, value) = self.0.iter().find(|each| each.0 == id).unwrap();
        value.map_err(|cause| control_fault("camera", "read", title, cause.into()))
    }

    fn set(&mut self, id: u32, _: i64) -> Result<()> {
        panic!("{id:#x} was written")
    }
}

#[test]
fn a_jetsons_exposure_and_gain_are_found_by_their_titles() {
    let jetson = |overrides| {
        let controls = vec![
            (0x009A_2009, "Gain", Ok(16)),
            (0x009A_200A, "Exposure", Ok(2495)),
            (0x009A_2065, "Override Enable", Ok(overrides)),
        ];
        State::read(&mut Camera(controls), |_| None).unwrap()
    };
    assert!(jetson(0).ignores_controls_at_start() && !jetson(1).ignores_controls_at_start());
    let shown = jetson(1).describe();
    assert!(shown["exposure"] == 2495 && shown["gain"] == 16 && shown["exposure_us"].is_null());
    let plan = |exposure: &str| {
        let wishes = Wishes {
            exposure: Some(exposure.into()),
            gain: Some("64".into()),
            ..Wishes::default()
        };
        Plan::new(&wishes, &jetson(1))
    };
    let writes = plan("8000").unwrap().writes;
    assert_eq!(
        Vec::from_iter(
            writes
                .iter()
                .map(|w| (w.operand.location().address, w.value))
        ),
        [(0x009A_200A, 8000), (0x009A_2009, 64)]
    );
    assert!(plan("8ms").is_err());
}

#[test]
fn a_control_that_does_not_answer_costs_only_its_own_setting() {
    let webcam = |fault| {
        let controls = vec![
            (0x0098_0913, "Gain", Err(fault)),
            (0x009A_0902, "Exposure Time, Absolute", Ok(156)),
        ];
        State::read(&mut Camera(controls), |_| None)
    };
    let shown = webcam(Errno::PIPE).unwrap().describe();
    assert!(shown["gain"].is_null() && shown["exposure_us"] == 15_600.0);
    assert!(webcam(Errno::NODEV).is_err_and(|error| error.is(Cause::Unplugged)));
}
