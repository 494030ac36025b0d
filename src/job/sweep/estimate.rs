//! How long a sweep will take.

use std::ops::Range;
use std::time::Duration;

use super::Request;
use super::plan::SweepPlan;

/// A write with its read-back, or a read through the XDMA window, at 100 kHz.
const ACCESS: Duration = Duration::from_millis(1);
/// Two sequencer commands of about a frame each.
const REFRESH: Duration = Duration::from_millis(70);
const USUAL_FRAME: Duration = Duration::from_micros(16_667);
const FRAMES_A_STEP: u32 = 3;
const SAMPLES: u64 = 1000;
/// A prime above the most steps: its multiples sample every axis, whatever their lengths.
const SCATTER: u64 = 2_654_435_761;

/// Without the time that `--exec` takes.
pub fn time(request: &Request, plan: &SweepPlan, steps: Range<u64>) -> Duration {
    let count = steps.end - steps.start;
    let mut step = request.settle + ACCESS * (plan.axes.len() + request.reads.len()) as u32;
    if request.refresh {
        step += REFRESH;
    }
    if request.capture.is_some() && count > 0 {
        let samples = count.min(SAMPLES);
        let frames = (0..samples).map(|n| frame_time(plan, steps.start + n * SCATTER % count));
        step += frames.sum::<Duration>() * FRAMES_A_STEP / samples as u32;
    }
    step.saturating_mul(count as u32)
}

fn frame_time(plan: &SweepPlan, step: u64) -> Duration {
    let Some(mut state) = plan.sensor.clone() else {
        return USUAL_FRAME;
    };
    for (axis, value) in plan.axes.iter().zip(plan.values(step)) {
        if axis.place.target == plan.camera {
            state.foresee(&axis.place.set_to(value));
        }
    }
    state.frame_time().unwrap_or(USUAL_FRAME)
}
