use proptest::prelude::*;

use super::*;
use crate::base::testing::{self, seeded};

fn lines(bytes: &[u8]) -> Vec<String> {
    let text = Text::from_reader("a.txt", bytes).unwrap();
    text.lines().map(|(_, line)| line.to_owned()).collect()
}

fn refusal(reader: impl Read) -> String {
    testing::refusal(Text::from_reader("a.txt", reader))
}

fn encodings(text: &str) -> Vec<Vec<u8>> {
    let mut all = vec![encoding_rs::WINDOWS_1252.encode(text).0.into_owned()];
    for text in [text.to_owned(), format!("\u{FEFF}{text}")] {
        all.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
        all.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
        all.push(text.into_bytes());
    }
    all
}

/// A pipe that splits every line end and every character.
struct Trickle<'a>(&'a [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        self.0.by_ref().take(1).read(output)
    }
}

#[test]
fn lines_are_numbered_and_trimmed() {
    let text = Text::from_reader("a.ini", &b" a \r\n\r\tb\n\nc"[..]).unwrap();
    let expected = [(1, "a"), (2, ""), (3, "b"), (4, ""), (5, "c")];
    assert_eq!(text.lines().collect::<Vec<_>>(), expected);
    assert_eq!(text.place(12), "a.ini:12");
    assert!(lines(b"").is_empty());
}

#[test]
fn what_cannot_be_seen_does_not_count() {
    let pasted = "\u{A0}a\u{A0}b\u{202F}\n\u{FEFF}c\u{200B}d\n\x1A";
    assert_eq!(lines(pasted.as_bytes()), ["a b", "cd", ""]);
    assert_eq!(lines(b"5\xA0\xB5s \x80"), ["5 µs €"]);
}

#[test]
fn binary_data_is_refused_with_its_line() {
    assert!(refusal(&b"first\nsecond\0"[..]).starts_with("a.txt:2: this is binary"));
    assert!(refusal(io::repeat(0)).contains("binary"));
    assert!(refusal(&b"\xFF\xFE\0\0a\0\0\0"[..]).contains("binary"));
}

#[test]
fn limits_hold_exactly_and_end_endless_input() {
    assert_eq!(lines(&vec![b'a'; 1 << 20]).len(), 1);
    assert!(refusal(io::repeat(b'a').take((1 << 20) + 1)).contains("longer than 1 MiB"));
    assert!(refusal(io::repeat(b'a')).contains("longer than 1 MiB"));
    let largest = format!("{:1023}\n", "a").repeat(8 << 10);
    assert_eq!(lines(largest.as_bytes()).len(), 8 << 10);
    assert!(refusal(largest.as_bytes().chain(io::repeat(b'\n'))).contains("larger than 8 MiB"));
}

#[test]
fn a_file_that_cannot_be_read_is_an_input_error_that_names_it() {
    let folder = tempfile::tempdir().unwrap();
    for path in [folder.path(), &folder.path().join("missing.ini")] {
        assert!(testing::refusal(Text::read(path)).contains(path.to_str().unwrap()));
    }
}

#[test]
fn excerpts_are_short_and_hold_no_terminal_codes() {
    assert_eq!(excerpt("a\x1B[2J"), "a [2J");
    assert_eq!(excerpt(&"é".repeat(61)), "é".repeat(60) + "...");
}

proptest! {
    #![proptest_config(seeded(1))]

    #[test]
    fn every_way_of_saving_gives_the_same_lines(
        expected in prop::collection::vec("[!-~]([ -~é]{0,40}[!-~])?", 1..20),
        end in "\n|\r\n|\r",
        padding in "[ \t]{0,2}",
        final_end: bool,
    ) {
        let mut saved = expected.join(&format!("{padding}{end}{padding}"));
        if final_end {
            saved += &end;
        }
        for bytes in encodings(&saved) {
            prop_assert_eq!(&lines(&bytes), &expected);
            let piped = Text::from_reader("pipe", Trickle(&bytes)).unwrap();
            prop_assert_eq!(piped.content, expected.join("\n") + "\n");
        }
    }

    #[test]
    fn damaged_text_is_refused_or_gives_clean_lines(
        text in "(\\PC|[\r\n\u{A0}\u{FEFF}]){1,200}",
        damage in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 0..4),
    ) {
        for mut bytes in encodings(&text) {
            for (index, byte) in &damage {
                bytes.insert(index.index(bytes.len()), *byte);
            }
            fuzz(&bytes);
        }
    }
}
