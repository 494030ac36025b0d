//! From an exposure and a rate to the values of their registers.

use super::request::{Exposure, Request, say_if_rounded, unset};
use super::state::State;
use crate::base::error::{Cause, Result};
use crate::register::Assignment;

/// The frame's length and the exposure, in an order that keeps the one within the other.
pub fn writes(request: &Request, before: &State) -> Result<Vec<Assignment>> {
    let frame = request.fps.map(|rate| frame_length(rate, before));
    let (frame, mut state) = (frame.transpose()?.unwrap_or_default(), before.clone());
    frame.iter().for_each(|write| state.foresee(write));
    let Some(exposure) = &before.facts().exposure else {
        return Ok(frame);
    };
    let lines = match request.exposure {
        Some(Exposure::Lines(lines)) => Some(asked_lines(lines, &state)?),
        Some(Exposure::Seconds(time)) => {
            Some(asked_lines(time / state.required_line_time()?, &state)?)
        }
        _ if frame.is_empty() || state.is_automatic(&exposure.value) == Some(true) => None,
        // A value that counts down means another exposure in another frame.
        _ => kept_lines(before, &state)?.filter(|&lines| Some(lines) != state.exposure_lines()),
    };
    let Some(lines) = lines else {
        return Ok(frame);
    };
    let scale = state.scale().ok_or_else(|| unset("frame"))?;
    let count = match exposure.down {
        Some(short) => (state.frame_lines().ok_or_else(|| unset("frame"))? - lines) / scale - short,
        None => lines / scale,
    };
    let value = (count * exposure.parts).round();
    if !(0.0..=exposure.value.largest().into()).contains(&value) {
        refuse!(
            "an exposure of {} cannot be set in this frame",
            state.show_lines(lines)
        );
    }
    let writes = exposure.value.writes(value as u32)?;
    let grows = state.frame_lines() > before.frame_lines();
    Ok(if grows {
        [frame, writes]
    } else {
        [writes, frame]
    }
    .concat())
}

fn asked_lines(wanted: f64, state: &State) -> Result<f64> {
    let lines = state.settle_lines(wanted)?.ok_or_else(|| unset("frame"))?;
    if let Some((room, frame)) = state.room().zip(state.frame_lines())
        && lines > room
    {
        let [shown, longest] = [lines, room.max(0.0)].map(|lines| state.show_lines(lines));
        let (needed, most) = (
            lines + frame - room,
            frame_limits(state).map(|[_, most, _]| most),
        );
        if let Some(most) = most
            .zip(state.scale())
            .map(|(most, scale)| most as f64 * scale)
            && needed > most
        {
            let longest = state.show_lines(most - frame + room);
            refuse!("the exposure is at most {longest}, in the longest frame, not {shown}");
        }
        // Rounded down, so that it can be typed as it is.
        let rate = (state.line_time()).map(|time| (1e3 / (time * needed)).floor() / 1e3);
        let error = input_error!(
            "an exposure of {shown} does not fit in the frame, which has room for {longest}"
        );
        return Err(error.because(Cause::FrameTooShort(rate.map(|rate| rate.to_string()))));
    }
    say_if_rounded("exposure", wanted, lines, &state.show_lines(lines));
    Ok(lines)
}

/// The exposure as it was, or as much of it as the new frame has room for.
fn kept_lines(before: &State, after: &State) -> Result<Option<f64>> {
    let (Some(old), Some(room), Some([least, _, step])) = (
        before.exposure_lines(),
        after.room(),
        after.exposure_limits(),
    ) else {
        return Ok(None);
    };
    if old <= room {
        return Ok(Some(old));
    }
    let lines = (room / step).floor() * step;
    if lines < least {
        refuse!("a frame at this rate has no room for an exposure");
    }
    let [old, new] = [old, lines].map(|lines| after.show_lines(lines));
    tracing::warn!("this rate shortens the exposure from {old} to {new}");
    Ok(Some(lines))
}

/// The least and the most that the frame's sum may be, and the part of it that is not written.
fn frame_limits(state: &State) -> Option<[i64; 3]> {
    let (frame, readings) = (state.facts().frame.as_ref()?, &state.readings);
    let value = &frame.length.terms[0].1;
    let rest = frame.length.read(readings)? - i64::from(value.read(readings)?);
    let [min, max] = [&frame.min, &frame.max].map(|limit| limit.as_ref()?.read(readings));
    let most = max
        .unwrap_or(i64::MAX)
        .min(rest + i64::from(value.largest()));
    Some([min.unwrap_or(1).max(rest).max(1), most, rest])
}

fn frame_length(rate: f64, state: &State) -> Result<Vec<Assignment>> {
    let frame = state.described(&state.facts().frame, "frame length", "@frame")?;
    let unit = state.required_line_time()? * state.scale().ok_or_else(|| unset("frame"))?;
    let [least, most, rest] = frame_limits(state).ok_or_else(|| unset("frame"))?;
    let (length, rate_at) = ((1.0 / (rate * unit)).round() as i64, |length| {
        1.0 / (length as f64 * unit)
    });
    if !(least..=most).contains(&length) {
        // Rounded inwards, so that each can be typed as it is.
        let (low, high) = ((rate_at(most) * 1e3).ceil(), (rate_at(least) * 1e3).floor());
        refuse!(
            "in this mode the rate is {} to {} frames a second, not {rate}",
            low / 1e3,
            high / 1e3
        );
    }
    let shown = format!("{:.3} frames a second", rate_at(length));
    say_if_rounded("rate", rate, rate_at(length), &shown);
    frame.length.terms[0].1.writes((length - rest) as u32)
}
