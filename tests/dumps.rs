//! A chip's whole state: what a plain dump covers, `diff --fields`, and `reset`.

mod common;

use common::{Lab, json_lines};
use serde_json::json;

const MODELS: [&str; 2] = ["sensor-id=0x1313", "sensor-id=0x1324"];

#[test]
fn a_plain_dump_of_the_mt9v032_has_each_address_once_but_for_the_ports() {
    for model in MODELS {
        let lab = Lab::with_faults(model);
        let sorted = |dump: String| {
            let mut lines: Vec<_> = dump.lines().map(String::from).collect();
            lines.sort();
            lines
        };
        let plain = sorted(lab.ok("mt9v032 dump"));
        assert_eq!(plain.len(), 254);
        assert_eq!(plain, sorted(lab.ok("mt9v032 dump 0x00..0xFF")));
    }
}

#[test]
fn a_change_to_an_unnamed_register_shows_and_is_undone() {
    for (target, operands) in [
        ("mt9v032", ["0x0A", "0x20", "0x80", "0xC2"]),
        ("xdma", ["reg:0x326C", "reg:0x3280", "ram:0x02F4", "0xA209"]),
    ] {
        let lab = Lab::new();
        let peek = format!("{target} peek {}", operands.join(" "));
        let before = lab.ok(&peek);
        lab.write("before", lab.ok(&format!("{target} dump")));
        lab.ok(&format!("{target} poke {}=0x55", operands.join("=0x55 ")));
        lab.write("after", lab.ok(&format!("{target} dump")));
        for files in ["before", "before after"] {
            let run = lab.fails(&format!("{target} diff {files}"), 3, "4 values differ");
            let names = run.out.lines().map(|line| line.split_once(": ").unwrap().0);
            assert_eq!(names.collect::<Vec<_>>(), operands);
        }
        lab.has_no_message(&format!("{target} load before"));
        assert_eq!(lab.ok(&peek), before);
    }
}

#[test]
fn a_whole_dump_writes_no_reserved_register_that_is_right_and_no_other_dies_trim() {
    let lab = Lab::with_faults("sensor-id=0x1324");
    lab.write("dump", lab.ok("mt9v032 dump"));
    lab.ok("mt9v032 poke 0x20=0x03C7 0x25=0x0021");
    let run = lab.run("-vv mt9v032 load dump");
    let written = |index: &str| {
        let is_write =
            |line: &String| line.contains(&format!(" W {index} ")) && !line.contains(" R ");
        run.transfers().iter().any(is_write)
    };
    assert!(written("20") && !written("21") && !written("25"));
    assert!(
        run.err.contains("skipped the read-only 0x25"),
        "{}",
        run.err
    );
    // A line that the user chose is written, whatever it is.
    lab.write("dump", "0x21=0\n0x25=0x20\n");
    assert_eq!(lab.writes("mt9v032 load dump"), ["21 00 00", "25 00 20"]);
}

#[test]
fn the_vendors_names_reach_the_shading_and_mipi_registers() {
    let lab = Lab::new();
    for (name, index) in [
        ("MIPI_CONTROL", "34 00"),
        ("POLY_ORIGIN_R", "36 42"),
        ("POLY_ORIGIN_C", "36 44"),
        ("P_GR_P0Q0", "36 4E"),
        ("P_RD_P0Q0", "36 58"),
        ("P_BL_P0Q0", "36 62"),
        ("P_GB_P0Q4", "36 74"),
        ("P_GR_P1Q0", "36 76"),
        ("P_GB_P4Q4", "37 14"),
    ] {
        let writes = lab.writes(&format!("xdma poke {name}=0x1200"));
        assert_eq!(writes, [format!("{index} 12 00")]);
    }
    assert_eq!(lab.ok("xdma dump 'P_*'").lines().count(), 100);

    // The coefficients are in place before the bit that switches the correction on.
    lab.write("dump", lab.ok("xdma dump"));
    let writes = lab.writes("xdma load dump");
    let turn = |index| writes.iter().position(|write| write.starts_with(index));
    assert!(turn("37 14").unwrap() < turn("32 10").unwrap());
}

