//! A model of a chip of which only a description is known: registers that hold what is written.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read};
use std::ops::RangeInclusive;
use std::os::unix::fs::FileExt;

use serde::{Deserialize, Serialize};

use super::feed::Output;
use crate::base::error::{Error, Result};
use crate::base::number::from_bytes;
use crate::base::state::StateFolder;

/// An address is an index, with its page plus one above these bits.
const INDEX_BITS: u32 = 16;
/// The state's file begins with the chip's index. Then each byte has a flag for "written", and its value.
const HEAD: u64 = 4;

#[derive(Default, Serialize, Deserialize)]
pub struct Described {
    /// Empty where there is nothing to play, as with bare widths.
    pub name: String,
    pub address: u8,
    pub index_bytes: usize,
    pub data_bytes: usize,
    /// From one register's index to the next.
    pub step: u32,
    /// The bits that select a page.
    pub pager: Option<Patch>,
    /// The indexes that are on every page.
    pub shared: Option<RangeInclusive<u32>>,
    /// A later one wins.
    pub start: Vec<Patch>,
    /// The bits that clear themselves.
    pub commands: Vec<Patch>,
    /// A write, and what it brings about. Nothing stands for a reset.
    pub reactions: Vec<(Patch, Vec<Patch>)>,
}

/// Some bits of the bytes from an address on, in the order of the wire.
#[derive(Serialize, Deserialize)]
pub struct Patch {
    pub address: u32,
    pub masks: Vec<u8>,
    pub bytes: Vec<u8>,
}

/// Gives so many bytes from an address.
pub type Memory<'a> = &'a dyn Fn(u32, usize) -> Vec<u8>;

