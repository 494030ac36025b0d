//! I2C captures: waveforms, analysers' exports and the kernel's trace.

#[path = "common/cases.rs"]
mod cases;
mod common;

use std::io::{Cursor, Write};

use cases::{check, expect};
use common::{Lab, json_lines};
use serde_json::json;

/// What a bus carries, parted by spaces: `S` for any START, `P` for STOP, a byte in hex with `!`
/// if it is not acknowledged, `~` for a stretched clock, `+N` for N idle microseconds, and `b101`
/// for loose bits. An address is its whole byte, with the direction.
type Traffic = str;

/// SCL in bit 0 and SDA in bit 1, a sample each microsecond.
fn samples(traffic: &Traffic) -> Vec<u8> {
    let mut levels = vec![if traffic.starts_with('S') { 3 } else { 0 }; 4];
    for word in traffic.split(' ') {
        let last = *levels.last().unwrap();
        let clock = |bit: bool| [0, 1, 1, 0].map(|scl| u8::from(bit) << 1 | scl);
        match word.split_at(1) {
            ("S", _) => levels.extend([last | 2, 3, 1, 0]),
            ("P", _) => levels.extend([0, 1, 3, 3]),
            ("~", _) => levels.extend([last; 300]),
            ("+", time) => levels.extend(vec![last; time.parse().unwrap()]),
            ("b", bits) => levels.extend(bits.chars().flat_map(|bit| clock(bit == '1'))),
            _ => {
                let bits = u16::from(byte(word)) << 1 | u16::from(word.ends_with('!'));
                levels.extend((0..9).rev().flat_map(|n| clock(bits >> n & 1 == 1)));
            }
        }
    }
    levels
}

fn byte(word: &str) -> u8 {
    u8::from_str_radix(&word[..2], 16).unwrap()
}

/// As a sigrok session, a VCD, and the CSV of Saleae and of sigrok.
fn waveforms(traffic: &Traffic, clock: &str, data: &str) -> [Vec<u8>; 4] {
    let samples = samples(traffic);
    let metadata = format!(
        "[device 1]\ncapturefile=logic-1\ntotal probes=2\nsamplerate=1 MHz\nprobe1={clock}\nprobe2={data}\nunitsize=1\n"
    );
    let (first, second) = samples.split_at(samples.len() / 3);
    let mut session = zip::ZipWriter::new(Cursor::new(vec![]));
    for (name, bytes) in [
        ("version", &b"2"[..]),
        ("metadata", metadata.as_bytes()),
        ("logic-1-1", first),
        ("logic-1-2", second),
    ] {
        let options = zip::write::SimpleFileOptions::default();
        session.start_file(name, options).unwrap();
        session.write_all(bytes).unwrap();
    }
    let mut vcd = format!(
        "$timescale 1 us $end\n$var wire 1 ! {clock} $end\n$var wire 1 # {data} $end\n$enddefinitions $end\n"
    );
    let mut saleae = format!("Time [s],{data},{clock}\n");
    let mut sigrok =
        format!("; Channels (2/2): {clock}, {data}\n; Samplerate: 1 MHz\nlogic,logic\n");
    for (time, level) in samples.iter().enumerate() {
        let (scl, sda) = (level & 1, level >> 1);
        sigrok += &format!("{scl},{sda}\n");
        if time == 0 || samples[time - 1] != *level {
            vcd += &format!("#{time} {scl}! {sda}#\n");
            saleae += &format!("{:.6},{sda},{scl}\n", time as f64 / 1e6);
        }
    }
    let session = session.finish().unwrap().into_inner();
    [session, vcd.into(), saleae.into(), sigrok.into()]
}

