//! What is done with a table once it is read: `decode`'s state, `load`, `diff` and `--to`.

#[path = "common/cases.rs"]
mod cases;
mod common;

use cases::joined;
use common::{Lab, json_lines};
use serde_json::{Value, json};

const IMX219: &str = "--sensor imx219 sensor";

fn lab_with(table: &str) -> Lab {
    let lab = Lab::new();
    lab.write("t", table);
    lab
}

/// These settings, of those that `decode` ends with.
fn state(flags: &str, table: &str, keys: &str) -> Value {
    let lines = lab_with(table).ok(&format!("--json {flags} decode t"));
    let state = json_lines(&lines).pop().unwrap();
    keys.split(' ')
        .map(|key| state.get(key).unwrap().clone())
        .collect()
}

#[test]
fn decode_ends_with_the_settings_that_the_last_writes_leave() {
    // A line of 3648 pixels takes 20 us at 182.4 MHz, and the gain is 256 / (256 - 192).
    let mode = "{ CCI_REG16(0x0162), 3648 }, { CCI_REG16(0x0160), 2000 }, { CCI_REG8(0x0157), 1 },
        { CCI_REG16(0x015A), 500 }, { CCI_REG8(0x0157), 192 }, { CCI_REG8(0x0100), 1 },";
    let keys = "fps exposure_us gain_factor streaming flip";
    assert_eq!(
        state(IMX219, mode, keys),
        json!([25, 10_000, 4, true, null])
    );
    let slow = format!("--pixel-rate 91.2M {IMX219}");
    assert_eq!(
        state(&slow, mode, keys),
        json!([12.5, 20_000, 4, true, null])
    );
    let reset = format!("{mode} {{ CCI_REG8(0x0103), 1 }}, {{ CCI_REG8(0x0157), 128 }}");
    assert_eq!(
        state(IMX219, &reset, keys),
        json!([null, null, 2, null, null])
    );
    assert_eq!(state(IMX219, "{ 0x015A, 1 }", "exposure"), json!([null]));
    let pages = "{ 0xFE, 0 }, { 0x03, 1 }, { 0x04, 2 }, { 0xFE, 3 }, { 0x04, 9 }";
    assert_eq!(
        state("--sensor gc2145 sensor", pages, "exposure"),
        json!([258])
    );
}

#[test]
fn decode_names_each_write_and_touches_no_bus() {
    let lab = lab_with("{ 0x015A, 3 }, { 0x015B, 0xE8 }, { 0x4000, 1 }");
    let decode = format!("-vv {IMX219} decode t");
    let run: common::Run = lab.bare(&decode).output().unwrap().into();
    assert_eq!((run.code, run.transfers()), (Some(0), vec![]));
    let words = run.out.split_whitespace().collect::<Vec<_>>().join(" ");
    let named = "0x015A=0x03 EXPOSURE[15:8] 0x015B=0xE8 EXPOSURE[7:0] now 1000 0x4000=0x01 sensor";
    assert!(
        words.starts_with(named) && words.contains("fps unknown"),
        "{words}"
    );
    lab.write("t", "{ 0x098C, 0xA103 }, { 0x0990, 5 }");
    assert!(lab.ok("xdma decode t").contains("SEQ_CMD"));
    lab.write("t", "{ 0xAF, 0 }, { 0x0B, 300 }");
    assert_eq!(
        json_lines(&lab.ok("--json mt9v032 decode t"))
            .pop()
            .unwrap()["exposure"],
        300
    );
}

#[test]
fn load_sends_a_table_in_order_with_its_repeats_and_reads_nothing_back() {
    let lab = lab_with(
        "{ 0x0100, 1 }, { 0x30EB, 5 }, { 0x30EB, 5 }, { REG_DELAY, 1 }, { 0x0157, 2 }, { 0x0103, 1 }, { 0x0100, 0 }",
    );
    let sent = [
        "00 00 R 02 19",
        "01 00 01",
        "30 EB 05",
        "30 EB 05",
        "01 57 02",
        "01 03 01",
        "01 00 00",
    ];
    let sent = sent.map(|bytes| format!("i2c 0x10 W {bytes}"));
    assert_eq!(lab.transfers(&format!("{IMX219} load t")), sent);
    lab.write("writes", lab.ok(&format!("{IMX219} decode t --writes")));
    assert_eq!(
        lab.transfers(&format!("{IMX219} load --sequence writes")),
        sent
    );
    assert!(lab.writes(&format!("--dry-run {IMX219} load t")).is_empty());
}

