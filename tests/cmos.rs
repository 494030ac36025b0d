//! The 5D Mark II's sensor from the command line. Expected words are the 2d5 project's captures.

mod common;

use common::Lab;

fn lines(words: &str) -> String {
    words
        .split(' ')
        .map(|word| word.to_uppercase() + "\n")
        .collect()
}

/// One line for each pulse of chip select.
fn wire(lab: &Lab) -> String {
    std::fs::read_to_string(lab.path("state/sim-spi.log")).unwrap_or_default()
}

const ROWS: [(&str, &str); 15] = [
    ("photo", "0203 1C00 2008 3007 4242 5C05"),
    ("liveview", "020f 1c00 240e 3005 4242 5c01"),
    ("fhd", "020f 1c00 240e 3005 4242 5c01"),
    ("zoom", "020f 1e6a 210e 3005 4242 5c01"),
    ("zoom --x right --y 0", "020f 1d20 220e 3005 4242 5c01"),
    ("zoom --x left --y 0", "020f 1d20 200e 3005 4242 5c01"),
    ("zoom --x right --y 12", "020f 1c18 220e 3005 4242 5c01"),
    ("zoom --x left --y 12", "020f 1c18 200e 3005 4242 5c01"),
    ("liveview --iso 100", "0203 1c00 240e 3005 4242 5c01"),
    ("liveview --iso 160", "0207 1c00 240e 3005 4242 5c01"),
    ("liveview --iso 320", "020b 1c00 240e 3005 4242 5c01"),
    ("liveview --iso 640", "020f 1c00 240e 3005 4242 5c01"),
    ("liveview --iso 1250", "0213 1c00 240e 3005 4244 5c01"),
    ("liveview --iso 2500", "0213 1c00 240e 3005 4244 5001"),
    // Magic Lantern's layout: enable in bit 8, and the second code in bits 7:5.
    (
        "photo --iso 100 --dual-iso 1600",
        "0383 1C00 2008 3007 4242 5C05",
    ),
];

#[test]
fn presets_send_every_captured_row_and_decode_names_them() {
    for (preset, words) in ROWS {
        let lab = Lab::new();
        assert_eq!(
            lab.ok(&format!("cmos preset {preset} --dry-run")),
            lines(words),
            "{preset}"
        );
        assert_eq!(wire(&lab), "");
        lab.ok(&format!("cmos preset {preset}"));
        assert_eq!(wire(&lab), lines(words), "{preset}");

        let state = &common::json_lines(&lab.ok("cmos decode --json state/sim-spi.log"))[0];
        let named = state["preset"].as_str().unwrap();
        assert_eq!(
            lab.ok(&format!("cmos preset {named} --dry-run")),
            lines(words),
            "{preset}"
        );
    }
}

#[test]
fn the_zoom_sweep_has_the_captured_values() {
    let lab = Lab::new();
    let sweep = [
        0b1101_0110_0010,
        0b1101_1010_0100,
        0b1101_1110_0110,
        0b1110_0010_1000,
        0b1110_0110_1010,
        0b1110_1010_1100,
        0b1110_1110_1110,
        0b1111_0011_0000,
        0b1111_0111_0010,
        0b1111_1011_0100,
        0b1111_1111_0110,
        0b1100_0001_1000,
    ];
    for (y, value) in (1..).zip(sweep) {
        let words = lab.ok(&format!("cmos preset zoom --y {y} --dry-run"));
        assert_eq!(words.lines().nth(1).unwrap(), format!("1{value:03X}"));
    }
}

#[test]
fn bad_words_and_options_send_nothing() {
    let lab = Lab::new();
    for (arguments, cause) in [
        ("write 0203 6000", "0 to 5"),
        ("write 0203 203", "four hex digits"),
        ("write 0203 105F0146", "four hex digits"),
        ("write 0203 1=0x1000", "12 bits"),
        ("write -", "no words"),
        ("preset liveview --iso 200", "160"),
        ("preset liveview --dual-iso 2500", "1250"),
        ("preset zoom --y 13", "0 to 12"),
        ("preset photo --x left", "zoom"),
        ("preset photo --speed 0", "1000"),
        ("poke 6=1", "0 to 5"),
    ] {
        lab.fails(&format!("cmos {arguments}"), 2, cause);
    }
    let run = lab.run_with_input("cmos write -", "0203\n1c00\nF000\n");
    assert!(run.code == Some(2) && run.err.contains(":3"), "{}", run.err);
    assert_eq!(wire(&lab), "");
}

