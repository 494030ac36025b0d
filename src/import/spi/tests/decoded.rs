use super::captures::full_listing;
use super::*;

const TABLE: &str = "name,type,start_time,duration,mosi,miso\n";
const NONE: &str = "no sensor words";

fn rows(values: &str) -> String {
    values
        .split('|')
        .map(|value| format!("spi-1: {value}\n"))
        .collect()
}

#[test]
fn listings_may_have_comments_and_mixed_rows() {
    let listing = "-- ^^ Init 0203\nspi-1: 207 # gain\n\n5000-5398 spi-1: 1C00 <- here\n\
                   spi-1: 24 0E\n7000-7199 SPI: MISO data: 3005\nthe end";
    decoded(listing).is(
        &[0x0207, 0x1C00, 0x240E, 0x3005],
        &["a:7: skipped a line", "a:5: took two"],
    );
    refused("spi-1: 207\nspi-1: 1C0O", "a:2: `1C0O`");
    refused("spi-1: 207\nspi-2: 105F", "a:2: ambiguous");
}

#[test]
fn a_repeated_word_is_two_writes_but_its_transfer_is_not() {
    decoded(rows("203|203")).is_clean(&[0x0203; 2]);
    decoded(full_listing(&[0x0203], 16).repeat(100)).is_clean(&[0x0203; 100]);
    decoded("5-20 spi-1: 203\n1-30 spi-1: 203").is_clean(&[0x0203]);
    decoded(rows("02|03|02 03")).is_clean(&[0x0203]);
    decoded("1-30 SPI: MOSI transfers: 203\n5-20 SPI: MOSI data: 203").is_clean(&[0x0203]);
    refused(
        rows("0").repeat(32) + &rows("00|203|00|203"),
        "a:35: ambiguous",
    );
    decoded(full_listing(&[0x000A], 16)).is(&[0x000A], &["unlike"]);
}

#[test]
fn wide_values_are_never_cut_or_split() {
    decoded(rows("105F023E|14E00C|93B15|609")).is(&[], &["(the first of 4)", NONE]);
    decoded(rows("203|105F023E|1C00")).is(&[0x0203, 0x1C00], &["a:2: skipped"]);
    decoded("0203 105F023E 1C00").is(&[0x0203, 0x1C00], &["a:1: skipped"]);
    for capture in [
        rows("10 5F 01 46"),
        rows("105F 146"),
        full_listing(&[0x105F, 0x0146], 16),
        full_listing(&[0x10, 0x5F, 0x01, 0x46], 8),
        "105f0146,00000000".to_owned(),
        format!("{EXPORT}0,0,0x00000203,"),
        format!("{EXPORT}0,0,0x105F,\n1,0,0x0146,\n2,1,0x1061,\n3,1,0x0146,"),
        format!("{TABLE}SPI,enable,0,0,,\nSPI,result,1,0,0x105F,\nSPI,result,2,0,0x0146,"),
    ] {
        decoded(capture).is(&[], &["not 16 bits", NONE]);
    }
}

#[test]
fn other_chips_words_without_chip_select_are_called_out() {
    for capture in [
        rows("105F|146"),
        "105F 0146".to_owned(),
        "0x10 0x5F 0x01 0x46".to_owned(),
        format!("{EXPORT}0,0,0x105F,\n1,0,0x0146,"),
    ] {
        decoded(capture).is(&[0x105F, 0x0146], &["or out of step (the first of 2)"]);
    }
    decoded("0203 E00C").is(&[0x0203], &["from 6 to 15"]);
}

#[test]
fn every_state_of_the_camera_passes_without_a_warning() {
    let states = "0203 0207 020b 020f 0213 1c00 1d20 1e6a 1ff6 1c18 2008 240e 210e 220e 200e \
                  240c 220c 3005 3007 4242 4244 5c05 5c01 5001 5405";
    let states = decoded(states);
    assert_eq!((states.words.len(), states.warnings), (25, vec![]));
}

#[test]
fn bytes_without_chip_select_pair_only_with_a_warning() {
    decoded(rows("02|0B|1C|00")).is(&[0x020B, 0x1C00], &["a:1: took two 8-bit values"]);
    decoded(rows("02|0B|1C")).is(&[0x020B], &["a:3: skipped a byte", "took two"]);
    refused(rows("0A"), "a:1: ambiguous");
    refused(rows("00|14|E0|0C"), "a:3: ambiguous");
    refused(
        rows("02|0B").repeat(600) + "spi-1: 1C00",
        "a:1201: ambiguous",
    );
}

