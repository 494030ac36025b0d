//! Reading many variables through one aim of the window.

use super::address::{self, WINDOW_BYTES, after};
use crate::base::error::Result;
use crate::base::number::from_bytes;
use crate::register::Location;

/// Tables that hold still and whose neighbouring words differ: both gamma curves, the colour
/// matrices and the sensor timing.
const PROOF_SITES: [u32; 5] = [0x2B3D, 0x2B50, 0x2306, 0x2310, 0x2711];
const PROOF_TRANSFERS: usize = 4;

/// The values of one of the [`runs`]. `window` gives so many bytes from an address.
pub fn read(
    run: &[Location],
    window: impl FnOnce(u32, u32) -> Result<Vec<u8>>,
) -> Result<Vec<(Location, u32)>> {
    let start = run[0].address;
    let offsets = |each: Location| (each.address - start) as usize..(after(each) - start) as usize;
    let end = run.iter().copied().map(after).fold(start, u32::max);
    let bytes = window(start, end - start)?;
    let value = |&each: &Location| (each, from_bytes(&bytes[offsets(each)]));
    Ok(run.iter().map(value).collect())
}

pub fn are_worth_a_proof(runs: &[Vec<Location>]) -> bool {
    runs.iter().map(|run| 2 * (run.len() - 1)).sum::<usize>() > PROOF_TRANSFERS
}

/// Only MCU_DATA_0 is documented. If the window is the next 16 bytes, then moving it by a
/// word moves every word up by one, into a place that the word before has vouched for.
/// Nine different words rule out a window that repeats itself, reads constant or is stale.
pub fn window_is_consecutive(mut window: impl FnMut(u32, u32) -> Result<Vec<u8>>) -> Result<bool> {
    let mut proved = false;
    for site in PROOF_SITES {
        let (here, next) = (window(site, WINDOW_BYTES)?, window(site + 2, WINDOW_BYTES)?);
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
    Ok(proved)
}

/// Groups the locations that one burst can read.
pub fn runs(locations: &[Location]) -> Vec<Vec<Location>> {
    let mut sorted = locations.to_vec();
    sorted.sort();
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

/// Variables are plain memory, so a burst may cover gaps. Reading the physical space might act.
fn extends(run: &[Location], next: Location) -> bool {
    let first = run[0];
    let length = (after(next) - first.address).next_multiple_of(2);
    let same_page = first.address >> 8 == (first.address + length - 1) >> 8;
    length <= WINDOW_BYTES && same_page && address::is_variable(first)
}
