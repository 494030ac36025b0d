//! Starting, reporting and stopping.

use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};

use rustix::process::Signal;

use crate::common::{Lab, json_lines};
use crate::harness::{RUN, Service, check_frames, lab, log};

#[test]
fn readiness_follows_the_first_frame_and_a_signal_stops_the_block() {
    for signal in [Signal::TERM, Signal::INT] {
        let lab = lab("", "");
        let mut service = Service::spawn(&lab, "");
        assert_eq!(service.expect("READY=1"), [""; 0]);
        assert!(!log(&lab).is_empty());
        service.expect("STATUS=Storing frames");
        assert!(lab.block_is_running());
        let (saved, _) = service.stop(signal);
        assert!(!lab.block_is_running());
        assert_eq!(saved, log(&lab).len() as u64);
        check_frames(&lab);
    }
}

#[test]
fn an_abstract_socket_is_notified_too() {
    let lab = lab("", "output = 'frames'");
    let name = lab.path("notify").display().to_string();
    let socket = UnixDatagram::bind_addr(&SocketAddr::from_abstract_name(&name).unwrap()).unwrap();
    let mut command = lab.command(&format!("{RUN} -n 1"));
    assert!(
        command
            .env("NOTIFY_SOCKET", format!("@{name}"))
            .status()
            .unwrap()
            .success()
    );
    socket.set_nonblocking(true).unwrap();
    let mut bytes = [0; 8];
    socket.recv(&mut bytes).unwrap();
    assert_eq!(&bytes, b"READY=1\n");
}

#[test]
fn a_long_interval_keeps_the_watchdog_fed() {
    let lab = lab("", "interval = '1h'");
    let mut service = Service::start(&lab, "");
    for _ in 0..10 {
        service.expect("WATCHDOG=1");
    }
    assert_eq!(service.stop(Signal::TERM), (1, 0));
}

#[test]
fn flags_beat_the_file_and_json_gives_the_log() {
    let lab = lab("format = 'ppm'", "output = 'other'\ninterval = '1h'");
    let lines = json_lines(&lab.ok(&format!("{RUN} --json -o frames --interval 100ms -n 3")));
    assert_eq!((lines.len(), log(&lab).len()), (3, 3));
    assert_eq!(lines[2]["file"], "frame-000000000002.ppm");
    assert!(lab.read("frames/latest").starts_with(b"P6\n64 48\n255\n"));
    assert!(!lab.path("other").exists());
}

#[test]
fn paths_count_from_the_config_files_folder() {
    let lab = Lab::new();
    std::fs::create_dir(lab.path("etc")).unwrap();
    lab.write(
        "etc/a.toml",
        "[capture]\nfps = 10\nroi = '64x48+0+0'\n[service]\noutput = 'kept'\nscript = 'up'",
    );
    lab.write("etc/up", "mt9v032 poke AEC_AGC_ENABLE=0 ANALOG_GAIN=40");
    assert_eq!(
        json_lines(&lab.ok("--config etc/a.toml --json service -n 1"))[0]["gain"],
        40
    );
    assert_eq!(lab.picture("etc/kept/latest").width, 64);
}

#[test]
fn a_dry_run_checks_the_config_and_the_script_and_writes_nothing() {
    let lab = lab(
        "",
        "output = 'frames'\nscript = 'up'\nmax_bytes = '2GiB'\nlisten = 8080",
    );
    lab.write(
        "up",
        "mt9v032 poke WINDOW_WIDTH=100\nmt9v032 poke WINDOW_WIDHT=1",
    );
    lab.fails(&format!("{RUN} --dry-run"), 2, "up:2");
    lab.write("up", "mt9v032 poke WINDOW_WIDTH=100");
    let plan = lab.ok(&format!("{RUN} --dry-run"));
    for line in [
        "WINDOW_WIDTH=0x0064",
        "max_bytes = 2147483648",
        "listen = \"127.0.0.1:8080\"",
    ] {
        assert!(plan.contains(line), "{plan}");
    }
    assert_eq!(lab.ok("mt9v032 peek WINDOW_WIDTH"), "0x02F0\n");
    assert!(!lab.path("frames").exists());
}

#[test]
fn what_waiting_cannot_mend_ends_the_start() {
    for (capture, service, code, cause) in [
        ("", "max_size = 1", 2, "max_size"),
        ("", "max_bytes = '2 gallons'", 2, "not a size"),
        ("", "max_bytes = 0", 2, "more than zero"),
        ("", "max_clients = 0", 2, "1 to 256"),
        ("", "script = 'missing'", 2, "missing"),
        ("", "script = 'up'", 3, "CHIP_VERSION"),
        ("exposure = '10s'", "", 2, "exposure"),
    ] {
        let lab = lab(capture, service);
        lab.write("up", "expect mt9v032.CHIP_VERSION=1");
        lab.fails(&format!("{RUN} -o frames -n 1"), code, cause);
        assert!(!lab.path("frames").exists());
    }
    lab("", "").fails(&format!("{RUN} -o config.toml"), 2, "not a directory");
}

#[test]
fn a_second_owner_is_told_who_has_the_block_and_touches_nothing() {
    let lab = lab("", "");
    let first = Service::start(&lab, "");
    let owner = format!("in use by process {}", first.child.id());
    lab.write("up", "mt9v032 poke WINDOW_WIDTH=100");
    lab.write("second.toml", "[service]\nscript = 'up'\noutput = 'second'");
    lab.fails("--config second.toml service", 1, &owner);
    lab.fails("capture -o a.png", 1, &owner);
    first.await_frame(|line| line["size"] == "64x48");
    first.stop_and_audit();
}

#[test]
fn a_key_that_has_no_effect_gives_a_warning() {
    for (capture, service, key) in [
        ("", "max_clients = 2", Some("max_clients")),
        ("", "interval = '10ms'", Some("interval")),
        ("mono = true\nwb = '2,1,1'", "", Some("wb")),
        (
            "layout = 'rgb30'\nformat = 'raw'\ndepth = 8",
            "",
            Some("depth"),
        ),
        (
            "layout = 'rgb30'\ndepth = 8",
            "max_clients = 2\nlisten = 0\ninterval = '1s'",
            None,
        ),
    ] {
        let run = lab(capture, service).run(&format!("{RUN} -o frames -n 1"));
        assert_eq!(run.code, Some(0), "{}", run.err);
        let warning = run.err.split_once("` has no effect");
        assert_eq!(warning.and_then(|(head, _)| head.rsplit('`').next()), key);
    }
}

#[test]
fn extreme_times_and_sizes_are_obeyed() {
    let keys = "interval = '99years'\nmax_age = '99years'\nmax_bytes = '8000000TiB'";
    for (keys, watchdog) in [(keys, u64::MAX), ("interval = '1ns'", 0)] {
        let lab = lab("timeout = '99years'", keys);
        let mut service = Service::spawn_with(&lab, "", |command| {
            command.env("WATCHDOG_USEC", watchdog.to_string());
        });
        service.expect("STATUS=Storing frames");
        service.reload();
        assert!(service.stop(Signal::TERM).0 >= 2);
    }
}

#[test]
fn control_characters_reach_neither_systemd_nor_the_log() {
    let keys = "output = \"a\\u001b[2J\\nMAINPID=1\"\nmin_free = '1000000TB'";
    let lab = lab("", keys);
    let mut service = Service::spawn(&lab, "");
    service.expect(r"a\x1b[2J\x0aMAINPID=1: the disk is full");
    service.stop(Signal::TERM);
    let messages = lab.text("messages");
    assert!(messages.contains(r"a\x1b[2J") && !messages.contains('\x1b'));
}
