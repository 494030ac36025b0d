//! What the simulator takes from the descriptions.

use crate::device::{Device, xdma};
use crate::register::Access;
use crate::sim;

/// The simulated MT9V113 starts from the built-in map's defaults.
pub fn xdma_power_on() -> sim::ResetValues {
    let mut values = sim::ResetValues::default();
    for write in xdma::DEVICE.power_on(None) {
        let (location, value) = (write.operand.location(), write.value as u16);
        let bytes = value
            .to_be_bytes()
            .into_iter()
            .skip(usize::from(location.width == 8));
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
    let mut power_on: Vec<_> = defaults
        .iter()
        .map(|write| (write.operand.location().address, write.value))
        .collect();
    power_on
        .extend(first.map(|(id, (value, _))| (id.location().address, id.bits.insert(0, *value))));
    let commands = device.map.registers().map(|each| {
        let is_command = each.meaning.access == Access::SelfClearing;
        (
            each.location.address,
            if is_command {
                u32::MAX
            } else {
                each.command_bits()
            },
        )
    });
    let framing = &device.framing;
    sim::Described {
        address: if framing.addresses.is_empty() || framing.addresses.contains(&address) {
            address
        } else {
            framing.addresses[0]
        },
        index_bytes: usize::from(framing.index / 8),
        data_bytes: usize::from(framing.data / 8),
        step: framing.step,
        power_on,
        commands: commands.filter(|&(_, bits)| bits != 0).collect(),
    }
}
