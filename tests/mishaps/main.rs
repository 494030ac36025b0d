//! What goes wrong around a command: signals, blocked pipes, moved files and odd words.

#[path = "../common/mod.rs"]
mod common;
mod moved_files;
mod old_folders;
mod signals;
mod words;

use std::process::Child;

use common::{Run, eventually};

/// Waits for the end without reading any pipe first, and without hanging.
#[track_caller]
fn await_end(child: &mut Child) -> std::process::ExitStatus {
    eventually("the end", || child.try_wait().unwrap().is_some());
    child.wait().unwrap()
}

#[track_caller]
fn assert_ends(child: Child, code: i32, cause: &str) {
    let run = Run::from(child.wait_with_output().unwrap());
    assert_eq!(run.code, Some(code), "{}", run.err);
    assert!(run.err.contains(cause), "no `{cause}` in: {}", run.err);
}
