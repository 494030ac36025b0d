//! `inspect`, on dumps of a painted scene that are packed as the kernel's documents say.

mod common;

use std::collections::HashSet;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;

use common::{Lab, Run, json_lines};
use serde_json::{Value, json};

/// Seeded, from 0 to 1.
struct Random(u64);

impl Random {
    fn next(&mut self) -> f64 {
        self.0 = self
            .0
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1);
        (self.0 >> 40) as f64 / f64::from(1 << 24)
    }

    fn bytes(&mut self, count: usize) -> Vec<u8> {
        (0..count).map(|_| (self.next() * 256.0) as u8).collect()
    }
}

/// Rows of red, green and blue from 0 to 1: shaded discs, and a red one in the middle.
fn scene(width: usize, height: usize) -> Vec<Vec<[f64; 3]>> {
    let mut random = Random(3);
    let mut disc = |_| {
        let [x, y, radius, light] = [(); 4].map(|()| random.next());
        let colour = [(); 3].map(|()| light * (0.6 + 0.4 * random.next()));
        (x, y, 0.03 + 0.15 * radius, colour)
    };
    let mut discs = vec![(0.5, 0.5, 0.1, [0.9, 0.1, 0.1]), (0.2, 0.3, 0.08, [2.0; 3])];
    discs.extend((0..40).map(&mut disc));
    let at = |x: f64, y: f64| {
        let within = |disc: &&(f64, f64, f64, _)| (x - disc.0).hypot(y - disc.1) < disc.2;
        let colour = discs
            .iter()
            .find(within)
            .map_or([0.2 + 0.5 * x; 3], |disc| disc.3);
        colour.map(|level| (level * (1.0 - 0.4 * y + 0.1 * (40.0 * x + 9.0 * y).sin())).min(1.0))
    };
    let row = |y| {
        (0..width)
            .map(|x| at(x as f64 / width as f64, y as f64 / height as f64))
            .collect()
    };
    (0..height).map(row).collect()
}

#[derive(Clone, Copy)]
enum Fill {
    Zeros,
    Ones,
    Noise,
}

impl Fill {
    fn bytes(self, count: usize, random: &mut Random) -> Vec<u8> {
        match self {
            Self::Zeros => vec![0; count],
            Self::Ones => vec![0xFF; count],
            Self::Noise => random.bytes(count),
        }
    }
}

#[derive(Clone, Copy)]
struct Dump {
    layout: &'static str,
    width: usize,
    height: usize,
    frames: usize,
    padding: usize,
    skip: usize,
    offset: usize,
    trailer: usize,
    fill: Fill,
    shift: u32,
    repeats_top_bits: bool,
    swapped: bool,
    exposure: f64,
    black: f64,
}

fn plain(layout: &'static str) -> Dump {
    Dump {
        layout,
        width: 160,
        height: 120,
        frames: 1,
        padding: 0,
        skip: 0,
        offset: 0,
        trailer: 0,
        fill: Fill::Zeros,
        shift: 0,
        repeats_top_bits: false,
        swapped: false,
        exposure: 1.1,
        black: 1.0 / 16.0,
    }
}

/// `bits` of each value, with no gaps.
fn stream(values: &[u32], bits: u32, highest_first: bool) -> Vec<u8> {
    let place = |index: u32, of: u32| if highest_first { of - 1 - index } else { index };
    let each =
        |value: &u32| Vec::from_iter((0..bits).map(|bit| (value >> place(bit, bits) & 1) as u8));
    let all: Vec<u8> = values.iter().flat_map(each).collect();
    let byte = |eight: &[u8]| (0..8).map(|bit| eight[bit as usize] << place(bit, 8)).sum();
    all.chunks(8).map(byte).collect()
}

fn yuv([red, green, blue]: [f64; 3]) -> [u8; 3] {
    let luma = 0.299 * red + 0.587 * green + 0.114 * blue;
    [
        16.0 + 219.0 * luma,
        128.0 + 126.4 * (blue - luma),
        128.0 + 159.8 * (red - luma),
    ]
    .map(|level| level as u8)
}

