//! The codes of the formats that pass between a camera's subdevices.

use std::fmt;

use crate::pixel::Order;

/// For each depth: RGGB, GRBG, GBRG, BGGR and grey.
const RAW: [(u8, [u32; 5]); 5] = [
    (8, [0x3014, 0x3002, 0x3013, 0x3001, 0x2001]),
    (10, [0x300F, 0x300A, 0x300E, 0x3007, 0x200A]),
    (12, [0x3012, 0x3011, 0x3010, 0x3008, 0x2013]),
    (14, [0x301C, 0x301B, 0x301A, 0x3019, 0x202D]),
    (16, [0x3020, 0x301F, 0x301E, 0x301D, 0x202E]),
];

/// The others that cameras send, as `media-ctl` names them.
const NAMED: [(u32, &str); 45] = [
    (0x1005, "BGR565_2X8_BE"),
    (0x1006, "BGR565_2X8_LE"),
    (0x1007, "RGB565_2X8_BE"),
    (0x1008, "RGB565_2X8_LE"),
    (0x100A, "RGB888_1X24"),
    (0x100B, "RGB888_2X12_BE"),
    (0x100C, "RGB888_2X12_LE"),
    (0x100D, "ARGB8888_1X32"),
    (0x100E, "RBG888_1X24"),
    (0x100F, "RGB888_1X32_PADHI"),
    (0x1013, "BGR888_1X24"),
    (0x1014, "GBR888_1X24"),
    (0x1017, "RGB565_1X16"),
    (0x1018, "RGB101010_1X30"),
    (0x101B, "BGR888_3X8"),
    (0x101C, "RGB888_3X8"),
    (0x2002, "UYVY8_1_5X8"),
    (0x2003, "VYUY8_1_5X8"),
    (0x2004, "YUYV8_1_5X8"),
    (0x2005, "YVYU8_1_5X8"),
    (0x2006, "UYVY8_2X8"),
    (0x2007, "VYUY8_2X8"),
    (0x2008, "YUYV8_2X8"),
    (0x2009, "YVYU8_2X8"),
    (0x200B, "YUYV10_2X10"),
    (0x200D, "YUYV10_1X20"),
    (0x200F, "UYVY8_1X16"),
    (0x2010, "VYUY8_1X16"),
    (0x2011, "YUYV8_1X16"),
    (0x2012, "YVYU8_1X16"),
    (0x2017, "AYUV8_1X32"),
    (0x2018, "UYVY10_2X10"),
    (0x201A, "UYVY10_1X20"),
    (0x2024, "VUY8_1X24"),
    (0x2025, "YUV8_1X24"),
    (0x202C, "Y10_2X8_PADHI_LE"),
    (0x3003, "SBGGR10_2X8_PADHI_BE"),
    (0x3004, "SBGGR10_2X8_PADHI_LE"),
    (0x3005, "SBGGR10_2X8_PADLO_BE"),
    (0x3006, "SBGGR10_2X8_PADLO_LE"),
    (0x3009, "SGRBG10_DPCM8_1X8"),
    (0x300B, "SBGGR10_DPCM8_1X8"),
    (0x300C, "SGBRG10_DPCM8_1X8"),
    (0x300D, "SRGGB10_DPCM8_1X8"),
    (0x4001, "JPEG_1X8"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BusCode(pub u32);

impl BusCode {
    /// Every one that has a name here.
    pub fn all() -> impl Iterator<Item = Self> {
        let raw = RAW.into_iter().flat_map(|(_, codes)| codes);
        raw.chain(NAMED.map(|(code, _)| code)).map(Self)
    }

    pub fn has_name(self) -> bool {
        Self::all().any(|code| code == self)
    }

    /// The code of a sensor's own samples. No order is grey.
    pub fn of_samples(order: Option<Order>, depth: u8) -> Option<Self> {
        Self::all().find(|code| code.samples() == Some((order, depth)))
    }

    /// The order and the depth, if it carries a sensor's own samples.
    pub fn samples(self) -> Option<(Option<Order>, u8)> {
        RAW.iter().find_map(|(depth, codes)| {
            let place = codes.iter().position(|&code| code == self.0)?;
            Some((Order::ALL.get(place).copied(), *depth))
        })
    }

    pub fn order(self) -> Option<Order> {
        self.samples()?.0
    }

    pub fn is_yuv(self) -> bool {
        self.0 >> 12 == 2 && self.samples().is_none()
    }

    /// For 8-bit YUV that is sent a pixel at a time, the code that sends the same a byte at a time.
    pub fn bytewise(self) -> Self {
        let name = self.to_string().replace("8_1X16", "8_2X8");
        let twin = NAMED.iter().find(|(_, own)| *own == name);
        twin.map_or(self, |&(code, _)| Self(code))
    }

    /// False for embedded data, statistics and parameters, and for a pad with a fixed format.
    pub fn is_picture(self) -> bool {
        (0x1000..0x7000).contains(&self.0)
    }
}

impl fmt::Display for BusCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let named = NAMED.iter().find(|(code, _)| *code == self.0);
        match (self.samples(), named) {
            (Some((Some(order), bits)), _) => {
                write!(f, "S{}{bits}_1X{bits}", order.name().to_uppercase())
            }
            (Some((None, bits)), _) => write!(f, "Y{bits}_1X{bits}"),
            (None, Some((_, name))) => f.write_str(name),
            (None, None) => write!(f, "{:#06x}", self.0),
        }
    }
}
