//! What the simulator takes from the descriptions.

use crate::device::{Device, xdma};
use crate::register::{Access, Assignment};
use crate::sim;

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

/// A described chip is simulated as its first model, with the description's defaults.
pub fn described(device: &Device, address: u8) -> sim::Described {
    let first = device.id.as_ref().map(|id| (&id.operand, &id.models[0]));
    let defaults = device.power_on(first.map(|(_, (_, model))| model.as_str()));
    let entry = |write: &Assignment| (write.operand.location().address, write.value);
    let id = first.map(|(id, (value, _))| (id.location().address, id.bits.insert(0, *value)));
    let registers = device.map.registers();
    let commands = registers.map(|each| match each.meaning.access {
        Access::SelfClearing => (each.location.address, u32::MAX),
        _ => (each.location.address, each.command_bits()),
    });
    let framing = &device.framing;
    let is_possible = framing.addresses.contains(&address);
    let usual = framing.addresses.first().filter(|_| !is_possible);
    sim::Described {
        address: *usual.unwrap_or(&address),
        index_bytes: usize::from(framing.index / 8),
        data_bytes: usize::from(framing.data / 8),
        step: framing.step,
        power_on: defaults.iter().map(entry).chain(id).collect(),
        commands: commands.filter(|&(_, bits)| bits != 0).collect(),
    }
}
