//! Timing whole processes, and stating the outcome against a target.

// Each benchmark uses a part of this.
#![allow(dead_code)]

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_sensorctl");

/// A folder in memory, so that the disk's speed plays no part.
pub fn scratch() -> TempDir {
    tempfile::tempdir_in("/dev/shm")
        .or_else(|_| tempfile::tempdir())
        .expect("a scratch folder")
}

/// The same random bytes in every run.
pub fn noise() -> impl FnMut() -> u8 {
    let mut state = 1_u64;
    move || {
        state = state
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1);
        (state >> 56) as u8
    }
}

/// Any program, run in `folder`, which also holds the simulated board.
pub fn program(folder: &Path, name: &str) -> Command {
    let mut command = Command::new(name);
    command
        .current_dir(folder)
        .env("SENSORCTL_STATE_DIR", folder.join("state"));
    command.stdin(Stdio::null()).stdout(Stdio::null());
    command
}

/// `sensorctl --sim ARGUMENTS`, split as a shell would.
pub fn sensorctl(folder: &Path, arguments: &str) -> Command {
    let mut command = program(folder, BINARY);
    command
        .arg("--sim")
        .args(shlex::split(arguments).expect("balanced quotes"));
    command
}

/// From start to exit. The command must succeed.
pub fn time(command: &mut Command) -> Duration {
    let start = Instant::now();
    let status = command
        .status()
        .unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(status.success(), "{command:?}: {status}");
    start.elapsed()
}

/// Median times of contenders that take turns, so that a busy spell slows them alike.
pub fn race<const N: usize>(
    rounds: usize,
    mut contenders: [&mut dyn FnMut() -> Duration; N],
) -> [Duration; N] {
    let rounds: Vec<_> = (0..rounds)
        .map(|_| contenders.each_mut().map(|run| run()))
        .collect();
    std::array::from_fn(|contender| {
        let mut times: Vec<Duration> = rounds.iter().map(|round| round[contender]).collect();
        times.sort();
        times[times.len() / 2]
    })
}

/// A `kB` line of a process's status, such as `VmHWM`, in MiB.
pub fn status_mib(pid: u32, key: &str) -> Option<f64> {
    let status = fs::read_to_string(format!("/proc/{pid}/status")).ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix(key)?.strip_prefix(':'))?;
    Some(line.split_whitespace().next()?.parse::<f64>().ok()? / 1024.0)
}

/// The most memory that the command had resident, in MiB. It must succeed.
pub fn peak_mib(command: &mut Command) -> f64 {
    let mut child = command.spawn().expect("the command starts");
    let mut peak = 0.0;
    loop {
        peak = status_mib(child.id(), "VmHWM").unwrap_or(peak);
        if let Some(status) = child.try_wait().expect("the command is a child") {
            assert!(status.success(), "{command:?}: {status}");
            return peak;
        }
        std::thread::sleep(Duration::from_millis(2));
    }
}

pub fn report(what: &str, figure: impl std::fmt::Display, target: &str, is_met: bool) {
    println!(
        "{what}: {figure} (target: {target}; {})",
        if is_met { "met" } else { "MISSED" }
    );
}
