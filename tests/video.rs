//! The simulated V4L2 camera: its controls, its settings, sweeps and the service.

mod common;

use common::{Lab, json_lines};
use serde_json::{Value, json};

const SMALL: &str = "--size 64x48";

fn video(lab: &Lab, arguments: &str) -> String {
    lab.ok(&format!("--video 0 {arguments}"))
}

fn shown(lab: &Lab) -> Value {
    json_lines(&video(lab, "--json video show")).remove(0)
}

fn number(lab: &Lab, control: &str) -> f64 {
    video(lab, &format!("video peek {control}"))
        .trim()
        .parse()
        .unwrap()
}

/// The mean of each channel of an eight-bit PNG.
fn channel_means(lab: &Lab, name: &str) -> [f64; 3] {
    let samples = lab.picture(name).samples;
    let mean = |channel| {
        samples
            .iter()
            .skip(channel)
            .step_by(3)
            .map(|&s| f64::from(s))
            .sum::<f64>()
    };
    [0, 1, 2].map(|channel| mean(channel) * 3.0 / samples.len() as f64)
}

#[test]
fn controls_are_decimal_signed_and_named_in_any_case() {
    let lab = Lab::new();
    video(&lab, "video poke brightness=-20 ANALOGUE_GAIN=0x80");
    assert_eq!(
        video(&lab, "video peek brightness analogue_gain"),
        "-20\n128\n"
    );
    assert_eq!(video(&lab, "video dump 'BRIGHT*'"), "brightness=-20\n");
    // V4L2_CID_BRIGHTNESS.
    let peeked = json_lines(&video(&lab, "--json video peek 0x00980900"));
    assert_eq!(
        (&peeked[0]["name"], &peeked[0]["value"]),
        (&json!("brightness"), &json!(-20))
    );
    let listed = json_lines(&video(&lab, "--json video list analogue_gain"));
    assert_eq!(
        (&listed[0]["min"], &listed[0]["max"]),
        (&json!(0), &json!(232))
    );
    lab.write(
        "script",
        "video poke brightness=-3\nexpect video.brightness=-3\n",
    );
    video(&lab, "run script");
}

#[test]
fn a_wrong_value_writes_no_control() {
    let lab = Lab::new();
    let before = video(&lab, "video dump");
    for (write, cause) in [
        ("analogue_gain=233", "analogue_gain takes 0 to 232, not 233"),
        ("analogue_gain=-1", "not -1"),
        ("exposure=60000", "lengthen the frame"),
        ("test_pattern=99", "test_pattern takes 0 ("),
        ("pixel_rate=1", "read-only"),
        ("exposur=1", "exposure"),
    ] {
        lab.fails(
            &format!("--video 0 video poke brightness=5 {write}"),
            2,
            cause,
        );
    }
    assert_eq!(
        video(&lab, "--dry-run video poke brightness=-5"),
        "brightness=-5\n"
    );
    assert_eq!(video(&lab, "video dump"), before);
    let run: common::Run = lab.bare("video list").output().unwrap().into();
    assert!(
        run.code == Some(2) && run.err.contains("needs --video"),
        "{}",
        run.err
    );
}

#[test]
fn a_dump_loads_back_though_its_exposure_needs_its_frame() {
    let lab = Lab::new();
    lab.write("first", video(&lab, "video dump"));
    video(
        &lab,
        "video poke vertical_blanking=9000 exposure=8000 brightness=-1",
    );
    lab.write("long", video(&lab, "video dump"));
    for (name, other) in [("first", "long"), ("long", "first")] {
        video(&lab, &format!("video load {name}"));
        video(&lab, &format!("video diff {name}"));
        lab.fails(
            &format!("--video 0 video diff {other}"),
            3,
            "3 values differ",
        );
    }
}

