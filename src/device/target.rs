//! The places on a board that commands name, and the device that each of them is.

use std::sync::{Arc, OnceLock};

use super::driver::{Described, Driver};
use super::{Bus, Device, Model, block, cmos, mt9v032, video, xdma};
use crate::base::error::{Cause, Result};
use crate::base::names::named_enum;
use crate::base::text::Text;
use crate::register::Register;

named_enum! {
    pub enum Target("target") {
        Xdma = "xdma",
        Cmos = "cmos",
        Mt9v032 = "mt9v032",
        Block = "block",
        Sensor = "sensor",
        Video = "video",
    }
}

impl Target {
    pub fn each() -> impl DoubleEndedIterator<Item = Self> {
        Self::ALL.iter().copied()
    }

    pub fn driver(self) -> &'static dyn Driver {
        match self {
            Self::Xdma => &xdma::Mt9v113,
            Self::Cmos => &cmos::Canon5d2,
            Self::Mt9v032 => &mt9v032::Family,
            Self::Block => &block::FrameGrabber,
            Self::Sensor => &Described,
            Self::Video => &video::Node,
        }
    }

    pub fn bus(self) -> Bus {
        self.driver().basis().bus
    }

    /// The built-in description, if there is one, and then the user's files.
    pub fn device(self, files: &[&Text]) -> Result<Device> {
        let is_mine = |heading: &str| Ok(heading.parse::<Self>()? == self);
        Device::parse(self.driver().basis(), files, is_mine, whereabouts)
    }

    /// False where the user gives the description.
    pub fn is_built_in(self) -> bool {
        self != Self::Sensor
    }
}

/// The user's files, and each target's device once it has been asked for.
#[derive(Default)]
pub struct Devices {
    pub description: Option<Model>,
    pub maps: Vec<Text>,
    built: [OnceLock<Arc<Device>>; Target::ALL.len()],
}

impl Devices {
    pub fn new(description: Option<Model>, maps: Vec<Text>) -> Self {
        Self {
            description,
            maps,
            ..Self::default()
        }
    }

    /// Whether a text tells of it. Only a V4L2 device itself knows its controls.
    pub fn has(&self, target: Target) -> bool {
        target != Target::Video && (target.is_built_in() || self.description.is_some())
    }

    pub fn get(&self, target: Target) -> Result<Arc<Device>> {
        let slot = &self.built[target as usize];
        if let Some(device) = slot.get() {
            return Ok(Arc::clone(device));
        }
        if !self.has(target) {
            let error = input_error!("{target} has no description");
            return Err(error.because(Cause::Undescribed));
        }
        let model = self.description.iter().find(|_| !target.is_built_in());
        let description = model.map(Model::text).transpose()?;
        let files: Vec<&Text> = description.iter().chain(&self.maps).collect();
        let device = target.device(&files)?;
        Ok(Arc::clone(slot.get_or_init(|| Arc::new(device))))
    }
}

fn whereabouts(name: &str) -> Option<String> {
    if name.parse::<Target>().is_ok() {
        return Some(format!("the target is named already: leave out `{name}.`"));
    }
    let is_it = |each: &Arc<Register>| each.name().eq_ignore_ascii_case(name);
    let has_name = |target: &Target| {
        let device = Devices::default().get(*target);
        device.is_ok_and(|device| device.map.registers().any(is_it))
    };
    let owner = Target::each().find(has_name)?;
    Some(format!("{name} is a register of {owner}"))
}