/// As the text of sigrok-cli, and as Saleae's export, data table and search results.
fn exports(traffic: &Traffic, address_bits: u8) -> [Vec<u8>; 4] {
    let mut sigrok = String::new();
    let mut export = String::from("Time [s],Packet ID,Address,Data,Read/Write,ACK/NAK\n");
    let mut table =
        String::from("name,type,start_time,duration,\"ack\",\"address\",\"read\",\"data\"\n");
    let mut search = String::from("Time [s], Analyzer Name, Decoded Protocol Result\n");
    let (mut packet, mut first, mut previous) = (-1, 0, "P");
    for (step, word) in traffic.split(' ').enumerate() {
        let (time, ack) = (format!("{:.6}", step as f64 / 1e5), !word.ends_with('!'));
        if let "S" | "P" = word {
            let (text, kind) = match (word, previous) {
                ("S", "P") => ("Start", "start"),
                ("S", _) => ("Start repeat", "start"),
                _ => ("Stop", "stop"),
            };
            sigrok += &format!("i2c-1: {text}\n");
            table += &format!("\"I2C\",\"{kind}\",{time},1e-06,,,,\n");
            previous = word;
            continue;
        }
        if previous == "S" {
            (packet, first) = (packet + 1, byte(word));
        }
        let (addr, read, data) = (first >> (8 - address_bits), first & 1 == 1, byte(word));
        let (way, lower) = if read {
            ("Read", "read")
        } else {
            ("Write", "write")
        };
        let (answer, spelt) = if ack { ("ACK", "ACK") } else { ("NAK", "NACK") };
        if previous == "S" {
            sigrok +=
                &format!("i2c-1: {way}\ni2c-1: Address {lower}: {addr:02X}\ni2c-1: {spelt}\n");
            table += &format!("\"I2C\",\"address\",{time},9e-06,{ack},{addr:#04X},{read},\n");
            search += &format!("{time},I2C,Setup {way} to [{addr:#04X}] + {answer}\n");
            if !ack {
                export += &format!("{time},,{addr:#04X},,{way},NAK\n");
            }
        } else {
            sigrok += &format!("i2c-1: Data {lower}: {data:02X}\ni2c-1: {spelt}\n");
            table += &format!("\"I2C\",\"data\",{time},9e-06,{ack},,,{data:#04X}\n");
            search += &format!("{time},I2C,{data:#04X} + {answer}\n");
            export += &format!("{time},{packet},{addr:#04X},{data:#04X},{way},{answer}\n");
        }
        previous = word;
    }
    [sigrok, export, table, search].map(Vec::from)
}

#[track_caller]
fn all_give(files: &[Vec<u8>], flags: &str, outcome: &str) {
    let lab = Lab::new();
    for file in files {
        eprintln!("{}", file[..30].escape_ascii());
        lab.write("t", file);
        expect(&lab, flags, outcome);
    }
}

fn waves(traffic: &Traffic) -> [Vec<u8>; 4] {
    waveforms(traffic, "SCL", "SDA")
}

fn every_form(traffic: &Traffic) -> Vec<Vec<u8>> {
    [waves(traffic), exports(traffic, 7)].concat()
}

const IMX219: &str = "--sensor imx219";

#[test]
fn every_form_gives_the_same_messages() {
    let lab = Lab::new();
    let traffic = "S 20 00 00 S 21 02 19! P S 6E! P S 20 01 57 80! P S 20 01 5A 03 E8 P";
    for file in every_form(traffic) {
        let run = lab.run_with_input("--json sensor decode - --transfers", &file);
        let seen = json_lines(&run.out).into_iter();
        let seen: Vec<_> = seen
            .map(|m| json!([m["addr"], m["read"], m["bytes"], m["nack"]]))
            .collect();
        // The master ends each read by withholding its acknowledgement.
        let sent = json!([
            [0x10, false, [0, 0], null],
            [0x10, true, [2, 0x19], 2],
            [0x37, false, [], 0],
            [0x10, false, [1, 0x57, 0x80], 3],
            [0x10, false, [1, 0x5A, 3, 0xE8], null]
        ]);
        assert_eq!(
            json!(seen),
            sent,
            "{}: {}",
            file[..30].escape_ascii(),
            run.err
        );
    }
}

#[test]
fn a_message_has_the_time_and_the_kind_of_its_start() {
    let lab = Lab::new();
    for file in waves("S 20 00 S 21 02! P +1000 S 6E! P") {
        lab.write("t", file);
        let seen = json_lines(&lab.ok("--json sensor decode t --transfers")).into_iter();
        let seen: Vec<_> = seen
            .map(|m| json!([m["seconds"], m["repeated_start"]]))
            .collect();
        assert_eq!(
            json!(seen),
            json!([[6e-6, false], [82e-6, true], [1162e-6, false]])
        );
        let text = lab.ok("sensor decode t --transfers");
        assert!(text.contains(" Sr ") && text.contains("NACK"), "{text}");
        assert_eq!(
            lab.ok("sensor decode t --transfers --addr 0x37")
                .lines()
                .count(),
            1
        );
    }
}

#[test]
fn reads_and_what_was_not_acknowledged_are_no_writes() {
    let traffic = "S 20 00 00 S 21 02 19! P S 20 01 5A 03 E8 S 20 01 57 80 P S 20 01 57 80 P";
    all_give(
        &every_form(traffic),
        IMX219,
        "0x015A=0x03 0x015B=0xE8 0x0157=0x80 0x0157=0x80",
    );
    let traffic = "S 20! P S 20 01 57 80! P S 20 01 5A 03 E8! P S 20 01 00 01 P";
    all_give(
        &every_form(traffic),
        IMX219,
        "warns acknowledge => 0x015A=0x03 0x0100=0x01",
    );
}

