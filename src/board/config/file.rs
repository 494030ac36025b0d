//! TOML as a flat list of keys, each with its line, and its value as a flag would give it.

use std::collections::BTreeSet;

use toml::de::{DeTable, DeValue};

use crate::base::error::{Error, Result};
use crate::base::names;
use crate::base::text::Text;

pub struct Entry {
    pub table: String,
    pub key: String,
    pub value: String,
    pub line: usize,
}

pub fn entries(text: &Text, tables: &BTreeSet<&str>) -> Result<Vec<Entry>> {
    let mut source = String::new();
    let mut line_ends = Vec::new();
    for (number, line) in text.lines() {
        fold_case(line, &mut source).map_err(|error| error.at(text.place(number)))?;
        source.push('\n');
        line_ends.push(source.len());
    }
    let line_at = |offset: usize| line_ends.partition_point(|&end| end <= offset) + 1;
    let fault_at = |offset: usize, error: Error| error.at(text.place(line_at(offset)));

    let root = DeTable::parse(&source).map_err(|cause| {
        fault_at(
            cause.span().map_or(0, |span| span.start),
            Error::input(cause.message()),
        )
    })?;
    let mut entries = Vec::new();
    for (name, table) in root.get_ref() {
        let (start, name) = (name.span().start, name.get_ref().to_ascii_lowercase());
        let Some(table) = table.get_ref().as_table() else {
            let error = Error::input(format!("`{name}` is in no table"));
            return Err(fault_at(
                start,
                error.with_hint("put it under a heading such as [xdma]"),
            ));
        };
        if !tables.contains(name.as_str()) {
            return Err(fault_at(
                start,
                names::unknown("table", &name, tables.iter().copied()),
            ));
        }
        for (key, value) in table {
            let (start, key) = (key.span().start, key.get_ref().to_ascii_lowercase());
            let value = flag_text(value.get_ref()).ok_or_else(|| {
                fault_at(
                    start,
                    Error::input(format!("`{key}` takes a string, a number, true or false")),
                )
            })?;
            entries.push(Entry {
                table: name.clone(),
                key,
                value,
                line: line_at(start),
            });
        }
    }
    Ok(entries)
}

/// Appends the line, in lower case outside its strings.
fn fold_case(line: &str, source: &mut String) -> Result<()> {
    let (mut quote, mut is_escaped) = (None, false);
    for each in line.chars() {
        match quote {
            None if each == '#' => break,
            None => quote = Some(each).filter(|each| matches!(each, '"' | '\'')),
            Some(open) if each == open && !is_escaped => quote = None,
            Some(_) => {}
        }
        is_escaped = quote == Some('"') && each == '\\' && !is_escaped;
        source.push(if quote.is_some() {
            each
        } else {
            each.to_ascii_lowercase()
        });
    }
    match quote {
        Some(_) => Err(Error::input(
            "a string must end on the line where it starts",
        )),
        None => Ok(()),
    }
}

fn flag_text(value: &DeValue<'_>) -> Option<String> {
    match value {
        DeValue::String(text) => Some(text.to_string()),
        DeValue::Integer(number) => i64::from_str_radix(number.as_str(), number.radix())
            .ok()
            .map(|n| n.to_string()),
        DeValue::Float(number) => Some(number.as_str().to_owned()),
        DeValue::Boolean(switch) => Some(switch.to_string()),
        DeValue::Array(items) => {
            let items: Option<Vec<String>> = items.iter().map(|i| flag_text(i.get_ref())).collect();
            Some(items?.join(","))
        }
        _ => None,
    }
}