#[test]
fn settings_become_lines_and_codes() {
    let lab = Lab::new();
    video(
        &lab,
        "--sensor imx219 video set --fps 10 --exposure 50ms --gain 2x --flip vertical",
    );
    let line = (640.0 + number(&lab, "horizontal_blanking")) / number(&lab, "pixel_rate");
    assert_eq!(number(&lab, "exposure"), (0.05 / line).round());
    assert_eq!(
        number(&lab, "vertical_blanking"),
        (0.1 / line).round() - 480.0
    );
    assert_eq!(
        video(
            &lab,
            "video peek analogue_gain horizontal_flip vertical_flip"
        ),
        "128\n0\n1\n"
    );
    let settings = shown(&lab);
    assert!((settings["fps"].as_f64().unwrap() - 10.0).abs() < 0.01);
    assert_eq!(
        (&settings["gain"], &settings["flip"]),
        (&json!(128), &json!("vertical"))
    );
    for (flags, cause) in [
        ("--fps 100000", "the rate is"),
        ("--exposure auto", "no control for an automatic exposure"),
        ("--test-pattern plaid", "unknown test pattern"),
        // Its codes end elsewhere, so its law is not this driver's.
        ("--sensor imx290 --gain 2x", "give the gain as a code"),
    ] {
        lab.fails(&format!("--video 0 video set {flags}"), 2, cause);
    }
    assert_eq!(shown(&lab), settings);
}

#[test]
fn the_colours_follow_the_flips_in_every_packing() {
    let lab = Lab::new();
    let mut first = None;
    for (flip, asked, granted) in [
        ("none", "rggb10p", "rggb10p"),
        ("horizontal", "rggb12p", "grbg12p"),
        ("vertical", "rggb14p", "gbrg14p"),
        ("both", "rggb10", "bggr10"),
        ("none", "rggb8", "rggb8"),
    ] {
        let flags =
            format!("{SMALL} --flip {flip} --layout {asked} --depth 8 --overwrite -o a.png");
        let log = json_lines(&video(&lab, &format!("--json capture {flags}"))).remove(0);
        assert_eq!(
            (&log["layout"], &log["flip"]),
            (&json!(granted), &json!(flip))
        );
        let means = channel_means(&lab, "a.png");
        let expected: [f64; 3] = *first.get_or_insert(means);
        assert!(
            (expected[0] - expected[2]).abs() > 4.0,
            "{expected:?} cannot tell red from blue"
        );
        assert!(
            means.iter().zip(expected).all(|(a, b)| (a - b).abs() < 2.0),
            "{flip}: {means:?}"
        );
    }
}

#[test]
fn a_dry_run_prints_the_controls_and_changes_nothing() {
    let lab = Lab::new();
    let before = shown(&lab);
    let printed = video(
        &lab,
        "--dry-run capture --exposure 100 --gain 7 --size 320x240 --layout yuyv",
    );
    assert_eq!(printed, "exposure=100\nanalogue_gain=7\n");
    assert_eq!((shown(&lab), lab.path("frames").exists()), (before, false));
    let log = json_lines(&video(&lab, "--json capture")).remove(0);
    assert_eq!(
        (&log["size"], &log["layout"]),
        (&json!("640x480"), &json!("rggb10p"))
    );
}

#[test]
fn a_sweep_steps_controls_and_puts_them_back() {
    let lab = Lab::new();
    video(&lab, &format!("capture {SMALL}"));
    let before = video(&lab, "video dump");
    let axes = "video.horizontal_flip=0,1 video.brightness=-40..40:40";
    let sweep = format!("--json sweep {axes} --read video.brightness --capture --gain 20");
    let rows = json_lines(&video(&lab, &sweep));
    let column = |name: &str| Vec::from_iter(rows.iter().map(|row| row[name].as_f64().unwrap()));
    assert_eq!(column("video.brightness"), [-40.0, 0.0, 40.0].repeat(2));
    assert_eq!(column("read video.brightness"), column("video.brightness"));
    assert!(column("mean").chunks(3).all(|m| m[0] < m[1] && m[1] < m[2]));
    assert_eq!(video(&lab, "video dump"), before);
    assert_eq!(video(&lab, &format!("{sweep} --resume")), "");
    lab.fails(
        "--video 0 sweep video.analogue_gain=0,300,1 -o other",
        2,
        "not 300",
    );
}

