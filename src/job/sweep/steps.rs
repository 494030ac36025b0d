//! Taking the steps: write, settle, capture, read.

use std::ops::Range;
use std::sync::mpsc;

use super::Request;
use super::camera;
use super::exposure::HeldExposure;
use super::plan::SweepPlan;
use super::recorder::{Recorder, Taken};
use super::viewfinder::Viewfinder;
use crate::base::error::{Cause, Error, Result};
use crate::base::stop;
use crate::board::Board;
use crate::device::Target;
use crate::picture::Picture;
use crate::register::{self, Assignment, Origin, Sequence};

/// Pictures that may wait for a disk that is slow for a moment.
const BACKLOG: usize = 2;

pub struct Stepper<'a> {
    pub request: &'a Request,
    pub plan: &'a SweepPlan,
    pub board: &'a mut Board,
    pub viewfinder: Option<&'a mut Viewfinder>,
    /// What the axes were last set to. Empty at first.
    pub written: Vec<u32>,
    pub exposure: Option<HeldExposure>,
}

impl Stepper<'_> {
    pub fn run(&mut self, mut steps: Range<u64>, recorder: &mut Recorder<'_, '_>) -> Result<()> {
        for (target, write) in &self.plan.set_up {
            self.write(*target, write.clone())?;
        }
        self.exposure = HeldExposure::read(self.plan, self.board)?;
        // A command must find the step's values still in place, and its picture on disk.
        if self.viewfinder.is_some() && self.request.exec.is_none() {
            return self.run_ahead_of(recorder, steps);
        }
        let mut spare = Vec::new();
        steps.try_for_each(|step| {
            let taken = self.take(step, std::mem::take(&mut spare))?;
            let recorded = recorder.record(&taken);
            spare = taken.picture.map_or_else(Vec::new, |p| p.pixels);
            recorded.map_err(|error| self.at(step, error))
        })
    }

    /// Measures and saves each picture while the sensor works on the next.
    ///
    /// A `Store` takes frames of one size and names them itself. Steps differ in size, may have no
    /// picture, and need their row written after their file.
    fn run_ahead_of(&mut self, recorder: &mut Recorder<'_, '_>, steps: Range<u64>) -> Result<()> {
        let (submit, backlog) = mpsc::sync_channel::<Taken>(BACKLOG);
        let (give_back, spares) = mpsc::channel();
        let work = move || {
            backlog.into_iter().try_for_each(|taken| {
                recorder.record(&taken)?;
                give_back.send(taken.picture.map(|p| p.pixels)).ok();
                Ok(())
            })
        };
        std::thread::scope(|scope| {
            let worker = std::thread::Builder::new().spawn_scoped(scope, work);
            let worker = worker.map_err(|cause| Error::io("cannot start a thread", cause))?;
            let feed = || {
                for step in steps {
                    let spare = spares.try_recv().ok().flatten().unwrap_or_default();
                    if submit.send(self.take(step, spare)?).is_err() {
                        break;
                    }
                }
                Ok(())
            };
            let fed = feed();
            drop(submit);
            let crashed = |_| Err(Error::device("the thread that saves pictures crashed"));
            worker.join().unwrap_or_else(crashed).and(fed)
        })
    }

    fn write(&mut self, target: Target, write: Assignment) -> Result<()> {
        Sequence::of(Origin::User, self.request.verify, vec![write])
            .run(self.board.registers(target)?)
    }

    fn at(&self, step: u64, error: Error) -> Error {
        error.at(format_args!("step {step} ({})", self.plan.describe(step)))
    }

    fn take(&mut self, step: u64, spare: Vec<u8>) -> Result<Taken> {
        let take = || {
            let values: Vec<u32> = self.plan.values(step).collect();
            let baseline = self.baseline(step, &values)?;
            let picture = match self.show(&values, spare) {
                // That a bit stops the frames is a finding. The baseline showed that they came.
                Err(error) if self.plan.flips.is_some() && error.is(Cause::Stalled) => {
                    tracing::warn!("{}", self.at(step, Error::device("no frame came")));
                    if let Some(viewfinder) = &mut self.viewfinder {
                        viewfinder.stop()?;
                    }
                    None
                }
                picture => picture?,
            };
            let mut numbers: Vec<i64> = self.plan.numbers(step).collect();
            for read in &self.request.reads {
                let chip = self.board.registers(read.target)?;
                numbers.push(read.operand.number(register::peek(chip, &read.operand)?));
            }
            Ok(Taken {
                step,
                numbers,
                bit: self.plan.flipped_bit(step),
                picture,
                baseline,
            })
        };
        take().map_err(|error| self.at(step, error))
    }

    /// A picture with no bit flipped, before each round of flips and after a pause.
    fn baseline(&mut self, step: u64, values: &[u32]) -> Result<Option<Picture>> {
        let Some(flips) = self.plan.flips.as_ref() else {
            return Ok(None);
        };
        let is_due = self.written.is_empty() || step.is_multiple_of(flips.bits.len() as u64);
        if !is_due || self.viewfinder.is_none() {
            return Ok(None);
        }
        let unflipped = [&values[..values.len() - 1], &[flips.origin]].concat();
        self.show(&unflipped, Vec::new())
    }

    /// Sets the axes, lets them settle, and takes a picture if pictures are wanted.
    fn show(&mut self, values: &[u32], spare: Vec<u8>) -> Result<Option<Picture>> {
        stop::check()?;
        for (number, (axis, &value)) in self.plan.axes.iter().zip(values).enumerate() {
            let place = &axis.place;
            if let Some(viewfinder) = &mut self.viewfinder
                && camera::needs_stopped_block(&place.operand)
            {
                if self.written.get(number) == Some(&value) {
                    continue;
                }
                viewfinder.stop()?;
            }
            self.write(place.target, place.set_to(value))?;
        }
        values.clone_into(&mut self.written);
        if let Some(exposure) = &mut self.exposure {
            let write = exposure.that_fits(self.board.setup())?;
            self.write(Target::Video, write)?;
        }
        for (target, refresh) in self.request.refreshes(self.board.setup()) {
            refresh.run(self.board.registers(target)?)?;
        }
        stop::sleep(self.request.settle)?;
        let viewfinder = self.viewfinder.as_mut();
        viewfinder.map(|v| v.take(self.board, spare)).transpose()
    }
}
