//! The forms in which Saleae's Logic, DSView and sigrok export, and files that are something else.

use zip::CompressionMethod::Stored;

use super::captures::traffic;
use super::*;
use crate::import::spi::fuzzing::archive;

const TABLE: &str = "name,type,start_time,duration,\"mosi\",\"miso\"\n";
const SEARCH: &str = "Time [s], Analyzer Name, Decoded Protocol Result\n";
const DSVIEW: &str = "Id,Time[ns],1:SPI: MOSI data\n";

/// One byte as a Saleae analyser's own text has it in the ASCII radix.
fn character(byte: u8) -> String {
    match byte {
        b',' => "COMMA".into(),
        b' ' => "' '".into(),
        b'\t' | b'\n' | b'\r' => byte.escape_ascii().to_string(),
        b'!'..=b'~' => char::from(byte).into(),
        _ => format!("'{byte}'"),
    }
}

/// Every low byte, and every high byte that a register has.
fn every_byte() -> Vec<u16> {
    let lows = (0..=0xFF).map(|low| 0x1C00 | low);
    lows.chain((0..0x60).map(|high| high << 8 | 0x0F)).collect()
}

#[test]
fn every_byte_reads_from_an_analysers_ascii() {
    let words = every_byte();
    type Row = fn(usize, u8) -> String;
    let forms: [(&str, Row); 3] = [
        (EXPORT, |index, byte| {
            format!("{index},{},{1},{1}\n", index / 2, character(byte))
        }),
        (EXPORT, |index, byte| {
            let text = character(byte);
            format!("{index},{},{text} (0x{byte:02X}),\n", index / 2)
        }),
        (SEARCH, |index, byte| {
            format!("{index},SPI,MOSI: {};  MISO: '0'\n", character(byte))
        }),
    ];
    for (header, row) in forms {
        let bytes = words.iter().flat_map(|word| word.to_be_bytes()).enumerate();
        let rows: String = bytes.map(|(index, byte)| row(index, byte)).collect();
        assert_eq!(decoded(header.to_owned() + &rows).words, words);
    }
}

#[test]
fn every_byte_reads_from_the_data_tables_ascii_however_it_is_escaped() {
    let words = every_byte();
    for (quote, backslash) in [("\"", "\\"), ("\"\"", "\\"), ("\\\"", "\\\\")] {
        let spelled = |byte: u8| match byte {
            0 => "\\0".into(),
            b'"' => quote.into(),
            b'\\' => backslash.into(),
            b' '..=b'~' => char::from(byte).into(),
            _ => format!("\\x{byte:02X}"),
        };
        for between in ["", "\",\"\\0\"\n\"SPI\",\"result\",0,0,\""] {
            let pulse = |word: &u16| {
                let cells = word.to_be_bytes().map(spelled).join(between);
                format!("\"SPI\",\"enable\",0,0,,\n\"SPI\",\"result\",0,0,\"{cells}\",\"\\0\"\n")
            };
            let table = TABLE.to_owned() + &words.iter().map(pulse).collect::<String>();
            assert_eq!(decoded(table).words, words, "{quote} {backslash} {between}");
        }
    }
}

#[test]
fn a_digit_is_a_character_or_a_number_as_the_other_cells_show() {
    decoded(format!("{EXPORT}0,0,0,\n1,0,'5',\n2,1,'2',\n3,1,'3',")).is_clean(&[0x3005, 0x0203]);
    decoded(format!("{EXPORT}0,0,2,\n1,0,3,\n2,1,48,\n3,1,5,")).is_clean(&[0x0203, 0x3005]);
    decoded(format!("{EXPORT}0,0,2,\n1,0,3,\n2,1,2,\n3,1,7,")).is(&[0x0203, 0x0207], &["ASCII"]);
    refused(
        format!("{EXPORT}0,0,'2',\n1,0,3,\n2,1,48,"),
        "a:3: `3` is not a number",
    );
    let late = EXPORT.to_owned() + &"0,,2,\n".repeat(1200) + "0,,'11',";
    refused(late, "a:1202: this is ASCII");
    let table = format!("{TABLE}SPI,result,0,0,BB,\nSPI,result,1,0,45,\nSPI,result,2,0, \\x08,");
    assert_eq!(decoded(table).words, [0x4242, 0x3435, 0x2008]);
}

