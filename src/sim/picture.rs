//! The bytes that the block stores for a frame of the scene, or of a test pattern.

use super::block::Stored;
use super::faults::{Faults, Mono};
use super::mt9v032::{RIGHT_EXPOSURE, ROW_PARTS};
use super::scene::{self, HEIGHT, SHADES, WIDTH};

const PATTERN_ENABLE: u32 = 1 << 13;

/// Draws the first `rows` of a frame into `buffer`, as far as it reaches.
pub fn draw(frame: &Stored, rows: u32, faults: &Faults, buffer: &mut [u8]) {
    let words: [u32; SHADES] = std::array::from_fn(|shade| word(frame, shade, faults));
    let (width, height) = frame.size(faults);
    let pixel_bytes = match () {
        () if frame.is_set(0) && faults.mono == Mono::Packed => 1,
        () if frame.is_set(7) => 3,
        () => 4,
    };
    let stored_rows = buffer.chunks_mut((width as usize * pixel_bytes).max(1));
    let mut shades = vec![0; width as usize];
    for (y, stored) in (0..height.min(rows)).zip(stored_rows) {
        sense_row(frame, y, faults, &mut shades);
        match pixel_bytes {
            1 => store::<1>(&shades, &words, stored),
            3 => store::<3>(&shades, &words, stored),
            _ => store::<4>(&shades, &words, stored),
        }
    }
}

fn store<const BYTES: usize>(shades: &[u16], words: &[u32; SHADES], row: &mut [u8]) {
    for (pixel, &shade) in row.as_chunks_mut::<BYTES>().0.iter_mut().zip(shades) {
        pixel.copy_from_slice(&words[usize::from(shade) % SHADES].to_le_bytes()[..BYTES]);
    }
}

/// The shades of one stored row. For a test pattern a shade is the grey level itself.
fn sense_row(frame: &Stored, y: u32, faults: &Faults, shades: &mut [u16]) {
    let (shot, half) = (&frame.shot, u32::from(faults.half_size));
    let (across, down) = shot.binning();
    let sensed = |stored: u32| (stored << half) + faults.trim / 2;
    let column = |stored: u32| sensed(stored) >> frame.repeats();
    let columns = 0..frame.size(faults).0;
    if shot.pattern & PATTERN_ENABLE != 0 {
        for (x, shade) in columns.zip(shades) {
            *shade = match shot.pattern >> 10 & 0b111 {
                0b010 => sensed(y),
                0b100 => column(x),
                0b110 => column(x) + sensed(y),
                _ => shot.pattern,
            } as u16
                & 0x3FF;
        }
        return;
    }
    let place = |binned: u32, bin: u32, length: u32, flip_bit: u32| {
        let offset = (binned << bin).min(length - 1);
        if shot.read_mode >> flip_bit & 1 != 0 {
            length - 1 - offset
        } else {
            offset
        }
    };
    // A described sensor sees the whole scene at any size.
    let stretch = |offset: u32, length: u32, whole: usize| {
        if shot.is_described() {
            return offset as usize * whole / length as usize;
        }
        offset as usize
    };
    let (y, mut whole_row) = (
        shot.top + place(sensed(y), down, shot.height, 4),
        [0; WIDTH],
    );
    scene::row(
        stretch(y, shot.height, HEIGHT),
        frame.number as usize,
        &mut whole_row,
    );
    if columns.end == WIDTH as u32 && across == 0 && shot.read_mode >> 5 & 1 == 0 {
        return shades.copy_from_slice(&whole_row);
    }
    for (x, shade) in columns.zip(shades) {
        let x = shot.left + place(column(x), across, shot.width, 5);
        *shade = whole_row[stretch(x, shot.width, WIDTH)];
    }
}

/// The stored pixel for a shade, with junk in the bits that mean nothing.
fn word(frame: &Stored, shade: usize, faults: &Faults) -> u32 {
    let shot = &frame.shot;
    let is_serial = frame.is_set(8);
    let level = |light: u32| {
        let level = match shot.pattern & PATTERN_ENABLE {
            0 => {
                let exposure = u64::from(shot.exposure) * ROW_PARTS + u64::from(shot.fine_exposure);
                u64::from(light * shot.gain) * exposure
                    / (u64::from(16 * RIGHT_EXPOSURE) * ROW_PARTS)
            }
            _ => shade as u64,
        };
        let level = level.min(1023) as u32;
        if is_serial {
            (level & !3).max(16)
        } else {
            level
        }
    };
    let light = scene::light(shade);
    let channels = if frame.is_set(0) {
        let grey = level((light[0] + 2 * light[1] + light[2]) / 4);
        match faults.mono {
            Mono::Packed => return grey >> 2,
            Mono::Low => [grey, 0, 0],
            Mono::Middle => [0, grey, 0],
            Mono::High => [0, 0, grey],
            Mono::Copies => [grey; 3],
        }
    } else {
        let factor = |channel: usize| frame.factors >> (10 * channel) & 0x3FF;
        let [r, g, b] = [0, 1, 2].map(|c| (level(light[c]) * factor(c) / faults.unity).min(1023));
        if frame.is_set(6) != faults.swap_red_blue {
            [b, g, r]
        } else {
            [r, g, b]
        }
    };
    let [low, middle, high] = channels;
    let ten_bit = low | middle << 10 | high << 20;
    match (frame.is_set(5), faults.ten_bit_high) {
        (true, _) => low >> 2 | (middle >> 2) << 8 | (high >> 2) << 16 | 0xA5 << 24,
        (false, false) => ten_bit | 0b10 << 30,
        (false, true) => ten_bit << 2 | 0b10,
    }
}
