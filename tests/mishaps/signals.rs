//! Every signal that can be caught puts the hardware right.

use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ExitStatus};

use libc::*;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::Signal;

use crate::common::{Lab, eventually, send};
use crate::{assert_ends, await_end};

/// `sensorctl --sim ARGUMENTS`, after a shell has done `first`.
fn start_after(lab: &Lab, first: &str, arguments: &str) -> Child {
    let line = format!("ulimit -c 0; {first} exec sensorctl --sim --config /dev/null {arguments}");
    lab.program("sh").args(["-c", &line]).spawn().unwrap()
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
        eventually("a full pipe", || {
            poll(
                &mut [PollFd::new(&writer, PollFlags::OUT)],
                Some(&Timespec::default()),
            ) == Ok(0)
        });
        send(&child, Signal::TERM);
        assert_put_right(&lab, await_end(&mut child), SIGTERM);
        let flags = rustix::fs::fcntl_getfl(&writer).unwrap();
        assert!(!flags.contains(rustix::fs::OFlags::NONBLOCK), "{arguments}");
    }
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
