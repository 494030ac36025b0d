//! Times the unpacking kernels beside libyuv, swscale and `memcpy`: `cargo bench --bench unpack`.
//!
//! It then times `sensorctl convert` as a whole process; with `convert` it does only that.
//! With `check` it only compares the outputs, and needs both peers.
//! With `once BACK_END LAYOUT OUTPUT PIXELS` it unpacks that many pixels and exits, for
//! `benches/arm-instructions` to count.

mod convert;
mod peers;
#[path = "../support/mod.rs"]
mod support;

use std::hint::black_box;
use std::ops::{Deref, DerefMut};
use std::time::Instant;

use peers::{Convert, Libyuv, Swscale};
use sensorctl::pixel::{Layout, Output, Unpacker};

const WIDTH: usize = 752;
const HEIGHT: usize = 480;
const PIXELS: usize = WIDTH * HEIGHT;
const ROUNDS: usize = 201;
const PAGE: usize = 4096;
const OUTPUTS: [Output; 6] = [
    Output::Rgb8,
    Output::Grey8,
    Output::Rgb10,
    Output::Rgb16,
    Output::Grey10,
    Output::Grey16,
];

/// Page-aligned like a frame buffer, with slack after it.
struct Buffer {
    memory: Vec<u8>,
    start: usize,
    len: usize,
}

impl Buffer {
    fn new(len: usize) -> Self {
        let memory = vec![0; len + 2 * PAGE];
        let start = memory.as_ptr().align_offset(PAGE);
        Self { memory, start, len }
    }

    fn noise(len: usize) -> Self {
        let mut buffer = Self::new(len);
        buffer.fill_with(support::noise());
        buffer
    }
}

impl Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.memory[self.start..][..self.len]
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.memory[self.start..][..self.len]
    }
}

struct Contender<'a> {
    name: &'static str,
    convert: Convert<'a>,
    writes: usize,
    microseconds: Vec<f64>,
}

/// The contenders for one layout and output, which all work on the same two buffers.
struct Race<'a> {
    layout: Layout,
    output: Output,
    source: Buffer,
    destination: Buffer,
    contenders: Vec<Contender<'a>>,
}

impl<'a> Race<'a> {
    fn new(layout: Layout, output: Output) -> Self {
        let mut race = Self {
            layout,
            output,
            source: Buffer::noise(PIXELS * layout.bytes_per_pixel()),
            destination: Buffer::new(PIXELS * 6),
            contenders: Vec::new(),
        };
        for unpacker in Unpacker::available() {
            let convert = move |from: &[u8], to: &mut [u8]| {
                unpacker.unpack(layout, output, from.into(), to).unwrap();
            };
            race.enter(unpacker.name(), output, Some(Box::new(convert)));
        }
        let copy = |from: &[u8], to: &mut [u8]| to.copy_from_slice(from);
        race.enter("memcpy", Output::Raw, Some(Box::new(copy)));
        race
    }

    fn enter(&mut self, name: &'static str, output: Output, convert: Option<Convert<'a>>) {
        self.contenders.extend(convert.map(|convert| Contender {
            name,
            convert,
            writes: PIXELS * output.bytes_per_pixel(self.layout),
            microseconds: Vec::new(),
        }));
    }

    /// Every output must equal the scalar one. The exception is swscale from ten bits, which
    /// goes by way of YUV: its mean error is returned instead, as a share of full scale.
    fn check(&mut self) -> Option<f64> {
        let (mut reference, mut error) = (None, None);
        for contender in self.contenders.iter_mut().filter(|c| c.name != "memcpy") {
            let unpacked = &mut self.destination[..contender.writes];
            unpacked.fill(0);
            (contender.convert)(&self.source, unpacked);
            let reference = reference.get_or_insert_with(|| unpacked.to_vec());
            if contender.name == "swscale" && self.layout.is_ten_bit() {
                let sample = contender.writes / PIXELS / 3;
                let top_bytes = reference.iter().zip(&*unpacked).step_by(sample);
                let sum: f64 = top_bytes.map(|(a, b)| f64::from(a.abs_diff(*b))).sum();
                error = Some(sum / (3 * PIXELS * 255) as f64);
            } else {
                let (name, layout, output) = (contender.name, self.layout, self.output);
                assert!(
                    reference == unpacked,
                    "{name} differs: {layout} to {output:?}"
                );
            }
        }
        error
    }

    /// Takes turns, so that a busy spell slows all alike. An untimed call comes first, so that
    /// nobody inherits another's cache.
    fn run(&mut self) {
        for _ in 0..ROUNDS {
            for contender in &mut self.contenders {
                let destination = &mut self.destination[..contender.writes];
                (contender.convert)(&self.source, destination);
                let start = Instant::now();
                (contender.convert)(black_box(&self.source), black_box(destination));
                contender
                    .microseconds
                    .push(start.elapsed().as_secs_f64() * 1e6);
            }
        }
        for contender in &mut self.contenders {
            contender.microseconds.sort_by(f64::total_cmp);
        }
    }

    fn median(&self, name: &str) -> Option<f64> {
        let contender = self.contenders.iter().find(|c| c.name == name)?;
        Some(contender.microseconds[ROUNDS / 2])
    }

