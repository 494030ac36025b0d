//! Ways for the simulated board to misbehave or to differ, read from `sim-faults`.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use crate::base::error::{Error, Result};
use crate::base::names::{self, named_enum};
use crate::base::number;
use crate::base::state::StateFolder;
use crate::base::text::Text;

/// The file is read again this often, so that a fault can come and go during a run.
const FRESH_FOR: Duration = Duration::from_millis(10);

named_enum! {
    pub enum Interrupts("interrupt fault") {
        Normal = "normal",
        None = "none",
        Lost = "lost",
        Storm = "storm",
    }
}

named_enum! {
    /// What MCU_DATA_1 to 7 give.
    pub enum Window("window fault") {
        Consecutive = "consecutive",
        Repeats = "repeats",
        Zeros = "zeros",
    }
}

named_enum! {
    pub enum Mono("B/W storage") {
        Low = "low",
        Middle = "middle",
        High = "high",
        Copies = "copies",
        Packed = "packed",
    }
}

named_enum! {
    /// Which of the sensor's outputs reach the block.
    pub enum Wired("wiring") {
        Both = "both",
        Parallel = "parallel",
        Serial = "serial",
    }
}

#[derive(Clone, Copy)]
pub struct Faults {
    /// Each process gets this many I2C transfers acknowledged.
    pub acknowledged: u64,
    /// Each I2C transfer takes this long.
    pub slow_bus: Duration,
    pub kernel_driver: bool,
    pub xdma_id: u16,
    pub sensor_id: u16,
    pub window: Window,
    pub stuck_sequencer: bool,
    pub stall: bool,
    pub gone: bool,
    /// The FPGA holds no design: the block reads as all ones.
    pub unloaded: bool,
    pub wired: Wired,
    /// How many pulses the sensor's trigger pin has had so far.
    pub triggers: u32,
    pub interrupts: Interrupts,
    /// Every `slow_every`-th read of a frame takes this long.
    pub slow_read: Duration,
    pub slow_every: u32,
    pub buffer_address: u64,
    pub buffer_size: u32,
    pub live_count: bool,
    /// Pixels that demosaicing takes off the width, and off the height.
    pub trim: u32,
    pub half_size: bool,
    pub swap_red_blue: bool,
    pub ten_bit_high: bool,
    pub mono: Mono,
    pub unity: u32,
}

impl Default for Faults {
    fn default() -> Self {
        Self {
            acknowledged: u64::MAX,
            slow_bus: Duration::ZERO,
            kernel_driver: false,
            xdma_id: 0x2280,
            sensor_id: 0x1313,
            window: Window::Consecutive,
            stuck_sequencer: false,
            stall: false,
            gone: false,
            unloaded: false,
            wired: Wired::Both,
            triggers: 0,
            interrupts: Interrupts::Normal,
            slow_read: Duration::ZERO,
            slow_every: 1,
            buffer_address: 0x3F00_0000,
            buffer_size: 0x40_0000,
            live_count: false,
            trim: 0,
            half_size: false,
            swap_red_blue: false,
            ten_bit_high: false,
            mono: Mono::Low,
            unity: 256,
        }
    }
}

impl Faults {
    fn set(&mut self, word: &str) -> Result<()> {
        let (name, value) = word.split_once('=').unwrap_or((word, ""));
        match name {
            "no-ack" => self.acknowledged = 0,
            "no-ack-after" => self.acknowledged = number::parse(value)?.into(),
            "slow-bus" => self.slow_bus = number::parse_time(value)?,
            "kernel-driver" => self.kernel_driver = true,
            "xdma-id" => self.xdma_id = number::parse(value)? as u16,
            "sensor-id" => self.sensor_id = number::parse(value)? as u16,
            "window" => self.window = value.parse()?,
            "stuck-sequencer" => self.stuck_sequencer = true,
            "stall" => self.stall = true,
            "gone" => self.gone = true,
            "unloaded" => self.unloaded = true,
            "wired" => self.wired = value.parse()?,
            "triggers" => self.triggers = number::parse(value)?,
            "interrupts" => self.interrupts = value.parse()?,
            "slow-read" => self.slow_read = number::parse_time(value)?,
            "slow-every" => self.slow_every = number::parse(value)?.max(1),
            "buffer-above-4g" => self.buffer_address = 0x1_0000_0000,
            "buffer-size" => self.buffer_size = number::parse(value)?,
            "live-count" => self.live_count = true,
            "trim" => self.trim = number::parse(value)?,
            "half-size" => self.half_size = true,
            "swap-red-blue" => self.swap_red_blue = true,
            "ten-bit-high" => self.ten_bit_high = true,
            "mono" => self.mono = value.parse()?,
            "unity" => self.unity = number::parse(value)?.max(1),
            _ => return Err(names::unknown("fault", name, [])),
        }
        Ok(())
    }
}

pub struct FaultFile {
    path: PathBuf,
    faults: Faults,
    read_at: Instant,
}

impl FaultFile {
    pub fn open(folder: &StateFolder) -> Result<Self> {
        let path = folder.path("sim-faults");
        Ok(Self {
            faults: read(&path)?,
            path,
            read_at: Instant::now(),
        })
    }

    pub fn now(&mut self) -> Faults {
        if self.read_at.elapsed() > FRESH_FOR {
            // A file caught in the middle of an edit changes nothing.
            self.faults = read(&self.path).unwrap_or(self.faults);
            self.read_at = Instant::now();
        }
        self.faults
    }
}

fn read(path: &std::path::Path) -> Result<Faults> {
    let mut faults = Faults::default();
    if path.exists() {
        let text = Text::read(path)?;
        for (number, line) in text.lines() {
            let mut words = line.split_whitespace();
            let outcome = words.try_for_each(|word| faults.set(&word.to_ascii_lowercase()));
            outcome.map_err(|error: Error| error.at(text.place(number)))?;
        }
    }
    Ok(faults)
}
