//! From settings in a user's terms to register writes, with no hardware involved.

use std::time::Duration;

use super::reg::{self, AUTO_EXPOSURE, AUTO_GAIN};
use super::state::{FIRST_COLUMN, FIRST_ROW, Model, SHUTTER_OVERHEAD};
use super::{Bin, Controls, Exposure, Gain, Roi, SensorState, TestPattern};
use crate::base::error::{Cause, Result};
use crate::register::{Assignment, Transport, Verify};

const RESET_HORIZONTAL_BLANKING: u16 = 94;
const RESET_EXPOSURE_CEILING: u16 = 480;
/// A setting that moves by less than this share of itself gets no warning.
const NOTICEABLE: f64 = 0.005;

/// The writes that make a change, in a safe order, and the state that they lead to.
pub struct WritePlan {
    pub writes: Vec<Assignment>,
    pub state: SensorState,
    /// How long after the writes every new frame shows them.
    pub settling_time: Duration,
}

impl Controls {
    pub fn plan(&self, before: &SensorState) -> Result<WritePlan> {
        let mut plan = WritePlan {
            writes: Vec::new(),
            state: before.clone(),
            settling_time: Duration::ZERO,
        };
        if self.roi.is_some() || self.bin.is_some() {
            plan.set_geometry(self.roi, self.bin)?;
        }
        if let Some(flip) = self.flip {
            plan.set_bits(reg::READ_MODE, 0b11 << 4, (flip as u16) << 4);
        }
        // The row time is settled before an exposure is turned into rows.
        if let Some(rate) = self.fps {
            plan.set_frame_rate(rate.0)?;
        }
        if let Some(exposure) = self.exposure {
            plan.set_exposure(exposure)?;
        }
        if let Some(rate) = self.fps {
            plan.fit_exposure_in_frame(rate.0, before)?;
        }
        match self.gain {
            Some(Gain::Auto) => plan.set_bits(reg::AEC_AGC_ENABLE, AUTO_GAIN, AUTO_GAIN),
            Some(Gain::Sixteenths(code)) => {
                if code > 32 && code % 2 != 0 {
                    tracing::warn!(
                        "from 32 up a gain has even steps, so {code} acts as {}",
                        code - 1
                    );
                }
                plan.set_bits(reg::ANALOG_GAIN, 0x7F, code);
                plan.set_bits(reg::AEC_AGC_ENABLE, AUTO_GAIN, 0);
            }
            None => {}
        }
        if let Some(pattern) = self.test_pattern {
            plan.set_test_pattern(pattern);
        }
        // The two frames still to come with the old exposure may have the new blanking.
        let mut between = plan.state.clone();
        for register in [reg::EXPOSURE, reg::AEC_AGC_ENABLE] {
            between.registers.insert(register, before.get(register));
        }
        plan.settling_time = before.settling_time().max(between.settling_time());
        self.warn_of_side_effects(before, &plan.state);
        Ok(plan)
    }

    /// Warns of each setting that was not given, and that the given ones change.
    fn warn_of_side_effects(&self, before: &SensorState, after: &SensorState) {
        let differ = |old: f64, new: f64| (new / old - 1.0).abs() > NOTICEABLE;
        let is_automatic = after.is_automatic(AUTO_EXPOSURE);

        let [old, new] = [before, after].map(|state| state.exposure_time().as_secs_f64() * 1e3);
        if self.exposure.is_none() && !is_automatic && differ(old, new) {
            tracing::warn!(
                "the row time changes, and with it the exposure, from {old:.3} ms to {new:.3} ms; \
                 --exposure sets it"
            );
        }
        let [old, new] = [before, after].map(|state| state.get(state.model.exposure_ceiling()));
        if is_automatic && new < old {
            tracing::warn!("this rate limits the automatic exposure to {new} rows, from {old}");
        }
        if self.fps.is_some() {
            return;
        }
        let [old, new] = [before, after].map(SensorState::frame_rate);
        if self.exposure.is_some() && after.exposure_rows() + 2 > after.frame_rows() {
            tracing::warn!(
                "this exposure stretches the frame, and lowers the rate to {new:.2} fps"
            );
        } else if differ(old, new) {
            tracing::warn!("the rate changes too, from {old:.2} to {new:.2} fps; --fps sets it");
        }
    }
}

