//! The target `sensor`: its bus, its models and its settings. `models.rs` has each driver's bytes.

mod common;

use common::{Lab, json_lines};
use serde_json::Value;

fn show(lab: &Lab, flags: &str) -> Value {
    json_lines(&lab.ok(&format!("{flags} --json sensor show"))).remove(0)
}

fn lab_with(description: &str) -> Lab {
    let lab = Lab::new();
    lab.write("chip.map", description);
    lab
}

/// The transfers without their address.
fn bytes(lab: &Lab, command: &str) -> Vec<String> {
    let transfers = lab.transfers(command).into_iter();
    transfers.map(|line| line[9..].to_owned()).collect()
}

fn models(lab: &Lab) -> Vec<String> {
    let lines = lab.ok("sensor models");
    let name = |line: &str| line.split(' ').next().unwrap().to_owned();
    lines.lines().map(name).collect()
}

fn flags(model: &str) -> String {
    let address = if model == "ccs" { " --addr 0x10" } else { "" };
    format!("--sensor {model}{address}")
}

#[test]
fn a_wide_value_has_the_chips_byte_order_and_bursts_only_where_allowed() {
    for (bus, width, writes) in [
        ("index=16 data=8 burst=4", 32, &["00 20 11 22 33 44"][..]),
        (
            "index=16 data=8 burst=4 order=little",
            24,
            &["00 20 44 33 22"],
        ),
        ("index=8 data=8", 16, &["20 33", "21 44"]),
        ("index=8 data=8 order=little", 16, &["20 44", "21 33"]),
        ("index=8 data=16", 32, &["20 11 22", "21 33 44"]),
        ("index=8 data=16 order=little", 16, &["20 44 33"]),
        (
            "index=16 data=16 step=2",
            32,
            &["00 20 11 22", "00 22 33 44"],
        ),
        ("index=16 data=16 step=2", 8, &["00 20 44"]),
    ] {
        let lab = lab_with(&format!("@bus {bus} addr=0x1A"));
        let value = format!("{:#X}", 0x1122_3344 & u32::MAX >> (32 - width));
        let poke = format!("--sensor chip.map sensor poke --width {width} 0x20={value}");
        assert_eq!(lab.writes(&poke), writes, "{bus}");
        let peek = format!("--sensor chip.map sensor peek 0x20/{width}");
        assert_eq!(lab.ok(&peek).trim(), value, "{bus}");
    }
    lab_with("@bus index=8 data=16 addr=0x1A").refuses(
        "--sensor chip.map sensor peek --width 24 0",
        "multiple of 16",
    );
    Lab::new().refuses("xdma peek --width 24 2:0x15", "8, 16");
}

#[test]
fn an_address_is_one_unit_even_where_a_wider_register_begins() {
    let (lab, poke) = (Lab::new(), "--sensor imx219 sensor poke");
    lab.has_no_message(&format!("{poke} 0x015A=0x03 0x015B=0xE8"));
    assert_eq!(show(&lab, "--sensor imx219")["exposure"], 1000);
    lab.refuses(&format!("{poke} 0x015A=1000"), "--width 16");
    lab.fails(&format!("{poke} 0x015A=1"), 0, "only the start of EXPOSURE");
    let dry = lab.ok("--sensor imx219 --dry-run sensor poke --width 16 0x015A=2 0x3000=3");
    assert_eq!(dry, "EXPOSURE=0x0002\n0x3000/16=0x0003\n");
}

#[test]
fn another_width_is_no_way_round_a_port_a_hazard_or_a_read_only_register() {
    let lab = lab_with(
        "@bus index=8 data=8 addr=0x1A burst=8\nID 0 16 ro\nPLL 4 16 rw\nDATA 8 8 rw port\n\
         @hazard PLL 12 \"stops it\"\n@port 16",
    );
    for (operand, cause) in [
        ("1", "read-only"),
        ("5", "stops it"),
        ("3/16", "stops it"),
        ("10/24", "stops it"),
        ("7/16", "data port"),
        ("15/16", "data port"),
    ] {
        lab.refuses(&format!("--sensor chip.map sensor poke {operand}=1"), cause);
    }
    assert_eq!(
        bytes(&lab, "--sensor chip.map sensor dump 6..9"),
        ["W 06 R 00 00", "W 09 R 00"]
    );
}