#[test]
fn a_write_to_some_bits_keeps_the_others_and_a_poll_can_fail() {
    let lab = lab_with("0x4000=0x55\n0x4000[1:0]=0x2 0x4000[7]=0x1\n");
    let load = format!("{IMX219} load --sequence t");
    assert_eq!(lab.writes(&load), ["40 00 55", "40 00 D6"]);
    lab.write(
        "t",
        "poll 0x4000 mask 0x01 while !=0x1 every 1ms times 2\n0x4000=0\n",
    );
    lab.fails(&load, 1, "0x4000");
    assert_eq!(lab.ok(&format!("{IMX219} peek 0x4000")), "0xD6\n");
}

#[test]
fn load_checks_the_whole_file_before_its_first_write() {
    for (row, bytes) in [
        ("{ 0x0157, 0xF0 }", "01 57 F0"),
        ("{ 0x0000, 7 }", "00 00 07"),
    ] {
        let lab = lab_with(&format!("{{ 0x0100, 0 }},\n{row}"));
        let run = lab.fails(&format!("-vv {IMX219} load t"), 2, "--force");
        assert!(run.err.contains("t:2"), "{}", run.err);
        assert!(run.transfers().iter().all(|line| line.contains(" R ")));
        assert_eq!(
            lab.writes(&format!("--force {IMX219} load t")),
            ["01 00 00", bytes]
        );
    }
    let lab = lab_with("{ 0x10, 1 }, { 0x20, 1 }");
    lab.write(
        "chip.map",
        "@bus index=8 data=8 addr=0x21\nFUSE 0x20 8 rw\n@hazard FUSE \"it burns\"\n",
    );
    lab.refuses("--sensor chip.map sensor load t", "it burns");
    assert_eq!(
        lab.writes("--force --sensor chip.map sensor load t"),
        ["10 01", "20 01"]
    );
}

#[test]
fn what_is_exported_reads_back_as_the_same_sequence_and_sends_the_same_bytes() {
    for (target, source, writes, sent) in [
        (
            IMX219,
            "0x015A=3\n0x015B=0xE8\nsleep 2ms\n0x30EB=5\n0x30EB=5",
            "0x015A=0x03 0x015B=0xE8 sleep 2ms 0x30EB=0x05 0x30EB=0x05",
            "01 5A 03, 01 5B E8, 30 EB 05, 30 EB 05",
        ),
        (
            "--sensor 16/8 --addr 0x10 sensor",
            "0xFFFE=1\n0xFFFF=0xFF\n0=0",
            "0xFFFE=0x01 0xFFFF=0xFF 0x0000=0x00",
            "FF FE 01, FF FF FF, 00 00 00",
        ),
        (
            "--sensor ar0144 sensor",
            "0x3012=0x20\n0x4001/8=1\n0x4002=2",
            "0x3012=0x0020 0x4001/8=0x01 0x4002=0x0002",
            // The first is the index of the id, which is read after a STOP.
            "30 00, 30 12 00 20, 40 01 01, 40 02 00 02",
        ),
        (
            "--sensor gc2145 sensor",
            "0:0x17=1\n3:0x01=2",
            "0xFE=0x00 0x17=0x01 0xFE=0x03 0x01=0x02",
            "FE 00, 17 01, FE 03, 01 02",
        ),
        (
            "xdma",
            "SEQ_CMD=5",
            "reg:0x098C=0xA103 reg:0x0990=0x0005",
            "09 8C A1 03, 09 90 00 05",
        ),
        ("mt9v032", "0x0B=300", "0x0B=0x012C", "0B 01 2C"),
    ] {
        for form in ["--writes", "--to c", "--to sh", "--to ini"] {
            let lab = lab_with(source);
            lab.write("out", lab.ok(&format!("{target} decode t {form}")));
            let again = lab.ok(&format!("{target} decode out --writes"));
            assert_eq!(joined(&again), writes, "{target} {form}");
            let flag = if form == "--writes" { "--sequence" } else { "" };
            let bytes = lab.writes(&format!("{target} load out {flag}"));
            assert_eq!(bytes.join(", "), sent, "{target} {form}");
        }
    }
}

