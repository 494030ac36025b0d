//! `convert` on raw Bayer, grey and YUV frames. The bytes are as the kernel's `pixfmt` pages lay them out.

mod common;

use common::{Lab, json_lines};

fn big_endian(samples: &[u16]) -> Vec<u8> {
    samples.iter().flat_map(|s| s.to_be_bytes()).collect()
}

/// The picture that these bytes give, as a PPM or PGM.
fn converted(bytes: &[u8], flags: &str) -> Vec<u8> {
    let lab = Lab::new();
    lab.write("in.raw", bytes);
    lab.has_no_message(&format!("-q convert in.raw {flags} -o out.ppm"));
    lab.read("out.ppm")
}

fn grey(size: &str, maxval: u16, samples: &[u16]) -> Vec<u8> {
    let header = format!("P5\n{}\n{maxval}\n", size.replace('x', " "));
    [header.into_bytes(), big_endian(samples)].concat()
}

/// An 8x8 frame of ten-bit words, in which each 2x2 cell is this one.
fn flat(cell: [u16; 4]) -> Vec<u8> {
    let sample = |place: usize| cell[place / 8 % 2 * 2 + place % 2];
    (0..64)
        .flat_map(|place| sample(place).to_le_bytes())
        .collect()
}

/// The one colour of an 8x8 picture of eight bits.
fn colour(ppm: &[u8]) -> [u8; 3] {
    let pixels = ppm.strip_prefix(b"P6\n8 8\n255\n").unwrap().as_chunks().0;
    assert_eq!(pixels, [pixels[0]; 64]);
    pixels[0]
}

#[test]
fn every_packing_gives_its_samples() {
    let (ten, twelve) = ([0x3FC, 0x001, 0x202, 0x107], [0xABC, 0x123, 0xFFF, 0x001]);
    let fourteen = [0x3FC1, 0x0002, 0x2003, 0x103F];
    for (layout, bytes, samples) in [
        ("rggb10p", &[0xFF, 0x00, 0x80, 0x41, 0b11_10_01_00][..], ten),
        ("pgAA", &[0xFF, 0x00, 0x80, 0x41, 0b11_10_01_00], ten),
        ("grey10", &[0xFC, 3, 1, 0, 2, 2, 7, 1], ten),
        ("BG10 --swap-bytes", &[3, 0xFC, 0, 1, 2, 2, 1, 7], ten),
        (
            "SGRBG10 --shift 6",
            &[0x3F, 0xFF, 0x40, 0, 0xA0, 0x80, 0xD0, 0x41],
            ten,
        ),
        ("bggr10lsb", &[0xFC, 0x07, 0x20, 0xE0, 0x41], ten),
        ("Y10B", &[0xFF, 0x00, 0x18, 0x09, 0x07], ten),
        ("gbrg12p", &[0xAB, 0x12, 0x3C, 0xFF, 0x00, 0x1F], twelve),
        ("grey12lsb", &[0xBC, 0x3A, 0x12, 0xFF, 0x1F, 0x00], twelve),
        (
            "Y012",
            &[0xC0, 0xAB, 0x30, 0x12, 0xF0, 0xFF, 0x10, 0],
            twelve,
        ),
        (
            "rggb14p",
            &[0xFF, 0x00, 0x80, 0x40, 0x81, 0x30, 0xFC],
            fourteen,
        ),
        (
            "Y16-BE",
            &[0xFF, 0xFF, 0, 1, 2, 0, 3, 4],
            [0xFFFF, 1, 0x200, 0x304],
        ),
    ] {
        let maxval =
            ((u32::from(samples.into_iter().max().unwrap()) + 1).next_power_of_two() - 1) as u16;
        let picture = converted(bytes, &format!("--size 4x1 --mosaic --layout {layout}"));
        assert_eq!(picture, grey("4x1", maxval, &samples), "{layout}");
    }
}

#[test]
fn padding_headers_and_trailers_reach_no_picture() {
    let frame = |first: u8| [9, 9, 9, first, 0, 2, 0, 9, 3, 0, 4, 0, 9, 9, 9];
    let file = [&[9][..], &frame(1), &frame(5)].concat();
    let flags = "--layout grey10 --size 2x2 --skip-bytes 1 --offset 3 --stride 5 --trailer 2";
    let expected = [1, 5]
        .map(|first| grey("2x2", 1023, &[first, 2, 3, 4]))
        .concat();
    assert_eq!(converted(&file, flags), expected);
    let lab = Lab::new();
    let run = lab.run_with_input(&format!("convert - {flags} -o piped.ppm"), &file);
    assert_eq!((run.code, lab.read("piped.ppm")), (Some(0), expected));
}

