//! Register tables in text: vendors' files, shell scripts and `i2cdump`. `common/cases.rs` explains
//! the notation.

#[path = "common/cases.rs"]
mod cases;
mod common;

use cases::{check, expect};
use common::Lab;

const BYTES: &str = "     0  1  2  3  4  5  6  7  8  9  a  b  c  d  e  f    0123456789abcdef\n";
const WORDS: &str = "     0,8  1,9  2,a  3,b  4,c  5,d  6,e  7,f\n";

fn arducam(mode: u8, addr: &str, rows: &str) -> Lab {
    let lab = Lab::new();
    let head = format!("[camera parameter]\nTYPE = X\nI2C_MODE = {mode}\nI2C_ADDR = {addr}\n");
    let board = "[board parameter]\nVRCMD = 0xD7, 0x4600, 0x0100, 1, 0x05\n";
    lab.write("t", format!("{head}{board}[register parameter]\n{rows}"));
    lab
}

#[test]
fn an_arducam_file_gives_its_widths_and_its_8_bit_address() {
    for (mode, first, second) in [
        (0, "12 34", "13 0A"),
        (1, "12 00 34", "13 00 0A"),
        (2, "00 12 34", "00 13 0A"),
        (3, "00 12 00 34", "00 13 00 0A"),
    ] {
        let lab = arducam(
            mode,
            "0x6C",
            "REG = 0x12, 0x34 ; one\n//REG = 1, 1\nREG = 0x13, 10\n",
        );
        let sent = [first, second].map(|bytes| format!("i2c 0x36 W {bytes}"));
        assert_eq!(lab.transfers("sensor load t"), sent);
    }
}

#[test]
fn an_arducam_variant_is_taken_only_if_it_is_named() {
    let rows = "REG = 0x3000, 1\nDelay = 0x10\n[register parameter][dev3][inf2]\nREG = 0x3001, 2\n";
    let lab = arducam(2, "0x20", rows);
    assert_eq!(
        lab.ok("sensor decode t --writes"),
        "0x3000=0x01\nsleep 16ms\n"
    );
    let names = lab.ok("sensor decode t --sections");
    let variant = names.lines().find(|name| name.contains("dev3")).unwrap();
    let decode = format!("sensor decode t --writes --section '{variant}'");
    assert_eq!(lab.ok(&decode), "0x3001=0x02\n");
    expect(
        &arducam(2, "0x20", "REG = 0x3000, 1\nREG = 0x3001\n"),
        "",
        "refused t:9",
    );
    expect(&arducam(4, "0x20", "REG = 0x3000, 1\n"), "", "refused t:3");
}

#[test]
fn a_files_widths_beat_bare_ones_but_not_a_description() {
    let lab = arducam(2, "0x20", "REG = 0x0157, 0x40\n");
    expect(&lab, "--sensor 8/16", "warns 16/8 => 0x0157=0x40");
    lab.refuses("--sensor mt9p031 sensor load t", "16/8");
    lab.refuses("--sensor mt9p031 sensor diff t", "16/8");
    let run = lab.fails("--sensor mt9p031 sensor decode t", 0, "warning");
    assert_eq!(run.out.lines().next(), Some("0x0157=0x40"));
}

#[test]
fn a_table_for_another_address_goes_to_the_sensors_with_a_warning() {
    let lab = arducam(2, "0x6C", "REG = 0x0157, 0x40\n");
    let run = lab.fails("-vv --sensor imx219 sensor load t", 0, "warning");
    assert!(run.err.contains("0x36"), "{}", run.err);
    assert_eq!(run.transfers().last().unwrap(), "i2c 0x10 W 01 57 40");
}

#[test]
fn a_presets_hex_digits_give_the_width_of_a_write() {
    check(
        "--sensor ar0144",
        "
        [Start]
        REG=0x4000, 0x0001
        REG=0x4002, 0x01
        REG=0x4004, 0x00010002
        REG=0x3012, 0x20
        DELAY=2
        > => warns t:3 & width => 0x4000=0x0001 0x4002/8=0x01 0x4004=0x0001 0x4006=0x0002 0x3012=0x0020 sleep 2ms

        [One]
        REG=0x4000, 0x0001
        [Two]
        STATE=Master Clock, 24000000
        LOAD=One
        BITFIELD=0x301A, 0x0004, 1
        > => refused One & Two & --section
        > --section Two => warns STATE => 0x4000=0x0001 0x301A[2]=0x1
    ",
    );
}

