//! `sweep`: restoring on every way out, and going on afterwards.

mod common;

use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Stdio};

use common::{Lab, eventually, send};
use rustix::process::Signal;

/// Waits in its third step for as long as the file `hold` exists.
const HELD: &str = "--exec 'if [ $SENSORCTL_STEP = 2 ]; then \
                    echo $$ >pid; while [ -e hold ]; do sleep 0.02; done; fi'";
const AXIS: &str = "sweep mt9v032.EXPOSURE=11..14 --read mt9v032.EXPOSURE";
const TABLE: &str =
    "step,mt9v032.EXPOSURE,mt9v032.EXPOSURE,exec\n0,11,11,\n1,12,12,\n2,13,13,\n3,14,14,\n";

fn held(lab: &Lab, sweep: &str) -> Child {
    lab.write("hold", "");
    let mut command = lab.command(&format!("{sweep} {HELD}"));
    let child = command.stderr(Stdio::null()).spawn().unwrap();
    eventually("the third step", || {
        fs::read(lab.path("pid")).is_ok_and(|pid| pid.ends_with(b"\n"))
    });
    child
}

fn end(lab: &Lab, mut child: Child, signal: Signal) {
    send(&child, signal);
    assert_eq!(child.wait().unwrap().signal(), Some(signal.as_raw()));
    if signal != Signal::KILL {
        let command = format!("/proc/{}", lab.text("pid").trim());
        assert!(
            !fs::exists(command).unwrap(),
            "the command outlived the sweep"
        );
    }
    fs::remove_file(lab.path("hold")).unwrap();
}

fn resume(sweep: &str) -> String {
    format!("{sweep} {HELD} --resume")
}

#[track_caller]
fn assert_as_at_reset(lab: &Lab) {
    assert_eq!(
        lab.ok("mt9v032 peek EXPOSURE AEC_AGC_ENABLE"),
        "0x01E0\n0x0003\n"
    );
}

#[test]
fn a_signal_restores_and_leaves_a_report_and_a_sweep_to_resume() {
    for signal in [Signal::INT, Signal::TERM] {
        let lab = Lab::new();
        let child = held(&lab, AXIS);
        assert_eq!(lab.text("sweep/results.csv").lines().count(), 3);
        end(&lab, child, signal);
        assert_as_at_reset(&lab);
        assert!(lab.text("sweep/report.html").contains("2 of 4"));

        lab.ok("mt9v032 poke EXPOSURE=77");
        lab.ok(&resume(AXIS));
        assert_eq!(lab.text("sweep/results.csv"), TABLE);
        assert_eq!(lab.ok("mt9v032 peek EXPOSURE"), "0x004D\n");
        assert!(!lab.text("sweep/report.html").contains("unfinished"));
    }
}

#[test]
fn after_a_kill_the_saved_values_come_back_and_a_torn_row_is_taken_again() {
    let lab = Lab::new();
    end(&lab, held(&lab, AXIS), Signal::KILL);
    lab.write(
        "sweep/results.csv",
        lab.text("sweep/results.csv") + "2,13,1",
    );
    lab.fails(&format!("{AXIS} {HELD}"), 2, "has not restored");
    assert!(
        lab.ok(&format!("{} --dry-run", resume(AXIS)))
            .contains("2 steps")
    );
    assert_eq!(lab.ok("mt9v032 peek EXPOSURE"), "0x000D\n");
    lab.ok(&resume(AXIS));
    assert_eq!(lab.text("sweep/results.csv"), TABLE);
    assert_as_at_reset(&lab);
}

#[test]
fn killed_bit_flips_go_on_from_the_first_value_with_the_flags_undone() {
    let lab = Lab::new();
    let before = lab.ok("mt9v032 dump");
    let sweep =
        "sweep --bits mt9v032.EXPOSURE[3:0] --capture --exposure 64 --roi 64x48 --timeout 60s";
    end(&lab, held(&lab, sweep), Signal::KILL);
    assert!(lab.block_is_running());
    lab.ok(&resume(sweep));
    let table = lab.text("sweep/results.csv");
    let values: Vec<_> = table.lines().skip(1).map(|row| &row[..4]).collect();
    assert_eq!(values, ["0,1,", "1,2,", "2,4,", "3,8,"]);
    assert_eq!(lab.ok("mt9v032 dump"), before);
    assert!(!lab.block_is_running());
}

