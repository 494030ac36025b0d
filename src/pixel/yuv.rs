//! Brightness, and colour differences that neighbours share.

use crate::base::names::named_enum;

named_enum! {
    pub enum YuvLayout("layout") {
        Yuyv = "yuyv",
        Uyvy = "uyvy",
        Nv12 = "nv12",
    }
}

named_enum! {
    /// The standard that gives the colours' weights.
    pub enum Matrix("matrix") {
        Bt601 = "bt601" | "601",
        Bt709 = "bt709" | "709",
        Bt2020 = "bt2020" | "2020",
        Smpte240m = "smpte240m",
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct YuvFormat {
    pub layout: YuvLayout,
    pub matrix: Matrix,
    /// Brightness runs from 0 to 255, and not from 16 to 235.
    pub is_full_range: bool,
}

impl YuvFormat {
    /// With what V4L2 assumes of a webcam.
    pub const fn new(layout: YuvLayout) -> Self {
        Self {
            layout,
            matrix: Matrix::Bt601,
            is_full_range: false,
        }
    }

    /// The word for its range.
    pub fn range(&self) -> &'static str {
        if self.is_full_range {
            "full"
        } else {
            "limited"
        }
    }
}
