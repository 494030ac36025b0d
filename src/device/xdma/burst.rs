//! Reading many values in few transfers.

use std::collections::HashMap;

use embedded_hal::delay::DelayNs;
use embedded_hal::i2c::I2c;

use super::{MCU_DATA, Xdma, address};
use crate::base::error::Result;
use crate::register::{Location, Transport};

const WINDOW_BYTES: u32 = 16;

/// Tables that hold still and whose neighbouring words differ: both gamma curves, the colour
/// matrices and the sensor timing.
const PROOF_SITES: [u32; 5] = [0x2B3D, 0x2B50, 0x2306, 0x2310, 0x2711];
const PROOF_TRANSFERS: usize = 4;

impl<I: I2c<Error: 'static>, D: DelayNs> Xdma<I, D> {
    pub(super) fn read_in_bursts(&mut self, locations: &[Location]) -> Result<Vec<u32>> {
        let _held = self.lock.hold()?;
        let runs = runs(locations);
        let variable_runs = runs.iter().filter(|run| address::is_variable(run[0]));
        let transfers_saved: usize = variable_runs.map(|run| 2 * (run.len() - 1)).sum();
        let use_window = transfers_saved > PROOF_TRANSFERS && self.window_is_consecutive()?;

        let mut values = HashMap::new();
        for run in &runs {
            if run.len() > 1 && (use_window || !address::is_variable(run[0])) {
                let end = run
                    .iter()
                    .map(|&location| end_of(location))
                    .max()
                    .unwrap_or_default();
                let bytes = self.read_span(run[0].address, end - run[0].address)?;
                for &location in run {
                    let own = bytes
                        .iter()
                        .skip((location.address - run[0].address) as usize);
                    let own = own.take(usize::from(location.width / 8));
                    values.insert(
                        location,
                        own.fold(0, |high, &low| high << 8 | u32::from(low)),
                    );
                }
            } else {
                for &location in run {
                    values.insert(location, self.read(location)?);
                }
            }
        }
        Ok(locations.iter().map(|location| values[location]).collect())
    }

    fn read_span(&mut self, start: u32, length: u32) -> Result<Vec<u8>> {
        let first = Location {
            address: start,
            width: 16,
        };
        let (_held, index) = match address::hardware_index(first) {
            Some(index) => (self.reach(first)?, index),
            None => (self.aim(first)?, MCU_DATA),
        };
        let mut bytes = vec![0; length.next_multiple_of(2) as usize];
        self.read_bytes(index, &mut bytes)?;
        Ok(bytes)
    }

    /// Only MCU_DATA_0 is documented. If the window is the next 16 bytes, then moving it by a
    /// word moves every word up by one, into a place that the word before has vouched for.
    /// Nine different words rule out a window that repeats itself, reads constant or is stale.
    fn window_is_consecutive(&mut self) -> Result<bool> {
        if let Some(known) = self.window_is_consecutive {
            return Ok(known);
        }
        let mut proved = false;
        for site in PROOF_SITES {
            let here = self.read_span(site, WINDOW_BYTES)?;
            let next = self.read_span(site + 2, WINDOW_BYTES)?;
            if here[2..] != next[..14] {
                break;
            }
            let words: Vec<&[u8]> = here[..2].chunks(2).chain(next.chunks(2)).collect();
            if (1..words.len()).all(|place| !words[..place].contains(&words[place])) {
                proved = true;
                break;
            }
        }
        tracing::debug!(
            proved,
            "tested whether the XDMA window maps 16 consecutive bytes"
        );
        self.window_is_consecutive = Some(proved);
        Ok(proved)
    }
}

fn end_of(location: Location) -> u32 {
    location.address + u32::from(location.width / 8)
}

/// Groups the locations that one burst can read.
fn runs(locations: &[Location]) -> Vec<Vec<Location>> {
    let mut sorted = locations.to_vec();
    sorted.sort_by_key(|location| (location.address, location.width));
    sorted.dedup();
    let mut runs: Vec<Vec<Location>> = Vec::new();
    for location in sorted {
        match runs.last_mut() {
            Some(run) if extends(run, location) => run.push(location),
            _ => runs.push(vec![location]),
        }
    }
    runs
}

fn extends(run: &[Location], next: Location) -> bool {
    let (first, last) = (run[0], run[run.len() - 1]);
    let length = (end_of(next) - first.address).next_multiple_of(2);
    let same_page = first.address >> 8 == (first.address + length - 1) >> 8;
    // Variables are plain memory, so a burst may cover gaps. Reading a register might act.
    let no_risky_gap = address::is_variable(first)
        || address::hardware_index(first).is_some() && next.address == end_of(last);
    length <= WINDOW_BYTES && same_page && no_risky_gap
}
