//! Limits, and what survives a kill.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use rustix::process::Signal;

use crate::common::{BINARY, Lab, Run, eventually};
use crate::harness::{FAULT, RUN, Service, check_frames, configure, lab, log};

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

#[test]
fn a_start_that_stores_nothing_deletes_nothing() {
    let lab = lab("", "output = 'frames'");
    lab.ok(&format!("{RUN} -n 3"));
    let limits = "output = 'frames'\nmax_bytes = 1\nmax_age = '1ms'";
    configure(&lab, "exposure = '10s'", limits);
    lab.fails(RUN, 2, "exposure");
    configure(&lab, "", &format!("{limits}\nmin_free = '1000000TB'"));
    lab.ok(&format!("{RUN} --dry-run"));
    let mut service = Service::spawn(&lab, "");
    service.expect("the disk is full");
    service.stop(Signal::TERM);
    assert_eq!((pictures(&lab).len(), log(&lab).len()), (3, 3));
}

/// Stores `count` frames, bound by permissions even as root. Gives the messages.
fn store_unprivileged(lab: &Lab, count: u32) -> String {
    let mut command = lab.program("setpriv");
    if rustix::process::geteuid().is_root() {
        let rights = "-dac_override,-dac_read_search";
        command.args(["--bounding-set", rights, "--inh-caps", rights]);
    }
    let arguments = format!("--sim {RUN} -o frames -n {count}");
    command.arg(BINARY).args(arguments.split(' '));
    let run = Run::from(command.output().unwrap());
    assert_eq!(run.code, Some(0), "{}", run.err);
    run.err
}

#[test]
fn protected_frames_still_count_and_the_next_oldest_go_instead() {
    let lab = lab("format = 'rgb'", "");
    let old = lab.path("frames/000000000");
    let set_mode = |mode| fs::set_permissions(&old, fs::Permissions::from_mode(mode)).unwrap();
    let numbers = || -> Vec<u64> {
        let number = |line: &serde_json::Value| {
            assert!(lab.path(line["path"].as_str().unwrap()).exists(), "{line}");
            line["file"].as_str().unwrap()[6..18].parse().unwrap()
        };
        log(&lab).iter().map(number).collect()
    };
    store_unprivileged(&lab, 2);
    set_mode(0o555);
    // Five frames of 9216 bytes fit.
    configure(&lab, "format = 'rgb'", "max_bytes = '50kB'");
    let messages = store_unprivileged(&lab, 6);
    assert_eq!(messages.matches("cannot delete").count(), 1, "{messages}");
    assert_eq!(numbers(), [0, 1, 1003, 1004, 1005]);

    // The protected frames alone exceed this limit, so it holds for the rest.
    configure(&lab, "format = 'rgb'", "max_bytes = 18432");
    set_mode(0);
    store_unprivileged(&lab, 2);
    set_mode(0o755);
    assert_eq!(numbers(), [0, 1, 1006, 1007]);

    store_unprivileged(&lab, 1);
    assert_eq!(numbers(), [1007, 1008]);
    assert!(!old.exists());
}

#[test]
fn an_output_folder_or_a_lock_that_goes_is_made_again() {
    for name in ["frames", "frames/.sensorctl/state"] {
        let lab = lab("", "");
        let mut service = Service::start(&lab, "");
        fs::rename(lab.path(name), lab.path("moved")).unwrap();
        service.expect(FAULT);
        service.expect("STATUS=Storing frames");
        assert!(service.messages().contains("moved, replaced or removed"));
        let lock = fs::File::open(lab.path("frames/.sensorctl/state")).unwrap();
        assert!(lock.try_lock().is_err());
        service.stop(Signal::TERM);
        assert_eq!(pictures(&lab).len(), log(&lab).len());
        check_frames(&lab);
    }
}

#[test]
fn an_archive_of_the_first_release_opens_whole_and_its_numbers_go_on() {
    let capture = "roi = '8x4+0+0'\nformat = 'raw'";
    let lab = lab(capture, "output = 'frames'");
    let sample = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples/v1/archive");
    let copied = lab.program("cp").args(["-R", sample, "frames"]).status();
    assert!(copied.unwrap().success());
    let names = |numbers: std::ops::Range<u32>| {
        Vec::from_iter(numbers.map(|number| format!("frame-{number:012}.raw")))
    };
    let before = log(&lab);
    assert_eq!((pictures(&lab), before.len()), (names(2..5), 3));

    let run = lab.run(&format!("{RUN} -n 1"));
    assert!(
        run.code == Some(0) && !run.err.contains("warning"),
        "{}",
        run.err
    );
    assert_eq!(
        (pictures(&lab), &log(&lab)[..3]),
        (names(2..6), &before[..])
    );
    // They are still the service's own: three frames of 96 bytes fit.
    configure(&lab, capture, "output = 'frames'\nmax_bytes = 300");
    lab.ok(&format!("{RUN} -n 1"));
    assert_eq!((pictures(&lab), log(&lab).len()), (names(4..7), 3));
}
