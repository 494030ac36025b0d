//! A V4L2 camera as the source.

use rustix::process::Signal;

use crate::common::Lab;
use crate::harness::{FAULT, Service};

fn camera(lab: &Lab, keys: &str) {
    lab.write(
        "config.toml",
        format!("[capture]\nvideo = 0\nformat = 'raw'\n{keys}\n"),
    );
}

fn small_camera() -> Lab {
    let lab = Lab::new();
    lab.ok("--video 0 capture --size 64x48 --fps 20 -o first.raw");
    camera(&lab, "");
    lab
}

#[test]
fn the_service_comes_back_with_its_camera_in_whatever_layout_that_has() {
    let lab = small_camera();
    let mut service = Service::start(&lab, "");
    service.await_frame(|line| line["layout"] == "rggb10p");
    lab.set_faults("gone");
    service.expect(FAULT);
    lab.set_faults("");
    service.await_frame(|_| true);
    camera(&lab, "flip = 'both'");
    service.reload();
    service.await_frame(|line| line["layout"] == "bggr10p" && line["flip"] == "both");
    service.stop(Signal::TERM);
}

#[test]
fn a_refused_reload_puts_the_format_and_the_controls_back() {
    let lab = small_camera();
    let mut service = Service::start(&lab, "");
    let before = lab.ok("--video 0 video dump");
    camera(&lab, "size = '32x32'\nflip = 'vertical'\nexposure = 9000");
    service.reload();
    service.expect("STATUS=Keeping the old config");
    service.expect("STATUS=Storing frames");
    let line = service.await_frame(|_| true);
    assert!(
        line["size"] == "64x48" && line["layout"] == "rggb10p",
        "{line}"
    );
    assert_eq!(lab.ok("--video 0 video dump"), before);
    service.stop(Signal::TERM);
}

#[test]
fn a_script_of_controls_waits_for_the_camera_too() {
    let lab = small_camera();
    lab.write("script", "video poke brightness=3\n");
    camera(&lab, "[service]\nscript = 'script'");
    lab.set_faults("gone");
    let mut service = Service::spawn(&lab, "");
    service.expect(FAULT);
    lab.set_faults("");
    service.await_frame(|_| true);
    assert_eq!(lab.ok("--video 0 video peek brightness"), "3\n");
    service.stop(Signal::TERM);
}
