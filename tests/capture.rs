//! `capture` and `convert` on the simulated board.

mod common;

use std::io::Read;
use std::os::unix::process::ExitStatusExt;

use common::{Lab, Picture, json_lines};
use rustix::process::Signal;

const LAYOUTS: [&str; 6] = ["rgb24", "bgr24", "rgbx32", "bgrx32", "rgb30", "bgr30"];
/// Full rows, so that the scene's marks show, yet little enough work for a busy machine.
const LIGHT: &str = "--bin 2 --fps 20";

fn snapshot(lab: &Lab, flags: &str) -> Picture {
    lab.ok(&format!("capture {flags} -o shot.png --overwrite"));
    lab.picture("shot.png")
}

/// The scene's mark moves 4 sensor columns with each frame, along the top and the bottom.
fn frame_shown(picture: &Picture, y: usize) -> u64 {
    (0..picture.width)
        .position(|x| picture.pixel(x, y)[0] > 128)
        .unwrap() as u64
        / 2
}

/// Each saved frame must be whole, and the log must account for all the others.
fn check_log(lab: &Lab) -> u64 {
    let log = json_lines(&lab.text("frames/frames.jsonl"));
    assert!(!log.is_empty());
    let (mut previous, mut dropped) = (None, 0);
    for line in &log {
        let picture = lab.picture(&format!("frames/{}", line["file"].as_str().unwrap()));
        let (shown, sequence) = (frame_shown(&picture, 0), line["sequence"].as_u64().unwrap());
        assert_eq!(
            shown,
            frame_shown(&picture, picture.height - 1),
            "torn: {line}"
        );
        if let Some((last_shown, last_sequence)) = previous.replace((shown, sequence)) {
            assert_eq!(
                (shown + 188 - last_shown) % 188,
                sequence - last_sequence,
                "{line}"
            );
            assert_eq!(line["dropped"], sequence - last_sequence - 1);
        }
        dropped += line["dropped"].as_u64().unwrap();
    }
    dropped
}

#[test]
fn a_snapshot_shows_the_scene_in_its_colours() {
    let lab = Lab::new();
    let picture = snapshot(&lab, "");
    assert_eq!((picture.width, picture.height), (752, 480));
    for (channel, x) in [490, 530, 575].into_iter().enumerate() {
        let bright: Vec<bool> = picture
            .pixel(x, 430)
            .iter()
            .map(|&level| level > 128)
            .collect();
        assert_eq!(bright, [0, 1, 2].map(|each| each == channel));
    }
    let window = snapshot(&lab, "--roi 101x33+470+410");
    assert_eq!((window.width, window.height), (101, 33));
    assert_eq!(window.pixel(20, 20), picture.pixel(490, 430));
}

#[test]
fn the_block_is_stopped_then_aimed_then_started() {
    let lab = Lab::new();
    for (flags, control) in [
        ("--layout rgb24", 0x0B8),
        ("--layout bgr24", 0x0F8),
        ("--layout rgbx32", 0x038),
        ("--layout bgrx32 --mono", 0x079),
        ("--layout rgb30 -n 2", 0x01A),
        ("--layout bgr30 --poll", 0x048),
        ("--input serial", 0x1B8),
    ] {
        let plan = lab.ok(&format!("capture --dry-run --wb 1.5,1,0.5 {flags}"));
        assert!(
            plan.ends_with(&format!(
                "COLOR_CORRECTION=0x08040180\nCONTROL=0x{control:08X}\n"
            )),
            "{plan}"
        );
    }
    assert_eq!(lab.files("."), ["state"]);
    assert_eq!(lab.ok("block peek START_ADDRESS1"), "0x00000000\n");
    let writes: Vec<_> = lab
        .transfers("capture")
        .into_iter()
        .filter(|t| t.starts_with("block"))
        .collect();
    // A trial in video mode, which can be stopped, and only then the snapshot.
    let expected = [
        "1 0x00000004",
        "2 0x3F000000",
        "3 0x3F109000",
        "6 0x10040100",
        "1 0x000000AA",
        "1 0x00000004",
    ];
    assert_eq!(writes[1..7], expected.map(|w| format!("block W {w}")));
    // The buffers' order depends on which of them the trial ended in.
    let mut addresses = [&writes[7], &writes[8]].map(|write| &write["block W 2 ".len()..]);
    addresses.sort();
    assert_eq!(addresses, ["0x3F000000", "0x3F109000"]);
    assert_eq!(
        writes[9..11],
        ["block W 6 0x10040100", "block W 1 0x000000B8"]
    );
}