impl Dump {
    fn sensor_row(&self, y: usize, row: &[[f64; 3]], random: &mut Random) -> Vec<u8> {
        let (order, storage) = self.layout.split_at(4);
        let (depth, packing) = storage.split_at(storage.len().min(2));
        let bits: u32 = depth.parse().unwrap();
        let sample = |(x, pixel): (usize, &[f64; 3])| {
            let light = match order.as_bytes()[y % 2 * 2 + x % 2] {
                b'r' if order != "grey" => 0.6 * pixel[0],
                b'b' => 0.7 * pixel[2],
                _ => pixel[1],
            };
            let level = self.black + self.exposure * (light + 0.008 * random.next());
            (level.min(1.0) * f64::from((1 << bits) - 1)) as u32
        };
        let samples: Vec<u32> = row.iter().enumerate().map(sample).collect();
        let mipi = |group: &[u32]| {
            let tops = group.iter().map(|sample| (sample >> (bits - 8)) as u8);
            Vec::from_iter(tops.chain(stream(group, bits - 8, false)))
        };
        let word = |sample: &u32| {
            sample << self.shift
                | (u32::from(self.repeats_top_bits) * sample) >> (bits - self.shift)
        };
        match packing {
            "p" => samples
                .chunks(if bits == 12 { 2 } else { 4 })
                .flat_map(mipi)
                .collect(),
            "lsb" | "msb" => stream(&samples, bits, packing == "msb"),
            _ => stream(
                &Vec::from_iter(samples.iter().map(word)),
                bits.next_multiple_of(8),
                self.swapped,
            ),
        }
    }

    fn colour_row(&self, row: &[[f64; 3]]) -> Option<Vec<u8>> {
        let pair = |two: &[[f64; 3]]| {
            let ([y0, u, v], [y1, ..]) = (yuv(two[0]), yuv(two[1]));
            let words = |bits: [u32; 3], places: [u32; 3], length| {
                let field = |pixel: &[f64; 3], c: usize| {
                    ((pixel[c] * f64::from((1 << bits[c]) - 1)) as u32) << places[c]
                };
                let words = two
                    .iter()
                    .map(|pixel| (0..3).map(|c| field(pixel, c)).sum());
                stream(&Vec::from_iter(words), length, false)
            };
            Some(match self.layout {
                "yuyv" => vec![y0, u, y1, v],
                "uyvy" => vec![u, y0, v, y1],
                "nv12" => vec![y0, y1],
                "rgb565" => words([5, 6, 5], [11, 5, 0], 16),
                "rgb24" => words([8; 3], [0, 8, 16], 24),
                "bgrx32" => words([8; 3], [16, 8, 0], 32),
                "rgb30" => words([10; 3], [0, 10, 20], 32),
                _ => return None,
            })
        };
        Some(
            row.chunks(2)
                .map(pair)
                .collect::<Option<Vec<_>>>()?
                .concat(),
        )
    }

    /// The bytes, and their stride.
    fn pack(&self) -> (Vec<u8>, usize) {
        let (scene, mut random) = (scene(self.width, self.height), Random(7));
        let (mut bytes, mut stride) = (self.fill.bytes(self.skip, &mut random), 0);
        for _ in 0..self.frames {
            let pack = |(y, row): (usize, &Vec<_>)| {
                self.colour_row(row)
                    .unwrap_or_else(|| self.sensor_row(y, row, &mut random))
            };
            let mut rows: Vec<_> = scene.iter().enumerate().map(pack).collect();
            if self.layout == "nv12" {
                let colours = |row: &Vec<_>| {
                    row.iter()
                        .step_by(2)
                        .flat_map(|&pixel| yuv(pixel).into_iter().skip(1))
                        .collect()
                };
                rows.extend(scene.iter().step_by(2).map(colours));
            }
            bytes.extend(self.fill.bytes(self.offset, &mut random));
            for row in rows {
                stride = row.len() + self.padding;
                bytes.extend([row, self.fill.bytes(self.padding, &mut random)].concat());
            }
            bytes.extend(self.fill.bytes(self.trailer, &mut random));
        }
        (bytes, stride)
    }

    fn in_lab(&self) -> Lab {
        let lab = Lab::new();
        lab.write("dump.raw", self.pack().0);
        lab
    }