#[test]
fn any_number_of_words_go_one_to_a_pulse() {
    let lab = Lab::new();
    let words = "0203 1c00 2=0x40E # comment\n".repeat(400);
    assert_eq!(lab.run_with_input("cmos write -", words).code, Some(0));
    assert_eq!(wire(&lab), "0203\n1C00\n240E\n".repeat(400));
}

#[test]
fn peeks_and_field_pokes_use_the_shadow_or_say_that_there_is_none() {
    let lab = Lab::new();
    for command in [
        "peek CMOS0",
        "dump",
        "poke CMOS3=5 CMOS0.ISO=1",
        "poke CMOS0.ISO=1 --dry-run",
    ] {
        assert_eq!(
            lab.fails(&format!("cmos {command}"), 1, "no shadow").out,
            ""
        );
    }
    assert_eq!(wire(&lab), "");
    lab.ok("cmos write 0203");
    assert_eq!(lab.ok("cmos poke CMOS0.ISO=4 --dry-run"), "0213\n");
    lab.ok("cmos poke CMOS0.ISO=2");
    assert_eq!(lab.ok("cmos peek 0 CMOS0.ISO"), "0x20B\n0x2\n");
    assert_eq!(lab.ok("cmos dump"), "CMOS0=0x20B\n");
    assert_eq!(wire(&lab), "0203\n020B\n");
    assert!(lab.ok("cmos peek CMOS0 --fields").contains("(a guess)"));
}

#[test]
fn repeat_resends_until_its_count_or_a_signal() {
    let lab = Lab::new();
    lab.ok("cmos write 0203 1c00 --repeat 200 -n 3");
    assert_eq!(wire(&lab), "0203\n1C00\n".repeat(3));
    let mut child = lab.command("cmos write 3005 --repeat 200").spawn().unwrap();
    common::eventually("a second burst", || wire(&lab).ends_with("3005\n3005\n"));
    common::send(&child, rustix::process::Signal::INT);
    assert!(child.wait().unwrap().success());
}

#[test]
fn decode_shows_only_changes_and_its_words_replay() {
    let lab = Lab::new();
    let bursts = [
        "20F 1C00 240E 3005 4242 5C01",
        "20F 1C00 240E 3005 4242 5C01",
        "213 1C00 240E 3005 4244 5001",
    ];
    lab.write(
        "trace.txt",
        bursts
            .join(" ")
            .split(' ')
            .map(|word| format!("spi-1: {word}\n"))
            .collect::<String>(),
    );
    let shown = lab.ok("cmos decode trace.txt");
    let states: Vec<_> = shown
        .lines()
        .filter(|line| line.starts_with("word"))
        .collect();
    assert_eq!(
        states,
        [
            "word 1: 020F 1C00 240E 3005 4242 5C01  liveview --iso 640",
            "word 13: 0213 1C00 240E 3005 4244 5001  liveview --iso 2500"
        ]
    );
    assert!(shown.contains("iso-2500"));

    let words = lab.ok("cmos decode --words trace.txt");
    assert_eq!(lab.run_with_input("cmos write -", &words).code, Some(0));
    assert_eq!((words.lines().count(), wire(&lab)), (18, words));
}

#[test]
fn a_channel_that_is_not_found_is_answered_with_its_flag() {
    let lab = Lab::new();
    lab.write(
        "a.csv",
        "Time [s],Channel 0,Channel 1,Channel 10\n0,0,0,0\n",
    );
    for (flags, hint) in [
        ("", "give --clk one of: Channel 0, Channel 1, Channel 10"),
        ("--clk 0 --data 1 --cs 1", "check --clk, --data and --cs"),
    ] {
        lab.fails(&format!("cmos decode a.csv {flags}"), 2, hint);
    }
}
