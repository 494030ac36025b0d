//! Any chip on an I2C bus, framed as its description says.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use embedded_hal::i2c::I2c;

use super::Device;
use super::description::Id;
use super::framing::{self, Framing, Pager};
use crate::base::error::{Error, Result};
use crate::base::number::{from_bytes, to_bytes};
use crate::base::stop;
use crate::hal::{BusLock, Held};
use crate::register::{self, Assignment, Location, Transport};

pub struct I2cChip<I> {
    i2c: I,
    address: u8,
    name: String,
    lock: BusLock,
    pub(super) framing: Framing,
    model: Option<Arc<str>>,
}

impl<I: I2c<Error: 'static>> I2cChip<I> {
    /// It sends nothing.
    pub fn new(i2c: I, address: u8, bus: &str, lock: BusLock, framing: Framing) -> Self {
        Self {
            i2c,
            address,
            name: format!("{bus} address {address:#04x}"),
            lock,
            framing,
            model: None,
        }
    }

    /// For the library's drivers. It checks the chip's id.
    pub(super) fn open(i2c: I, address: u8, device: &Device) -> Result<Self> {
        let framing = device.framing.clone();
        let mut chip = Self::new(i2c, address, "I2C", BusLock::default(), framing);
        chip.identify(device, false, true).map(|()| chip)
    }

    /// Checks the chip's id. With `force`, one of another kind is taken for the first model.
    pub fn identify(&mut self, device: &Device, force: bool, may_wake: bool) -> Result<()> {
        let Some(id) = device.id.as_ref().filter(|id| !force || id.tells_models()) else {
            return Ok(());
        };
        let model = match read_id(self, id, may_wake)?.map(|found| id.model(found)) {
            Some(Err(error)) if !force => return Err(error.at(&self.name)),
            Some(Ok(model)) => model,
            None => {
                tracing::warn!("the id is not checked: this chip shows it only when it is awake");
                &id.models[0].1
            }
            Some(Err(_)) => &id.models[0].1,
        };
        self.model = id.tells_models().then(|| model.into());
        Ok(())
    }

    /// One read, whatever the description says of bursts.
    pub(super) fn read_bytes(&mut self, index: u32, count: usize) -> Result<Vec<u8>> {
        let (index, mut bytes) = (to_bytes(index, self.framing.index), vec![0; count]);
        let read = if self.framing.stops {
            let _held = self.lock.hold()?;
            let aimed = self.i2c.write(self.address, &index);
            aimed.and_then(|()| self.i2c.read(self.address, &mut bytes))
        } else {
            self.i2c.write_read(self.address, &index, &mut bytes)
        };
        read.map(|()| bytes).map_err(Error::bus)
    }

    fn burst_bytes(&self) -> usize {
        self.framing.burst * self.framing.unit_bytes()
    }

    /// Keeps the bus if so many bytes take several transfers.
    fn hold_for(&self, bytes: usize) -> Result<Option<Held>> {
        let is_split = bytes > self.burst_bytes();
        is_split.then(|| self.lock.hold()).transpose()
    }

    /// Registers that follow one another on the present page. No burst divides one that fits in it.
    fn read_run(&mut self, run: &[Location]) -> Result<Vec<u32>> {
        let size = |location: &Location| usize::from(location.width / 8);
        let (mut values, mut rest, most) = (Vec::new(), run, self.burst_bytes());
        while let Some(first) = rest.first() {
            let (mut count, mut length) = (1, size(first));
            while let Some(next) = rest.get(count).filter(|next| length + size(next) <= most) {
                (count, length) = (count + 1, length + size(next));
            }
            let (_held, mut bytes) = (self.hold_for(length)?, Vec::new());
            while bytes.len() < length {
                let index = framing::split(first.address).1 + self.framing.advance(bytes.len());
                bytes.extend(self.read_bytes(index, most.min(length - bytes.len()))?);
            }
            let mut unread = &mut bytes[..];
            for location in &rest[..count] {
                let own;
                (own, unread) = unread.split_at_mut(size(location));
                self.framing.reorder(*location, own);
                values.push(from_bytes(own));
            }
            rest = &rest[count..];
        }
        Ok(values)
    }

    /// On the present page. Each piece is a transfer: some adapters merge two writes that share one.
    fn write_here(&mut self, location: Location, value: u32) -> Result<()> {
        let (bytes, most) = (self.framing.encode(location, value), self.burst_bytes());
        let _held = self.hold_for(bytes.len())?;
        for (number, piece) in bytes.chunks(most).enumerate() {
            let index = framing::split(location.address).1 + self.framing.advance(number * most);
            let message = [&to_bytes(index, self.framing.index), piece].concat();
            self.i2c.write(self.address, &message).map_err(Error::bus)?;
        }
        Ok(())
    }

    /// Selects the page of `address` for the work, and then the old one, however the work ends.
    fn on_page<T>(&mut self, address: u32, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let Some(Pager { index, bits }) = self.framing.pager else {
            return work(self);
        };
        // Also for an index with no page, which must not land on one that another process has borrowed.
        let _held = self.lock.hold()?;
        let (Some(page), _) = framing::split(address) else {
            return work(self);
        };
        let pager = Location::new(index, self.framing.data);
        let old = bits.extract(self.read_run(&[pager])?[0]);
        if old == page {
            return work(self);
        }
        stop::catch_signals()?;
        // The pager's other bits are sent as zeros, since they may be resets.
        let selected = self.write_here(pager, bits.insert(0, page));
        let outcome = selected.and_then(|()| work(self));
        match (outcome, self.write_here(pager, bits.insert(0, old))) {
            (outcome, Ok(())) => outcome,
            (Err(error), Err(_)) | (Ok(_), Err(error)) => {
                tracing::warn!("{} may be left on page {page}, not {old}", self.name);
                Err(error)
            }
        }
    }
}