#[test]
fn an_sccb_read_has_a_stop_after_its_index() {
    assert_eq!(
        bytes(&Lab::new(), "--sensor ov7670 sensor peek 0x0B"),
        ["W 0A", "R 76", "W 0B", "R 73", "W 0B", "R 73"]
    );
}

const PAGED: &str =
    "@bus index=8 data=8 addr=0x1A burst=8 page=0xFE[2:0] shared=0xF0..0xFF\nCLOCK 0xF7 8 rw";

#[test]
fn a_page_is_selected_for_the_access_and_put_back() {
    let (lab, sensor) = (lab_with(PAGED), "--sensor chip.map sensor");
    lab.ok(&format!("{sensor} poke 0xFE=1"));
    assert_eq!(
        bytes(&lab, &format!("{sensor} poke --no-verify 3:0x10=0x95")),
        ["W FE R 01", "W FE 03", "W 10 95", "W FE 01"]
    );
    assert_eq!(
        bytes(&lab, &format!("{sensor} peek 1:0x10")),
        ["W FE R 01", "W 10 R 00"]
    );
    assert_eq!(bytes(&lab, &format!("{sensor} peek 3:0xF7")), ["W F7 R 00"]);
    assert_eq!(
        lab.ok(&format!("{sensor} peek 3:0x10 0:0x10")),
        "0x95\n0x00\n"
    );
    lab.fails(&format!("{sensor} peek 0x10"), 0, "whichever page");
    lab.write("a.ini", "[A]\nREG=0, 0x11, 7\nREG=0x12, 8");
    assert_eq!(
        lab.writes(&format!("{sensor} load a.ini")),
        ["FE 00", "11 07", "FE 01", "12 08"]
    );
    for (operand, cause) in [
        ("8:0", "0 to 7"),
        ("1:0..2:5", "one page"),
        ("1:0xEF/16", "off the page"),
    ] {
        lab.refuses(&format!("{sensor} peek {operand}"), cause);
    }
    lab.refuses("--sensor imx219 sensor peek 1:0", "no pages");
}

#[test]
fn a_dump_of_a_page_leaves_out_the_page_register_and_loads_back() {
    let (lab, sensor) = (lab_with(PAGED), "--sensor chip.map sensor");
    lab.ok(&format!("{sensor} poke 2:0xEF=5 CLOCK=6"));
    let dump = lab.ok(&format!("{sensor} dump 2:0x00..0xFF"));
    assert!(dump.contains("2:0xEF=0x05\n0xF0=0x00\n") && dump.contains("CLOCK=0x06\n"));
    assert!(dump.lines().count() == 255 && !dump.contains("0xFE="));
    lab.write("dump", dump);
    lab.ok(&format!("{sensor} poke 2:0xEF=0"));
    lab.ok(&format!("{sensor} load dump"));
    assert_eq!(
        lab.ok(&format!("{sensor} peek 2:0xEF 0xFE")),
        "0x05\n0x00\n"
    );
}

#[test]
fn a_thousand_registers_take_few_transfers() {
    let transfers = Lab::new().transfers("--sensor imx219 sensor dump 0x0000..0x03FF");
    let read = |line: &String| line.split_once(" R ").unwrap().1.split(' ').count();
    assert_eq!(transfers.iter().map(read).sum::<usize>(), 2 + 1024);
    assert!(transfers.len() <= 40);
}