#[test]
fn a_stretched_clock_or_a_cut_capture_makes_no_wrong_write() {
    let traffic = "S 20 ~ 01 57 b1000 ~ b0001 ~ b0 P";
    all_give(&waves(traffic), IMX219, "0x0157=0x81");
    for traffic in [
        "b101 20 01 00 01 P S 20 01 57 80 P",
        "S 20 01 57 80 P S 20 01 00 b0000",
    ] {
        all_give(&waves(traffic), "-q --sensor imx219", "0x0157=0x80");
    }
}

#[test]
fn a_pause_becomes_a_wait_rounded_up_to_at_most_a_second() {
    let traffic =
        "S 20 40 00 01 P +700 S 20 40 00 02 P +4300 S 20 40 00 03 P +1200000 S 20 40 00 04 P";
    let writes = "0x4000=0x01 0x4000=0x02 sleep 5ms 0x4000=0x03 sleep 1000ms 0x4000=0x04";
    all_give(&waves(traffic)[..3], "-q --sensor imx219", writes);
}

#[test]
fn channels_with_other_names_need_their_flags() {
    let files = waveforms("S 20 01 57 80 P", "D0", "D1");
    all_give(&files, IMX219, "refused --scl & D0");
    all_give(&files, "--sensor imx219 --scl D0 --sda D1", "0x0157=0x80");
}

#[test]
fn an_address_picks_one_of_several_chips() {
    let files = every_form("S 20 01 57 80 P S 1A 02 03 04 P S 20 01 00 01 P");
    all_give(&files, "-q --sensor imx219", "0x0157=0x80 0x0100=0x01");
    all_give(&files, "-q --sensor 8/8 --addr 0x0D", "0x02=0x03 0x03=0x04");
    all_give(&files, "--sensor 16/16", "refused 0x10 & 0x0d & --addr");
    let other = waves("S 6C 01 57 80 P");
    all_give(&other, IMX219, "doubts 0x36 => 0x0157=0x80");
    all_give(&other, "--sensor imx219 --addr 0x36", "0x0157=0x80");
}

#[test]
fn an_exports_address_has_8_bits_where_the_traffic_or_the_sensor_shows_it() {
    let lab = Lab::new();
    for (traffic, flags, addr) in [
        ("S 90 30 00 01 P", "--sensor 16/8", "0x48"),
        (
            "S 20 30 00 S 21 05! P S 20 30 00 01 P",
            "--sensor 16/8",
            "0x10",
        ),
        ("S 20 30 00 01 P", IMX219, "0x10"),
        ("S 20 30 00 01 P", "--sensor 16/8 --address-bits 8", "0x10"),
        ("S 20 30 00 01 P", "--sensor 16/8 --address-bits 7", "0x20"),
    ] {
        for file in exports(traffic, 8) {
            lab.write("t", file);
            let sent = lab.transfers(&format!("sensor load t {flags}")).pop();
            assert_eq!(sent.unwrap(), format!("i2c {addr} W 30 00 01"), "{flags}");
        }
    }
    let [_, unclear, ..] = exports("S 20 30 00 01 P", 8);
    lab.write("t", unclear);
    lab.fails("--sensor 16/8 sensor decode t", 0, "--address-bits");
    lab.refuses("--sensor 16/8 sensor load t", "--address-bits");
}

#[test]
fn a_burst_from_a_data_port_into_other_registers_is_refused() {
    all_give(&waves("S 20 30 EB 05 0C P"), IMX219, "refused port");
}

#[test]
fn an_export_may_be_out_of_order_or_in_any_radix() {
    check(
        IMX219,
        "
        110-180 I²C: Address/data: Address write: 10
        100-100 I²C: Address/data: Start
        180-190 I²C: Address/data: Write
        190-200 I²C: Address/data: ACK
        200-280 I²C: Address/data: Data write: 01
        280-290 I²C: Address/data: ACK
        290-370 I²C: Address/data: Data write: 57
        370-380 I²C: Address/data: ACK
        380-460 I²C: Address/data: Data write: 10
        460-470 I²C: Address/data: ACK
        480-480 I²C: Address/data: Stop
        > => 0x0157=0x10

        Time [s],Packet ID,Address,Data,Read/Write,ACK/NAK
        0.1000,0,'16' (0x10),'1' (0x01),Write,ACK
        0.1001,0,'16' (0x10),W (0x57),Write,ACK
        0.1002,0,'16' (0x10),COMMA (0x2C),Write,ACK
        > => 0x0157=0x2C

        Time [s],Packet ID,Address,Data,Read/Write,ACK/NAK
        0.1000,,0x10,0x01,Write,ACK
        0.1001,,0x10,0x57,Write,ACK
        0.1002,,0x10,0x10,Write,ACK
        0.2000,,0x10,0x01,Write,ACK
        0.2001,,0x10,0x00,Write,ACK
        0.2002,,0x10,0x01,Write,ACK
        > => refused acket
    ",
    );
}

