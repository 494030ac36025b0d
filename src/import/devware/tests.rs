use std::time::Duration;

use proptest::prelude::*;

use super::Command::{Burst, Write};
use super::Subject::{Named, Register, Variable};
use super::*;
use crate::base::testing::{self, seeded};
use crate::register::Condition;

const EVERY_COMMAND: &str = "\
; heading
[Demo Initialization] // the usual one
REG=0x990, 0x21
reg = 1, 0xC6, 33 // paged
\tBITFIELD= 0x001A, 0x0020, 1\t; one bit
BITFIELD=2, 0x1A, 0x00F0, 0x00000003
VAR=7, 0x0003, 640
Var8=2, 0x4F, 0x70
FIELD_WR=SEQ_CMD, 5
FIELD_WR=READ_MODE, MIRROR, 1
REG_BURST=0x0990, 1, 0x0002,
delay=10
State=Detect Master Clock, 1
IMAGE=640, 480, YCBCR
POLL_REG=0x301A, 0x0004, !=1, DELAY=10, TIMEOUT=100
POLL_REG=1, 0x18, 0x4000, == 1, timeout = 3, delay = 0
POLL_FIELD=SEQ_CMD, !=0, DELAY=10, TIMEOUT=50
POLL_FIELD=PLL_CONTROL,LOCK,<1,DELAY=1,TIMEOUT=2
";

fn text(content: &str) -> Text {
    Text::from_reader("a.ini", content.as_bytes()).unwrap()
}

fn commands(content: &str, section: Option<&str>) -> Vec<Command> {
    let steps = steps(&text(content), section).unwrap();
    steps.into_iter().map(|step| step.command).collect()
}

fn lines_run(content: &str, section: &str) -> Vec<usize> {
    let steps = steps(&text(content), Some(section)).unwrap();
    steps.iter().map(|step| step.line).collect()
}

fn refusal(content: &str, section: Option<&str>) -> String {
    testing::refusal(steps(&text(content), section))
}

fn poll(command: &Command) -> (Subject, Condition, u128, u32) {
    match command {
        Command::Poll {
            subject,
            repeat_while,
            delay,
            polls,
        } => (subject.clone(), *repeat_while, delay.as_millis(), *polls),
        other => panic!("{other:?} is no poll"),
    }
}

#[test]
fn every_command_is_read() {
    let all = commands(EVERY_COMMAND, None);
    let expected = [
        Write(Register(None, 0x990, None), 0x21),
        Write(Register(Some(1), 0xC6, None), 33),
        Write(Register(None, 0x1A, Some(0x20)), 1),
        Write(Register(Some(2), 0x1A, Some(0xF0)), 3),
        Write(Variable(7, 3, 16), 640),
        Write(Variable(2, 0x4F, 8), 0x70),
        Write(Named("SEQ_CMD".into()), 5),
        Write(Named("READ_MODE.MIRROR".into()), 1),
        Burst(0x990, vec![1, 2]),
        Command::Delay(Duration::from_millis(10)),
    ];
    assert_eq!(all[..10], expected);
    let polls: Vec<_> = all[10..]
        .iter()
        .map(poll)
        .map(|(subject, condition, delay, polls)| (subject, condition.to_string(), delay, polls))
        .collect();
    let expected = [
        (Register(None, 0x301A, Some(4)), "!= 0x1".into(), 10, 100),
        (Register(Some(1), 0x18, Some(0x4000)), "== 0x1".into(), 0, 3),
        (Named("SEQ_CMD".into()), "!= 0x0".into(), 10, 50),
        (Named("PLL_CONTROL.LOCK".into()), "< 0x1".into(), 1, 2),
    ];
    assert_eq!(polls, expected);
}

#[test]
fn conditions_compare_the_value_read_with_their_number() {
    for (sign, expected) in [
        ("<", [true, false, false]),
        ("<=", [true, true, false]),
        ("==", [false, true, false]),
        ("!=", [true, false, true]),
        (">", [false, false, true]),
        (">=", [false, true, true]),
    ] {
        let line = format!("POLL_FIELD=A, {sign}5, DELAY=1, TIMEOUT=1");
        let (_, condition, ..) = poll(&commands(&line, None)[0]);
        assert_eq!([4, 5, 6].map(|value| condition.holds(value)), expected);
    }
}

#[test]
fn load_runs_a_section_in_place_and_nothing_else_is_checked() {
    let file = "[Main]\nLOAD=pll\nDELAY=1\nLOAD = Patch 1; red; Fix // why\nLOAD=PLL ; again\n\
                [Hidden: PLL]\nDELAY=2\n[Patch 1; red; Fix]\nDELAY=3\n[Patch 1]\nNONSENSE\n\
                [Python: x]\nprint(1)\n[Twice]\n[Twice]";
    assert_eq!(lines_run(file, "main"), [7, 3, 9, 7]);
    assert_eq!(lines_run(file, "PLL"), [7]);
    assert_eq!(lines_run(file, "[hidden:pll]"), [7]);
}