#[test]
fn each_order_puts_its_colours_in_their_channels() {
    let (red, green, blue) = (800, 400, 200);
    for (order, cell) in [
        ("rggb", [red, green, green, blue]),
        ("grbg", [green, red, blue, green]),
        ("gbrg", [green, blue, red, green]),
        ("bggr", [blue, green, green, red]),
    ] {
        for method in ["fine", "bilinear"] {
            let flags = format!("--layout {order}10 --size 8x8 --demosaic {method}");
            let linear = [
                b"P6\n8 8\n1023\n".to_vec(),
                big_endian(&[red, green, blue]).repeat(64),
            ];
            assert_eq!(converted(&flat(cell), &flags), linear.concat(), "{flags}");
            let eight = converted(&flat(cell), &format!("{flags} --depth 8"));
            assert_eq!(colour(&eight), [200, 100, 50], "{flags}");
        }
    }
}

#[test]
fn a_deep_png_fills_sixteen_bits_and_says_how_many_count() {
    let lab = Lab::new();
    lab.write("in.raw", [0xAB, 0xFF, 0xFC]);
    lab.ok("convert in.raw --layout grey12p --size 2x1 -o out.png");
    let picture = lab.picture("out.png");
    assert_eq!(picture.samples, [0xAB, 0xCA, 0xFF, 0xFF]);
    assert_eq!(picture.info.sbit.as_deref(), Some(&[12][..]));
}

#[test]
fn developing_takes_off_black_balances_and_applies_srgb() {
    // 207 of the 959 levels above black are 21.6%, which sRGB codes as 128.
    let frame = flat([64 + 69, 64 + 207, 64 + 207, 64 + 138]);
    let develop = |flags: &str| {
        colour(&converted(
            &frame,
            &format!("--layout rggb10 --size 8x8 --develop {flags}"),
        ))
    };
    assert_eq!(develop("--black-level 64 --wb 3,1,1.5"), [128; 3]);
    assert_eq!(develop("--black-level 64 --wb 1,1,1"), [76, 128, 106]);
    // With neither, black is at most a sixteenth of the range, and the mean is made grey.
    assert_eq!(develop(""), [128; 3]);
}

#[test]
fn only_a_bayer_frames_jpeg_is_developed_by_default() {
    let lab = Lab::new();
    lab.write("in.raw", flat([133, 271, 271, 202]));
    let jpeg = |layout: &str, flags: &str| {
        lab.ok(&format!(
            "convert in.raw --size 8x8 --layout {layout} {flags} --overwrite -o out.jpg"
        ));
        lab.read("out.jpg")
    };
    assert_eq!(jpeg("rggb10", ""), jpeg("rggb10", "--develop"));
    assert_ne!(jpeg("rggb10", ""), jpeg("rggb10", "--no-develop"));
    assert_eq!(jpeg("grey10", ""), jpeg("grey10", "--no-develop"));
    assert_eq!(jpeg("grey10", ""), jpeg("rggb10", "--mosaic"));
}

#[test]
fn yuv_follows_its_matrix_and_range() {
    // Full red, as each standard codes it.
    for (flags, [y, cb, cr]) in [
        ("", [81, 90, 240]),
        ("--matrix bt709", [63, 102, 240]),
        ("--matrix bt2020", [74, 97, 240]),
        ("--range full", [76, 85, 255]),
    ] {
        for (layout, frame) in [
            ("yuyv", [y, cb, y, cr].repeat(32)),
            ("uyvy", [cb, y, cr, y].repeat(32)),
            ("nv12", [vec![y; 64], [cb, cr].repeat(16)].concat()),
        ] {
            let [red, green, blue] = colour(&converted(
                &frame,
                &format!("--layout {layout} --size 8x8 {flags}"),
            ));
            assert!(
                red >= 253 && green <= 2 && blue <= 2,
                "{layout} {flags}: {red} {green} {blue}"
            );
        }
    }
    let orange = [0x00, 0xFC].repeat(64);
    assert_eq!(
        colour(&converted(&orange, "--layout rgb565 --size 8x8")),
        [255, 130, 0]
    );
}

