//! The wires between the drivers and the models.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::time::{Duration, Instant};

use rustix::io::Errno;

use super::camera::Camera;
use super::described::Played;
use super::faults::{FaultFile, Faults, Interrupts};
use super::mt9v113::{Mt9v113, PowerOn};
use super::picture;
use super::shared::Shared;
use crate::base::error::{Error, Result};
use crate::base::state::StateFolder;
use crate::hal::{FrameMemory, I2cPort, MappedBlock, SpiPort, Wake};
use crate::pixel::Source;

pub const BLOCK_NAME: &str = "the simulated block";

/// The camera's model, always seen as it is now.
pub struct LiveCamera {
    state: Shared<Camera>,
    pub faults: FaultFile,
}

impl LiveCamera {
    pub fn open(folder: &StateFolder) -> Result<Self> {
        Ok(Self {
            faults: FaultFile::open(folder)?,
            state: Shared::new(folder.file("sim-camera")?),
        })
    }

    fn access<R>(&mut self, access: impl FnOnce(&mut Camera, &Faults) -> R) -> io::Result<R> {
        let faults = self.faults.now();
        self.state.update(|camera| {
            camera.catch_up(&faults);
            access(camera, &faults)
        })
    }

    pub fn access_block<R>(&mut self, access: impl FnOnce(&mut Camera, &Faults) -> R) -> Result<R> {
        if self.faults.now().gone {
            return Err(device_error!("{BLOCK_NAME} has gone away"));
        }
        self.access(access)
            .map_err(|cause| Error::io("cannot keep the simulator's state", cause))
    }
}

pub struct I2c {
    pub camera: LiveCamera,
    pub mt9v113: Shared<Mt9v113>,
    pub power_on: PowerOn,
    /// It takes the place of any other chip at its address.
    pub described: Option<Played>,
    pub transfers: u64,
}

impl I2cPort for I2c {
    fn transfer(&mut self, address: u8, write: &[u8], read: &mut [u8]) -> io::Result<()> {
        let faults = self.camera.faults.now();
        self.transfers += 1;
        // Before the model's state is locked, so that the block can be used meanwhile.
        std::thread::sleep(faults.slow_bus);
        match (address, &self.described) {
            _ if faults.is_mute || self.transfers > faults.acknowledged => {
                Err(Errno::REMOTEIO.into())
            }
            (_, Some(chip)) if chip.model.address == address => {
                chip.transfer(write, read)?;
                if write.len() <= chip.model.index_bytes {
                    return Ok(());
                }
                self.camera.access(|camera, _| {
                    if camera.feed.address == u32::from(address) {
                        chip.output().inspect(|output| camera.feed.follow(output));
                    }
                })
            }
            (0x3C, _) => self
                .mt9v113
                .update(|chip| chip.transfer(write, read, self.power_on, &faults)),
            (0x48, _) => self
                .camera
                .access(|camera, faults| camera.sensor.transfer(write, read, faults)),
            _ => Err(Errno::NXIO.into()),
        }
    }
}

/// The CMOS sensor gives nothing back, so its model is a log of pulses, one a line.
pub struct Spi(pub File);

impl SpiPort for Spi {
    fn pulse(&mut self, bytes: &[u8]) -> io::Result<()> {
        const LOG_BYTES: u64 = 1 << 20;
        let mut end = self.0.metadata()?.len();
        if end > LOG_BYTES {
            self.0.set_len(0)?;
            end = 0;
        }
        let line: String = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
        self.0.write_all_at((line + "\n").as_bytes(), end)
    }
}

pub struct Block {
    camera: LiveCamera,
    /// As with UIO, interrupts count from the moment of opening.
    interrupts_seen: u64,
}

impl Block {
    pub fn open(folder: &StateFolder) -> Result<Self> {
        let mut camera = LiveCamera::open(folder)?;
        let interrupts_seen = camera.access_block(|camera, _| camera.block.interrupts)?;
        Ok(Self {
            camera,
            interrupts_seen,
        })
    }
}

impl MappedBlock for Block {
    fn name(&self) -> &str {
        BLOCK_NAME
    }

    fn read(&mut self, index: usize) -> Result<u32> {
        self.camera
            .access_block(|camera, faults| camera.read_block(index, faults))
    }

    fn write(&mut self, index: usize, value: u32) -> Result<()> {
        self.camera
            .access_block(|camera, _| camera.block.write(index, value))
    }

    fn wait(&mut self, timeout: Duration) -> Result<Wake> {
        let end = Instant::now() + timeout;
        loop {
            let (count, next_event, fault) = self.camera.access_block(|camera, faults| {
                (
                    camera.block.interrupts,
                    camera.until_next_event(),
                    faults.interrupts,
                )
            })?;
            let is_new = std::mem::replace(&mut self.interrupts_seen, count) != count;
            match fault {
                Interrupts::None => return Ok(Wake::NoLine),
                Interrupts::Storm => return Ok(Wake::Interrupt),
                Interrupts::Normal if is_new => return Ok(Wake::Interrupt),
                _ if Instant::now() >= end => return Ok(Wake::Timeout),
                _ => std::thread::sleep(next_event.min(end.duration_since(Instant::now()))),
            }
        }
    }

    fn check_present(&mut self) -> Result<()> {
        self.camera.access_block(|_, _| ())
    }
}

/// Frames are drawn when they are read, as the buffer would be at that moment.
pub struct Memory {
    camera: LiveCamera,
    addresses: Range<u64>,
    bytes: Vec<u8>,
    reads: u32,
}

impl Memory {
    pub fn open(folder: &StateFolder, is_described: bool) -> Result<Self> {
        let mut camera = LiveCamera::open(folder)?;
        let faults = camera.faults.now();
        // Paints the scene now, and not while the first frame waits to be read.
        super::scene::row(0, 0, &mut [0; super::scene::WIDTH]);
        let addresses = faults.buffer_address
            ..faults.buffer_address + u64::from(faults.memory_size(is_described));
        Ok(Self {
            camera,
            addresses,
            bytes: Vec::new(),
            reads: 0,
        })
    }
}

impl FrameMemory for Memory {
    fn name(&self) -> &str {
        "the simulated frame memory"
    }

    fn addresses(&self) -> Range<u64> {
        self.addresses.clone()
    }

    fn read(
        &mut self,
        offsets: Range<usize>,
        reader: &mut dyn FnMut(Source<'_>) -> Result<()>,
    ) -> Result<()> {
        let faults = self.camera.faults.now();
        self.reads = self.reads.wrapping_add(1);
        if self.reads.is_multiple_of(faults.slow_every) {
            std::thread::sleep(faults.slow_read);
        }
        let (block, progress) = self.camera.access_block(|c, _| (c.block, c.progress()))?;
        let address = self.addresses.start + offsets.start as u64;
        self.bytes.resize(offsets.len(), 0);
        match block.whole.iter().find(|f| u64::from(f.address) == address) {
            Some(frame) => picture::draw(frame, u32::MAX, &faults, &mut self.bytes),
            None => self.bytes.fill(0),
        }
        let newer = &block.in_progress;
        if block.is_writing != 0 && u64::from(newer.address) == address {
            let rows = (f64::from(newer.size(&faults).1) * progress).ceil() as u32;
            picture::draw(newer, rows, &faults, &mut self.bytes);
        }
        reader(self.bytes.as_slice().into())
    }
}
