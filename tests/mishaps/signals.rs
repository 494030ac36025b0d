//! Every signal that can be caught puts the hardware right.

use std::os::fd::AsFd;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ExitStatus};
use std::time::Duration;

use libc::*;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{Mode, OFlags};
use rustix::process::Signal;
use rustix::pty;

use crate::common::{Lab, Run, eventually, json_lines, send};
use crate::{assert_ends, await_end};

/// `sensorctl --sim ARGUMENTS`, after a shell has done `first`.
fn start_after(lab: &Lab, first: &str, arguments: &str) -> Child {
    let line = format!("ulimit -c 0; {first} exec sensorctl --sim --config /dev/null {arguments}");
    lab.program("sh").args(["-c", &line]).spawn().unwrap()
}

fn is_full(output: impl AsFd) -> bool {
    let no_wait = Timespec::default();
    poll(&mut [PollFd::new(&output, PollFlags::OUT)], Some(&no_wait)) == Ok(0)
}

#[track_caller]
fn assert_put_right(lab: &Lab, status: ExitStatus, signal: i32) {
    assert_eq!(status.signal(), Some(signal), "{status}");
    assert!(!lab.block_is_running(), "signal {signal}");
    let registers = lab.ok("mt9v032 peek ANALOG_GAIN AEC_AGC_ENABLE");
    assert_eq!(registers, "0x0010\n0x0003\n", "signal {signal}");
}

#[test]
fn every_fatal_signal_stops_the_block_and_restores_and_then_kills() {
    let (lab, real_time) = (Lab::new(), [SIGRTMIN(), SIGRTMAX()]);
    let named = [
        SIGABRT, SIGALRM, SIGBUS, SIGFPE, SIGILL, SIGIO, SIGPROF, SIGPWR, SIGQUIT, SIGSEGV,
        SIGSTKFLT, SIGSYS, SIGTRAP, SIGUSR1, SIGUSR2, SIGVTALRM, SIGXCPU, SIGXFSZ,
    ];
    for signal in named.into_iter().chain(real_time) {
        let sweep = format!(
            "sweep mt9v032.ANALOG_GAIN=32,33 --capture --roi 32x16 --timeout 60s -o s{signal} \
             --exec 'kill -{signal} $PPID; sleep 60'"
        );
        let status = await_end(&mut start_after(&lab, "", &sweep));
        assert_put_right(&lab, status, signal);
    }
}

#[test]
fn a_limit_on_file_size_is_named_and_restores() {
    let lab = Lab::new();
    // The simulator makes its own files now, before the limit holds.
    lab.ok("capture --timeout 60s");
    let sweep = "sweep mt9v032.ANALOG_GAIN=32 --capture --timeout 60s";
    let output = start_after(&lab, "ulimit -f 20;", sweep)
        .wait_with_output()
        .unwrap();
    let err = String::from_utf8_lossy(&output.stderr);
    assert!(err.contains("step-000000.png: File too large"), "{err}");
    assert_put_right(&lab, output.status, SIGXFSZ);
}

#[test]
fn an_endless_command_takes_only_a_request_for_its_proper_end() {
    for (command, sign) in [
        ("capture --interval 1h --timeout 60s", "f/frames.jsonl"),
        ("service --interval 1h", "f/latest"),
    ] {
        let lab = Lab::new();
        let mut child = start_after(&lab, "", &format!("{command} -o f"));
        eventually("a frame", || lab.path(sign).exists());
        send(&child, Signal::USR1);
        assert_eq!(await_end(&mut child).signal(), Some(SIGUSR1), "{command}");
        assert!(!lab.block_is_running(), "{command}");
    }
}

#[test]
fn a_signal_that_was_ignored_stays_so() {
    let lab = Lab::new();
    let sweep = "sweep xdma.AE_GATE=1,2 --exec 'kill -USR1 $PPID; kill -HUP $PPID'";
    assert_ends(
        start_after(&lab, "trap '' USR1 HUP;", sweep),
        0,
        "2 steps done",
    );
}