#[test]
fn a_swept_value_in_the_shadow_is_not_taken_for_the_old_one() {
    let lab = Lab::new();
    end(&lab, held(&lab, "sweep cmos.CMOS3=1..4"), Signal::KILL);
    lab.fails(&resume("sweep cmos.CMOS3=1..4"), 0, "cannot be restored");
    assert_eq!(lab.ok("cmos peek CMOS3"), "0x004\n");
}

#[test]
fn results_are_never_overwritten() {
    let lab = Lab::new();
    let mut child = held(&lab, AXIS);
    lab.fails(&resume(AXIS), 2, "in use by another sweep");
    fs::remove_file(lab.path("hold")).unwrap();
    assert!(child.wait().unwrap().success());

    lab.fails(&format!("{AXIS} {HELD}"), 2, "never overwritten");
    lab.fails(
        &resume(&AXIS.replace("14", "15")),
        2,
        "different sweep (axes",
    );
    lab.fails(
        &resume(&format!("{AXIS} --capture")),
        2,
        "different sweep (capture",
    );
    let transfers = lab.transfers(&resume(&AXIS.replace("14", "0xE")));
    assert!(!transfers.is_empty() && transfers.iter().all(|line| line.contains(" R ")));
    fs::remove_file(lab.path("sweep/sweep.json")).unwrap();
    lab.fails(AXIS, 2, "never overwrites");
    assert_eq!(lab.text("sweep/results.csv"), TABLE);
}

#[test]
fn a_failing_command_restores_and_its_step_can_be_taken_again() {
    let lab = Lab::new();
    let sweep = format!("{AXIS} --exec '[ $SENSORCTL_STEP != 1 ] || [ -e mended ] || exit 7'");
    let run = lab.fails(&sweep, 1, "step 1 (mt9v032.EXPOSURE=12)");
    assert!(run.err.contains("exit status: 7"), "{}", run.err);
    assert_as_at_reset(&lab);
    lab.write("mended", "");
    lab.ok(&format!("{sweep} --resume"));
    assert_eq!(lab.text("sweep/results.csv"), TABLE);
}

#[test]
fn a_closed_pipe_restores() {
    let lab = Lab::new();
    let mut child = lab
        .command("--json sweep mt9v032.EXPOSURE=1..30000")
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert_eq!(
        (output.status.code(), &output.stderr[..]),
        (Some(0), &b""[..])
    );
    assert_as_at_reset(&lab);
}

#[test]
fn a_failed_restore_is_loud_and_its_advice_works() {
    let lab = Lab::new();
    let unplug = "--exec 'echo no-ack >state/sim-faults; sleep 0.05'";
    let run = lab.fails(&format!("-q {AXIS} {unplug}"), 1, "NOT restored");
    assert!(lab.text("sweep/report.html").contains("not restored"));
    lab.set_faults("");
    let advice = run.err.split_once("or run:").unwrap().1;
    assert!(
        lab.program("sh")
            .args(["-ec", advice])
            .status()
            .unwrap()
            .success()
    );
    assert_as_at_reset(&lab);
}

#[test]
fn a_lock_that_the_sweep_set_does_not_stop_the_restore() {
    let lab = Lab::new();
    let axes = "mt9v032.REGISTER_LOCK=unlocked,all mt9v032.EXPOSURE=5,6";
    lab.fails(&format!("sweep {axes}"), 3, "read back");
    assert_as_at_reset(&lab);
}