#[test]
fn a_form_that_cannot_hold_a_step_refuses_it_but_a_preset_rounds_a_wait_up() {
    let (bits, poll) = (
        "0x4000[1:0]=0x2 0x4000[7]=0x1",
        "poll 0x4000 mask 0x04 while !=0x1 every 1ms times 5",
    );
    let wait = "0x4000=0x01\nsleep 1200us";
    for (source, form, back) in [
        (bits, "c", Some(bits)),
        (bits, "ini", Some(bits)),
        (bits, "sh", None),
        (poll, "ini", Some(poll)),
        (poll, "c", None),
        (poll, "sh", None),
        (wait, "c", Some(wait)),
        (wait, "sh", Some(wait)),
        (wait, "ini", Some("0x4000=0x01\nsleep 2ms")),
    ] {
        let (lab, export) = (lab_with(source), format!("{IMX219} decode t --to {form}"));
        if let Some(back) = back {
            lab.write("out", lab.ok(&export));
            let again = lab.ok(&format!("{IMX219} decode out --writes"));
            assert_eq!(again.trim_end(), back, "{form}");
        } else {
            lab.refuses(&export, "cannot hold");
        }
    }
}

#[test]
fn no_text_of_the_file_reaches_what_is_exported() {
    let name = "EVIL $(EVIL) `EVIL` *\\ \"EVIL";
    let lab = Lab::new();
    for table in [
        format!("[{name} */]\nREG=0x0157, 0x01 // EVIL\n"),
        format!("@@ {name} */\n20 0157 01 ; EVIL\n"),
    ] {
        lab.write(name, table);
        for form in ["c", "sh", "ini"] {
            let text = lab.ok(&format!(
                "{IMX219} decode '{name}' --section '{name} */' --to {form}"
            ));
            assert!(text.contains("57") && !text.contains("EVIL"), "{text}");
        }
    }
}

#[test]
fn an_exported_script_takes_the_bus_and_then_an_address_that_is_not_known() {
    let lab = lab_with("{ 0x3008, 0x42 }");
    for (sensor, arguments, sent) in [
        ("imx219", "4", "-y 4 w3@0x10 0x30 0x08 0x42\n"),
        ("16/8", "4 0x3c", "-y 4 w3@0x3c 0x30 0x08 0x42\n"),
        ("16/8", "4", ""),
    ] {
        let script = lab.ok(&format!("--sensor {sensor} sensor decode t --to sh"));
        lab.write("out", format!("i2ctransfer() {{ echo \"$@\"; }}\n{script}"));
        let mut shell = lab.program("sh");
        let run: common::Run = shell
            .arg("out")
            .args(arguments.split(' '))
            .output()
            .unwrap()
            .into();
        assert_eq!((&*run.out, run.code == Some(0)), (sent, !sent.is_empty()));
    }
}

#[test]
fn diff_compares_what_files_leave_whatever_their_forms() {
    let lab = lab_with("{ CCI_REG16(0x015A), 1000 }, { CCI_REG8(0x0157), 0x80 }");
    let diff = format!("{IMX219} diff t other");
    for same in [
        "20 015a 03\n20 015b e8\n20 0157 80\n",
        "i2ctransfer -y 1 w4@0x10 1 0x5a 3 0xe8 w3 1 0x57 0x80\n",
        "[Mode]\nREG=0x015A, 0x03E8\nREG=0x0157, 0x80\n",
        "EXPOSURE=1000\nGAIN=0x80\n",
    ] {
        lab.write("other", same);
        assert_eq!(
            (lab.transfers(&diff), lab.ok(&diff)),
            (vec![], String::new()),
            "{same}"
        );
    }
    lab.write("other", "20 0157 01\n20 0157 80\n20 015a 03\n20 015b e8\n");
    lab.fails(&diff, 0, "warning");
    lab.write("other", "20 015a 03\n20 015b e9\n20 4000 01\n");
    let run = lab.fails(&diff, 3, "3 values differ");
    let mut lines: Vec<_> = run.out.lines().collect();
    lines.sort_unstable();
    assert_eq!(
        lines,
        [
            "0x4000: absent -> 0x01",
            "EXPOSURE: 0x03E8 -> 0x03E9",
            "GAIN: 0x80 -> absent"
        ]
    );
}

#[test]
fn diff_takes_a_section_of_each_file_or_reads_the_chip() {
    let lab = lab_with(
        "struct regval a[] = { { 0x0157, 9 }, { 0x0157, 1 } }; struct regval b[] = { { 0x0157, 2 } };",
    );
    let run = lab.fails(
        &format!("{IMX219} diff t t --section a --other-section b"),
        3,
        "differs",
    );
    assert_eq!(run.out, "GAIN: 0x01 -> 0x02\n");
    lab.ok(&format!("{IMX219} load t --section a"));
    assert!(
        lab.writes(&format!("{IMX219} diff t --section a"))
            .is_empty()
    );
    lab.fails(&format!("{IMX219} diff t --section b"), 3, "differs");
}
