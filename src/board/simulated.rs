//! What the simulator takes from the descriptions.

use std::sync::Arc;

use crate::base::error::Result;
use crate::base::number::from_bytes;
use crate::base::state::StateFolder;
use crate::device::sensor::State;
use crate::device::{Device, Flip, xdma};
use crate::register::{Access, Assignment, Location};
use crate::sim::{self, Patch};

/// The simulated MT9V113 starts from the built-in map's defaults.
pub fn xdma_power_on() -> sim::ResetValues {
    let mut values = sim::ResetValues::default();
    for write in xdma::DEVICE.power_on(None) {
        let (location, value) = (write.operand.location(), write.value as u16);
        let bytes = value.to_be_bytes()[usize::from(location.width == 8)..].to_vec();
        match xdma::hardware_index(location) {
            Some(index) => values.registers.push((index, value)),
            None => values.mcu.extend((location.address as u16..).zip(bytes)),
        }
    }
    values
}

/// The chip that a description tells of. `address` is where the user looks for it.
pub fn described(
    folder: &StateFolder,
    device: Arc<Device>,
    pixel_rate: Option<u64>,
    address: u8,
) -> Result<sim::Played> {
    let model = model(&device, address);
    let state = State::unread(Arc::clone(&device), pixel_rate);
    let output = move |bytes_at: sim::Memory<'_>| {
        let value_at = |at: Location| {
            let mut bytes = bytes_at(at.address, usize::from(at.width / 8));
            device.framing.reorder(at, &mut bytes);
            Ok(from_bytes(&bytes))
        };
        state
            .clone()
            .filled(value_at)
            .map(|state| output(&state))
            .unwrap_or_default()
    };
    sim::Played::open(folder, model, Box::new(output))
}

fn output(state: &State) -> sim::Output {
    /// Where a line's time is unknown.
    const USUAL_LINE: f64 = 20e-6;
    let untimed = state.exposure_lines().map(|lines| lines * USUAL_LINE);
    sim::Output {
        size: state.stored_size().ok().flatten(),
        frame_time: state.frame_time(),
        exposure: state.exposure_time().or(untimed),
        gain: state.gain_factor(),
        flips: state.flip().map(Flip::directions).unwrap_or_default(),
        shows_pattern: state.test_pattern().is_some_and(|name| name != "off"),
        is_idle: state.is_streaming() == Some(false),
    }
}

/// It is the description's first model, with its defaults.
fn model(device: &Device, address: u8) -> sim::Described {
    let framing = &device.framing;
    let usual = (framing.addresses.first()).filter(|_| !framing.addresses.contains(&address));
    let mut model = sim::Described {
        name: device.name.clone(),
        address: *usual.unwrap_or(&address),
        index_bytes: usize::from(framing.index / 8),
        data_bytes: framing.unit_bytes(),
        step: framing.step,
        shared: framing.shared.clone(),
        ..sim::Described::default()
    };
    let patch = |at: Location, mask: u32, value: u32| Patch {
        address: at.address,
        masks: framing.encode(at, mask),
        bytes: framing.encode(at, value),
    };
    let of_write = |Assignment { operand, value, .. }: &Assignment| {
        patch(
            operand.location(),
            operand.bits.mask(),
            operand.bits.insert(0, *value),
        )
    };
    let pager = framing
        .pager
        .map(|pager| (Location::new(pager.index, framing.data), pager.bits));
    model.pager = pager.map(|(at, bits)| patch(at, bits.mask(), 0));

    let first = device.id.as_ref().map(|id| (&id.operand, &id.models[0]));
    let mut start = device.power_on(first.map(|(_, (_, model))| model.as_str()));
    start.extend(first.map(|(id, (value, _))| Assignment::trusted(id.clone(), *value)));
    for reaction in &device.simulation {
        match &reaction.trigger {
            Some(write) => (model.reactions).push((
                of_write(write),
                reaction.values.iter().map(of_write).collect(),
            )),
            None => start.extend_from_slice(&reaction.values),
        }
    }
    model.start = start.iter().map(of_write).collect();
    for register in device.map.registers() {
        let commands = match register.meaning.access {
            Access::SelfClearing => register.bits().mask(),
            _ => register.command_bits(),
        };
        model
            .commands
            .extend((commands != 0).then(|| patch(register.location, commands, 0)));
    }
    if model.start.is_empty() && device.map.registers().next().is_none() {
        model.name.clear();
    }
    model
}
