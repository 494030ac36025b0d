//! A model of the MT9V113: its registers, the XDMA window, standby and the sequencer.

use bytemuck::{Pod, Zeroable};

use super::faults::{Faults, Window};
use crate::base::number::from_bytes;

#[derive(Default)]
pub struct ResetValues {
    /// By I2C index.
    pub registers: Vec<(u16, u16)>,
    /// By MCU_ADDRESS.
    pub mcu: Vec<(u16, u8)>,
}

/// A function, because the values are needed only at a reset.
pub type PowerOn = fn() -> ResetValues;

const PLL_CONTROL: u16 = 0x0014;
const CLOCKS_CONTROL: u16 = 0x0016;
const STANDBY_CONTROL: u16 = 0x0018;
const MISC_CONTROL: u16 = 0x001A;
const MCU_ADDRESS: u16 = 0x098C;
const MCU_DATA: std::ops::Range<u16> = 0x0990..0x09A0;
const CORE_CONTROL: u16 = 0x301A;

const MON_CMD: usize = 0x2005;
const MON_PATCH_ID: usize = 0x2024;
const SEQ_CMD: usize = 0x2103;
const SEQ_STATE: usize = 0x2104;
const AE_CURRENT_Y: usize = 0x2218;
const AE_BASETARGET: usize = 0x224F;

const REGISTERS: usize = 0x2000;
const MCU_BYTES: usize = 0x4000;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Mt9v113 {
    is_powered: u16,
    registers: [u16; REGISTERS],
    /// The physical space, then the logical one.
    mcu: [u8; MCU_BYTES],
}

impl Mt9v113 {
    pub fn transfer(&mut self, write: &[u8], read: &mut [u8], power_on: PowerOn, faults: &Faults) {
        if self.is_powered == 0 {
            self.reset(power_on);
            self.is_powered = 1;
            *self.register(CLOCKS_CONTROL) = 0x42DF;
            self.write(STANDBY_CONTROL, 0x0028, power_on, faults);
        }
        let Some((index, data)) = write.split_first_chunk() else {
            return;
        };
        let indexes = |start: u16| (0..).map(move |step: u16| start.wrapping_add(2 * step));
        let start = u16::from_be_bytes(*index);
        for (index, word) in indexes(start).zip(data.as_chunks().0) {
            self.write(index, u16::from_be_bytes(*word), power_on, faults);
        }
        for (index, word) in indexes(start).zip(read.as_chunks_mut().0) {
            *word = self.read(index, faults).to_be_bytes();
        }
    }

    fn reset(&mut self, power_on: PowerOn) {
        let ResetValues { registers, mcu } = power_on();
        self.registers.fill(0);
        self.mcu.fill(0);
        registers
            .into_iter()
            .for_each(|(index, value)| *self.register(index) = value);
        mcu.into_iter()
            .for_each(|(address, value)| self.mcu[usize::from(address)] = value);
    }

    fn register(&mut self, index: u16) -> &mut u16 {
        &mut self.registers[usize::from(index / 2) % REGISTERS]
    }

    /// In standby only the system and core registers answer.
    fn is_reachable(&mut self, index: u16) -> bool {
        let is_asleep = *self.register(STANDBY_CONTROL) & 1 << 14 != 0;
        index < 0x4000 && (!is_asleep || index < 0x0100 || (0x3000..0x3200).contains(&index))
    }

    /// The MCU's bytes behind one of the data words, high byte first.
    fn window(&mut self, index: u16, faults: &Faults) -> &mut [u8] {
        let address = usize::from(*self.register(MCU_ADDRESS));
        let step = match (usize::from(index - MCU_DATA.start), faults.window) {
            (0, _) | (_, Window::Repeats) => 0,
            (step, Window::Consecutive) if address & 0x8000 == 0 => step,
            _ => return &mut [],
        };
        let start = (address & 0x7FFF) + step;
        let length = if address & 0x8000 == 0 { 2 } else { 1 };
        self.mcu.get_mut(start..start + length).unwrap_or_default()
    }

    fn read(&mut self, index: u16, faults: &Faults) -> u16 {
        match index {
            _ if !self.is_reachable(index) => 0,
            0x0000 | 0x3000 => faults.xdma_id,
            _ if MCU_DATA.contains(&index) => from_bytes(self.window(index, faults)) as u16,
            _ => *self.register(index),
        }
    }

    fn write(&mut self, index: u16, value: u16, power_on: PowerOn, faults: &Faults) {
        match index {
            _ if !self.is_reachable(index) => {}
            // The input pins and the fuses.
            0x0024 | 0x0800..0x0820 => {}
            PLL_CONTROL => *self.register(index) = value & 0x7FFF | (value >> 1 & 1) << 15,
            STANDBY_CONTROL => {
                let asleep = value & 1;
                *self.register(index) = value & !(1 << 14) | asleep << 14;
                let core = self.register(CORE_CONTROL);
                *core = *core & !(1 << 2) | (1 - asleep) << 2;
            }
            MISC_CONTROL => {
                if value & 1 != 0 {
                    self.reset(power_on);
                }
                *self.register(index) = value;
            }
            _ if MCU_DATA.contains(&index) => {
                let window = self.window(index, faults);
                window.copy_from_slice(&value.to_be_bytes()[2 - window.len()..]);
            }
            _ => *self.register(index) = value,
        }
        let is_halted = *self.register(STANDBY_CONTROL) & 0b101 != 0;
        if !is_halted && !faults.stuck_sequencer {
            self.run_firmware();
        }
    }

    fn run_firmware(&mut self) {
        match std::mem::take(&mut self.mcu[SEQ_CMD]) {
            1 => self.mcu[SEQ_STATE] = 3,
            2 => self.mcu[SEQ_STATE] = 7,
            3 => self.mcu[SEQ_STATE] = 9,
            // An ideal automatic exposure, which reaches its target at once.
            5 => self.mcu[AE_CURRENT_Y] = self.mcu[AE_BASETARGET],
            _ => {}
        }
        if std::mem::take(&mut self.mcu[MON_CMD]) == 1 {
            self.mcu[MON_PATCH_ID] = 1;
        }
    }
}
