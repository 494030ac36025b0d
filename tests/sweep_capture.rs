//! `sweep --capture`.

mod common;

use common::{Lab, json_lines};

/// A generous time-out, since a busy machine tears many frames.
const SWEEP: &str = "--json sweep --capture --timeout 60s";

fn column(rows: &str, name: &str) -> Vec<f64> {
    let rows = json_lines(rows);
    rows.iter().map(|row| row[name].as_f64().unwrap()).collect()
}

#[test]
fn brightness_rises_with_exposure_and_flattens_as_it_clips() {
    let lab = Lab::new();
    let rows = lab.ok(&format!("{SWEEP} mt9v032.EXPOSURE=20..470:50"));
    let (means, clipped) = (column(&rows, "mean"), column(&rows, "clipped"));
    assert!(means.is_sorted_by(|a, b| a < b), "{means:?}");
    assert!(
        means[9] - means[8] < (means[1] - means[0]) / 5.0,
        "{means:?}"
    );
    assert!(clipped[0] == 0.0 && clipped[9] > 0.5, "{clipped:?}");
    assert!((lab.picture("sweep/step-000003.png").mean() - means[3]).abs() < 0.001);

    let header = "step,mt9v032.EXPOSURE,mean,stddev,clipped,sharpness,file\n";
    assert!(lab.text("sweep/results.csv").starts_with(header));
    assert_eq!(
        lab.text("sweep/report.html")
            .matches("<img src=\"step-")
            .count(),
        10
    );
    assert!(!lab.block_is_running());
}

#[test]
fn each_picture_shows_its_own_step_even_when_reads_are_torn() {
    for faults in ["", "slow-read=60ms slow-every=2"] {
        let lab = Lab::with_faults(faults);
        let rows = lab.ok(&format!("{SWEEP} mt9v032.EXPOSURE=10,60,10,60"));
        let means = column(&rows, "mean");
        assert_eq!(means.len(), 4);
        for pair in means.chunks(2) {
            assert!(
                (5.7..6.6).contains(&(pair[1] / pair[0])),
                "{faults}: {means:?}"
            );
        }
    }
}

#[test]
fn the_figures_of_known_patterns_are_the_same_at_every_depth() {
    for storage in ["--layout rgb24", "--layout bgr30", "--layout rgb30 --mono"] {
        // Flat at 0 and at 1023, then a ramp of one ten-bit level a column.
        let patterns = "mt9v032.TEST_PATTERN=0x2400,0x27FF,0x3000 --roi 256x64";
        let rows = Lab::new().ok(&format!("{SWEEP} {patterns} {storage}"));
        for (name, expected, tolerance) in [
            ("mean", [0.0, 255.0, 31.6], 0.2),
            ("stddev", [0.0, 0.0, 18.45], 0.05),
            ("clipped", [0.0, 1.0, 0.0], 0.0),
            ("sharpness", [0.0, 0.0, 0.125], 0.002),
        ] {
            let found = column(&rows, name);
            let is_near = (0..3).all(|n| (found[n] - expected[n]).abs() <= tolerance);
            assert!(is_near, "{storage}: {name} is {found:?}");
        }
    }
}

#[test]
fn the_sensor_flags_are_undone_too() {
    let lab = Lab::new();
    let before = lab.ok("mt9v032 dump");
    lab.ok(&format!(
        "{SWEEP} mt9v032.ANALOG_GAIN=32 --exposure 50 --roi 64x48 --flip both --input serial"
    ));
    assert_eq!(lab.picture("sweep/step-000000.png").width, 64);
    assert_eq!(lab.ok("mt9v032 dump"), before);
}

#[test]
fn the_window_changes_only_while_the_block_is_stopped() {
    let lab = Lab::new();
    let axes = "mt9v032.WINDOW_HEIGHT=40,80 mt9v032.READ_MODE.COLUMN_BIN=x1,x2";
    let (mut is_running, mut changes) = (false, 0);
    let run = lab.fails(&format!("-vv {SWEEP} {axes}"), 0, "4 steps done");
    for line in run.err.lines() {
        if line.starts_with("block W 1 ") || line == "the block is stopped" {
            is_running = line.starts_with("block W");
        } else if !line.contains(" R ") && (line.contains("W 03 ") || line.contains("W 0D ")) {
            assert!(!is_running, "{line}");
            changes += 1;
        }
    }
    assert_eq!(changes, 2 + 4 + 2);
    for (step, size) in [(752, 40), (376, 40), (752, 80), (376, 80)]
        .iter()
        .enumerate()
    {
        let picture = lab.picture(&format!("sweep/step-00000{step}.png"));
        assert_eq!((picture.width, picture.height), *size);
    }
}

