//! The verbs that all targets share, the user's maps, the config file and the doctor.

mod common;

use common::{Lab, json_lines};

#[test]
fn a_dump_of_any_target_loads_back_and_diffs_clean() {
    for (target, change, name) in [
        ("xdma", "AE_GATE=9", "AE_GATE"),
        ("cmos", "CMOS3=5", "CMOS3"),
        ("mt9v032", "WINDOW_HEIGHT=100", "WINDOW_HEIGHT"),
        ("block", "COLOR_CORRECTION=7", "COLOR_CORRECTION"),
    ] {
        let lab = Lab::new();
        lab.ok("cmos preset photo");
        lab.write("before", lab.ok(&format!("{target} dump --fields")));
        lab.ok(&format!("{target} poke {change}"));
        lab.write("after", lab.ok(&format!("{target} dump")));
        for files in ["before", "before after"] {
            let run = lab.fails(&format!("{target} diff {files}"), 3, "1 value differs");
            assert!(run.out.starts_with(name), "{}", run.out);
        }
        lab.ok(&format!("{target} load before"));
        assert_eq!(lab.ok(&format!("{target} diff before")), "");
    }
}

#[test]
fn what_the_chip_changes_is_no_difference_and_commands_are_not_loaded() {
    let lab = Lab::new();
    let moving = "SEQ_STATE=7\nSEQ_CMD=2\nAE_CURRENT_Y=1\nPLL_CONTROL=0xA1F9\n";
    assert_eq!(lab.run_with_input("xdma diff -", moving).code, Some(0));
    lab.write(
        "dump",
        "CHIP_VERSION_REG=1\nSEQ_CMD=2\nMCU_DATA_0=5\nAE_GATE=9\n",
    );
    assert_eq!(lab.ok("xdma load dump --dry-run"), "AE_GATE=0x09\n");
    lab.ok("xdma load dump");
    assert_eq!(lab.ok("xdma peek SEQ_STATE AE_GATE"), "0x03\n0x09\n");
}

#[test]
fn a_bad_last_line_leaves_the_first_unwritten() {
    let lab = Lab::new();
    lab.write("dump", "AE_GATE=9\n\nAE_TARGET=0x100\n");
    lab.fails("xdma load dump", 2, "dump:3");
    lab.fails("xdma load absent", 2, "absent");
    lab.fails("xdma load /dev/zero", 2, "/dev/zero");
    lab.fails("xdma diff /dev/null", 2, "no NAME=VALUE");
    assert_eq!(lab.ok("xdma peek AE_GATE"), "0x04\n");
}

#[test]
fn a_field_poke_keeps_the_other_bits_and_a_dropped_write_is_exit_3() {
    let lab = Lab::new();
    lab.ok("mt9v032 poke READ_MODE.ROW_FLIP=1 READ_MODE[3:2]=x2");
    assert_eq!(lab.ok("mt9v032 peek READ_MODE"), "0x0314\n");
    lab.ok("mt9v032 poke REGISTER_LOCK=0xDEAD");
    lab.fails(
        "mt9v032 poke WINDOW_WIDTH=640",
        3,
        "wrote 0x0280, but read back 0x02F0",
    );
    lab.fails("mt9v032 set --gain 2x", 3, "REGISTER_LOCK");
    lab.fails("mt9v032 lvds", 3, "REGISTER_LOCK");
    lab.ok("mt9v032 poke WINDOW_WIDTH=640 --no-verify");
}

