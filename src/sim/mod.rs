//! A simulated board, behind the same traits as the Linux devices.
//!
//! Its state is in files, so it lasts between commands and several processes can share it.
//! Nothing runs in the background: each access first brings the model up to the present.

mod block;
mod camera;
mod described;
mod faults;
mod mt9v032;
mod mt9v113;
mod picture;
mod ports;
mod scene;
mod shared;

use crate::base::error::Result;
use crate::base::state::StateFolder;
use crate::hal::{self, BusLock, FrameMemory, I2cBus, MappedBlock, Ownership, SpiBus};

pub use described::Described;
pub use mt9v113::{PowerOn, ResetValues};

const BUS_NAME: &str = "the simulated bus";

pub fn i2c(
    folder: &StateFolder,
    address: u8,
    force: bool,
    power_on: PowerOn,
    described: Option<Described>,
) -> Result<(I2cBus, BusLock)> {
    let mut camera = ports::LiveCamera::open(folder)?;
    if camera.faults.now().kernel_driver && !force {
        return Err(hal::owned_by_kernel(BUS_NAME, address));
    }
    let state = |chip: &Described| folder.file(&format!("sim-sensor-{:02x}", chip.address));
    let state = described.as_ref().map(state).transpose()?;
    let port = ports::I2c {
        camera,
        mt9v113: shared::Shared::new(folder.file("sim-mt9v113")?),
        power_on,
        described: described.zip(state),
        transfers: 0,
    };
    let lock = BusLock::new(BUS_NAME, folder.file("sim-i2c.lock")?);
    Ok((I2cBus::new(BUS_NAME, port), lock))
}

pub fn spi(folder: &StateFolder) -> Result<(SpiBus, BusLock)> {
    let port = ports::Spi(folder.file("sim-spi.log")?);
    let lock = BusLock::new(BUS_NAME, folder.file("sim-spi.lock")?);
    Ok((SpiBus::new(BUS_NAME, port), lock))
}

pub fn block(folder: &StateFolder, name: &str) -> Result<Box<dyn MappedBlock>> {
    if name != "mt9v032" {
        return Err(device_error!("no UIO device is named {name}")
            .with_hint("the simulated one is named mt9v032"));
    }
    let mut block = ports::Block::open(folder)?;
    block.check_present()?;
    Ok(Box::new(block))
}

pub fn claim_block(folder: &StateFolder) -> Result<Ownership> {
    Ownership::claim(ports::BLOCK_NAME, folder.file("sim-block.lock")?)
}

pub fn memory(folder: &StateFolder) -> Result<Box<dyn FrameMemory>> {
    Ok(Box::new(ports::Memory::open(folder)?))
}