    /// It must be the best guess, in one of its two orders, and its line must convert every frame.
    #[track_caller]
    fn is_found(&self) {
        let (lab, (bytes, stride)) = (Lab::new(), self.pack());
        lab.write("dump.raw", bytes);
        let guesses = guesses(&lab);
        let best = guesses
            .iter()
            .filter(|each| each["confidence"] == guesses[0]["confidence"]);
        let found = best.take(2).find(|each| each["layout"] == self.layout);
        let found = found.unwrap_or_else(|| panic!("{}: {guesses:?}", self.layout));
        let expected = json!({
            "layout": self.layout, "size": format!("{}x{}", self.width, self.height), "stride": stride,
            "offset": self.offset, "confidence": found["confidence"], "frames": self.frames,
            "skip_bytes": self.skip, "trailer": self.trailer, "shift": self.shift,
            "swap_bytes": self.swapped, "command": found["command"],
        });
        assert_eq!(*found, expected);
        let converted = paste(&lab, command(found));
        assert_eq!(converted, format!("frames converted: {}\n", self.frames));
    }
}

/// No two of them may be equal.
fn guesses(lab: &Lab) -> Vec<Value> {
    let guesses = json_lines(&lab.ok("inspect dump.raw --json"));
    let mut seen = HashSet::new();
    for guess in &guesses {
        let (reading, _output) = command(guess).rsplit_once(" -o ").unwrap();
        assert!(seen.insert(reading), "listed twice: {guesses:?}");
    }
    guesses
}

fn guesses_of(bytes: &[u8]) -> Vec<Value> {
    let lab = Lab::new();
    lab.write("dump.raw", bytes);
    guesses(&lab)
}

fn command(guess: &Value) -> &str {
    guess["command"].as_str().unwrap()
}

fn is_sure(guess: &Value) -> bool {
    guess["confidence"].as_f64().unwrap() >= 0.8
}

/// Runs a printed line, and gives its messages.
#[track_caller]
fn paste(lab: &Lab, line: &str) -> String {
    let run: Run = lab
        .program("bash")
        .args(["-c", line])
        .output()
        .unwrap()
        .into();
    assert_eq!(run.code, Some(0), "{line}: {}", run.err);
    run.err
}

#[test]
fn finds_each_packing_and_depth_of_a_sensor() {
    let layouts = "rggb8 grbg10 gbrg12 bggr14 rggb16 bggr10p grbg12p gbrg14p rggb10lsb grbg12lsb \
                   bggr10msb grey8 grey10 grey16 grey10p grey12p";
    for layout in layouts.split(' ') {
        plain(layout).is_found();
    }
}

#[test]
fn finds_yuv_and_rgb() {
    for layout in "yuyv uyvy nv12 rgb565 rgb24 bgrx32 rgb30".split(' ') {
        plain(layout).is_found();
    }
}

#[test]
fn finds_shifted_and_swapped_words() {
    for (layout, shift, repeats_top_bits, swapped) in [
        ("rggb10", 6, false, false),
        ("rggb10", 6, true, false),
        ("grbg12", 4, true, true),
        ("bggr10", 4, false, false),
        ("grey12", 0, false, true),
    ] {
        Dump {
            shift,
            repeats_top_bits,
            swapped,
            ..plain(layout)
        }
        .is_found();
    }
}

#[test]
fn finds_padding_headers_trailers_and_frames_whatever_fills_them() {
    for fill in [Fill::Zeros, Fill::Ones, Fill::Noise] {
        for (padding, frames, skip, offset, trailer) in [
            (24, 1, 0, 0, 0),
            (0, 1, 0, 100, 0),
            (24, 3, 0, 448, 0),
            (56, 4, 64, 0, 0),
            (0, 2, 0, 0, 576),
        ] {
            Dump {
                padding,
                frames,
                skip,
                offset,
                trailer,
                fill,
                ..plain("bggr10p")
            }
            .is_found();
        }
    }
}

#[test]
fn finds_small_and_unusual_sizes() {
    for (width, height, padding) in [(64, 48, 0), (202, 154, 12), (96, 160, 0)] {
        Dump {
            width,
            height,
            padding,
            ..plain("grbg12")
        }
        .is_found();
    }
}

