//! `FIRST..LAST` and globs, in `dump`, `peek` and `watch`.

mod common;

use common::{Lab, json_lines};

#[test]
fn a_range_has_both_its_ends_and_every_address_between() {
    let lab = Lab::new();
    lab.ok("mt9v032 poke 0x08=0x0108 0x09=0x0109 0x0A=0x010A");
    for range in ["0x07..0x0B", "7..11", "chip_control..EXPOSURE"] {
        assert_eq!(
            lab.ok(&format!("mt9v032 dump {range}")),
            "CHIP_CONTROL=0x0388\n0x08=0x0108\n0x09=0x0109\n0x0A=0x010A\nEXPOSURE=0x01E0\n"
        );
    }
    assert_eq!(lab.ok("mt9v032 dump 9..9"), "0x09=0x0109\n");
}

#[test]
fn peek_and_watch_take_ranges_and_globs_among_single_operands() {
    let lab = Lab::new();
    let operands = "ANALOG_GAIN 1..2 'WINDOW_*' 'READ_MODE[9:8]'";
    assert_eq!(
        lab.ok(&format!("mt9v032 peek {operands}")),
        "0x0010\n0x0001\n0x0004\n0x01E0\n0x02F0\n0x3\n"
    );
    let seen = lab.ok(&format!("--json mt9v032 watch {operands} -n 2"));
    let seen: Vec<_> = json_lines(&seen)
        .iter()
        .map(|each| format!("{}={}", each["name"].as_str().unwrap(), each["value"]))
        .collect();
    assert_eq!(
        seen.join(" "),
        "ANALOG_GAIN=16 COLUMN_START=1 ROW_START=4 WINDOW_HEIGHT=480 WINDOW_WIDTH=752 \
         READ_MODE[9:8]=3"
    );
}

#[test]
fn a_bad_range_is_refused_before_any_transfer() {
    let lab = Lab::new();
    for (target, range, cause) in [
        ("mt9v032", "0x10..0x0F", "reversed"),
        ("mt9v032", "EXPOSURE..ROW_START", "reversed"),
        ("mt9v032", "0x00..0x100", "no such register"),
        ("mt9v032", "0..0xFFFFFFFF", "no such register"),
        ("mt9v032", "0x10..", "both ends"),
        ("mt9v032", "..0x10", "both ends"),
        ("mt9v032", "1..2..3", "2..3"),
        ("mt9v032", "0..EXPOSUER", "EXPOSURE"),
        ("mt9v032", "'NONE_*'", "NONE_*"),
        ("xdma", "reg:0x3644..0x3642", "reversed"),
        ("xdma", "reg:0x3641..0x3650", "even address"),
        ("xdma", "reg:0x3640..0x10000", "past the end"),
        ("xdma", "2:0x00..0x100", "past the end"),
        ("xdma", "2:0x00..3:0x00", "past the end"),
        ("xdma", "2:0x00..reg:0x0010", "past the end"),
        ("xdma", "ram:0x1FF0..0x2000", "past the end"),
        ("cmos", "0..16", "no such register"),
        ("block", "0..0x1000", "no such register"),
    ] {
        for verb in ["dump", "peek", "watch -n 1"] {
            let sound = if target == "xdma" { "AE_GATE" } else { "1" };
            lab.refuses(&format!("{target} {verb} {sound} {range}"), cause);
        }
    }
}

#[test]
fn neighbours_share_a_transfer() {
    let lab = Lab::new();
    for verb in ["dump", "peek", "watch -n 1"] {
        assert_eq!(
            lab.transfers(&format!("mt9v032 {verb} 1..4")),
            [
                "i2c 0x48 W 00 R 13 13",
                "i2c 0x48 W 01 R 00 01 00 04 01 E0 02 F0"
            ]
        );
    }
    // The id, then 240 registers in sixteens, and the 14 beyond the ports.
    assert_eq!(lab.transfers("mt9v032 dump 0x00..0xFF").len(), 17);

    let transfers = lab.transfers("xdma dump reg:0x0102..0x0108");
    let burst = "i2c 0x3c W 01 02 R 01 FF 01 FF 01 FF 01 FF";
    assert!(transfers.contains(&burst.into()), "{transfers:#?}");
    for (range, addresses) in [("reg:0x3640..0x36FF", 96), ("2:0x00..0x60", 97)] {
        let count = lab.transfers(&format!("xdma dump {range}")).len();
        assert!(count < addresses / 3, "{range}: {count}");
    }
}

