//! Words that hold control characters, names that mislead, and flags that do nothing.

use crate::common::{Lab, json_lines};

#[test]
fn no_control_character_is_printed_raw() {
    let lab = Lab::new();
    let odd = "a\x1b[2J\x07\u{9b}\u{202e}b";
    lab.write("m.map", format!("[xdma]\nMZ 2:0x16 8 rw \"{odd}\"\n"));
    lab.write(odd, "sweep xdma.AE_GATE=1 -o x.csv\n");
    lab.write("one.raw", "abc");
    for (arguments, code) in [
        ("--map m.map xdma list MZ".to_owned(), 0),
        (format!("run '{odd}'"), 0),
        (format!("xdma load '{odd}.ini'"), 2),
        (format!("sweep xdma.AE_GATE=1 -o '{odd}/x'"), 2),
        (format!("'{odd}'"), 2),
        (format!("capture '--{odd}'"), 2),
        (format!("capture --format '{odd}'"), 2),
        (format!("completions '{odd}'"), 2),
    ] {
        let run = lab.run(&arguments);
        let printed = run.out + &run.err;
        assert_eq!(run.code, Some(code), "{printed:?}");
        assert!(
            printed.contains(r"a\x1b[2J\x07\u{9b}\u{202e}b"),
            "{printed:?}"
        );
        assert!(
            !printed.contains(['\x1b', '\x07', '\u{9b}', '\u{202e}']),
            "{printed:?}"
        );
    }
    let name = format!("{odd}.png");
    let out = lab.ok(&format!(
        "--json convert one.raw --layout rgb24 --size 1x1 -o '{name}'"
    ));
    assert!(out.is_ascii(), "{out:?}");
    assert_eq!(json_lines(&out)[0]["file"], name);
}

#[test]
fn a_guess_or_a_flag_with_no_effect_gets_a_warning() {
    let lab = Lab::new();
    for name in ["a.raw", "a.rgb", "a.png"] {
        lab.write(name, [0; 12]);
    }
    lab.write("w.map", "[mt9v032]\nBLIND 0x20 16 wo\n");
    let (eight, ten) = ("--layout rgb24 --size 1x1", "--layout rgb30 --size 1x1");
    let gain = "sweep mt9v032.ANALOG_GAIN=16";
    for (arguments, warning) in [
        (
            "capture -n 2 -o v.mp4".to_owned(),
            "v.mp4 becomes a folder of png frames",
        ),
        ("capture -o v.tiff".into(), "v.tiff is saved as png"),
        ("capture -n 2 -o v.mp4/".into(), ""),
        ("capture -n 2 -o run.2".into(), ""),
        ("capture --overwrite".into(), "--overwrite has no effect"),
        ("capture --overwrite -o a.png".into(), ""),
        (
            format!("convert a.raw {eight} -o v.y4m"),
            "v.y4m becomes a folder",
        ),
        (
            format!("convert a.png {eight}"),
            "a.png is read as raw rgb24",
        ),
        (format!("convert a.rgb {ten}"), "a.rgb is read as raw rgb30"),
        (format!("convert a.rgb {eight}"), ""),
        (
            format!("convert a.raw {eight} --depth 10"),
            "rgb24 has eight bits",
        ),
        (
            format!("convert a.raw {ten} --depth 10 --format jpeg"),
            "no effect on the format jpeg",
        ),
        (format!("convert a.raw {ten} --depth 8"), ""),
        (
            format!("convert a.raw {ten} --mono --format raw"),
            "--mono has no effect",
        ),
        (
            format!("{gain} -o gain.csv"),
            "gain.csv becomes the sweep's folder",
        ),
        (format!("{gain} --width 8"), "--width has no effect"),
        (
            format!("{gain} --capture --gain 32"),
            "--gain has no effect",
        ),
        (format!("{gain} --capture --exposure 32 --no-verify"), ""),
        (
            "--map w.map sweep mt9v032.BLIND=1 --no-verify".into(),
            "--no-verify has no effect",
        ),
    ] {
        let run = lab.fails(&format!("--dry-run {arguments}"), 0, warning);
        let is_warned = run.err.contains("warning:");
        assert_eq!(is_warned, !warning.is_empty(), "{arguments}: {}", run.err);
    }
}

#[test]
fn extreme_numbers_are_estimated_and_plotted() {
    let lab = Lab::new();
    let out = lab.ok("--dry-run sweep block.6=1..10000000 --settle 100years");
    assert!(
        out.contains("10000000 steps, about 1000000000years"),
        "{out}"
    );
    let outputs = [
        "1e30 -1e30 inf NaN",
        "1e-320 0 5e-324 1e308",
        "1e30 1e30 9.999999999999999e29 x",
    ];
    for (number, outputs) in outputs.iter().enumerate() {
        for axes in ["block.6=0,1,2,0x3FFFFFFF", "block.6[0]=0,1 block.6[1]=0,1"] {
            let folder = format!("s{number}{}", axes.len());
            let command = format!("set -- {outputs}; shift $SENSORCTL_STEP; echo $1");
            lab.ok(&format!("sweep {axes} -o {folder} --exec '{command}'"));
            assert!(lab.text(&format!("{folder}/report.html")).contains("<svg"));
        }
    }
}
