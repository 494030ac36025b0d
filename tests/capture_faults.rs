//! `capture` when the sensor is silent, the block is absent, or the process is held up.

mod common;

use std::process::Child;
use std::time::Duration;

use common::{Lab, Run, eventually, json_lines, send};
use rustix::process::Signal;

const SMALL: &str = "--roi 64x48 --fps 20";

/// Starts a capture, and waits for its first frame.
fn under_way(lab: &Lab, flags: &str) -> Child {
    let child = lab
        .command(&format!("capture {SMALL} {flags}"))
        .spawn()
        .unwrap();
    eventually("a frame", || lab.path("frames/frame-000000.png").exists());
    child
}

fn finish(child: Child) -> Run {
    child.wait_with_output().unwrap().into()
}

/// The frames saved and dropped, from the closing line.
fn tally(run: &Run) -> (u64, u64) {
    let line = run.err.lines().find(|line| line.contains(" saved, "));
    let words = line.unwrap_or_else(|| panic!("{}", run.err)).split(' ');
    let numbers: Vec<u64> = words.filter_map(|word| word.parse().ok()).collect();
    (numbers[0], numbers[1])
}

fn hold_up(child: &Child, milliseconds: u64) {
    send(child, Signal::STOP);
    std::thread::sleep(Duration::from_millis(milliseconds));
}

#[test]
fn a_silent_input_leaves_the_block_free_for_the_next_capture() {
    let lab = Lab::with_faults("wired=parallel");
    for command in ["capture", "capture -n 2", "probe"] {
        lab.fails(
            &format!("{command} --input serial --timeout 50ms"),
            1,
            "the serial link is down",
        );
        assert!(!lab.block_is_running(), "{command}");
    }
    lab.ok("capture -o a.png");
}

#[test]
fn a_snapshot_that_waits_is_named_and_ends_only_with_a_frame() {
    let lab = Lab::new();
    let start = "START_ADDRESS1=0x3F000000 CONTROL=0x1A8";
    lab.fails(
        &format!("block poke --force {start}"),
        0,
        "cannot be aborted",
    );
    lab.ok("block poke CONTROL.STOP=1");
    assert!(lab.block_is_running());
    let cause = "a snapshot is waiting for a frame on the serial input";
    assert!(lab.ok("doctor block").contains(cause));
    lab.fails("capture", 1, cause);
    lab.ok("mt9v032 lvds");
    lab.ok("capture");
    assert!(!lab.ok("doctor block").contains("snapshot"));
}

#[test]
fn memory_for_one_frame_takes_snapshots() {
    // A frame of 1,082,880 bytes and the slack, to the byte and to the page.
    for bytes in [1_082_944, 0x10_9000] {
        let lab = Lab::with_faults(&format!("buffer-size={bytes}"));
        for (level, flags) in [(100, ""), (50, "--poll"), (200, "--skip 2")] {
            let pattern = 4 * u32::from(level);
            let run = lab.run(&format!(
                "capture {flags} --test-pattern {pattern} -o a.png --overwrite"
            ));
            assert!(
                run.code == Some(0) && !run.err.contains("warning"),
                "{}",
                run.err
            );
            assert_eq!(lab.picture("a.png").pixel(751, 479), [level; 3]);
            assert_eq!(
                lab.ok("block peek STATUS.VIDEO LAST_BUFFER_ADDRESS"),
                "0x0\n0x3F000000\n"
            );
        }
    }
}

#[test]
fn one_trigger_gives_one_picture() {
    for memory in [
        "",
        "buffer-size=0x109000",
        "buffer-size=0x109000 live-count",
    ] {
        let lab = Lab::with_faults(memory);
        lab.ok("mt9v032 poke CHIP_CONTROL.MODE=triggered");
        let capture = "capture --test-pattern 400 --timeout 60s -o a.png";
        let plan = lab.ok(&format!("{capture} --dry-run"));
        // Where there are two buffers: video with its interrupt, a stop, and no snapshot.
        let is_video_only = plan.ends_with("CONTROL=0x000000BA\nCONTROL=0x00000004\n");
        assert_eq!(is_video_only, memory.is_empty(), "{plan}");
        let child = lab.command(capture).spawn().unwrap();
        eventually("the block", || lab.block_is_running());
        lab.set_faults(&format!("{memory} triggers=1"));
        let run = finish(child);
        assert_eq!(run.code, Some(0), "{}", run.err);
        assert_eq!(lab.picture("a.png").pixel(751, 479), [100; 3]);
        assert!(!lab.block_is_running());
    }
}