#[test]
fn a_sweep_of_the_blanking_restores_the_exposure_that_it_cut() {
    let lab = Lab::new();
    video(&lab, "video poke vertical_blanking=9000 exposure=8000");
    let rows = json_lines(&video(
        &lab,
        "--json sweep video.vertical_blanking=1000 --read video.exposure",
    ));
    assert!(rows[0]["video.exposure"].as_u64().unwrap() < 1480);
    assert_eq!(
        video(&lab, "video peek vertical_blanking exposure"),
        "9000\n8000\n"
    );
}

#[test]
fn a_short_frame_cuts_only_its_own_steps_exposure() {
    let lab = Lab::new();
    video(&lab, "video poke exposure=490");
    let sweep = "sweep video.vertical_blanking=20,4,10,20 --read video.exposure";
    let run = lab.fails(&format!("--video 0 --json {sweep}"), 0, "exposure of 490");
    let rows = json_lines(&run.out);
    // The frame has 480 lines and the blanking, and the exposure must be 4 shorter.
    assert_eq!(
        Vec::from_iter(rows.iter().map(|row| &row["video.exposure"])),
        [490, 480, 486, 490]
    );
}

#[test]
fn a_sweep_at_another_size_has_that_modes_limits() {
    let lab = Lab::new();
    let before = video(&lab, "video dump");
    let tall = "--size 64x1080 --capture";
    video(&lab, &format!("sweep video.exposure=100,1000 {tall} -o a"));
    video(
        &lab,
        &format!("sweep video.brightness=1 --exposure 1000 {tall} -o b"),
    );
    lab.fails(
        &format!("--video 0 sweep video.exposure=100,480 {SMALL} --fps 60 --capture -o c"),
        1,
        "exposure takes 1 to 246, not 480",
    );
    assert!(!lab.path("c/step-000000.png").exists());
    assert_eq!(video(&lab, "video dump"), before);
    let run = lab.fails(
        &format!("--video 0 --dry-run capture {SMALL} --fps 1000"),
        0,
        "unchecked estimates",
    );
    assert_eq!(run.out, "vertical_blanking=4\n");
}

#[test]
fn only_a_flip_that_is_on_excuses_another_order() {
    let lab = Lab::new();
    for flags in ["", "--flip horizontal"] {
        for dry in ["--dry-run", ""] {
            let capture = format!("--video 0 {dry} capture --layout bggr10p {flags}");
            lab.fails(&capture, 1, "and not 640x480 bggr10p");
        }
    }
    assert_eq!(shown(&lab)["flip"], "none");
    video(
        &lab,
        &format!("capture {SMALL} --layout bggr10p --flip both"),
    );
    lab.fails(
        "--video 0 capture --read-as rggb10p",
        0,
        "says bggr, but is read as rggb",
    );
    lab.fails(
        "--video 0 sweep video.horizontal_flip=0,1 --read-as rggb10p --capture",
        2,
        "every step would be read as rggb",
    );
}

#[test]
fn an_output_that_cannot_be_written_leaves_the_camera_alone() {
    let lab = Lab::new();
    let before = video(&lab, "video dump");
    let capture = format!("--video 0 capture {SMALL} --exposure 5 -o missing/a.png");
    lab.fails(&capture, 1, "missing/a.png");
    assert_eq!(video(&lab, "video dump"), before);
}

#[test]
fn a_sensors_register_is_not_swept_against_its_driver() {
    let lab = Lab::new();
    let sweep = "--video 0 --sensor imx219 sweep --capture";
    lab.fails(
        &format!("{sweep} sensor.WIDTH=320"),
        2,
        "behind the back of their V4L2 driver",
    );
    lab.fails(
        &format!("{sweep} sensor.GAIN=1 video.vertical_flip=0,1"),
        2,
        "restarts the stream",
    );
    lab.ok(&format!("{sweep} {SMALL} sensor.GAIN=1,2"));
    assert_eq!(lab.ok("--sensor imx219 sensor peek GAIN"), "0x00\n");
}

