//! Made-up I2C chips, of which the program knows only a text file.

mod common;

use common::{Lab, json_lines};

/// A 16-bit index and 8-bit data, with a reset of its own.
const OWL: &str = r#"
@name OWL
@bus index=16 data=8 addr=0x36,0x10 burst=4
@id CHIP_ID 0x5A
@dump 0x3500..0x3505
@default all 0x3503=0x33
@port 0x3504
@hazard PLL "it stops the clock"
@automatic MODE.AUTO GAIN
@sequence reset
  - RESET=1
  - sleep 1ms
  - poll RESET=0 "leave its reset"
  - MODE=0x80 GAIN=0x10

CHIP_ID 0x300A 8 ro
MODE 0x0100 8 rw default=0x80
  .STREAM 0 0=off 1=on
  .AUTO 1
RESET 0x0103 8 self-clearing
PLL 0x0301 8 rw default=5
GAIN 0x3500 8 rw default=0x10 range=1..0x7F "In sixteenths"
LEVEL_{R,B} 0x3501 8 rw default=0x40
"#;

/// An 8-bit index that counts bytes, 16-bit data, two models, and no reset but its defaults.
const WREN: &str = "
@name WREN
@bus index=8 data=16 step=2 last=0x7E addr=0x21
@id ID 0xA001=WREN1 0xA002=WREN2
@default WREN1 0x14=0x1111
@default WREN2 0x14=0x2222

ID 0x00 16 ro
SHUTTER 0x10 16 rw default=0x0123
OFFSET 0x12 16 rw default=7
";

const OWLS_ID: &str = "i2c 0x36 W 30 0A R 5A";

fn lab() -> Lab {
    let lab = Lab::new();
    lab.write("owl.map", OWL);
    lab.write("wren.map", WREN);
    lab
}

fn owl(arguments: &str) -> String {
    format!("--sensor owl.map {arguments}")
}

fn wren(arguments: &str) -> String {
    format!("--sensor wren.map {arguments}")
}

#[test]
fn a_poke_checks_the_id_writes_and_reads_back() {
    let lab = lab();
    assert_eq!(
        lab.transfers(&owl("sensor poke LEVEL_B=0x7C")),
        [OWLS_ID, "i2c 0x36 W 35 02 7C", "i2c 0x36 W 35 02 R 7C"]
    );
    assert_eq!(lab.writes(&owl("sensor poke MODE.STREAM=on")), ["01 00 81"]);
    assert_eq!(lab.writes(&owl("sensor poke 0xABCD=0xEF")), ["AB CD EF"]);
    assert_eq!(
        lab.ok(&owl("sensor peek level_b MODE.STREAM 0xABCD GAIN")),
        "0x7C\n0x1\n0xEF\n0x10\n"
    );
}

#[test]
fn each_framing_has_its_own_bytes() {
    for (bus, poke, write, read) in [
        ("index=8 data=8", "0x12=0x34", "12 34", "12 R 34"),
        ("index=8 data=16", "0x12=0x34", "12 00 34", "12 R 00 34"),
        ("index=16 data=8", "0x12=0x34", "00 12 34", "00 12 R 34"),
        (
            "index=16 data=16",
            "0x1234=0x5678",
            "12 34 56 78",
            "12 34 R 56 78",
        ),
    ] {
        let lab = Lab::new();
        lab.write("chip", format!("@bus {bus} addr=0x1A"));
        assert_eq!(
            lab.transfers(&format!("--sensor chip sensor poke {poke}")),
            [write, read].map(|bytes| format!("i2c 0x1a W {bytes}"))
        );
    }
}

