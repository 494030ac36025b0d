//! Folders that version 0.1.0 left, in `tests/samples/v1`, are continued whole.

use std::fs;
use std::path::Path;

use crate::common::{Lab, json_lines};

/// A lab with a copy of the sample.
fn lab_with(sample: &str) -> Lab {
    let lab = Lab::new();
    fs::create_dir(lab.path(sample)).unwrap();
    let samples = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples/v1");
    for file in fs::read_dir(samples.join(sample))
        .unwrap()
        .map(Result::unwrap)
    {
        fs::copy(file.path(), lab.path(sample).join(file.file_name())).unwrap();
    }
    lab
}

/// The command that made the sample, which killed itself in its third step.
const SWEEP: &str = r#"sweep mt9v032.EXPOSURE=10..40:10 --capture --roi 16x8 --timeout 60s
    --read mt9v032.EXPOSURE -o killed-sweep --resume
    --exec '[ $SENSORCTL_STEP != 2 ] || [ -n "$GO_ON" ] || kill -KILL $PPID; echo "=a,b"'"#;

fn resume(lab: &Lab) -> String {
    let output = lab.command(SWEEP).env("GO_ON", "1").output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn a_killed_sweep_is_restored_and_finished() {
    let lab = lab_with("killed-sweep");
    lab.ok("mt9v032 poke AEC_AGC_ENABLE=2 EXPOSURE=30");
    let before = lab.text("killed-sweep/results.csv");
    let picture = lab.read("killed-sweep/step-000001.png");
    let messages = resume(&lab);
    assert!(!messages.contains("measured again"), "{messages}");

    let table = lab.text("killed-sweep/results.csv");
    let added: Vec<_> = table
        .strip_prefix(&before)
        .unwrap()
        .lines()
        .map(|row| &row[..8])
        .collect();
    assert_eq!(added, ["2,30,30,", "3,40,40,"]);
    assert_eq!(lab.read("killed-sweep/step-000001.png"), picture);
    assert!(lab.text("killed-sweep/report.html").contains("4 of 4"));
    assert_eq!(
        lab.ok("mt9v032 peek EXPOSURE AEC_AGC_ENABLE"),
        "0x01E0\n0x0003\n"
    );
}

#[test]
fn the_pictures_of_a_killed_sweep_show_that_it_has_lost_a_row() {
    let lab = lab_with("killed-sweep");
    let table = lab.text("killed-sweep/results.csv");
    lab.write(
        "killed-sweep/results.csv",
        table.split_inclusive('\n').take(2).collect::<String>(),
    );
    let messages = resume(&lab);
    assert!(
        messages.contains("steps from 1 on are measured again"),
        "{messages}"
    );
}

#[test]
fn a_frame_folder_is_added_to() {
    let lab = lab_with("frames");
    let (log, picture) = (
        lab.text("frames/frames.jsonl"),
        lab.read("frames/frame-000001.png"),
    );
    lab.ok("capture --roi 16x8 --timeout 60s");
    let now = lab.text("frames/frames.jsonl");
    assert!(now.starts_with(&log));
    assert_eq!(lab.read("frames/frame-000001.png"), picture);
    let lines = json_lines(&now);
    assert_eq!(
        (lines.len(), &lines[2]["file"]),
        (3, &"frame-000002.png".into())
    );
    for key in lines[0].as_object().unwrap().keys() {
        assert!(lines[2].get(key).is_some(), "{key} is no longer logged");
    }
}