/// `None` if the chip must be woken for it, and may not be.
pub fn read_id(chip: &mut dyn Transport, id: &Id, may_wake: bool) -> Result<Option<u32>> {
    let found = register::peek(chip, &id.operand)?;
    let Some((wake, time)) = id.wake.as_ref().filter(|_| id.model(found).is_err()) else {
        return Ok(Some(found));
    };
    if register::peek(chip, &wake.operand)? == wake.value {
        return Ok(Some(found));
    }
    if !may_wake {
        return Ok(None);
    }
    let Assignment { operand, .. } = wake;
    let awake = |old| wake.merged(old);
    let read = |chip: &mut dyn Transport| register::peek(chip, &id.operand);
    while_changed(chip, operand.location(), awake, *time, read).map(Some)
}

/// Changes a register, waits, does the work, and puts the old value back however that ends.
pub(super) fn while_changed<T>(
    chip: &mut dyn Transport,
    location: Location,
    change: impl FnOnce(u32) -> u32,
    wait: Duration,
    work: impl FnOnce(&mut dyn Transport) -> Result<T>,
) -> Result<T> {
    let _held = chip.hold()?;
    let old = chip.read(location)?;
    let new = change(old);
    if new == old {
        return work(chip);
    }
    stop::catch_signals()?;
    chip.write(location, new)?;
    chip.pause(wait);
    let outcome = work(chip);
    chip.write(location, old).and(outcome)
}

impl<I: I2c<Error: 'static>> Transport for I2cChip<I> {
    fn name(&self) -> &str {
        &self.name
    }

    fn read(&mut self, location: Location) -> Result<u32> {
        self.on_page(location.address, |chip| Ok(chip.read_run(&[location])?[0]))
    }

    fn write(&mut self, location: Location, value: u32) -> Result<()> {
        self.on_page(location.address, |chip| chip.write_here(location, value))
    }

    fn hold(&mut self) -> Result<Held> {
        self.lock.hold()
    }

    /// A burst covers no gap, since reading a register that was not asked for might act.
    fn read_many(&mut self, locations: &[Location]) -> Result<Vec<u32>> {
        let _held = self.lock.hold()?;
        let (mut sorted, mut values) = (locations.to_vec(), HashMap::new());
        sorted.sort();
        sorted.dedup();
        let page_of = |location: &Location| framing::split(location.address).0;
        for page in sorted.chunk_by(|one, next| page_of(one) == page_of(next)) {
            let end = |one: &Location| one.address + self.framing.advance((one.width / 8).into());
            let runs: Vec<_> = page
                .chunk_by(|one, next| end(one) == next.address)
                .collect();
            self.on_page(page[0].address, |chip| {
                runs.iter().try_for_each(|run| {
                    chip.read_run(run)
                        .map(|read| values.extend(run.iter().zip(read)))
                })
            })?;
        }
        Ok(locations.iter().map(|location| values[location]).collect())
    }

    fn model(&mut self) -> Option<Arc<str>> {
        self.model.clone()
    }
}
