//! SIGHUP.

use std::net::TcpListener;

use crate::harness::{Service, check_frames, configure, lab, log};

#[test]
fn a_reload_applies_the_file_but_flags_still_beat_it() {
    let lab = lab("", "");
    let mut service = Service::start(&lab, "-o frames");
    configure(&lab, "roi = '128x32+0+0'\nmono = true", "output = 'other'");
    service.reload();
    let newest = log(&lab).pop().unwrap();
    assert!(
        newest["size"] == "128x32" && newest["mono"] == true,
        "{newest}"
    );
    assert!(!lab.path("other").exists());
    service.stop_and_audit();
    check_frames(&lab);
}

#[test]
fn a_bad_config_leaves_the_old_one_running_and_deletes_nothing() {
    let lab = lab("", "");
    lab.write("typo", "mt9v032 pkoe 1");
    lab.write(
        "fails",
        "mt9v032 poke READ_MODE[5]=1\nexpect mt9v032.CHIP_VERSION=1",
    );
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let listen = format!(
        "max_bytes = 1\nlisten = {}",
        taken.local_addr().unwrap().port()
    );
    let mut service = Service::start(&lab, "");
    let before = log(&lab).pop().unwrap();
    for (capture, keys, cause) in [
        ("[", "", "config.toml"),
        ("", "script = 'typo'", "pkoe"),
        ("", "script = 'fails'", "CHIP_VERSION"),
        ("exposure = '10s'", "max_bytes = 1", "exposure"),
        (
            "size = '10x10'\ntest_pattern = 'vertical'",
            "max_bytes = 1",
            "pixel count",
        ),
        ("uio = 'elsewhere'", "", "elsewhere"),
        ("", "min_free = '1000000TB'", "the disk is full"),
        (
            "",
            "min_free = '1000000TB'\nmax_bytes = 1",
            "the disk is full",
        ),
        (
            "",
            "min_free = '1000000TB'\nmax_age = '1ms'",
            "the disk is full",
        ),
        ("", "interval = '18446744073709551615s 1000ms'", "interval"),
        ("", &listen, "cannot listen"),
    ] {
        configure(&lab, capture, keys);
        service.reload();
        service.expect("STATUS=Keeping the old config");
        let messages = service.messages();
        let refusal = messages
            .lines()
            .rfind(|line| line.contains("keeping the old config"))
            .unwrap();
        assert!(refusal.contains(cause), "{refusal}");
        service.expect("WATCHDOG=1");
        let after = service.await_frame(|_| true);
        for setting in ["size", "flip", "test_pattern", "auto_exposure"] {
            assert_eq!(after[setting], before[setting], "{cause}");
        }
        assert!(
            lab.path("frames/000000000/frame-000000000000.png").exists(),
            "{keys}"
        );
    }
    service.stop_and_audit();
}

#[test]
fn a_config_that_is_loaded_while_the_device_is_away_is_used_when_it_returns() {
    let lab = lab("", "");
    let mut service = Service::start(&lab, "");
    lab.set_faults("gone");
    service.expect("gone away");
    configure(&lab, "roi = '128x32+0+0'", "");
    service.reload();
    lab.set_faults("");
    service.await_frame(|line| line["size"] == "128x32");
    service.stop_and_audit();
}
