//! What the report needs of a table of any length, gathered in one pass and in bounded memory.

use std::borrow::Cow;

use crate::job::sweep::plan::SweepPlan;
use crate::job::sweep::{column::Kind, table};

const MOST_SERIES: usize = 12;
const MOST_POINTS: u64 = 400;
const MOST_CELLS: [u64; 2] = [48, 32];
const MOST_ROWS: u64 = 128;
/// Anything larger overflows the arithmetic of a plot.
const LARGEST_VALUE: f64 = 1e30;

#[derive(Clone, Copy)]
pub struct Spread {
    sum: f64,
    pub count: u64,
    pub least: f64,
    pub most: f64,
}

impl Spread {
    pub const EMPTY: Self = Self {
        sum: 0.0,
        count: 0,
        least: f64::INFINITY,
        most: f64::NEG_INFINITY,
    };

    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let mut spread = Self::EMPTY;
        values.into_iter().for_each(|value| spread.add(value));
        spread
    }

    fn add(&mut self, value: f64) {
        self.sum += value;
        self.count += 1;
        self.least = self.least.min(value);
        self.most = self.most.max(value);
    }

    pub fn mean(&self) -> Option<f64> {
        (self.count > 0).then(|| (self.sum / self.count as f64).clamp(self.least, self.most))
    }
}

/// The values of one axis that the rows have reached, in at most so many groups of neighbours.
#[derive(Clone, Copy)]
pub struct Groups {
    pub axis: usize,
    reached: u64,
    pub count: u64,
}

impl Groups {
    fn new(plan: &SweepPlan, axis: usize, rows: u64, most: u64) -> Self {
        let values = plan.axes[axis].values.count();
        let reached = rows.div_ceil(plan.stride(axis)).clamp(1, values);
        Self {
            axis,
            reached,
            count: reached.min(most),
        }
    }

    fn of(&self, plan: &SweepPlan, step: u64) -> usize {
        (plan.index(self.axis, step) * self.count / self.reached).min(self.count - 1) as usize
    }

    pub fn are_merged(&self) -> bool {
        self.count < self.reached
    }

    /// The value in the middle of a group. For flipped bits, the bit's number.
    pub fn position(&self, plan: &SweepPlan, group: usize) -> i64 {
        let start = |group: usize| (group as u64 * self.reached).div_ceil(self.count);
        let index = (start(group) + start(group + 1) - 1) / 2;
        match &plan.flips {
            Some(flips) if self.axis + 1 == plan.axes.len() => flips.bits[index as usize].into(),
            _ => plan.axes[self.axis].number(index),
        }
    }
}

/// One measured column.
pub struct Series {
    pub column: usize,
    pub all: Spread,
    /// The steps with the least and the most.
    pub extremes: [u64; 2],
    /// For each of the summary's `lines`, by group.
    pub lines: Vec<Vec<Spread>>,
    /// The heat map, row after row.
    pub cells: Vec<Spread>,
}

pub struct Summary {
    pub lines: Vec<Groups>,
    /// Across and up.
    pub map: Option<[Groups; 2]>,
    pub series: Vec<Series>,
    pub unplotted: usize,
    /// Rows from the first to the last, evenly spaced, each with its step.
    pub sample: Vec<(u64, Vec<String>)>,
    pub rows: u64,
}

impl Summary {
    pub fn new(plan: &SweepPlan, rows: u64) -> Self {
        let mut axes: Vec<usize> = (0..plan.axes.len()).collect();
        let count = |axis: usize| plan.axes[axis].values.count();
        axes.sort_by_key(|&axis| std::cmp::Reverse(count(axis)));
        axes.truncate(axes.iter().filter(|&&a| count(a) > 1).count().max(1));
        let map = (axes.len() > 1)
            .then(|| [0, 1].map(|side| Groups::new(plan, axes[side], rows, MOST_CELLS[side])));
        // A heat map shows all of two axes. The ranking of bits needs the last axis on its own.
        if axes.len() == 2 {
            axes.clear();
        }
        axes.truncate(4);
        let last = plan.axes.len() - 1;
        if plan.flips.is_some() && !axes.contains(&last) {
            axes.push(last);
        }
        axes.sort();
        let lines: Vec<_> = axes
            .into_iter()
            .map(|axis| Groups::new(plan, axis, rows, MOST_POINTS))
            .collect();

        let order = [Kind::Change, Kind::Measure, Kind::Exec, Kind::Read];
        let of_kind = |kind| (0..plan.columns.len()).filter(move |&c| plan.columns[c].kind == kind);
        let measured: Vec<usize> = order.into_iter().flat_map(of_kind).collect();
        let empty = |count: u64| vec![Spread::EMPTY; count as usize];
        let series = measured.iter().take(MOST_SERIES).map(|&column| Series {
            column,
            all: Spread::EMPTY,
            extremes: [0; 2],
            lines: lines.iter().map(|groups| empty(groups.count)).collect(),
            cells: empty(map.map_or(0, |[across, up]| across.count * up.count)),
        });
        Self {
            series: series.collect(),
            unplotted: measured.len().saturating_sub(MOST_SERIES),
            sample: Vec::new(),
            lines,
            map,
            rows,
        }
    }

    pub fn add(&mut self, plan: &SweepPlan, step: u64, cells: &[Cow<str>]) {
        let wanted = self.rows.min(MOST_ROWS);
        let taken = self.sample.len() as u64;
        if taken < wanted && step == taken * (self.rows - 1) / (wanted - 1).max(1) {
            let cells = cells.iter().map(|cell| table::unguarded(cell).to_owned());
            self.sample.push((step, cells.collect()));
        }
        let cell = self
            .map
            .map(|[across, up]| up.of(plan, step) * across.count as usize + across.of(plan, step));
        for series in &mut self.series {
            let value = table::number(&cells[series.column]);
            let Some(value) = value.filter(|value| value.abs() <= LARGEST_VALUE) else {
                continue;
            };
            if value < series.all.least {
                series.extremes[0] = step;
            }
            if value > series.all.most {
                series.extremes[1] = step;
            }
            series.all.add(value);
            for (line, groups) in series.lines.iter_mut().zip(&self.lines) {
                line[groups.of(plan, step)].add(value);
            }
            if let Some(cell) = cell {
                series.cells[cell].add(value);
            }
        }
    }
}
