//! The MT9V113 from the command line. Expected bytes are those of GBATEK and the kernel drivers.

mod common;

use common::Lab;

const ID: &str = "i2c 0x3c W 00 00 R 22 80";
const AWAKE: &str = "i2c 0x3c W 00 18 R 00 28";

/// The hardware-register writes among some transfers, as `INDEX=VALUE`.
fn writes(transfers: &[String]) -> Vec<String> {
    let bytes = transfers
        .iter()
        .filter(|line| !line.contains(" R "))
        .map(|line| line[11..].replace(' ', ""));
    bytes
        .map(|bytes| format!("{}={}", &bytes[..4], &bytes[4..]))
        .collect()
}

#[test]
fn a_command_and_a_read_have_the_documented_bytes() {
    let lab = Lab::new();
    assert_eq!(
        lab.transfers("xdma poke SEQ_CMD=5"),
        [
            ID,
            AWAKE,
            "i2c 0x3c W 09 8C A1 03",
            "i2c 0x3c W 09 90 00 05"
        ]
    );
    lab.ok("xdma poke MODE_OUTPUT_WIDTH_A 640");
    assert_eq!(
        lab.transfers("xdma peek 0x2703"),
        [
            ID,
            AWAKE,
            "i2c 0x3c W 09 8C 27 03",
            "i2c 0x3c W 09 90 R 02 80"
        ]
    );
}

#[test]
fn every_form_of_an_operand_reaches_the_same_variable() {
    let lab = Lab::new();
    assert_eq!(lab.ok("xdma poke ae_basetarget=70h"), "");
    assert_eq!(
        lab.ok("xdma peek AE_BASETARGET 2:0x4F 0xA24F A24Fh 2:79"),
        "0x70\n".repeat(5)
    );
    assert_eq!(
        lab.ok("xdma peek 0x224F AE_BASETARGET[7:4] 2:0x4F[4]"),
        "0x7000\n0x7\n0x1\n"
    );
    assert_eq!(
        lab.ok("xdma peek TEST_PXL_RED reg:0x0102 reg:0x0800"),
        "0x01FF\n0x01FF\n0x0000\n"
    );
}

#[test]
fn physical_and_unnamed_addresses_take_either_width() {
    let lab = Lab::new();
    assert_eq!(
        writes(&lab.transfers("xdma poke ram:0x02F2=0x0210 --no-verify")),
        ["098C=02F2", "0990=0210"]
    );
    assert_eq!(lab.ok("xdma peek ram:0x02F3 --width 8"), "0x10\n");
    assert_eq!(
        writes(&lab.transfers("xdma poke 2:0x15=0x60 --width 8 --no-verify")),
        ["098C=A215", "0990=0060"]
    );
    assert_eq!(lab.ok("xdma peek 2:0x15"), "0x6000\n");
}

#[test]
fn the_map_has_all_the_variables_and_both_reserved_ranges() {
    let listing = common::json_lines(&Lab::new().ok("xdma list --json"));
    let count = |start: &str| {
        listing
            .iter()
            .filter(|row| row["address"].as_str().unwrap().starts_with(start))
            .count()
    };
    // GBATEK's rows, and for MODE two more from Intel's driver.
    assert_eq!(
        ["0:", "1:", "2:", "3:", "4:", "7:", "11:"].map(count),
        [5, 38, 22, 65, 15, 47 + 2, 71]
    );
    assert_eq!(["reg:0x01", "reg:0x08"].map(count), [12, 16]);
}