#[test]
fn a_table_that_was_saved_again_is_read_rightly_or_refused() {
    let lab = Lab::new();
    lab.ok(&format!("{AXIS} {HELD}"));
    let half: String = TABLE.split_inclusive('\n').take(3).collect();
    let quoted = half
        .replace("step", "\u{FEFF}\"step\"")
        .replace("12,", "12.0,");
    for saved in [
        quoted.replace('\n', "\r\n"),
        half.trim_end().into(),
        half.clone() + ",,,\n",
        half.replace(',', ", ").to_uppercase() + "  \n",
    ] {
        lab.write("sweep/results.csv", &saved);
        lab.ok(&resume(AXIS));
        let table = lab.text("sweep/results.csv");
        assert!(
            table.starts_with(&saved) && table.ends_with("\n2,13,13,\n3,14,14,\n"),
            "{table}"
        );
    }
    let utf16: Vec<u8> = half.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (saved, cause) in [
        (half.replace(',', ";").into_bytes(), "semicolons"),
        (half.replace('\n', "\r").into(), "line feed"),
        (
            half.replace("0,11,11,\n", "").into(),
            "results.csv:2: step is `1`, not 0",
        ),
        (half.replace("12,\n", "\"12,5\",\n").into(), "no number"),
        (half.replace(",exec", "").into(), "its columns are"),
        (format!("{TABLE}4,15,15,\n").into(), "more rows"),
        (utf16, "UTF-16"),
    ] {
        lab.write("sweep/results.csv", &saved);
        lab.fails(&resume(AXIS), 2, cause);
        assert_eq!(lab.read("sweep/results.csv"), saved);
    }
}

#[test]
fn a_state_file_that_cannot_be_trusted_is_refused() {
    let lab = Lab::new();
    lab.ok(&format!("{AXIS} {HELD}"));
    let state = lab.text("sweep/sweep.json");
    for (edited, cause) in [
        (state.replace("\"format\": 1", "\"format\": 2"), "format 2"),
        (state[..40].to_owned(), "damaged"),
        (state.replace("480", "70000"), "does not fit"),
        (
            state.replace("\"EXPOSURE\"", "\"RESET\""),
            "no register to restore",
        ),
    ] {
        lab.write("sweep/sweep.json", edited);
        lab.fails(&resume(AXIS), 2, cause);
    }
}

#[test]
fn a_folder_records_its_settings_as_they_are_typed() {
    let lab = Lab::new();
    lab.ok("sweep xdma.AE_GATE=1 --capture --roi 64x48+0+0 --exposure 2ms --gain 2x");
    let state: serde_json::Value = serde_json::from_str(&lab.text("sweep/sweep.json")).unwrap();
    assert_eq!(
        state["sweep"]["capture"],
        "rgb24 parallel wb=1,1,1 exposure=2000us gain=32 roi=64x48+0+0"
    );
}

#[test]
fn a_folder_whose_table_was_renamed_keeps_its_pictures() {
    let lab = Lab::new();
    let sweep = "sweep xdma.AE_GATE=1 --capture --roi 64x48";
    lab.ok(sweep);
    std::fs::rename(lab.path("sweep/results.csv"), lab.path("sweep/gate.csv")).unwrap();
    for again in [sweep, &format!("{sweep} --resume"), "sweep xdma.AE_GATE=2"] {
        lab.fails(again, 2, "results.csv is gone");
    }
    lab.write("script", "xdma poke AE_GATE=9\nsweep xdma.AE_GATE=2\n");
    lab.fails("run script", 2, "script:2");
    assert_eq!(lab.ok("xdma peek AE_GATE"), "0x04\n");
}

#[test]
fn a_sweep_of_a_32_bit_register_resumes() {
    let (lab, axis) = (Lab::new(), "sweep block.COLOR_CORRECTION=1,2");
    lab.ok(axis);
    let whole = lab.text("sweep/results.csv");
    lab.write("sweep/results.csv", whole.strip_suffix("1,2\n").unwrap());
    lab.ok(&format!("{axis} --resume"));
    assert_eq!(lab.text("sweep/results.csv"), whole);
}
