//! Files that version 0.1.0 wrote or accepted, which every later version must open whole.
//!
//! Never edit or regenerate what is in `samples/v1`.

mod common;

use common::{Lab, json_lines};

fn lab_with_samples() -> Lab {
    let lab = Lab::new();
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples/v1");
    std::os::unix::fs::symlink(folder, lab.path("v1")).unwrap();
    lab
}

#[test]
fn each_targets_dump_loads_whole() {
    for (target, changed, value) in [
        ("xdma", "AE_GATE", "0x09\n"),
        ("cmos", "CMOS1", "0xE6A\n"),
        ("mt9v032", "WINDOW_WIDTH", "0x0140\n"),
        ("block", "COLOR_CORRECTION", "0x10040123\n"),
    ] {
        let lab = lab_with_samples();
        let run = lab.run(&format!("{target} load v1/{target}.dump"));
        assert_eq!((run.code, &*run.err), (Some(0), ""), "{target}");
        assert_eq!(lab.ok(&format!("{target} peek {changed}")), value);
        assert_eq!(lab.ok(&format!("{target} diff v1/{target}.dump")), "");
    }
}

#[test]
fn the_config_gives_its_settings() {
    let lab = lab_with_samples();
    let log = json_lines(&lab.ok("--config v1/config.toml --json capture -o frames"));
    assert_eq!(log[0]["layout"], "bgr24");
    assert_eq!(log[0]["size"], "64x48");
    let settings = lab.ok("mt9v032 peek EXPOSURE ANALOG_GAIN");
    assert_eq!(settings, "0x0064\n0x0020\n");
    for (node, roles) in [("i2c-7", "xdma mt9v032\n"), ("spidev7.1", "cmos\n")] {
        assert_eq!(
            lab.ok(&format!("--config v1/config.toml configured {node}")),
            roles
        );
    }
}

#[test]
fn the_script_runs_with_the_map() {
    let lab = lab_with_samples();
    let printed = lab.ok("run v1/script --map v1/names.map");
    assert_eq!(printed, "0x93\n0x0001\n0x20B\n");
}

#[test]
fn an_old_dump_differs_from_a_new_one_only_in_what_both_have() {
    for (target, further, named, difference) in [
        (
            "xdma",
            "reg:0x326C=1 P_RD_P0Q0=1",
            "AE_GATE=8",
            "AE_GATE: 0x09 -> 0x08\n",
        ),
        (
            "mt9v032",
            "0x20=1",
            "WINDOW_WIDTH=8",
            "WINDOW_WIDTH: 0x0140 -> 0x0008\n",
        ),
    ] {
        let lab = lab_with_samples();
        let old = format!("v1/{target}.dump");
        lab.ok(&format!("{target} poke {further}"));
        lab.ok(&format!("{target} load {old}"));
        let further = further.replace("=1", "");
        let kept = lab.ok(&format!("{target} peek {further}"));
        assert!(kept.lines().all(|value| value == "0x0001"), "{kept}");

        lab.write("new", lab.ok(&format!("{target} dump")));
        for files in [format!("{old} new"), format!("new {old}")] {
            let run = lab.fails(&format!("{target} diff {files}"), 0, "not compared");
            assert_eq!(run.out, "");
        }
        lab.ok(&format!("{target} poke {named}"));
        lab.write("new", lab.ok(&format!("{target} dump")));
        for files in [old.clone(), format!("{old} new")] {
            let run = lab.fails(&format!("{target} diff {files}"), 3, "1 value differs");
            assert_eq!(run.out, difference);
        }
    }
}
