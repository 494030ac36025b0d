//! Steps as the bus carries them, one unit of data each, and as the lines of a sequence.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;
use std::time::Duration;

use super::steps::Steps;
use crate::base::error::Result;
use crate::base::number::hex;
use crate::device::Device;
use crate::register::{Assignment, Bits, Location, PollWhile, Step};

pub enum Part {
    Write(Unit),
    Wait(Duration),
    /// With the access that reads the register.
    Poll(Location, PollWhile),
}

pub struct Unit {
    pub location: Location,
    pub value: u32,
    pub mask: u32,
    /// It is more of the value before it.
    pub goes_on: bool,
}

impl Unit {
    pub fn is_whole(&self) -> bool {
        self.mask.count_ones() == u32::from(self.location.width)
    }
}

/// A write to a page or a variable becomes the write that aims at it, and then its own.
pub fn each_part(steps: &mut Steps, mut visit: impl FnMut(Part) -> Result<()>) -> Result<()> {
    let device = Arc::clone(&steps.device);
    let (space, framing) = (&device.map.space, &device.framing);
    // The page that the file itself has selected, and the one that was selected for it.
    let (mut own_page, mut lent_page) = (None, None);
    steps.each(|place, step| {
        let (location, (value, mask)) = match step {
            Step::Write(parts) => (parts[0].operand.location(), Assignment::joined(parts)),
            Step::While(poll) => (poll.operand.location(), (0, 0)),
            Step::Wait(time) => return visit(Part::Wait(*time)),
            Step::Poll(..) => refuse!("{place}: this poll cannot be written out"),
        };
        let (mut aim, reached) = space.route(location);
        if framing
            .pager
            .is_some_and(|pager| pager.index == location.address)
            && mask != 0
        {
            (own_page, lent_page) = (Some((location, value)), None);
        } else if aim.is_some() && space.lacks_page(reached.address) {
            aim = aim.filter(|&aim| Some(aim) != lent_page.replace(aim).or(own_page));
        } else if space.lacks_page(location.address) && lent_page.take().is_some() {
            aim = Some(own_page.ok_or_else(|| {
                input_error!("{place}: this has no page, and follows one that has")
            })?);
        }
        if let Some((location, value)) = aim {
            let mask = Bits::new(location.width - 1, 0).mask();
            visit(Part::write(location, value, mask))?;
        }
        if let Step::While(poll) = step {
            return visit(Part::Poll(reached, poll.clone()));
        }
        if reached.width <= framing.data {
            // Through a window, the half of a word that a byte does not need is sent as zeros.
            let mask = mask
                | Bits::new(reached.width - 1, 0).mask() & !Bits::new(location.width - 1, 0).mask();
            return visit(Part::write(reached, value, mask));
        }
        let ([values, masks], unit) = (
            [value, mask].map(|each| framing.encode(location, each)),
            framing.unit_bytes(),
        );
        for (number, (value, mask)) in values.chunks(unit).zip(masks.chunks(unit)).enumerate() {
            let location = Location::new(
                reached.address + framing.advance(number * unit),
                value.len() as u8 * 8,
            );
            let [value, mask] = [value, mask].map(|bytes| framing.decode(location, bytes));
            if mask != 0 {
                visit(Part::Write(Unit {
                    location,
                    value,
                    mask,
                    goes_on: number % framing.burst != 0,
                }))?;
            }
        }
        Ok(())
    })
}

/// The same for two files that send the same.
pub fn digest(steps: &mut Steps) -> Result<u64> {
    let (device, mut hasher) = (Arc::clone(&steps.device), DefaultHasher::new());
    each_part(steps, |part| {
        part.line(&device).hash(&mut hasher);
        Ok(())
    })?;
    Ok(hasher.finish())
}

/// In the largest of ms, µs and ns that counts it exactly.
fn time(time: Duration) -> String {
    match time.as_nanos() {
        count if count % 1_000_000 == 0 => format!("{}ms", count / 1_000_000),
        count if count % 1000 == 0 => format!("{}us", count / 1000),
        count => format!("{count}ns"),
    }
}

impl Part {
    pub fn write(location: Location, value: u32, mask: u32) -> Self {
        Self::Write(Unit {
            location,
            value,
            mask,
            goes_on: false,
        })
    }

    /// As `load --sequence` takes it.
    pub fn line(&self, device: &Device) -> String {
        let space = &device.map.space;
        match self {
            Self::Wait(wait) => format!("sleep {}", time(*wait)),
            Self::Write(unit) if unit.is_whole() => format!(
                "{}={}",
                space.exact(unit.location),
                hex(unit.value, unit.location.width)
            ),
            Self::Write(Unit {
                location,
                value,
                mask,
                ..
            }) => {
                let part = |bits: Bits| {
                    format!(
                        "{}[{bits}]={}",
                        space.exact(*location),
                        hex(bits.extract(*value), bits.width())
                    )
                };
                Bits::runs(*mask).map(part).collect::<Vec<_>>().join(" ")
            }
            Self::Poll(location, poll) => {
                let (name, mask) = (space.exact(*location), hex(poll.mask, location.width));
                let condition = poll.repeat_while.to_string().replace(' ', "");
                let (delay, polls) = (time(poll.delay), poll.polls);
                format!("poll {name} mask {mask} while {condition} every {delay} times {polls}")
            }
        }
    }
}
