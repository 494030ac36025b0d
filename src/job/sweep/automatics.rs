//! The automatic controls that would override a swept register.

use super::Place;
use crate::base::error::Result;
use crate::board::Setup;
use crate::register::{Access, Automatic};

/// The switches, each with its value for off. One that is itself swept is left to its axis.
pub fn to_switch_off(swept: &[&Place], setup: &Setup) -> Result<Vec<(Place, u32)>> {
    let mut switches: Vec<(Place, u32)> = Vec::new();
    for place in swept {
        let (name, target, operand) = (&place.name, place.target, &place.operand);
        if let Some(Automatic { switch, off, .. }) = operand.automatic_control() {
            let switch = Place::parse(&format!("{target}.{switch}"), setup, None)?;
            let mut others = swept
                .iter()
                .copied()
                .chain(switches.iter().map(|(own, _)| own));
            if !others.any(|other| other.overlaps(&switch)) {
                switches.push((switch, *off));
            }
        } else if operand.register.meaning.access == Access::Volatile {
            tracing::warn!("the chip changes {name} itself, so a step's value may not last");
        }
    }
    Ok(switches)
}