#[test]
fn the_config_names_the_camera_and_the_block_stays_the_default() {
    let lab = Lab::new();
    lab.write("camera.toml", "[capture]\nvideo = 0\nsize = \"64x48\"\nlayout = \"rggb12p\"\nmosaic = true\nformat = \"ppm\"\ngain = 100\n");
    let log = json_lines(&lab.ok("--config camera.toml --json service -o archive -n 2"));
    assert_eq!(
        (log.len(), &log[1]["layout"], &log[1]["gain"]),
        (2, &json!("rggb12p"), &json!(100))
    );
    let file = format!(
        "archive/000000000/{}",
        log[0]["file"].as_str().unwrap().rsplit('/').next().unwrap()
    );
    assert!(lab.read(&file).starts_with(b"P5\n64 48\n4095\n"));

    lab.write("plain.toml", "[capture]\nvideo = \"/dev/video0\"\n");
    for flags in ["", "--config plain.toml --uio mt9v032"] {
        let log = json_lines(&lab.ok(&format!("{flags} --json capture"))).remove(0);
        assert_eq!(log["layout"], "rgb24", "{flags}");
    }
}

#[test]
fn doctor_and_bench_take_the_camera() {
    let lab = Lab::new();
    let about_video = |text: &str| {
        json_lines(text)
            .into_iter()
            .find(|line| line["subject"] == "video")
    };
    assert_eq!(about_video(&lab.ok("--json doctor")), None);
    let finding = about_video(&video(&lab, "--json doctor")).unwrap();
    assert!(finding["verdict"] == "ok" && finding["text"].as_str().unwrap().contains("640x480"));

    let lines = json_lines(&video(
        &lab,
        &format!("--json bench {SMALL} --duration 1ms"),
    ));
    assert!(
        lines
            .iter()
            .any(|line| line["bytes_per_second"].as_f64() > Some(0.0))
    );
    let bytes = |format: &str| &lines.iter().find(|line| line["format"] == format).unwrap()["bytes_per_frame"];
    assert_eq!(
        (bytes("raw"), bytes("rgb")),
        (&json!(80 * 48), &json!(3 * 64 * 48))
    );
}

#[test]
fn an_exposure_is_checked_against_the_frame_that_comes_with_it() {
    let lab = Lab::new();
    let before = video(&lab, "video dump");
    for command in [
        "video poke vertical_blanking=4 exposure=490",
        "video poke exposure=490 vertical_blanking=4",
        "video poke brightness=5 exposure=1000 vertical_blanking=1000",
        "--dry-run video poke exposure=1000 vertical_blanking=1000",
        "video poke analogue_gain=100 analogue_gain[7:4]=15",
        "capture --size 320x240 --gain 9999",
        "video set --fps 30.9 --exposure 496",
        "sweep video.vertical_blanking=2000,100,2000 video.exposure=100,2000 --capture",
        "--sensor imx219 sweep sensor.GAIN=1 video.analogue_gain=999 --size 320x240 --capture",
    ] {
        lab.fails(&format!("--video 0 {command}"), 2, " takes ");
        assert_eq!(video(&lab, "video dump"), before, "{command}");
    }
    lab.write(
        "script",
        "video poke vertical_blanking=2000\nvideo poke exposure=2000\n",
    );
    video(&lab, "--dry-run run script");
}

#[test]
fn a_sweep_puts_the_format_back_and_resumes_only_with_it() {
    let lab = Lab::new();
    video(&lab, "video poke vertical_blanking=600 exposure=1000");
    let before = video(&lab, "video dump") + &video(&lab, "doctor video");
    video(
        &lab,
        &format!("sweep video.exposure=10,400 --fps 20 {SMALL} --layout grey8 --capture -o small"),
    );
    video(
        &lab,
        "sweep video.brightness=1 --stride 1024 --capture -o wide",
    );
    assert_eq!(
        video(&lab, "video dump") + &video(&lab, "doctor video"),
        before
    );

    let sweep = "--video 0 sweep video.brightness=0 --capture";
    lab.ok(sweep);
    video(&lab, &format!("capture {SMALL}"));
    lab.fails(
        &format!("{sweep} --resume"),
        2,
        "had 640x480 pRAA then, and has 64x48 pRAA now",
    );
}

#[test]
fn a_capture_with_no_whole_frame_fails() {
    let lab = Lab::with_faults("flagged");
    lab.fails(
        &format!("--video 0 capture {SMALL} --duration 200ms --timeout 1h"),
        1,
        "no frame was whole",
    );
}