#[test]
fn keeps_a_thin_border_in_the_picture() {
    let (lab, (mut bytes, stride)) = (Lab::new(), plain("rggb8").pack());
    bytes[..stride].fill(99);
    bytes[119 * stride..].fill(0);
    for row in bytes.chunks_mut(stride) {
        row[stride - 2..].fill(99);
    }
    lab.write("dump.raw", bytes);
    assert_eq!(guesses(&lab)[0]["size"], "160x120");
}

#[test]
fn prints_only_commands_and_offers_both_orders() {
    let run = Dump {
        padding: 24,
        ..plain("bggr10p")
    }
    .in_lab()
    .run("inspect dump.raw");
    assert_eq!(
        run.out,
        "sensorctl convert dump.raw --layout rggb10p --size 160x120 --stride 224 --develop -o dump-1.png\n\
         sensorctl convert dump.raw --layout bggr10p --size 160x120 --stride 224 --develop -o dump-2.png\n"
    );
    assert!(
        run.err.contains(
            "1 frame of 160x120 rggb10p or bggr10p (only the eye can tell red from blue)"
        )
    );
    assert!(!run.err.contains("warning"), "{}", run.err);
}

#[test]
fn is_unsure_of_a_dim_frames_depth_unless_its_black_level_tells() {
    let dim = Dump {
        exposure: 0.15,
        ..plain("rggb12")
    };
    dim.is_found();
    let run = Dump { black: 0.0, ..dim }.in_lab().run("inspect dump.raw");
    assert!(run.err.contains("no guess is sure"), "{}", run.err);
    assert!(
        run.out.contains("rggb10 ") && run.out.contains("rggb12 "),
        "{}",
        run.out
    );
}

#[test]
fn finds_the_stride_of_colour_bars_but_is_not_sure() {
    let bar = |y: usize, x: usize| {
        let channel = [0, 1, 1, 2][y % 2 * 2 + x % 2];
        1023 * u16::from((x / 80) & [2, 4, 1][channel] == 0)
    };
    let row = |y| (0..640).flat_map(move |x| bar(y, x).to_le_bytes());
    let lab = Lab::new();
    lab.write("dump.raw", Vec::from_iter((0..480).flat_map(row)));
    let best = &guesses(&lab)[0];
    assert_eq!(best["stride"], 1280);
    assert!(!is_sure(best));
}

#[test]
fn leaves_out_an_unfinished_last_frame() {
    let (lab, (bytes, _)) = (
        Lab::new(),
        Dump {
            frames: 4,
            ..plain("rggb8")
        }
        .pack(),
    );
    lab.write("dump.raw", &bytes[..70_001]);
    let run = lab.run("inspect dump.raw");
    assert!(
        run.err.contains("3 frames of 160x120") && run.err.contains("and 12401 bytes of another"),
        "{}",
        run.err
    );
    assert_eq!(
        paste(&lab, run.out.lines().next().unwrap()),
        "frames converted: 3\n"
    );
}

#[test]
fn finds_the_whole_frames_wherever_a_capture_is_cut_short() {
    for (layout, height) in [
        ("rggb8", 240),
        ("grbg10p", 246),
        ("rgb24", 240),
        ("nv12", 240),
    ] {
        let dump = Dump {
            width: 320,
            height,
            frames: 3,
            ..plain(layout)
        };
        let bytes = dump.pack().0;
        let period = bytes.len() / 3;
        for thousandths in [1003, 1020, 1300, 1500, 1900, 2003, 2100, 2500] {
            let best = &guesses_of(&bytes[..period * thousandths / 1000 + 7])[0];
            let line = format!(
                "head -c {} dump.raw | sensorctl convert - --layout {layout} --size 320x{height} ",
                thousandths / 1000 * period
            );
            assert!(command(best).starts_with(&line), "{thousandths}: {best}");
            // A few rows may be a trailer.
            assert!(
                is_sure(best) || thousandths % 1000 < 100,
                "{thousandths}: {best}"
            );
        }
    }
}

#[test]
fn lists_both_a_trailer_and_an_unfinished_frame_for_what_does_not_repeat_the_top() {
    let bytes = [plain("rggb8").pack().0, Random(5).bytes(1000)].concat();
    let guesses = guesses_of(&bytes);
    assert!(!is_sure(&guesses[0]), "{guesses:?}");
    for part in ["head -c 19200 ", "--trailer 1000 "] {
        let has_it = |guess| command(guess).contains(part) && guess["size"] == "160x120";
        assert!(guesses.iter().any(has_it), "{guesses:?}");
    }
}

