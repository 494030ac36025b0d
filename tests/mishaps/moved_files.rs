//! Files and folders that are replaced, moved or removed while they are written.

use std::fs;
use std::io::Write;
use std::process::{Child, Stdio};

use crate::assert_ends;
use crate::common::{Lab, eventually, json_lines};

const TABLE: &str = "step,xdma.AE_GATE,exec\n0,1,\n1,2,\n2,3,\n3,4,\n";

/// A sweep whose third step does `mishap` the first time.
fn sweep_with(mishap: &str) -> String {
    format!(
        "sweep xdma.AE_GATE=1..4 -o s --exec \
         'if [ $SENSORCTL_STEP = 2 ] && [ ! -e done ]; then touch done; {mishap}; fi'"
    )
}

#[test]
fn a_table_that_is_replaced_or_removed_gets_all_its_rows() {
    for mishap in [
        "cp s/results.csv x; mv x s/results.csv",
        "head -2 s/results.csv >x; mv x s/results.csv",
        "head -c -1 s/results.csv >x; mv x s/results.csv",
        "mv s/results.csv x",
        "rm s/results.csv",
    ] {
        let lab = Lab::new();
        lab.fails(&sweep_with(mishap), 0, "it has all 2 rows again");
        assert_eq!(lab.text("s/results.csv"), TABLE, "{mishap}");
    }
}

#[test]
fn a_table_that_loses_rows_for_good_fails_and_the_resume_says_so() {
    for (mishap, cause) in [
        (
            "head -2 s/results.csv >x; cat x >s/results.csv",
            "has 1 rows, not 2",
        ),
        (": >s/results.csv", "has 0 rows, not 2"),
    ] {
        let (lab, sweep) = (Lab::new(), sweep_with(mishap));
        lab.fails(&sweep, 1, cause);
        assert_eq!(lab.ok("xdma peek AE_GATE"), "0x04\n");
        lab.fails(&format!("{sweep} --resume"), 0, "has lost rows");
        assert_eq!(lab.text("s/results.csv"), TABLE);
    }
}

#[test]
fn a_table_that_is_saved_in_another_form_is_left_alone() {
    let lab = Lab::new();
    lab.fails(
        &sweep_with("sed -i \"s/,/;/g\" s/results.csv"),
        1,
        "semicolons",
    );
    assert_eq!(
        lab.text("s/results.csv"),
        "step;xdma.AE_GATE;exec\n0;1;\n1;2;\n"
    );
}

#[test]
fn a_row_without_its_line_break_is_not_measured_again_in_silence() {
    let (lab, sweep) = (Lab::new(), sweep_with("true"));
    lab.ok(&sweep);
    lab.write("s/results.csv", TABLE.trim_end());
    let run = lab.fails(
        &format!("{sweep} --resume"),
        0,
        "ends in `3,4,` with no line break",
    );
    assert!(!run.err.contains("has lost rows"), "{}", run.err);
    assert_eq!(lab.text("s/results.csv"), TABLE);
}

#[test]
fn a_resume_after_a_kill_says_that_it_must_trust_the_table() {
    let (lab, sweep) = (Lab::new(), sweep_with("kill -KILL $PPID"));
    assert_eq!(lab.run(&sweep).code, None);
    lab.write("s/results.csv", "step,xdma.AE_GATE,exec\n0,1,\n");
    lab.fails(&format!("{sweep} --resume"), 0, "any step from 1 on");
    assert_eq!(lab.text("s/results.csv"), TABLE);
}

#[test]
fn the_old_values_are_written_again_when_their_file_goes() {
    let lab = Lab::new();
    let sweep = "sweep xdma.AE_GATE=1,2 -o s --exec 'ls s/sweep.json && rm s/sweep.json'";
    lab.fails(sweep, 0, "sweep.json was changed");
    assert!(lab.text("s/sweep.json").contains("\"restored\": true"));
}