#[test]
fn bad_operands_are_refused_before_the_first_transfer() {
    let lab = Lab::new();
    for (bad, cause) in [
        (
            "AE_BASETARGET=0x100",
            "does not fit; the largest 8-bit value is 0xFF",
        ),
        ("SEQ_MODE.AE=2", "does not fit"),
        ("AE_BASETARGT=1", "AE_BASETARGET"),
        ("SEQ_MODE.EA=1", "choose from AE, FD"),
        ("SEQ_CMD=refersh", "refresh"),
        ("SEQ_STATE=1", "read-only"),
        ("reg:0x0800=1", "read-only"),
        ("STANDBY_CONTROL[14]=1", "read-only"),
        ("reg:0018=1", "ambiguous"),
        ("reg:0x0019=1", "even address"),
        ("AE_GATE[8]=1", "no bit 8"),
        ("AE_GATE[1:3]=1", "HIGH:LOW"),
        ("2:0xFF=1", "past the end"),
        ("32:0=1", "0 to 31"),
        ("0x4000=1", "MCU_ADDRESS"),
        ("ram:0x2000=1", "0x1FFF"),
        ("TEST_PXL_RED=0x400", "0 to 1023"),
        ("AE_GATE", "no value"),
    ] {
        let run = lab.fails(&format!("-vv xdma poke AE_TARGET=1 {bad}"), 2, cause);
        assert!(!run.err.contains("i2c 0x"), "{bad}: {}", run.err);
    }
}

#[test]
fn a_sleeping_chip_gives_no_values_and_wakes_with_them_intact() {
    let lab = Lab::new();
    lab.ok("xdma poke AE_BASETARGET=0x70 RESET_AND_MISC_CONTROL.PARALLEL_ENABLE=1");
    assert_eq!(
        writes(&lab.transfers("xdma standby")),
        ["001A=0050", "0018=0029"]
    );
    for command in [
        "peek CHIP_VERSION_REG AE_BASETARGET",
        "peek TEST_PXL_RED",
        "dump",
        "poke PAD_SLEW=1 AE_GATE=1",
    ] {
        assert_eq!(
            lab.fails(&format!("xdma {command}"), 1, "xdma wake").out,
            ""
        );
    }
    assert_eq!(
        lab.ok("xdma peek STANDBY_CONTROL PAD_SLEW"),
        "0x4029\n0x0400\n"
    );
    assert_eq!(
        lab.ok("xdma wake --no-output --dry-run"),
        "STANDBY_CONTROL=0x4028\n"
    );
    assert_eq!(
        writes(&lab.transfers("xdma wake")),
        ["0018=4028", "001A=0250"]
    );
    assert_eq!(lab.ok("xdma peek AE_BASETARGET"), "0x70\n");
    assert!(writes(&lab.transfers("xdma wake")).is_empty());
}

#[test]
fn the_first_wake_up_after_a_reset_follows_the_dsi() {
    let lab = Lab::new();
    lab.ok("xdma poke reg:0x001A=3 reg:0x001A=0");
    assert_eq!(
        writes(&lab.transfers("xdma wake")),
        ["0018=4028", "001E=0201", "0016=42DF"]
    );
    assert_eq!(lab.ok("xdma peek SEQ_STATE"), "0x03\n");
}

#[test]
fn each_bus_fault_has_its_own_message() {
    Lab::with_faults("no-ack").fails("xdma peek AE_GATE", 1, "address 0x3c: no acknowledge");
    Lab::new().fails("--addr 0x78 xdma peek AE_GATE", 2, "7-bit form is 0x3c");
    for (fault, cause) in [
        ("xdma-id=0x2580", "its id is 0x2580"),
        ("kernel-driver", "a kernel driver owns"),
    ] {
        let lab = Lab::with_faults(fault);
        lab.fails("xdma peek AE_GATE", 1, cause);
        assert_eq!(lab.ok("xdma peek AE_GATE --force"), "0x04\n");
    }
}