#[test]
fn bare_widths_reach_the_chip_that_was_played_and_the_boards_own() {
    let lab = Lab::new();
    lab.ok("--sensor imx290 sensor set --gain 3dB");
    assert_eq!(
        lab.ok("--sensor 16/8 --addr 0x1a sensor peek 0x3014"),
        "0x0A\n"
    );
    assert_eq!(
        lab.ok("--sensor 8/16 --addr 0x48 sensor peek 0"),
        "0x1313\n"
    );
    assert_eq!(
        lab.ok("--sensor 16/16 --addr 0x3c sensor peek 0"),
        "0x2280\n"
    );
    assert_eq!(
        lab.writes("--sensor 16/16 --addr 0x11 sensor poke 0x3001=2"),
        ["30 01 00 02"]
    );
    lab.refuses("--sensor 16/8 sensor peek 0", "give --addr");
}

#[test]
fn every_model_shows_dumps_and_loads_on_one_board_as_its_printed_description_does() {
    let lab = Lab::new();
    assert_eq!(models(&lab).len(), 18);
    for model in models(&lab) {
        let flags = flags(&model);
        let (start, text) = (
            show(&lab, &flags),
            lab.ok(&format!("{flags} sensor describe")),
        );
        assert_eq!(start["sensor"], model.to_uppercase());
        assert!(
            text.contains("Source") || text.contains("@extends"),
            "{model}"
        );
        lab.write("dump", lab.ok(&format!("{flags} sensor dump")));
        lab.ok(&format!("{flags} sensor set --exposure 100 --flip both"));
        lab.write("mine.map", text);
        let mine = show(&lab, &flags.replacen(&model, "mine.map", 1));
        assert!(mine["exposure"] == 100 && mine["flip"] == "both", "{mine}");
        lab.ok(&format!("{flags} sensor load dump"));
        assert_eq!(show(&lab, &flags), start);
        lab.ok(&format!("{flags} doctor sensor"));
    }
}

#[test]
fn a_file_extends_a_model_and_replaces_what_it_gives() {
    let lab = lab_with(
        "@extends IMX327\n@name MINE\n@bus addr=0x10\nHCG 0x3009 8 rw\n@gain GAIN codes=0..240 db=0.3",
    );
    assert_eq!(
        lab.transfers("--sensor chip.map sensor set --gain 60dB")
            .iter()
            .filter(|line| *line == "i2c 0x10 W 30 14 C8")
            .count(),
        1
    );
    lab.refuses("--sensor imx327 sensor set --gain 60dB", "29.4 dB");
    for (text, cause) in [
        ("@extends imx291", "imx290"),
        ("@extends imx219\n@extends imx477", "only once"),
        ("@extends", "expected @extends"),
    ] {
        lab_with(text).refuses("--sensor chip.map sensor show", cause);
    }
}

#[test]
fn an_automatic_control_goes_off_for_a_value_and_on_again_for_auto() {
    let (lab, flags) = (Lab::new(), "--sensor ov5640");
    let automatics = || ["auto_exposure", "auto_gain"].map(|key| show(&lab, flags)[key].clone());
    lab.fails(&format!("{flags} sensor poke MANUAL=0 GAIN=32"), 0, "");
    assert_eq!(
        lab.writes(&format!("{flags} sensor set --gain 2x"))[0],
        "35 03 02"
    );
    assert_eq!(automatics(), [true, false]);
    let swept = lab.writes(&format!("{flags} sweep sensor.EXPOSURE=16,32 -o run"));
    assert_eq!([&swept[0], swept.last().unwrap()], ["35 03 03", "35 03 02"]);
    assert_eq!(
        lab.writes(&format!("{flags} sensor set --gain auto")),
        ["35 03 00"]
    );
    assert_eq!(automatics(), [true, true]);
}