#[test]
fn pokes_that_move_dma_need_force_by_any_name() {
    let lab = Lab::new();
    lab.write("alias.map", "ANYWHERE 2 32 rw\nGO 1 32 rw\n");
    for write in [
        "START_ADDRESS1=0x1000",
        "3=0",
        "START_ADDRESS2[15:0]=0",
        "CONTROL=8",
        "CONTROL.START=1",
        "1[7:0]=0xAA",
        "ANYWHERE=1",
        "GO=8",
    ] {
        lab.fails(&format!("block poke --map alias.map {write}"), 2, "--force");
    }
    lab.write("dump", "COLOR_CORRECTION=1\nSTART_ADDRESS1=0x1000\n");
    lab.fails("block load dump", 2, "--force");
    lab.fails("block poke CONTROL=0x88 --force", 2, "8-bit colours");
    lab.fails("block poke CONTROL=0x200", 2, "0 to 1");
    lab.fails("block peek 0x18", 2, "index");
    assert_eq!(
        lab.ok("block peek START_ADDRESS1 COLOR_CORRECTION"),
        "0x00000000\n".repeat(2)
    );
    lab.ok("block poke CONTROL.STOP=1");
    lab.ok("block load dump --force");
    assert_eq!(lab.ok("block peek 2"), "0x00001000\n");
}

#[test]
fn a_users_map_adds_names_fields_and_values() {
    let lab = Lab::new();
    lab.write("my.map", "[mt9v032]\nSECRET 0x20 16 rw\n[xdma]\nMY_GAIN 2:0x15 8 rw \"Mine # too\"\n  .HIGH 7:4 3=three\nAE_GATE\n  .LOW 1:0\n");
    lab.ok("xdma --map my.map poke my_gain.high=three AE_GATE.LOW=1");
    assert_eq!(lab.ok("xdma peek 0xA215 AE_GATE"), "0x30\n0x05\n");
    assert_eq!(lab.ok("xdma dump MY_* --map my.map"), "MY_GAIN=0x30\n");
    assert!(
        lab.ok("xdma list MY_GAIN --map my.map")
            .contains("Mine # too")
    );
    lab.fails("xdma peek SECRET --map my.map", 2, "unknown register");
    for (bad, cause) in [
        ("AE_GATE 2:0x08 8 rw", "already"),
        ("X 2:1 8 rw\n.F 8", "no bit 8"),
        ("X 0xA201 16 rw", "cannot be 16"),
        ("BEACH 2:1 8 rw", "number"),
        (".F 1", "must follow"),
    ] {
        lab.write("bad.map", bad);
        assert!(
            lab.fails("xdma list --map bad.map", 2, cause)
                .err
                .contains("bad.map:")
        );
    }
}

#[test]
fn watch_prints_the_first_value_and_each_change() {
    use std::io::{BufRead, BufReader};
    let lab = Lab::new();
    let mut child = lab
        .command("xdma watch AE_GATE --interval 5ms")
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap);
    assert!(lines.next().unwrap().ends_with("Z AE_GATE=0x04"));
    lab.ok("xdma poke AE_GATE=9");
    assert!(lines.next().unwrap().ends_with("Z AE_GATE=0x09"));
    common::send(&child, rustix::process::Signal::TERM);
    assert!(child.wait().unwrap().success() && lines.next().is_none());
}

#[test]
fn json_gives_one_object_a_value() {
    let rows = json_lines(&Lab::new().ok("xdma peek SEQ_STATE SEQ_MODE --fields --json"));
    assert_eq!(
        (&rows[0]["value"], &rows[0]["meaning"]),
        (&3.into(), &"preview".into())
    );
    assert_eq!(rows[1]["fields"]["AWB"]["value"], 1);
}

#[test]
fn a_flag_beats_the_config_and_an_unknown_key_is_an_error() {
    let lab = Lab::new();
    lab.write(
        "c.toml",
        "[XDMA]\nAddr = 0X3D\n[capture]\nwb = [1.5, 1, 1]\nmono = TRUE\n",
    );
    lab.fails(
        "--config c.toml xdma peek AE_GATE",
        1,
        "0x3d: no acknowledge",
    );
    lab.ok("--config c.toml xdma peek AE_GATE --addr 0x3c");
    for (bad, cause) in [
        ("[xdma]\nadr = 1", "addr"),
        ("\n[xmda]", "xdma"),
        ("\nbus = 1", "no table"),
        ("[capture]\nlayout = 'rgb'", "rgb24"),
        ("[cmos]\nspi = \"x", "string"),
    ] {
        lab.write("c.toml", bad);
        assert!(
            lab.fails("--config c.toml xdma list", 2, cause)
                .err
                .contains("c.toml:2"),
            "{bad}"
        );
    }
    lab.fails("--config absent.toml xdma list", 2, "absent.toml");
}