#[test]
fn missing_hardware_is_never_simulated() {
    let lab = Lab::new();
    lab.write("plain", "");
    for (arguments, code, cause) in [
        ("xdma peek AE_GATE", 2, "needs --bus"),
        ("cmos preset photo", 2, "needs --spi"),
        (
            "--bus ./absent xdma peek AE_GATE",
            1,
            "cannot open ./absent",
        ),
        ("--bus ./plain xdma peek AE_GATE", 1, "is no i2c-dev node"),
        ("--spi ./plain cmos preset photo", 1, "is no spidev node"),
        ("--uio ./plain capture", 1, "is no uio node"),
    ] {
        let run = common::Run::from(lab.bare(arguments).output().unwrap());
        assert!(
            run.code == Some(code) && run.err.contains(cause),
            "{arguments}: {}",
            run.err
        );
    }
    assert_eq!(lab.text("plain"), "");
}

#[test]
fn processes_that_share_the_window_do_not_interleave() {
    let lab = Lab::new();
    let watchers = ["AE_BASETARGET", "AE_GATE", "AE_MAX_INDEX"].map(|name| {
        lab.command(&format!("xdma watch {name} --interval 0s -n 3000"))
            .spawn()
            .unwrap()
    });
    for watcher in watchers {
        let run = common::Run::from(watcher.wait_with_output().unwrap());
        assert_eq!(
            (run.code, run.out.lines().count()),
            (Some(0), 1),
            "{}",
            run.out
        );
    }
}

#[test]
fn a_test_pattern_is_followed_by_both_refreshes() {
    let all = writes(&Lab::new().transfers("xdma test-pattern bars"));
    let data: Vec<_> = all
        .windows(2)
        .filter(|pair| pair[1].starts_with("0990"))
        .collect();
    assert_eq!(
        data,
        [
            ["098C=A766", "0990=0003"],
            ["098C=A103", "0990=0006"],
            ["098C=A103", "0990=0005"]
        ]
    );
    Lab::with_faults("stuck-sequencer").fails(
        "xdma poke AE_GATE=1 --refresh",
        1,
        "sequencer command",
    );
}

#[test]
fn a_wide_write_to_a_byte_warns_and_lands_in_the_next_byte() {
    let lab = Lab::new();
    lab.fails("xdma poke 0x2B1F=0x00C9", 0, "16-bit write to HG_LLMODE");
    assert_eq!(lab.ok("xdma peek HG_LLMODE HG_LL_SAT1"), "0x00\n0xC9\n");
    lab.has_no_message("xdma poke 0xAB1F=0xC9");
}

#[test]
fn a_dump_takes_half_a_transfer_a_value_or_falls_back_to_the_same_result() {
    let lab = Lab::new();
    let dump = lab.ok("xdma dump");
    assert!(2 * lab.transfers("xdma dump").len() <= dump.lines().count());
    let names: Vec<_> = dump
        .lines()
        .map(|line| line.split('=').next().unwrap())
        .collect();
    let values: Vec<_> = dump
        .lines()
        .map(|line| line.split('=').nth(1).unwrap())
        .collect();
    assert_eq!(
        lab.ok(&format!("xdma peek {}", names.join(" ")))
            .lines()
            .collect::<Vec<_>>(),
        values
    );
    for window in ["repeats", "zeros"] {
        assert_eq!(
            Lab::with_faults(&format!("window={window}")).ok("xdma dump"),
            dump,
            "{window}"
        );
    }
}

#[test]
fn flat_tables_do_not_pass_for_proof_of_the_window() {
    let lab = Lab::with_faults("window=zeros");
    let tables = lab.ok("xdma dump");
    let is_table = |line: &&str| {
        ["HG_GAMMA_TABLE", "AWB_CCM_", "MODE_SENSOR"]
            .iter()
            .any(|t| line.starts_with(t))
    };
    let zeros: String = tables
        .lines()
        .filter(is_table)
        .map(|line| line.split('=').next().unwrap().to_owned() + "=0\n")
        .collect();
    lab.write("zeros", zeros);
    lab.ok("xdma load zeros");
    assert!(lab.ok("xdma dump").contains("\nAE_GATE=0x04\n"));
}

