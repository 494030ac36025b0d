//! A simulated board, behind the same traits as the Linux devices.
//!
//! Its state is in files, so it lasts between commands and several processes can share it.
//! Nothing runs in the background: each access first brings the model up to the present.

mod block;
mod camera;
mod described;
mod faults;
mod feed;
mod mt9v032;
mod mt9v113;
mod picture;
mod ports;
mod scene;
mod shared;
pub mod video;

use crate::base::error::Result;
use crate::base::state::StateFolder;
use crate::hal::{self, BusLock, FrameMemory, I2cBus, MappedBlock, Ownership, SpiBus};
use crate::pixel::Size;

pub use described::{Described, Memory, Patch, Played};
pub use feed::Output;
pub use mt9v113::{PowerOn, ResetValues};

pub const BUS_NAME: &str = "the simulated bus";

pub fn i2c(
    folder: &StateFolder,
    address: u8,
    force: bool,
    power_on: PowerOn,
    described: Option<Played>,
) -> Result<(I2cBus, BusLock)> {
    let mut camera = ports::LiveCamera::open(folder)?;
    if camera.faults.now().kernel_driver && !force {
        return Err(hal::owned_by_kernel(BUS_NAME, address));
    }
    // Bare widths that suit one of the board's own chips reach that.
    let described = described.filter(|Played { model, .. }| {
        let framing = (model.address, model.index_bytes, model.data_bytes);
        !(model.name.is_empty() && matches!(framing, (0x3C, 2, 2) | (0x48, 1, 2)))
    });
    let port = ports::I2c {
        camera,
        mt9v113: shared::Shared::new(folder.file("sim-mt9v113")?),
        power_on,
        described,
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

/// Puts a described sensor in front of the block, or else the MT9V032. `size` serves for one whose
/// registers give none.
pub fn connect(folder: &StateFolder, sensor: Option<&Played>, size: Option<Size>) -> Result<()> {
    ports::LiveCamera::open(folder)?.access_block(|camera, _| {
        let feed = &mut camera.feed;
        feed.address = sensor.map_or(0, |sensor| sensor.model.address.into());
        let output = sensor.and_then(Played::output).unwrap_or_default();
        feed.follow(&Output {
            size: output.size.or(size),
            ..output
        });
    })
}

/// It depends on whether a described sensor is in front of the block.
pub fn memory(folder: &StateFolder, is_described: bool) -> Result<Box<dyn FrameMemory>> {
    Ok(Box::new(ports::Memory::open(folder, is_described)?))
}
