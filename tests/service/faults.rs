//! Recovering without a restart.

use std::fs;

use rustix::process::Signal;

use crate::common::eventually;
use crate::harness::{FAULT, Service, check_frames, configure, lab, log};

#[test]
fn a_fault_starves_the_watchdog_until_it_ends() {
    for (fault, cause) in [
        ("stall", "stalled"),
        ("gone", "gone away"),
        ("no-ack", "0x48"),
    ] {
        let lab = lab("", "");
        let mut service = Service::start(&lab, "");
        service.await_frame(|line| line["sequence"].as_u64() > Some(5));
        lab.set_faults(fault);
        service.expect(FAULT);
        for _ in 0..2 {
            assert_eq!(service.expect(FAULT), [""; 0], "{fault}");
        }
        lab.set_faults("");
        service.expect("STATUS=Storing frames");
        service.expect("WATCHDOG=1");
        let messages = service.messages();
        assert!(
            messages.contains(cause) && messages.contains("storing frames again"),
            "{messages}"
        );
        assert!(messages.matches("warning").count() < 3, "{messages}");
        // The first two pauses alone last 0.75 s.
        assert!(service.stop_and_audit() >= 15, "{fault}");
        check_frames(&lab);
    }
}

#[test]
fn a_stall_between_turns_starves_the_watchdog_too() {
    let lab = lab("", "interval = '1h'");
    let mut service = Service::start(&lab, "");
    lab.set_faults("stall");
    service.expect(FAULT);
    assert_eq!(service.expect(FAULT), [""; 0]);
    lab.set_faults("");
    service.expect("WATCHDOG=1");
    assert_eq!(service.stop(Signal::TERM), (1, 0));
}

#[test]
fn a_device_that_is_absent_at_the_start_is_waited_for() {
    let lab = lab("", "");
    lab.set_faults("gone");
    let mut service = Service::spawn(&lab, "");
    service.expect("READY=1");
    assert_eq!(service.expect("gone away"), [""; 0]);
    lab.set_faults("");
    service.expect("WATCHDOG=1");
    service.stop_and_audit();
}

#[test]
fn a_signal_during_a_fault_is_a_clean_stop() {
    let lab = lab("", "");
    lab.set_faults("stall");
    let mut service = Service::spawn(&lab, "");
    service.expect(FAULT);
    assert_eq!(service.stop(Signal::TERM), (0, 0));
    assert!(!lab.block_is_running());
}

#[test]
fn the_accepted_script_runs_again_when_the_device_is_back() {
    let lab = lab("", "script = 'up'");
    lab.write("up", "mt9v032 poke AEC_AGC_ENABLE=0 ANALOG_GAIN=40");
    let mut service = Service::start(&lab, "");
    lab.write("up", "half an edit");
    lab.set_faults("gone");
    service.expect(FAULT);
    lab.ok("mt9v032 poke ANALOG_GAIN=16");
    lab.set_faults("");
    service.expect("STATUS=Storing frames");
    assert_eq!(service.await_frame(|_| true)["gain"], 40);
}

#[test]
fn pokes_from_a_shell_are_followed() {
    for faults in ["", "live-count"] {
        let lab = lab("gain = 16", "");
        lab.set_faults(faults);
        let service = Service::start(&lab, "");
        lab.ok("mt9v032 poke ANALOG_GAIN=48");
        service.await_frame(|line| line["gain"] == 48);
        // As many pixels as before, in another shape.
        lab.ok("mt9v032 poke WINDOW_WIDTH=96 WINDOW_HEIGHT=32");
        assert_eq!(
            service.await_frame(|line| line["size"] == "96x32")["gain"],
            48
        );
        lab.ok("mt9v032 poke WINDOW_WIDTH=200");
        service.await_frame(|line| line["size"] == "200x32");
        service.stop_and_audit();
        check_frames(&lab);
    }
}

#[test]
fn a_full_disk_is_waited_out_with_its_frames_counted_as_dropped() {
    let lab = lab("", "min_free = '1000000TB'");
    let mut service = Service::spawn(&lab, "");
    for _ in 0..3 {
        assert!(
            !service
                .expect("the disk is full")
                .contains(&"WATCHDOG=1".into())
        );
    }
    assert_eq!(service.messages().matches("the disk is full").count(), 1);
    configure(&lab, "", "min_free = 0");
    service.reload();
    service.expect("WATCHDOG=1");
    assert!(service.stop_and_audit() >= 3);
}

#[test]
fn storage_that_fails_and_mends_is_opened_again() {
    let lab = lab("", "");
    fs::create_dir(lab.path("disk")).unwrap();
    let mount = |target: &str| {
        std::os::unix::fs::symlink(target, lab.path("next")).unwrap();
        fs::rename(lab.path("next"), lab.path("frames")).unwrap();
    };
    mount("disk");
    let mut service = Service::start(&lab, "");
    mount("config.toml");
    service.expect(FAULT);
    mount("disk");
    service.expect("STATUS=Storing frames");
    assert!(service.stop(Signal::TERM).1 > 0);
    assert!(log(&lab).iter().any(|line| line["dropped"] != 0));
    check_frames(&lab);
}

#[test]
fn a_sensor_that_waits_for_a_trigger_is_named_as_the_cause() {
    let lab = lab("timeout = '500ms'", "");
    let mut service = Service::start(&lab, "");
    lab.ok("mt9v032 poke CHIP_CONTROL[4]=1");
    service.expect("trigger");
    lab.ok("mt9v032 poke CHIP_CONTROL[4]=0");
    service.expect("STATUS=Storing frames");
    service.stop_and_audit();
}

#[test]
fn a_fault_that_gives_way_to_another_of_its_kind_is_logged_again() {
    let lab = lab("timeout = '500ms'", "");
    let service = Service::start(&lab, "");
    let logs = |text: &str| eventually(text, || service.messages().contains(text));
    lab.ok("mt9v032 poke CHIP_CONTROL[4]=1");
    logs("is in trigger mode");
    lab.ok("mt9v032 poke CHIP_CONTROL=0x0308");
    logs("the sensor has its parallel output off");
    lab.ok("mt9v032 poke CHIP_CONTROL=0x0388");

    fs::rename(lab.path("frames"), lab.path("away")).unwrap();
    // The service may have made the folder again already.
    eventually("a loop of links", || {
        fs::remove_dir_all(lab.path("frames")).ok();
        std::os::unix::fs::symlink("frames", lab.path("frames")).is_ok()
    });
    logs("cannot create");
    service.stop(Signal::TERM);
}
