//! What stands between a variable's braces, and the arrays in it that could be tables.

use std::collections::BTreeMap;
use std::ops::Range;

use super::names;
use super::program::{Member, Program, Type, Variable};
use super::token::{Kind, spelled};

pub struct Array<'a> {
    /// From its variable down.
    pub name: String,
    pub variable: &'a Variable,
    /// Of its elements.
    pub kind: Type,
    /// Its rows, or the cells of a flat one.
    pub entries: Vec<Entry>,
    /// The token at which it begins.
    pub start: usize,
}

/// A value between braces, after its `.name =` or `[index] =` if it has one.
pub struct Entry {
    pub label: Option<Range<usize>>,
    pub value: Range<usize>,
}

pub fn entries(program: &Program, open: usize) -> Vec<Entry> {
    let entry = |mut whole: Range<usize>| {
        let is_doubt = |at: &usize| program.tokens()[*at].kind == Kind::Doubt;
        whole.start += whole.clone().take_while(is_doubt).count();
        let is_labelled = program.is(whole.start, ".") || program.is(whole.start, "[");
        let mut signs = program
            .outer(whole.clone())
            .filter(|&at| is_labelled && program.is(at, "="));
        let sign = signs.next();
        Entry {
            label: sign.map(|sign| whole.start..sign),
            value: sign.map_or(whole.start, |sign| sign + 1)..whole.end,
        }
    };
    program
        .split(program.inside(open), ",")
        .into_iter()
        .map(entry)
        .collect()
}

impl Entry {
    /// The brace that opens it, if it is a list.
    pub fn open(&self, program: &Program) -> Option<usize> {
        Some(self.value.start).filter(|&at| !self.value.is_empty() && program.is(at, "{"))
    }

    /// The member that its label names, and what follows that in the label.
    fn path<'a>(&self, program: &'a Program) -> Option<(&'a str, Range<usize>)> {
        let label = self
            .label
            .clone()
            .filter(|label| program.is(label.start, ".") && label.len() >= 2)?;
        Some((
            program.tokens()[label.start + 1].name()?,
            label.start + 2..label.end,
        ))
    }

    pub fn member<'a>(&self, program: &'a Program) -> Option<&'a str> {
        self.path(program)
            .filter(|(_, rest)| rest.is_empty())
            .map(|(name, _)| name)
    }

    /// Whether it has no label, or one that gives this very position.
    pub fn is_at(&self, program: &Program, position: usize) -> bool {
        self.label.as_ref().is_none_or(|label| {
            let is_index = program.is(label.start, "[") && program.after(label.start) == label.end;
            is_index
                && program
                    .evaluate(program.inside(label.start))
                    .is_ok_and(|n| n.value == position as i128)
        })
    }
}

/// All that could be tables, also within structs and other arrays.
pub fn arrays(program: &Program) -> Vec<Array<'_>> {
    let mut all = Vec::new();
    for variable in &program.variables {
        let (mut search, declared) = (
            Search {
                program,
                variable,
                found: Vec::new(),
            },
            &variable.declared,
        );
        search.list(declared, declared.name.to_string(), variable.open);
        if let ([only], 0) = (&mut search.found[..], declared.dimensions) {
            only.name = declared.name.to_string();
        }
        all.append(&mut search.found);
    }
    all
}

struct Search<'a> {
    program: &'a Program,
    variable: &'a Variable,
    found: Vec<Array<'a>>,
}

impl Search<'_> {
    fn add(&mut self, name: String, kind: &Type, entries: Vec<Entry>, start: usize) {
        let (variable, kind) = (self.variable, kind.clone());
        self.found.push(Array {
            name,
            variable,
            kind,
            entries,
            start,
        });
    }

    fn list(&mut self, declared: &Member, name: String, open: usize) {
        let (program, all) = (self.program, entries(self.program, open));
        let has_lists = |open: usize| {
            program
                .outer(program.inside(open))
                .any(|at| program.is(at, "{"))
        };
        if declared.dimensions == 0 {
            return self.members(&declared.kind, &name, all);
        }
        if !all
            .iter()
            .find_map(|entry| entry.open(program))
            .is_some_and(has_lists)
        {
            return self.add(name, &declared.kind, all, open);
        }
        let element = Member {
            dimensions: declared.dimensions - 1,
            ..declared.clone()
        };
        for (position, entry) in all.iter().enumerate() {
            let label = entry
                .label
                .clone()
                .map(|label| spelled(&program.tokens()[label]));
            if let Some(inner) = entry.open(program) {
                self.list(
                    &element,
                    name.clone() + &label.unwrap_or(format!("[{position}]")),
                    inner,
                );
            }
        }
    }

    fn members(&mut self, kind: &Type, name: &str, all: Vec<Entry>) {
        let program = self.program;
        // Rows that are given one by one, as in `.regs[0] = {…}`.
        let mut scattered: BTreeMap<&str, (Type, Vec<Entry>)> = BTreeMap::new();
        let (mut next, mut last_scattered) = (Some(0), None);
        for entry in all {
            // It may be the next row or the next member, so it gets a label that `is_at` refuses.
            if let Some((_, rows)) = last_scattered
                .filter(|_| entry.label.is_none())
                .and_then(|label| scattered.get_mut(label))
            {
                rows.push(Entry {
                    label: Some(entry.value.clone()),
                    ..entry
                });
                continue;
            }
            let (label, rest) = entry.path(program).unzip();
            let rest = rest.filter(|rest| !rest.is_empty());
            last_scattered = label.filter(|_| rest.is_some());
            let member = match kind {
                Type::Struct(members) => {
                    let place =
                        label.map_or(next, |label| members.iter().position(|m| *m.name == *label));
                    // After part of a member, or an array's braces that are left out, the count is lost.
                    let is_whole = |at: &usize| {
                        rest.is_none()
                            && (entry.open(program).is_some()
                                || members.get(*at).is_some_and(|m| {
                                    m.dimensions == 0 && !matches!(m.kind, Type::Struct(_))
                                }))
                    };
                    next = place.filter(is_whole).map(|place| place + 1);
                    place.and_then(|place| members.get(place).cloned())
                }
                _ => label.map(|label| guess(program, label, &entry, rest.is_some())),
            };
            let (Some(member), Some(open)) = (
                member,
                entry.open(program).or(rest.as_ref().map(|rest| rest.start)),
            ) else {
                continue;
            };
            match label.zip(rest) {
                Some((label, rest)) if member.dimensions == 1 => {
                    let row = Entry {
                        label: Some(rest),
                        value: entry.value,
                    };
                    scattered
                        .entry(label)
                        .or_insert((member.kind, Vec::new()))
                        .1
                        .push(row);
                }
                Some(_) => {}
                None => self.list(&member, format!("{name}.{}", member.name), open),
            }
        }
        for (label, (kind, rows)) in scattered {
            let start = rows[0].value.start;
            self.add(format!("{name}.{label}"), &kind, rows, start);
        }
    }
}

/// A member of a struct that is not at hand. It is taken for a table only by its name and its shape.
fn guess(program: &Program, label: &str, entry: &Entry, is_indexed: bool) -> Member {
    let has_rows = is_indexed
        || entry
            .open(program)
            .is_some_and(|open| program.is(open + 1, "{"));
    Member {
        name: label.into(),
        kind: Type::Unknown(label.into()),
        dimensions: usize::from(has_rows && names::suits_table(label)),
    }
}