#[test]
fn a_users_map_may_use_a_name_or_an_address_that_was_not_built_in_at_first() {
    let lab = Lab::new();
    lab.write(
        "map",
        "[xdma]\n\
         MIPI_CONTROL reg:0x3404 16 rw\n\
         MIPI_STATUS reg:0x3402 16 rw\n  .STANDBY 1\n\
         CENTRE_X reg:0x3644 16 rw range=0..640 alias=POLY_ORIGIN_R\n\
         P_RD_P0Q0 2:0x15 8 rw\n\
         [mt9v032]\n\
         TILE 0x80 16 rw\n",
    );
    for (poke, write) in [
        ("xdma poke MIPI_CONTROL=1", "34 04 00 01"),
        ("xdma poke MIPI_STATUS.STANDBY=1", "34 02 00 02"),
        ("xdma poke CENTRE_X=3", "36 44 00 03"),
        ("xdma poke POLY_ORIGIN_R=4", "36 44 00 04"),
        ("xdma poke P_RD_P0Q0=5", "09 90 00 05"),
        ("xdma poke reg:0x3400=6", "34 00 00 06"),
        ("mt9v032 poke TILE=7", "80 00 07"),
    ] {
        let writes = lab.writes(&format!("--map map {poke}"));
        assert!(writes.contains(&write.into()), "{poke}: {writes:?}");
    }
    lab.refuses("--map map xdma poke reg:0x3644=641", "CENTRE_X");

    let dump = lab.ok("--map map xdma dump");
    for line in ["MIPI_CONTROL=0x0001", "CENTRE_X=0x0004", "P_RD_P0Q0=0x05"] {
        assert_eq!(dump.lines().filter(|each| *each == line).count(), 1);
    }
    lab.write("dump", dump);
    lab.ok("--map map xdma poke CENTRE_X=9");
    lab.fails("--map map xdma diff dump", 3, "1 value differs");
    lab.ok("--map map xdma load dump");
    assert_eq!(lab.ok("--map map xdma dump"), lab.text("dump"));

    lab.write("map", "[xdma]\nAE_GATE reg:0x3404 16 rw\n");
    lab.refuses("--map map xdma peek AE_GATE", "map:2: AE_GATE is already");
}

#[test]
fn a_name_that_a_user_moves_takes_nothing_from_either_register() {
    let lab = Lab::new();
    lab.write(
        "map",
        "[xdma]\nMIPI_STATUS reg:0x3404 16 rw\nP_RD_P0Q0 reg:0x3406 16 rw\n",
    );
    lab.write("dump", lab.ok("--map map xdma dump"));
    lab.ok("xdma poke reg:0x3404=1 reg:0x3658=1");
    lab.ok("--map map xdma load dump");
    assert_eq!(lab.ok("xdma peek reg:0x3404"), "0x0000\n");
    assert_eq!(lab.ok("xdma peek reg:0x3658"), "0x0000\n");
}

#[test]
fn diff_names_the_fields_that_differ_and_the_bits_of_none() {
    let lab = Lab::new();
    lab.write("a", "READ_MODE=0x0300\nEXPOSURE=480\nADC_MODE=2\n");
    lab.write("b", "READ_MODE=0x0121\nEXPOSURE=100\nADC_MODE=2\n");
    lab.ok("mt9v032 load b");
    for files in ["a", "a b"] {
        let diff = |flags| lab.fails(&format!("mt9v032 diff {files} {flags}"), 3, "2 values");
        assert_eq!(
            diff("--fields").out,
            "READ_MODE: 0x0300 -> 0x0121\n  \
               ROW_BIN [1:0]: 0x0 (x1) -> 0x1 (x2)\n  \
               COLUMN_FLIP [5]: 0 -> 1\n  \
               other bits: 0x0200 -> 0x0000\n\
             EXPOSURE: 0x01E0 -> 0x0064\n"
        );
        assert_eq!(
            diff("").out,
            "READ_MODE: 0x0300 -> 0x0121\nEXPOSURE: 0x01E0 -> 0x0064\n"
        );
        assert_eq!(
            json_lines(&diff("--fields --json").out)[0]["fields"],
            json!({
                "ROW_BIN": {"left": 0, "right": 1},
                "COLUMN_FLIP": {"left": 0, "right": 1},
                "other bits": {"left": 0x200, "right": 0},
            })
        );
    }
}

#[test]
fn diff_leaves_out_the_fields_that_the_chip_changes() {
    let lab = Lab::new();
    lab.write("a", "PLL_CONTROL=0x2145\nPAD_SLEW[6:0]=0x11\nAE_GATE=1\n");
    lab.write("b", "PLL_CONTROL=0xA147\nPAD_SLEW[6:0]=0x21\n");
    assert_eq!(
        lab.fails("xdma diff a b --fields", 3, "3 values").out,
        "PLL_CONTROL: 0x2145 -> 0xA147\n  ENABLE [1]: 0 -> 1\n\
         PAD_SLEW[6:0]: 0x11 -> 0x21\n  GPIO [6:4]: 0x1 -> 0x2\n\
         AE_GATE: 0x01 -> absent\n"
    );
}