impl WritePlan {
    pub fn run(&self, sensor: &mut dyn Transport) -> Result<()> {
        reg::DEVICE
            .own(Verify::ReadBack, self.writes.clone())
            .run(sensor)
    }

    fn set(&mut self, register: u8, value: u16) {
        if self.state.registers.insert(register, value) != Some(value) {
            self.writes.push(reg::write(register, value));
        }
    }

    fn set_bits(&mut self, register: u8, mask: u16, bits: u16) {
        self.set(register, self.state.get(register) & !mask | bits);
    }

    fn least_blanking(&self, width: u32, column_bin: u16) -> u16 {
        let model = self.state.model;
        let floor = model.pick(43, [61, 71, 91, 91][usize::from(column_bin)]);
        floor.max(model.shortest_row().saturating_sub(width) as u16)
    }

    fn present_least_blanking(&self) -> u16 {
        self.least_blanking(self.state.window().width, self.state.binning().0)
    }

    fn set_geometry(&mut self, roi: Option<Roi>, bin: Option<Bin>) -> Result<()> {
        let width = roi.map_or(self.state.window(), |roi| roi.size).width;
        let column_bin = bin.map_or(self.state.binning().0, |bin| bin as u16);
        let least = self.least_blanking(width, column_bin);
        let old = self.state.get(reg::HORIZONTAL_BLANKING);
        // Blanking that a narrow window forced up comes down again with a wide one.
        let was_forced = old == self.present_least_blanking();
        let new = least.max(if was_forced {
            old.min(RESET_HORIZONTAL_BLANKING)
        } else {
            old
        });

        self.set(reg::HORIZONTAL_BLANKING, old.max(new));
        if let Some(Roi { size, x, y }) = roi {
            if x % 2 != 0 || y % 2 != 0 {
                tracing::warn!(
                    "an odd window position shifts the Bayer phase: colours may be wrong"
                );
            }
            self.set_span(
                (reg::COLUMN_START, FIRST_COLUMN + x),
                (reg::WINDOW_WIDTH, size.width),
            );
            self.set_span(
                (reg::ROW_START, FIRST_ROW + y),
                (reg::WINDOW_HEIGHT, size.height),
            );
        }
        if let Some(bin) = bin {
            self.set_bits(reg::READ_MODE, 0xF, (bin as u16) << 2 | bin as u16);
        }
        self.set(reg::HORIZONTAL_BLANKING, new);
        if self.state.size().pixels() == 0 {
            refuse!("the window is too small for this binning");
        }
        Ok(())
    }

    /// In the order that keeps the window on the array between the two writes.
    fn set_span(&mut self, start: (u8, u16), length: (u8, u32)) {
        if start.1 < self.state.get(start.0) {
            self.set(start.0, start.1);
        }
        self.set(length.0, length.1 as u16);
        self.set(start.0, start.1);
    }

    fn set_frame_rate(&mut self, rate: f64) -> Result<()> {
        let (window, clock) = (self.state.window(), f64::from(self.state.clock_hz));
        let rows_read = self.state.size().height;
        let rows = self.state.model.range(reg::VERTICAL_BLANKING);
        let (least, most) = (self.present_least_blanking(), 1023);
        let present = self.state.get(reg::HORIZONTAL_BLANKING).clamp(least, most);
        let row_clocks = |blanking: u16| f64::from(window.width + u32::from(blanking));

        // The row time changes only if it must, because exposure is counted in rows.
        let mut blankings: Vec<u16> = (least..=most).collect();
        blankings.sort_by_key(|blanking| blanking.abs_diff(present));
        for blanking in blankings {
            let idle = ((clock / rate - 4.0) / row_clocks(blanking)).round() - f64::from(rows_read);
            if (f64::from(*rows.start())..=f64::from(*rows.end())).contains(&idle) {
                self.set(reg::HORIZONTAL_BLANKING, blanking);
                self.set(reg::VERTICAL_BLANKING, idle as u16);
                return Ok(());
            }
        }
        let rate_at = |blanking: u16, idle: u32| {
            clock / (row_clocks(blanking) * f64::from(rows_read + idle) + 4.0)
        };
        let (slowest, fastest) = (rate_at(most, *rows.end()), rate_at(least, *rows.start()));
        Err(input_error!(
            "a {window} window runs at {slowest:.2} to {fastest:.2} frames a second, not {rate}"
        )
        .because(Cause::RateOutOfReach))
    }