#[test]
fn text_files_read_the_same_however_they_were_saved() {
    let utf16 = |text: &str| {
        format!("\u{FEFF}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect()
    };
    type Saver<'a> = &'a dyn Fn(&str) -> Vec<u8>;
    let savers: [Saver; 5] = [
        &utf16,
        &|text| format!("\u{FEFF}{}", text.replace('\n', "\r\n")).into(),
        &|text| text.trim_end().replace('\n', " \r\r").into(),
        &|text| text.to_lowercase().replace(' ', "\t").into(),
        // Windows-1252, with non-breaking spaces.
        &|text| {
            text.replace(' ', "\u{A0}")
                .chars()
                .map(|each| each as u8)
                .collect()
        },
    ];
    for (text, command, expected) in [
        (
            "# 5 µs\nAE_GATE = 0x1F\n",
            "xdma load f --dry-run",
            "AE_GATE=0x1F\n",
        ),
        (
            "; 5 µs\n[A]\nVAR8 = 2, 0x07, 0x1F\n",
            "xdma load f --section A --dry-run",
            "AE_GATE=0x1F\n",
        ),
        (
            "# 5 µs\nMINE 2:0x15 8 RW\n",
            "xdma poke --map f MINE=1 --dry-run",
            "MINE=0x01\n",
        ),
        (
            "# 5 µs\n[mt9v032]\nclock = 13333333\n",
            "mt9v032 set --config f --fps 15 --dry-run",
            "VERTICAL_BLANKING=0x023B\n",
        ),
        (
            "ISO 160: 0207 1C00\n",
            "cmos decode f --words",
            "0207\n1C00\n",
        ),
    ] {
        for save in savers {
            let lab = Lab::new();
            lab.write("f", save(text));
            assert_eq!(lab.ok(command), expected, "{:?}", save(text));
        }
    }
}

#[test]
fn the_doctor_reads_ids_writes_nothing_and_names_each_fault() {
    let lab = Lab::new();
    let report = lab.ok("doctor");
    assert!(
        report.contains("0x2280") && report.contains("0x1313"),
        "{report}"
    );
    assert!(lab.transfers("doctor xdma").len() < lab.transfers("doctor").len());
    assert_ne!(lab.transfers("doctor xdma"), [""; 0]);
    assert!(
        lab.transfers("doctor")
            .iter()
            .all(|transfer| transfer.contains(" R "))
    );
    assert!(
        lab.transfers("doctor xdma")
            .iter()
            .all(|transfer| transfer.contains("0x3c"))
    );
    for (fault, cause) in [
        ("no-ack", "no acknowledge"),
        ("xdma-id=0xFFFF", "unpowered"),
        ("buffer-size=4096", "too small"),
        ("gone", "gone away"),
    ] {
        let run = Lab::with_faults(fault).fails("doctor", 1, "failed");
        assert!(run.out.contains(cause), "{}", run.out);
    }
}

#[test]
fn a_name_in_the_wrong_place_is_told_where_it_belongs() {
    let lab = Lab::new();
    lab.write("camera.dump", "AE_GATE=4");
    for (arguments, advice) in [
        ("xdma peek xdma.AE_GATE", "leave out `xdma.`"),
        ("xdma peek exposure", "a register of mt9v032"),
        ("mt9v032 load camera.dump", "a register of xdma"),
        ("sweep cmos.PIXEL_COUNT=1", "a register of block"),
        ("xdma peek AE_GAET", "the nearest are AE_GATE"),
        ("peek AE_GATE", "'xdma peek'"),
        ("xdma preset photo", "'cmos preset'"),
    ] {
        lab.fails(arguments, 2, advice);
    }
}
