//! A request, checked against the chips: its steps, its columns, and the writes that come first.

use std::rc::Rc;

use super::axis::Values;
use super::column::{Column, Kind};
use super::{Axis, Place, Request, automatics, limits};
use crate::base::error::{ErrorKind, Result};
use crate::board::Board;
use crate::camera::Camera;
use crate::device::SensorState;
use crate::device::{Target, block};
use crate::register::{self, Assignment};

pub struct SweepPlan {
    /// With the flipped operand last.
    pub axes: Vec<Axis>,
    pub flips: Option<Flips>,
    pub camera: Target,
    /// What starting the camera writes to the sensor.
    pub camera_writes: Vec<Assignment>,
    /// Written once, after that.
    pub set_up: Vec<(Target, Assignment)>,
    /// The sensor when all is set up, if frames are captured and its bus is named.
    pub sensor: Option<SensorState>,
    pub columns: Vec<Column>,
}

pub struct Flips {
    pub origin: u32,
    /// Their numbers in the register, in the order of the axis's values.
    pub bits: Vec<u8>,
    pub skipped: Vec<(u8, String)>,
}

impl SweepPlan {
    /// Writes nothing. `origin` is the value that an earlier run flipped bits from.
    pub fn new(
        request: &Request,
        board: &mut Board,
        camera: Option<&Camera>,
        origin: Option<u32>,
    ) -> Result<Self> {
        let mut plan = Self {
            axes: request.axes.clone(),
            flips: None,
            camera: board.setup().camera(),
            camera_writes: Vec::new(),
            set_up: Vec::new(),
            sensor: None,
            columns: columns(request),
        };
        let setup = Rc::clone(board.setup());
        for write in camera.map_or_else(Vec::new, Camera::sensor_writes) {
            // Under the user's name, if the register has one.
            let map = &setup.device(plan.camera)?.map;
            let (whole, bits) = (map.operand_at(write.operand.location()), write.operand.bits);
            let operand = if write.operand.is_whole() {
                whole
            } else {
                whole.narrow(bits)?
            };
            plan.camera_writes
                .push(Assignment::trusted(operand, write.value));
        }
        let swept: Vec<_> = request.swept().collect();
        for (switch, off) in automatics::to_switch_off(&swept, &setup)? {
            plan.set_up.push((switch.target, switch.set_to(off)));
        }
        if let Some(settings) = &request.capture {
            if request.sweeps(Target::Block) {
                let index = block::reg::COLOR_CORRECTION as u32;
                let write = setup
                    .device(Target::Block)?
                    .write(index, settings.color_factors()?)?;
                plan.set_up.push((Target::Block, write));
            }
            if board.setup().names(plan.camera) {
                let mut state = board.sensor_state()?;
                plan.first_writes_to(plan.camera)
                    .iter()
                    .for_each(|w| state.foresee(w));
                plan.sensor = Some(state);
            }
        }
        if let Some(place) = &request.bits {
            plan.add_flips(place, board, origin)?;
        }
        let is_in_mode = !camera.is_some_and(Camera::changes_mode);
        let first = plan.first_writes_to(Target::Video);
        limits::check_controls(&plan.axes, first, is_in_mode, board)?;
        limits::check_on_chips(&plan.axes, board, plan.sensor.as_ref())?;
        for read in request.reads.iter().filter(|read| setup.names(read.target)) {
            register::check_model(board.registers(read.target)?, &read.operand.register)?;
        }
        Ok(plan)
    }

    /// All that is written before the first step, in order.
    pub fn first_writes(&self) -> impl Iterator<Item = (Target, &Assignment)> {
        let camera = self.camera_writes.iter().map(|w| (self.camera, w));
        camera.chain(self.set_up.iter().map(|(target, write)| (*target, write)))
    }

    fn first_writes_to(&self, target: Target) -> Vec<Assignment> {
        let own = self.first_writes().filter(|(to, _)| *to == target);
        own.map(|(_, write)| write.clone()).collect()
    }

