//! A writer that is blocked, a process that is paused, and the signals that end them.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::os::unix::process::ExitStatusExt;
use std::time::Duration;

use rustix::fs::{CWD, Mode, OFlags};
use rustix::process::Signal;

use crate::common::{Lab, eventually, send};
use crate::harness::{FAULT, Service, lab, log};
use crate::http::metric;

/// A FIFO that stays open, and that a write cannot block on.
fn fifo(lab: &Lab) -> File {
    rustix::fs::mkfifoat(CWD, lab.path("fifo"), Mode::RWXU).unwrap();
    let mut options = File::options();
    options.read(true).write(true);
    options.custom_flags(OFlags::NONBLOCK.bits() as i32);
    options.open(lab.path("fifo")).unwrap()
}

fn fill(mut fifo: &File) {
    while fifo.write(&[0; 4096]).is_ok() {}
    while fifo.write(&[0]).is_ok() {}
}

#[test]
fn a_blocked_pipe_is_reported_until_it_is_read_and_sigterm_still_works() {
    let lab = lab("", "listen = 0");
    let mut pipe = fifo(&lab);
    let mut service = Service::spawn_with(&lab, "--json", |command| {
        command.stdout(File::create(lab.path("fifo")).unwrap());
    });
    service.expect("WATCHDOG=1");
    fill(&pipe);
    service.expect(FAULT);
    assert_eq!(metric(&service, "storing"), 0);
    assert!(metric(&service, "faults_total") > 0);
    let dropped = metric(&service, "frames_dropped_total");
    eventually("half a second of drops", || {
        metric(&service, "frames_dropped_total") > dropped + 12
    });
    assert_eq!(service.unread(), [""; 0]);

    while pipe.read(&mut [0; 4096]).is_ok() {}
    service.expect("STATUS=Storing frames");
    service.expect("WATCHDOG=1");
    assert_eq!(metric(&service, "storing"), 1);
    assert!(service.messages().contains("storing frames again"));

    fill(&pipe);
    let seen = metric(&service, "frames_seen_total");
    eventually("a frame whose line cannot be printed", || {
        metric(&service, "frames_seen_total") > seen + 3
    });
    service.stop_and_audit();
    assert!(!lab.block_is_running());
}

#[test]
fn the_watchdogs_signal_stops_the_block_and_fails_though_the_disk_hangs() {
    let lab = lab("", "listen = 0");
    let mut service = Service::start(&lab, "");
    // A write to the index now never returns.
    let pipe = fifo(&lab);
    fill(&pipe);
    let index = lab.path("frames/.sensorctl/000000000.index");
    fs::rename(lab.path("fifo"), index).unwrap();
    service.expect(FAULT);
    assert_eq!(metric(&service, "storing"), 0);
    assert!(lab.block_is_running());
    send(&service.child, Signal::ABORT);
    assert_eq!(service.await_end().signal(), Some(Signal::ABORT.as_raw()));
    assert!(!lab.block_is_running());
    assert!(service.messages().contains("the disk does not answer"));
}

#[test]
fn any_other_fatal_signal_stores_what_is_queued_and_is_died_of() {
    for signal in [Signal::XFSZ, Signal::USR1] {
        let lab = lab("", "");
        let mut service = Service::start(&lab, "");
        send(&service.child, signal);
        assert_eq!(service.await_end().signal(), Some(signal.as_raw()));
        assert!(!lab.block_is_running());
        assert_eq!(service.counts().0, log(&lab).len() as u64);
    }
}

#[test]
fn a_pause_is_no_fault_and_its_frames_are_counted_to_the_end() {
    let lab = lab("timeout = '1s'", "");
    let service = Service::start(&lab, "");
    let pause = || {
        service.await_frame(|line| line["sequence"].as_u64() > Some(10));
        send(&service.child, Signal::STOP);
        std::thread::sleep(Duration::from_millis(1200));
    };
    pause();
    send(&service.child, Signal::CONT);
    service.await_frame(|_| true);
    service.await_frame(|_| true);
    pause();
    // No frame follows this pause.
    send(&service.child, Signal::TERM);
    let (saved, dropped) = service.stop(Signal::CONT);
    let last = log(&lab).pop().unwrap()["sequence"].as_u64().unwrap();
    // Each pause is 30 frames or more.
    assert!(dropped >= 50 && saved + dropped > last, "{dropped}");
    assert!(!lab.text("messages").contains("warning"));
}

#[test]
fn damaged_frames_are_reported_before_the_time_out() {
    let lab = lab("timeout = '1h'", "listen = 0");
    let mut service = Service::start(&lab, "");
    lab.set_faults("trim=2");
    service.expect(FAULT);
    assert_eq!(metric(&service, "storing"), 0);
    lab.set_faults("");
    service.expect("STATUS=Storing frames");
    assert!(service.stop_and_audit() > 0);
}