#[test]
fn a_bad_line_is_named() {
    for (line, cause) in [
        ("SERIAL_REG=1, 2, 3", "unknown command `SERIAL_REG"),
        ("/* REG=1, 2", "unknown command"),
        ("[Unclosed", "unknown command"),
        ("REG=1", "write REG=[page,] address, value"),
        ("REG=1, 2, 3, 4", "wrong operands"),
        ("REG=1,, 3", "wrong operands"),
        ("REG=0018, 1", "ambiguous"),
        ("REG=1, 2 3", "not a number"),
        ("VAR=1, 2", "wrong operands"),
        ("DELAY=1,5", "wrong operands"),
        ("REG_BURST=1", "wrong operands"),
        ("BITFIELD=1, 0, 0", "mask cannot be zero"),
        ("POLL_REG=1, 2, 3", "wrong operands"),
        ("POLL_FIELD=A, !=0", "wrong operands"),
        ("POLL_FIELD=A, =0, DELAY=1, TIMEOUT=1", "not a condition"),
        ("POLL_FIELD=A, !=0, DELAY=1, DELAY=1", "wrong operands"),
        ("POLL_FIELD=A, !=0, DELAY=1, TIMEOUT=0", "cannot be zero"),
        ("LOAD=Resett", "no section [Resett] (the file has [Reset], "),
        ("LOAD=Main", "loop: Main -> Inner -> Main"),
        ("LOAD=Twice", "on lines 6 and 7"),
        ("LOAD=Script", "holds Python"),
    ] {
        let file = format!(
            "[Main]\nLOAD=Inner\n[Inner]\n{line}\n[Reset]\n[Twice]\n[twice]\n[Python: Script]"
        );
        let message = refusal(&file, Some("Main"));
        assert!(message.starts_with("a.ini:4: "), "{message}");
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn without_a_name_only_a_lone_section_runs() {
    assert!(refusal("[A]\n[B]", None).contains("[A], [B]"));
    assert!(refusal("REG=1, 2\n[A]", None).starts_with("a.ini:1: "));
    assert!(refusal("[Python: A]", None).contains("Python"));
    assert_eq!(commands("A title\n[A]\nDELAY=1", None).len(), 1);
}

#[test]
fn nesting_and_steps_are_limited() {
    let chain = |depth: usize, loads: usize| {
        let link = |n| format!("[{n}]\n{}", format!("LOAD={}\n", n + 1).repeat(loads));
        (0..depth).map(link).collect::<String>() + &format!("[{depth}]\n")
    };
    assert_eq!(lines_run(&(chain(32, 1) + "DELAY=1"), "0").len(), 1);
    assert!(refusal(&chain(33, 1), Some("0")).contains("limit of 32"));
    assert_eq!(lines_run(&(chain(5, 10) + "DELAY=1"), "0").len(), 100_000);
    assert!(refusal(&(chain(5, 10) + "REG_BURST=0,1,2"), Some("0")).contains("100000"));
    assert!(refusal(&(chain(32, 4) + "DELAY=1"), Some("0")).contains("100000"));
    assert!(lines_run(&chain(32, 4), "0").is_empty());
    assert!(refusal(&"[A]\n".repeat(10_001), None).contains("10000 sections"));
}

#[test]
fn presets_are_told_from_dumps() {
    assert!(looks_like_preset(&text(EVERY_COMMAND)));
    assert!(looks_like_preset(&text("reg = 0x18, 1")));
    let dump = "# [a], b\nDELAY=0x01 # a, b\nreg:0x0018[3]=0x1";
    assert!(!looks_like_preset(&text(dump)));
}

proptest! {
    #![proptest_config(seeded(1))]

    #[test]
    fn writes_read_back_in_any_spelling(
        (a, b, c) in (any::<u32>(), 1..=u32::MAX, any::<u32>()),
        gap in "[ \t]{0,2}",
        comment in "((;|//)[ -~]{0,20})?",
        digits in 0..12usize,
        lower: bool,
    ) {
        for (key, subject) in [
            ("REG", Register(Some(a), b, None)),
            ("BITFIELD", Register(None, a, Some(b))),
            ("VAR", Variable(a, b, 16)),
            ("VAR8", Variable(a, b, 8)),
        ] {
            let file = format!("[A]\n{key}{gap}={gap}{a},{gap}0x{b:0digits$X}{gap},{c}{gap}{comment}");
            let file = if lower { file.to_lowercase() } else { file };
            prop_assert_eq!(commands(&file, Some("A")), [Write(subject, c)]);
        }
    }

    #[test]
    fn a_damaged_preset_never_panics(
        damage in prop::collection::vec((any::<prop::sample::Index>(), "[\\[\\],;=\n/é0]|\nLOAD=|"), 1..6),
    ) {
        let mut bytes = EVERY_COMMAND.as_bytes().to_vec();
        for (index, insert) in damage {
            let at = index.index(bytes.len());
            bytes.splice(at..=at, insert.bytes());
            fuzz(&bytes);
        }
    }
}
