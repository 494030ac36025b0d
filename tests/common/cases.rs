//! Files, each with what `sensor decode --writes` must make of it.
//!
//! A blank line parts the cases. Each is the text of a file `t`, and then its checks:
//!
//! | Check | Means |
//! | --- | --- |
//! | `> FLAGS => WRITES` | These lines, joined by spaces, with no warning. |
//! | `> FLAGS => warns CAUSES => WRITES` | The same, with a warning. |
//! | `> FLAGS => doubts CAUSES => WRITES` | And `load` and `--to` refuse. |
//! | `> FLAGS => refused CAUSES` | Exit 2, with nothing printed and nothing on the bus. |
//!
//! The causes, parted by ` & `, are pieces of the message.

// Each test program uses a part of this.
#![allow(dead_code)]

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::common::Lab;

/// Runs every check, so that one failure hides no other. `usual` goes where a check names no sensor.
#[track_caller]
pub fn check(usual: &str, cases: &str) {
    let (lab, mut failures) = (Lab::new(), 0);
    for case in cases.trim().split("\n\n") {
        let lines = case.lines().map(str::trim_start);
        let (checks, file): (Vec<_>, Vec<_>) = lines.partition(|line| line.starts_with("> "));
        assert!(!checks.is_empty(), "no check in: {case}");
        let file = file.join("\n") + "\n";
        lab.write("t", &file);
        for check in checks {
            let (flags, outcome) = check[1..].split_once(" => ").unwrap();
            let usual = if flags.contains("--sensor") {
                ""
            } else {
                usual
            };
            let flags = format!("{usual} {flags}");
            if catch_unwind(AssertUnwindSafe(|| expect(&lab, &flags, outcome))).is_err() {
                eprintln!("in:\n{file}{check}\n");
                failures += 1;
            }
        }
    }
    assert_eq!(failures, 0, "checks failed");
}

/// One check of the file `t`.
#[track_caller]
pub fn expect(lab: &Lab, flags: &str, outcome: &str) {
    let decode = format!("sensor decode t {flags}");
    let addr = if flags.contains("--addr") || !flags.contains("/8") {
        ""
    } else {
        "--addr 0x10"
    };
    let load = format!("sensor load t {flags} {addr}");
    let (kind, rest) = outcome.split_once(' ').unwrap_or_default();
    if kind == "refused" {
        for cause in rest.split(" & ") {
            lab.refuses(&format!("{decode} --writes"), cause);
        }
        lab.refuses(&load, "");
        return;
    }
    let (causes, writes) = rest.split_once(" => ").unwrap_or(("", outcome));
    let run = lab.fails(&format!("{decode} --writes"), 0, "");
    assert_eq!(joined(&run.out), writes, "{flags}: {}", run.err);
    let has_warned = run.err.contains("warning");
    assert_eq!(has_warned, !causes.is_empty(), "{flags}: {}", run.err);
    for cause in causes.split(" & ") {
        assert!(run.err.contains(cause), "no `{cause}` in: {}", run.err);
        if kind == "doubts" {
            lab.refuses(&load, cause);
            lab.refuses(&format!("{decode} --to c"), cause);
        }
    }
}

pub fn joined(text: &str) -> String {
    text.lines().collect::<Vec<_>>().join(" ")
}