#[test]
fn the_kernels_trace_gives_each_message_that_arrived_once() {
    check("--sensor 8/8", "
        # tracer: nop
        cam-7 [000] ..... 5.000100: smbus_write: i2c-1 a=021 f=0000 c=3 WORD_DATA l=2 [12-34]
        cam-7 [000] ..... 5.000101: i2c_write: i2c-1 #0 a=021 f=0000 l=3 [03-12-34]
        cam-7 [000] ..... 5.000300: i2c_result: i2c-1 n=1 ret=1
        cam-7 [000] ..... 5.000301: smbus_result: i2c-1 a=021 f=0000 c=3 WORD_DATA wr res=0
        cam-7 [000] ..... 5.000400: i2c_write: i2c-1 #0 a=021 f=0000 l=1 [0a]
        cam-7 [000] ..... 5.000401: i2c_read: i2c-1 #1 a=021 f=0001 l=1
        cam-7 [000] ..... 5.000500: i2c_reply: i2c-1 #1 a=021 f=0001 l=1 [76]
        cam-7 [000] ..... 5.000501: i2c_result: i2c-1 n=2 ret=2
        cam-7 [000] ..... 5.000600: i2c_write: i2c-1 #0 a=021 f=0000 l=2 [11-01]
        cam-7 [000] ..... 5.000700: i2c_result: i2c-1 n=1 ret=1
        > => 0x03=0x12 0x04=0x34 0x11=0x01

        # tracer: nop
        #
        # entries-in-buffer/entries-written: 4/4   #P:2
        #                                _-----=> irqs-off/BH-disabled
        cam-7 [000] ..... 5.000100: smbus_write: i2c-1 a=021 f=0000 c=17 BYTE_DATA l=1 [15]
        cam-7 [000] ..... 5.000200: smbus_result: i2c-1 a=021 f=0000 c=17 BYTE_DATA wr res=0
        cam-7 [000] ..... 5.009700: smbus_write: i2c-1 a=021 f=0000 c=40 I2C_BLOCK_DATA l=3 [02-0a-0b]
        cam-7 [000] ..... 5.009800: smbus_result: i2c-1 a=021 f=0000 c=40 I2C_BLOCK_DATA wr res=0
        > => 0x17=0x15 sleep 10ms 0x40=0x0A 0x41=0x0B

        cpus=2
        my cam-7 [000] 5.000100: i2c_write:            i2c-1 #0 a=021 f=0000 l=2 [11-01]
        my cam-7 [000] 5.000101: i2c_write:            i2c-1 #1 a=021 f=0000 l=2 [12-02]
        my cam-7 [000] 5.000200: i2c_result:           i2c-1 n=2 ret=-121
        my cam-7 [000] 5.000300: i2c_write:            i2c-1 #0 a=021 f=0000 l=2 [13-03]
        my cam-7 [000] 5.000400: i2c_result:           i2c-1 n=1 ret=1
        > => warns acknowledge => 0x13=0x03

        left-7 [000] ..... 5.000100: i2c_write: i2c-1 #0 a=021 f=0000 l=2 [11-01]
        right-8 [001] ..... 5.000101: i2c_write: i2c-4 #0 a=021 f=0000 l=2 [12-02]
        right-8 [001] ..... 5.000200: i2c_result: i2c-4 n=1 ret=1
        left-7 [000] ..... 5.000201: i2c_result: i2c-1 n=1 ret=1
        > --addr 0x21 => refused --bus
        > -q --bus 1 => 0x11=0x01
        > -q --bus 4 => 0x12=0x02

        CPU:0 [LOST 12 EVENTS]
        cam-7 [000] ..... 5.000100: i2c_write: i2c-1 #0 a=021 f=0000 l=2 [11-01]
        cam-7 [000] ..... 5.000200: i2c_result: i2c-1 n=1 ret=1
        > => warns lost => 0x11=0x01
    ");
    let cut = format!(
        "cam-7 [000] ..... 5.0001: i2c_write: i2c-1 #0 a=010 f=0000 l=65 [40{}]\n\
         cam-7 [000] ..... 5.0002: i2c_result: i2c-1 n=1 ret=1\n",
        "-00".repeat(63)
    );
    all_give(&[cut.into()], IMX219, "refused t:1 & 64");
}