#[test]
fn a_swept_colour_factor_reaches_the_picture() {
    let lab = Lab::new();
    lab.ok(&format!(
        "{SWEEP} block.COLOR_CORRECTION.FACTOR1=0,128 --test-pattern 400 --roi 64x48"
    ));
    assert_eq!(
        lab.picture("sweep/step-000000.png").pixel(9, 9),
        [0, 100, 100]
    );
    assert_eq!(
        lab.picture("sweep/step-000001.png").pixel(9, 9),
        [50, 100, 100]
    );
    assert_eq!(lab.ok("block peek COLOR_CORRECTION"), "0x00000000\n");
}

#[test]
fn bits_are_ranked_by_their_effect() {
    let lab = Lab::new();
    let rows = lab.ok(&format!("{SWEEP} --bits mt9v032.READ_MODE[9:4]"));
    assert_eq!(column(&rows, "bit"), [4.0, 5.0, 8.0, 9.0]);
    let change = column(&rows, "change");
    assert!(change[0] > change[1] && change[1] > 2.0, "{change:?}");
    assert_eq!(change[2..], [0.0, 0.0]);
    let report = lab.text("sweep/report.html");
    assert!(report.find("ROW_FLIP").unwrap() < report.find("COLUMN_FLIP").unwrap());
}

#[test]
fn motion_in_the_scene_is_no_effect_of_a_bit() {
    let lab = Lab::new();
    let rows = lab.ok(&format!(
        "{SWEEP} --bits mt9v032.READ_MODE[9:8] --settle 400ms"
    ));
    assert_eq!(column(&rows, "change"), [0.0, 0.0]);
    let baseline = lab.picture("sweep/baseline-000000.png").samples;
    let has_moved = |step| lab.picture(&format!("sweep/step-00000{step}.png")).samples != baseline;
    assert!((0..2).any(has_moved));
}

#[test]
fn a_command_finds_the_picture_on_disk() {
    let lab = Lab::new();
    let command = "cd / && wc -c <\"$SENSORCTL_FILE\"";
    let rows = lab.ok(&format!("{SWEEP} mt9v032.EXPOSURE=50 --exec '{command}'"));
    let bytes = lab.read("sweep/step-000000.png").len();
    assert_eq!(json_lines(&rows)[0]["exec"], bytes.to_string());
}

#[test]
fn a_picture_that_cannot_be_saved_gets_no_row() {
    let lab = Lab::new();
    let sweep = format!("{SWEEP} mt9v032.EXPOSURE=10..12 --exec 'mkdir -p sweep/step-000001.png'");
    lab.fails(&sweep, 1, "step-000001.png");
    assert_eq!(lab.text("sweep/results.csv").lines().count(), 2);
    assert_eq!(lab.ok("mt9v032 peek EXPOSURE"), "0x01E0\n");
}

#[test]
fn a_stall_restores_and_leaves_the_folder_free() {
    let lab = Lab::new();
    let sweep = "sweep mt9v032.CHIP_CONTROL.PARALLEL_OUTPUT=0 --capture --timeout 200ms";
    let run = lab.fails(sweep, 1, "step 0 (mt9v032.CHIP_CONTROL.PARALLEL_OUTPUT=0)");
    assert!(run.err.contains("parallel output"), "{}", run.err);
    assert_eq!(lab.ok("mt9v032 peek CHIP_CONTROL"), "0x0388\n");
    lab.ok("sweep mt9v032.EXPOSURE=1");
}

#[test]
fn a_bit_that_halves_the_picture_is_a_large_change() {
    let rows = Lab::new().ok(&format!(
        "{SWEEP} --bits mt9v032.READ_MODE[0] --test-pattern 400"
    ));
    assert_eq!(column(&rows, "change"), [50.0]);
}

#[test]
fn the_window_is_not_swept_under_the_capture_of_another_process() {
    let lab = Lab::new();
    let mut capture = lab
        .command("capture --interval 1h --timeout 60s")
        .spawn()
        .unwrap();
    common::eventually("the capture", || {
        !lab.files("frames").is_empty() && lab.block_is_running()
    });
    let run = lab.run("sweep mt9v032.WINDOW_WIDTH=100,200");
    capture.kill().and_then(|()| capture.wait()).unwrap();
    assert!(
        run.code == Some(1) && run.err.contains("is running"),
        "{}",
        run.err
    );
    assert!(!lab.path("sweep").exists());
}

#[test]
fn a_bit_that_stops_the_frames_gets_a_row_without_a_picture() {
    let lab = Lab::new();
    let sweep = "sweep --bits mt9v032.CHIP_CONTROL[8:7] --capture --roi 64x48 --timeout 1s";
    lab.ok(sweep);
    let table = lab.text("sweep/results.csv");
    let rows: Vec<_> = table.lines().collect();
    assert_eq!(rows[1], "0,2,,,,,,7,");
    assert!(rows[2].contains("step-000001.png"), "{table}");
    let report = lab.text("sweep/report.html");
    assert!(report.contains("bit 7 flipped, no frame") && !report.contains("step-000000.png"));
    lab.ok(&format!("{sweep} --resume"));
}