#[test]
fn reset_brings_back_the_power_on_values_even_of_a_locked_chip() {
    for model in MODELS {
        let lab = Lab::with_faults(model);
        let fresh = lab.ok("mt9v032 dump");
        lab.ok("mt9v032 set --roi 320x240+400+200 --fps 20 --exposure 50 --gain 2x --flip both");
        lab.ok("mt9v032 set --test-pattern diagonal");
        lab.ok("mt9v032 lvds");
        lab.ok("mt9v032 poke PIXEL_MODE=0 ADC_MODE=3 0x20=0x03C7 0x80=0 0x98=0 0xC2=0x0940");
        lab.ok("mt9v032 poke REGISTER_LOCK=all");
        lab.has_no_message("mt9v032 reset");
        assert_eq!(lab.ok("mt9v032 dump"), fresh, "{model}");
    }
}

#[test]
fn reset_writes_the_documented_values_in_a_safe_order() {
    let lab = Lab::new();
    lab.ok("mt9v032 set --roi 320x240+400+200");
    let printed = lab.ok("mt9v032 reset --dry-run");
    assert!(printed.contains("WINDOW_WIDTH=0x02F0\n"), "{printed}");
    assert_eq!(lab.ok("mt9v032 peek WINDOW_WIDTH"), "0x0140\n");

    let writes = lab.writes("mt9v032 reset");
    let turn = |bytes: &str| {
        let turn = writes.iter().position(|write| write == bytes);
        turn.unwrap_or_else(|| panic!("no {bytes} in {writes:?}"))
    };
    assert_eq!(turn("FE BE EF"), 0);
    assert!(turn("01 00 01") < turn("04 02 F0") && turn("02 00 04") < turn("03 01 E0"));
    for bytes in [
        "05 00 5E", "06 00 2D", "07 03 88", "0B 01 E0", "0D 03 00", "0F 00 11", "1C 00 02",
        "35 00 10", "36 00 40", "47 80 80", "70 00 34", "74 00 00", "7F 00 00", "A5 00 3A",
        "AF 00 03", "B1 00 02", "B2 00 10", "B3 00 10", "BD 01 E0",
    ] {
        turn(bytes);
    }
}

#[test]
fn a_users_line_for_an_address_beats_what_is_built_in_of_it() {
    let lab = Lab::new();
    lab.write(
        "map",
        "TEMP 0xC1 16 ro live\nMINE 0x42 16 rw\nLOW 0xF0 16 rw\nTRIM 0x25 16 rw",
    );
    lab.refuses("--map map mt9v032 poke TEMP=1", "read-only");
    lab.ok("--map map mt9v032 poke MINE=1 LOW=2 TRIM=3");
    lab.write("dump", lab.ok("--map map mt9v032 dump"));
    lab.ok("--map map mt9v032 poke MINE=0 LOW=0 TRIM=0");
    lab.fails("--map map mt9v032 diff dump", 3, "3 values differ");
    lab.ok("--map map mt9v032 load dump");
    assert_eq!(
        lab.ok("mt9v032 peek 0x42 0xF0 0x25"),
        "0x0001\n0x0002\n0x0003\n"
    );
}

#[test]
fn an_address_that_is_given_singly_is_written_and_printed_as_it_is() {
    let lab = Lab::new();
    lab.write("short", "0xF0=7\n0x25=9");
    assert!(
        lab.run("mt9v032 load short")
            .err
            .contains("own trim or status: 0x25")
    );
    assert_eq!(lab.ok("mt9v032 peek 0xF0 0x25"), "0x0007\n0x0009\n");
    let plan = lab.ok("xdma poke --dry-run reg:0x3658=1 reg:0x3400[3]=1");
    assert_eq!(plan, "reg:0x3658=0x0001\nreg:0x3400[3]=0x1\n");
}

#[test]
fn a_map_for_another_chip_stops_only_what_names_a_register() {
    let lab = Lab::new();
    lab.write("map", "MINE 2:0x44 8 rw");
    for command in [
        "mt9v032 show",
        "mt9v032 lvds",
        "cmos preset photo",
        "capture",
        "doctor",
    ] {
        lab.ok(&format!("--map map {command}"));
    }
    lab.refuses("--map map mt9v032 peek 1", "map:1");
}