#[test]
fn ports_are_neither_listed_nor_read() {
    let lab = Lab::new();
    let run = lab.run("-vv mt9v032 dump 0xEF..0xF2");
    assert_eq!(run.out, "0xEF=0x0000\n0xF2=0x0000\n");
    assert_eq!(
        run.transfers()[1..],
        ["i2c 0x48 W EF R 00 00", "i2c 0x48 W F2 R 00 00"]
    );
    let run = lab.run("-vv xdma dump reg:0x098A..0x09A0");
    assert_eq!(
        run.out,
        "reg:0x098A=0x0000\nreg:0x098E=0x0000\nreg:0x09A0=0x0000\n"
    );
    let mut reads = run.transfers();
    reads.retain(|transfer| transfer.contains(" W 09 "));
    assert_eq!(
        reads,
        ["8A", "8E", "A0"].map(|low| format!("i2c 0x3c W 09 {low} R 00 00"))
    );
    let run = lab.fails("-vv mt9v032 dump 0xF0..0xF1", 2, "no value to dump");
    assert!(!run.err.contains(" W F0"), "{}", run.err);
}

#[test]
fn a_range_of_variables_follows_the_named_widths_and_takes_bytes_between() {
    let lab = Lab::new();
    lab.ok("xdma poke 7:0x03=0x0280 7:0x05=0x01E0 0xBF10=0x12 0xBF11=0x34");
    assert_eq!(
        lab.ok("xdma dump 7:0x03..0x06"),
        "MODE_OUTPUT_WIDTH_A=0x0280\nMODE_OUTPUT_HEIGHT_A=0x01E0\n"
    );
    assert_eq!(
        lab.ok("xdma dump 31:0x10..0x11"),
        "0xBF10=0x12\n0xBF11=0x34\n"
    );
    assert_eq!(lab.ok("xdma peek --width 16 31:0x10..0x11"), "0x1234\n");
}

#[test]
fn the_dump_of_a_range_is_one_that_diff_and_load_take() {
    for (target, range, change) in [
        ("mt9v032", "0x00..0xFF", "0x99=5"),
        ("xdma", "reg:0x3640..0x36FF", "reg:0x3640=5"),
        ("xdma", "2:0x00..0x60", "0xA209=5"),
        ("xdma", "ram:0x0400..0x041F", "ram:0x0410=5"),
    ] {
        let lab = Lab::new();
        let dump = format!("{target} dump {range}");
        lab.write("before", lab.ok(&dump));
        lab.ok(&format!("{target} poke {change}"));
        lab.fails(&format!("{target} diff before"), 3, "1 value differs");
        lab.ok(&format!("{target} load before"));
        assert_eq!(lab.ok(&dump), lab.text("before"));
    }
}

#[test]
fn an_address_has_the_name_of_the_model_that_answers() {
    for (id, lines) in [
        ("0x1313", "0xAD=0x0064\nAEC_CEILING=0x00C8\n"),
        ("0x1324", "V034_AEC_CEILING=0x0064\n0xBD=0x00C8\n"),
    ] {
        let lab = Lab::with_faults(&format!("sensor-id={id}"));
        lab.ok("mt9v032 poke 0xAD=100 0xBD=200");
        assert_eq!(lab.ok("mt9v032 dump 0xAD..0xAD 0xBD..0xBD"), lines);
    }
}

#[test]
fn a_sleeping_chips_range_is_not_given_as_zeros() {
    let lab = Lab::new();
    lab.ok("xdma standby");
    for range in ["2:0x00..0x60", "reg:0x3640..0x36FF"] {
        let run = lab.fails(&format!("xdma dump {range}"), 1, "xdma wake");
        assert_eq!(run.out, "");
    }
}

#[test]
fn a_range_neither_starts_inside_a_variable_nor_stands_for_one_register() {
    let lab = Lab::new();
    lab.refuses("xdma dump 7:0x04..0x06", "inside MODE_OUTPUT_WIDTH_A");
    lab.refuses("xdma peek ram:0x1075..0x1075", "inside GPIO_OUTPUT_SET");
    lab.refuses("mt9v032 poke 0x80..0x98=0", "is a range");
}
