//! The automatic controls that would override a swept register.

use super::{Maps, Place};
use crate::base::error::Result;
use crate::device::{Target, mt9v032};
use crate::register::Access;

/// The bits to clear. One that is itself swept is left to its axis.
pub fn to_switch_off(swept: &[&Place], maps: Maps<'_>) -> Result<Vec<Place>> {
    let mut switches: Vec<Place> = Vec::new();
    for place in swept {
        let Some(name) = switch_of(place) else {
            if is_volatile(place) {
                tracing::warn!(
                    "the chip changes {} itself, so a step's value may not last",
                    place.name
                );
            }
            continue;
        };
        let switch = Place::parse(name, maps, None)?;
        let mut taken = swept.iter().copied().chain(&switches);
        if !taken.any(|other| other.overlaps(&switch)) {
            switches.push(switch);
        }
    }
    Ok(switches)
}

fn is_volatile(place: &Place) -> bool {
    place.operand.register.meaning.access == Access::Volatile
}

fn switch_of(place: &Place) -> Option<&'static str> {
    let name = place.operand.register.name();
    match place.target {
        Target::Mt9v032 => match mt9v032::overriding_control(place.operand.location())? {
            mt9v032::AUTO_EXPOSURE => Some("mt9v032.AEC_AGC_ENABLE.AEC"),
            _ => Some("mt9v032.AEC_AGC_ENABLE.AGC"),
        },
        // What the firmware drives is volatile. Its targets and limits need it to keep running.
        Target::Xdma if is_volatile(place) => {
            let is_exposure = ["INTEGRATION_TIME", "GAIN"]
                .iter()
                .any(|w| name.contains(w));
            if name.starts_with("AWB_") {
                Some("xdma.SEQ_MODE.AWB")
            } else {
                (is_exposure || name.starts_with("AE_")).then_some("xdma.SEQ_MODE.AE")
            }
        }
        _ => None,
    }
}
