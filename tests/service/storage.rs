//! Limits, and what survives a kill.

use std::fs;

use rustix::process::Signal;

use crate::common::{Lab, eventually};
use crate::harness::{RUN, Service, check_frames, lab, log};

fn pictures(lab: &Lab) -> Vec<String> {
    let mut names = lab.files("frames/000000000");
    names.retain(|name| name.starts_with("frame-"));
    names
}

#[test]
fn the_oldest_frames_make_way_and_other_files_stay() {
    // A frame is 64 × 48 × 3 = 9216 bytes, so five fit.
    let lab = lab("format = 'rgb'", "output = 'frames'\nmax_bytes = '50kB'");
    lab.ok(&format!("{RUN} -n 2"));
    lab.write("frames/000000000/notes.txt", "mine");
    lab.ok(&format!("{RUN} -n 18"));
    let expected: Vec<_> = (15..20)
        .map(|number| format!("frame-{number:012}.rgb"))
        .collect();
    assert_eq!(pictures(&lab), expected);
    assert_eq!(log(&lab).len(), 5);
    assert!(
        fs::read_link(lab.path("frames/latest"))
            .unwrap()
            .ends_with(&expected[4])
    );
    assert_eq!(lab.text("frames/000000000/notes.txt"), "mine");
}

#[test]
fn old_frames_go_even_while_no_new_one_comes() {
    let lab = lab("", "interval = '1h'\nmax_age = '1s'");
    let service = Service::start(&lab, "");
    eventually("the frame's deletion", || pictures(&lab).is_empty());
    assert_eq!(service.stop(Signal::TERM), (1, 0));
}

#[test]
fn a_killed_run_leaves_whole_frames_and_the_next_goes_on_from_them() {
    let lab = lab("", "output = 'frames'");
    for _ in 0..3 {
        let service = Service::start(&lab, "");
        service.await_frame(|_| true);
        drop(service);
        assert!(lab.block_is_running());
        check_frames(&lab);
    }
    let before = log(&lab);
    lab.ok(&format!("{RUN} -n 2"));
    let after = log(&lab);
    assert_eq!(after[..before.len()], before);
    let logged: Vec<_> = after
        .iter()
        .map(|line| line["file"].as_str().unwrap())
        .collect();
    assert_eq!(logged, pictures(&lab));
    assert_eq!(lab.files("frames/.sensorctl"), ["000000000.index", "state"]);
    check_frames(&lab);
}