#[test]
fn every_layout_saves_the_same_picture_and_convert_agrees() {
    let lab = Lab::new();
    lab.ok("mt9v032 set --roi 333x77+130+260");
    for mono in ["", "--mono"] {
        let expected = snapshot(&lab, mono).samples;
        assert_eq!(
            expected.len(),
            333 * 77 * if mono.is_empty() { 3 } else { 1 }
        );
        for layout in LAYOUTS {
            let flags = format!("--layout {layout} --depth 8 {mono}");
            assert!(snapshot(&lab, &flags).samples == expected, "{flags}");
            lab.ok(&format!("capture {flags} -o shot.raw --overwrite"));
            let png = lab
                .run(&format!("convert shot.raw {flags} --size 333x77 -o -"))
                .bytes;
            assert!(Picture::from_png(&png).samples == expected, "{flags}");
        }
    }
}

#[test]
fn convert_reads_the_bytes_as_the_specification_lays_them_out() {
    let lab = Lab::new();
    let convert = |flags: &str, bytes: &[u8]| {
        lab.run_with_input(&format!("convert - --size 1x1 -o - {flags}"), bytes)
            .bytes
    };
    assert_eq!(
        convert("--layout bgr24 --format rgb", &[1, 2, 3]),
        [3, 2, 1]
    );
    assert_eq!(
        convert("--layout rgbx32 --format rgb", &[1, 2, 3, 4, 5, 6, 7, 8]),
        [1, 2, 3, 5, 6, 7]
    );
    assert_eq!(
        convert("--layout bgr24 --format rgb --mono", &[1, 2, 3]),
        [1, 1, 1]
    );
    let word = (0x3FF_u32 | 0x200 << 10 | 0x001 << 20 | 3 << 30).to_le_bytes();
    assert_eq!(
        convert("--layout rgb30 --format ppm", &word),
        b"P6\n1 1\n1023\n\x03\xFF\x02\x00\x00\x01"
    );
    let png = Picture::from_png(&convert("--layout bgr30", &word));
    assert_eq!(png.samples, [0x00, 0x40, 0x80, 0x20, 0xFF, 0xFF]);
    assert_eq!(png.info.sbit.as_deref(), Some(&[10, 10, 10][..]));
    assert_eq!(
        convert("--layout rgb30 --format jpeg", &word)[..2],
        [0xFF, 0xD8]
    );
}

#[test]
fn convert_refuses_a_partial_frame_and_an_endless_device() {
    let lab = Lab::new();
    lab.write("short.raw", [0; 29]);
    lab.fails(
        "convert short.raw --layout rgb24 --size 2x2",
        2,
        "has 29 bytes, and a 2x2 rgb24 frame has 12",
    );
    lab.fails(
        "convert /dev/zero --layout rgb24 --size 2x2",
        2,
        "neither a file nor a pipe",
    );
    lab.fails(
        "convert short.raw --layout rgb24 --size 99999x99999",
        2,
        "16384",
    );
    assert!(lab.files("frames").is_empty());
    let run = lab.run_with_input("convert - --layout bgr24 --size 2x2", [0; 29]);
    assert!(
        run.code == Some(2) && run.err.contains("5 bytes left over"),
        "{}",
        run.err
    );
    assert_eq!(
        lab.files("frames"),
        ["frame-000000.png", "frame-000001.png", "frames.jsonl"]
    );
}

#[test]
fn colour_factors_and_the_serial_input_reach_the_picture() {
    let lab = Lab::new();
    assert_eq!(
        snapshot(&lab, "--test-pattern 400 --wb 2,1,0.5").pixel(5, 5),
        [200, 100, 50]
    );
    assert_eq!(
        snapshot(&lab, "--input serial").pixel(5, 5),
        [100, 100, 100]
    );
    assert_eq!(lab.ok("block peek STATUS.IC_MODE"), "0x1\n");
}

#[test]
fn video_is_numbered_after_what_is_there_and_logged() {
    let lab = Lab::new();
    let run = lab.run(&format!("capture {LIGHT} -n 5 --skip 3 -o frames/"));
    assert!(
        run.err
            .lines()
            .last()
            .unwrap()
            .starts_with("5 frames saved, "),
        "{}",
        run.err
    );
    check_log(&lab);
    let first = lab.read("frames/frame-000000.png");
    assert!(frame_shown(&Picture::from_png(&first), 0) >= 3);
    lab.ok("capture --format ppm");
    assert_eq!(
        lab.files("frames")[4..],
        ["frame-000004.png", "frame-000005.ppm", "frames.jsonl"]
    );
    assert_eq!(lab.read("frames/frame-000000.png"), first);
    lab.fails("capture -o frames/frame-000000.png", 2, "exists");
    assert!(!lab.block_is_running());
}

