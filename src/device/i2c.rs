//! Any chip on an I2C bus, framed as its description says.

use std::collections::HashMap;
use std::sync::Arc;

use embedded_hal::i2c::I2c;

use super::Device;
use super::framing::Framing;
use crate::base::error::{Error, Result};
use crate::base::number::from_bytes;
use crate::hal::{BusLock, Held};
use crate::register::{self, Location, Transport};

/// Indexes and values travel high byte first.
pub struct I2cChip<I> {
    i2c: I,
    address: u8,
    name: String,
    lock: BusLock,
    framing: Framing,
    model: Option<Arc<str>>,
}

impl<I: I2c<Error: 'static>> I2cChip<I> {
    /// Checks the chip's id. With `force`, one of another kind is taken for the first model.
    pub fn open(
        i2c: I,
        address: u8,
        bus: &str,
        lock: BusLock,
        device: &Device,
        force: bool,
    ) -> Result<Self> {
        let mut chip = Self {
            i2c,
            address,
            name: format!("{bus} address {address:#04x}"),
            lock,
            framing: device.framing.clone(),
            model: None,
        };
        if let Some(id) = device.id.as_ref().filter(|id| !force || id.tells_models()) {
            let model = match id.model(register::peek(&mut chip, &id.operand)?) {
                Err(_) if force => &id.models[0].1,
                model => model.map_err(|error| error.at(&chip.name))?,
            };
            chip.model = id.tells_models().then(|| model.into());
        }
        Ok(chip)
    }

    /// One transfer, whatever the description says of bursts.
    pub(super) fn read_bytes(&mut self, index: u32, count: usize) -> Result<Vec<u8>> {
        let (index, mut bytes) = (bytes_of(index, self.framing.index), vec![0; count]);
        let read = self.i2c.write_read(self.address, &index, &mut bytes);
        read.map(|()| bytes).map_err(Error::bus)
    }
}

fn bytes_of(value: u32, bits: u8) -> Vec<u8> {
    value.to_be_bytes()[4 - usize::from(bits / 8)..].to_vec()
}

impl<I: I2c<Error: 'static>> Transport for I2cChip<I> {
    fn name(&self) -> &str {
        &self.name
    }

    fn read(&mut self, location: Location) -> Result<u32> {
        let bytes = self.read_bytes(location.address, usize::from(self.framing.data / 8))?;
        Ok(from_bytes(&bytes))
    }

    /// One transfer for each call: some adapters merge two writes that share a transfer.
    fn write(&mut self, location: Location, value: u32) -> Result<()> {
        let mut bytes = bytes_of(location.address, self.framing.index);
        bytes.extend(bytes_of(value, self.framing.data));
        self.i2c.write(self.address, &bytes).map_err(Error::bus)
    }

    fn hold(&mut self) -> Result<Held> {
        self.lock.hold()
    }

    /// A burst covers no gap, since reading a register that was not asked for might act.
    fn read_many(&mut self, locations: &[Location]) -> Result<Vec<u32>> {
        let _held = self.lock.hold()?;
        let (data, step, burst) = (self.framing.data, self.framing.step, self.framing.burst);
        let (mut sorted, size) = (locations.to_vec(), usize::from(data / 8));
        sorted.sort();
        sorted.dedup();
        let mut values = HashMap::new();
        let runs = sorted.chunk_by(|one, next| one.address + step == next.address);
        for run in runs.flat_map(|run| run.chunks(burst)) {
            let bytes = self.read_bytes(run[0].address, run.len() * size)?;
            values.extend(run.iter().zip(bytes.chunks(size).map(from_bytes)));
        }
        Ok(locations.iter().map(|location| values[location]).collect())
    }

    fn model(&mut self) -> Option<Arc<str>> {
        self.model.clone()
    }
}
