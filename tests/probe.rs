//! `probe` against simulated blocks that differ in each thing that it measures.

mod common;

use std::os::unix::process::ExitStatusExt;

use common::{Lab, Run, eventually, json_lines, send};
use rustix::process::Signal;

const PLAIN: [&str; 7] = [
    "[capture]",
    r#"size = "752x480""#,
    "swap_red_blue = false",
    r#"ten_bit = "low""#,
    r#"mono_storage = "low""#,
    "color_unity = 256",
    "interrupts = true",
];
const ALL_AT_ONCE: &str =
    "trim=4 half-size swap-red-blue ten-bit-high mono=high unity=64 interrupts=lost live-count";

fn without_comments(config: &str) -> Vec<&str> {
    let lines = config
        .lines()
        .map(|line| line.split('#').next().unwrap().trim());
    lines.filter(|line| !line.is_empty()).collect()
}

/// The output must be the plain block's, except for `changes`.
#[track_caller]
fn assert_config(config: &str, changes: &[&str]) {
    let key = |line: &str| line.split(' ').next().unwrap().to_owned();
    let expected = PLAIN.map(|line| {
        *changes
            .iter()
            .find(|c| key(c) == key(line))
            .unwrap_or(&line)
    });
    assert_eq!(without_comments(config), expected);
    assert!(config.parse::<toml::Table>().is_ok(), "{config}");
}

#[track_caller]
fn assert_finds(faults: &str, changes: &[&str]) {
    assert_config(&Lab::with_faults(faults).ok("probe"), changes);
}

fn registers(lab: &Lab) -> String {
    lab.ok("mt9v032 dump")
}

#[test]
fn a_plain_block_gives_the_defaults() {
    assert_finds("", &[]);
    assert_finds("live-count mono=copies sensor-id=0x1324", &[]);
}