#[test]
fn a_dump_takes_bursts_and_unnamed_addresses_and_never_reads_a_port() {
    let run = lab().run(&owl("-vv sensor dump"));
    assert_eq!(
        run.out,
        "CHIP_ID=0x5A\nMODE=0x80\nRESET=0x00\nPLL=0x05\nGAIN=0x10\nLEVEL_R=0x40\nLEVEL_B=0x40\n\
         0x3503=0x33\n0x3505=0x00\n"
    );
    assert_eq!(
        run.transfers(),
        [
            OWLS_ID,
            "i2c 0x36 W 01 00 R 80",
            "i2c 0x36 W 01 03 R 00",
            "i2c 0x36 W 03 01 R 05",
            OWLS_ID,
            "i2c 0x36 W 35 00 R 10 40 40 33",
            "i2c 0x36 W 35 05 R 00",
        ]
    );
}

#[test]
fn a_chip_without_bursts_is_read_a_register_at_a_time() {
    assert_eq!(
        lab().transfers(&wren("sensor peek 0x10..0x14")),
        ["00 R A0 01", "10 R 01 23", "12 R 00 07", "14 R 11 11"]
            .map(|bytes| format!("i2c 0x21 W {bytes}"))
    );
}

#[test]
fn a_dump_shows_what_changed_and_loads_back() {
    let lab = lab();
    lab.write("before", lab.ok(&owl("sensor dump")));
    lab.ok(&owl("sensor poke GAIN=0x20 0x3505=9"));
    assert_eq!(
        lab.fails(&owl("sensor diff before"), 3, "2 values differ")
            .out,
        "GAIN: 0x10 -> 0x20\n0x3505: 0x00 -> 0x09\n"
    );
    // Not the id, the command, the hazard, or an unnamed register that is right already.
    assert_eq!(
        lab.writes(&owl("sensor load before")),
        ["01 00 80", "35 00 10", "35 01 40", "35 02 40", "35 05 00"]
    );
    assert_eq!(lab.ok(&owl("sensor diff before")), "");
}

#[test]
fn a_preset_is_written_in_the_chips_framing() {
    let lab = lab();
    lab.write(
        "a.ini",
        "[Go]\nREG=0x3503, 0x07\nBITFIELD=0x0100, 0x01, 1\n",
    );
    assert_eq!(
        lab.writes(&owl("sensor load a.ini")),
        ["35 03 07", "01 00 81"]
    );
}

#[test]
fn a_sweep_switches_the_automatic_off_steps_and_restores() {
    let lab = lab();
    lab.ok(&owl("sensor poke MODE.AUTO=1"));
    assert_eq!(
        lab.writes(&owl("sweep sensor.GAIN=1..3 --read sensor.GAIN -o run")),
        [
            "01 00 80", "35 00 01", "35 00 02", "35 00 03", "35 00 10", "01 00 82"
        ]
    );
    let table = lab.text("run/results.csv");
    let read = table.lines().skip(1).map(|row| row.split(',').nth(2));
    assert_eq!(read.flatten().collect::<Vec<_>>(), ["1", "2", "3"]);
}

#[test]
fn a_script_drives_it_beside_a_built_in_chip() {
    let lab = lab();
    lab.write(
        "script",
        "sensor poke GAIN=0x22\nmt9v032 poke WINDOW_WIDTH=640\nexpect sensor.GAIN=0x22\n\
         poll sensor.MODE.STREAM=off\nsensor peek GAIN\n",
    );
    assert_eq!(lab.writes(&owl("run script")), ["35 00 22", "04 02 80"]);
    assert_eq!(lab.ok(&owl("run script")), "0x22\n");
    lab.write("script", "expect sensor.GAIN=0x23\n");
    lab.fails(&owl("run script"), 3, "script:1");
    lab.write("script", "sensor poke GAIN=1\nsensor poke GIAN=2\n");
    lab.refuses(&owl("run script"), "script:2");
}

#[test]
fn watch_and_list_know_its_names() {
    let lab = lab();
    let seen = json_lines(&lab.ok(&owl("--json sensor watch 'LEVEL_*' -n 1")));
    let names: Vec<_> = seen.iter().map(|each| &each["name"]).collect();
    assert_eq!(names, ["LEVEL_R", "LEVEL_B"]);
    let listed = lab.ok(&owl("sensor list GAIN"));
    assert!(listed.contains("0x3500") && listed.contains("In sixteenths"));
}

