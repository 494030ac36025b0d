//! Times the rendering of raw frames beside `memcpy`, OpenCV and libyuv, and compares the outputs:
//! `cargo bench --bench raw`, or `benches/raw/run`, which installs the peers first.
//!
//! It then measures the memory of `sensorctl convert`; with `memory` it does only that.
//! With a word, such as `nv12`, it times only the work whose name has it.
//! With `check` it only compares the outputs, of a small frame, and needs libyuv.
//! With `quality FOLDER` it measures the demosaics' PSNR on the PNG files there.
//! With `once BACK_END WORK ROWS` it renders that many rows and exits, for
//! `benches/arm-instructions` to count.

mod memory;
mod peers;
mod quality;
#[path = "../support/mod.rs"]
mod support;

use std::hint::black_box;
use std::time::Duration;

use peers::{Frames, Python};
use rustix::time::{ClockId, clock_gettime};

const WIDTH: usize = 3280;
const HEIGHT: usize = 2464;
const ROUNDS: usize = 21;

#[derive(Clone, Copy)]
enum Peer {
    /// Of as many bytes as the output has.
    Memcpy,
    /// Its bilinear demosaic, of samples with this many bytes.
    OpenCv(usize),
    /// Likewise that of colour-demosaicing, which is too slow to time.
    Malvar(usize),
    /// A function of libyuv that gives four bytes a pixel, and then its pass to RGB.
    Libyuv(&'static str),
    /// That function alone.
    LibyuvBgra(&'static str),
    /// Its NV12 to RGB, with these constants.
    LibyuvNv12(&'static str),
}
use Peer::*;

/// The work, its output's bytes a pixel, its peer, and the most that our time may be over the
/// peer's.
const RACES: [(&str, usize, Peer, Option<f64>); 15] = [
    ("rggb10p little", 2, Memcpy, Some(1.15)),
    ("rggb12p little", 2, Memcpy, Some(1.15)),
    ("rggb14p little", 2, Memcpy, Some(2.0)),
    ("rggb10p full", 2, Memcpy, Some(1.15)),
    ("rggb8 bilinear", 3, OpenCv(1), Some(1.0)),
    ("rggb16 bilinear little", 6, OpenCv(2), Some(1.0)),
    ("rggb16 bilinear full", 6, OpenCv(2), Some(1.0)),
    ("rggb8 fine", 3, OpenCv(1), Some(2.0)),
    ("rggb16 fine little", 6, OpenCv(2), None),
    ("rggb10p bilinear developed", 3, OpenCv(1), Some(2.0)),
    ("rggb10p fine developed", 3, OpenCv(1), None),
    ("yuyv", 3, Libyuv("YUY2ToARGB"), Some(1.0)),
    ("yuyv", 3, LibyuvBgra("YUY2ToARGB"), None),
    ("nv12", 3, LibyuvNv12("kYvuI601Constants"), Some(1.0)),
    ("rgb565", 3, Libyuv("RGB565ToARGB"), None),
];

/// The work, a peer that does the same, and the most that a byte may differ. libyuv's factors
/// have six bits, and stop at 2, which is too little for the other limited ranges.
const EQUALS: [(&str, Peer, u8); 11] = [
    ("rggb8 bilinear", OpenCv(1), 0),
    ("rggb16 bilinear little", OpenCv(2), 0),
    ("rggb8 fine", Malvar(1), 0),
    ("rggb16 fine little", Malvar(2), 0),
    ("yuyv", Libyuv("YUY2ToARGB"), 3),
    ("uyvy", Libyuv("UYVYToARGB"), 3),
    ("nv12", LibyuvNv12("kYvuI601Constants"), 3),
    ("nv12 bt601 full-range", LibyuvNv12("kYvuJPEGConstants"), 2),
    ("nv12 bt709 full-range", LibyuvNv12("kYvuF709Constants"), 2),
    (
        "nv12 bt2020 full-range",
        LibyuvNv12("kYvuV2020Constants"),
        2,
    ),
    ("rgb565", Libyuv("RGB565ToARGB"), 0),
];

impl Peer {
    fn name(self) -> &'static str {
        match self {
            Memcpy => "memcpy",
            OpenCv(_) => "OpenCV",
            Malvar(_) => "colour-demosaicing",
            Libyuv(_) | LibyuvNv12(_) => "libyuv",
            LibyuvBgra(_) => "libyuv to four bytes",
        }
    }
}

type Render = Box<dyn FnMut(&[u8], &mut [u8])>;

fn back_ends(work: &str, frames: &Frames) -> Vec<(&'static str, Render)> {
    sensorctl::pixel::renderers(work, frames.width as u32, frames.height as u32)
}

/// This thread's processor time, to which the machine's other work adds little.
fn timed(work: impl FnOnce()) -> Duration {
    let now = || Duration::try_from(clock_gettime(ClockId::ThreadCPUTime)).unwrap();
    let start = now();
    work();
    now() - start
}

/// A picture of `bytes` a pixel, without its border, where each demosaic has its own rule.
fn inner_rows(picture: &[u8], frames: &Frames, bytes: usize, border: usize) -> Vec<u8> {
    let rows = picture.chunks(frames.width * bytes);
    let rows = rows.take(frames.height - border).skip(border);
    let inner = rows.map(|row| &row[border * bytes..(frames.width - border) * bytes]);
    inner.collect::<Vec<_>>().concat()
}

/// A frame of noise, and the peers that are installed.
struct Track {
    frames: Frames,
    python: Option<Python>,
    libyuv: Option<peers::Libyuv>,
}

impl Track {
    fn new(width: usize, height: usize) -> Self {
        let mut frames = Frames::new(width, height);
        frames.input.fill_with(support::noise());
        Self {
            python: Python::start(&frames),
            libyuv: peers::Libyuv::load(),
            frames,
        }
    }

    fn run(&mut self, peer: Peer) -> Option<Duration> {
        let (frames, libyuv) = (&mut self.frames, self.libyuv.as_ref());
        match peer {
            Memcpy => Some(timed(|| {
                frames.output[..frames.input.len()].copy_from_slice(&frames.input)
            })),
            OpenCv(bytes) => Some(self.python.as_mut()?.demosaic("bilinear", bytes, frames)),
            Malvar(bytes) => Some(self.python.as_mut()?.demosaic("malvar", bytes, frames)),
            Libyuv(name) => libyuv.map(|it| timed(|| it.to_rgb(name, frames))),
            LibyuvBgra(name) => libyuv.map(|it| timed(|| it.to_bgra(name, frames))),
            LibyuvNv12(name) => libyuv.map(|it| timed(|| it.nv12_to_rgb(name, frames))),
        }
    }

    /// The output of `work`, on which all the back ends must agree.
    fn render(&mut self, work: &str, bytes: usize) -> Vec<u8> {
        let mut reference = None;
        for (name, mut render) in back_ends(work, &self.frames) {
            let mut out = vec![0; self.frames.pixels() * bytes];
            render(&self.frames.input, &mut out);
            let reference = reference.get_or_insert_with(|| out.clone());
            assert!(*reference == out, "{work}: {name} differs from scalar");
        }
        reference.unwrap()
    }

    fn compare(&mut self, work: &str, peer: Peer, most: u8) {
        let name = peer.name();
        if self.run(peer).is_none() {
            return println!("{work}: not compared, as {name} is not installed");
        }
        let (bytes, border) = match peer {
            OpenCv(bytes) | Malvar(bytes) => (3 * bytes, 2),
            _ => (3, 0),
        };
        let theirs = self.frames.output.to_vec();
        let [ours, theirs] = [self.render(work, bytes), theirs]
            .map(|picture| inner_rows(&picture, &self.frames, bytes, border));
        let worst = ours
            .iter()
            .zip(theirs)
            .map(|(a, b)| a.abs_diff(b))
            .max()
            .unwrap();
        println!("{work}: differs from {name} by at most {worst}");
        assert!(worst <= most, "only {most} is allowed");
    }

    /// Median milliseconds of each back end, and of the peer. They take turns, so that a busy
    /// spell slows all alike, and each has an untimed call first, so that none inherits a cache.
    fn race(&mut self, work: &str, peer: Peer) -> (Vec<f64>, Option<f64>) {
        let mut back_ends = back_ends(work, &self.frames);
        let (mut ours, mut theirs) = (vec![Vec::new(); back_ends.len()], Vec::new());
        for _ in 0..ROUNDS {
            for ((_, render), times) in back_ends.iter_mut().zip(&mut ours) {
                let mut call = || render(black_box(&self.frames.input), &mut self.frames.output);
                call();
                times.push(timed(call));
            }
            self.run(peer);
            theirs.extend(self.run(peer));
        }
        let median = |mut times: Vec<Duration>| {
            times.sort();
            Some(times.get(ROUNDS / 2)?.as_secs_f64() * 1e3)
        };
        (
            ours.into_iter().filter_map(median).collect(),
            median(theirs),
        )
    }
}

fn check() {
    let mut track = Track::new(646, 98);
    assert!(track.libyuv.is_some(), "libyuv is not installed");
    for (work, peer, most) in EQUALS {
        track.compare(work, peer, most);
    }
}

fn race(word: &str) {
    let mut track = Track::new(WIDTH, HEIGHT);
    for (work, peer, most) in EQUALS.into_iter().filter(|(work, ..)| work.contains(word)) {
        track.compare(work, peer, most);
    }
    let opencv = track
        .python
        .as_ref()
        .map_or("none", |it| &it.opencv_version);
    println!("\nMilliseconds for {WIDTH}x{HEIGHT}, the median of {ROUNDS}; OpenCV {opencv}\n");
    let names = back_ends("grey8", &track.frames).into_iter();
    let header: String = names.map(|(name, _)| format!("{name:>8}")).collect();
    println!("{:27}{header}    peer", "");
    for (work, bytes, peer, most) in RACES.into_iter().filter(|(work, ..)| work.contains(word)) {
        track.render(work, bytes);
        let (ours, theirs) = track.race(work, peer);
        let cells: String = ours.iter().map(|time| format!("{time:8.2}")).collect();
        let Some(theirs) = theirs else {
            println!("{work:27}{cells}       - {} is not installed", peer.name());
            continue;
        };
        let line = format!("{work:27}{cells}{theirs:8.2} {}", peer.name());
        let ratio = ours[ours.len() - 1] / theirs;
        match most {
            Some(most) => support::report(
                &line,
                format!("{ratio:.2}"),
                &most.to_string(),
                ratio <= most,
            ),
            None => println!("{line}: {ratio:.2}"),
        }
    }
}

fn once(back_end: &str, work: &str, rows: &str) {
    let rows = rows.parse().expect("a number of rows");
    let mut renderers = sensorctl::pixel::renderers(work, WIDTH as u32, rows).into_iter();
    let found = renderers.find(|(name, _)| *name == back_end);
    let (_, mut render) = found.expect("this processor lacks that back end");
    // Whole frames whatever `rows` is, so that only the rendering differs between two runs.
    let (input, mut output) = (vec![0; 2 * WIDTH * HEIGHT], vec![0; 6 * WIDTH * HEIGHT]);
    render(black_box(&input), black_box(&mut output));
}

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let words = arguments.iter().map(String::as_str);
    match words.filter(|&word| word != "--bench").collect::<Vec<_>>()[..] {
        ["once", back_end, work, rows] => once(back_end, work, rows),
        ["quality", folder] => quality::run(folder),
        ["check"] => check(),
        ["memory"] => memory::run(),
        [word] => race(word),
        [] => {
            race("");
            memory::run();
        }
        _ => panic!("see the head of benches/raw/main.rs for the arguments"),
    }
}
