//! The flags for the MT9V032's settings.

use super::flag;
use crate::device::mt9v032::{Bin, Controls, Exposure, Flip, FrameRate, Gain, Roi, TestPattern};

#[derive(clap::Args, Clone, Copy, Default, PartialEq)]
#[command(next_help_heading = "Sensor settings, which stay as they are unless given")]
pub struct ControlFlags {
    /// Rows, a time such as 5ms, or auto
    #[arg(long, value_name = "ROWS|TIME", value_parser = flag(str::parse::<Exposure>))]
    exposure: Option<Exposure>,
    /// 16 to 64, 1x to 4x, or auto
    #[arg(long, value_parser = flag(str::parse::<Gain>))]
    gain: Option<Gain>,
    /// Frames a second
    #[arg(long, value_name = "N", value_parser = flag(str::parse::<FrameRate>))]
    fps: Option<FrameRate>,
    /// The window; WxH alone is centred
    #[arg(long, value_name = "WxH+X+Y", value_parser = flag(str::parse::<Roi>))]
    roi: Option<Roi>,
    /// Binning in both directions. It mixes the colours of a colour sensor
    #[arg(long, value_name = "1|2|4", value_parser = flag(str::parse::<Bin>))]
    bin: Option<Bin>,
    /// none, horizontal, vertical or both. A flip can shift the Bayer phase
    #[arg(long, value_parser = flag(str::parse::<Flip>))]
    flip: Option<Flip>,
    /// off, vertical, horizontal, diagonal, or a flat level from 0 to 1023
    #[arg(long, value_name = "PATTERN", value_parser = flag(str::parse::<TestPattern>))]
    test_pattern: Option<TestPattern>,
}

impl ControlFlags {
    pub fn over(self, base: Controls) -> Controls {
        Controls {
            exposure: self.exposure.or(base.exposure),
            gain: self.gain.or(base.gain),
            fps: self.fps.or(base.fps),
            roi: self.roi.or(base.roi),
            bin: self.bin.or(base.bin),
            flip: self.flip.or(base.flip),
            test_pattern: self.test_pattern.or(base.test_pattern),
        }
    }
}