#[test]
fn rounding_and_a_shortened_exposure_are_told_and_an_exact_value_is_not() {
    let (lab, set) = (Lab::new(), "--sensor imx219 sensor set");
    lab.has_no_message(&format!("{set} --exposure 1000 --gain 2x"));
    lab.fails(&format!("{set} --gain 9x"), 0, "rounded to 9.143x");
    lab.fails(
        &format!("{set} --exposure 100.4"),
        0,
        "rounded to 100 lines",
    );
    lab.ok(&format!("{set} --exposure 1000"));
    // 182.4 MHz / 3448 / 100 is 529 lines, less the margin of 4.
    lab.fails(&format!("{set} --fps 100"), 0, "shortens the exposure");
    assert_eq!(show(&lab, "--sensor imx219")["exposure"], 525);
}

#[test]
fn the_rate_that_a_long_exposure_is_told_to_take_works() {
    for model in ["imx219", "imx290", "imx477", "ov5647", "ar0234"] {
        let (lab, set) = (
            Lab::new(),
            format!("--sensor {model} sensor set --exposure 250ms"),
        );
        let run = lab.fails(&set, 2, "does not fit in the frame");
        let rate = run
            .err
            .split("--fps ")
            .nth(1)
            .unwrap()
            .split(' ')
            .next()
            .unwrap();
        lab.ok(&format!("{set} --fps {rate}"));
    }
}

#[test]
fn a_bad_setting_writes_nothing() {
    let lab = Lab::new();
    for (model, settings, cause) in [
        ("imx219", "--exposure 2", "at least 4 lines"),
        ("imx219", "--exposure 70000", "at most 65535"),
        ("imx219", "--exposure 1760", "room for 1759"),
        ("imx219", "--exposure soon", "a time such as 5ms"),
        ("imx219", "--exposure auto", "no automatic exposure"),
        ("imx219", "--gain 233", "0 to 232"),
        ("imx219", "--gain 11x", "1x to 10.666x (0 to 20.5 dB)"),
        ("imx219", "--gain infx", "no gain"),
        ("imx219", "--fps 200", "frames a second, not 200"),
        ("imx219", "--test-pattern stripes", "bars"),
        ("imx219", "--gain -3dB", "the gain is 1x"),
        ("ov9281", "--exposure 500ms", "in the longest frame"),
        ("imx477", "--exposure 2s", "LONG_EXPOSURE_SHIFT"),
        (
            "mt9m114",
            "--exposure auto --gain 2x",
            "both are automatic or neither",
        ),
        ("mt9p031", "--gain 0x40", "stands for no gain"),
        ("imx708", "--exposure 1ms", "--pixel-rate"),
        ("ov5640", "--fps 10", "--pixel-rate"),
        ("ov7670", "--gain 2x", "as a code"),
        (
            "ov7670",
            "--exposure 1ms --pixel-rate 12M",
            "no line length",
        ),
        ("16/8 --addr 0x10", "--gain 1", "no gain"),
        ("imx291", "--gain 1", "imx290"),
        ("12/8", "--gain 1", "16/8"),
        ("mt9v032", "--gain 1", "sensorctl mt9v032"),
    ] {
        let command = format!("-vv --sensor {model} sensor set --flip none {settings}");
        let transfers = lab.fails(&command, 2, cause).transfers();
        assert!(
            transfers.iter().all(|each| each.contains(" R ")),
            "{command}"
        );
    }
    lab.write("script", "sensor stream on\nsensor set --gain 11x");
    lab.refuses("--sensor imx219 run script", "script:2");
}

#[test]
fn the_pixel_rate_comes_from_the_flag_the_config_or_the_mode() {
    let lab = Lab::new();
    lab.write(
        "config",
        "[sensor]\nmodel = 'IMX708'\npixel_rate = '566.4 MHz'",
    );
    assert_eq!(show(&lab, "--sensor imx708")["fps"], Value::Null);
    assert_eq!(show(&lab, "--config config")["pixel_rate"], 566_400_000);
    assert_eq!(
        show(&lab, "--config config --pixel-rate 1e8")["pixel_rate"],
        100_000_000
    );
    lab.ok("--sensor ov5647 sensor poke LINE_LENGTH=2000");
    lab.fails(
        "--sensor ov5647 sensor set --exposure 1ms",
        2,
        "--pixel-rate",
    );
}

