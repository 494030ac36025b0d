//! A model of the MT9V032: its registers, and what each frame is taken with.

use bytemuck::{Pod, Zeroable};

use super::faults::{Faults, Wired};

const CLOCK_HZ: u64 = 26_666_667;
/// The exposure, in rows, that shows the scene as it was painted.
pub const RIGHT_EXPOSURE: u32 = 120;
/// The fine exposure is kept in these parts of a row.
pub const ROW_PARTS: u64 = 256;
/// In a shot's `read_mode`, above the register's own bits: another sensor took it.
pub const DESCRIBED: u32 = 1 << 16;
const MT9V034: u16 = 0x1324;
const MASTER: u32 = 1;
const TRIGGERED: u32 = 3;

/// Runs of registers, each from its first index.
type Values = &'static [(usize, &'static [u16])];

const POWER_ON: Values = &[
    (0x01, &[1, 4, 480, 752, 94, 45, 0x388, 443, 473, 356, 480]),
    (0x0D, &[0x0300, 0, 0x0011, 0, 0, 0, 0x2D32]),
    (0x1C, &[2, 0, 0, 0, 0x01D1, 0, 0, 0, 0x10]),
    (0x2B, &[4, 4, 0, 0, 4, 0, 29, 24, 21, 4, 16, 64]),
    (0x46, &[0x231D, 0x8080, 0, 0, 0, 0, 2]),
    (0x70, &[0x0034, 0, 42, 759]),
    (0x80, &[0x00F4; 25]),
    (0x9A, &[150, 300, 450, 600, 752, 0, 96, 192, 288, 384, 480]),
    (
        0xA5,
        &[58, 2, 0, 0, 2, 0, 2, 0, 480, 0, 3, 44000, 2, 16, 16],
    ),
    (0xBD, &[480, 20, 22, 10, 0, 0x0840, 0, 0x4416, 0x4421]),
];
const POWER_ON_OF_MT9V034: Values = &[
    (0x0F, &[0x0100]),
    (0x1C, &[0x0302, 0, 0, 0, 0x01C1]),
    (0x31, &[39, 26, 5, 3, 16, 0x8010, 0, 0, 39, 38, 5, 3]),
    (0x47, &[0x0080]),
    (0x70, &[0, 42, 0]),
    (0x80, &[0x04F4; 25]),
    (0xAA, &[2, 64, 1, 480, 20]),
    (0xC7, &[0x4416, 0x4421, 1, 4, 480, 752, 94, 45, 478, 479]),
    (0xD1, &[356, 480]),
];
const LOCK: usize = 0xFE;

/// The settings that one frame is taken with.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Shot {
    pub left: u32,
    pub top: u32,
    pub width: u32,
    pub height: u32,
    pub read_mode: u32,
    pub pattern: u32,
    pub exposure: u16,
    pub fine_exposure: u16,
    pub gain: u32,
    /// Nanoseconds from the frame's start to its last row, and to the next frame.
    pub readout: u64,
    pub period: u64,
}

impl Shot {
    pub fn is_described(&self) -> bool {
        self.read_mode & DESCRIBED != 0
    }