    fn add_flips(&mut self, place: &Place, board: &mut Board, origin: Option<u32>) -> Result<()> {
        let (target, operand) = (place.target, &place.operand);
        let origin = match origin {
            Some(origin) => operand.fit(origin)?,
            None => {
                let chip = board.registers(target)?;
                register::check_model(chip, &operand.register)?;
                let now = chip.read(operand.location())? & !operand.register.command_bits();
                let set_up =
                    register::value_after(&self.first_writes_to(target), operand.location(), now);
                operand.bits.extract(set_up)
            }
        };
        let (mut values, mut bits, mut skipped) = (Vec::new(), Vec::new(), Vec::new());
        for bit in operand.bits.low..=operand.bits.high {
            let write = place.set_to(origin ^ 1 << (bit - operand.bits.low));
            match self.check_flip(target, &write, bit, board) {
                Ok(()) => {
                    values.push(write.value);
                    bits.push(bit);
                }
                Err(error) if error.kind() == ErrorKind::Input => skipped.push((bit, error)),
                Err(error) => return Err(error),
            }
        }
        if let ([], [(_, error), ..]) = (&bits[..], &skipped[..]) {
            let place = format!("no bit of {} can be flipped", place.name);
            return Err(error.clone().at(place));
        }
        let skipped = skipped.into_iter().map(|(bit, error)| {
            tracing::warn!("bit {bit} is left out: {error}");
            (bit, error.to_string())
        });
        self.flips = Some(Flips {
            origin,
            bits,
            skipped: skipped.collect(),
        });
        self.axes.push(Axis {
            place: place.clone(),
            values: Values::List(values),
        });
        Ok(())
    }

    fn check_flip(
        &self,
        target: Target,
        write: &Assignment,
        bit: u8,
        board: &mut Board,
    ) -> Result<()> {
        let inner = bit - write.operand.bits.low;
        let alone = write.operand.narrow(register::Bits::new(inner, inner))?;
        if !alone.is_writable() {
            refuse!("it is read-only");
        }
        limits::check_write(write, board.setup().force)?;
        let writes = std::slice::from_ref(write);
        limits::check_on_chip(target, writes, board, self.sensor.as_ref())
    }

    pub fn form(&self) -> (&[Column], Option<&Self>) {
        (&self.columns, Some(self))
    }

    pub fn steps(&self) -> u64 {
        self.axes.iter().map(|axis| axis.values.count()).product()
    }

    /// For how many steps in a row this axis keeps a value.
    pub fn stride(&self, axis: usize) -> u64 {
        let later = self.axes[axis + 1..].iter();
        later.map(|axis| axis.values.count()).product()
    }

    /// Which of its values this axis has at a step.
    pub fn index(&self, axis: usize, step: u64) -> u64 {
        step / self.stride(axis) % self.axes[axis].values.count()
    }

    pub fn values(&self, step: u64) -> impl Iterator<Item = u32> {
        let axes = self.axes.iter().enumerate();
        axes.map(move |(number, axis)| axis.values.get(self.index(number, step)))
    }

    /// The values as the table has them.
    pub fn numbers(&self, step: u64) -> impl Iterator<Item = i64> {
        let axes = self.axes.iter().enumerate();
        axes.map(move |(number, axis)| axis.number(self.index(number, step)))
    }

    pub fn flipped_bit(&self, step: u64) -> Option<u8> {
        let bits = &self.flips.as_ref()?.bits;
        Some(bits[(step % bits.len() as u64) as usize])
    }

    /// Like `mt9v032.EXPOSURE=10 mt9v032.ANALOG_GAIN=16`.
    pub fn describe(&self, step: u64) -> String {
        let pairs = self.axes.iter().zip(self.numbers(step));
        let pairs: Vec<_> = pairs
            .map(|(axis, value)| format!("{}={value}", axis.place.name))
            .collect();
        pairs.join(" ")
    }
}

fn columns(request: &Request) -> Vec<Column> {
    let mut columns = vec![("step", Kind::Step)];
    columns.extend(request.swept().map(|p| (p.name.as_str(), Kind::Axis)));
    columns.extend(request.reads.iter().map(|p| (p.name.as_str(), Kind::Read)));
    if request.capture.is_some() {
        let measures = ["mean", "stddev", "clipped", "sharpness"];
        columns.extend(measures.map(|name| (name, Kind::Measure)));
        columns.push(("file", Kind::File));
    }
    if request.bits.is_some() {
        columns.push(("bit", Kind::Bit));
        columns.extend(request.capture.as_ref().map(|_| ("change", Kind::Change)));
    }
    columns.extend(request.exec.as_ref().map(|_| ("exec", Kind::Exec)));
    let column = |(name, kind): (&str, Kind)| Column {
        name: name.to_owned(),
        kind,
    };
    columns.into_iter().map(column).collect()
}