#[test]
fn reset_is_the_sequence_or_else_the_models_defaults() {
    let lab = lab();
    assert_eq!(
        lab.transfers(&owl("sensor reset")),
        [
            OWLS_ID,
            "i2c 0x36 W 01 03 01",
            "i2c 0x36 W 01 03 R 00",
            "i2c 0x36 W 01 00 80",
            "i2c 0x36 W 35 00 10"
        ]
    );

    let lab = self::lab();
    lab.ok(&wren("sensor poke SHUTTER=1 0x14=2"));
    assert_eq!(
        lab.writes(&wren("sensor reset")),
        ["10 01 23", "12 00 07", "14 11 11"]
    );
    // The simulated chip holds what is written, so another description can change its id.
    lab.write("bare", "@bus index=8 data=16 step=2 addr=0x21");
    lab.refuses("--sensor bare sensor reset", "no `reset` sequence");
    lab.ok("--sensor bare sensor poke 0=0xA002");
    assert_eq!(lab.writes(&wren("sensor reset"))[2], "14 22 22");
}

#[test]
fn a_sequence_that_the_chip_does_not_follow_stops_there() {
    let lab = Lab::new();
    for (step, code) in [("poll 2=1 --timeout 40ms", 1), ("expect 2=1", 3)] {
        lab.write(
            "chip",
            format!(
                "@bus index=8 data=8 addr=0x10\n@hint \"check its clock\"\n\
                 @sequence reset\n- 1=1\n- {step} \"come up\"\n- 3=1\n"
            ),
        );
        let run = lab.fails("--sensor chip sensor reset", code, "did not come up");
        assert!(run.err.contains("check its clock"), "{}", run.err);
        assert_eq!(lab.ok("--sensor chip sensor peek 1 3"), "0x01\n0x00\n");
    }
}

#[test]
fn a_dry_run_prints_the_writes_and_makes_none() {
    let lab = lab();
    lab.write("dump", "LEVEL_R=1\n0x3503=2\n");
    for (command, printed) in [
        ("poke MODE.STREAM=on GAIN=9", "MODE.STREAM=0x1\nGAIN=0x09\n"),
        ("load dump", "LEVEL_R=0x01\n0x3503=0x02\n"),
        ("reset", "RESET=0x01\nMODE=0x80\nGAIN=0x10\n"),
    ] {
        let command = owl(&format!("--dry-run sensor {command}"));
        assert_eq!(lab.ok(&command), printed);
        assert_eq!(lab.writes(&command), [""; 0]);
    }
}

#[test]
fn its_limits_and_hazards_guard_a_poke() {
    let lab = lab();
    for (poke, cause) in [
        ("GAIN=0x80", "1 to 127"),
        ("LEVEL_R=0x100", "does not fit"),
        ("CHIP_ID=1", "read-only"),
        ("PLL=6", "it stops the clock"),
        ("0x0301=6", "it stops the clock"),
        ("0x10000=1", "no such register"),
    ] {
        lab.refuses(&owl(&format!("sensor poke LEVEL_B=1 {poke}")), cause);
    }
    lab.refuses(&wren("sensor peek 0x11"), "even address");
    lab.refuses(&wren("sensor peek 0x80"), "no such register");
    assert_eq!(lab.writes(&owl("--force sensor poke PLL=6")), ["03 01 06"]);
    lab.ok(&owl("sensor poke MODE.AUTO=1"));
    lab.fails(&owl("sensor poke GAIN=2"), 0, "overrides GAIN");
}