#[test]
fn is_unsure_of_a_picture_with_a_seam_in_it() {
    let dump = Dump {
        width: 320,
        height: 240,
        frames: 2,
        offset: 640,
        ..plain("rggb8")
    };
    let (bytes, stride) = dump.pack();
    let guesses = guesses_of(&bytes[..384 * stride]);
    assert!(!is_sure(&guesses[0]), "{guesses:?}");
}

#[test]
fn is_unsure_of_a_lone_picture_that_is_taller_than_wide() {
    let dump = Dump {
        width: 160,
        height: 240,
        ..plain("rggb8")
    };
    let best = &guesses_of(&dump.pack().0)[0];
    assert!(best["size"] == "160x240" && !is_sure(best), "{best}");
}

#[test]
fn takes_no_flat_border_for_a_header_or_a_trailer() {
    for (layout, shade) in [
        ("yuyv", [101, 128]),
        ("rgb565", [0x0C, 0x63]),
        ("nv12", [101, 101]),
    ] {
        for rows in [2, 3, 6] {
            let (mut bytes, stride) = Dump {
                width: 192,
                height: 128,
                ..plain(layout)
            }
            .pack();
            let border = shade.repeat(rows * stride / 2);
            bytes[..rows * stride].copy_from_slice(&border);
            bytes[(128 - rows) * stride..128 * stride].copy_from_slice(&border);
            let guesses = guesses_of(&bytes);
            let line = format!("dump.raw --layout {layout} --size 192x128 --stride {stride} -o");
            let rank = guesses
                .iter()
                .position(|each| command(each).contains(&line));
            // The border blurs the seam between NV12's planes.
            let is_in_doubt = layout == "nv12" && rank.is_some() && !is_sure(&guesses[0]);
            assert!(rank == Some(0) || is_in_doubt, "{rows}: {guesses:?}");
        }
    }
}

#[test]
fn lists_both_a_header_and_a_border_for_two_black_rows() {
    let (mut bytes, stride) = Dump {
        width: 320,
        height: 240,
        ..plain("grey8")
    }
    .pack();
    bytes[..2 * stride].fill(0);
    let guesses = guesses_of(&bytes);
    assert!(!is_sure(&guesses[0]), "{guesses:?}");
    for size in ["320x240", "320x238"] {
        assert!(
            guesses.iter().any(|guess| guess["size"] == size),
            "{guesses:?}"
        );
    }
}

#[test]
fn takes_no_mosaic_for_nv12_where_only_its_lower_part_has_colour() {
    let (mut bytes, stride) = plain("grey8").pack();
    for (place, byte) in bytes.iter_mut().enumerate() {
        let (x, y) = (place % stride, place / stride);
        let cast = [30, 0, 0, -30][y % 2 * 2 + x % 2] * i8::from(y >= 80);
        *byte = (*byte / 2 + 64).saturating_add_signed(cast);
    }
    assert_eq!(guesses_of(&bytes)[0]["size"], "160x120");
}

#[test]
fn any_name_can_be_pasted() {
    let lab = plain("grey8").in_lab();
    for name in [&b"it's a $dump.raw"[..], b"-x.raw", b"\x1b[2J\xff'\n.raw"].map(OsStr::from_bytes)
    {
        std::fs::copy(lab.path("dump.raw"), lab.path("").join(name)).unwrap();
        let run: Run = lab.bare("inspect --").arg(name).output().unwrap().into();
        assert!(!run.out.contains('\x1b'));
        paste(&lab, run.out.lines().next().unwrap());
    }
}

#[test]
fn reads_standard_input() {
    let lab = plain("grey8").in_lab();
    let run = lab.run_with_input("inspect -", lab.read("dump.raw"));
    paste(
        &lab,
        &format!("{} < dump.raw", run.out.lines().next().unwrap()),
    );
    assert_eq!(lab.picture("frame-1.png").width, 160);
}

