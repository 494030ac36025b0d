//! What `load`, `diff` and the flags say when they do less than they were asked, and `--force`.

mod common;

use common::Lab;

/// The warnings of a command that must succeed.
#[track_caller]
fn warnings(lab: &Lab, arguments: &str) -> Vec<String> {
    let run = lab.run(arguments);
    assert_eq!(run.code, Some(0), "{arguments}: {}", run.err);
    let found = run
        .err
        .lines()
        .filter_map(|line| line.strip_prefix("warning: "));
    found.map(String::from).collect()
}

/// The command gives one warning for each of `expected`, which contains it.
#[track_caller]
fn warns(lab: &Lab, arguments: &str, expected: &[&str]) {
    let found = warnings(lab, arguments);
    assert_eq!(found.len(), expected.len(), "{arguments}: {found:#?}");
    for (found, expected) in found.iter().zip(expected) {
        assert!(found.contains(expected), "{arguments}: {found}");
    }
}

#[test]
fn load_warns_of_what_poke_warns_of_in_either_form() {
    for (target, equation, preset, warning) in [
        (
            "mt9v032",
            "EXPOSURE=100",
            "REG=0x0B, 100",
            "overrides EXPOSURE",
        ),
        (
            "mt9v032",
            "ANALOG_GAIN.GAIN=32",
            "BITFIELD=0x35, 0x7F, 32",
            "overrides ANALOG_GAIN",
        ),
        ("xdma", "0x224F=0x4000", "VAR=2, 0x4F, 0x4000", "one byte"),
        ("cmos", "CMOS1[4:0]=3", "", "must move together"),
    ] {
        let lab = Lab::new();
        lab.ok("cmos preset zoom");
        warns(&lab, &format!("{target} poke {equation}"), &[warning]);
        for file in [equation, preset]
            .into_iter()
            .filter(|file| !file.is_empty())
        {
            lab.write("file", file);
            warns(&lab, &format!("{target} load file"), &[warning]);
        }
    }
    let lab = Lab::new();
    lab.write("manual", "REG=0x0B, 100\nREG=0xAF, 0");
    warns(&lab, "mt9v032 load manual", &[]);
}

#[test]
fn a_whole_dump_loads_and_compares_quietly_until_it_is_edited() {
    let lab = Lab::new();
    lab.ok("cmos preset photo");
    for target in ["xdma", "cmos", "block", "mt9v032"] {
        lab.write("whole", lab.ok(&format!("{target} dump")));
        warns(&lab, &format!("{target} load whole"), &[]);
        warns(&lab, &format!("{target} diff whole"), &[]);
    }
    lab.fails("-v mt9v032 load whole", 0, "AEC_OUTPUT (line ");
    for (old, new, warning) in [
        (
            "\nEXPOSURE=0x01E0",
            "\nEXPOSURE=0x0010",
            "overrides EXPOSURE",
        ),
        ("RESET=0x0000", "RESET=0x0001", "commands RESET (line "),
        ("=0x1313", "=0x1324", "read-only CHIP_VERSION (line 1)"),
    ] {
        lab.write("edited", lab.text("whole").replace(old, new));
        warns(&lab, "mt9v032 load edited", &[warning]);
        lab.ok("mt9v032 load whole");
    }
}

#[test]
fn load_and_diff_name_the_lines_that_they_leave_out() {
    let lab = Lab::new();
    lab.write(
        "table",
        "AE_GATE=4\n0xA103=6\n\nSEQ_CMD=5\nMCU_DATA_0=1\nSEQ_STATE=1\n",
    );
    let skipped = [
        "table: skipped the commands SEQ_CMD (line 2), SEQ_CMD (line 4)",
        "ports MCU_DATA_0 (line 5)",
        "read-only SEQ_STATE (line 6)",
    ];
    warns(&lab, "xdma load table", &skipped);
    warns(&lab, "xdma load table --dry-run", &skipped);
    lab.write("script", "\nxdma load table");
    warns(&lab, "run script", &["script:2: table: skipped"; 3]);
    warns(
        &lab,
        "xdma diff table",
        &["MCU_DATA_0 (line 5), SEQ_STATE (line 6)"],
    );
    lab.write("my.map", "AE_GATE\n .GO 7 self-clearing");
    lab.write("bit", "AE_GATE=0x85");
    warns(
        &lab,
        "xdma load bit --map my.map",
        &["command bits of AE_GATE (line 1)"],
    );
    assert_eq!(lab.ok("xdma peek AE_GATE"), "0x05\n");
}

#[test]
fn a_vendors_preset_loads_without_its_lines_for_the_demo_board() {
    let lab = Lab::new();
    lab.write(
        "camera.cfg",
        "[window]\nXMCLK=26000000\nREG=0x03, 200\nSTATE=Sensor Reset, 0\n\
         [window][usb3] [slow] ; half\nREG=0x03, 100\n",
    );
    let said = [
        "XMCLK (line 2), STATE (line 4)",
        "without [window][usb3] [slow]",
    ];
    warns(&lab, "mt9v032 load camera.cfg --section window", &said);
    assert_eq!(lab.ok("mt9v032 peek WINDOW_HEIGHT"), "0x00C8\n");
    for name in ["[Window][USB3][slow]", "window[usb3][slow]"] {
        let writes = lab.ok(&format!(
            "mt9v032 load camera.cfg --dry-run --section {name}"
        ));
        assert_eq!(writes, "WINDOW_HEIGHT=0x0064\n");
    }
}