#[test]
fn a_burst_of_triggers_starts_no_snapshot() {
    let lab = Lab::with_faults("buffer-size=0x109000");
    lab.ok("mt9v032 poke CHIP_CONTROL.MODE=triggered");
    let child = lab.command("capture --timeout 60s -o a.png").spawn();
    eventually("the block", || lab.block_is_running());
    lab.set_faults("buffer-size=0x109000 triggers=1");
    eventually("a frame", || {
        lab.ok("block peek LAST_BUFFER_ADDRESS") != "0x00000000\n"
    });
    lab.set_faults("buffer-size=0x109000 triggers=2");
    let run = finish(child.unwrap());
    assert_eq!(run.code, Some(0), "{}", run.err);
    assert_eq!(
        lab.ok("block peek STATUS.VIDEO STATUS.RUNNING"),
        "0x1\n0x0\n"
    );
}

#[test]
fn a_time_out_is_explained_while_another_process_holds_the_bus() {
    let lab = Lab::new();
    let child = under_way(&lab, "--duration 1h --timeout 2s");
    lab.ok("mt9v032 poke CHIP_CONTROL.MODE=triggered");
    let bus = std::fs::File::open(lab.path("state/sim-i2c.lock")).unwrap();
    bus.lock().unwrap();
    let run = finish(child);
    assert!(
        run.code == Some(1) && run.err.contains("is in trigger mode"),
        "{}",
        run.err
    );
}

#[test]
fn a_block_that_reads_as_all_ones_is_not_written_to() {
    let (lab, cause) = (
        Lab::with_faults("unloaded"),
        "the FPGA is probably not loaded",
    );
    for command in ["capture --flip both", "probe", "block poke CONTROL.STOP=1"] {
        let transfers = lab.fails(&format!("-vv {command}"), 1, cause).transfers();
        assert_eq!(transfers, [""; 0], "{command}");
    }
    assert_eq!(lab.fails("block peek STATUS", 0, cause).out, "0xFFFFFFFF\n");
    assert!(
        lab.fails("doctor block", 1, "checks failed")
            .out
            .contains(cause)
    );

    let lab = Lab::new();
    let child = under_way(&lab, "--duration 1h");
    lab.set_faults("unloaded");
    let run = finish(child);
    assert!(
        run.code == Some(1) && run.err.contains(cause),
        "{}",
        run.err
    );
}

#[test]
fn a_pause_is_no_stall() {
    let lab = Lab::new();
    let child = under_way(&lab, "--interval 1ms --timeout 400ms");
    // Half a frame apart, so that some leave the buffer's address as it was.
    for milliseconds in [500, 525, 550, 575] {
        hold_up(&child, milliseconds);
        let before = lab.files("frames").len();
        send(&child, Signal::CONT);
        eventually("more frames", || lab.files("frames").len() > before + 1);
    }
    send(&child, Signal::INT);
    let run = finish(child);
    assert_eq!(run.code, Some(0), "{}", run.err);
}

#[test]
fn frames_that_pass_unseen_until_the_end_are_dropped() {
    // The second read takes as long as a pause would, and ends long after the capture should.
    let lab = Lab::with_faults("slow-read=2s slow-every=2");
    let run = lab.fails(
        &format!("capture {SMALL} --duration 1s --strict"),
        3,
        " dropped",
    );
    let (saved, dropped) = tally(&run);
    assert!((18..=22).contains(&(saved + dropped)), "{}", run.err);
}

#[test]
fn frames_that_pass_unseen_before_a_signal_are_dropped() {
    let lab = Lab::new();
    let child = under_way(&lab, "--duration 1h");
    hold_up(&child, 1000);
    send(&child, Signal::TERM);
    send(&child, Signal::CONT);
    let run = finish(child);
    assert!(tally(&run).1 >= 15, "{}", run.err);
}

#[test]
fn frames_that_the_store_loses_are_dropped() {
    let run = Lab::new().fails("capture --format raw -o /dev/full", 1, "the disk is full");
    assert_eq!(tally(&run), (0, 1));
}

