//! `sensor decode` of I2C captures and C tables: beside sigrok-cli, its memory, and how it scales.

mod support;

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::iter;
use std::path::Path;
use std::process::{Command, Stdio};

use serde::Deserialize;
use support::{peak_mib, program, race, report, scratch, sensorctl, time};
use zip::write::SimpleFileOptions;

const ROUNDS: usize = 5;
/// The IMX219's.
const ADDRESS: u8 = 0x10;
const SCL: u8 = 1;
const SDA: u8 = 2;
/// The levels change in steps of a quarter of a bit at 400 kHz.
const STEP_NS: usize = 625;
/// From a STOP to the next START, about 20 µs.
const BUSY_STEPS: usize = 32;
/// From one frame's transfers to the next one's, at 30 frames a second.
const IDLE_STEPS: usize = 52_000;
const WRITES_A_FRAME: usize = 4;

fn main() {
    let folder = scratch();
    let folder = folder.path();
    beside_sigrok(folder);
    // A VCD of a million writes would take over a gigabyte.
    for (form, frames) in [
        (Form::Session { oversampling: 1 }, 260_000),
        (Form::Vcd, 20_000),
        (Form::Trace, 260_000),
    ] {
        large_capture(folder, form, frames);
    }
    large_table(folder);
}

/// A write, and a read after a repeated START if there is a reply.
struct Transfer {
    idle_steps: usize,
    sent: Vec<u8>,
    reply: Option<[u8; 2]>,
}

#[derive(Debug, Deserialize, PartialEq)]
struct Message {
    addr: u8,
    read: bool,
    bytes: Vec<u8>,
}

impl Transfer {
    fn messages(&self) -> impl Iterator<Item = Message> + use<> {
        let message = |read, bytes: &[u8]| Message {
            addr: ADDRESS,
            read,
            bytes: bytes.to_vec(),
        };
        iter::once(message(false, &self.sent)).chain(self.reply.map(|reply| message(true, &reply)))
    }

    /// Its lines in the output of `--writes`.
    fn writes(self) -> impl Iterator<Item = String> {
        let first = u16::from_be_bytes([self.sent[0], self.sent[1]]);
        let values = self.sent.into_iter().skip(2);
        iter::zip(first.., values).map(|(index, value)| format!("0x{index:04X}=0x{value:02X}"))
    }

    /// The levels at each step from START to STOP.
    fn levels(&self) -> Vec<u8> {
        let mut levels = Vec::new();
        for Message { addr, read, bytes } in self.messages() {
            if read {
                levels.extend([SDA, SDA, SCL | SDA]);
            }
            levels.extend([SCL, SCL, 0]);
            let address = addr << 1 | u8::from(read);
            for (position, &byte) in iter::once(&address).chain(&bytes).enumerate() {
                let is_nack = read && position == bytes.len();
                let bits = (0..8).rev().map(|bit| byte >> bit & 1 == 1);
                for bit in bits.chain([is_nack]) {
                    let data = if bit { SDA } else { 0 };
                    levels.extend([data, SCL | data, SCL | data, data]);
                }
            }
        }
        levels.extend([0, SCL, SCL, SCL | SDA]);
        levels
    }
}

/// For each frame an exposure, a gain, two cells of a table, and a read of the exposure.
#[derive(Clone, Copy)]
struct Traffic {
    frames: usize,
    idle_steps: usize,
}

impl Traffic {
    fn busy(frames: usize) -> Self {
        let idle_steps = BUSY_STEPS;
        Self { frames, idle_steps }
    }

    fn idle(frames: usize) -> Self {
        let idle_steps = IDLE_STEPS;
        Self { frames, idle_steps }
    }

