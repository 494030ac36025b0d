//! `run`, and the scripts in `examples/`.

mod common;

use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};

use common::{BINARY, Lab, Run, eventually, json_lines, send};
use rustix::process::Signal;

const POKE: &str = "xdma poke AE_BASETARGET=0x11";

fn lab_with(script: &str) -> Lab {
    let lab = Lab::new();
    lab.write("s", script);
    lab
}

fn has_poked(lab: &Lab) -> bool {
    lab.ok("xdma peek AE_BASETARGET") == "0x11\n"
}

#[test]
fn lines_act_in_order_and_devices_stay_open() {
    let lab = lab_with(&format!(
        "# a comment\n\n{POKE} # another\nxdma peek AE_BASETARGET\nsleep 1ms\n\
         mt9v032 poke WINDOW_HEIGHT 240\nexpect mt9v032.WINDOW_HEIGHT=240\n\
         poll xdma.2:0x4F[7:4] = 1 --timeout 1min\nxdma peek 0xA24F"
    ));
    assert_eq!(lab.ok("run s"), "0x11\n0x11\n");
    let transfers = lab.transfers("run s");
    assert_eq!(
        transfers.iter().filter(|t| t.contains("22 80")).count(),
        1,
        "{transfers:#?}"
    );
}

#[test]
fn a_bad_line_is_named_and_nothing_acts() {
    for (line, cause) in [
        ("xdma poke AE_BASETARGET=0x100", "does not fit"),
        ("xdma peek AE_BASETARGT", "AE_BASETARGET"),
        ("xdma peek --feilds SEQ_STATE", "--fields"),
        ("xdma peek", "<OPERAND>"),
        ("xdma", "not complete"),
        ("--json", "subcommand"),
        ("capture -n 0", "at least 1"),
        ("capture --help", "help"),
        ("help xdma", "help"),
        ("--version", "--version"),
        ("slep 1s", "sleep"),
        ("sensorctl capture", "leave out"),
        ("sleep 5", "not a time"),
        ("sleep 18446744073709551615s 1000ms", "100 years"),
        ("expect xdma.AE_BASETARGET=256", "does not fit"),
        ("expect xdma.SEQ_STATE=3 --addr 0x78", "8-bit address"),
        ("poll xdma.SEQ_STATE=3 --timeout soon", "not a time"),
        ("xdma load missing.ini", "missing.ini"),
        ("xdma peek SEQ_STATE --config missing.toml", "missing.toml"),
        ("capture -o 'open", "not closed"),
        (r"capture -o runs\one", "backslash"),
        ("xdma dump > saved", "shell"),
        ("run s", "another script"),
        ("service", "the service"),
    ] {
        let lab = lab_with(&format!("{POKE}\n\n{line}\n"));
        let run = lab.fails("run s", 2, cause);
        assert!(run.err.starts_with("error: s:3: "), "{line}: {}", run.err);
        assert!(
            run.err.lines().count() <= 2 && run.out.is_empty(),
            "{line}: {}",
            run.err
        );
        assert!(!has_poked(&lab), "{line}");
    }
}

#[test]
fn a_line_that_fails_is_named_and_ends_the_script() {
    for (lines, code, message) in [
        (
            "\nexpect mt9v032.WINDOW_WIDTH=640",
            3,
            "s:2: mt9v032.WINDOW_WIDTH is 0x02F0, not 0x0280",
        ),
        (
            "\npoll block.PIXEL_COUNT=1 --timeout 30ms",
            3,
            "not 0x00000001, after 30ms",
        ),
        ("xdma standby\nxdma peek SEQ_STATE", 1, "standby"),
        // Exit 2 promises that nothing was written.
        ("\nmt9v032 set --fps 9000", 2, "not 9000"),
        ("xdma refresh\nmt9v032 set --fps 9000", 1, "not 9000"),
    ] {
        let lab = lab_with(&format!("{lines}\nmt9v032 poke WINDOW_HEIGHT=240"));
        let run = lab.fails("run s", code, message);
        assert!(run.err.contains("error: s:2: "), "{}", run.err);
        assert_eq!(lab.ok("mt9v032 peek WINDOW_HEIGHT"), "0x01E0\n");
    }
}

