//! Ways for the simulated board to misbehave or to differ, read from `sim-faults`.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use crate::base::error::Result;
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

/// Makes [`Faults`] from rows of `"word" => field: Type = usual => what the word sets`.
macro_rules! faults {
    ($text:ident; $($(#[$doc:meta])* $word:pat => $field:ident: $type:ty = $usual:expr => $new:expr,)+) => {
        #[derive(Clone, Copy)]
        pub struct Faults {
            $($(#[$doc])* pub $field: $type),+
        }

        impl Faults {
            const NONE: Self = Self { $($field: $usual),+ };

            fn set(&mut self, name: &str, $text: &str) -> Result<()> {
                match name {
                    $($word => self.$field = $new,)+
                    _ => return Err(names::unknown("fault", name, [])),
                }
                Ok(())
            }
        }
    };
}

faults! { value;
    "no-ack" => is_mute: bool = false => true,
    /// Each process gets this many I2C transfers acknowledged.
    "no-ack-after" => acknowledged: u64 = u64::MAX => number::parse(value)?.into(),
    /// Each I2C transfer takes this long.
    "slow-bus" => slow_bus: Duration = Duration::ZERO => number::parse_time(value)?,
    "kernel-driver" => kernel_driver: bool = false => true,
    "xdma-id" => xdma_id: u16 = 0x2280 => number::parse(value)? as u16,
    "sensor-id" => sensor_id: u16 = 0x1313 => number::parse(value)? as u16,
    "window" => window: Window = Window::Consecutive => value.parse()?,
    "stuck-sequencer" => stuck_sequencer: bool = false => true,
    "stall" => stall: bool = false => true,
    "gone" => gone: bool = false => true,
    /// The FPGA holds no design: the block reads as all ones.
    "unloaded" => unloaded: bool = false => true,
    "wired" => wired: Wired = Wired::Both => value.parse()?,
    /// How many pulses the sensor's trigger pin has had so far.
    "triggers" => triggers: u32 = 0 => number::parse(value)?,
    "interrupts" => interrupts: Interrupts = Interrupts::Normal => value.parse()?,
    /// Every `slow_every`-th read of a frame takes this long.
    "slow-read" => slow_read: Duration = Duration::ZERO => number::parse_time(value)?,
    "slow-every" => slow_every: u32 = 1 => number::parse(value)?.max(1),
    "buffer-above-4g" => buffer_address: u64 = 0x3F00_0000 => 0x1_0000_0000,
    "buffer-size" => buffer_size: Option<u32> = None => Some(number::parse(value)?),
    "live-count" => live_count: bool = false => true,
    /// Pixels that demosaicing takes off the width, and off the height.
    "trim" => trim: u32 = 0 => number::parse(value)?,
    "half-size" => half_size: bool = false => true,
    "swap-red-blue" => swap_red_blue: bool = false => true,
    "ten-bit-high" => ten_bit_high: bool = false => true,
    "mono" => mono: Mono = Mono::Low => value.parse()?,
    "unity" => unity: u32 = 256 => number::parse(value)?.max(1),
    /// One in this many of the V4L2 camera's frames, or with 0 none.
    "flagged" => flagged: u32 = 0 => one_in(value)?,
    "short" => short: u32 = 0 => one_in(value)?,
    "dropped" => dropped: u32 = 0 => one_in(value)?,
    /// Its driver has given the stream up.
    "stream-error" => stream_error: bool = false => true,
    "link-off" => link_off: bool = false => true,
    "pads-differ" => pads_differ: bool = false => true,
}

/// A bare word means every one.
fn one_in(text: &str) -> Result<u32> {
    if text.is_empty() {
        Ok(1)
    } else {
        number::parse(text)
    }
}

impl Faults {
    /// A board with a described sensor has room for the largest.
    pub fn memory_size(&self, is_described: bool) -> u32 {
        let usual = if is_described { 768 << 20 } else { 4 << 20 };
        self.buffer_size.unwrap_or(usual)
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
    let mut faults = Faults::NONE;
    if path.exists() {
        Text::read(path)?.try_each(|_, line| {
            let words = line.to_ascii_lowercase();
            let mut pairs = words
                .split_whitespace()
                .map(|w| w.split_once('=').unwrap_or((w, "")));
            pairs.try_for_each(|(name, value)| faults.set(name, value))
        })?;
    }
    Ok(faults)
}