    fn set_exposure(&mut self, exposure: Exposure) -> Result<()> {
        let model = self.state.model;
        let (rows, fine_clocks) = match exposure {
            Exposure::Auto => {
                self.set_bits(reg::AEC_AGC_ENABLE, AUTO_EXPOSURE, AUTO_EXPOSURE);
                return Ok(());
            }
            Exposure::Rows(rows) => (rows.into(), 0),
            Exposure::Time(time) => {
                let clocks = time.as_secs_f64() * f64::from(self.state.clock_hz);
                let row = f64::from(self.state.row_clocks());
                match model {
                    Model::V032 => {
                        let rows = (clocks + f64::from(SHUTTER_OVERHEAD)) / row;
                        (rows.round() as i64 - 1, 0)
                    }
                    Model::V034 => ((clocks.round() / row) as i64, (clocks.round() % row) as u16),
                }
            }
        };
        let (low, high) = model.range(reg::EXPOSURE).into_inner();
        if !(i64::from(low)..=high.into()).contains(&rows) {
            let name = model.name();
            refuse!("on the {name}, the exposure in rows takes {low} to {high}, not {rows}");
        }
        self.set(reg::EXPOSURE, rows as u16);
        if model == Model::V034 {
            self.set(reg::V034_FINE_EXPOSURE, fine_clocks);
        }
        self.set_bits(reg::AEC_AGC_ENABLE, AUTO_EXPOSURE, 0);
        Ok(())
    }

    /// A longer exposure would stretch the frame, and so lower the rate that was asked for.
    fn fit_exposure_in_frame(&mut self, rate: f64, before: &SensorState) -> Result<()> {
        let longest_in =
            |state: &SensorState| state.frame_rows().saturating_sub(2).min(u16::MAX.into()) as u16;
        let (longest, ceiling) = (longest_in(&self.state), self.state.model.exposure_ceiling());
        // A ceiling that a short frame forced down goes up again with a long one.
        if before.get(ceiling) == longest_in(before) {
            self.set(
                ceiling,
                before.get(ceiling).max(RESET_EXPOSURE_CEILING).min(longest),
            );
        }
        if self.state.is_automatic(AUTO_EXPOSURE) {
            self.set(ceiling, self.state.get(ceiling).min(longest));
            let chosen = self.state.get(reg::AEC_OUTPUT);
            self.state
                .registers
                .insert(reg::AEC_OUTPUT, chosen.min(longest));
        } else if self.state.exposure_rows() > longest.into() {
            let rows = self.state.exposure_rows();
            return Err(input_error!(
                "an exposure of {rows} rows does not fit in a frame at {rate} frames a second"
            )
            .because(Cause::ExposureTooLong { longest }));
        }
        Ok(())
    }

    /// Row noise correction would alter the pattern, so it is off while one shows.
    fn set_test_pattern(&mut self, pattern: TestPattern) {
        let correction = self.state.model.pick(1 << 5, 1 << 0);
        let before = TestPattern::from_register(self.state.get(reg::TEST_PATTERN));
        if pattern != TestPattern::OFF {
            self.set_bits(reg::ROW_NOISE_CORRECTION, correction, 0);
        } else if before != TestPattern::OFF {
            self.set_bits(reg::ROW_NOISE_CORRECTION, correction, correction);
        }
        self.set(reg::TEST_PATTERN, pattern.0);
    }
}