#[test]
fn the_doctor_reads_its_id_and_a_wrong_one_bars_writes() {
    let lab = lab();
    let mut transfers = lab.transfers(&owl("doctor sensor"));
    transfers.dedup();
    assert_eq!(transfers, [OWLS_ID]);
    assert!(lab.ok(&owl("doctor")).contains("OWL"));

    lab.write("bare", "@bus index=16 data=8 addr=0x36");
    lab.ok("--sensor bare sensor poke 0x300A=0x77");
    let complaint = "its id is 0x77, not the OWL's 0x5A";
    let run = lab.fails(&owl("-vv sensor poke GAIN=1"), 1, complaint);
    assert_eq!(run.transfers(), ["i2c 0x36 W 30 0A R 77"]);
    let run = lab.run(&owl("doctor sensor"));
    assert!(run.code == Some(1) && run.out.contains(complaint));
    assert_eq!(lab.writes(&owl("--force sensor poke GAIN=1")), ["35 00 01"]);
}

#[test]
fn the_config_names_the_file_from_its_own_folder_and_flags_beat_it() {
    let lab = lab();
    std::fs::create_dir(lab.path("etc")).unwrap();
    lab.write("etc/chip.map", OWL);
    lab.write(
        "etc/config",
        "[sensor]\nmodel = 'chip.map'\nbus = 7\naddr = 0x10\n",
    );
    let id_read = |flags| lab.transfers(&format!("--config etc/config {flags} sensor peek 0"));
    assert_eq!(id_read("")[0], "i2c 0x10 W 30 0A R 5A");
    assert_eq!(id_read("--addr 0x36")[0], OWLS_ID);
    assert_eq!(
        id_read("--sensor wren.map --addr 0x21")[0],
        "i2c 0x21 W 00 R A0 01"
    );
    assert_eq!(lab.ok("--config etc/config configured i2c-7"), "sensor\n");
}

#[test]
fn what_is_missing_is_asked_for() {
    let lab = lab();
    lab.refuses("sensor peek 0", "--sensor FILE");
    lab.refuses("sweep sensor.0=1,2 -o run", "--sensor FILE");
    lab.refuses("--sensor absent.map sensor peek 0", "absent.map");
    lab.write("bare", "@bus index=8 data=8");
    lab.refuses("--sensor bare sensor peek 0", "give --addr");
    lab.refuses("--sensor bare --addr 0x10 sensor dump", "give a range");
    lab.fails(&owl("--addr 0x11 sensor peek GAIN"), 1, "0x11");
    let run: common::Run = lab.bare(&owl("sensor peek GAIN")).output().unwrap().into();
    assert!(run.code == Some(2) && run.err.contains("needs --bus"));
}

#[test]
fn a_bad_bus_line_is_refused_with_its_place() {
    let lab = Lab::new();
    for (settings, cause) in [
        ("index=16", "both widths"),
        ("index=12 data=8", "12"),
        ("index=8 data=32", "32"),
        ("index=8 data=8 burst=0", "1 to 256"),
        ("index=8 data=8 step=3", "1 to 2"),
        ("index=8 data=8 addr=0x90", "0x48"),
        ("index=8 data=8 adr=0x10", "addr"),
    ] {
        lab.write("chip", format!("# A chip\n@bus {settings}\n"));
        let run = lab.refuses("--sensor chip sensor peek 0", cause);
        assert!(run.err.contains("chip:2: "), "{}", run.err);
    }
    lab.write("chip", "GAIN 1 8 rw\n");
    lab.refuses("--sensor chip sensor peek 0", "chip has no @bus line");
}