#[test]
fn a_dry_run_of_set_prints_its_writes_and_makes_none() {
    let (lab, set) = (
        Lab::new(),
        "--sensor imx477 --dry-run sensor set --exposure 100 --gain 2x",
    );
    let printed = lab.ok(set);
    let values: Vec<_> = printed
        .lines()
        .map(|line| line.split_once('=').unwrap().1)
        .collect();
    assert_eq!(values, ["0x01", "0x0064", "0x0200", "0x00"]);
    assert_eq!(lab.writes(set), [""; 0]);
    assert_eq!(
        lab.writes("--sensor imx296 --dry-run sensor set --gain 2x"),
        [""; 0]
    );
}

#[test]
fn a_wrong_id_and_a_kernel_driver_bar_every_write() {
    let lab = Lab::new();
    lab.ok("--sensor imx219 sensor show");
    lab.ok("--sensor 16/8 --addr 0x10 sensor poke 1=0x58");
    let run = lab.fails(
        "-vv --sensor imx219 sensor stream on",
        1,
        "its id is 0x0258",
    );
    assert_eq!(run.transfers(), ["i2c 0x10 W 00 00 R 02 58"]);
    let lab = Lab::with_faults("kernel-driver");
    lab.fails(
        "--sensor imx219 sensor stream on",
        1,
        "may overwrite its mode, exposure",
    );
    assert_eq!(
        lab.writes("--sensor imx219 --force sensor stream on"),
        ["01 00 01"]
    );
}

#[test]
fn a_hold_is_released_though_a_write_in_it_fails() {
    let lab = lab_with("@extends imx477\n@sequence hold\n- 0x0104=1\n- expect 0x0104=2 \"hold\"");
    let run = lab.fails(
        "-vv --sensor chip.map sensor set --gain 2x",
        3,
        "did not hold",
    );
    assert_eq!(run.transfers().last().unwrap(), "i2c 0x1a W 01 04 00");
}

#[test]
fn a_value_that_does_not_last_is_a_failed_check() {
    let lab = lab_with("@extends imx219\n@simulate GAIN=7 when GAIN=128");
    lab.fails(
        "--sensor chip.map sensor set --gain 2x",
        3,
        "read back 0x07",
    );
}

#[test]
fn a_bad_setting_in_a_description_is_refused_with_its_line() {
    let start = "@bus index=8 data=8 addr=0x10\nID 0 8 ro\nA 1 32 rw\nB 5 8 rw\nP 6 8 rw port\n";
    for (line, cause) in [
        ("@exposure", "expected @exposure"),
        ("@exposure ID", "read-only"),
        ("@exposure P", "port"),
        ("@exposure A,B", "more than 32 bits"),
        ("@exposure B marign=4", "margin"),
        ("@exposure B min=1 min=2", "twice"),
        ("@exposure B step=0.5", "no whole number"),
        ("@exposure B when ID=1", "expected @exposure"),
        ("@gain A", "at most 16 bits"),
        ("@gain B linear=0", "linear"),
        ("@gain B linear=2 db=1", "one law"),
        ("@gain B codes=9..1", "no run of codes"),
        ("@gain B codes=0..256", "no run of codes"),
        ("@gain B ratio=1,2", "M0,C0,M1,C1"),
        ("@stage 3:0 linear=2", "follow its @gain"),
        ("@frame 100", "begins with the register"),
        ("@frame B+", "ends in"),
        ("@line C", "unknown register"),
        ("@rate fast", "no rate"),
        ("@rate 1M when", "needs an OPERAND=VALUE"),
        ("@flip sideways B[0]", "horizontal"),
        ("@patterns B", "no named values"),
        ("@bayer rgbg", "rggb"),
        ("@delays gain=99", "0 to 16"),
        ("@wake B=1 2ms", "follow its @id"),
        ("@simulate reset", "no value"),
        ("@exposur B", "@exposure"),
        ("exposure B min=1 max=2", "begins with @"),
        ("@exposure B margin = 4", "no spaces"),
        ("@exposure B down", "down=…"),
        ("@line 0x05", "0x05/16"),
        ("@sequence aply", "apply"),
        ("-B=1", "space after"),
    ] {
        let lab = lab_with(&format!("{start}{line}\n"));
        let run = lab.refuses("--sensor chip.map sensor show", cause);
        assert!(run.err.contains("chip.map:6: "), "{line}: {}", run.err);
    }
}

