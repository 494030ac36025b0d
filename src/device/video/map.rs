//! The map of a device's controls. A control's id is its address.

use super::id;
use crate::base::error::{Error, Result};
use crate::base::number;
use crate::device::Device;
use crate::device::framing::Framing;
use crate::hal::Control;
use crate::register::{
    Access, AddressSpace, Automatic, Effect, Limits, Location, Map, Operand, Register,
};

pub(super) fn at(id: u32) -> Location {
    Location::new(id, 32)
}

struct Ids;

impl AddressSpace for Ids {
    fn parse(&self, text: &str) -> Result<(u32, Option<u8>)> {
        Ok((number::parse(text)?, Some(32)))
    }

    fn parse_last(&self, _first: u32, _text: &str) -> Result<u32> {
        Err(Error::input("controls form no range").with_hint("give a glob, such as '*gain*'"))
    }

    fn register(&self, index: u32) -> Result<Location> {
        Ok(at(index))
    }

    fn unit(&self, _address: u32) -> u8 {
        32
    }

    fn after(&self, location: Location) -> u32 {
        location.address.saturating_add(1)
    }

    fn show(&self, location: Location) -> String {
        number::hex(location.address, 32)
    }
}

/// As v4l2-ctl spells a title: `White Balance, Automatic` is `white_balance_automatic`.
pub(super) fn name_of(title: &str) -> String {
    let words = title.split(|each: char| !each.is_ascii_alphanumeric());
    let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
    words.join("_").to_ascii_lowercase()
}

/// The number that these bits are for this control.
pub(super) fn number(control: &Control, bits: u32) -> i64 {
    if control.minimum < 0 {
        (bits as i32).into()
    } else {
        bits.into()
    }
}

pub(super) fn limits(control: &Control) -> Limits {
    Limits {
        least: control.minimum,
        most: control.maximum,
        step: control.step,
    }
}

pub fn device(controls: &[Control]) -> Result<Device> {
    let mut map = Map::new(Box::new(Ids), |_| None);
    for (place, control) in controls.iter().enumerate() {
        let mut name = name_of(&control.title);
        let is_taken = controls[..place]
            .iter()
            .any(|other| name_of(&other.title) == name);
        if is_taken || name.is_empty() {
            name = format!("{name}_{:x}", control.id);
        }
        map.add(register(control, name))?;
    }
    let named = |map: &Map, id| Some(map.operand_at(at(id))).filter(Operand::is_named);
    for (control, switch, off) in id::AUTOMATICS {
        if let Some((control, switch)) = named(&map, control).zip(named(&map, switch)) {
            let (advice, off) = (
                format!("`video poke {}={off}` switches it off", switch.name),
                off as u32,
            );
            let switch = switch.name;
            map.add_effect(
                &control,
                &Effect::Automatic(Automatic {
                    switch,
                    off,
                    advice,
                }),
            )?;
        }
    }
    let mut device = Device::new(map, Framing::plain(0, 32));
    device.name = "video device".into();
    Ok(device)
}

fn register(control: &Control, name: String) -> Register {
    let (mut register, limits) = (Register::new(at(control.id), name), limits(control));
    let (bits, meaning) = (register.bits(), &mut register.meaning);
    meaning.access = match control {
        Control {
            is_read_only: true, ..
        } => Access::ReadOnly,
        Control {
            is_button: true, ..
        }
        | Control {
            is_write_only: true,
            ..
        } => Access::WriteOnly,
        Control {
            is_volatile: true, ..
        } => Access::Volatile,
        _ => Access::ReadWrite,
    };
    meaning.live = control.is_read_only && control.is_volatile;
    meaning.values = (control
        .menu
        .iter()
        .map(|(value, title)| (*value as u32, name_of(title))))
    .collect();
    meaning.description = match control.is_button {
        true => format!("A button of {}", control.owner),
        false => format!("{limits}, of {}", control.owner),
    };
    // Pressing it is an act, which leaves no value to read or put back.
    register.port = control.is_button;
    register.default = Some(control.default as u32)
        .filter(|&bits| !control.is_button && number(control, bits) == control.default);
    register.limits = Some(limits);
    register
        .effects
        .extend(control.modifies_layout.then_some((bits, Effect::Restarts)));
    let limits_exposure = control.id == id::VERTICAL_BLANKING;
    register
        .effects
        .extend(limits_exposure.then_some((bits, Effect::Limits)));
    register
}

/// The control that a driver changes along with this one: a shorter frame cuts the exposure.
pub fn moved_by(operand: &Operand, map: &Map) -> Option<Operand> {
    let exposure = map.operand_at(at(id::EXPOSURE));
    (operand.location() == at(id::VERTICAL_BLANKING) && exposure.is_named()).then_some(exposure)
}

/// Whether the control's limits are known only once the sensor is in its mode.
pub fn follows_mode(operand: &Operand) -> bool {
    id::TIMING.contains(&operand.location().address)
}
