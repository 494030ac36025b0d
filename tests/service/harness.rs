//! A running service, with a stand-in for systemd's notification socket.

use std::fs::{self, File};
use std::os::unix::net::UnixDatagram;
use std::process::{Child, Command, ExitStatus};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rustix::process::Signal;
use serde_json::Value;

use crate::common::{Lab, eventually, json_lines, send};

pub const RUN: &str = "--config config.toml service";
pub const FAULT: &str = "STATUS=Not storing frames";

/// Small, slow frames, so that a busy machine keeps up.
pub fn configure(lab: &Lab, capture: &str, service: &str) {
    let roi = if capture.contains("roi") {
        ""
    } else {
        "roi = '64x48+0+0'"
    };
    lab.write(
        "config.toml",
        format!("[capture]\nfps = 25\n{roi}\n{capture}\n[service]\n{service}\n"),
    );
}

pub fn lab(capture: &str, service: &str) -> Lab {
    let lab = Lab::new();
    configure(&lab, capture, service);
    lab
}

pub struct Service<'a> {
    lab: &'a Lab,
    pub child: Child,
    notices: Arc<Mutex<Vec<String>>>,
    /// How many notices `expect` has gone past.
    read: usize,
}

impl<'a> Service<'a> {
    pub fn spawn(lab: &'a Lab, flags: &str) -> Self {
        Self::spawn_with(lab, flags, |_| {})
    }

    pub fn spawn_with(lab: &'a Lab, flags: &str, adjust: impl FnOnce(&mut Command)) -> Self {
        fs::remove_file(lab.path("notify")).ok();
        let socket = UnixDatagram::bind(lab.path("notify")).unwrap();
        socket
            .set_read_timeout(Some(Duration::from_millis(100)))
            .unwrap();
        let notices = Arc::<Mutex<Vec<String>>>::default();
        let inbox = Arc::downgrade(&notices);
        std::thread::spawn(move || {
            let mut bytes = [0; 4096];
            while let Some(inbox) = inbox.upgrade() {
                let length = socket.recv(&mut bytes).unwrap_or(0);
                let text = String::from_utf8_lossy(&bytes[..length]);
                inbox.lock().unwrap().extend(text.lines().map(String::from));
            }
        });
        let mut command = lab.command(&format!("{RUN} {flags}"));
        command
            .env("NOTIFY_SOCKET", lab.path("notify"))
            .env("WATCHDOG_USEC", "400000")
            .env_remove("WATCHDOG_PID")
            .env("STATE_DIRECTORY", lab.path(""))
            .stderr(File::create(lab.path("messages")).unwrap());
        adjust(&mut command);
        Self {
            lab,
            child: command.spawn().unwrap(),
            notices,
            read: 0,
        }
    }

    /// Returns once frames are being stored.
    pub fn start(lab: &'a Lab, flags: &str) -> Self {
        let mut service = Self::spawn(lab, flags);
        service.expect("READY=1");
        service.expect("WATCHDOG=1");
        service
    }

    /// Waits for the next notice that holds `text`, and gives those that came before it.
    #[track_caller]
    pub fn expect(&mut self, text: &str) -> Vec<String> {
        let mut passed = None;
        eventually(text, || {
            let unread = &self.notices.lock().unwrap()[self.read..];
            passed = unread
                .iter()
                .position(|notice| notice.contains(text))
                .map(|at| unread[..at].to_vec());
            passed.is_some()
        });
        let passed = passed.unwrap();
        self.read += passed.len() + 1;
        passed
    }

    pub fn unread(&self) -> Vec<String> {
        self.notices.lock().unwrap()[self.read..].to_vec()
    }

    pub fn messages(&self) -> String {
        self.lab.text("messages")
    }

    /// Returns once the new config is in force or has been refused.
    pub fn reload(&mut self) {
        send(&self.child, Signal::HUP);
        self.expect("RELOADING=1");
        self.expect("READY=1");
    }

    #[track_caller]
    pub fn await_frame(&self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        let old = log(self.lab).pop();
        let mut last = None;
        eventually("a frame", || {
            last = log(self.lab).pop();
            last != old && last.as_ref().is_some_and(&is_wanted)
        });
        last.unwrap()
    }

    /// Gives the counts of saved and dropped frames.
    #[track_caller]
    pub fn stop(mut self, signal: Signal) -> (u64, u64) {
        send(&self.child, signal);
        self.expect("STOPPING=1");
        assert_eq!(self.await_end().code(), Some(0));
        self.counts()
    }

    #[track_caller]
    pub fn await_end(&mut self) -> ExitStatus {
        eventually("the end", || self.child.try_wait().unwrap().is_some());
        self.child.wait().unwrap()
    }

    /// The saved and the dropped frames, from the closing line.
    pub fn counts(&self) -> (u64, u64) {
        let messages = self.messages();
        let mut numbers = messages
            .lines()
            .last()
            .unwrap()
            .split(' ')
            .filter_map(|word| word.parse().ok());
        (numbers.next().unwrap(), numbers.next().unwrap())
    }

    /// Stops it, and checks that each of the sensor's frames is in the log or counted as dropped.
    #[track_caller]
    pub fn stop_and_audit(self) -> u64 {
        let lab = self.lab;
        let (saved, dropped) = self.stop(Signal::TERM);
        let (log, mut next) = (log(lab), 0);
        for line in &log {
            assert_eq!(
                line["sequence"],
                next + line["dropped"].as_u64().unwrap(),
                "{line}"
            );
            next = line["sequence"].as_u64().unwrap() + 1;
        }
        assert_eq!(saved, log.len() as u64);
        assert!(saved + dropped >= next, "{saved} + {dropped} of {next}");
        dropped
    }
}

impl Drop for Service<'_> {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
        if std::thread::panicking() {
            eprintln!("{}", self.messages());
        }
    }
}

/// The whole lines of every folder's log, each with its frame's `path` added.
pub fn log(lab: &Lab) -> Vec<Value> {
    let mut lines = Vec::new();
    for folder in lab.files("frames") {
        let text = fs::read_to_string(lab.path(&format!("frames/{folder}/frames.jsonl")))
            .unwrap_or_default();
        for mut line in json_lines(&text[..text.rfind('\n').unwrap_or(0)]) {
            line["path"] = format!("frames/{folder}/{}", line["file"].as_str().unwrap()).into();
            lines.push(line);
        }
    }
    lines
}

/// Each logged frame must decode, to the size that its line gives.
pub fn check_frames(lab: &Lab) {
    let log = log(lab);
    assert!(!log.is_empty());
    for line in log {
        let picture = lab.picture(line["path"].as_str().unwrap());
        assert_eq!(
            line["size"],
            format!("{}x{}", picture.width, picture.height)
        );
    }
}
