//! Runs the real binary against a simulated board of its own.

// Each test program uses a part of this.
#![allow(dead_code)]

use std::fs;
use std::io::{Cursor, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal};
use serde_json::Value;
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_sensorctl");

/// A working folder, with a simulated board's state inside it.
pub struct Lab(TempDir);

pub struct Run {
    pub code: Option<i32>,
    pub bytes: Vec<u8>,
    pub out: String,
    pub err: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        Self {
            code: output.status.code(),
            out: String::from_utf8_lossy(&output.stdout).into(),
            err: String::from_utf8_lossy(&output.stderr).into(),
            bytes: output.stdout,
        }
    }
}

impl Run {
    /// The bus transfers that `-vv` showed.
    pub fn transfers(&self) -> Vec<String> {
        let buses = ["i2c ", "spi ", "block W"];
        let is_transfer = |line: &&str| buses.iter().any(|bus| line.starts_with(bus));
        let transfers = self.err.lines().filter(is_transfer);
        transfers.map(String::from).collect()
    }
}

impl Lab {
    pub fn new() -> Self {
        let lab = Self(tempfile::tempdir().unwrap());
        fs::create_dir(lab.path("state")).unwrap();
        lab
    }

    pub fn with_faults(faults: &str) -> Self {
        let lab = Self::new();
        lab.set_faults(faults);
        lab
    }

    pub fn set_faults(&self, faults: &str) {
        self.write("state/next-faults", faults);
        fs::rename(
            self.path("state/next-faults"),
            self.path("state/sim-faults"),
        )
        .unwrap();
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    /// The names in a folder, sorted.
    pub fn files(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder))
            .into_iter()
            .flatten()
            .flatten();
        let mut names: Vec<_> = entries
            .map(|e| e.file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// Any program, in this folder, with this board and with `sensorctl` on its path.
    pub fn program(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let folder = PathBuf::from(BINARY).with_file_name("");
        let mut command = Command::new(program);
        command
            .current_dir(self.0.path())
            .env("SENSORCTL_STATE_DIR", self.path("state"))
            .env(
                "PATH",
                format!("{}:{}", folder.display(), std::env::var("PATH").unwrap()),
            )
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    /// `sensorctl ARGUMENTS`, split as a shell would, with no config file unless one is named.
    pub fn bare(&self, arguments: &str) -> Command {
        let mut command = self.program(BINARY);
        if !arguments.contains("--config") {
            command.args(["--config", "/dev/null"]);
        }
        command.args(shlex::split(arguments).unwrap());
        command
    }

    /// `sensorctl --sim ARGUMENTS`.
    pub fn command(&self, arguments: &str) -> Command {
        self.bare(&format!("--sim {arguments}"))
    }

    pub fn run(&self, arguments: &str) -> Run {
        self.command(arguments).output().unwrap().into()
    }

    pub fn run_with_input(&self, arguments: &str, input: impl AsRef<[u8]>) -> Run {
        let mut child = self
            .command(arguments)
            .stdin(Stdio::piped())
            .spawn()
            .unwrap();
        let (mut pipe, input) = (child.stdin.take().unwrap(), input.as_ref().to_vec());
        std::thread::spawn(move || pipe.write_all(&input));
        child.wait_with_output().unwrap().into()
    }

    /// Standard output of a command that must succeed.
    #[track_caller]
    pub fn ok(&self, arguments: &str) -> String {
        let run = self.run(arguments);
        assert_eq!(run.code, Some(0), "{arguments}: {}", run.err);
        run.out
    }

    /// The command must exit with `code`, and say `cause`.
    #[track_caller]
    pub fn fails(&self, arguments: &str, code: i32, cause: &str) -> Run {
        let run = self.run(arguments);
        assert_eq!(run.code, Some(code), "{arguments}: {}", run.err);
        assert!(
            run.err.contains(cause),
            "{arguments}: no `{cause}` in: {}",
            run.err
        );
        run
    }

    /// The command must succeed, and say nothing on standard error.
    #[track_caller]
    pub fn has_no_message(&self, arguments: &str) {
        let run = self.run(arguments);
        assert_eq!((run.code, run.err.as_str()), (Some(0), ""), "{arguments}");
    }

    /// The bus transfers of a command that must succeed.
    #[track_caller]
    pub fn transfers(&self, arguments: &str) -> Vec<String> {
        let run = self.run(&format!("-vv {arguments}"));
        assert_eq!(run.code, Some(0), "{arguments}: {}", run.err);
        run.transfers()
    }

    /// The bytes of each I2C transfer that only writes, in a command that must succeed.
    #[track_caller]
    pub fn writes(&self, arguments: &str) -> Vec<String> {
        let transfers = self.transfers(arguments).into_iter();
        let writes = transfers.filter(|line| line.starts_with("i2c ") && !line.contains(" R "));
        writes
            .map(|line| line.split_once(" W ").unwrap().1.to_owned())
            .collect()
    }

    /// The command must exit with 2 and say `cause`, having printed and transferred nothing.
    #[track_caller]
    pub fn refuses(&self, arguments: &str, cause: &str) -> Run {
        let run = self.fails(&format!("-vv {arguments}"), 2, cause);
        assert_eq!((run.transfers(), &*run.out), (vec![], ""), "{arguments}");
        run
    }

    pub fn block_is_running(&self) -> bool {
        self.ok("block peek STATUS[3]") == "0x1\n"
    }

    pub fn picture(&self, name: &str) -> Picture {
        Picture::from_png(&self.read(name))
    }
}

pub struct Picture {
    pub width: usize,
    pub height: usize,
    pub info: png::Info<'static>,
    pub samples: Vec<u8>,
}

impl Picture {
    pub fn from_png(bytes: &[u8]) -> Self {
        let mut reader = png::Decoder::new(Cursor::new(bytes)).read_info().unwrap();
        let mut samples = vec![0; reader.output_buffer_size().unwrap()];
        reader.next_frame(&mut samples).unwrap();
        let info = reader.info().clone();
        Self {
            width: info.width as usize,
            height: info.height as usize,
            info,
            samples,
        }
    }

    pub fn pixel(&self, x: usize, y: usize) -> &[u8] {
        let step = self.info.bytes_per_pixel();
        &self.samples[(y * self.width + x) * step..][..step]
    }

    pub fn mean(&self) -> f64 {
        self.samples
            .iter()
            .map(|&sample| f64::from(sample))
            .sum::<f64>()
            / self.samples.len() as f64
    }
}

pub fn json_lines(text: &str) -> Vec<Value> {
    text.lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

pub fn send(child: &Child, signal: Signal) {
    rustix::process::kill_process(Pid::from_child(child), signal).unwrap();
}

/// Waits for something that must happen. The limit only keeps a failure from hanging.
#[track_caller]
pub fn eventually(what: &str, mut has_happened: impl FnMut() -> bool) {
    let start = Instant::now();
    while !has_happened() {
        assert!(
            start.elapsed() < Duration::from_secs(60),
            "waited in vain for {what}"
        );
        std::thread::sleep(Duration::from_millis(10));
    }
}
