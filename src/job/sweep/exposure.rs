//! A V4L2 sensor's exposure, kept as it was while the frame's length is swept.
//!
//! A driver cuts the exposure to fit a short frame, and leaves it so. Each step would then depend
//! on those before it.

use super::plan::SweepPlan;
use crate::base::error::Result;
use crate::board::{Board, Setup};
use crate::device::{Target, video};
use crate::register::{self, Access, Assignment, Operand};

pub struct HeldExposure {
    operand: Operand,
    value: u32,
    has_warned: bool,
}

impl HeldExposure {
    /// `None` where no axis moves the exposure, or an axis or the camera sets it.
    pub fn read(plan: &SweepPlan, board: &mut Board) -> Result<Option<Self>> {
        let places = plan.axes.iter().map(|axis| &axis.place);
        let swept = Vec::from_iter(places.filter(|place| place.target == Target::Video));
        if swept.is_empty() {
            return Ok(None);
        }
        let map = &board.setup().device(Target::Video)?.map;
        let is_free = |own: &Operand| {
            own.register.meaning.access == Access::ReadWrite
                && (swept.iter()).all(|place| place.operand.location() != own.location())
        };
        let mut moved = (swept.iter()).filter_map(|place| video::moved_by(&place.operand, map));
        let Some(operand) = moved.find(is_free) else {
            return Ok(None);
        };
        Ok(Some(Self {
            value: register::peek(board.registers(Target::Video)?, &operand)?,
            operand,
            has_warned: false,
        }))
    }

    /// The write of as much of it as the present frame has room for.
    pub fn that_fits(&mut self, setup: &Setup) -> Result<Assignment> {
        let map = &setup.device(Target::Video)?.map;
        let limits = map.operand_at(self.operand.location()).register.limits;
        let most = limits.and_then(|own| u32::try_from(own.most).ok());
        let value = most.map_or(self.value, |most| most.min(self.value));
        if value < self.value && !std::mem::replace(&mut self.has_warned, true) {
            let held = self.value;
            tracing::warn!("steps whose frame is too short for the exposure of {held} get less");
        }
        Ok(Assignment::trusted(self.operand.clone(), value))
    }
}