#[test]
fn a_description_that_lacks_a_part_is_refused() {
    for (lines, cause) in [
        ("\n@sequence hold\n- 1=1", "needs a `release`"),
        ("\n@exposure 1/16 down=0", "needs a @frame"),
        ("\n@gain 1/16[3:0]\n@flip vertical 2[7]", "overlap"),
        (" page=0xFF\nGAIN 0x10 8 rw", "has no page"),
    ] {
        let lab = lab_with(&format!("@bus index=8 data=8 addr=0x10{lines}"));
        lab.refuses("--sensor chip.map sensor show", cause);
    }
}

#[test]
fn completions_know_the_models_and_the_named_ones_registers_and_patterns() {
    let script = Lab::new().ok("--sensor imx219 completions bash");
    for word in ["ov7670", "sensor.FRAME_LENGTH", "fading-bars"] {
        assert!(script.contains(word), "{word}");
    }
}

#[test]
fn an_index_with_no_page_heeds_the_ports_and_hazards_of_every_page() {
    let lab = Lab::new();
    lab.refuses(
        "--sensor ov2640 sensor poke 0xF7=0x62",
        "another I2C address",
    );
    lab.refuses(
        "--sensor ov2640 sensor dump 0x00..0xFF",
        "begins with its page",
    );
    lab.ok("--sensor gc2145 sensor dump 0xF0..0xFD");
}

#[test]
fn a_dump_starts_the_stream_last_and_stops_it_first() {
    let (lab, sensor) = (Lab::new(), "--sensor imx219 sensor");
    lab.write("on", "MODE_SELECT=1\nORIENTATION=3");
    lab.write("off", "ORIENTATION=0\nMODE_SELECT=0");
    assert_eq!(
        lab.writes(&format!("{sensor} load on")),
        ["01 72 03", "01 00 01"]
    );
    assert_eq!(
        lab.writes(&format!("{sensor} load off")),
        ["01 00 00", "01 72 00"]
    );
}

#[test]
fn the_doctor_wakes_no_chip_and_a_later_line_still_checks_the_id() {
    let lab = Lab::new();
    assert_eq!(lab.writes("--sensor imx296 doctor sensor"), [""; 0]);
    lab.write("script", "doctor sensor\nsensor peek GAIN");
    assert_eq!(
        lab.writes("--sensor imx296 run script"),
        ["30 00 00", "30 00 01"]
    );
}

#[test]
fn fine_steps_and_a_hold_that_changes_its_own_condition_come_out_right() {
    let lab = lab_with(
        "@bus index=8 data=8 addr=0x10\n@exposure 1[7:0] parts=100 step=0.01 min=0\n\
         @sequence hold when 2=0\n- 2=1\n@sequence release when 2=0\n- 2=0",
    );
    let writes = lab.writes("--sensor chip.map sensor set --exposure 0.29");
    assert_eq!(writes, ["02 01", "01 1D", "02 00"]);
    let hazards: String = (0..300).map(|n| format!("@hazard 1 \"{n}\"\n")).collect();
    lab_with(&format!("@bus index=8 data=8\n{hazards}"))
        .refuses("--sensor chip.map sensor show", "at most 256");
}
