use zip::CompressionMethod::Stored;

use super::captures::{METADATA, raw_csv, raw_samples, session, traffic, transfer, vcd};
use super::*;
use crate::import::spi::fuzzing::archive;

fn waveforms(samples: &[captures::Sample]) -> [Vec<u8>; 3] {
    let csv = raw_csv("Time [s],C15,C14,C16", samples);
    [session(samples), vcd(samples).into(), csv.into()]
}

#[test]
fn a_word_has_the_time_of_its_first_rising_edge() {
    for capture in waveforms(&transfer(0x0203, 16, true)) {
        let seconds = decoded(capture).seconds[0].unwrap();
        assert!((seconds - 1.5e-6).abs() < 1e-12, "{seconds}");
    }
}

#[test]
fn only_pulses_of_sixteen_clocks_for_the_six_registers_are_words() {
    let pulses = [
        (0x0203, 15),
        (0x0203, 17),
        (0x105F_0146, 32),
        (0x6000, 16),
        (0x5FFF, 16),
    ];
    let samples = pulses
        .map(|(value, bits)| transfer(value, bits, true))
        .concat();
    for capture in waveforms(&samples) {
        decoded(capture).is(&[0x5FFF], &["(the first of 3)", "from 6 to 15"]);
    }
}

#[test]
fn a_capture_may_start_and_end_inside_a_pulse() {
    let samples = BURST.map(|word| transfer(word.into(), 16, true)).concat();
    for capture in waveforms(&samples[1..samples.len() - 2]) {
        decoded(capture).is_clean(&BURST);
    }
    for capture in waveforms(&samples[9..samples.len() - 9]) {
        decoded(capture).is(&BURST[1..5], &["cut off (the first of 2)"]);
    }
}

#[test]
fn other_chips_traffic_alone_gives_a_warning() {
    for capture in waveforms(&traffic(&[])) {
        decoded(capture).is(&[], &["no sensor words"]);
    }
}

#[test]
fn channels_are_chosen_by_name() {
    let csv = raw_csv("Time [s],Channel 0,Channel 1,Channel 10", &traffic(&BURST));
    refused(&csv, "a:1: no channel is called C15 or clk");
    lacks_clock(&csv, "Channel 0, Channel 1, Channel 10");
    decoded_on(&csv, "0", "channel 1", "10").is_clean(&BURST);
    says(attempt(&csv, &channels("0", "1", "1")), "three different");
    let named_like_an_export = raw_csv("Time [s],SCK,MOSI,CS", &traffic(&BURST));
    decoded_on(named_like_an_export, "sck", "mosi", "").is_clean(&BURST);
}

#[test]
fn a_name_in_two_scopes_needs_its_scope() {
    let other = "$scope module b $end $var wire 1 55 C16 $end $upscope $end $enddefinitions";
    let capture = vcd(&traffic(&BURST)).replace("$enddefinitions", other);
    refused(&capture, "`libsigrok.C16` or `b.C16`");
    decoded_on(&capture, "", "", "libsigrok.C16").is_clean(&BURST);
}

#[test]
fn vcd_from_other_writers_decodes() {
    let dump = "$enddefinitions $end $dumpvars x# z$ x5 b1010 # r1.5 1q $end $comment 15 $end";
    let capture = vcd(&traffic(&BURST))
        .replace("$enddefinitions $end", dump)
        .replace(" 1$", " b1 $")
        .replace(' ', "\n");
    decoded(capture).is_clean(&BURST);
}

#[test]
fn an_undefined_bit_spoils_its_word() {
    let capture = vcd(&transfer(0x0203, 16, true)).replacen(" 1$", " x$", 1);
    decoded(capture).is(&[], &["undefined", "no sensor words"]);
}

#[test]
fn damaged_text_waveforms_are_refused_with_the_line() {
    let capture = vcd(&traffic(&BURST));
    refused(
        capture.replace("#10 ", "#4 "),
        "a:15: `#4` is not a later time",
    );
    refused(capture.replace("#10 ", "#10 ? "), "a:15: `?`");
    refused(capture.replace("100 ns", "100 years"), "a:5: ");
    refused(&capture[..100], "ends before");
    refused(
        "Time [s],clk,data,cs\n0,0,0,0\n1,0,3.3,0",
        "a:3: `3.3` is not a level",
    );
    refused(
        "Time [s],clk,data,cs\n1,0,0,0\n0,0,1,0",
        "a:3: this row is earlier",
    );
}

#[test]
fn an_old_session_has_one_chunk_which_may_be_long() {
    let words = BURST.repeat(400);
    let samples = raw_samples(&traffic(&words));
    let members = [("metadata", METADATA.as_bytes()), ("logic-1", &samples)];
    decoded(archive(&members, Stored)).is_clean(&words);
}

#[test]
fn a_word_after_a_pause_of_any_length_keeps_its_time() {
    for pause in 500..520 {
        let mut samples = vec![[true, false, false]; pause];
        samples.push([false, false, false]);
        // Chip select rises with the first clock edge.
        samples.extend(&transfer(0x0203, 16, true)[3..]);
        samples.extend([[true, true, false]; 600]);
        let raw = raw_samples(&samples);
        let read = decoded(archive(
            &[("metadata", METADATA.as_bytes()), ("logic-1", &raw)],
            Stored,
        ));
        read.is_clean(&[0x0203]);
        assert_eq!(read.seconds, [Some((pause + 1) as f64 / 2e6)]);
    }
}

#[test]
fn damaged_sessions_are_refused() {
    let with = |metadata: &str, chunks: &[&str], size: usize| {
        let mut members = vec![("metadata", metadata.as_bytes())];
        members.extend(chunks.iter().map(|&name| (name, &[0x55; 30][..size])));
        archive(&members, Stored)
    };
    refused(
        with(METADATA, &["logic-1-1", "logic-1-3"], 30),
        "logic-1-2 is missing",
    );
    refused(with(METADATA, &[], 30), "logic-1-1 is missing");
    refused(with(METADATA, &["logic-1", "logic-1-1"], 30), "twice");
    refused(with(METADATA, &["logic-1"], 29), "multiple of unitsize");
    for (size, cause) in [
        ("0", "no unitsize"),
        ("2", "called C16"),
        ("999", "metadata:11"),
    ] {
        let metadata = METADATA.replace("unitsize=3", &format!("unitsize={size}"));
        refused(with(&metadata, &["logic-1"], 30), cause);
    }
    refused(archive(&[("photo.jpg", b"")], Stored), "metadata");
    let mut whole = with(METADATA, &["logic-1"], 30);
    refused(&whole[..whole.len() - 30], "not a whole sigrok session");
    let samples = memchr::memmem::find(&whole, &[0x55; 30]).unwrap();
    whole[samples] = 0;
    refused(whole, "checksum");
}

#[test]
fn an_archive_that_inflates_past_the_limit_is_refused_from_its_index() {
    let mut members = vec![("metadata".to_owned(), METADATA.as_bytes())];
    members.extend((1..=5).map(|number| (format!("logic-1-{number}"), &b"\0\0\0"[..])));
    let mut bytes = archive(&members, zip::CompressionMethod::Deflated);
    let entries: Vec<_> = memchr::memmem::find_iter(&bytes, b"PK\x01\x02").collect();
    for entry in &entries[1..] {
        bytes[entry + 24..entry + 28].copy_from_slice(&0xF000_0000u32.to_le_bytes());
    }
    refused(bytes, "limit of 16 GiB");
}
