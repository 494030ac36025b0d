//! Whole commands: a peek, a dump, a long capture, decoding, and text files of growing size.

mod support;

use std::fmt::Write as _;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use support::{peak_mib, program, race, report, sensorctl, time};

fn main() {
    let folder = support::scratch();
    let folder = folder.path();
    peek(folder);
    dump(folder);
    capture(folder);
    decode_session(folder);
    decode_vcd(folder);
    text_scaling(folder);
}

fn peek(folder: &Path) {
    let ours = |arguments| time(&mut sensorctl(folder, arguments));
    let [xdma, sensor, floor] = race(
        301,
        [
            &mut || ours("xdma peek AE_BASETARGET"),
            &mut || ours("--sensor imx219 sensor peek EXPOSURE"),
            &mut || time(&mut program(folder, "true")),
        ],
    );
    for (what, taken) in [("xdma peek", xdma), ("sensor peek", sensor)] {
        let ratio = taken.div_duration_f64(floor);
        let figure = format!("{taken:.2?}, {ratio:.1} times `true`");
        report(what, figure, "under 5 ms", taken < Duration::from_millis(5));
    }
}

/// Beside the same chip with bare widths, which is read singly as `i2cdump` and `i2cget` would.
fn dump(folder: &Path) {
    let [bursts, singly] = ["imx219", "16/8 --addr 0x10"].map(|sensor| {
        let arguments = format!("-vv --sensor {sensor} sensor dump 0x0000..0x03FF");
        let output = sensorctl(folder, &arguments).output().expect("it starts");
        assert!(output.status.success(), "{arguments}");
        let trace = String::from_utf8_lossy(&output.stderr).into_owned();
        trace
            .lines()
            .filter(|line| line.starts_with("i2c "))
            .count()
    });
    let figure = format!("{bursts} transfers, against {singly} with no bursts");
    report(
        "dump of 1,024 registers",
        figure,
        "at most 40",
        bursts <= 40,
    );
}

fn capture(folder: &Path) {
    for (layout, frames) in [("rgb24", 300), ("rgb24", 3000), ("rgb30", 600)] {
        let mut command = sensorctl(
            folder,
            &format!("capture --layout {layout} -n {frames} -o frames"),
        );
        let peak = peak_mib(command.stderr(File::create(folder.join("log")).expect("a log")));
        fs::remove_dir_all(folder.join("frames")).expect("the frames");
        let log = fs::read_to_string(folder.join("log")).expect("the log");
        let figure = format!("{}, {peak:.1} MiB", log.trim());
        let is_met = log.contains(" 0 dropped") && peak < 48.0;
        report(
            &format!("capture {layout} to PNG"),
            figure,
            "no drop, under 48 MiB",
            is_met,
        );
    }
}

/// The levels of clock, data and chip select, in bits 0 to 2, through one live-view burst.
fn burst() -> Vec<u8> {
    let pulse = |word: u16| {
        let bits = (0..16).rev().map(move |bit| (word >> bit & 1) as u8);
        let clocked = bits.flat_map(|bit| [0b100 | bit << 1, 0b101 | bit << 1]);
        [0, 0b100].into_iter().chain(clocked).chain([0b100, 0])
    };
    [0x020B, 0x1C00, 0x240E, 0x3005, 0x4242, 0x5C01]
        .into_iter()
        .flat_map(pulse)
        .collect()
}

fn words(command: &mut Command) -> Vec<u16> {
    let output = command
        .stdout(Stdio::piped())
        .output()
        .expect("the decoder runs");
    let word = |line: &str| u16::from_str_radix(line.rsplit(' ').next()?, 16).ok();
    String::from_utf8_lossy(&output.stdout)
        .lines()
        .filter_map(word)
        .collect()
}