#[test]
fn sigterm_works_while_a_pipe_is_full() {
    let sweep = "sweep mt9v032.ANALOG_GAIN=17..64 block.6=0..99999";
    let capture = "capture -n 999999 --roi 256x64 --timeout 60s";
    for (arguments, is_stderr) in [
        (format!("--json {sweep}"), false),
        (format!("-vv {sweep}"), true),
        (format!("{sweep} --exec 'yes >&2'"), true),
        (format!("--json {capture}"), false),
        (format!("-v {capture}"), true),
        (format!("{capture} --format raw -o -"), false),
    ] {
        let lab = Lab::new();
        let (_reader, writer) = std::io::pipe().unwrap();
        rustix::pipe::fcntl_setpipe_size(&writer, 8192).unwrap();
        let mut command = lab.command(&arguments);
        if is_stderr {
            command.stderr(writer.try_clone().unwrap());
        } else {
            command.stdout(writer.try_clone().unwrap());
        }
        let mut child = command.spawn().unwrap();
        eventually("a full pipe", || is_full(&writer));
        send(&child, Signal::TERM);
        assert_put_right(&lab, await_end(&mut child), SIGTERM);
        let flags = rustix::fs::fcntl_getfl(&writer).unwrap();
        assert!(!flags.contains(OFlags::NONBLOCK), "{arguments}");
    }
}

#[test]
fn sigterm_works_while_nobody_reads_the_terminal() {
    let sweep = "sweep mt9v032.ANALOG_GAIN=17..64 block.6=0..99999";
    let capture = "capture -n 999999 --roi 32x16 --timeout 60s";
    for arguments in [sweep, capture] {
        let lab = Lab::new();
        let master = pty::openpt(pty::OpenptFlags::RDWR | pty::OpenptFlags::NOCTTY).unwrap();
        pty::unlockpt(&master).unwrap();
        let name = pty::ptsname(&master, []).unwrap();
        let terminal =
            rustix::fs::open(&*name, OFlags::RDWR | OFlags::NOCTTY, Mode::empty()).unwrap();
        let mut child = (lab.command(&format!("--json {arguments}")))
            .stdout(terminal.try_clone().unwrap())
            .stderr(terminal.try_clone().unwrap())
            .spawn()
            .unwrap();
        eventually("a full terminal", || is_full(&terminal));
        send(&child, Signal::TERM);
        assert_put_right(&lab, await_end(&mut child), SIGTERM);
        assert!(
            !rustix::fs::fcntl_getfl(&terminal)
                .unwrap()
                .contains(OFlags::NONBLOCK)
        );
    }
}

#[test]
fn a_signal_cancels_a_write_that_waits_for_the_bus() {
    for write in ["poke ANALOG_GAIN=40", "set --gain 40"] {
        let lab = Lab::new();
        lab.ok("mt9v032 peek 0");
        let bus = std::fs::File::open(lab.path("state/sim-i2c.lock")).unwrap();
        bus.lock().unwrap();
        let mut child = lab.command(&format!("mt9v032 {write}")).spawn().unwrap();
        eventually("the wait", || {
            let files = std::fs::read_dir(format!("/proc/{}/fd", child.id())).unwrap();
            let mut names = files.filter_map(|file| file.ok()?.path().read_link().ok());
            names.any(|name| name.ends_with("sim-i2c.lock"))
        });
        send(&child, Signal::TERM);
        bus.unlock().unwrap();
        assert_put_right(&lab, await_end(&mut child), SIGTERM);
    }
}

#[test]
fn a_pause_is_no_finding_in_a_sweep() {
    let lab = Lab::new();
    let sweep =
        "--json sweep --bits mt9v032.EXPOSURE[2:0] --capture --roi 32x16 --fps 10 --timeout 400ms";
    let child = lab.command(sweep).spawn().unwrap();
    eventually("the block", || lab.block_is_running());
    // Half a frame apart, so that some leave the buffer's address as it was.
    for milliseconds in [600, 650, 700] {
        send(&child, Signal::STOP);
        std::thread::sleep(Duration::from_millis(milliseconds));
        send(&child, Signal::CONT);
        std::thread::sleep(Duration::from_millis(150));
    }
    let run = Run::from(child.wait_with_output().unwrap());
    let rows = json_lines(&run.out);
    assert!(run.code == Some(0) && rows.len() == 3, "{}", run.err);
    assert!(
        rows.iter().all(|row| row["mean"].is_number()),
        "{}",
        run.out
    );
}

#[test]
fn a_command_that_is_paused_with_the_sweep_goes_on_with_it() {
    let lab = Lab::new();
    // The sweep is continued first, and finds its command still stopped.
    let pause = "(until grep -q stopped /proc/$$/status; do sleep 0.01; done; sleep 1.2; \
                 kill -CONT $PPID; sleep 0.05; kill -CONT $$) & kill -STOP $PPID $$; echo on";
    lab.ok(&format!("sweep xdma.AE_GATE=1 --exec '{pause}'"));
    assert!(lab.text("sweep/results.csv").ends_with("0,1,on\n"));
}