#[test]
fn omnivision_lines_are_bare_hex_with_an_8_bit_address() {
    check(
        "",
        "
        78 3008 42 ; a comment
        sl 5 5
        78 3103 10
        > => 0x3008=0x42 sleep 5ms 0x3103=0x10

        42 12 80
        42 11 01
        > => 0x12=0x80 0x11=0x01

        @@ Small
        100 99 640 480
        102 80 1
        c8 01 f2
        78 3008 42
        @@ Large mode
        78 3008 02
        > => refused Small & Large mode
        > --section 'Large mode' => 0x3008=0x02
        > --section Small => warns skipped => 0x3008=0x42

        78 3008 42
        78 3009 01 0f
        > => refused t:2

        78 3008 42
        78 3009 zz
        > => refused t:2

        78 3008 42
        6c 0100 01
        > => refused 0x3c & 0x36 & --addr
        > --addr 0x36 => warns 0x3c => 0x0100=0x01
    ",
    );
}

#[test]
fn a_script_gives_the_bytes_that_its_commands_would_send() {
    check(
        "--sensor 16/8",
        r#"
        #!/bin/sh
        set -e
        sudo i2ctransfer -f -y 1 w3@0x10 0x30 0x00 010 w4 0x30 \
        0x01 17 0xAB # i2cset -y 1 0x10 1 2
        sleep 0.02; /usr/sbin/i2cset -y 1 0x10 0x30 0x04 0x05 i
        > => 0x3000=0x08 0x3001=0x11 0x3002=0xAB sleep 20ms 0x3004=0x05

        i2ctransfer -y 1 w5@0x10 0x30 0x00 0x07+
        i2ctransfer -y 1 w4@0x10 0x31 0x00 0x07=
        i2ctransfer -y 1 w4@0x10 0x32 0x00 0x07-
        > => 0x3000=0x07 0x3001=0x08 0x3002=0x09 0x3100=0x07 0x3101=0x07 0x3200=0x07 0x3201=0x06

        i2cset -y 1 0x48 0x09 0xE803 w
        > --sensor 8/16 => 0x09=0x03E8
        > --sensor 8/8 => 0x09=0x03 0x0A=0xE8

        i2cset -y -m 0x0C 1 0x21 0x12 0x04
        i2cset -y 1 0x21 0x13 0x80 b
        > --sensor 8/8 => 0x12[3:2]=0x1 0x13=0x80

        BUS=1; CHIP="0x10"
        put() {
        i2ctransfer -y $BUS w3@${CHIP} $(($1 >> 8)) $(( $1 & 0xFF )) "$2"
        }
        LINES=1763
        put 0x0160 $((LINES / 256))
        put 0x0161 $((LINES % 256))
        > => 0x0160=0x06 0x0161=0xE3
        > -D LINES=258 => 0x0160=0x01 0x0161=0x02

        i2ctransfer -y 1 w3@0x10 0x01 0x00 0x01
        exit 0
        i2ctransfer -y 1 w3@0x10 0x01 0x00 0x00
        > -q => 0x0100=0x01

        i2ctransfer -y 1 w2@0x10 0x00 0x00 r2
        i2cget -y 1 0x10
        i2ctransfer -y 1 w3@0x10 0x01 0x00 0x01
        > -q => 0x0100=0x01
    "#,
    );
}

#[test]
fn a_scripts_variables_have_the_scopes_that_a_shell_gives_them() {
    check(
        "--sensor 8/8",
        r#"
        w() { local r=$1 v=$2; i2cset -y 1 $ADDR $r $v $3; }
        pair() { local r=$1 v=$2; w $r $((v >> 8)); w $((r + 1)) $((v & 255)); }
        ADDR=0x21 empty=
        pair 0x10 0x1234 || { echo failed; exit 1; }
        ADDR=0x30 w 0x20 1
        w $(printf 0x%02x 32) ${empty:-0x80}
        > --addr 0x21 => warns without 0x30 => 0x10=0x12 0x11=0x34 0x20=0x80

        i2cget -y 1 0x21 0x0a | grep -q 0x77 && i2cset -y 1 0x21 0x12 0x80
        > => refused t:1 & either way

        W="i2cset -y 1 0x21"; i2cset -y 1 0x21 1 1
        out=$($W 0x11 2 2>&1)
        > => refused t:2 & may write

        r=1; i2cset -y 1 0x21 $((r++)) 2
        > => refused t:1 & changes a variable

        pi@camera:~ $ i2cset -y 1 0x21 0x10 1
        > => 0x10=0x01

        20 0157 10
        20 0160 06E3
        > => refused t:2 & another width
    "#,
    );
}

