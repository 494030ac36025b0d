//! A table's steps for one chip. A capture's are made anew at each pass, so that none is held.

use std::fmt::Display;
use std::sync::Arc;

use super::i2c::Traffic;
use super::notes::Notes;
use super::preset;
use super::resolve::Resolver;
use super::row::{self, Chip};
use super::table::{Body, Table};
use super::text::lines;
use crate::base::error::{Cause, Result};
use crate::device::Device;
use crate::register::{Assignment, Origin, Sequence, Step, Verify};

pub struct Steps {
    pub name: String,
    pub device: Arc<Device>,
    pub writes: u64,
    /// What a chip held, as against what was sent to it.
    pub is_state: bool,
    source: Source,
    /// Whether `--force` lets it write a read-only register, as vendors' tables often do.
    is_lenient: bool,
}

enum Source {
    /// Each with its place.
    Listed(Vec<(String, Step)>),
    Streamed(Traffic, Chip),
}

type Visit<'a> = &'a mut dyn FnMut(&dyn Display, &Step) -> Result<()>;

impl Steps {
    /// Fails for any row that the chip's addresses and widths cannot hold.
    pub fn new(table: Table, device: Arc<Device>) -> Result<Self> {
        let is_lenient = device.framing.has_wide_values
            || matches!(table.body, Body::Rows(_) | Body::Traffic(..));
        let source = match table.body {
            Body::Traffic(traffic, chip) => Source::Streamed(traffic, chip),
            Body::Lines(text) => Source::Listed(lines::read(&text, &device.map)?),
            Body::Preset(text, commands) => Source::Listed(preset::resolve(
                &text,
                commands,
                table.widths.data,
                &device,
            )?),
            Body::Rows(rows) => {
                let (mut resolver, mut steps) = (Resolver::new(&device), Vec::new());
                for row in &rows {
                    let place = row.place.within(&row.file);
                    steps.extend(
                        resolver
                            .steps(row)?
                            .into_iter()
                            .map(|step| (place.clone(), step)),
                    );
                    row::check_count(steps.len()).map_err(|error| error.at(place))?;
                }
                resolver.notes.warn();
                Source::Listed(steps)
            }
        };
        let mut steps = Self {
            name: table.name,
            device,
            writes: 0,
            is_state: table.is_state,
            source,
            is_lenient,
        };
        steps.survey()?;
        Ok(steps)
    }

    /// The first pass, which finds every fault before anything is printed, and gives the warnings.
    fn survey(&mut self) -> Result<()> {
        let (device, mut writes, mut knows_page) = (Arc::clone(&self.device), 0, self.is_state);
        let notes = self.pass(&mut |place, step| {
            if let Step::Write(parts) = step {
                let address = parts[0].operand.location().address;
                if !knows_page && device.map.space.lacks_page(address) {
                    tracing::warn!("{place}: no page has been selected yet, so this goes to whichever the chip is on");
                    knows_page = true;
                }
                knows_page |= device.framing.pager.is_some_and(|pager| pager.index == address);
                writes += 1;
            }
            Ok(())
        })?;
        notes.iter().for_each(Notes::warn);
        if writes == 0 {
            tracing::warn!(
                "{}: it has nothing for the chip: check the widths, the address and the section",
                self.name
            );
        }
        self.writes = writes;
        Ok(())
    }

    fn pass(&mut self, visit: Visit) -> Result<[Notes<&'static str>; 2]> {
        let (mut resolver, mut notes) = (Resolver::new(&self.device), Notes::default());
        match &mut self.source {
            Source::Listed(steps) => steps
                .iter()
                .try_for_each(|(place, step)| visit(place, step))?,
            Source::Streamed(traffic, chip) => traffic.rows(*chip, &mut notes, |row| {
                let (steps, place) = (resolver.steps(&row)?, row.place.within(&row.file));
                steps.iter().try_for_each(|step| visit(&place, step))?;
                Ok(!steps.is_empty())
            })?,
        }
        Ok([notes, resolver.notes])
    }

    /// In order, each with its place in the file.
    pub fn each(&mut self, mut visit: impl FnMut(&dyn Display, &Step) -> Result<()>) -> Result<()> {
        self.pass(&mut visit).map(drop)
    }

    /// Makes every check that needs no hardware. `force` allows hazards and values out of range.
    pub fn sequence(mut self, force: bool) -> Result<Sequence> {
        // Nothing is read back: tables write status bits, and reset the chip, as they go.
        let (mut sequence, is_lenient) = (
            Sequence::new(Origin::User, Verify::Skip, []),
            self.is_lenient,
        );
        self.each(|place, step| {
            let check = |write: &Assignment| match write
                .clone()
                .forceable(force, || Some(place.to_string()))
                .checked(force)
            {
                Err(error) if is_lenient && !write.operand.is_writable() && force => {
                    tracing::warn!("{place}: {error}; --force allows it");
                    Ok(Assignment::trusted(write.operand.clone(), write.value))
                }
                Err(error) if is_lenient && !write.operand.is_writable() => {
                    Err(error.because(Cause::OutOfRange))
                }
                checked => checked,
            };
            let checked = match step {
                Step::Write(parts) => parts
                    .iter()
                    .map(check)
                    .collect::<Result<_>>()
                    .map(Step::Write),
                other => Ok(other.clone()),
            };
            let checked = row::check_count(sequence.steps.len() + 1).and(checked);
            sequence.steps.push((
                Some(place.to_string()),
                checked.map_err(|error| error.at(place))?,
            ));
            Ok(())
        })?;
        Ok(sequence)
    }
}
