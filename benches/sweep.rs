//! `sweep` beside a shell loop of pokes and beside the sensor's own pace, and its memory.

mod support;

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use support::{BINARY, peak_mib, program, race, report, scratch, sensorctl, time};

const ROUNDS: usize = 5;
/// A write shows in the frame after the next, so two frames pass before it can be taken.
const LATENCY_FRAMES: f64 = 2.0;
/// The two timings that make the ratio each waver by about this share.
const TIMING_NOISE: f64 = 0.02;

fn main() {
    let folder = scratch();
    registers(folder.path());
    capture(folder.path());
    memory(folder.path());
}

/// A sweep into a folder that is new.
fn sweep(folder: &Path, arguments: &str) -> Command {
    fs::remove_dir_all(folder.join("sweep")).ok();
    sensorctl(folder, &format!("-q sweep {arguments}"))
}

/// The time for a sweep of exposures from 1, whose table must then have every step.
fn time_exposures(folder: &Path, steps: u32, flags: &str) -> Duration {
    let taken = time(&mut sweep(
        folder,
        &format!("mt9v032.EXPOSURE=1..{steps} {flags}"),
    ));
    let table = fs::read_to_string(folder.join("sweep/results.csv")).expect("a table");
    assert_eq!(table.lines().count() as u32, steps + 1);
    taken
}

fn registers(folder: &Path) {
    let pokes = "for n in $(seq 1000); do \"$0\" --sim -q mt9v032 poke EXPOSURE=$n; done";
    let [ours, shell] = race(
        ROUNDS,
        [&mut || time_exposures(folder, 1000, ""), &mut || {
            time(program(folder, "sh").args(["-ec", pokes, BINARY]))
        }],
    );
    let ratio = shell.div_duration_f64(ours);
    report(
        "1,000 register steps",
        format_args!("{ours:.1?}, a shell loop {shell:.1?}: {ratio:.0} times as fast"),
        "at least 10 times",
        ratio >= 10.0,
    );
}

/// A long run less a short one leaves out starting and ending.
fn capture(folder: &Path) {
    const FEW: u32 = 10;
    const MANY: u32 = 110;
    let frames = |steps: u32| {
        let skip = format!("-q capture -n 2 --skip {} --format raw -o -", 3 * steps);
        time(&mut sensorctl(folder, &skip))
    };
    let steps = |count| time_exposures(folder, count, "--capture");
    let [ours, sensor] = race(
        ROUNDS,
        [&mut || steps(MANY).saturating_sub(steps(FEW)), &mut || {
            frames(MANY).saturating_sub(frames(FEW))
        }],
    );
    let (step, frame) = (ours / (MANY - FEW), sensor / (3 * (MANY - FEW)));
    let ratio = step.div_duration_f64(frame);
    report(
        "a step with --capture at 752x480",
        format_args!("{step:.1?}, a frame {frame:.1?}: {ratio:.2} frame times"),
        "at most 3, the sensor's latency and one more, within 2% for timing noise",
        ratio <= (LATENCY_FRAMES + 1.0) * (1.0 + TIMING_NOISE),
    );
}

fn memory(folder: &Path) {
    for (what, arguments, counts) in [
        (
            "register",
            "--read block.6 block.6=1..",
            [20_000, 2_000_000],
        ),
        ("capture", "--capture mt9v032.EXPOSURE=1..", [130, 500]),
    ] {
        let peak = |steps: u32| peak_mib(&mut sweep(folder, &format!("{arguments}{steps}")));
        let ([few, many], [small, large]) = (counts, counts.map(peak));
        report(
            &format!("peak memory of a {what} sweep"),
            format_args!("{small:.1} MiB for {few} steps, {large:.1} MiB for {many}"),
            "no growth, within 2 MiB",
            large - small <= 2.0,
        );
    }
}