#[test]
fn a_bad_line_is_refused_with_its_place() {
    let lab = Lab::new();
    let start =
        "@bus index=8 data=8 addr=0x10\nID 0 8 ro\nGAIN 1 8 rw range=1..9\n@sequence reset\n";
    for (line, cause) in [
        ("@bus index=8 data=8", "only once"),
        ("@hazzard GAIN \"why\"", "@hazard"),
        ("@hazard GAIN", "expected @hazard"),
        ("@hazard GAIN \"why", "double quotes"),
        ("@id ID", "expected @id"),
        ("@id GIAN 1", "GAIN"),
        ("@id ID 0x100", "does not fit"),
        ("@dump 9..1", "reversed"),
        ("@dump 0..0x100", "no such register"),
        ("@default all GAIN", "no value"),
        ("@default all GAIN=10", "1 to 9"),
        ("@default HAWK GAIN=1", "HAWK"),
        ("@port GAIN[1]", "not a whole register"),
        ("- ID=1", "read-only"),
        ("- sleep 1h", "at most 10s"),
        ("- poll", "poll OPERAND=VALUE"),
        ("WIDE 2 12 rw", "cannot be 12 bits"),
        ("WIDE 0xFF 16 rw", "past the last register"),
        ("FAR 0x100 8 rw", "no such register"),
        ("ROW{0..2} 0xFE 8 rw", "no such register"),
        ("ROW{0..99999} 2 8 rw", "braces"),
        ("ROW{2..1} 2 8 rw", "braces"),
        ("ROW{0 2 8 rw", "no name"),
        ("GAIN 2 8 rw", "already"),
    ] {
        lab.write("chip", format!("{start}{line}\n"));
        let run = lab.refuses("--sensor chip sensor poke GAIN=1", cause);
        assert!(run.err.contains("chip:5: "), "{line}: {}", run.err);
    }
    lab.write("chip", "@bus index=8 data=8 addr=0x10\n- 1=1\n");
    lab.refuses("--sensor chip sensor peek 0", "chip:2: a step must follow");
}

/// A lab whose `chip.map` has these lines below its `@bus`.
fn lab_with(lines: &str) -> Lab {
    let lab = Lab::new();
    lab.write(
        "chip.map",
        format!("@bus index=8 data=8 addr=0x21\n{lines}"),
    );
    lab
}

#[test]
fn a_sequence_may_write_what_is_a_hazard_for_the_user() {
    let lab = lab_with("@hazard A \"stops it\"\n@sequence reset\n- A=6\nA 1 8 rw");
    lab.refuses("--sensor chip.map sensor poke A=6", "stops it");
    assert_eq!(lab.writes("--sensor chip.map sensor reset"), ["01 06"]);
}

#[test]
fn directives_hold_with_one_model_and_with_no_names() {
    let lab = lab_with("@id 0 5=X\n@range X A=1..3\n@volatile B\nA 1 8 rw\nB 2 8 ro");
    lab.fails("--sensor chip.map sensor poke A=9", 2, "takes 1 to 3");
    lab.refuses("--sensor chip.map sensor poke B=1", "read-only");

    let lab = lab_with("@dump 0..3\n@keep 2");
    lab.write("dump", "0=0\n1=1\n2=2\n3=0");
    assert_eq!(lab.writes("--sensor chip.map sensor load dump"), ["01 01"]);
}

#[test]
fn names_with_braces_share_their_fields_and_have_a_default_each() {
    let lab = lab_with("G{1..3} 4 8 rw default=0x11,,0x33\n  .LOW 3:0");
    let values = lab.ok("--sensor chip.map sensor peek G1.LOW G2.LOW G3.LOW 6");
    assert_eq!(values, "0x1\n0x0\n0x3\n0x33\n");
    lab_with("G{1..3} 4 8 rw default=1,2").refuses("--sensor chip.map sensor list", "chip.map:2");
}

#[test]
fn the_doctor_claims_no_answer_unasked_and_probes_no_other_chip_in_its_place() {
    lab_with("").fails("--sensor chip.map doctor sensor", 1, "1 of the checks");
    let lab = lab_with("@id 7 0");
    lab.write("chip.map", "@bus index=8 data=8 addr=0x3C\n@id 7 0");
    lab.write("config", "[sensor]\nmodel = 'chip.map'");
    let mut transfers = lab.transfers("--config config doctor");
    transfers.retain(|transfer| transfer.starts_with("i2c 0x3c"));
    transfers.dedup();
    assert_eq!(transfers, ["i2c 0x3c W 07 R 00"]);
}
