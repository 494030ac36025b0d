//! A slow or busy I2C bus.

use std::fs::File;

use rustix::process::Signal;

use crate::common::{Lab, eventually, send};
use crate::harness::{Service, lab, log};

/// Waits for `count` more frames in the log.
fn await_frames(lab: &Lab, count: usize) -> usize {
    let goal = log(lab).len() + count;
    eventually("more frames", || log(lab).len() >= goal);
    goal
}

fn hold_the_bus(lab: &Lab) -> File {
    let node = File::open(lab.path("state/sim-i2c.lock")).unwrap();
    node.lock().unwrap();
    node
}

#[test]
fn frames_are_taken_while_a_slow_bus_is_read() {
    let lab = lab("", "");
    let service = Service::start(&lab, "");
    // One transfer outlasts two frames, so a loop that made any would never store two in a row.
    lab.set_faults("slow-bus=100ms");
    let earlier = await_frames(&lab, 20);
    eventually("two frames in a row", || {
        log(&lab)[earlier..].iter().any(|line| line["dropped"] == 0)
    });
    service.stop_and_audit();
}

#[test]
fn a_reshaped_frame_is_never_stored() {
    let capture = "format = 'raw'\ntest_pattern = 'diagonal'";
    let lab = lab(capture, "");
    // With a live count, only the sensor's registers can tell.
    lab.set_faults("live-count");
    let service = Service::start(&lab, "");
    await_frames(&lab, 3);
    lab.set_faults("live-count slow-bus=60ms");
    lab.ok("mt9v032 poke WINDOW_WIDTH=96 WINDOW_HEIGHT=32");
    lab.set_faults("live-count");
    service.await_frame(|line| line["size"] == "96x32");
    assert!(service.stop_and_audit() > 0);
    let frames = log(&lab).into_iter().filter(|line| line["size"] == "64x48");
    let mut frames: Vec<_> = frames
        .map(|line| lab.read(line["path"].as_str().unwrap()))
        .collect();
    frames.dedup();
    assert_eq!(frames.len(), 1);
}

#[test]
fn frames_are_stored_while_another_process_holds_the_bus() {
    let lab = lab("gain = 16", "");
    let service = Service::start(&lab, "");
    let held = hold_the_bus(&lab);
    // These take longer than the settings go unread.
    await_frames(&lab, 30);
    drop(held);
    lab.ok("mt9v032 poke ANALOG_GAIN=48");
    service.await_frame(|line| line["gain"] == 48);
    assert!(!service.messages().contains("trying"));
    service.stop_and_audit();
}

#[test]
fn a_signal_ends_a_wait_for_the_bus() {
    let lab = lab("", "");
    let mut service = Service::start(&lab, "");
    let _held = hold_the_bus(&lab);
    send(&service.child, Signal::HUP);
    service.expect("RELOADING=1");
    service.stop(Signal::TERM);
    assert!(!lab.text("messages").contains("in use by"));
    assert!(!lab.block_is_running());
}