#[test]
fn a_script_that_only_a_shell_could_settle_is_refused_and_never_run() {
    let lab = Lab::new();
    for line in [
        "for v in 1 2; do i2cset -y 1 0x21 0x12 $v; done",
        "while true; do i2cset -y 1 0x21 0x12 1; done",
        "if [ -e x ]; then i2cset -y 1 0x21 0x12 1; fi",
        "i2cget -y 1 0x21 0x0A || i2cset -y 1 0x21 0x12 1",
        "touch ran",
        ". ./more.sh",
        "i2cset -y 1 0x21 0x12 $(touch ran)",
        "i2cset -y 1 0x21 0x12 `touch ran`",
        "V=1; i2cset -y 1 0x21 0x12 '$V'",
        "i2cset -y 1 0x21 0x12 0x100",
        "i2cset -y 1 0x21 0x12 $((1 / 0))",
        "i2ctransfer -y 1 w3@0x21 0x12 1",
        "again() { again; }; again",
        &format!("A=0123456789; {}", "A=$A$A; ".repeat(60)),
        &format!("sleep {}1{}", "$((".repeat(9999), "))".repeat(9999)),
        "i2cset -y 1 0x21 0x12 $GAIN",
    ] {
        lab.write("t", format!("i2cset -y 1 0x21 0x11 1\n{line}\n"));
        expect(&lab, "--sensor 8/8", "refused t:2");
    }
    expect(&lab, "--sensor 8/8", "refused GAIN & --define");
    expect(&lab, "--sensor 8/8 -D GAIN=9", "0x11=0x01 0x12=0x09");
    assert_eq!(lab.files("."), ["state", "t"]);
}

#[test]
fn i2cdump_is_read_by_its_columns_and_not_by_its_text() {
    let lab = Lab::new();
    let range = format!(
        "10:{}12 34{}?4\n20: 61 62{}ab\n",
        " ".repeat(43),
        " ".repeat(18),
        " ".repeat(46)
    );
    let unread = format!("40: 31 XX 32 20 33 34{}1X2 34\n", " ".repeat(34));
    for (head, rows, outcome) in [
        (BYTES, &*range, "0x1E=0x12 0x1F=0x34 0x20=0x61 0x21=0x62"),
        (
            BYTES,
            &unread,
            "warns t:2 => 0x40=0x31 0x42=0x32 0x43=0x20 0x44=0x33 0x45=0x34",
        ),
        // An SMBus word has its low byte first, and a sensor sends its high one first.
        (
            WORDS,
            "08:      e803 XXXX 0100\n",
            "warns t:2 => 0x09=0x03E8 0x0B=0x0001",
        ),
        (BYTES, "00: 01 0g 03\n", "refused t:2"),
    ] {
        lab.write("t", format!("{head}{rows}"));
        expect(&lab, "", outcome);
    }
}

#[test]
fn i2cdump_is_a_state_whose_read_only_values_are_not_loaded() {
    let lab = Lab::new();
    lab.write("t", format!("{WORDS}00: 0118           df01\n"));
    assert_eq!(lab.writes("--sensor mt9p031 sensor load t"), ["03 01 DF"]);
    lab.ok("--sensor mt9p031 sensor diff t");
}

#[test]
fn a_table_reads_the_same_however_an_editor_saved_it() {
    let lab = Lab::new();
    for text in [
        "/* µs */\n#define V \\\n 0x42\nstruct regval t[] = {\n { 0x3008, V },\n};\n",
        "; µs\n78 3008 42\n",
        "# µs\ni2ctransfer -y 1 \\\n w3@0x3c 0x30 0x08 0x42\n",
        "[Start]\n; µs\nREG= 0x3008, 0x42\n",
    ] {
        let units = format!("\u{FEFF}{text}");
        for saved in [
            text.replace('\n', "\r\n").into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            text.replace(' ', "\t").into_bytes(),
            text.replace(' ', "\u{A0}").into_bytes(),
            text.trim_end().chars().map(|c| c as u8).collect(),
            units.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            units.into_bytes(),
        ] {
            let run = lab.run_with_input("--sensor 16/8 sensor decode - --writes", &saved);
            assert_eq!(
                run.out,
                "0x3008=0x42\n",
                "{}: {}",
                saved.escape_ascii(),
                run.err
            );
        }
    }
}
