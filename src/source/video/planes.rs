//! Where a frame's rows lie in the planes of a buffer.

use std::ops::Range;

use crate::base::error::{Cause, Error, ErrorKind, Result};
use crate::hal::{Filled, NodeFormat, PlaneFormat};
use crate::pixel::{FrameFormat, Output, Packing, PixelFormat, SampleFormat, Size};
use crate::source::Reading;

#[derive(Clone, Debug, PartialEq)]
pub struct Planes {
    /// With the first plane's stride.
    pub frame: FrameFormat,
    pub parts: Vec<Part>,
}

/// The rows that one plane holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Part {
    pub format: FrameFormat,
    /// The bytes to skip, beyond those that the driver says.
    offset: usize,
    /// The least that the driver must say it has stored.
    filled: usize,
}

/// Why a buffer's pixels must not be used.
#[derive(Clone, Copy)]
pub enum Damage {
    Flagged,
    Short { has: usize, needs: usize },
}

/// The last row needs no padding.
fn span(format: &FrameFormat) -> usize {
    format.stored_bytes() - (format.stride - format.row_bytes(Output::Raw))
}

impl Planes {
    pub fn new(granted: &NodeFormat, pixels: PixelFormat, reading: &Reading) -> Result<Self> {
        let whole = FrameFormat::unpadded(granted.size, pixels);
        let (height, rows) = (granted.size.height as usize, whole.rows());
        let parts = match granted.planes[..] {
            // NV12M. Each plane is copied as if it were a grey picture.
            [brightness, colours] if rows > height => {
                let bytes = PixelFormat::Samples(SampleFormat::new(None, 8, Packing::Plain));
                let part = |rows: usize, plane, offset| {
                    let size = Size::new(whole.stride as u32, rows as u32);
                    Part::new(
                        FrameFormat::unpadded(size, bytes),
                        plane,
                        reading.stride,
                        offset,
                    )
                };
                vec![
                    part(height, brightness, reading.offset)?,
                    part(rows - height, colours, 0)?,
                ]
            }
            _ => vec![Part::new(
                whole,
                granted.first_plane(),
                reading.stride,
                reading.offset,
            )?],
        };
        let frame = FrameFormat {
            stride: parts[0].format.stride,
            ..whole
        };
        Ok(Self { frame, parts })
    }

    /// The bytes of each part.
    pub fn locate(&self, buffer: &Filled) -> std::result::Result<Vec<Range<usize>>, Damage> {
        if buffer.is_flagged {
            return Err(Damage::Flagged);
        }
        let locate = |(index, part): (usize, &Part)| {
            let plane = buffer.planes.get(index);
            let (data, room) = plane.map_or((0..0, 0), |plane| (plane.data.clone(), plane.room));
            let (left, length) = (
                room.saturating_sub(data.start),
                part.offset + span(&part.format),
            );
            for (has, needs) in [(data.len(), part.filled), (left, length)] {
                if has < needs {
                    return Err(Damage::Short { has, needs });
                }
            }
            Ok(data.start + part.offset..data.start + length)
        };
        self.parts.iter().enumerate().map(locate).collect()
    }
}

impl Part {
    fn new(
        unpadded: FrameFormat,
        plane: PlaneFormat,
        stride: Option<usize>,
        offset: usize,
    ) -> Result<Self> {
        let of_driver = |error: Error| {
            let error = error.at("the driver's format").with_kind(ErrorKind::Device);
            error.because(Cause::DriverStride)
        };
        let format = match (stride, plane.stride) {
            (Some(stride), _) => unpadded.with_stride(stride)?,
            (None, 0) => unpadded.with_stride(unpadded.stride).map_err(of_driver)?,
            (None, stride) => unpadded.with_stride(stride).map_err(of_driver)?,
        };
        let (needs, has) = (span(&format).saturating_add(offset), plane.bytes);
        // A driver that cannot try a format has not told the size yet.
        if has != 0 && needs > has {
            let is_users = stride.is_some() || offset != 0;
            return Err(device_error!(
                "{} rows at a stride of {} take {needs} bytes, and the driver's buffer has {has}",
                format.rows(),
                format.stride
            )
            .because(if is_users {
                Cause::BeyondBuffer
            } else {
                Cause::DriverStride
            }));
        }
        // A driver that is wrong about the stride counts the bytes by its own.
        let by_driver = match plane.stride {
            0 => needs,
            stride => stride.saturating_mul(format.rows()),
        };
        Ok(Self {
            format,
            offset,
            filled: needs.min(by_driver),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hal::FilledPlane;
    use crate::pixel::Fourcc;

    /// Of 8x4 pixels. Each plane is a stride and a length.
    fn planes(code: &str, planes: &[(usize, usize)], stride: Option<usize>) -> Result<Planes> {
        let mut granted = NodeFormat::new(Fourcc::from_text(code).unwrap(), Size::new(8, 4));
        let plane = |&(stride, bytes)| PlaneFormat { stride, bytes };
        granted.planes = planes.iter().map(plane).collect();
        let reading = Reading {
            stride,
            ..Reading::default()
        };
        Planes::new(&granted, granted.fourcc.pixels().unwrap(), &reading)
    }

    /// Each plane is where its data starts and ends, and its length.
    fn locate(planes: &Planes, filled: &[[usize; 3]]) -> Option<Vec<(usize, usize)>> {
        let plane = |&[start, end, room]: &[usize; 3]| FilledPlane {
            data: start..end,
            room,
        };
        let buffer = Filled {
            index: 0,
            sequence: 0,
            timestamp: None,
            is_flagged: false,
            planes: filled.iter().map(plane).collect(),
        };
        let ranges = planes.locate(&buffer).ok()?;
        Some(
            ranges
                .iter()
                .map(|range| (range.start, range.end))
                .collect(),
        )
    }

    #[test]
    fn rows_follow_the_data_offset_and_the_last_needs_no_padding() {
        let planes = planes("pRAA", &[(16, 96)], None).unwrap();
        assert_eq!(locate(&planes, &[[32, 90, 96]]).unwrap(), [(32, 90)]);
        for short in [[32, 89, 96], [0, 0, 96], [64, 32, 96], [64, 128, 96]] {
            assert_eq!(locate(&planes, &[short]), None);
        }
    }

    #[test]
    fn two_planes_keep_their_own_strides() {
        let planes = planes("NM12", &[(16, 64), (12, 28)], None).unwrap();
        let found = locate(&planes, &[[0, 64, 64], [4, 28, 28]]);
        assert_eq!(found.unwrap(), [(0, 56), (4, 24)]);
        assert_eq!(locate(&planes, &[[0, 64, 64]]), None);
    }

    #[test]
    fn a_stride_overrides_the_drivers_as_far_as_the_buffer_goes() {
        let wider = planes("GREY", &[(8, 64)], Some(16)).unwrap();
        assert_eq!(locate(&wider, &[[0, 32, 64]]).unwrap(), [(0, 56)]);
        for (stride, given, cause) in [
            (8, Some(20), Cause::BeyondBuffer),
            (8, Some(7), Cause::ShortStride),
            (7, None, Cause::DriverStride),
            (32, None, Cause::DriverStride),
        ] {
            assert!(
                planes("GREY", &[(stride, 64)], given)
                    .unwrap_err()
                    .is(cause)
            );
        }
    }
}
