//! A sensor's samples as an uncompressed DNG, in 16-bit words.

use std::collections::BTreeMap;

use serde_json::{Map, Value};

use super::tiff::{self, Field::*};
use super::{Treatment, develop};
use crate::pixel::{FrameFormat, Renderer, Rendering, SampleFormat, Size};

/// Nothing is known of the sensor's dyes, so once balanced they are taken for sRGB's primaries.
const XYZ_TO_SRGB: [[f64; 3]; 3] = [
    [3.2406, -1.5372, -0.4986],
    [-0.9689, 1.8758, 0.0415],
    [0.0557, -0.2040, 1.0570],
];
const D65: u16 = 21;
const COLOUR_FILTER_ARRAY: u16 = 32803;
const LINEAR_RAW: u16 = 34892;
/// The ISO speed that stands for a gain of 1.
const BASE_ISO: f64 = 100.0;

mod tag {
    pub const SUBFILE_TYPE: u16 = 254;
    pub const WIDTH: u16 = 256;
    pub const HEIGHT: u16 = 257;
    pub const BITS_PER_SAMPLE: u16 = 258;
    pub const COMPRESSION: u16 = 259;
    pub const PHOTOMETRIC: u16 = 262;
    pub const DESCRIPTION: u16 = 270;
    pub const MAKE: u16 = 271;
    pub const MODEL: u16 = 272;
    pub const STRIP_OFFSETS: u16 = 273;
    pub const ORIENTATION: u16 = 274;
    pub const SAMPLES_PER_PIXEL: u16 = 277;
    pub const ROWS_PER_STRIP: u16 = 278;
    pub const STRIP_BYTES: u16 = 279;
    pub const PLANAR_CONFIGURATION: u16 = 284;
    pub const SOFTWARE: u16 = 305;
    pub const CFA_SIZE: u16 = 33421;
    pub const CFA_PATTERN: u16 = 33422;
    pub const EXPOSURE_TIME: u16 = 33434;
    pub const EXIF: u16 = 34665;
    pub const ISO: u16 = 34855;
    pub const EXIF_VERSION: u16 = 36864;
    pub const DNG_VERSION: u16 = 50706;
    pub const DNG_BACKWARD_VERSION: u16 = 50707;
    pub const UNIQUE_CAMERA_MODEL: u16 = 50708;
    pub const BLACK_LEVEL: u16 = 50714;
    pub const WHITE_LEVEL: u16 = 50717;
    pub const COLOUR_MATRIX: u16 = 50721;
    pub const AS_SHOT_NEUTRAL: u16 = 50728;
    pub const ILLUMINANT: u16 = 50778;
}

/// `settings` are those of the frame's line in the log.
pub fn encode(
    (frame, samples): (&FrameFormat, SampleFormat),
    stored: &[u8],
    treatment: &Treatment,
    settings: &Map<String, Value>,
    file: &mut Vec<u8>,
) {
    let (Size { width, height }, bytes) = (frame.size, 2 * frame.size.pixels());
    // A guess must not pass for the sensor's level: a reader would cut off all that is below it.
    let treatment = Treatment {
        mosaic: false,
        ..treatment.knowing(Some(0))
    };
    let tone = develop::tone(frame, stored, samples, &treatment);
    let model = settings
        .get("sensor")
        .and_then(Value::as_str)
        .unwrap_or("raw frame");
    let short = |number: u16| Shorts(vec![number]);
    let mut fields = BTreeMap::from([
        (tag::SUBFILE_TYPE, Long(0)),
        (tag::WIDTH, Long(width)),
        (tag::HEIGHT, Long(height)),
        (tag::BITS_PER_SAMPLE, short(16)),
        (tag::COMPRESSION, short(1)),
        (
            tag::PHOTOMETRIC,
            short(samples.order.map_or(LINEAR_RAW, |_| COLOUR_FILTER_ARRAY)),
        ),
        (
            tag::DESCRIPTION,
            Text(Value::Object(settings.clone()).to_string()),
        ),
        (tag::MAKE, Text("sensorctl".into())),
        (tag::MODEL, Text(model.into())),
        (tag::ORIENTATION, short(1)),
        (tag::SAMPLES_PER_PIXEL, short(1)),
        (tag::ROWS_PER_STRIP, Long(height)),
        (tag::STRIP_BYTES, Long(bytes as u32)),
        (tag::PLANAR_CONFIGURATION, short(1)),
        (
            tag::SOFTWARE,
            Text(concat!("sensorctl ", env!("CARGO_PKG_VERSION")).into()),
        ),
        (tag::DNG_VERSION, Bytes(vec![1, 4, 0, 0])),
        (tag::DNG_BACKWARD_VERSION, Bytes(vec![1, 1, 0, 0])),
        (tag::UNIQUE_CAMERA_MODEL, Text(format!("sensorctl {model}"))),
        (tag::BLACK_LEVEL, short(tone.black)),
        (tag::WHITE_LEVEL, short(samples.white())),
    ]);
    if let Some(order) = samples.order {
        let neutral = tone.gains.map(|gain| f64::from(tone.gains[1] / gain));
        let rows = XYZ_TO_SRGB.into_iter().zip(neutral);
        let matrix = rows.flat_map(|(row, response)| row.map(|weight| weight * response));
        fields.extend([
            (tag::CFA_SIZE, Shorts(vec![2, 2])),
            (
                tag::CFA_PATTERN,
                Bytes(order.colours().map(|colour| colour as u8).into()),
            ),
            (tag::COLOUR_MATRIX, SignedFractions(matrix.collect())),
            (tag::AS_SHOT_NEUTRAL, Fractions(neutral.into())),
            (tag::ILLUMINANT, short(D65)),
        ]);
    }
    let number = |key: &str| settings.get(key)?.as_f64().filter(|&number| number > 0.0);
    let time = number("exposure_us").map(|us| (tag::EXPOSURE_TIME, Fractions(vec![us / 1e6])));
    let speed =
        number("gain_factor").map(|gain| (tag::ISO, short((gain * BASE_ISO).round() as u16)));
    let mut exif = BTreeMap::from_iter(time.into_iter().chain(speed));
    // The samples come last, since dcraw reads past a directory that ends the file. The first
    // pass finds where they start.
    for _ in 0..2 {
        fields.insert(tag::STRIP_OFFSETS, Long(file.len() as u32));
        tiff::begin(file);
        if !exif.is_empty() {
            exif.insert(tag::EXIF_VERSION, Opaque(b"0230"));
            fields.insert(tag::EXIF, Long(tiff::add_directory(file, &exif)));
        }
        tiff::add_main_directory(file, &fields);
    }
    let start = file.len();
    file.resize(start + bytes, 0);

    Renderer::best().render(
        frame,
        stored,
        &Rendering::SAMPLES,
        0..height as usize,
        &mut file[start..],
    );
}
