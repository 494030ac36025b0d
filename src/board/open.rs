//! The open devices.

use std::rc::Rc;

use super::Setup;
use super::dry_run::{DryRun, Withheld};
use crate::base::error::Result;
use crate::base::stop;
use crate::device::Target;
use crate::register::{Assignment, Sequence, Transport};

/// Each device is opened when it is first needed, and then stays open.
#[derive(Default)]
pub struct Board {
    setup: Rc<Setup>,
    chips: [Option<Box<dyn Transport>>; Target::ALL.len()],
    pub withheld: [Withheld; Target::ALL.len()],
    /// A dry run's writes, until they are printed.
    pub unsent: Vec<(Target, Assignment)>,
}

impl Board {
    pub fn setup(&self) -> &Rc<Setup> {
        &self.setup
    }

    /// Uses `setup` from now on, and closes each device that it names differently.
    pub fn configure(&mut self, setup: &Rc<Setup>) {
        let old = std::mem::replace(&mut self.setup, Rc::clone(setup));
        for &target in Target::ALL {
            self.chips[target as usize].take_if(|_| !setup.agrees_with(&old, target));
            if setup.node(target) != old.node(target) {
                self.withheld[target as usize].clear();
            }
        }
    }

    /// The chip itself, also in a dry run.
    pub fn registers(&mut self, target: Target) -> Result<&mut dyn Transport> {
        self.setup.opened(&mut self.chips[target as usize], target)
    }

    /// Does short work that must not be left half done, so a signal waits for its end. One that
    /// comes while another process has the bus cancels the work. In a dry run nothing is written.
    pub fn write(
        &mut self,
        target: Target,
        work: impl FnOnce(&mut dyn Transport) -> Result<()>,
    ) -> Result<()> {
        if self.setup.dry_run {
            return work(&mut DryRun {
                setup: &self.setup,
                target,
                chip: &mut self.chips[target as usize],
                shadow: None,
                withheld: &mut self.withheld[target as usize],
                unsent: &mut self.unsent,
            });
        }
        let chip = self.registers(target)?;
        let _held = chip.hold()?;
        stop::catch_signals()?;
        stop::check()?;
        work(chip)?;
        stop::check()
    }

    pub fn run(&mut self, target: Target, sequence: &Sequence) -> Result<()> {
        self.write(target, |chip| sequence.run(chip))
    }
}
