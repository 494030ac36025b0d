//! What goes wrong with a V4L2 camera: each fault has its own message, and none gives a wrong picture.

mod common;

use std::process::Child;

use common::{Lab, Run, eventually, json_lines, send};
use rustix::process::Signal;

/// The simulator's ramp is the same in every frame, and half of a damaged frame is zeros.
const CAPTURE: &str = "--video 0 capture --layout grey8 --size 64x48 --format raw";

fn lab(faults: &str) -> Lab {
    let lab = Lab::new();
    lab.ok("--video 0 video poke test_pattern=2");
    lab.set_faults(faults);
    lab
}

/// In ten bits.
fn ramp() -> impl Iterator<Item = u16> {
    (0..48).flat_map(|y| (0..64).map(move |x| x + 3 * y))
}

fn grey_ramp() -> Vec<u8> {
    ramp().map(|level| (level >> 2) as u8).collect()
}

/// The sequence number of each frame in `frames/`, once all are known to be right and counted.
#[track_caller]
fn saved(lab: &Lab) -> Vec<u64> {
    let (mut sequences, log) = (Vec::new(), json_lines(&lab.text("frames/frames.jsonl")));
    assert_eq!(lab.files("frames").len(), log.len() + 1);
    for line in log {
        let (file, sequence) = (
            line["file"].as_str().unwrap(),
            line["sequence"].as_u64().unwrap(),
        );
        assert!(lab.read(&format!("frames/{file}")) == grey_ramp(), "{file}");
        assert_eq!(
            line["dropped"],
            sequence - sequences.last().map_or(0, |last| last + 1)
        );
        sequences.push(sequence);
    }
    sequences
}

/// An endless capture that has saved two frames.
fn streaming(lab: &Lab, flags: &str) -> Child {
    let child = lab
        .command(&format!("{CAPTURE} --duration 10m {flags} -o frames/"))
        .spawn()
        .unwrap();
    eventually("two frames", || {
        lab.path("frames/frame-000001.raw").exists()
    });
    child
}

/// The capture must fail and leave no picture.
#[track_caller]
fn fails(lab: &Lab, flags: &str, code: i32, cause: &str) -> String {
    let run = lab.fails(
        &format!("--video 0 capture {flags} -o frame.png"),
        code,
        cause,
    );
    assert!(!lab.path("frame.png").exists());
    run.err
}

fn examined(lab: &Lab) -> String {
    lab.ok("--video 0 doctor video")
}

#[test]
fn every_depth_and_packing_arrives_exactly_and_without_its_padding() {
    let lab = lab("");
    for storage in ["10", "12", "14", "16", "10p", "12p", "14p"] {
        let depth: u32 = storage[..2].parse().unwrap();
        let flags = format!("--layout rggb{storage} --size 64x48 --mosaic --format ppm -o -");
        let run = lab.run(&format!("--video 0 capture {flags}"));
        let samples =
            ramp().flat_map(|level| ((level << 6 | level >> 4) >> (16 - depth)).to_be_bytes());
        assert!(
            run.bytes.ends_with(&Vec::from_iter(samples)),
            "{storage}: {}",
            run.err
        );
    }
}

#[test]
fn frames_that_the_driver_drops_are_counted() {
    let lab = lab("dropped=3");
    lab.ok(&format!("{CAPTURE} -n 6 -o frames/"));
    assert!(saved(&lab).iter().all(|sequence| sequence % 3 != 2));
}

#[test]
fn a_flagged_or_short_frame_is_dropped_with_one_warning() {
    for (fault, warning) in [
        ("flagged=2", "flagged a frame"),
        ("short=2", "a short frame"),
    ] {
        let lab = lab(fault);
        let run = lab.fails(&format!("{CAPTURE} -n 5 -o frames/"), 0, warning);
        assert_eq!(
            run.err.matches("such frames are dropped").count(),
            1,
            "{}",
            run.err
        );
        assert!(saved(&lab).iter().all(|sequence| sequence % 2 == 0));
    }
}

#[test]
fn nothing_but_damaged_frames_is_a_fault_that_says_which() {
    fails(&lab("flagged"), "--timeout 500ms", 1, "flags every frame");
    fails(&lab("short"), "--timeout 500ms", 1, "only short frames");
}

#[test]
fn a_stream_that_never_delivers_times_out_with_advice() {
    let said = fails(
        &lab("stall"),
        "--timeout 200ms",
        1,
        "no frame came within 200ms",
    );
    assert!(
        said.contains("bypass_mode") && said.contains("--timeout"),
        "{said}"
    );
}

#[test]
fn the_time_out_follows_a_sensor_that_another_process_slows() {
    let lab = lab("");
    let child = streaming(&lab, "");
    // 2.4 seconds a frame.
    lab.ok("--video 0 video poke vertical_blanking=36000");
    eventually("a slow frame", || {
        let log = lab.text("frames/frames.jsonl");
        let whole = &log[..log.rfind('\n').unwrap_or_default()];
        let times = json_lines(whole)
            .into_iter()
            .map(|line| humantime::parse_rfc3339(line["time"].as_str().unwrap()).unwrap());
        Vec::from_iter(times)
            .windows(2)
            .any(|pair| pair[1].duration_since(pair[0]).unwrap().as_millis() > 2300)
    });
    send(&child, Signal::INT);
    let run = Run::from(child.wait_with_output().unwrap());
    assert!(!run.err.contains("error"), "{}", run.err);
}

