//! What the user chooses of how samples become a picture.

use crate::pixel::Demosaic;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Treatment {
    /// Keep only the top eight bits.
    pub eight_bit: bool,
    /// Leave a Bayer frame's samples as they are, in grey.
    pub mosaic: bool,
    /// `None` is the finest.
    pub demosaic: Option<Demosaic>,
    /// `None` develops only a Bayer frame's JPEG.
    pub develop: Option<bool>,
    /// In the samples' own depth. `None` is estimated from each frame, and so are the gains.
    pub black_level: Option<u16>,
    pub gains: Option<[f32; 3]>,
}

impl Treatment {
    /// With the camera's black level, unless the user has given one.
    pub fn knowing(mut self, black_level: Option<u16>) -> Self {
        self.black_level = self.black_level.or(black_level);
        self
    }
}