    fn transfers(self) -> impl Iterator<Item = Transfer> {
        (0..self.frames).flat_map(move |frame| {
            let exposure = (4 + frame * 37 % 1700) as u16;
            let cell = |number: usize| {
                let [high, low] = (0x4000 + number as u16 % 0x1000).to_be_bytes();
                vec![high, low, (number % 251) as u8]
            };
            let [high, low] = exposure.to_be_bytes();
            [
                (self.idle_steps, vec![0x01, 0x5A, high, low], None),
                (BUSY_STEPS, vec![0x01, 0x57, (frame % 233) as u8], None),
                (BUSY_STEPS, cell(2 * frame), None),
                (BUSY_STEPS, cell(2 * frame + 1), None),
                (BUSY_STEPS, vec![0x01, 0x5A], Some([high, low])),
            ]
            .map(|(idle_steps, sent, reply)| Transfer {
                idle_steps,
                sent,
                reply,
            })
        })
    }

    /// The levels at each step, with an idle bus at both ends.
    fn levels(self) -> impl Iterator<Item = u8> {
        let idle = |steps| iter::repeat_n(SCL | SDA, steps);
        self.transfers()
            .flat_map(move |transfer| idle(transfer.idle_steps).chain(transfer.levels()))
            .chain(idle(BUSY_STEPS))
    }
}

#[derive(Clone, Copy)]
enum Form {
    /// With that many samples for each step.
    Session {
        oversampling: usize,
    },
    Vcd,
    Trace,
}

impl Form {
    fn name(self) -> &'static str {
        match self {
            Self::Session { .. } => "session",
            Self::Vcd => "VCD",
            Self::Trace => "kernel trace",
        }
    }

    fn write(self, path: &Path, traffic: Traffic) {
        let mut file = BufWriter::new(File::create(path).expect("a file"));
        match self {
            Self::Session { oversampling } => write_session(&mut file, traffic, oversampling),
            Self::Vcd => write_vcd(&mut file, traffic),
            Self::Trace => write_trace(&mut file, traffic),
        }
        .and_then(|()| file.flush())
        .expect("room");
    }
}

fn write_session(
    file: &mut BufWriter<File>,
    traffic: Traffic,
    oversampling: usize,
) -> io::Result<()> {
    /// As sigrok divides its samples.
    const CHUNK: usize = 4 << 20;
    let options = SimpleFileOptions::default();
    let kilohertz = oversampling * 1_000_000 / STEP_NS;
    let mut archive = zip::ZipWriter::new(file);
    archive.start_file("version", options)?;
    archive.write_all(b"2")?;
    archive.start_file("metadata", options)?;
    write!(
        archive,
        "[device 1]\ncapturefile=logic-1\ntotal probes=8\nsamplerate={kilohertz} kHz\n\
         probe1=SCL\nprobe2=SDA\nunitsize=1\n"
    )?;
    let mut samples = traffic
        .levels()
        .flat_map(|levels| iter::repeat_n(levels, oversampling));
    for number in 1.. {
        let chunk: Vec<u8> = samples.by_ref().take(CHUNK).collect();
        if chunk.is_empty() {
            break;
        }
        archive.start_file(format!("logic-1-{number}"), options)?;
        archive.write_all(&chunk)?;
    }
    archive.finish()?;
    Ok(())
}

fn write_vcd(file: &mut impl Write, traffic: Traffic) -> io::Result<()> {
    writeln!(
        file,
        "$timescale 1 ns $end\n$var wire 1 ! SCL $end\n$var wire 1 % SDA $end\n$enddefinitions $end"
    )?;
    let (mut last, mut now) = (0, 0);
    for levels in traffic.levels() {
        if levels != last {
            write!(file, "#{now}")?;
            for (line, code) in [(SCL, '!'), (SDA, '%')] {
                if (levels ^ last) & line != 0 {
                    write!(file, " {}{code}", u8::from(levels & line != 0))?;
                }
            }
            writeln!(file)?;
        }
        (last, now) = (levels, now + STEP_NS);
    }
    writeln!(file, "#{now}")
}