#[test]
fn an_interval_passes_frames_over_without_calling_them_dropped() {
    let lab = Lab::new();
    let log = json_lines(&lab.ok("capture --roi 64x48 --fps 50 --interval 500ms -n 2 --json"));
    assert!(log[1]["sequence"].as_u64().unwrap() > 10);
    // A turn is 25 frames, and only a whole one that passes with no frame is a drop.
    let passed = log[1]["sequence"].as_u64().unwrap() - log[0]["sequence"].as_u64().unwrap();
    assert!(log[1]["dropped"].as_u64().unwrap() <= passed / 20);
    assert!(
        !lab.ok("capture --fps 10 --duration 100ms --json")
            .is_empty()
    );
}

#[test]
fn frames_arrive_whatever_the_interrupt_or_the_counter_does() {
    for fault in [
        "interrupts=none",
        "interrupts=lost",
        "interrupts=storm",
        "live-count",
    ] {
        let lab = Lab::with_faults(fault);
        lab.ok(&format!("capture {LIGHT} -o one.png"));
        lab.ok("capture -n 4");
        assert_eq!(lab.files("frames").len(), 5, "{fault}");
        if fault != "live-count" {
            check_log(&lab);
        }
    }
}

#[test]
fn a_slow_reader_drops_frames_and_never_saves_a_torn_one() {
    // Frames are 50 ms apart: these delays end in the same buffer's next frame, or a later one.
    for delay in [70, 85, 115, 180] {
        let lab = Lab::with_faults(&format!("slow-read={delay}ms slow-every=3"));
        let run = lab.fails(
            &format!("capture {LIGHT} -n 6 --strict"),
            3,
            "6 frames saved",
        );
        let dropped = check_log(&lab);
        assert!(
            dropped >= 2 && run.err.contains(&format!(" {dropped} dropped")),
            "{}",
            run.err
        );
    }
    let lab = Lab::with_faults("slow-read=60ms");
    lab.fails("capture -n 2 --timeout 500ms", 1, "every frame is torn");
    assert!(!lab.files("frames").iter().any(|name| name.ends_with("png")));
}

#[test]
fn each_fault_has_its_own_message_and_leaves_the_block_stopped() {
    for (fault, flags, cause) in [
        ("stall", "--timeout 100ms", "stalled: no frame in 100ms"),
        (
            "stall",
            "--timeout 100ms -n 2",
            "stalled: no frame in 100ms",
        ),
        ("buffer-size=2000000", "-n 2", "too small"),
        ("buffer-size=1000000", "--size 16x16", "too small"),
        ("buffer-above-4g", "", "4 GiB"),
        ("", "--size 640x480", "pixel count is 360960"),
        ("", "--size 640x480 -n 2", "pixel count is 360960"),
        ("live-count trim=2", "-n 2", "pixel count is 358500"),
        ("", "--format raw -o /dev/full", "the disk is full"),
        ("", "--uio other", "no UIO device is named other"),
    ] {
        let lab = Lab::with_faults(fault);
        lab.fails(&format!("capture {flags}"), 1, cause);
        assert!(!lab.block_is_running(), "{fault} {flags}");
        assert!(
            !lab.files("frames")
                .iter()
                .any(|name| name.contains("frame-"))
        );
    }
}

#[test]
fn impossible_options_are_refused_before_anything_is_written() {
    let lab = Lab::new();
    for (flags, cause) in [
        ("-n 0", "--count"),
        ("--layout rgb32", "--layout"),
        ("--wb 1,1", "not three factors"),
        ("--wb nan,1,1", "not three factors"),
        ("--wb 4,1,1", "at most 3.996"),
        ("--buffer map:0", "holds the block's registers"),
        ("--size 0x0", "--size"),
        ("--size 480x752", "cannot give a size"),
        ("--roi 320x240 --size 752x480", "cannot give a size"),
        ("--uio ''", "--uio"),
        ("--timeout 5", "is not a time"),
        ("-n 2 -o a.png", "a.png"),
        ("--fps 500", "frames a second"),
        ("--fps 1e-320", "is no rate"),
        ("--fps nan", "is no rate"),
        ("--exposure 99years", "1 to 32767"),
        ("--json -o -", "cannot share standard output"),
    ] {
        let run = lab.fails(&format!("-vv capture --flip both {flags}"), 2, cause);
        assert!(!run.err.contains("block W"), "{flags}");
    }
    assert_eq!(lab.files("."), ["state"]);
    assert_eq!(lab.ok("mt9v032 peek READ_MODE"), "0x0300\n");
}