#[test]
fn search_results_keep_to_the_spi_analyser() {
    let search = format!(
        "{SEARCH}0.25,SPI,MISO: 0x020B\n0.3,I2C,0x20 + ACK\n\
         0.4,SPI,The initial (idle) state of the CLK line does not match the settings.\n\
         0.5,SPI,MISO: '7168'"
    );
    let read = decoded(&search);
    read.is(
        &[0x020B, 0x1C00],
        &["a:4: the analyser", "a:3: skipped a row"],
    );
    assert_eq!(read.seconds, [Some(0.25), Some(0.5)]);
    refused(search + "\n0.6,SPI 2,MOSI: 0x105F", "a:6: ambiguous");
}

#[test]
fn dsview_is_read_only_where_its_radix_shows() {
    let read = decoded(format!("{DSVIEW}1,250000.00,20B\n2,500000.00,3005"));
    read.is_clean(&[0x020B, 0x3005]);
    assert_eq!(read.seconds, [Some(0.00025), Some(0.0005)]);
    decoded(format!("{DSVIEW}1,0.00,3005\n2,1.00,4242")).is_clean(&[0x3005, 0x4242]);
    decoded(format!("{DSVIEW}1,0.00,0000001000001011")).is_clean(&[0x020B]);
    refused(format!("{DSVIEW}1,0.00,523\n2,1.00,7168"), "format to hex");
    refused(format!("{DSVIEW}1,0.00,[02]\n2,1.00,B"), "format to hex");
    let rows = "Id,Time[ns],1:SPI: MOSI bits,1:SPI: MOSI data,1:SPI: MOSI transfer\n\
                1,0.00,,,02 0B\n2,5.00,0,02,\n3,9.00,0,0B,\n4,20.00,,,10 5F 01 46";
    decoded(rows).is(&[0x020B], &["a:5: skipped a transfer"]);
}

/// The samples of [`BURST`], each after the text that `time` gives for its index.
fn rows(time: impl Fn(u64) -> String) -> String {
    let row = |(index, &[clock, data, select]): (u64, &[_; 3])| {
        let [clock, data, select] = [clock, data, select].map(u8::from);
        format!("{}{select},{clock},{data}\n", time(index))
    };
    (0..).zip(&traffic(&BURST)).map(row).collect()
}

#[test]
fn each_of_sigroks_tables_gives_the_times_of_its_samples() {
    const NOTES: &str =
        "; CSV generated by libsigrok\n; Channels (3/8): C16, C15, C14\n; Samplerate: 48 MHz\n";
    let samples = traffic(&BURST);
    let edges = samples
        .windows(2)
        .zip(1..)
        .filter(|(pair, _)| !pair[0][0] && pair[1][0] && pair[1][2]);
    let starts: Vec<_> = edges
        .step_by(16)
        .map(|(_, index)| f64::from(index) / 48e6)
        .collect();
    let plain = rows(|_| String::new());
    let cut_down = rows(|index| format!("{},", (index + 1) * 20));
    let resaved = rows(|index| format!("{:E},", (index + 1) as f64 * 20.0));
    let exact = rows(|index| format!("{},", index * 1000 / 48));
    let seconds = rows(|index| format!("{:e},", index as f64 / 48e6));
    for (header, rows) in [
        ("logic,logic,logic\n", &plain),
        ("C16,C15,C14\n", &plain),
        ("", &plain),
        ("nanoseconds,logic,logic,logic\n", &cut_down),
        ("Time,C16,C15,C14\n", &cut_down),
        ("", &cut_down),
        ("Time,C16,C15,C14\n", &resaved),
        ("Time,C16,C15,C14\n", &exact),
        ("Time(s), C16, C15, C14\n", &seconds),
    ] {
        let read = decoded(format!("{NOTES}{header}{rows}"));
        read.is_clean(&BURST);
        assert_eq!(starts.len(), BURST.len());
        for (found, start) in read.seconds.iter().zip(&starts) {
            assert!(
                (found.unwrap() - start).abs() < 1.1e-9,
                "{header}: {found:?}, not {start}"
            );
        }
    }
    let unitless = decoded(format!("Time,C16,C15,C14\n{cut_down}"));
    unitless.is(&BURST, &["left out the times"]);
    assert_eq!(unitless.seconds, [None; 6]);
    lacks_clock(&plain, "0, 1, 2");
    decoded_on(&plain, "1", "2", "0").is_clean(&BURST);
}

