//! A described sensor in front of the capture block.

mod common;

use common::{Lab, json_lines};

/// A generous time-out, since a busy machine tears many frames.
const CAPTURE: &str = "capture --timeout 60s --overwrite -o a.png";
const OVERRUN: &str = "outside its memory";

fn size(lab: &Lab, flags: &str) -> (usize, usize) {
    let run = lab.fails(&format!("{CAPTURE} {flags}"), 0, "");
    assert!(!run.err.contains(OVERRUN), "{}", run.err);
    let picture = lab.picture("a.png");
    (picture.width, picture.height)
}

#[test]
fn frames_have_the_sensors_size_and_settings_and_its_stream_is_started() {
    let lab = Lab::new();
    lab.ok("--sensor imx290 sensor poke WIDTH=800 HEIGHT=100");
    let capture = "--sensor imx290 --json capture --timeout 60s --fps 5";
    let line = json_lines(&lab.ok(&format!("{capture} --exposure 2ms -o dim/"))).remove(0);
    assert!(
        line["size"] == "800x100" && line["sensor"] == "IMX290",
        "{line}"
    );
    assert!(
        line["exposure_us"] == 2000 && line["streaming"] == true,
        "{line}"
    );
    lab.ok(&format!("{capture} --gain 6dB -o bright/"));
    let [dim, bright] = ["dim", "bright"].map(|at| lab.picture(&format!("{at}/frame-000000.png")));
    assert!((1.9..2.1).contains(&(bright.mean() / dim.mean())));
    assert_eq!(size(&lab, ""), (752, 480));
}

#[test]
fn a_frame_that_the_memory_cannot_hold_is_refused_before_any_write() {
    // This would hold a full frame of the MT9V032.
    let lab = Lab::with_faults("buffer-size=0x200000");
    let run = lab.fails(&format!("-vv --sensor imx290 {CAPTURE}"), 1, "too small");
    assert!(run.transfers().iter().all(|each| each.contains(" R ")));
    lab.ok("--sensor imx290 sensor poke WIDTH=0");
    lab.fails(&format!("--sensor imx290 {CAPTURE}"), 1, "a size of 0x720");
}

#[test]
fn only_the_user_can_vouch_for_a_size_that_no_register_gives() {
    let lab = Lab::new();
    lab.refuses(&format!("--sensor ov7670 {CAPTURE}"), "--size");
    lab.fails(
        &format!("--sensor ov7670 {CAPTURE} --size 320x240"),
        0,
        "nothing checks",
    );
    assert_eq!(lab.picture("a.png").width, 320);
    lab.refuses(
        &format!("--sensor imx219 {CAPTURE} --roi 64x48"),
        "only the MT9V032",
    );
    lab.refuses("--sensor imx219 probe", "only an MT9V032");
}

#[test]
fn the_flag_and_the_config_choose_the_camera() {
    let lab = Lab::new();
    lab.write("lens", "@bus index=8 data=8 addr=0x0C\nFOCUS 3 16 rw");
    let (both, vga, wvga) = (
        "[sensor]\nmodel = 'imx219'\n[mt9v032]\nbus = 1\n",
        (640, 480),
        (752, 480),
    );
    for (config, flags, expected) in [
        ("[sensor]\nmodel = 'imx219'\n[capture]\ngain = 200", "", vga),
        (both, "", wvga),
        (both, "--sensor imx219", vga),
        (both, "--sensor lens", wvga),
        (&format!("{both}[capture]\ncamera = 'sensor'"), "", vga),
    ] {
        lab.write("config", config);
        assert_eq!(
            size(&lab, &format!("--config config {flags}")),
            expected,
            "{config}"
        );
    }
    lab.write("config", "[capture]\nfps = 5\ngain = 200");
    assert_eq!(size(&lab, "--config config --sensor imx219"), vga);
    lab.refuses("--config config doctor", "config:3");
}

#[test]
fn a_sweep_of_one_byte_of_the_width_stops_the_block_and_all_is_put_back() {
    let lab = Lab::new();
    let before = lab.ok("--sensor imx219 sensor dump");
    let sweep = "--sensor imx219 sweep sensor.0x016C=1,3 --capture --timeout 60s --fps 5";
    assert!(!lab.fails(sweep, 0, "2 steps done").err.contains(OVERRUN));
    let widths = [0, 1].map(|step| lab.picture(&format!("sweep/step-00000{step}.png")).width);
    assert_eq!(widths, [0x180, 0x380]);
    assert_eq!(lab.ok("--sensor imx219 sensor dump"), before);
}

#[test]
fn two_clocks_a_pixel_and_a_larger_size_both_need_more_memory() {
    // This holds 704x528 pixels of three bytes, but not 1344x528.
    let lab = Lab::with_faults("buffer-size=0x180000");
    lab.fails(&format!("--sensor ov5640 {CAPTURE}"), 1, "1344x528");
    lab.fails(
        &format!("--sensor imx219 {CAPTURE} --size 1280x480"),
        1,
        "1344x528",
    );
    lab.ok("--sensor ov5640 sensor poke FORMAT_MUX=raw");
    assert_eq!(size(&lab, "--sensor ov5640"), (640, 480));
}

#[test]
fn a_sweep_has_the_sensor_take_up_its_old_settings() {
    let sweep = "--sensor mt9m114 sweep sensor.GAIN=32 --capture --timeout 60s --fps 4 --flip both";
    let writes = Lab::new().writes(sweep);
    // The flips go back, and then comes the driver's change of configuration.
    assert_eq!(
        writes
            .iter()
            .rfind(|write| write.starts_with("C8 34"))
            .unwrap(),
        "C8 34 00 00"
    );
    assert_eq!(writes[writes.len() - 2..], ["DC 00 28", "00 80 80 02"]);
}
