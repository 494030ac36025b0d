//! The simulated camera's controls and format, which last between processes.

use std::fs::{File, TryLockError};
use std::io;
use std::time::Duration;

use bytemuck::{Pod, Zeroable};
use rustix::io::Errno;

use super::formats::{self, USUAL_SIZE};
use crate::base::error::Result;
use crate::base::state::StateFolder;
use crate::hal::NodeFormat;
use crate::pixel::{Fourcc, Order, Size};
use crate::sim::faults::{FaultFile, Faults};
use crate::sim::shared::Shared;

pub const NAME: &str = "the simulated camera";
pub const SENSOR: &str = "sim-sensor 0-0010";

/// A line lasts as long at any size, so that the usual frame of 500 lines comes 30 times a second.
pub const LINES_A_SECOND: u32 = 15_000;
pub const LINE_LENGTH: u32 = 4200;
pub const LEAST_BLANKING: i32 = 4;
/// The lines by which an exposure must be shorter than the frame.
pub const EXPOSURE_MARGIN: i32 = 4;

#[repr(C)]
#[derive(Clone, Copy, PartialEq, Pod, Zeroable)]
pub struct Settings {
    pub brightness: i32,
    pub exposure: i32,
    pub horizontal_flip: i32,
    pub vertical_flip: i32,
    pub vertical_blanking: i32,
    pub analogue_gain: i32,
    pub test_pattern: i32,
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct State {
    /// The node's. Its Bayer order stays as it was set, whatever the flips do, as a receiver's does.
    fourcc: u32,
    width: u32,
    height: u32,
    stride: u32,
    pub settings: Settings,
}

impl Settings {
    pub const DEFAULT: Self = Self {
        brightness: 0,
        exposure: 400,
        horizontal_flip: 0,
        vertical_flip: 0,
        vertical_blanking: 20,
        analogue_gain: 0,
        test_pattern: 0,
    };

    pub fn order(&self) -> Order {
        match (self.horizontal_flip != 0, self.vertical_flip != 0) {
            (false, false) => Order::Rggb,
            (true, false) => Order::Grbg,
            (false, true) => Order::Gbrg,
            (true, true) => Order::Bggr,
        }
    }
}

impl State {
    pub fn size(&self) -> Size {
        Size::new(self.width, self.height)
    }

    pub fn format(&self) -> NodeFormat {
        formats::describe(Fourcc(self.fourcc), self.size(), self.stride as usize)
    }

    /// Another size is another mode, which has the usual frame time if it can.
    pub fn set_format(&mut self, format: &NodeFormat) {
        let is_new_mode = self.size() != format.size;
        (self.fourcc, self.stride) = (format.fourcc.0, format.first_plane().stride as u32);
        (self.width, self.height) = (format.size.width, format.size.height);
        if is_new_mode {
            self.settings.vertical_blanking = self.usual_blanking();
            self.limit_exposure();
        }
    }

    pub fn usual_blanking(&self) -> i32 {
        let usual = Settings::DEFAULT.vertical_blanking;
        usual + USUAL_SIZE.height.saturating_sub(self.height) as i32
    }

    fn lines(&self) -> i32 {
        self.height as i32 + self.settings.vertical_blanking
    }

    pub fn longest_exposure(&self) -> i32 {
        self.lines() - EXPOSURE_MARGIN
    }

    pub fn limit_exposure(&mut self) {
        self.settings.exposure = self.settings.exposure.min(self.longest_exposure());
    }

    pub fn frame_time(&self) -> Duration {
        Duration::from_secs(self.lines().max(1) as u64) / LINES_A_SECOND
    }
}

pub struct Camera {
    state: Shared<State>,
    faults: FaultFile,
    /// Locked by whoever has buffers, so that a process that dies lets go of them.
    queue: File,
}

impl Camera {
    pub fn open(folder: &StateFolder) -> Result<Self> {
        let mut faults = FaultFile::open(folder)?;
        if faults.now().gone {
            return Err(crate::hal::video_fault(
                NAME,
                "cannot open it",
                Errno::NODEV.into(),
            ));
        }
        Ok(Self {
            state: Shared::new(folder.file("sim-video")?),
            faults,
            queue: folder.file("sim-video-queue.lock")?,
        })
    }

    /// Fails once the camera has gone.
    pub fn faults(&mut self) -> io::Result<Faults> {
        Some(self.faults.now())
            .filter(|faults| !faults.gone)
            .ok_or(Errno::NODEV.into())
    }

    pub fn update<R>(&mut self, change: impl FnOnce(&mut State) -> R) -> io::Result<R> {
        self.faults()?;
        self.state.update(|state| {
            if state.fourcc == 0 {
                state.settings = Settings::DEFAULT;
                let any = NodeFormat::new(Fourcc(0), USUAL_SIZE);
                state.set_format(&formats::grant(&any, state.settings.order()));
            }
            change(state)
        })
    }

    pub fn state(&mut self) -> io::Result<State> {
        self.update(|state| *state)
    }

    /// `EBUSY` if another has it. This and `check_queue` hold the state's lock, so that a mere look
    /// never makes the queue seem taken.
    pub fn take_queue(&mut self) -> io::Result<()> {
        self.lock_queue(|_| Ok(()))
    }

    /// As `take_queue`, but it lets go again.
    pub fn check_queue(&mut self) -> io::Result<()> {
        self.lock_queue(File::unlock)
    }

    fn lock_queue(&mut self, then: fn(&File) -> io::Result<()>) -> io::Result<()> {
        self.state.update(|_| match self.queue.try_lock() {
            Ok(()) => then(&self.queue),
            Err(TryLockError::WouldBlock) => Err(Errno::BUSY.into()),
            Err(TryLockError::Error(cause)) => Err(cause),
        })?
    }
}
