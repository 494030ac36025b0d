//! A transport that reads from the chip, and keeps its writes back to be printed.

use std::collections::HashMap;
use std::sync::Arc;

use super::Setup;
use crate::base::error::{Cause, Result};
use crate::device::cmos::Shadow;
use crate::device::{Bus, Target};
use crate::hal::control_id::VERTICAL_BLANKING;
use crate::register::{self, Assignment, Location, Transport};

/// The last value that a dry run has kept from each address, for the later lines of its script.
pub type Withheld = HashMap<u32, u32>;

pub struct DryRun<'a> {
    pub setup: &'a Setup,
    pub target: Target,
    /// It is opened only if the work reads from it, or has to be checked against it.
    pub chip: &'a mut Option<Box<dyn Transport>>,
    /// Stands in for the chip on an SPI bus, since setting the node's mode would move chip select.
    pub shadow: Option<Shadow>,
    pub withheld: &'a mut Withheld,
    pub unsent: &'a mut Vec<(Target, Assignment)>,
}

impl DryRun<'_> {
    fn is_shadowed(&self) -> bool {
        self.target.bus() == Bus::Spi
    }

    fn inner(&mut self) -> Result<&mut dyn Transport> {
        if !self.is_shadowed() {
            return self.setup.opened(self.chip, self.target);
        }
        let shadow = self.shadow.take();
        let shadow = shadow.map_or_else(|| self.setup.shadow(self.target), Ok)?;
        Ok(self.shadow.insert(shadow))
    }

    fn check(&mut self, writes: &[Assignment]) -> Result<()> {
        match register::check(self.inner()?, writes) {
            // An earlier line would have woken the chip.
            Err(error) if matches!(error.cause(), Cause::Asleep(waker) if self.withheld.contains_key(waker)) => {
                Ok(())
            }
            // Or have lengthened the frame.
            Err(error)
                if error.is(Cause::FrameTooShort(None))
                    && self.withheld.contains_key(&VERTICAL_BLANKING) =>
            {
                Ok(())
            }
            checked => checked,
        }
    }
}

impl Transport for DryRun<'_> {
    fn name(&self) -> &str {
        self.chip.as_deref().map_or("the dry run", Transport::name)
    }

    /// A chip is seen as it is. A shadow is only a record of writes, so it has the withheld ones too.
    fn read(&mut self, location: Location) -> Result<u32> {
        match self.withheld.get(&location.address) {
            Some(&value) if self.is_shadowed() => Ok(value),
            None if self.is_shadowed() && !self.setup.names(self.target) => {
                let map = &self.setup.device(self.target)?.map;
                Err(register::no_shadow(map.operand_at(location).name))
            }
            _ => self.inner()?.read(location),
        }
    }

    fn write(&mut self, location: Location, value: u32) -> Result<()> {
        let operand = self.setup.device(self.target)?.map.operand_at(location);
        self.withheld.insert(location.address, value);
        self.unsent
            .push((self.target, Assignment::trusted(operand, value)));
        Ok(())
    }

    fn model(&mut self) -> Option<Arc<str>> {
        self.inner().ok()?.model()
    }

    /// A user's writes are shown as they were given, and all others as whole registers.
    fn withhold(&mut self, writes: &[Assignment], are_users: bool) -> Result<bool> {
        if self.setup.names(self.target) && self.is_shadowed() {
            self.inner()?;
        } else if self.setup.names(self.target) && are_users {
            self.check(writes)?;
        }
        for write in writes {
            let location = write.operand.location();
            if are_users && !self.is_shadowed() {
                self.withheld.insert(location.address, write.merged(0));
                self.unsent.push((self.target, write.clone()));
            } else {
                let old = register::kept_bits(self, &write.operand)?;
                self.write(location, write.merged(old))?;
            }
        }
        Ok(true)
    }
}