const PRESET: &str = "; as vendors write them\r
[Start]\r
REG= 0x001A, 0x0003 // reset\r
REG = 0x001A, 0\r
BITFIELD=0x0018, 0x0001, 0\r
POLL_REG=0x301A, 0x0004, !=1, DELAY=1, TIMEOUT=5\r
LOAD=Tuning\r
delay=1\r
State=Display Zoom, 1\r
FIELD_WR=SEQ_CMD, 5\r
POLL_FIELD=SEQ_CMD, !=0, DELAY=1, TIMEOUT=5\r
[Hidden: Tuning]\r
VAR8=2, 0x4F, 0x70\r
VAR=7, 0x03, 640\r
FIELD_WR=SEQ_MODE, AWB, 0\r
BITFIELD=0x001E, 0x0505, 0x104\r
REG=0x98C, 0x0415\r
REG_BURST=0x990, 0xF601, 0x42C1\r
[Never]\r
POLL_REG=0x0000, 0xFFFF, ==0x2280, DELAY=1, TIMEOUT=2\r
";

#[test]
fn a_preset_that_wakes_the_chip_loads_on_a_sleeping_one() {
    let lab = Lab::new();
    lab.write("camera.ini", PRESET);
    lab.ok("xdma standby");
    lab.fails("xdma load camera.ini --section Tuning", 1, "xdma wake");
    lab.ok("xdma load camera.ini --section Start");
    assert_eq!(
        lab.ok(
            "xdma peek AE_BASETARGET MODE_OUTPUT_WIDTH_A SEQ_MODE PAD_SLEW ram:0x0415 ram:0x0417"
        ),
        "0x70\n0x0280\n0x0B\n0x0104\n0xF601\n0x42C1\n"
    );
}

#[test]
fn a_bad_preset_writes_nothing_and_a_fault_names_the_line_reached() {
    let lab = Lab::new();
    for bad in [
        "FROB=1",
        "LOAD=A",
        "LOAD=Absent",
        "VAR8=2, 0x4F, 256",
        "BITFIELD=0x1E, 0x20, 0x20",
        "REG=1, 0x1E, 0",
        "REG_BURST=0x99E, 1, 2",
    ] {
        lab.write("bad.ini", format!("[A]\nREG=0x001E, 1\n{bad}\n"));
        assert!(
            !lab.fails("-vv xdma load bad.ini", 2, "bad.ini:3")
                .err
                .contains("i2c 0x"),
            "{bad}"
        );
    }
    lab.write("camera.ini", PRESET);
    lab.fails("xdma load camera.ini --section Never", 1, "camera.ini:20");
    lab.set_faults("no-ack-after=2");
    lab.fails(
        "xdma load camera.ini --section Start",
        1,
        "stopped at camera.ini:4",
    );
}

#[test]
fn a_dump_moves_the_pll_through_bypass_and_waits_for_the_lock() {
    let lab = Lab::new();
    lab.write(
        "dump",
        "PLL_DIVIDERS=0x0111\nPLL_P_DIVIDERS=0\nPLL_CONTROL=0xB04A\n",
    );
    let transfers = lab.transfers("xdma load dump");
    assert_eq!(
        writes(&transfers)[1..6],
        [
            "0014=2145",
            "0010=0111",
            "0012=0000",
            "0014=244B",
            "0014=304B"
        ]
    );
    let place = |bytes: &str| {
        transfers
            .iter()
            .position(|line| line.ends_with(bytes))
            .unwrap()
    };
    assert!(place("00 14 R B0 4B") < place("W 00 14 B0 4A"));
    assert_eq!(writes(&lab.transfers("xdma load dump")).len(), 3);
}

#[test]
fn a_preset_may_change_part_of_a_register_that_standby_hid() {
    let lab = Lab::new();
    lab.ok("xdma standby");
    lab.write(
        "a.ini",
        "[A]\nREG=0x0018, 0x4028\nBITFIELD=0x0102, 0x00FF, 1\n",
    );
    lab.ok("xdma load a.ini");
    assert_eq!(lab.ok("xdma peek TEST_PXL_RED"), "0x0101\n");
}