#[test]
fn draws_the_four_orders_and_replaces_nothing_unasked() {
    let lab = Dump {
        padding: 24,
        offset: 64,
        ..plain("gbrg10p")
    }
    .in_lab();
    lab.ok("inspect dump.raw -o orders.png --dry-run");
    assert_eq!(lab.files(""), ["dump.raw", "state"]);

    let run = lab.run("inspect dump.raw -o orders.png");
    assert!(
        run.err
            .contains("rggb10p and grbg10p above gbrg10p and bggr10p"),
        "{}",
        run.err
    );
    let sheet = lab.picture("orders.png");
    assert_eq!((sheet.width, sheet.height), (320, 240));
    let (right, exchanged) = (sheet.pixel(80, 180), sheet.pixel(240, 60));
    assert!(
        right[0] / 2 > right[2] && exchanged[2] / 2 > exchanged[0],
        "the disc is red"
    );
    assert_eq!(
        [sheet.pixel(0, 0), sheet.pixel(160, 120)],
        [[255, 0, 0], [0, 0, 255]]
    );

    lab.write("orders.png", "mine");
    lab.refuses("inspect dump.raw -o orders.png", "--overwrite");
    assert_eq!(lab.text("orders.png"), "mine");
    lab.ok("inspect dump.raw -o orders.png --overwrite");
    assert_eq!(lab.picture("orders.png").samples, sheet.samples);
    lab.refuses("inspect dump.raw -o dump.raw --overwrite", "ends in .png");
}

#[test]
fn reduces_a_large_frame_and_draws_other_layouts_as_they_are() {
    for (layout, width, height, sheet) in [
        ("grey8", 1400, 300, (700, 150)),
        ("rgb24", 160, 120, (320, 120)),
        ("nv12", 160, 120, (160, 120)),
    ] {
        let lab = Dump {
            width,
            height,
            ..plain(layout)
        }
        .in_lab();
        lab.ok("inspect dump.raw -o best.png");
        let picture = lab.picture("best.png");
        assert_eq!((picture.width, picture.height), sheet);
    }
}

#[test]
fn exits_3_for_what_is_no_raw_picture() {
    let lab = plain("rggb8").in_lab();
    for name in ["a.png", "a.jpg", "a.dng"] {
        lab.ok(&format!(
            "convert dump.raw --layout rggb8 --size 160x120 -o {name}"
        ));
    }
    let table = String::from_iter((0..5000).map(|row| format!("{row:08x} {:40}\n", row * row)));
    let ten_bit_noise = Random(2)
        .bytes(100_000)
        .into_iter()
        .flat_map(|byte| [byte, byte % 4]);
    for (bytes, kind) in [
        (lab.read("a.png"), "is a PNG file"),
        (lab.read("a.jpg"), "is a JPEG file"),
        (lab.read("a.dng"), "is a TIFF or DNG file"),
        (lab.read("a.png")[8..].to_vec(), "no layout"),
        (table.into_bytes(), "is text"),
        (vec![0; 307_200], "is blank"),
        (Random(1).bytes(307_200), "no layout"),
        (ten_bit_noise.collect(), "no layout"),
        (Random(4).bytes(1000).repeat(300), "no layout"),
        (vec![1, 2, 3], "no layout"),
    ] {
        lab.write("other", bytes);
        assert_eq!(
            lab.fails("inspect other --json -o best.png", 3, kind).out,
            ""
        );
        assert!(!lab.path("best.png").exists());
    }
}

#[test]
fn exits_2_for_what_cannot_be_read() {
    let lab = Lab::new();
    lab.write("empty.raw", "");
    lab.refuses("inspect empty.raw", "empty.raw is empty");
    lab.refuses("inspect missing.raw", "missing.raw");
    lab.refuses("inspect state", "neither a file nor a pipe");
    assert_eq!(lab.run_with_input("inspect -", "").code, Some(2));
}

#[test]
fn reads_only_samples_of_a_huge_file() {
    let lab = Lab::new();
    let file = std::fs::File::create(lab.path("dump.raw")).unwrap();
    file.write_all_at(&Random(1).bytes(1000), 5 << 30).unwrap();
    paste(
        &lab,
        "ulimit -d 200000; sensorctl inspect dump.raw; [ $? = 3 ]",
    );
}