#[test]
fn a_channel_flag_that_a_decoded_capture_cannot_use_is_reported() {
    for capture in [
        "020B".into(),
        "spi-1: 20B".into(),
        format!("{EXPORT}0,0,0x020B,"),
    ] {
        let unused = ["--clk has no effect", "--data has no", "--cs has no"];
        decoded_on(capture, "C15", "C14", "C16").is(&[0x020B], &unused);
    }
}

#[test]
fn a_comment_does_not_make_words_another_tools_export() {
    decoded("// acquisition with the lens on\n020B # not i2c-1: this").is_clean(&[0x020B]);
}

#[test]
fn what_cannot_be_read_is_named_with_the_export_to_make() {
    let zip = |member: &str| archive(&[(member, b"{}")], Stored);
    let folder = tempfile::tempdir().unwrap();
    let i2c = "Time [s],Packet ID,Address,Data,Read/Write,ACK/NAK\n0,0,0x90,0x01,Write,ACK";
    for (name, content, what, advice) in [
        ("a", zip("meta.json"), "Logic 2 capture", "as CSV"),
        ("a", zip("header"), "DSView session", "CSV or VCD"),
        ("a", zip("xl/workbook.xml"), "spreadsheet", "as CSV"),
        ("a.logicdata", b"\x7F\x01\0".into(), "Logic 1", "as CSV"),
        ("a.KVDAT", b"<?xml\0".into(), "Kingst", "KingstVIS"),
        ("a", b"<SALEAE>\0\0\0\0".into(), "binary export", "as CSV"),
        ("a", b"\x1F\x8B\x08\0".into(), "gzip", "unpack"),
        ("a", b"\x89PNG\r\n\x1A\n\0".into(), "picture", "export"),
        ("a", b"{\"traceEvents\": [".into(), "jsontrace", "-O csv"),
        ("a", i2c.into(), "I2C", "SPI analyser"),
        (
            "a",
            format!("{SEARCH}0,I2C,Setup Write to [0x10] + ACK").into(),
            "I2C",
            "SPI",
        ),
        (
            "a",
            b"i2c-1: Address write: 48\ni2c-1: Data write: 01".into(),
            "I2C",
            "SPI",
        ),
        (
            "a",
            b"Acquisition with 3/3 channels\nC14:02 0b".into(),
            "sigrok's bits, hex",
            "-O csv",
        ),
        (
            "a",
            b"Id,Time[ns],1:SPI: MOSI bits\n1,0.00,1".into(),
            "single bits",
            "MOSI data",
        ),
    ] {
        let path = folder.path().join(name);
        std::fs::write(&path, content).unwrap();
        let input = crate::base::text::open(&path).unwrap();
        let error = decode(input, &Channels::default(), &mut |_| Ok(())).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Input);
        assert!(error.to_string().contains(what), "{error}");
        assert!(
            error.hint().unwrap().contains(advice),
            "{}",
            error.in_full()
        );
    }
}

#[test]
fn a_title_or_a_label_does_not_make_words_another_format() {
    let words = [0x020B, 0x1C00];
    for capture in [
        "Sample,CMOS0,CMOS1,CMOS2\n020B,1C00",
        "Samples,liveview,ISO,high\nTime [s],Packet ID,MOSI\n0.1,0,0x020B\n0.2,1,0x1C00",
        "uart: tx: 020B 1C00",
        "Acquisition with all channels\n020B 1C00",
    ] {
        assert_eq!(decoded(capture).words, words, "{capture}");
    }
}

#[test]
fn a_column_of_times_is_preferred_to_one_of_samples() {
    let table = "Sample,Time [s],Packet ID,MOSI\n1,0.1,0,0x020B\n2,0.5,1,0x1C00";
    assert_eq!(decoded(table).seconds, [Some(0.1), Some(0.5)]);
}

#[test]
fn a_blank_that_ends_a_line_of_ascii_is_data() {
    for cells in [
        &[r"\x02\x0B", r"\x1D "][..],
        &[r"\x02", r"\x0B", r"\x1D", " "],
    ] {
        let rows: String = cells
            .iter()
            .map(|cell| format!("SPI,result,0,0,{cell}\n"))
            .collect();
        let table = format!("name,type,start_time,duration,mosi\n{rows}");
        assert_eq!(decoded(table).words, [0x020B, 0x1D20]);
    }
}