fn write_trace(file: &mut impl Write, traffic: Traffic) -> io::Result<()> {
    writeln!(file, "# tracer: nop\n#")?;
    let mut event = |steps: usize, text: String| {
        let seconds = 100.0 + (steps * STEP_NS) as f64 / 1e9;
        writeln!(
            file,
            "          camera-812     [001] ..... {seconds:12.6}: {text}"
        )
    };
    let listed = |bytes: &[u8]| {
        let digits: Vec<_> = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
        format!("l={} [{}]", bytes.len(), digits.join("-"))
    };
    let mut now = 0;
    for transfer in traffic.transfers() {
        let start = now + transfer.idle_steps;
        now = start + transfer.levels().len();
        let (sent, chip) = (listed(&transfer.sent), format!("a={ADDRESS:03x}"));
        event(start, format!("i2c_write: i2c-1 #0 {chip} f=0000 {sent}"))?;
        if let Some(reply) = transfer.reply {
            let reply = listed(&reply);
            event(start, format!("i2c_read: i2c-1 #1 {chip} f=0001 l=2"))?;
            event(now, format!("i2c_reply: i2c-1 #1 {chip} f=0001 {reply}"))?;
        }
        let count = transfer.messages().count();
        event(now, format!("i2c_result: i2c-1 n={count} ret={count}"))?;
    }
    Ok(())
}

fn decode(folder: &Path, arguments: &str) -> Command {
    sensorctl(
        folder,
        &format!("-q --sensor imx219 sensor decode {arguments}"),
    )
}

/// Hands over the command's lines as they come. It must succeed.
fn with_lines<T>(
    command: &mut Command,
    read: impl FnOnce(&mut dyn Iterator<Item = String>) -> T,
) -> T {
    let mut child = command.stdout(Stdio::piped()).spawn().expect("it starts");
    let output = BufReader::new(child.stdout.take().expect("a pipe"));
    let result = read(&mut output.lines().map(|line| line.expect("text")));
    let status = child.wait().expect("the command is a child");
    assert!(status.success(), "{command:?}: {status}");
    result
}

fn assert_writes(folder: &Path, file: &str, mut expected: impl Iterator<Item = String>) {
    with_lines(&mut decode(folder, &format!("--writes {file}")), |lines| {
        for line in lines.filter(|line| !line.starts_with("sleep ")) {
            assert_eq!(Some(line), expected.next(), "the writes differ");
        }
    });
    assert_eq!(expected.next(), None, "writes are missing");
}

fn our_messages(lines: &mut dyn Iterator<Item = String>) -> Vec<Message> {
    lines
        .map(|line| serde_json::from_str(&line).expect("a message"))
        .collect()
}

fn sigrok_messages(lines: &mut dyn Iterator<Item = String>) -> Vec<Message> {
    let mut messages = Vec::new();
    for line in lines {
        let [_, kind, digits] = line.split(": ").collect::<Vec<_>>()[..] else {
            continue;
        };
        let byte = u8::from_str_radix(digits, 16).expect("a byte");
        match kind.strip_prefix("Address ") {
            Some(direction) => messages.push(Message {
                addr: byte,
                read: direction == "read",
                bytes: Vec::new(),
            }),
            None => messages.last_mut().expect("an address").bytes.push(byte),
        }
    }
    messages
}

