//! The service under load on the simulator: retention on, and eight preview clients.
//!
//! `cargo bench --bench service [-- FRAMES]`. The default is 100,000 small frames, and then a
//! fiftieth as many at full size.

mod support;

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::Child;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal};
use support::report;

const CLIENTS: usize = 8;
const SAMPLE_PERIOD: Duration = Duration::from_millis(250);
const PATIENCE: Duration = Duration::from_secs(30);

struct Sample {
    at: Instant,
    saved: f64,
    seen: f64,
    processor_seconds: f64,
    resident_mib: f64,
    open_files: usize,
}

struct Service(Child);

impl Drop for Service {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

fn main() {
    let frames: u64 = std::env::args()
        .find_map(|word| word.parse().ok())
        .unwrap_or(100_000);
    // The store grows for four fifths of the run, so that late frames meet both many files and deletion.
    let kept_bytes = frames * 4 / 5 * 32 * 16 * 3;
    let small = "roi = '32x16+0+0'\nexposure = 10\nfps = 500\nformat = 'rgb'";
    load("32x16", small, kept_bytes, frames);
    load("752x480 png", "", 30_000_000, (frames / 50).max(300));
}

fn load(name: &str, capture: &str, max_bytes: u64, frames: u64) {
    let scratch = support::scratch();
    let folder = scratch.path();
    let keys = format!("output = 'frames'\nmax_bytes = {max_bytes}\nmin_free = 0\nlisten = 0");
    fs::write(
        folder.join("config.toml"),
        format!("[capture]\n{capture}\n[service]\n{keys}"),
    )
    .unwrap();
    let mut command = support::sensorctl(folder, "--config config.toml service");
    command.stderr(File::create(folder.join("messages")).unwrap());
    let mut service = Service(command.spawn().unwrap());
    let address = await_address(folder);
    let clients: Vec<_> = (0..CLIENTS).map(|_| watch(&address)).collect();

    let samples = sample_until(frames, service.0.id(), &address);
    let watchers = metric(&metrics(&address), "preview_clients");
    let peak = support::status_mib(service.0.id(), "VmHWM").unwrap();
    rustix::process::kill_process(Pid::from_child(&service.0), Signal::TERM).unwrap();
    assert!(service.0.wait().unwrap().success());
    let least_received = clients
        .into_iter()
        .map(|client| client.join().unwrap())
        .min()
        .unwrap();

    println!("\n{name}, {frames} frames");
    report(
        "preview clients",
        format!(
            "{watchers} to the end, the slowest with {} kB",
            least_received / 1000
        ),
        "8",
        watchers == CLIENTS as f64 && least_received > 10_000,
    );
    report(
        "peak memory",
        format!("{peak:.1} MiB"),
        "under 64 MiB",
        peak < 64.0,
    );
    report_growth(&samples);
    report_account(folder, &samples, max_bytes);
}

fn await_address(folder: &Path) -> String {
    let start = Instant::now();
    loop {
        let messages = fs::read_to_string(folder.join("messages")).unwrap();
        if let Some((address, _)) = messages
            .split_once("http://")
            .and_then(|(_, rest)| rest.split_once('/'))
        {
            return address.into();
        }
        assert!(start.elapsed() < PATIENCE, "{messages}");
        thread::sleep(SAMPLE_PERIOD);
    }
}

fn get(address: &str, path: &str) -> TcpStream {
    let mut socket = TcpStream::connect(address).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    write!(socket, "GET {path} HTTP/1.1\r\nHost: {address}\r\n\r\n").unwrap();
    socket
}

/// Reads the preview until the service ends, and gives the count of bytes.
fn watch(address: &str) -> JoinHandle<u64> {
    let mut stream = get(address, "/stream.mjpg");
    thread::spawn(move || io::copy(&mut stream, &mut io::sink()).unwrap())
}

fn metrics(address: &str) -> String {
    let mut text = String::new();
    get(address, "/metrics").read_to_string(&mut text).unwrap();
    text
}

fn metric(text: &str, name: &str) -> f64 {
    let value = text
        .lines()
        .find_map(|line| line.strip_prefix(&format!("sensorctl_{name} ")));
    value.unwrap().parse().unwrap()
}

fn sample_until(frames: u64, pid: u32, address: &str) -> Vec<Sample> {
    let mut samples: Vec<Sample> = Vec::new();
    while samples.last().is_none_or(|last| last.saved < frames as f64) {
        thread::sleep(SAMPLE_PERIOD);
        let open_files = fs::read_dir(format!("/proc/{pid}/fd")).unwrap().count();
        let text = metrics(address);
        let saved = metric(&text, "frames_saved_total");
        let unchanged = samples
            .iter()
            .rev()
            .take_while(|sample| sample.saved == saved)
            .last();
        assert!(
            unchanged.is_none_or(|since| since.at.elapsed() < PATIENCE),
            "no frames are saved"
        );
        samples.push(Sample {
            at: Instant::now(),
            saved,
            seen: metric(&text, "frames_seen_total"),
            processor_seconds: processor_seconds(pid),
            resident_mib: support::status_mib(pid, "VmRSS").unwrap(),
            open_files,
        });
    }
    samples
}

/// User and system time, the 12th and 13th fields after the program's name.
fn processor_seconds(pid: u32) -> f64 {
    let stat = fs::read_to_string(format!("/proc/{pid}/stat")).unwrap();
    let fields = stat.rsplit_once(") ").unwrap().1.split(' ');
    let ticks: f64 = fields
        .skip(11)
        .take(2)
        .map(|field| field.parse::<f64>().unwrap())
        .sum();
    ticks / rustix::param::clock_ticks_per_second() as f64
}

/// Compares a fifth of the run, just after it has warmed up, with its last fifth.
fn report_growth(samples: &[Sample]) {
    let tenth = samples.len() / 10;
    assert!(
        tenth > 0,
        "the run is too short to compare its ends: give more frames"
    );
    let spans = [
        &samples[tenth..=3 * tenth],
        &samples[samples.len() - 2 * tenth - 1..],
    ];

    let [early, late] = spans.map(|span| {
        span.iter()
            .map(|sample| sample.resident_mib)
            .fold(0.0, f64::max)
    });
    report(
        "memory",
        format!("{early:.1} MiB early, {late:.1} MiB late"),
        "at most 2 MiB more",
        late <= early + 2.0,
    );

    // The least, because a frame that is being written holds a few more for a moment.
    let [early, late] =
        spans.map(|span| span.iter().map(|sample| sample.open_files).min().unwrap());
    report(
        "open files",
        format!("{early} early, {late} late"),
        "no more",
        late <= early,
    );

    let [early, late] = spans.map(|span| {
        let (first, last) = (&span[0], &span[span.len() - 1]);
        1e6 * (last.processor_seconds - first.processor_seconds) / (last.saved - first.saved)
    });
    report(
        "processor time for a saved frame, with the simulator's",
        format!(
            "{early:.0} µs early, {late:.0} µs late, {:.2} times",
            late / early
        ),
        "at most 1.25 times",
        late <= 1.25 * early,
    );
}

/// Sets the service's counts against what is on disk, and against the sensor's frame rate.
fn report_account(folder: &Path, samples: &[Sample], max_bytes: u64) {
    let messages = fs::read_to_string(folder.join("messages")).unwrap();
    let closing = messages.lines().last().unwrap().split(' ');
    let counts: Vec<u64> = closing.filter_map(|word| word.parse().ok()).collect();
    let (saved, dropped) = (counts[0], counts[1]);

    let newest = fs::canonicalize(folder.join("frames/latest")).unwrap();
    let log = fs::read_to_string(newest.with_file_name("frames.jsonl")).unwrap();
    let line: serde_json::Value = serde_json::from_str(log.lines().last().unwrap()).unwrap();
    let files_made = line["file"].as_str().unwrap()[6..18]
        .parse::<u64>()
        .unwrap()
        + 1;
    let seen = line["sequence"].as_u64().unwrap() + 1;
    // Frames that were dropped after the last saved one are in no line of the log.
    let after_last = (saved + dropped) as i64 - seen as i64;
    report(
        "frames",
        format!(
            "{saved} saved + {dropped} dropped, of {seen} up to the last saved one and {after_last} after it"
        ),
        "none unaccounted for",
        files_made == saved && (0..100).contains(&after_last),
    );

    let (first, last) = (&samples[samples.len() / 10], &samples[samples.len() - 1]);
    let sent = (last.at - first.at).as_secs_f64() * line["fps"].as_f64().unwrap();
    let ratio = (last.seen - first.seen) / sent;
    report(
        "frames counted, against frame rate × time",
        format!("{ratio:.4}"),
        "within 2%",
        (ratio - 1.0).abs() < 0.02,
    );

    let folders = fs::read_dir(folder.join("frames")).unwrap().flatten();
    let files = folders.flat_map(|each| fs::read_dir(each.path()).into_iter().flatten().flatten());
    let sizes: Vec<u64> = files
        .filter(|file| file.file_name().to_string_lossy().starts_with("frame-"))
        .map(|file| file.metadata().unwrap().len())
        .collect();
    let (kept, bytes) = (sizes.len() as u64, sizes.iter().sum::<u64>());
    report(
        "kept",
        format!("{kept} frames, {bytes} bytes"),
        &format!("at most {max_bytes} bytes"),
        bytes <= max_bytes && kept < saved,
    );
}