#[test]
fn a_frame_that_cannot_be_as_it_is_said_is_refused() {
    let lab = Lab::new();
    lab.write("in.raw", flat([1; 4]));
    for (flags, cause) in [
        (
            "--layout rggb10 --size 8x8 --stride 8",
            "stride of 8 bytes is below the row's length",
        ),
        (
            "--layout rggb10 --size 8x8 --stride 1000000000",
            "larger than 1 GiB",
        ),
        (
            "--layout rggb10 --size 8x7",
            "1 whole, and 16 bytes left over",
        ),
        ("--layout rggb10 --size 8x8 --skip-bytes 128", "0 whole"),
        ("--layout rggb10 --size 8x8 --shift 7", "at most 6"),
        ("--layout rggb8 --size 8x8 --swap-bytes", "no 16-bit words"),
        ("--layout yuyv --size 8x8 --shift 2", "no 16-bit samples"),
        ("--layout yuyv --size 8x8 --format dng", "yuyv has none"),
        (
            "--layout rggb10 --size 8x8 --develop --black-level 1023",
            "leaves nothing",
        ),
        ("--layout MJPG --size 8x8", "unknown layout `MJPG`"),
        ("--layout rggb10", "give --layout and --size"),
        ("missing.raw --layout rggb10 --size 8x8", "missing.raw"),
    ] {
        lab.fails(&format!("convert in.raw {flags} -o out/"), 2, cause);
        assert!(!lab.path("out").exists(), "{flags}");
    }
    lab.fails(
        "convert in.raw in.raw --layout rggb10 --size 8x8 -o out.dng",
        2,
        "one frame",
    );
    lab.refuses("capture --layout rggb10", "--video");
    lab.refuses("capture --stride 4096", "--video");
    lab.refuses("capture --format dng", "rgb24 has none");
}

#[test]
fn values_above_the_depth_and_idle_flags_get_a_warning() {
    let lab = Lab::new();
    lab.write("in.raw", flat([0xFFC0; 4]));
    for (flags, warning) in [
        ("rggb10", "values of 16 bits, too many for rggb10"),
        ("grey16 --demosaic bilinear", "--demosaic has no effect"),
        ("rggb16 --develop --format dng", "--develop has no effect"),
        ("rggb16 --wb 2,1,2", "--wb has no effect"),
        ("rggb16 --black-level 4096", "--black-level has no effect"),
        ("rggb16 --depth 10", "the picture has 16 bits"),
        ("rggb16 --matrix bt709", "not YUV"),
    ] {
        let run = lab.run(&format!("convert in.raw --size 8x8 --layout {flags}"));
        assert!(
            run.code == Some(0) && run.err.contains(warning),
            "{flags}: {}",
            run.err
        );
    }
}

#[test]
fn a_folders_log_gives_the_layout_and_lives_on() {
    let lab = Lab::new();
    lab.ok("--video 0 capture -n 2 --layout rggb12 --size 64x48 --gain 100 --format raw -o raws/");
    lab.ok("--video 0 capture --format png -o raws/");
    lab.ok("capture --roi 32x16 --layout bgr30 --mono --format raw -o raws/");
    lab.ok("convert raws -o out/");
    let [before, after] =
        ["raws", "out"].map(|dir| json_lines(&lab.text(&format!("{dir}/frames.jsonl"))));
    assert_eq!(after.len(), 3);
    for (mut after, before) in after.into_iter().zip([&before[0], &before[1], &before[3]]) {
        after["file"] = before["file"].clone();
        assert_eq!(after, *before);
    }
    for (number, flags, converted) in [
        (1, "--layout rggb12 --size 64x48", 1),
        (3, "--layout bgr30 --mono --size 32x16", 2),
    ] {
        for (flags, name) in [(flags, "told.png"), ("", "alone.png")] {
            lab.ok(&format!(
                "convert raws/frame-00000{number}.raw {flags} --overwrite -o {name}"
            ));
            assert_eq!(
                lab.read(name),
                lab.read(&format!("out/frame-00000{converted}.png"))
            );
        }
    }
    lab.fails("convert raws -o all.ppm", 2, "need a folder");
    lab.fails("convert out -o again/", 2, "no raw frame");
}