#[test]
fn poll_waits_for_the_value() {
    let lab = lab_with("mt9v032 poke WINDOW_HEIGHT=240\npoll xdma.AE_BASETARGET=0x11 --timeout 1m");
    let mut child = lab.command("run s").spawn().unwrap();
    eventually("line 1", || {
        lab.ok("mt9v032 peek WINDOW_HEIGHT") == "0x00F0\n"
    });
    assert!(child.try_wait().unwrap().is_none());
    lab.ok(POKE);
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_lines_flags_hold_for_that_line_only() {
    let lab = lab_with(&format!(
        "xdma peek MINE --map m\n--map m expect xdma.MINE=0x2280\n\
         --json xdma peek CHIP_VERSION_REG\n--dry-run {POKE}\nxdma peek CHIP_VERSION_REG\n\
         mt9v032 peek CHIP_VERSION -vv\nmt9v032 peek CHIP_VERSION\n\
         cmos preset photo --iso 200 -q\ncmos preset photo --iso 400"
    ));
    lab.write("m", "[xdma]\nMINE reg:0x3000 16 ro\n");
    let run = lab.run("run s");
    let lines: Vec<_> = run.out.lines().collect();
    assert_eq!(run.code, Some(0), "{}", run.err);
    assert_eq!(json_lines(lines[1])[0]["value"], 0x2280);
    assert_eq!(
        lines[2..],
        ["AE_BASETARGET=0x11", "0x2280", "0x1313", "0x1313"]
    );
    assert!(!has_poked(&lab));
    let messages: Vec<_> = run
        .err
        .lines()
        .map(|line| line.split(": no").next().unwrap())
        .collect();
    let transfer = "i2c 0x48 W 00 R 13 13";
    assert_eq!(messages, ["warning: s:9", transfer, transfer]);

    lab.write("s", "xdma peek MINE --map m\nxdma peek MINE");
    lab.fails("run s", 2, "s:2: unknown");
    // The chip is at 0x3c, so only the line that falls back on the outer flag misses it.
    lab.write(
        "s",
        "xdma refresh --addr 0x3c\nexpect xdma.SEQ_CMD=0 --addr 0x3c\nxdma refresh",
    );
    lab.fails(
        "run s --addr 0x3d",
        1,
        "s:3: the simulated bus address 0x3d",
    );
}

#[test]
fn a_line_cannot_leave_the_simulator_or_the_dry_run() {
    let lab = lab_with(&format!(
        "{POKE} --bus ./no-such-bus --config c.toml --force"
    ));
    lab.write("c.toml", "[xdma]\nbus = './no-such-bus'\n");
    assert_eq!(lab.ok("run s --dry-run"), "AE_BASETARGET=0x11\n");
    assert!(!has_poked(&lab));
    lab.ok("run s");
    assert!(has_poked(&lab));
    for flag in ["--sim=false", "--dry-run=false"] {
        lab.write("s", format!("{POKE} {flag}"));
        lab.fails("run s --dry-run", 2, "s:1: unexpected value 'false'");
    }
}

#[test]
fn case_matters_only_in_values() {
    let lab = lab_with(
        "XDMA Poke --No-Verify ae_basetarget=0X11 -V\nEXPECT Xdma.ae_basetarget=17 --ADDR=0x3C\n\
         CAPTURE -N1 --FORMAT=PPM -O Capture\ncapture --Output='My $HOME/PEEK'\ncapture -O'A\\B'",
    );
    lab.fails("run s", 0, "wrote AE_BASETARGET=0x11");
    assert_eq!(lab.files("Capture")[0], "frame-000000.ppm");
    assert_eq!(lab.files("My $HOME/PEEK")[0], "frame-000000.png");
    assert_eq!(lab.files(r"A\B")[0], "frame-000000.png");
}

#[test]
fn a_script_saved_by_windows_reads_the_same() {
    let text = format!("\u{FEFF}{POKE}\r\n\txdma\u{A0}peek AE_BASETARGET \r\n");
    let lab = Lab::new();
    lab.write(
        "s",
        text.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    assert_eq!(lab.ok("run s"), "0x11\n");
}

#[test]
fn an_empty_script_gets_a_warning() {
    lab_with("# nothing\n").fails("run s", 0, "s has no commands");
}

#[test]
fn standard_input_has_one_reader() {
    let lab = lab_with("cmos write -\ncmos peek CMOS1");
    assert_eq!(lab.run_with_input("run s", "1e6a").out, "0xE6A\n");
    assert_eq!(
        lab.run_with_input("run -", "cmos peek CMOS1").out,
        "0xE6A\n"
    );

    for second in ["xdma load -", "cmos write -", "cmos decode -"] {
        lab.write("s", format!("cmos write -\n{second}"));
        for (arguments, input) in [
            ("run s", "1c00".into()),
            ("run -", format!("{POKE}\n{second}")),
        ] {
            let run = lab.run_with_input(arguments, input);
            assert_eq!(run.code, Some(2), "{second}: {}", run.err);
            assert!(
                run.err.contains(":2: standard input can be read only once"),
                "{}",
                run.err
            );
        }
    }
    assert!(!has_poked(&lab));
}

#[test]
fn a_dry_run_does_not_wait_and_gets_through_lines_that_depend_on_others() {
    let lab = lab_with(&format!(
        "sleep 1h\nexpect xdma.SEQ_STATE=99\npoll xdma.SEQ_STATE=99 --timeout 1h\n\
         xdma wake\n{POKE}\nxdma peek AE_BASETARGET\n\
         cmos write 0203\ncmos poke CMOS0.ISO=1\ncmos poke CMOS0.ISO2_ENABLE=1"
    ));
    lab.ok("xdma standby");
    let run = lab.run("run s --dry-run");
    assert_eq!(run.code, Some(0), "{}", run.err);
    assert!(
        run.out.ends_with("AE_BASETARGET=0x11\n0203\n0207\n0307\n"),
        "{}",
        run.out
    );
    assert!(
        run.err.contains("s:6: not checked, as line 5"),
        "{}",
        run.err
    );
    lab.fails("xdma peek SEQ_STATE", 1, "standby");

    // With no line that wakes the chip, the real run would fail too.
    lab.write("s", POKE);
    lab.fails("run s --dry-run", 1, "standby");
}

#[test]
fn a_signal_ends_the_script_in_any_line() {
    for line in [
        "sleep 1h",
        "poll xdma.SEQ_STATE=99 --timeout 1h",
        "xdma watch SEQ_STATE",
        "cmos preset photo --repeat 30",
        "capture --interval 1h",
    ] {
        let lab = lab_with(&format!("mt9v032 poke WINDOW_HEIGHT=240\n{line}\n{POKE}"));
        let child = lab.command("run s").spawn().unwrap();
        eventually("line 1", || {
            lab.ok("mt9v032 peek WINDOW_HEIGHT") == "0x00F0\n"
        });
        send(&child, Signal::TERM);
        let status = child.wait_with_output().unwrap().status;
        assert_eq!(status.signal(), Some(Signal::TERM.as_raw()), "{line}");
        assert!(!has_poked(&lab) && !lab.block_is_running(), "{line}");
    }
}

#[test]
fn it_is_an_interpreter() {
    for first in [
        "/usr/bin/env -S sensorctl run",
        "./sensorctl run",
        "./sensorctl",
    ] {
        let lab = lab_with(&format!("#!{first}\n{POKE}\n"));
        std::os::unix::fs::symlink(BINARY, lab.path("sensorctl")).unwrap();
        // A copy by another process: one that a thread here has open for writing cannot be run.
        let command = "install s script && ./script --sim --config /dev/null";
        let run = Run::from(lab.program("sh").args(["-c", command]).output().unwrap());
        assert_eq!(run.code, Some(0), "{first}: {}", run.err);
        assert!(has_poked(&lab));
    }
}

#[test]
fn the_last_of_many_lines_is_checked_first() {
    let lab = lab_with(&(format!("{POKE}\n").repeat(20_000) + "xdma peek NOTHING"));
    lab.fails("run s", 2, "s:20001: ");
    assert!(!has_poked(&lab));
}

fn examples() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("examples")
}

/// Runs an example as a program.
fn run_example(lab: &Lab, name: &str, flag: &str) -> Run {
    let mut command = lab.program(examples().join(name));
    let run = Run::from(
        command
            .args(["--sim", "--config", "/dev/null", flag])
            .output()
            .unwrap(),
    );
    assert_eq!(run.code, Some(0), "{name}: {}", run.err);
    run
}

#[test]
fn every_example_has_a_test_below_and_passes_a_dry_run() {
    let lab = Lab::new();
    let mut names = lab.files(examples().to_str().unwrap());
    // The manual runs the description and the table.
    names.retain(|name| name != "demo-sensor.map" && name != "imx219-mode.c");
    assert_eq!(names, ["5d2-iso-ladder", "dsi-bring-up", "exposure-series"]);
    lab.ok("xdma standby");
    for name in names {
        assert_ne!(run_example(&lab, &name, "--dry-run").out, "", "{name}");
    }
    assert_eq!(lab.files("."), ["state"]);
}

#[test]
fn the_dsi_example_brings_a_sleeping_camera_up() {
    let lab = Lab::new();
    lab.ok("xdma standby");
    run_example(&lab, "dsi-bring-up", "-q");
    assert_eq!(
        lab.ok("xdma peek reg:0x10 reg:0x14 reg:0x1A[9] 0x2703 0x2705 0xA766 0xA104"),
        "0x0111\n0xB04A\n0x1\n0x0100\n0x00C0\n0x03\n0x03\n"
    );
}

#[test]
fn the_iso_example_sends_each_row_of_the_table() {
    let run = run_example(&Lab::new(), "5d2-iso-ladder", "-vv");
    let sent = run.err.lines().filter_map(|line| line.strip_prefix("spi "));
    let digits: String = sent
        .flat_map(str::chars)
        .filter(char::is_ascii_hexdigit)
        .collect();
    let rows = [
        "0203 1C00 240E 3005 4242 5C01",
        "0207 1C00 240E 3005 4242 5C01",
        "020B 1C00 240E 3005 4242 5C01",
        "020F 1C00 240E 3005 4242 5C01",
        "0213 1C00 240E 3005 4244 5C01",
        "0213 1C00 240E 3005 4244 5001",
    ];
    assert_eq!(
        digits,
        rows.map(|row| row.replace(' ', "").repeat(15)).concat()
    );
}

#[test]
fn the_exposure_example_takes_ever_brighter_frames() {
    let lab = Lab::new();
    run_example(&lab, "exposure-series", "-q");
    let log = json_lines(&lab.text("exposure-series/frames.jsonl"));
    let exposures: Vec<_> = log.iter().map(|line| line["exposure"].clone()).collect();
    assert_eq!(exposures, [30, 60, 120, 240, 480]);
    let mean = |n| {
        lab.picture(&format!("exposure-series/frame-00000{n}.png"))
            .mean()
    };
    let means = [0, 1, 2, 3, 4].map(mean);
    assert!(means.is_sorted_by(|a, b| a + 10.0 < *b), "{means:?}");
    assert_eq!(lab.ok("mt9v032 peek 0xAF"), "0x0003\n");
}

#[test]
fn a_windows_line_end_on_the_first_line_does_no_harm() {
    let lab = Lab::new();
    lab.write("script", "#!sensorctl run\r\nxdma peek AE_GATE\r\n");
    let output = lab.command("").args(["run\r", "script"]).output().unwrap();
    assert!(output.status.success());
    assert_eq!(output.stdout, b"0x04\n");
}

#[test]
fn a_start_up_script_must_end_and_be_repeatable() {
    let lab = Lab::new();
    lab.write("c.toml", "[service]\nscript = 'start'\noutput = 'frames'\n");
    for endless in [
        "cmos write 0203 --repeat 30",
        "xdma watch AE_GATE",
        "capture --interval 1s",
    ] {
        lab.write("start", endless);
        lab.fails("--config c.toml service --dry-run", 2, "must end");
        lab.write("start", format!("{endless} -n 1"));
        lab.ok("--config c.toml service --dry-run");
    }
    lab.write("start", "sweep xdma.AE_GATE=1");
    lab.fails(
        "--config c.toml service --dry-run",
        2,
        "start:1: a start-up",
    );
}

#[test]
fn a_dry_lines_words_are_forgotten_once_any_line_has_written() {
    for line in ["sweep cmos.CMOS0=1,2 -o run", "capture -o a.png"] {
        let lab = Lab::new();
        lab.ok("cmos write 0203");
        let script = format!("cmos write 0FFF --dry-run\n{line}\ncmos poke CMOS0.ISO=1 --dry-run");
        lab.write("script", script);
        assert_eq!(lab.ok("run script"), "0FFF\n0207\n");
    }
}
