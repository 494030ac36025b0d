//! The MT9V032's settings in a user's terms. Expected values follow the data sheets' formulas.

mod common;

use common::{Lab, json_lines};
use serde_json::Value;

fn plan(lab: &Lab, flags: &str) -> String {
    lab.ok(&format!("mt9v032 set {flags} --dry-run"))
        .trim()
        .replace('\n', " ")
}

fn shown(lab: &Lab, key: &str) -> Value {
    json_lines(&lab.ok("mt9v032 show --json"))[0][key].clone()
}

#[test]
fn a_register_is_one_index_byte_and_sixteen_bits_high_first() {
    assert_eq!(
        Lab::new().transfers("mt9v032 poke WINDOW_WIDTH=640"),
        [
            "i2c 0x48 W 00 R 13 13",
            "i2c 0x48 W 04 02 80",
            "i2c 0x48 W 04 R 02 80"
        ]
    );
}

#[test]
fn settings_become_the_documented_registers() {
    let lab = Lab::new();
    for (flags, writes) in [
        // 5 ms is 133,333 clocks: 157 rows of 846, and 591 more.
        ("--exposure 5ms", "EXPOSURE=0x009D AEC_AGC_ENABLE=0x0002"),
        ("--gain 2x", "ANALOG_GAIN=0x0020 AEC_AGC_ENABLE=0x0001"),
        // 888,889 clocks are 1051 rows.
        ("--fps 30", "VERTICAL_BLANKING=0x023B"),
        (
            "--roi 320x240+16+8",
            "HORIZONTAL_BLANKING=0x0154 WINDOW_WIDTH=0x0140 COLUMN_START=0x0011 WINDOW_HEIGHT=0x00F0 ROW_START=0x000C",
        ),
        ("--bin 2", "READ_MODE=0x0305"),
        ("--flip horizontal", "READ_MODE=0x0320"),
        (
            "--test-pattern diagonal",
            "ROW_NOISE_CORRECTION=0x0014 TEST_PATTERN=0x3800",
        ),
        (
            "--test-pattern 512",
            "ROW_NOISE_CORRECTION=0x0014 TEST_PATTERN=0x2600",
        ),
    ] {
        assert_eq!(plan(&lab, flags), writes);
    }
}

#[test]
fn settings_go_back_to_the_reset_state() {
    let lab = Lab::new();
    lab.write("reset", lab.ok("mt9v032 dump"));
    lab.ok("mt9v032 set --roi 100x100 --bin 2 --flip both --test-pattern vertical --exposure 480 --gain 16");
    lab.ok("mt9v032 set --roi 752x480 --bin 1 --flip none --test-pattern off --exposure auto --gain auto");
    lab.ok("mt9v032 diff reset");
}

#[test]
fn the_mt9v034_has_its_own_ranges_and_registers() {
    let (v032, v034) = (Lab::new(), Lab::with_faults("sensor-id=0x1324"));
    assert!(plan(&v034, "--roi 320x240").starts_with("HORIZONTAL_BLANKING=0x0172 "));
    v034.ok("mt9v032 poke VERTICAL_BLANKING=3001 V034_AGC_CEILING=32");
    v032.fails("mt9v032 poke VERTICAL_BLANKING=3001", 2, "4 to 3000");
    v032.fails("mt9v032 set --exposure 0", 2, "1 to 32767");
    v034.fails("mt9v032 poke HORIZONTAL_BLANKING=60", 2, "61 to 1023");
    v034.fails(
        "mt9v032 poke AGC_CEILING=32",
        2,
        "the MT9V034 has no AGC_CEILING",
    );
    assert!(!v032.ok("mt9v032 dump").contains("V034"));
    v034.ok("mt9v032 poke CHIP_CONTROL.CONTEXT_B=1");
    v034.fails("capture", 1, "second register set");
    Lab::with_faults("sensor-id=0x1519").fails("mt9v032 show", 1, "wrong chip");
}

#[test]
fn impossible_settings_write_nothing() {
    let lab = Lab::new();
    lab.write("reset", lab.ok("mt9v032 dump"));
    for (arguments, cause) in [
        ("set --flip both --gain 5x", "16 to 64"),
        ("set --flip both --exposure 2s", "1 to 32767"),
        ("set --flip both --fps 100", "frames a second"),
        ("set --flip both --fps 60 --exposure 30ms", "does not fit"),
        ("set --flip both --roi 640x480+200+0", "within"),
        ("set --roi 2x2 --bin 4", "too small"),
        ("poke EXPOSURE=9 WINDOW_WIDTH=753", "1 to 752"),
        ("poke EXPOSURE=9 WINDOW_WIDTH[9:8]=3", "1 to 752"),
        ("poke EXPOSURE=9 ANALOG_GAIN=65", "16 to 64"),
        // Their low seven bits are 32 and 72.
        ("poke ANALOG_GAIN=160", "takes only 0"),
        ("poke ANALOG_GAIN=200", "GAIN is ANALOG_GAIN[6:0]"),
        ("set --exposure 1/100", "a time such as 5ms"),
    ] {
        lab.fails(&format!("mt9v032 {arguments}"), 2, cause);
    }
    lab.ok("mt9v032 diff reset");
}