#[test]
fn a_lost_byte_in_a_dump_is_noticed() {
    let shifted = decoded("0x02 0x07\n0x00 0x24 0x0E");
    shifted.is(
        &[0x0207, 0x0024],
        &["a:2: skipped a byte", "a:2: kept a word unlike"],
    );
}

#[test]
fn what_the_analyser_lost_is_reported() {
    let complaint = rows("203|CS# was deasserted during this data word!");
    decoded(complaint).is(&[0x0203], &["a:2: the analyser reports"]);
    let table = format!("{TABLE}SPI,error,0,0,,\nSerial,data,0.5,0,,\nSPI,result,1,0,0x0203,");
    decoded(&table).is(&[0x0203], &["a:2: the analyser reports"]);
    refused(table + "\nSPI [1],enable,2,0,,", "a:5: ambiguous");
    let cut = full_listing(&[0x0203], 16).repeat(2);
    decoded(cut.strip_suffix("spi-1: 203\n").unwrap()).is(&[0x0203], &["capture ends in"]);
}

#[test]
fn a_table_reads_the_same_from_a_spreadsheet() {
    for table in [
        "Time [s],Packet ID,MOSI,MISO\n-0.125,,0x0207,",
        "Run 2024, 12:30\n\nTIME [S];PACKET ID;MOSI;MISO\n;;;\n-0,125;0;0X0207;",
        "\"Time [s]\",\"Packet ID\",\"MOSI\",\"MISO\"\n\"-0,125\",\"0\",\"519\",\"\"",
        "Time [s]\tPacket ID\tMOSI\tMISO\n-1,25E-01\t0\t0b  0000  0010  0000  0111\t",
        "MISO,Time [s]\n'519' (0x0207),-0.125",
    ] {
        let read = decoded(table);
        read.is_clean(&[0x0207]);
        assert_eq!(read.seconds, [Some(-0.125)]);
    }
    refused(
        format!("{EXPORT}-0,125,0,0x0207,"),
        "a:2: the header has 4 cells",
    );
    refused(format!("{EXPORT}0.1,0,0x02"), "cut off");
    refused(
        format!("{EXPORT}0.1,0,0207,"),
        "a:2: `0207` is not a number",
    );
    refused(format!("{EXPORT}0.1,0,B,"), "radix");
    refused(
        format!("{EXPORT}#VALUE!,0,0x0207,"),
        "a:2: `#VALUE!` is not a time",
    );
    decoded(format!("{EXPORT}# a note\n0.1,0.0,519.0,0.0")).is_clean(&[0x0207]);
    refused(format!("{EXPORT}0.1,0,7.000,"), "radix");
    refused(format!("{EXPORT}inf,0,0x0207,"), "not a time");
}

#[test]
fn two_busy_data_lines_need_a_choice() {
    let table = format!("{EXPORT}0,0,0x0207,0x1C00");
    decoded(&table).is(&[0x0207], &["--data miso"]);
    decoded_on(&table, "", "MISO", "").is_clean(&[0x1C00]);
}

#[test]
fn the_glasgow_applet_is_told_from_pairs_of_words() {
    decoded("0207,0000\n,\n1c00,ffff").is_clean(&[0x0207, 0x1C00]);
    decoded("0207\t0000\n1c00;0000;\n1,,").is_clean(&[0x0207, 0x1C00]);
    decoded("COPI,CIPO\n0207,0000\n1c00,0000").is(&[0x0207, 0x1C00], &["a:1: skipped a line"]);
    decoded("0207, 1001").is(&[0x0207, 0x1001], &["unlike"]);
    decoded("0x0207, 0x1E6A").is_clean(&[0x0207, 0x1E6A]);
    decoded("0207, 1E6A").is_clean(&[0x0207, 0x1E6A]);
    decoded("0207,1E6A").is(&[0x0207, 0x1E6A], &["--data copi"]);
    decoded_on("0207,1E6A", "", "copi", "").is_clean(&[0x0207]);
    decoded("0,105f0146,00000000\n1,0207,0000").is(&[0x0207], &["a:1: skipped"]);
    let two_selects = "0,105f,0000\n1,0207,0000";
    refused(two_selects, "a:2: ambiguous");
    decoded_on(two_selects, "", "", "1").is_clean(&[0x0207]);
}

#[test]
fn labels_are_no_words_and_doubtful_hex_is_refused() {
    decoded("ISO 1250: 0213 4244 # 2500\n5x zoom:\n1e6a").is_clean(&[0x0213, 0x4244, 0x1E6A]);
    refused("0203\n207", "a:2: `207` is ambiguous");
    refused("0203 0A", "mixes bytes and words");
    refused("ISO 1250 0213", "a:1: `ISO`");
    refused("0203\n1C0O", "a:2: `1C0O`");
}