    /// As powers of two: across, and down.
    pub fn binning(&self) -> (u32, u32) {
        (self.read_mode >> 2 & 3, self.read_mode & 3)
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Mt9v032 {
    registers: [u16; 256],
    /// Exposure and gain wait here for a frame before they show.
    next_exposure: u16,
    next_fine_exposure: u16,
    next_gain: u32,
}

impl Mt9v032 {
    pub fn power_on(faults: &Faults) -> Self {
        let mut sensor = Self::zeroed();
        let own = POWER_ON_OF_MT9V034
            .iter()
            .filter(|_| faults.sensor_id == MT9V034);
        for &(first, values) in POWER_ON.iter().chain(own) {
            sensor.registers[first..][..values.len()].copy_from_slice(values);
        }
        sensor.registers[LOCK] = 0xBEEF;
        sensor.next_shot(faults);
        sensor
    }

    pub fn transfer(&mut self, write: &[u8], read: &mut [u8], faults: &Faults) {
        let Some((&first, data)) = write.split_first() else {
            return;
        };
        let registers = || (usize::from(first)..).map(|register| register % 256);
        for (register, word) in registers().zip(data.as_chunks().0) {
            let is_dropped = match self.registers[LOCK] {
                0xDEAD => register != LOCK,
                0xDEAF => register == 0x0D,
                _ => false,
            };
            // The reset register clears itself.
            if !is_dropped && register != 0x0C {
                self.registers[register] = u16::from_be_bytes(*word);
            }
        }
        for (register, word) in registers().zip(read.as_chunks_mut().0) {
            let value = match register {
                0x00 => faults.sensor_id,
                0xBA => 16,
                0xBB => self.automatic_exposure(faults) as u16,
                _ => self.registers[register],
            };
            *word = value.to_be_bytes();
        }
    }

    fn get(&self, register: usize) -> u32 {
        self.registers[register].into()
    }

    fn automatic_exposure(&self, faults: &Faults) -> u32 {
        let ceiling = if faults.sensor_id == MT9V034 {
            0xAD
        } else {
            0xBD
        };
        (RIGHT_EXPOSURE * self.get(0xA5) / 58).min(self.get(ceiling))
    }

    fn mode(&self) -> u32 {
        self.get(0x07) >> 3 & 3
    }

    /// Whether a frame is read out now. In slave mode none is: nothing drives the sensor's pins.
    pub fn reads_out(&self, is_triggered: bool) -> bool {
        self.mode() == MASTER || self.mode() == TRIGGERED && is_triggered
    }

    /// Whether this output is on, and reaches the block.
    pub fn is_connected(&self, serial: bool, faults: &Faults) -> bool {
        if serial {
            let off = self.get(0xB1) & 2 | self.get(0xB3) & 0x10 | self.get(0xB5) & 1;
            off == 0 && faults.wired != Wired::Parallel
        } else {
            self.get(0x07) & 1 << 7 != 0 && faults.wired != Wired::Serial
        }
    }

    /// Starts a frame. An exposure or gain written during frame n shows in frame n + 2.
    pub fn next_shot(&mut self, faults: &Faults) -> Shot {
        let is_v034 = faults.sensor_id == MT9V034;
        let (width, height) = (self.get(0x04).clamp(1, 752), self.get(0x03).clamp(1, 480));
        let row = u64::from((width + self.get(0x05)).max(if is_v034 { 690 } else { 660 }));

        let (exposure, fine_exposure) = (self.next_exposure, self.next_fine_exposure);
        let (gain, automatic) = (self.next_gain, self.get(0xAF));
        (self.next_exposure, self.next_fine_exposure) = if automatic & 1 != 0 {
            (self.automatic_exposure(faults) as u16, 0)
        } else {
            let clocks = if is_v034 { self.get(0xD5) } else { 0 };
            let fine = u64::from(clocks) * ROW_PARTS / row;
            (self.registers[0x0B] & 0x7FFF, fine as u16)
        };
        self.next_gain = if automatic & 2 != 0 {
            16
        } else {
            self.get(0x35).clamp(16, 64)
        };

        // Row binning reads out fewer rows. Column binning leaves a row's time as it is.
        let rows_read = (height >> (self.get(0x0D) & 3)).max(1);
        let rows = (rows_read + self.get(0x06).max(2)).max(u32::from(exposure) + 2);
        let nanoseconds = |clocks: u64| clocks * 1_000_000_000 / CLOCK_HZ;
        Shot {
            left: self.get(0x01).saturating_sub(1).min(752 - width),
            top: self.get(0x02).saturating_sub(4).min(480 - height),
            width,
            height,
            read_mode: self.get(0x0D),
            pattern: self.get(0x7F),
            exposure,
            fine_exposure,
            gain: if gain < 32 { gain } else { gain & !1 },
            readout: nanoseconds(u64::from(rows_read) * row),
            period: nanoseconds(u64::from(rows) * row + 4),
        }
    }
}