#[test]
fn lvds_starts_in_the_documented_order() {
    let writes: Vec<_> = Lab::new()
        .transfers("mt9v032 lvds")
        .into_iter()
        .filter(|t| !t.contains(" R "))
        .collect();
    let expected = [
        "B6 00 00", "B3 00 00", "B1 00 00", "0C 00 01", "0C 00 00", "B5 00 01", "B5 00 00",
    ];
    assert_eq!(writes, expected.map(|bytes| format!("i2c 0x48 W {bytes}")));
}

#[test]
fn the_first_picture_shows_a_new_exposure_or_gain() {
    let lab = Lab::new();
    let mean = |flags: &str| {
        lab.ok(&format!("capture {flags} -o a.png --overwrite"));
        lab.picture("a.png").mean()
    };
    let dim = mean("--exposure 30");
    assert!((mean("--exposure 60") / dim - 2.0).abs() < 0.05);
    assert!((mean("--exposure 30 --gain 3x") / dim - 3.0).abs() < 0.1);
    lab.ok("mt9v032 poke ANALOG_GAIN=16");
    assert_eq!(mean(""), dim);
}

#[test]
fn a_poke_that_the_automatics_override_gets_a_warning() {
    Lab::new().fails("mt9v032 poke EXPOSURE=100", 0, "overrides EXPOSURE");
}

#[test]
fn the_time_out_follows_the_frame_time() {
    // A frame of 16,002 rows lasts 508 ms, and four of them are waited for.
    let lab = Lab::with_faults("stall");
    lab.ok("mt9v032 poke AEC_AGC_ENABLE=0 EXPOSURE=16000");
    lab.fails("capture", 1, "no frame in 2.03");
}

#[test]
fn a_narrow_window_does_not_shorten_the_row_below_660_clocks() {
    let lab = Lab::new();
    lab.ok("mt9v032 poke WINDOW_WIDTH=100");
    // 133,333 clocks are 201 rows of 660, and 405 more.
    assert!(plan(&lab, "--exposure 5ms").starts_with("EXPOSURE=0x00C9 "));
}

#[test]
fn a_ceiling_that_a_high_rate_lowered_comes_back() {
    let lab = Lab::new();
    lab.ok("mt9v032 set --roi 64x32 --fps 500");
    assert_eq!(lab.ok("mt9v032 peek AEC_CEILING"), "0x004F\n");
    lab.ok("mt9v032 set --roi 752x480 --fps 60");
    assert_eq!(lab.ok("mt9v032 peek AEC_CEILING"), "0x01E0\n");
    lab.fails("mt9v032 poke 0xBD=0", 2, "1 to 2047");
}

#[test]
fn a_dump_unlocks_first_and_keeps_the_window_on_the_array() {
    let lab = Lab::new();
    lab.write(
        "dump",
        "COLUMN_START=601\nWINDOW_WIDTH=100\nREGISTER_LOCK=0xBEEF\n",
    );
    lab.ok("mt9v032 poke REGISTER_LOCK=0xDEAD");
    let mut writes = lab.transfers("mt9v032 load dump");
    writes.retain(|transfer| !transfer.contains(" R "));
    assert_eq!(
        writes[..3],
        ["FE BE EF", "04 00 64", "01 02 59"].map(|bytes| format!("i2c 0x48 W {bytes}"))
    );
    lab.ok("mt9v032 poke WINDOW_WIDTH=200");
    lab.fails("capture", 0, "runs off its array");
}

#[test]
fn a_serial_capture_finishes_a_start_up_that_was_cut_short() {
    let lab = Lab::new();
    lab.ok("mt9v032 poke LVDS_MASTER=0 LVDS_DATA=0 LVDS_SYNC=1");
    lab.ok("capture --input serial");
    assert_eq!(lab.ok("mt9v032 peek LVDS_SYNC"), "0x0000\n");
}

#[test]
fn an_exposure_that_lowers_the_rate_gets_a_warning() {
    let lab = Lab::new();
    // A frame has 525 rows, of which two cannot be exposed.
    lab.has_no_message("mt9v032 set --exposure 523");
    lab.fails("mt9v032 set --exposure 524", 0, "lowers the rate to 59.9");
}

#[test]
fn row_binning_shortens_the_frame_and_column_binning_does_not() {
    for id in ["0x1313", "0x1324"] {
        let lab = Lab::with_faults(&format!("sensor-id={id}"));
        // 266,667 clocks are 315 rows of 846, of which 240 are read out.
        assert!(plan(&lab, "--bin 2 --fps 100").contains("VERTICAL_BLANKING=0x004B"));
        lab.ok("mt9v032 poke READ_MODE.COLUMN_BIN=x4");
        assert_eq!(shown(&lab, "fps"), 60.04);
        // 120 + 45 rows are 139,594 clocks.
        lab.ok("mt9v032 poke READ_MODE.ROW_BIN=x4");
        assert_eq!(shown(&lab, "fps"), 191.03);
    }
}