fn beside_sigrok(folder: &Path) {
    if program(folder, "sigrok-cli")
        .arg("--version")
        .status()
        .is_err()
    {
        return println!("no sigrok-cli: the comparison is left out");
    }
    let at_8_mhz = Form::Session { oversampling: 5 };
    // Left to itself, sigrok-cli would make a sample of each nanosecond of the VCD.
    let vcd = format!("vcd:downsample={STEP_NS}");
    for (what, form, traffic, flags) in [
        ("a busy", at_8_mhz, Traffic::busy(1000), &[][..]),
        ("a mostly idle", at_8_mhz, Traffic::idle(150), &[]),
        ("a busy", Form::Vcd, Traffic::busy(1000), &["-I", &vcd]),
    ] {
        form.write(&folder.join("capture"), traffic);
        let ours = || decode(folder, "--transfers --json capture");
        let theirs = || {
            let mut command = program(folder, "sigrok-cli");
            command.args(flags).args(["-i", "capture"]);
            command.args(["-P", "i2c:scl=SCL:sda=SDA", "-A", "i2c=addr-data"]);
            command
        };
        let sent: Vec<_> = traffic.transfers().flat_map(|one| one.messages()).collect();
        let found = with_lines(&mut ours(), our_messages);
        assert!(found == sent, "sensorctl's messages differ");
        let found = with_lines(&mut theirs(), sigrok_messages);
        assert!(found == sent, "sigrok-cli's messages differ");
        let [ours, theirs] = race(
            ROUNDS,
            [&mut || time(&mut ours()), &mut || time(&mut theirs())],
        );
        let ratio = theirs.div_duration_f64(ours);
        report(
            &format!("{what} {} of {} messages", form.name(), sent.len()),
            format_args!("{ours:.1?} against sigrok-cli's {theirs:.1?}, {ratio:.1} times faster"),
            "at least 5 times",
            ratio >= 5.0,
        );
    }
}

fn large_capture(folder: &Path, form: Form, frames: usize) {
    for (file, frames) in [("short", frames / 10), ("long", frames)] {
        let traffic = Traffic::busy(frames);
        form.write(&folder.join(file), traffic);
        assert_writes(folder, file, traffic.transfers().flat_map(Transfer::writes));
    }
    let megabytes = fs::metadata(folder.join("long")).expect("a size").len() as f64 / 1e6;
    let [transfers, writes, plain] = ["--transfers", "--writes", ""]
        .map(|flag| peak_mib(&mut decode(folder, &format!("{flag} long"))));
    let (name, count) = (form.name(), frames * WRITES_A_FRAME);
    report(
        &format!("peak memory for a {name} of {count} writes, {megabytes:.0} MB"),
        format_args!("--transfers {transfers:.1}, --writes {writes:.1}, plain {plain:.1} MiB"),
        "under 32 MiB",
        transfers.max(writes).max(plain) < 32.0,
    );
    scaling(folder, name);
}

/// As a Linux driver has it, up to the most rows that a table may have.
fn large_table(folder: &Path) {
    for (file, count) in [("short", 10_000), ("long", 100_000)] {
        let rows = (0..count).map(|row| (0x4000 + row % 0x1000, row % 251));
        let mut text = "#define MODE_SELECT CCI_REG8(0x0100)\n\n\
                        static const struct cci_reg_sequence mode[] = {\n"
            .to_owned();
        text.extend(rows.clone().skip(1).map(|(index, value)| {
            format!("\t{{ CCI_REG8({index:#06x}), {value:#04x} }}, /* Undocumented. */\n")
        }));
        text += "\t{ MODE_SELECT, 1 },\n};\n";
        fs::write(folder.join(file), text).expect("room");
        let writes = rows.skip(1).chain([(0x0100, 1)]);
        let line = |(index, value)| format!("0x{index:04X}=0x{value:02X}");
        assert_writes(folder, file, writes.map(line));
    }
    scaling(folder, "C table");
}

/// From the file `short` to the file `long`, which has ten times as much.
fn scaling(folder: &Path, name: &str) {
    for (what, flag) in [("--writes", "--writes"), ("plain", "")] {
        let taken = |file| time(&mut decode(folder, &format!("{flag} {file}")));
        let [short, long] = race(ROUNDS, [&mut || taken("short"), &mut || taken("long")]);
        let ratio = long.div_duration_f64(short);
        report(
            &format!("ten times the {name}, {what}"),
            format_args!("{short:.1?} to {long:.1?}, {ratio:.1} times the time"),
            "at most 10",
            ratio <= 10.0,
        );
    }
}
