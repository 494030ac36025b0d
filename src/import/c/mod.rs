//! Register tables in C source, as it stands in a driver. It is only read, never compiled or run.
//!
//! `preprocess` expands the source, and and `declarations` and `initialiser` find what it has. `arrays` and
//! `calls` walk the two kinds of table, and hand each row to `cells`. All that depends on what drivers call
//! things is in `names`.

mod arguments;
mod arrays;
mod callees;
mod calls;
mod cells;
mod declarations;
pub mod expression;
mod initialiser;
mod macros;
mod markers;
mod names;
mod preprocess;
mod program;
pub mod token;
mod writes;

use std::collections::HashMap;
use std::path::Path;

use super::row::{Row, Widths};
use super::sections;
use crate::base::error::{Cause, Error, Result};
use crate::base::text::{Text, excerpt};
use cells::Collector;
pub use cells::Reading;
use initialiser::Array;
pub use markers::Rule;
pub use names::Role;
pub use preprocess::Build;
use program::Program;

pub struct Source(Program);

pub struct Tables {
    pub rows: Vec<Row>,
    /// Those that the source's types prove.
    pub widths: Widths,
    /// About rows that were taken for writes, and may be none.
    pub doubts: Vec<Error>,
}

impl Source {
    /// `folder` is where the file's own headers are.
    pub fn new(text: &Text, folder: Option<&Path>, build: &Build) -> Result<Self> {
        let mut expanded = preprocess::run(text, folder, build)?;
        expanded.wrap_fragment();
        let mut program = Program::new(expanded)?;
        program.scan();
        Ok(Self(program))
    }

    /// Arrays first, and then functions. Any other array or function can still be asked for.
    pub fn sections(&self) -> Vec<String> {
        let (program, arrays) = (&self.0, self.arrays());
        // Plain numbers of one type, with any name, are as likely a table as the one whose name says so.
        let flat = arrays
            .iter()
            .find(|array| array.is_flat(program) && array.is_table(program));
        let is_like_flat = |array: &Array| {
            array.is_flat(program) && flat.is_some_and(|flat| array.kind == flat.kind)
        };
        let tables = arrays
            .iter()
            .filter(|array| array.is_table(program) || is_like_flat(array));
        let mut names: Vec<String> = tables.map(|array| array.name.clone()).collect();
        let counts = Vec::from_iter(
            program
                .functions
                .iter()
                .map(|each| (each, callees::count_writes(program, each))),
        );
        let functions = |is_table: fn(usize, usize) -> bool| {
            let found = counts
                .iter()
                .filter(move |(_, (all, fixed))| is_table(*all, *fixed));
            found.map(|(function, _)| function.name.to_string())
        };
        // A function of one write, or of values that it works out, is a driver's ordinary code.
        names.extend(functions(|all, fixed| fixed == all && all > 1));
        if names.is_empty() {
            names.extend(functions(|_, fixed| fixed > 0));
        }
        if names.is_empty() {
            names.extend(
                arrays
                    .iter()
                    .filter(|array| array.holds_numbers())
                    .map(|array| array.name.clone()),
            );
        }
        if names.is_empty() {
            names.extend(functions(|all, _| all > 0));
        }
        sections::distinct(names)
    }

    /// A function's own array has that function's name too, if another has the same.
    fn arrays(&self) -> Vec<Array<'_>> {
        let mut arrays = initialiser::arrays(&self.0);
        let mut counts = HashMap::new();
        arrays
            .iter()
            .for_each(|array| *counts.entry(array.name.clone()).or_insert(0) += 1);
        for array in arrays.iter_mut().filter(|array| counts[&array.name] > 1) {
            if let Some(function) = &array.variable.function {
                array.name = format!("{function}.{}", array.name);
            }
        }
        arrays
    }

    /// The named tables in order, or else the only one.
    pub fn read(&self, file: &str, wanted: &[String], reading: &Reading) -> Result<Tables> {
        let (program, arrays) = (&self.0, self.arrays());
        let exists = |name: &str| {
            arrays.iter().any(|array| array.name == name)
                || program.functions.iter().any(|f| *f.name == *name)
        };
        let mut rows = Collector::new(program, reading);
        for name in sections::choose(file, wanted, exists, || self.sections())? {
            let mut own = arrays.iter().filter(|array| array.name == name);
            if let Some(guess) = own
                .clone()
                .find(|array| wanted.is_empty() && !array.is_table(program))
            {
                let doubt =
                    input_error!("nothing shows that {} is a register table", excerpt(&name));
                rows.doubts
                    .push(rows.locate(guess.start, doubt.because(Cause::SeveralSections)));
            }
            let mut functions = program.functions.iter().filter(|each| *each.name == name);
            let second = match (
                (own.next(), own.next()),
                (functions.next(), functions.next()),
            ) {
                ((Some(array), None), _) => array.read(&mut rows).map(|()| None),
                ((None, _), (Some(function), None)) => calls::Walker::new(&mut rows, &arrays)
                    .function(function, &[])
                    .map(|()| None),
                ((_, array), (_, function)) => {
                    Ok(array.map(|a| a.variable.open).or(function.map(|f| f.open)))
                }
            };
            if let Some(at) = second? {
                let twice = input_error!("{} is defined twice", excerpt(&name));
                let doubt = program
                    .doubt_before(at)
                    .map(|at| expression::unsettled(&program.tokens()[at]));
                return Err(rows.locate(at, doubt.map_or(twice.clone(), |doubt| doubt.at(twice))));
            }
        }
        let Collector {
            rows,
            widths,
            doubts,
            ..
        } = rows;
        Ok(Tables {
            rows,
            widths,
            doubts,
        })
    }
}
