//! The settings that flags and the config ask for, before it is known which sensor gets them.

use std::str::FromStr;

use super::mt9v032::{Bin, Controls, Roi};
use super::{Flip, FrameRate};
use crate::base::error::{Error, Result};

/// `None` leaves one as it is. Those that each sensor reads in its own way are still text.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Wishes {
    pub exposure: Option<String>,
    pub gain: Option<String>,
    pub fps: Option<FrameRate>,
    pub roi: Option<Roi>,
    pub bin: Option<Bin>,
    pub flip: Option<Flip>,
    pub test_pattern: Option<String>,
}

impl Wishes {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    pub fn over(self, base: Self) -> Self {
        Self {
            exposure: self.exposure.or(base.exposure),
            gain: self.gain.or(base.gain),
            fps: self.fps.or(base.fps),
            roi: self.roi.or(base.roi),
            bin: self.bin.or(base.bin),
            flip: self.flip.or(base.flip),
            test_pattern: self.test_pattern.or(base.test_pattern),
        }
    }

    pub fn for_mt9v032(&self) -> Result<Controls> {
        fn parsed<T: FromStr<Err = Error>>(text: &Option<String>, name: &str) -> Result<Option<T>> {
            let parse = |text: &String| text.parse().map_err(|error: Error| error.at(name));
            text.as_ref().map(parse).transpose()
        }
        Ok(Controls {
            exposure: parsed(&self.exposure, "exposure")?,
            gain: parsed(&self.gain, "gain")?,
            fps: self.fps,
            roi: self.roi,
            bin: self.bin,
            flip: self.flip,
            test_pattern: parsed(&self.test_pattern, "test-pattern")?,
        })
    }
}
