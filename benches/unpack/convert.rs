//! `sensorctl convert` as a whole process, beside a libyuv loop and the `ffmpeg` program.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use sensorctl::pixel::{Layout, Output};

use crate::peers::Libyuv;
use crate::support::{self, program, race, report, time};
use crate::{Buffer, PIXELS};

const FRAMES: usize = 100;

/// The peer's process: libyuv between a `read` of standard input and a `write`.
pub fn libyuv_loop(layout: Layout) {
    let library = Libyuv::load().expect("libyuv");
    let mut convert = library
        .converter(layout, Output::Rgb8)
        .expect("a converter");
    let [mut input, mut output] = [0, 1].map(|fd| {
        let path = format!("/dev/fd/{fd}");
        File::options()
            .read(fd == 0)
            .write(fd == 1)
            .open(path)
            .expect("standard streams")
    });
    let (mut raw, mut rgb) = (
        Buffer::new(PIXELS * layout.bytes_per_pixel()),
        Buffer::new(3 * PIXELS),
    );
    while input.read_exact(&mut raw).is_ok() {
        convert(&raw, &mut rgb);
        output.write_all(&rgb).expect("room for the output");
    }
}

pub fn run() {
    let folder = support::scratch();
    let folder = folder.path();
    if Libyuv::load().is_some() {
        for &layout in Layout::ALL {
            beside_libyuv(folder, layout);
        }
    }
    if Command::new("ffmpeg").arg("-version").output().is_ok() {
        beside_ffmpeg(folder);
    } else {
        println!("no ffmpeg: the PNG comparison is left out");
    }
    scaling(folder);
}

fn write_frames(path: &Path, frames: &[u8], repeats: usize) {
    let mut file = File::create(path).expect("a scratch file");
    (0..repeats).for_each(|_| file.write_all(frames).expect("room for the frames"));
}

fn convert(folder: &Path, flags: &str) -> Command {
    support::sensorctl(folder, &format!("-q convert in.raw --size 752x480 {flags}"))
}

fn beside_libyuv(folder: &Path, layout: Layout) {
    write_frames(
        &folder.join("in.raw"),
        &Buffer::noise(PIXELS * layout.bytes_per_pixel()),
        FRAMES,
    );
    let ours = || convert(folder, &format!("--layout {layout} --format rgb -o -"));
    let theirs = || {
        let this = std::env::current_exe().expect("this program's path");
        let mut command = program(folder, &this.to_string_lossy());
        let input = File::open(folder.join("in.raw")).expect("the frames");
        command
            .args(["libyuv-loop", &layout.to_string()])
            .stdin(input);
        command
    };
    let bytes = |mut command: Command| {
        command
            .stdout(Stdio::piped())
            .output()
            .expect("it runs")
            .stdout
    };
    let output = bytes(ours());
    assert!(
        output.len() == FRAMES * 3 * PIXELS && output == bytes(theirs()),
        "{layout}: outputs differ"
    );

    let limit = if layout.is_ten_bit() { 0.5 } else { 1.0 };
    for sink in ["/dev/null", "out.rgb"] {
        let run = |mut command: Command| {
            time(command.stdout(File::create(folder.join(sink)).expect("a sink")))
        };
        let [ours, theirs] = race(21, [&mut || run(ours()), &mut || run(theirs())]);
        let ratio = ours.div_duration_f64(theirs);
        let figure = format!("{ours:.1?} against libyuv's {theirs:.1?}, {ratio:.2}");
        report(
            &format!("convert {layout} to {sink}"),
            figure,
            &format!("at most {limit}"),
            ratio <= limit,
        );
    }
}

/// `GREY_FRAMES` names a file of 752x480 8-bit frames. Without it the simulator supplies one.
fn beside_ffmpeg(folder: &Path) {
    let (origin, grey) = match std::env::var("GREY_FRAMES") {
        Ok(path) => ("given", fs::read(path).expect("the frames in GREY_FRAMES")),
        Err(_) => {
            let mut capture = support::sensorctl(folder, "-q capture --mono --format rgb -o -");
            let rgb = capture
                .stdout(Stdio::piped())
                .output()
                .expect("a capture")
                .stdout;
            ("simulated", rgb.into_iter().step_by(3).collect())
        }
    };
    let stored: Vec<u8> = grey.iter().flat_map(|&level| [level; 3]).collect();
    write_frames(
        &folder.join("in.raw"),
        &stored,
        FRAMES / (grey.len() / PIXELS),
    );
    let ffmpeg = |arguments: &str| {
        let mut command = program(folder, "ffmpeg");
        command.args(["-v", "error"]).args(arguments.split(' '));
        command
    };
    let fresh = |name: &str, mut command: Command| {
        let _ = fs::remove_dir_all(folder.join(name));
        fs::create_dir(folder.join(name)).expect("a scratch folder");
        time(&mut command)
    };
    let encode = "-f rawvideo -pix_fmt rgb24 -s 752x480 -i in.raw -vf extractplanes=r \
                  -compression_level 1 theirs/frame-%06d.png";
    let [ours, theirs] = race(
        5,
        [
            &mut || fresh("ours", convert(folder, "--layout rgb24 --mono -o ours")),
            &mut || fresh("theirs", ffmpeg(encode)),
        ],
    );
    let [our_bytes, their_bytes] = ["ours", "theirs"].map(|name| {
        let mut decode = ffmpeg(&format!(
            "-i {name}/frame-%06d.png -f rawvideo -pix_fmt gray -"
        ));
        let decoded = decode
            .stdout(Stdio::piped())
            .output()
            .expect("ffmpeg runs")
            .stdout;
        assert!(
            decoded == grey.repeat(FRAMES / (grey.len() / PIXELS)),
            "{name}: the pixels differ"
        );
        let files = fs::read_dir(folder.join(name))
            .expect("the pictures")
            .flatten();
        let pictures = files.filter(|file| file.path().extension() == Some("png".as_ref()));
        pictures
            .map(|file| file.metadata().expect("a size").len())
            .sum::<u64>()
    });
    let (ratio, sizes) = (
        ours.div_duration_f64(theirs),
        our_bytes as f64 / their_bytes as f64,
    );
    let figure =
        format!("{ours:.0?} against FFmpeg's {theirs:.0?}, {ratio:.2}; {sizes:.2} of its bytes");
    let what = format!("convert --mono to PNG, {origin} frames");
    report(
        &what,
        figure,
        "at most 0.25, and no larger",
        ratio <= 0.25 && sizes <= 1.0,
    );
}

fn scaling(folder: &Path) {
    let measure = |frames: usize| {
        write_frames(&folder.join("in.raw"), &Buffer::noise(3 * PIXELS), frames);
        let command = || convert(folder, "--layout bgr24 --format png -o -");
        (
            race(3, [&mut || time(&mut command())])[0],
            support::peak_mib(&mut command()),
        )
    };
    let [(short, little), (long, much)] = [FRAMES, 10 * FRAMES].map(measure);
    let ratio = long.div_duration_f64(short);
    let figure = format!("{ratio:.1} times the time; {much:.1} MiB against {little:.1}");
    let target = "ten times the time and the same memory, within a tenth";
    report(
        "convert ten times the frames",
        figure,
        target,
        ratio <= 11.0 && much <= 1.1 * little,
    );
}