/// As the camera is captured: 32 channels at 48 MHz, with a burst every 33 ms.
fn decode_session(folder: &Path) {
    const BURSTS: usize = 8;
    if Command::new("sigrok-cli")
        .arg("--version")
        .output()
        .is_err()
    {
        return println!("no sigrok-cli: the comparison is left out");
    }
    let mut samples: Vec<u8> = burst()
        .into_iter()
        .flat_map(|levels| [[levels, 0, 0, 0]; 12])
        .flatten()
        .collect();
    samples.resize(4 * 1_600_000, 0);
    let metadata = "[device 1]\ncapturefile=logic-1\ntotal probes=32\nsamplerate=48 MHz\n\
                    probe1=C15\nprobe2=C14\nprobe3=C16\nunitsize=4\n";
    let chunks = (1..=BURSTS).map(|chunk| (format!("logic-1-{chunk}"), &samples[..]));
    let members = [
        ("version".into(), &b"2"[..]),
        ("metadata".into(), metadata.as_bytes()),
    ];
    let mut archive = zip::ZipWriter::new(File::create(folder.join("a.sr")).expect("a file"));
    for (name, bytes) in members.into_iter().chain(chunks) {
        archive
            .start_file(name, zip::write::SimpleFileOptions::default())
            .expect("a member");
        archive.write_all(bytes).expect("room");
    }
    archive.finish().expect("room");

    let ours = || sensorctl(folder, "-q cmos decode --words a.sr");
    let theirs = || {
        let mut command = program(folder, "sigrok-cli");
        let decoder = "spi:clk=C15:mosi=C14:cs=C16:cs_polarity=active-high:wordsize=16";
        command.args(["-i", "a.sr", "-A", "spi=mosi-data", "-P", decoder]);
        command
    };
    let found = words(&mut ours());
    assert!(
        found.len() == 6 * BURSTS && found == words(&mut theirs()),
        "the words differ"
    );
    let [ours, theirs] = race(11, [&mut || time(&mut ours()), &mut || time(&mut theirs())]);
    let ratio = theirs.div_duration_f64(ours);
    let figure = format!("{ours:.1?} against sigrok-cli's {theirs:.1?}, {ratio:.1} times faster");
    report("decode .sr", figure, "5 times faster", ratio >= 5.0);
}

fn decode_vcd(folder: &Path) {
    let measure = |bursts: usize| {
        let mut file = BufWriter::new(File::create(folder.join("a.vcd")).expect("a file"));
        let header = "$timescale 1 ns $end\n$var wire 1 ! clk $end\n$var wire 1 % data $end\n\
                      $var wire 1 & cs $end\n$enddefinitions $end";
        writeln!(file, "{header}").expect("room");
        for (step, levels) in burst().repeat(bursts).into_iter().enumerate() {
            let (time, clk, data, cs) = (
                1_000_000_000 + 250 * step,
                levels & 1,
                levels >> 1 & 1,
                levels >> 2,
            );
            writeln!(file, "#{time} {clk}! {data}% {cs}&").expect("room");
        }
        let megabytes = file
            .into_inner()
            .expect("room")
            .metadata()
            .expect("a size")
            .len()
            / 1_000_000;
        let command = || sensorctl(folder, "-q cmos decode --words a.vcd");
        assert_eq!(words(&mut command()).len(), 6 * bursts);
        (
            megabytes,
            race(5, [&mut || time(&mut command())])[0],
            peak_mib(&mut command()),
        )
    };
    let [(_, short, _), (megabytes, long, peak)] = [2250, 22_500].map(measure);
    report(
        &format!("decode {megabytes} MB of VCD"),
        format!("{long:.0?}, {peak:.1} MiB"),
        "under 32 MiB",
        peak < 32.0,
    );
    report_scaling("VCD", short, long);
}

fn text_scaling(folder: &Path) {
    type Line = fn(usize) -> String;
    let kinds: [(&str, &str, usize, Line); 6] = [
        ("dump", "xdma load f", 20_000, |_| {
            "AE_BASETARGET=0x70".into()
        }),
        ("preset", "xdma load f", 9000, |line| {
            if line == 0 {
                "[A]"
            } else {
                "VAR8=2, 0x4F, 0x70"
            }
            .into()
        }),
        ("map", "xdma list --map f", 350, |line| {
            format!("MINE_{line} ram:{line} 8 rw")
        }),
        ("config", "xdma list --config f", 20_000, |line| {
            format!("# line {line}")
        }),
        ("script", "run f", 2000, |_| {
            "xdma poke AE_BASETARGET=0x70".into()
        }),
        ("words", "cmos decode f", 50_000, |_| {
            "020f 1c00 240e 3005 4242 5c01".into()
        }),
    ];
    for (kind, command, lines, line) in kinds {
        let [short, long] = [lines, 10 * lines].map(|lines| {
            let mut text = String::new();
            (0..lines).for_each(|number| writeln!(text, "{}", line(number)).expect("memory"));
            fs::write(folder.join("f"), text).expect("room");
            race(
                7,
                [&mut || time(&mut sensorctl(folder, &format!("-q --dry-run {command}")))],
            )[0]
        });
        report_scaling(kind, short, long);
    }
}

fn report_scaling(kind: &str, short: Duration, long: Duration) {
    let ratio = long.div_duration_f64(short);
    let figure = format!("{short:.1?} to {long:.1?}, {ratio:.1} times the time");
    report(
        &format!("ten times the {kind}"),
        figure,
        "at most 10",
        ratio <= 10.0,
    );
}