#[test]
fn the_mt9v034s_exposure_is_rows_and_clocks() {
    let lab = Lab::with_faults("sensor-id=0x1324");
    // 133,333 clocks are 157 rows of 846, and 511 more.
    assert_eq!(
        plan(&lab, "--exposure 5ms"),
        "EXPOSURE=0x009D 0xD5=0x01FF AEC_AGC_ENABLE=0x0002"
    );
    let mean = || {
        lab.ok("capture -o a.png --overwrite");
        lab.picture("a.png").mean()
    };
    // 2,492 clocks, and then 1,692.
    lab.ok("mt9v032 poke 0xAF=0 0x35=64 0x0B=2 0xD5=800");
    assert_eq!(shown(&lab, "exposure_us"), 93);
    let longer = mean();
    lab.ok("mt9v032 set --exposure 2");
    assert_eq!(shown(&lab, "exposure_us"), 63);
    assert!((longer / mean() - 2492.0 / 1692.0).abs() < 0.1);
}

#[test]
fn the_serial_link_repeats_binned_columns() {
    let lab = Lab::new();
    lab.ok("capture --roi 203x100+450+380 --bin 2 -o parallel.png");
    lab.fails(
        "capture --input serial --bin 2 -o serial.png",
        0,
        "repeats binned pixels",
    );
    let (parallel, serial) = (lab.picture("parallel.png"), lab.picture("serial.png"));
    assert_eq!((parallel.width, parallel.height), (101, 50));
    assert_eq!((serial.width, serial.height), (202, 50));
    for x in 0..serial.width {
        assert_eq!(serial.pixel(x, 25), parallel.pixel(x / 2, 25), "{x}");
    }
}

#[test]
fn a_setting_that_changes_another_gets_a_warning() {
    let lab = Lab::new();
    let quiet = |flags: &str| {
        let run = lab.run(&format!("mt9v032 set {flags}"));
        assert_eq!((run.code, run.err.as_str()), (Some(0), ""), "{flags}");
    };
    lab.fails(
        "mt9v032 set --bin 2 --fps 100 --dry-run",
        0,
        "automatic exposure to 313 rows",
    );
    quiet("--exposure 5ms --fps 30");
    // 157 rows and 591 clocks of 846, then 157 rows and 405 clocks of 660.
    let exposure = "the exposure, from 5.003 ms to 3.901 ms";
    lab.fails("mt9v032 set --roi 320x240 --dry-run", 0, exposure);
    lab.fails("capture --roi 320x240 --dry-run", 0, exposure);
    // 1051 rows become 811.
    lab.fails(
        "mt9v032 set --bin 2 --dry-run",
        0,
        "from 29.99 to 38.87 fps",
    );
    lab.fails("mt9v032 set --gain 33 --dry-run", 0, "acts as 32");
    quiet("--roi 320x240 --exposure 5ms --fps 30");
    quiet("--flip both");
}

#[test]
fn a_sensor_that_sends_nothing_by_itself_does_not_look_healthy() {
    for (control, mode, cause) in [
        (0x0398, "trigger", "is in trigger mode"),
        (0x0380, "slave", "is in slave mode"),
        (0x0308, "master", "has its parallel output off"),
    ] {
        let lab = Lab::new();
        lab.ok(&format!("mt9v032 poke CHIP_CONTROL={control}"));
        let report = lab.ok("doctor mt9v032");
        assert!(
            report.contains(cause) && !report.contains("frames a second"),
            "{report}"
        );
        lab.fails("mt9v032 show", 0, cause);
        assert_eq!(shown(&lab, "mode"), mode);
        assert_eq!(shown(&lab, "parallel_on"), mode != "master");
        for command in ["capture", "capture -n 2", "probe"] {
            lab.fails(&format!("{command} --timeout 50ms"), 1, cause);
            assert!(!lab.block_is_running());
        }
    }
    let lab = Lab::new();
    lab.write("c.toml", "[capture]\ninput = 'serial'\n");
    lab.ok("mt9v032 poke CHIP_CONTROL.PARALLEL_OUTPUT=0");
    assert!(
        lab.ok("--config c.toml doctor mt9v032")
            .contains("60.0 frames a second")
    );
}

#[test]
fn a_simulator_state_from_before_the_trigger_count_keeps_its_settings() {
    let lab = Lab::new();
    lab.ok("mt9v032 poke EXPOSURE=77");
    // The first release wrote 824 bytes.
    lab.write("state/sim-camera", &lab.read("state/sim-camera")[..824]);
    assert_eq!(lab.ok("mt9v032 peek EXPOSURE"), "0x004D\n");
}