#[test]
fn a_signal_stops_the_block_and_leaves_only_whole_frames() {
    for signal in [Signal::INT, Signal::TERM] {
        let lab = Lab::new();
        let mut child = lab
            .command(&format!("capture {LIGHT} --duration 1h"))
            .spawn()
            .unwrap();
        common::eventually("a frame", || lab.path("frames/frame-000001.png").exists());
        lab.fails("capture", 1, &format!("in use by process {}", child.id()));
        assert!(lab.block_is_running());
        common::send(&child, signal);
        assert_eq!(child.wait().unwrap().signal(), Some(signal.as_raw()));
        assert!(!lab.block_is_running());
        check_log(&lab);
        assert_eq!(
            lab.files("frames").len(),
            lab.text("frames/frames.jsonl").lines().count() + 1
        );
    }
}

#[test]
fn a_signal_is_the_proper_end_of_a_capture_with_no_limit() {
    let lab = Lab::new();
    let child = lab
        .command(&format!("capture {LIGHT} --interval 1h"))
        .spawn()
        .unwrap();
    common::eventually("a frame", || lab.path("frames/frame-000000.png").exists());
    common::send(&child, Signal::INT);
    let run = common::Run::from(child.wait_with_output().unwrap());
    assert_eq!(run.code, Some(0), "{}", run.err);
    assert!(run.err.contains("1 frame saved"), "{}", run.err);
    assert!(run.err.ends_with("fps with the start and the saving\n"));
    assert!(!lab.block_is_running());
}

#[test]
fn a_closed_pipe_ends_the_capture_quietly_with_the_block_stopped() {
    for flags in ["--format rgb -o -", "--json"] {
        let lab = Lab::new();
        let mut child = lab
            .command(&format!("capture {LIGHT} --duration 1h {flags}"))
            .spawn()
            .unwrap();
        child
            .stdout
            .take()
            .unwrap()
            .read_exact(&mut [0; 10])
            .unwrap();
        let run = common::Run::from(child.wait_with_output().unwrap());
        assert_eq!((run.code, run.err.as_str()), (Some(0), ""));
        assert!(!lab.block_is_running());
    }
}

#[test]
fn a_block_that_a_killed_run_left_writing_is_taken_over() {
    let lab = Lab::new();
    let mut child = lab
        .command(&format!("capture {LIGHT} --duration 1h -o old/"))
        .spawn()
        .unwrap();
    common::eventually("the block", || lab.block_is_running());
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(lab.block_is_running());
    assert_eq!(snapshot(&lab, "--layout bgr30 --bin 1").width, 752);
    assert!(!lab.block_is_running());
}

#[test]
fn a_name_with_an_extension_is_a_file() {
    let lab = Lab::new();
    lab.ok("capture --mono -o grey.pgm");
    assert!(lab.read("grey.pgm").starts_with(b"P5\n752 480\n"));
    lab.fails("capture -o colour.pgm", 0, "saved in colour");
    lab.ok("capture --format raw -o frame.bin");
    assert_eq!(lab.read("frame.bin").len(), 1_082_880);
    lab.fails("capture -o odd.tiff", 0, "saved as png");
    lab.ok("capture -o run.2");
    assert!(lab.path("run.2/frame-000000.png").exists());
}

#[test]
fn convert_gives_large_frames_alike_from_a_file_and_a_pipe() {
    let lab = Lab::new();
    let raw: Vec<u8> = (0..2 * 751 * 479 * 4_u32)
        .map(|place| (place % 251) as u8)
        .collect();
    let expected: Vec<u8> = raw
        .chunks(4)
        .flat_map(|pixel| [pixel[2], pixel[1], pixel[0]])
        .collect();
    lab.write("in.raw", &raw);
    let flags = "--layout bgrx32 --size 751x479 --format rgb -o -";
    assert!(lab.run(&format!("convert in.raw {flags}")).bytes == expected);
    assert!(
        lab.run_with_input(&format!("convert - {flags}"), &raw)
            .bytes
            == expected
    );
}