/// Tells from the registers what the sensor sends.
type Observer = Box<dyn Fn(Memory<'_>) -> Output>;

/// A model with its state.
pub struct Played {
    pub(super) model: Described,
    state: File,
    /// By cell.
    start: HashMap<u32, u8>,
    /// `None` for a chip that is reached through another description than its own.
    observer: Option<Observer>,
}

impl Described {
    /// The place in the state of the byte so many after `address`.
    fn cell(&self, address: u32, offset: usize) -> u32 {
        let (offset, unit) = (offset as u32, self.data_bytes as u32);
        match (unit, self.step) {
            (2, 2) => 2 * (address + offset),
            _ => 2 * (address + offset / unit * self.step) + offset % unit,
        }
    }

    /// Each cell with its mask and its bits.
    fn cells<'a>(&'a self, patch: &'a Patch) -> impl Iterator<Item = (u32, u8, u8)> + 'a {
        let bytes = patch.masks.iter().zip(&patch.bytes).enumerate();
        bytes.map(|(offset, (&mask, &byte))| (self.cell(patch.address, offset), mask, byte))
    }

    /// Keeps this model for bare widths to find, or if it is theirs, takes the one that was kept.
    fn exchange(self, mut record: &File) -> io::Result<Self> {
        let mut kept = Vec::new();
        record.lock()?;
        record.read_to_end(&mut kept)?;
        if self.name.is_empty() {
            let kept = serde_json::from_slice(&kept).ok();
            let suits = |kept: &Self| {
                kept.index_bytes == self.index_bytes && matches!(kept.data_bytes, 1 | 2)
            };
            return Ok(kept.filter(suits).unwrap_or(self));
        }
        let own = serde_json::to_vec(&self)?;
        if own != kept {
            record.write_all_at(&own, 0)?;
            record.set_len(own.len() as u64)?;
        }
        Ok(self)
    }
}

impl Played {
    pub fn open(folder: &StateFolder, own: Described, observer: Observer) -> Result<Self> {
        let (prefix, is_bare) = (
            format!("sim-sensor-{:02x}", own.address),
            own.name.is_empty(),
        );
        let model = own.exchange(&folder.file(&format!("{prefix}.json"))?);
        let model = model.map_err(|cause| Error::io("cannot keep the simulator's state", cause))?;
        let mut start = HashMap::new();
        for (cell, mask, bits) in model.start.iter().flat_map(|patch| model.cells(patch)) {
            let byte = start.entry(cell).or_default();
            *byte = *byte & !mask | bits;
        }
        let name: String = (model
            .name
            .chars()
            .filter(char::is_ascii_alphanumeric)
            .take(32))
        .collect();
        let (index, data) = (8 * model.index_bytes, 8 * model.data_bytes);
        Ok(Self {
            state: folder.file(&format!("{prefix}-{index}-{data}-{name}"))?,
            observer: (!is_bare || model.name.is_empty()).then_some(observer),
            model,
            start,
        })
    }

    pub(super) fn output(&self) -> Option<Output> {
        let byte = |address, offset| self.get(self.model.cell(address, offset)).unwrap_or(0);
        let bytes = |address, count| (0..count).map(|offset| byte(address, offset)).collect();
        self.observer.as_ref().map(|observe| observe(&bytes))
    }

    fn get(&self, cell: u32) -> io::Result<u8> {
        let mut kept = [0; 2];
        self.state.read_at(&mut kept, HEAD + 2 * u64::from(cell))?;
        Ok(match kept {
            [0, _] => self.start.get(&cell).copied().unwrap_or(0),
            [_, written] => written,
        })
    }

    fn put(&self, cell: u32, byte: u8) -> io::Result<()> {
        self.state
            .write_all_at(&[1, byte], HEAD + 2 * u64::from(cell))
    }

    fn apply(&self, patch: &Patch) -> io::Result<()> {
        let mut cells = self.model.cells(patch);
        cells.try_for_each(|(cell, mask, bits)| self.put(cell, self.get(cell)? & !mask | bits))
    }

    /// The cell that the byte so many after `index` is on the present page.
    fn reach(&self, index: u32, offset: usize) -> io::Result<u32> {
        let model = &self.model;
        let cell = model.cell(index, offset) % (2 << INDEX_BITS);
        let is_shared = model
            .shared
            .as_ref()
            .is_some_and(|all| all.contains(&(cell / 2)));
        let Some(pager) =
            (model.pager.as_ref()).filter(|own| own.address != cell / 2 && !is_shared)
        else {
            return Ok(cell);
        };
        let bytes = model
            .cells(pager)
            .map(|(cell, mask, _)| Ok(self.get(cell)? & mask));
        let page = from_bytes(&bytes.collect::<io::Result<Vec<u8>>>()?);
        let page = page
            .checked_shr(from_bytes(&pager.masks).trailing_zeros())
            .unwrap_or(0);
        Ok(cell + ((page % 256 + 1) << (INDEX_BITS + 1)))
    }

    pub(super) fn transfer(&self, write: &[u8], read: &mut [u8]) -> io::Result<()> {
        let mut index = [0; HEAD as usize];
        // A read with no index, or half of one, goes on from the last.
        let data = match write.split_at_checked(self.model.index_bytes) {
            Some((bytes, data)) => {
                index = from_bytes(bytes).to_be_bytes();
                self.state.write_all_at(&index, 0).map(|()| data)?
            }
            None => self.state.read_at(&mut index, 0).map(|_| &[][..])?,
        };
        let index = from_bytes(&index) % (1 << INDEX_BITS);
        if !data.is_empty() {
            self.take(index, data)?;
        }
        for (offset, byte) in read.iter_mut().enumerate() {
            *byte = self.get(self.reach(index, offset)?)?;
        }
        Ok(())
    }

    fn take(&self, index: u32, data: &[u8]) -> io::Result<()> {
        let (model, mut written) = (&self.model, HashMap::new());
        for (offset, &byte) in data.iter().enumerate() {
            let cell = self.reach(index, offset)?;
            self.put(cell, byte)?;
            written.insert(cell, byte);
        }
        for (trigger, patches) in &model.reactions {
            let (mut is_touched, mut holds) = (false, true);
            for (cell, mask, bits) in model.cells(trigger).filter(|&(_, mask, _)| mask != 0) {
                is_touched |= written.contains_key(&cell);
                holds &= self.get(cell)? & mask == bits;
            }
            if is_touched && holds && patches.is_empty() {
                return self.state.set_len(0);
            } else if is_touched && holds {
                patches.iter().try_for_each(|patch| self.apply(patch))?;
            }
        }
        let is_sent = |patch: &&Patch| {
            model
                .cells(patch)
                .any(|(cell, ..)| written.contains_key(&cell))
        };
        (model.commands.iter().filter(is_sent)).try_for_each(|command| self.apply(command))
    }
}
