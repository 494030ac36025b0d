//! A described sensor in the MT9V032's place in front of the block.

use std::time::Duration;

use bytemuck::{Pod, Zeroable};

use super::mt9v032::{DESCRIBED, RIGHT_EXPOSURE, ROW_PARTS, Shot};
use crate::pixel::Size;

/// In seconds: the exposure that shows the scene as it was painted.
const RIGHT_TIME: f64 = 0.01;
const USUAL_FRAME: Duration = Duration::from_micros(33_333);
const SHORTEST_FRAME: Duration = Duration::from_millis(1);
/// The MT9V032's horizontal ramp stands in for every pattern.
const RAMP: u32 = 0x3000;

/// What a sensor's registers say of its frames.
#[derive(Default)]
pub struct Output {
    pub size: Option<Size>,
    pub frame_time: Option<Duration>,
    /// In seconds.
    pub exposure: Option<f64>,
    pub gain: Option<f64>,
    /// Horizontal, then vertical.
    pub flips: [bool; 2],
    pub shows_pattern: bool,
    pub is_idle: bool,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Feed {
    pub shot: Shot,
    /// The sensor's. With 0, the MT9V032 feeds the block.
    pub address: u32,
    pub is_sending: u32,
}

impl Feed {
    /// A size that the registers do not give stays as it was.
    pub fn follow(&mut self, output: &Output) {
        let size = output
            .size
            .unwrap_or(Size::new(self.shot.width, self.shot.height));
        let period = output
            .frame_time
            .unwrap_or(USUAL_FRAME)
            .max(SHORTEST_FRAME)
            .as_nanos() as u64;
        let rows = output.exposure.unwrap_or(RIGHT_TIME) / RIGHT_TIME * f64::from(RIGHT_EXPOSURE);
        let [horizontal, vertical] = output.flips.map(u32::from);
        self.is_sending = u32::from(!output.is_idle && size.pixels() > 0);
        self.shot = Shot {
            left: 0,
            top: 0,
            width: size.width,
            height: size.height,
            read_mode: DESCRIBED | horizontal << 5 | vertical << 4,
            pattern: if output.shows_pattern { RAMP } else { 0 },
            exposure: rows as u16,
            fine_exposure: (rows.fract() * ROW_PARTS as f64) as u16,
            gain: (output.gain.unwrap_or(1.0).min(4096.0) * 16.0).round() as u32,
            readout: period * 9 / 10,
            period,
        };
    }
}
