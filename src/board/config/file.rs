//! TOML as a flat list of keys, each with its value as a flag would give it.

use std::collections::BTreeSet;

use toml::de::{DeTable, DeValue};

use crate::base::error::{Error, Result};
use crate::base::names;
use crate::base::text::Text;

/// Gives `set` each table, key and value.
pub fn read(
    text: &Text,
    tables: &BTreeSet<&str>,
    mut set: impl FnMut(&str, &str, &str) -> Result<()>,
) -> Result<()> {
    let mut source = String::new();
    let mut line_ends = Vec::new();
    text.try_each(|_, line| fold_case(line, &mut source).map(|()| line_ends.push(source.len())))?;
    let line_at = |offset: usize| line_ends.partition_point(|&end| end <= offset) + 1;
    let fault_at = |offset: usize, error: Error| error.at(text.place(line_at(offset)));

    let root = DeTable::parse(&source).map_err(|cause| {
        let start = cause.span().map_or(0, |span| span.start);
        fault_at(start, Error::input(cause.message()))
    })?;
    for (name, table) in root.get_ref() {
        let (start, name) = (name.span().start, name.get_ref().to_ascii_lowercase());
        let Some(table) = table.get_ref().as_table() else {
            let error = fault_at(start, input_error!("`{name}` is in no table"));
            return Err(error.with_hint("put it under a heading such as [xdma]"));
        };
        if !tables.contains(name.as_str()) {
            let error = names::unknown("table", &name, tables.iter().copied());
            return Err(fault_at(start, error));
        }
        for (key, value) in table {
            let (start, key) = (key.span().start, key.get_ref().to_ascii_lowercase());
            let odd = || input_error!("`{key}` takes a string, a number, true or false");
            let value = flag_text(value.get_ref()).ok_or_else(odd);
            let outcome = value.and_then(|value| set(&name, &key, &value));
            outcome.map_err(|error| fault_at(start, error))?;
        }
    }
    Ok(())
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
    source.push('\n');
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
