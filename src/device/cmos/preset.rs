//! The register states that the camera itself uses.

use std::fmt;

use super::{REGISTERS, Word};
use crate::base::error::Result;
use crate::base::names::named_enum;

named_enum! {
    pub enum Mode("preset") {
        Photo = "photo",
        Liveview = "liveview",
        Fhd = "fhd",
        Zoom = "zoom",
    }
}

named_enum! {
    pub enum Column("position") {
        Left = "left",
        Center = "center",
        Right = "right",
    }
}

/// In the order of their gain codes. ISO 2500 shares the code of ISO 1250.
const PHOTO_ISOS: [u32; 5] = [100, 200, 400, 800, 1600];
const LIVE_ISOS: [u32; 6] = [100, 160, 320, 640, 1250, 2500];
const TOP_GAIN_CODE: usize = 4;

/// CMOS1 from top to bottom. How its bits split is a guess, so only these values are written.
const ZOOM_ROWS: [u16; 13] = [
    0xD20, 0xD62, 0xDA4, 0xDE6, 0xE28, 0xE6A, 0xEAC, 0xEEE, 0xF30, 0xF72, 0xFB4, 0xFF6, 0xC18,
];
const CENTER_ROW: u32 = 5;

const DUAL_ISO_ENABLE: u16 = 1 << 8;

#[derive(Clone, Copy)]
pub struct Preset {
    pub mode: Mode,
    pub iso: Option<u32>,
    pub dual_iso: Option<u32>,
    pub x: Option<Column>,
    pub y: Option<u32>,
}

impl Mode {
    fn isos(self) -> &'static [u32] {
        if self == Self::Photo {
            &PHOTO_ISOS
        } else {
            &LIVE_ISOS
        }
    }
}

fn step_of(iso: u32, ladder: &[u32]) -> Result<usize> {
    ladder
        .iter()
        .position(|&known| known == iso)
        .ok_or_else(|| {
            let known: Vec<String> = ladder.iter().map(u32::to_string).collect();
            input_error!("no register values are known for ISO {iso} here")
                .with_hint(format!("choose from {}", known.join(", ")))
        })
}

impl Preset {
    pub fn words(&self) -> Result<[Word; REGISTERS]> {
        let is_photo = self.mode == Mode::Photo;
        let mut values: [u16; REGISTERS] = match is_photo {
            true => [0x203, 0xC00, 0x008, 0x007, 0x242, 0xC05],
            false => [0x203, 0xC00, 0x40E, 0x005, 0x242, 0xC01],
        };

        let step = step_of(
            self.iso.unwrap_or(if is_photo { 100 } else { 640 }),
            self.mode.isos(),
        )?;
        values[0] |= (step.min(TOP_GAIN_CODE) as u16) << 2;
        // No photo at a high ISO has been captured, so only the gain code changes there.
        if !is_photo && step >= TOP_GAIN_CODE {
            values[4] = 0x244;
        }
        if step > TOP_GAIN_CODE {
            values[5] = 0x001;
        }
        if let Some(second) = self.dual_iso {
            let code = step_of(second, &self.mode.isos()[..=TOP_GAIN_CODE])? as u16;
            values[0] |= DUAL_ISO_ENABLE | code << 5;
        }

        if self.mode == Mode::Zoom {
            let y = self.y.unwrap_or(CENTER_ROW);
            let off_the_sensor = || input_error!("--y takes 0 to 12, not {y}");
            values[1] = *ZOOM_ROWS.get(y as usize).ok_or_else(off_the_sensor)?;
            values[2] = 0x00E | (self.x.unwrap_or(Column::Center) as u16) << 8;
        } else if self.x.is_some() || self.y.is_some() {
            refuse!("--x and --y apply only to the zoom preset");
        }
        Ok(std::array::from_fn(|register| {
            Word((register as u16) << 12 | values[register])
        }))
    }

    /// The preset that gives exactly these words. `fhd` has the words of `liveview`.
    pub fn matching(words: &[Word; REGISTERS]) -> Option<Self> {
        let gains = words[0].value();
        let y = ZOOM_ROWS
            .iter()
            .position(|&row| row == words[1].value())
            .map(|y| y as u32);
        let x = y.and(Column::ALL.get(usize::from(words[2].value() >> 8)).copied());
        let candidates = [Mode::Photo, Mode::Liveview, Mode::Zoom]
            .into_iter()
            .flat_map(|mode| {
                let second = mode.isos().get(usize::from(gains >> 5 & 7)).copied();
                let dual_iso = second.filter(|_| gains & DUAL_ISO_ENABLE != 0);
                mode.isos().iter().map(move |&iso| Self {
                    mode,
                    iso: Some(iso),
                    dual_iso,
                    x,
                    y,
                })
            });
        candidates
            .into_iter()
            .find(|preset| preset.words().is_ok_and(|own| own == *words))
    }
}

/// The arguments of `cmos preset` that select it.
impl fmt::Display for Preset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.mode)?;
        self.iso
            .iter()
            .try_for_each(|iso| write!(f, " --iso {iso}"))?;
        self.dual_iso
            .iter()
            .try_for_each(|iso| write!(f, " --dual-iso {iso}"))?;
        self.x.iter().try_for_each(|x| write!(f, " --x {x}"))?;
        self.y.iter().try_for_each(|y| write!(f, " --y {y}"))
    }
}