#[test]
fn a_moved_sweep_ends_whole_in_its_new_place() {
    let (lab, sweep) = (Lab::new(), sweep_with("mv s moved; mkdir s"));
    lab.fails(&sweep, 1, "s was moved to");
    assert_eq!(lab.files("s"), [""; 0]);
    assert!(lab.text("moved/report.html").contains("2 of 4"));
    assert!(lab.text("moved/sweep.json").contains("\"restored\": true"));
    lab.ok(&sweep.replace("-o s", "--resume -o moved"));
    assert_eq!(lab.text("moved/results.csv"), TABLE);
}

#[test]
fn a_removed_sweep_fails_and_restores() {
    let lab = Lab::new();
    lab.fails(&sweep_with("rm -r s"), 1, "s was removed");
    assert_eq!(lab.ok("xdma peek AE_GATE"), "0x04\n");
}

/// Converts two frames, does `mishap`, and converts `more`.
fn convert_with(lab: &Lab, output: &str, mishap: &str, more: usize) -> Child {
    let convert = format!("--json convert - --layout rgb24 --size 1x1 --format rgb -o {output}");
    let printed = fs::File::create(lab.path("printed")).unwrap();
    let mut child = lab
        .command(&convert)
        .stdin(Stdio::piped())
        .stdout(printed)
        .spawn()
        .unwrap();
    let mut input = child.stdin.take().unwrap();
    input.write_all(b"aaabbb").unwrap();
    eventually("two frames", || lab.text("printed").lines().count() == 2);
    assert!(
        lab.program("sh")
            .args(["-ec", mishap])
            .status()
            .unwrap()
            .success()
    );
    input.write_all(&b"ccc".repeat(more)).unwrap();
    child
}

fn logged(lab: &Lab, log: &str) -> Vec<u64> {
    let lines = json_lines(&lab.text(log));
    lines
        .iter()
        .map(|line| line["sequence"].as_u64().unwrap())
        .collect()
}

#[test]
fn a_rotated_folder_or_log_is_begun_again() {
    for (mishap, old_log) in [
        ("mv f old", "old/frames.jsonl"),
        ("mv f old; mkdir f", "old/frames.jsonl"),
        ("mv f/frames.jsonl old", "old"),
    ] {
        let lab = Lab::new();
        assert_ends(convert_with(&lab, "f", mishap, 2), 0, "was moved");
        assert_eq!(logged(&lab, old_log), [0, 1], "{mishap}");
        assert_eq!(logged(&lab, "f/frames.jsonl"), [2, 3], "{mishap}");
        assert_eq!(lab.read("f/frame-000003.rgb"), b"ccc");
    }
}

#[test]
fn a_replaced_log_gets_a_line_for_each_frame_that_is_there() {
    for (mishap, more, lines) in [
        ("sed -i 2d f/frames.jsonl", 1, &[0, 1, 2][..]),
        (
            "cd f; mv frames.jsonl backup; head -1 backup >frames.jsonl",
            1,
            &[0, 1, 2],
        ),
        ("rm f/frames.jsonl", 0, &[0, 1]),
        ("rm -r f", 1, &[2]),
    ] {
        let lab = Lab::new();
        assert_ends(
            convert_with(&lab, "f", mishap, more),
            0,
            "replaced or removed",
        );
        assert_eq!(logged(&lab, "f/frames.jsonl"), lines, "{mishap}");
    }
}

#[test]
fn a_log_that_is_cut_short_fails_the_command_but_keeps_the_frames() {
    for more in [0, 3] {
        let lab = Lab::new();
        let child = convert_with(&lab, "f", ": >f/frames.jsonl", more);
        assert_ends(child, 1, "no line for 2 of the frames");
        assert_eq!(lab.files("f").len(), 2 + more + 1);
    }
}

#[test]
fn one_file_is_whole_though_its_folder_was_removed() {
    let lab = Lab::new();
    fs::create_dir(lab.path("f")).unwrap();
    assert_ends(
        convert_with(&lab, "f/all.rgb", "rm -r f", 1),
        0,
        "writing it again",
    );
    assert_eq!(lab.read("f/all.rgb"), b"aaabbbccc");
}