#[test]
fn a_damaged_log_is_refused_with_its_line() {
    let lab = Lab::new();
    lab.write("a.raw", [0; 4]);
    let line = r#"{"file":"a.raw","sequence":0,"time":"2026-01-02T03:04:05.000000Z","dropped":0,"size":"2x2","layout":"grey8"}"#;
    for (second, cause) in [
        (
            line.replace("a.raw", "../a.raw"),
            "frames.jsonl:2: `../a.raw` is no file of this folder",
        ),
        (
            line.replace("grey8", "grey9"),
            "frames.jsonl:2: layout: unknown layout",
        ),
        (
            line.replace('}', r#","black_level":"x"}"#),
            "frames.jsonl:2: black_level",
        ),
        ("not json".into(), "frames.jsonl:2: this is no line"),
    ] {
        lab.write("frames.jsonl", format!("{line}\n{second}\n"));
        lab.fails("convert . -o out/", 2, cause);
    }
    lab.write(
        "frames.jsonl",
        format!(
            "{line}\n{}\n{}",
            line.replace("a.raw", "b.raw"),
            &line[..30]
        ),
    );
    lab.write("c.raw", [0; 4]);
    let run = lab.run("convert . -o out/");
    for warning in [
        "cut short",
        "no longer has 1 raw frame",
        "left out: 1 raw file",
    ] {
        assert!(run.err.contains(warning), "{}", run.err);
    }
    assert_eq!(lab.files("out"), ["frame-000000.png", "frames.jsonl"]);
}

#[test]
fn a_flag_replaces_only_its_own_part_of_the_last_line_for_a_file() {
    let lab = Lab::new();
    lab.write("a.raw", [0x01, 0x04]);
    let line = r#"{"file":"a.raw","sequence":0,"time":"2026-01-02T03:04:05Z","dropped":0,"size":"1x1","layout":"rggb10","shift":2,"swap_bytes":true,"black_level":64}"#;
    lab.write(
        "frames.jsonl",
        format!("{}\n{line}\n", line.replace("1x1", "9x9")),
    );
    for flags in ["", "--layout grey10", "--read-as bggr10"] {
        lab.ok(&format!(
            "convert . --mosaic {flags} --overwrite -o out.ppm"
        ));
        assert_eq!(lab.read("out.ppm"), grey("1x1", 1023, &[0x41]), "{flags}");
    }
    lab.ok("convert a.raw --layout grey10 --size 1x1 -o told.ppm");
    assert_eq!(lab.read("told.ppm"), grey("1x1", 1023, &[0x41]));
    lab.fails(
        "convert . --layout grey8 -o out/",
        2,
        "the flags make 2 of it",
    );
    lab.ok("convert . --read-as rgb565 --format raw -o words/");
    lab.ok("convert words -o words.ppm");
    lab.write("camera.toml", "[capture]\nblack_level = 256\n");
    for (flags, level) in [("", 64), ("--black-level 9", 9)] {
        let log = lab.ok(&format!(
            "--config camera.toml --json convert . --format dng {flags} -o out/"
        ));
        assert_eq!(json_lines(&log)[0]["black_level"], level);
    }
}

#[test]
fn the_cameras_black_and_white_balance_leave_other_files_alone() {
    let lab = Lab::new();
    lab.write("in.raw", flat([133, 271, 271, 202]));
    lab.write(
        "camera.toml",
        "[capture]\nvideo = 0\nblack_level = 4096\nwb = [3.0, 1.0, 1.0]\n",
    );
    let convert = "convert in.raw --layout rggb10 --size 8x8 --develop";
    lab.ok(&format!("{convert} -o plain.ppm"));
    lab.ok(&format!("--config camera.toml {convert} -o configured.ppm"));
    assert_eq!(lab.read("configured.ppm"), lab.read("plain.ppm"));
}

#[test]
fn an_rgb_frame_that_is_only_named_dng_is_a_png_with_a_warning() {
    let lab = Lab::new();
    assert!(lab.run("capture -o a.dng").err.contains("saved as png"));
    assert_eq!(lab.picture("a.dng").width, 752);
}

#[test]
fn a_folder_of_the_first_release_gives_the_picture_that_it_made() {
    let (lab, samples) = (
        Lab::new(),
        concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples/v1"),
    );
    std::os::unix::fs::symlink(samples, lab.path("v1")).unwrap();
    lab.ok("convert v1/raw-frames --format ppm -o out/");
    assert_eq!(
        lab.read("out/frame-000001.ppm"),
        lab.read("v1/raw-frame-1.ppm")
    );
}