#[test]
fn a_presets_only_section_loads_and_what_stands_above_it_is_named() {
    let lab = Lab::new();
    for (above, flags, warning) in [
        ("[board][usb2]\nVRCMD=1", "", "without [board][usb2]"),
        ("XMCLK=27000000", "", "above the first heading: line 1"),
        (
            "REG=4, 320",
            "--section A",
            "above the first heading: line 1",
        ),
    ] {
        lab.write("preset", format!("{above}\n[A]\nREG=3, 240"));
        let load = format!("mt9v032 load preset --dry-run {flags}");
        warns(&lab, &load, &[warning]);
        assert_eq!(lab.ok(&load), "WINDOW_HEIGHT=0x00F0\n");
    }
}

#[test]
fn a_sweep_of_the_width_warns_that_a_fixed_exposure_changes() {
    let (lab, sweep) = (
        Lab::new(),
        "sweep mt9v032.WINDOW_WIDTH=640 --capture --dry-run",
    );
    warns(&lab, sweep, &[]);
    let fixed = format!("{sweep} --exposure 5ms");
    warns(&lab, &fixed, &["and with it the exposure"]);
}

#[test]
fn force_writes_a_value_out_of_range_but_none_that_is_too_wide() {
    // The map refuses 20, and only the MT9V034 refuses 43.
    for value in [20, 43] {
        for command in [
            "mt9v032 poke 5=VALUE",
            "mt9v032 poke 5[7:0]=VALUE",
            "mt9v032 load dump",
            "mt9v032 load preset",
            "run script",
        ] {
            let lab = Lab::with_faults("sensor-id=0x1324");
            lab.write("dump", format!("5={value}"));
            lab.write("preset", format!("REG=5, {value}"));
            lab.write("script", format!("mt9v032 poke 5={value}"));
            let command = command.replace("VALUE", &value.to_string());
            lab.fails(&command, 2, "--force writes it");
            assert_eq!(lab.ok("mt9v032 peek 5"), "0x005E\n");
            warns(
                &lab,
                &format!("{command} --force"),
                &[&format!("to 1023, not {value}")],
            );
            assert_eq!(lab.ok("mt9v032 peek 5"), format!("0x{value:04X}\n"));
        }
    }
    let lab = Lab::new();
    lab.write("preset", "REG=5, 0x10000");
    lab.fails("mt9v032 load preset --force", 2, "does not fit");
    lab.fails(
        "mt9v032 poke READ_MODE.ROW_BIN=4 --force",
        2,
        "does not fit",
    );
    lab.fails("block poke CONTROL=0x208 --force", 2, "0 to 1");
}

#[test]
fn a_flag_without_effect_gives_a_warning() {
    let lab = Lab::new();
    lab.ok("cmos preset photo");
    lab.write("preset", "REG=3, 100");
    lab.write("both", "xdma peek AE_GATE\nexpect block.START_ADDRESS1=0");
    lab.write("idle", "sleep 1ms\nblock peek 0 --addr 0x3c");
    for (arguments, flag) in [
        ("xdma peek AE_GATE --bus 1", "--bus"),
        ("xdma peek AE_GATE --uio cam", "--uio"),
        ("xdma peek AE_GATE --width 8", "--width"),
        ("xdma list AE_GATE --force", "--force"),
        ("xdma wake --no-output", "--no-output"),
        ("block peek 0 --addr 0x48", "--addr"),
        ("block peek 0 --spi spidev", "--spi"),
        ("cmos write 0203 --spi spidev", "--spi"),
        ("cmos list --speed 100000", "--speed"),
        ("cmos write 0203 --cs-gpio gpiochip0:1", "--cs-gpio"),
        ("cmos poke 3=5 --no-verify", "--no-verify"),
        ("mt9v032 load preset --no-verify", "--no-verify"),
        ("completions fish --json", "--json"),
        ("run both --spi spidev", "--spi"),
        ("run idle", "idle:2: --addr"),
        ("sweep xdma.AE_GATE=1 --dry-run --uio cam", "--uio"),
        ("sweep xdma.AE_GATE=1 --dry-run --width 8", "--width"),
        ("sweep block.6=1 --dry-run --addr 0x48", "--addr"),
        ("doctor xdma --uio cam", "--uio"),
        ("xdma watch AE_GATE -n 1 --interval 5s", "--interval"),
    ] {
        warns(&lab, arguments, &[&format!("{flag} has no effect")]);
    }
    for arguments in [
        "run both --addr 0x3c --uio mt9v032 --force",
        "xdma peek AE_GATE 2:0x15 --width 8",
        "xdma poke AE_GATE=4 --no-verify --json --force",
    ] {
        warns(&lab, arguments, &[]);
    }
}