#[test]
fn the_size_is_measured() {
    assert_finds("trim=1", &[r#"size = "751x479""#]);
    assert_finds("trim=8", &[r#"size = "744x472""#]);
    assert_finds("half-size", &[r#"size = "376x240""#]);
}

#[test]
fn the_order_and_the_ten_bit_position_are_measured() {
    assert_finds("swap-red-blue", &["swap_red_blue = true"]);
    assert_finds("ten-bit-high", &[r#"ten_bit = "high""#]);
}

#[test]
fn each_mono_storage_is_measured() {
    for storage in ["middle", "high", "packed"] {
        assert_finds(
            &format!("mono={storage}"),
            &[&format!("mono_storage = \"{storage}\"")],
        );
    }
}

#[test]
fn unity_is_measured_exactly() {
    for unity in [1, 64, 255, 512, 1022, 1023] {
        assert_finds(
            &format!("unity={unity}"),
            &[&format!("color_unity = {unity}")],
        );
    }
}

#[test]
fn interrupts_that_are_of_no_use_are_switched_off() {
    for fault in ["none", "lost", "storm"] {
        assert_finds(&format!("interrupts={fault}"), &["interrupts = false"]);
    }
}

#[test]
fn everything_can_differ_at_once_on_either_input() {
    for input in ["parallel", "serial"] {
        let lab = Lab::with_faults(ALL_AT_ONCE);
        let before = registers(&lab);
        let changes = [
            r#"size = "374x238""#,
            "swap_red_blue = true",
            r#"ten_bit = "high""#,
            r#"mono_storage = "high""#,
            "color_unity = 64",
            "interrupts = false",
        ];
        assert_config(&lab.ok(&format!("probe --input {input}")), &changes);
        assert_eq!(registers(&lab), before);
    }
}

#[test]
fn the_printed_config_gives_the_plain_blocks_picture() {
    let plain = Lab::new();
    let modes = [
        "--wb 1.5,1,0.5",
        "--layout bgr30",
        "--mono",
        "--mono --layout rgb30 --depth 8",
    ];
    let picture = |lab: &Lab, flags: &str| {
        lab.ok(&format!("capture {flags} -o picture.png --overwrite"));
        lab.picture("picture.png")
    };
    let references = modes.map(|mode| picture(&plain, mode));
    // The stored pixel (x, y) is the sensor's (margin + step x, margin + step y).
    for (faults, margin, step) in [
        (ALL_AT_ONCE, 2, 2),
        (
            "swap-red-blue ten-bit-high mono=packed unity=512 interrupts=storm",
            0,
            1,
        ),
        ("trim=2 mono=middle interrupts=none", 1, 1),
    ] {
        let lab = Lab::with_faults(faults);
        lab.write("c.toml", lab.ok("probe"));
        for (mode, reference) in modes.iter().zip(&references) {
            let found = picture(&lab, &format!("--config c.toml {mode}"));
            let size = [752, 480].map(|side| (side - 2 * margin) / step);
            assert_eq!([found.width, found.height], size);
            for (x, y) in (0..found.height).flat_map(|y| (0..found.width).map(move |x| (x, y))) {
                let wanted = reference.pixel(margin + step * x, margin + step * y);
                assert_eq!(found.pixel(x, y), wanted, "{faults}: {mode} at {x},{y}");
            }
        }
    }
}

#[test]
fn the_keys_that_it_measures_are_ignored_in_the_config() {
    let lab = Lab::new();
    lab.write(
        "c.toml",
        "[capture]\nsize = '8x8'\nswap_red_blue = true\nten_bit = 'high'\nmono = true\n\
         mono_storage = 'packed'\ncolor_unity = 1000\nwb = '2,1,1'\ninterrupts = false\n",
    );
    assert_config(&lab.ok("--config c.toml probe"), &[]);
}

#[test]
fn it_measures_the_configured_window_and_restores_the_sensor() {
    let lab = Lab::with_faults("trim=2");
    lab.write("c.toml", "[capture]\nroi = '320x240'\nbin = 2\n");
    lab.ok("mt9v032 set --roi 640x400+20+20 --test-pattern diagonal");
    lab.ok("mt9v032 poke 0x70=0x0034");
    let before = registers(&lab);
    assert_config(&lab.ok("--config c.toml probe"), &[r#"size = "158x118""#]);
    assert_eq!(registers(&lab), before);
    assert!(!lab.block_is_running());
}

#[test]
fn what_cannot_be_determined_is_said_and_not_guessed() {
    let lab = Lab::with_faults("unity=2048 swap-red-blue");
    let run = lab.fails("probe", 3, "could not determine color_unity");
    assert!(
        run.out.contains("# color_unity is not determined"),
        "{}",
        run.out
    );
    let lines = without_comments(&run.out);
    assert_eq!((lines.len(), lines[2]), (6, "swap_red_blue = true"));

    let lab = Lab::with_faults("half-size");
    lab.ok("mt9v032 set --roi 4x4");
    let lines = json_lines(&lab.fails("probe --json", 3, "could not determine size").out);
    assert_eq!(
        (&lines[0]["key"], lines[0]["value"].is_null()),
        (&"size".into(), true)
    );
    assert_eq!(lines[4]["value"], 256);
}

#[test]
fn a_stalled_block_leaves_the_sensor_as_it_was() {
    let lab = Lab::with_faults("stall");
    let before = registers(&lab);
    assert_eq!(lab.fails("probe --timeout 100ms", 1, "stalled").out, "");
    assert_eq!(registers(&lab), before);
    assert!(!lab.block_is_running());
}

#[test]
fn a_signal_leaves_the_sensor_as_it_was() {
    for signal in [Signal::INT, Signal::TERM] {
        let lab = Lab::with_faults("stall");
        let before = registers(&lab);
        let child = lab.command("probe --timeout 1h").spawn().unwrap();
        eventually("the first snapshot", || lab.block_is_running());
        assert_ne!(registers(&lab), before);
        send(&child, signal);
        let output = child.wait_with_output().unwrap();
        assert_eq!(output.status.signal(), Some(signal.as_raw()));
        assert_eq!(registers(&lab), before);
        assert!(!lab.block_is_running());
    }
}

#[test]
fn a_sensor_that_stops_answering_gets_the_pokes_that_restore_it() {
    let lab = Lab::with_faults("no-ack-after=60");
    let run = lab.fails("probe", 1, "cannot restore the sensor");
    lab.set_faults("");
    assert_ne!(lab.ok("mt9v032 peek 0x7F"), "0x0000\n");
    let (_, advice) = run.err.split_once("run `sensorctl ").unwrap();
    let advice = advice.split('`').next().unwrap();
    assert_eq!(lab.writes(advice), ["7F 00 00", "70 00 34"]);
}

#[test]
fn a_dry_run_writes_nothing_and_a_bus_is_needed() {
    let lab = Lab::new();
    let before = registers(&lab);
    assert!(lab.ok("probe --dry-run").contains("TEST_PATTERN=0x27F8"));
    assert_eq!(registers(&lab), before);
    assert_eq!(lab.ok("block peek START_ADDRESS1"), "0x00000000\n");

    let run = Run::from(lab.bare("probe").output().unwrap());
    assert_eq!(run.code, Some(2));
    assert!(run.err.contains("--bus"), "{}", run.err);
}

#[test]
fn a_probed_size_gives_way_to_another_window() {
    let lab = Lab::new();
    lab.write("c.toml", lab.ok("probe"));
    for (flags, width) in [("--roi 320x240", 320), ("--roi 752x480 --bin 2", 376)] {
        lab.ok(&format!(
            "--config c.toml capture {flags} -o a.png --overwrite"
        ));
        assert_eq!(lab.picture("a.png").width, width);
    }
    lab.fails("--config c.toml capture", 1, "a 752x480 frame has 360960");
}
