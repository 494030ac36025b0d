//! Stepping registers through values, and recording what each step does.
//!
//! A [`Request`] is checked without hardware. A [`Job`] checks it against the chips and the
//! folder, saves the old values, takes the steps, restores the values and writes the report.

mod automatics;
mod axis;
mod camera;
mod column;
mod estimate;
mod exec;
mod exposure;
mod folder;
mod job;
mod limits;
mod originals;
mod plan;
#[cfg(test)]
mod properties;
mod recorder;
mod report;
mod request;
mod state;
mod steps;
mod table;
mod table_writer;
mod viewfinder;

pub use axis::{Axis, Place};
pub use column::{Column, Kind};
pub use job::{Job, check_folder};
pub use request::{Request, quoted};

/// Panics if any input gives an axis that leaves its operand, or a state that does not read back.
#[cfg(any(test, fuzzing))]
pub fn fuzz(bytes: &[u8]) {
    let setup = &*crate::fuzz::SETUP;
    if let Ok(axis) = Axis::parse(&String::from_utf8_lossy(bytes), setup, None) {
        let last = axis.values.count() - 1;
        for index in [0, last / 2, last] {
            assert!(axis.values.get(index) <= axis.place.operand.bits.largest());
        }
        let canonical = axis.to_string();
        let again = Axis::parse(&canonical, setup, None).unwrap();
        assert_eq!(again.to_string(), canonical);
    }
    if let Ok(state) = state::Manifest::parse(bytes) {
        assert_eq!(state::Manifest::parse(&state.to_bytes()).unwrap(), state);
        for saved in &state.old_values {
            if let Ok(old) = originals::Original::from_saved(saved, setup) {
                assert!(old.value <= Some(old.operand.bits.largest()));
            }
        }
    }
}