    /// Each peer, with the most that our time may be as a multiple of its time.
    fn targets(&self) -> &'static [(&'static str, f64)] {
        match (self.layout.is_ten_bit(), self.output) {
            (false, Output::Rgb8) => &[("libyuv", 1.0), ("memcpy", 1.15)],
            (true, Output::Rgb8) => &[("libyuv", 1.0 / 5.0)],
            (true, Output::Rgb16) => &[("swscale", 1.0 / 20.0)],
            _ => &[],
        }
    }

    fn verdicts(&self) -> impl Iterator<Item = String> {
        let ours = self.median(Unpacker::best().name()).unwrap();
        self.targets().iter().map(move |&(peer, most)| {
            let result = match self.median(peer).map(|theirs| ours / theirs) {
                Some(ratio) if ratio <= most => format!("{ratio:.3}  met"),
                Some(ratio) => format!("{ratio:.3}  missed"),
                None => "not measured: the library is not installed".into(),
            };
            format!("{}{peer:8} at most {most:.2}: {result}", self.label())
        })
    }

    fn label(&self) -> String {
        format!("{:7}{:7}", self.layout, format!("{:?}", self.output))
    }
}

/// One race for each layout and output, with the peers that can do that work.
fn races<'a>(
    libyuv: Option<&'a Libyuv>,
    swscale: Option<&'a Swscale>,
) -> impl Iterator<Item = Race<'a>> {
    Layout::ALL.iter().flat_map(move |&layout| {
        let outputs = &OUTPUTS[..if layout.is_ten_bit() { 6 } else { 2 }];
        outputs.iter().map(move |&output| {
            let mut race = Race::new(layout, output);
            race.enter(
                "libyuv",
                output,
                libyuv.and_then(|peer| peer.converter(layout, output)),
            );
            race.enter(
                "swscale",
                output,
                swscale.and_then(|peer| peer.converter(layout, output)),
            );
            race
        })
    })
}

fn check() {
    let libyuv = Libyuv::load().expect("libyuv is not installed");
    let swscale = Swscale::load().expect("FFmpeg's libswscale is not installed");
    for mut race in races(Some(&libyuv), Some(&swscale)).filter(|race| race.output == Output::Rgb8)
    {
        if race.layout.is_ten_bit() {
            race.contenders
                .retain(|contender| contender.name != "swscale");
        } else {
            assert!(
                race.contenders
                    .iter()
                    .any(|contender| contender.name == "swscale")
            );
        }
        race.contenders
            .retain(|contender| contender.name != "memcpy");
        race.check();
        let names: Vec<_> = race
            .contenders
            .iter()
            .map(|contender| contender.name)
            .collect();
        println!("{}equal: {}", race.label(), names.join(", "));
    }
}

fn compare() {
    let (libyuv, swscale) = (Libyuv::load(), Swscale::load());
    let mut columns: Vec<_> = Unpacker::available().iter().map(Unpacker::name).collect();
    columns.extend(["memcpy", "libyuv", "swscale"]);
    println!("Microseconds for {WIDTH}x{HEIGHT}, the median of {ROUNDS} interleaved rounds\n");
    let header: String = columns.iter().map(|name| format!("{name:>11}")).collect();
    println!("{:14}{header}", "");

    let mut verdicts = Vec::new();
    for mut race in races(libyuv.as_ref(), swscale.as_ref()) {
        let error = race.check();
        race.run();
        print!("{}", race.label());
        for name in &columns {
            match race.median(name) {
                Some(time) => print!("{time:11.1}"),
                None => print!("{:>11}", "-"),
            }
        }
        match error {
            Some(error) => println!("  (swscale's mean error: {:.2}%)", 100.0 * error),
            None => println!(),
        }
        verdicts.extend(race.verdicts());
    }
    println!(
        "\nThe time of {} over the peer's\n",
        Unpacker::best().name()
    );
    println!("{}", verdicts.join("\n"));
}

fn once(back_end: &str, layout: &str, output: &str, pixels: &str) {
    let unpacker = Unpacker::available()
        .into_iter()
        .find(|u| u.name() == back_end);
    let unpacker = unpacker.expect("this processor lacks that back end");
    let layout: Layout = layout.parse().expect("a layout");
    let named = |candidate: &Output| format!("{candidate:?}") == output;
    let output = OUTPUTS.into_iter().find(named).expect("an output");
    let pixels: usize = pixels.parse().expect("a number of pixels");
    // Whole frames whatever `pixels` is, so that only the unpacking differs between two runs.
    let (source, mut destination) = (Buffer::new(4 * PIXELS), Buffer::new(6 * PIXELS));
    let source = black_box(&source[..pixels * layout.bytes_per_pixel()]);
    let destination = &mut destination[..pixels * output.bytes_per_pixel(layout)];
    unpacker
        .unpack(layout, output, source.into(), destination)
        .unwrap();
    black_box(destination);
}

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match &arguments[..] {
        [mode, back_end, layout, output, pixels] if mode == "once" => {
            once(back_end, layout, output, pixels);
        }
        [mode, ..] if mode == "check" => check(),
        [mode, layout] if mode == "libyuv-loop" => {
            convert::libyuv_loop(layout.parse().expect("a layout"));
        }
        [mode, ..] if mode == "convert" => convert::run(),
        _ => {
            compare();
            convert::run();
        }
    }
}