#[test]
fn a_signal_ends_the_wait_for_a_frame() {
    let lab = lab("");
    let child = streaming(&lab, "--timeout 10m");
    lab.set_faults("stall");
    std::thread::sleep(std::time::Duration::from_millis(100));
    send(&child, Signal::TERM);
    child.wait_with_output().unwrap();
    saved(&lab);
}

#[test]
fn a_fault_during_a_capture_ends_it_and_keeps_its_frames() {
    for (fault, message) in [
        ("gone", "has gone"),
        ("stall", "has stopped"),
        ("stream-error", "the stream has failed"),
    ] {
        let lab = lab("");
        let child = streaming(&lab, "--timeout 500ms");
        lab.set_faults(fault);
        let run = Run::from(child.wait_with_output().unwrap());
        assert_eq!(run.code, Some(1), "{}", run.err);
        assert!(run.err.contains(message), "{}", run.err);
        assert!(saved(&lab).len() >= 2);
    }
    fails(&lab("gone"), "", 1, "has gone");
}

#[test]
fn a_second_capture_is_refused_and_disturbs_nothing() {
    let lab = lab("");
    let child = streaming(&lab, "");
    let holder = format!("in use by process {}", child.id());
    fails(&lab, "--layout yuyv --test-pattern 1", 1, &holder);
    lab.fails(
        "--video 0 video poke horizontal_flip=1",
        1,
        "while the camera streams",
    );
    assert!(examined(&lab).contains("64x48 grey8"));
    let count = lab.files("frames").len();
    eventually("more frames", || lab.files("frames").len() > count + 2);
    send(&child, Signal::INT);
    child.wait_with_output().unwrap();
    saved(&lab);
}

#[test]
fn a_format_that_is_not_granted_is_named_with_the_offer_and_nothing_changes() {
    let lab = lab("");
    let before = examined(&lab);
    for (flags, message, hint) in [
        (
            "--layout rgb565",
            "grants 640x480 rggb10p (pRAA), and not 640x480 rgb565 (RGBP)",
            "yuyv, nv12",
        ),
        (
            "--layout bggr8",
            "grants 640x480 rggb8 (RGGB), and not 640x480 bggr8 (BA81)",
            "--layout",
        ),
        (
            "--size 5000x480",
            "grants 4056x480 rggb10p (pRAA), and not 5000x480",
            "16x16 to 4056x3040",
        ),
        (
            "--stride 900",
            "grants a stride of 928 bytes, and not 900",
            "for none",
        ),
    ] {
        let said = fails(&lab, flags, 1, message);
        assert!(said.contains(hint), "{said}");
    }
    fails(&lab, "--layout rggb10lsb", 2, "--read-as");
    assert_eq!(examined(&lab), before);
}

#[test]
fn a_layout_that_a_flip_has_changed_is_taken_with_a_notice() {
    let lab = lab("");
    let flags = "--flip both --layout rggb8 --size 64x48 -n 1 -o frames/";
    lab.fails(
        &format!("--video 0 capture {flags}"),
        0,
        "makes rggb8 into bggr8",
    );
    assert_eq!(
        json_lines(&lab.text("frames/frames.jsonl"))[0]["layout"],
        "bggr8"
    );
    // The node still has the flipped order.
    lab.ok("--video 0 video poke vertical_flip=0");
    assert!(examined(&lab).contains("grbg8"));
}

#[test]
fn rows_that_do_not_fit_have_their_own_messages() {
    let lab = lab("");
    fails(&lab, "--stride 799", 2, "below the row's length");
    let said = fails(
        &lab,
        "--read-as rggb16",
        1,
        "the driver's format: a stride of 832 bytes",
    );
    assert!(said.contains("--read-as"), "{said}");
    fails(&lab, "--offset 64", 1, "the driver's buffer has 399360");
    lab.ok(&format!("{CAPTURE} --stride 256 -n 1 -o frames/"));
    assert_eq!(saved(&lab), [0]);
    assert!(examined(&lab).contains("stride 256"));
}

#[test]
fn a_broken_pipeline_is_named_with_the_line_that_mends_it() {
    for (fault, message, line) in [
        (
            "link-off",
            r#"the link from "sim-receiver":1 to "sim-capture":0 is off"#,
            r#"media-ctl -d /dev/media-sim -l '"sim-receiver":1->"sim-capture":0[1]'"#,
        ),
        (
            "pads-differ",
            r#"sends SRGGB10_1X10/640x480, but "sim-receiver":0 expects SRGGB10_1X10/320x240"#,
            r#"media-ctl -d /dev/media-sim -V '"sim-receiver":0[fmt:SRGGB10_1X10/640x480 field:none]'"#,
        ),
    ] {
        let lab = lab(fault);
        // The format that could not stream is put back.
        fails(&lab, "--layout yuyv", 1, "cannot stream");
        let doctor = lab.run("--video 0 doctor video");
        assert_eq!(doctor.code, Some(1));
        for said in [fails(&lab, "", 1, message), doctor.out] {
            assert!(said.contains(message), "{said}");
            assert!(said.lines().any(|own| own.ends_with(line)), "{said}");
        }
    }
}
