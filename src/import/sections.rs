//! Choosing among a file's tables.

use std::collections::HashSet;

use crate::base::error::{Cause, Result};
use crate::base::names;
use crate::base::text::excerpt;

/// Each name once, in the first order.
pub fn distinct(mut names: Vec<String>) -> Vec<String> {
    let mut seen = HashSet::new();
    names.retain(|name| seen.insert(name.clone()));
    names
}

/// The names in what the user gave. A comma parts two, unless a table has the whole for its name.
pub fn parted(wanted: &[String], exists: impl Fn(&str) -> bool) -> Vec<String> {
    let parts = |given: &String| -> Vec<String> {
        if exists(given) {
            return vec![given.clone()];
        }
        given
            .split(',')
            .map(|name| name.trim().to_owned())
            .collect()
    };
    wanted.iter().flat_map(parts).collect()
}

/// The `wanted` tables, or else the only one that is `listed`.
pub fn choose(
    file: &str,
    wanted: &[String],
    exists: impl Fn(&str) -> bool,
    listed: impl FnOnce() -> Vec<String>,
) -> Result<Vec<String>> {
    let chosen = parted(wanted, &exists);
    let missing = chosen.iter().find(|name| !exists(name));
    if !chosen.is_empty() && missing.is_none() {
        return Ok(chosen);
    }
    let all = listed();
    match (missing, all.len()) {
        (Some(name), _) => {
            Err(names::unknown("table", name, all.iter().map(String::as_str)).at(file))
        }
        (None, 0) => refuse!("{file} holds no register table"),
        (None, 1) => Ok(all),
        (None, count) => {
            let list = names::listed(all.iter().map(|name| excerpt(name)));
            Err(input_error!("{file} has {count} tables: {list}").because(Cause::SeveralSections))
        }
    }
}