#[test]
fn a_spell_of_wrong_pixel_counts_is_dropped_and_the_capture_goes_on() {
    let lab = Lab::new();
    let child = under_way(&lab, "--test-pattern 400 --interval 1ms --timeout 60s");
    for _ in 0..2 {
        lab.set_faults("trim=2");
        for address in ["0x3F000000\n", "0x3F109000\n", "0x3F000000\n"] {
            let expected = format!("0x{:08X}\n{address}", 62 * 46);
            eventually("a short frame", || {
                lab.ok("block peek PIXEL_COUNT LAST_BUFFER_ADDRESS") == expected
            });
        }
        let before = lab.files("frames").len();
        lab.set_faults("");
        eventually("more frames", || lab.files("frames").len() > before + 2);
    }
    send(&child, Signal::INT);
    let run = finish(child);
    assert!(run.code == Some(0) && tally(&run).1 >= 2, "{}", run.err);
}

#[test]
fn a_spell_of_wrong_pixel_counts_does_not_end_a_sweep_of_the_window() {
    let lab = Lab::new();
    let sweep = "sweep mt9v032.WINDOW_WIDTH=32,34 --capture --roi 32x16 --fps 20 --timeout 60s \
                 --exec '[ $SENSORCTL_STEP = 1 ] || echo trim=2 >state/sim-faults'";
    let child = lab.command(sweep).spawn().unwrap();
    let snapshot = format!("0x{:08X}\n0x0\n", 32 * 14);
    eventually("a short snapshot", || {
        lab.ok("block peek PIXEL_COUNT STATUS.VIDEO") == snapshot
            || lab.path("sweep/report.html").exists()
    });
    lab.set_faults("");
    let run = finish(child);
    assert_eq!(run.code, Some(0), "{}", run.err);
    assert_eq!(lab.picture("sweep/step-000001.png").width, 34);
}

#[test]
fn wrong_pixel_counts_that_last_end_the_capture() {
    let lab = Lab::new();
    let child = under_way(&lab, "--duration 1h --timeout 1s");
    lab.set_faults("trim=2");
    let run = finish(child);
    let cause = "its pixel count is 2852, but a 64x48 frame has 3072";
    assert!(
        run.code == Some(1) && run.err.contains(cause),
        "{}",
        run.err
    );
    let log = json_lines(&lab.text("frames/frames.jsonl"));
    let (saved, dropped) = tally(&run);
    assert!(saved == log.len() as u64 && dropped >= 2, "{}", run.err);
}

#[test]
fn a_window_that_outgrows_the_buffers_ends_the_capture_at_once() {
    // Into the other buffer; and past a memory that ends just after the second frame.
    for (bytes, width) in [(100_000, 128), (21_568, 80)] {
        let lab = Lab::with_faults(&format!("buffer-size={bytes}"));
        let child = under_way(&lab, "--duration 1h --timeout 1h");
        lab.ok(&format!("mt9v032 poke WINDOW_WIDTH={width}"));
        let (run, cause) = (finish(child), format!("pixel count is {}", width * 48));
        assert!(
            run.code == Some(1) && run.err.contains(&cause),
            "{}",
            run.err
        );
    }
}

#[test]
fn a_flag_with_no_effect_gets_a_warning() {
    let lab = Lab::new();
    for (flags, warning) in [
        ("--mono --wb 2,1,1", "--wb has no effect"),
        ("-n 1 --duration 1s", "--duration has no effect"),
        ("-n 1 --interval 1s", "--interval has no effect"),
        ("-n 2 --interval 1ms", "--interval has no effect"),
        ("--strict", "--strict has no effect"),
    ] {
        lab.fails(&format!("capture --dry-run {flags}"), 0, warning);
    }
    let run = lab.run("capture --dry-run --wb 2,1,1 -n 2 --duration 9s --interval 1s --strict");
    assert_eq!((run.code, run.err.as_str()), (Some(0), ""));
}

#[test]
fn extreme_times_are_taken() {
    let lab = Lab::new();
    lab.ok(&format!(
        "capture {SMALL} -n 2 --duration 99years --timeout 99years --interval 1ns"
    ));
    lab.ok(&format!(
        "capture {SMALL} -n 4294967295 --duration 1ns --interval 99years"
    ));
    lab.ok("bench --size 1x1 --duration 1ns");
}
