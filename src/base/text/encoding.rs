//! From the bytes of a file to characters.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

const HEAD_SIZE: u64 = 256;
const BUFFER_SIZE: usize = 64 << 10;

/// The stream with one byte for each ASCII character, so that it can be split into lines.
pub fn narrowed<'a>(mut reader: impl Read + 'a) -> io::Result<BufReader<Box<dyn Read + 'a>>> {
    let mut head = Vec::new();
    reader.by_ref().take(HEAD_SIZE).read_to_end(&mut head)?;
    let (encoding, mark) = Encoding::for_bom(&head).unwrap_or_else(|| (unmarked(&head), 0));
    // A terminal would wait for a second end of file.
    let rest = match head.len() as u64 {
        HEAD_SIZE => u64::MAX,
        _ => 0,
    };
    let whole = Cursor::new(head.split_off(mark)).chain(reader.take(rest));
    let source: Box<dyn Read> = if encoding == UTF_8 {
        Box::new(whole)
    } else {
        Box::new(Utf16 {
            source: BufReader::new(whole),
            decoder: Some(encoding.new_decoder_without_bom_handling()),
        })
    };
    Ok(BufReader::with_capacity(BUFFER_SIZE, source))
}

/// In UTF-16, every other byte of ASCII text is zero.
fn unmarked(head: &[u8]) -> &'static Encoding {
    let zeros = |first: usize| {
        let bytes = head.iter().skip(first).step_by(2);
        bytes.filter(|&&byte| byte == 0).count()
    };
    let mostly = |many: usize, few: usize| many * 8 > head.len() && many > few * 8;
    match (zeros(0), zeros(1)) {
        (even, odd) if mostly(odd, even) => UTF_16LE,
        (even, odd) if mostly(even, odd) => UTF_16BE,
        _ => UTF_8,
    }
}

/// Reads UTF-16 as UTF-8.
struct Utf16<R> {
    source: R,
    /// Gone at the end of the stream.
    decoder: Option<Decoder>,
}

impl<R: BufRead> Read for Utf16<R> {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        while let Some(decoder) = &mut self.decoder {
            let input = self.source.fill_buf()?;
            let last = input.is_empty();
            let (_, read, written, _) = decoder.decode_to_utf8(input, output, last);
            self.source.consume(read);
            if last {
                self.decoder = None;
            }
            if written > 0 {
                return Ok(written);
            }
        }
        Ok(0)
    }
}

/// Appends a line, in UTF-8 or else Windows-1252, as it looks in an editor.
pub fn append_line(bytes: &[u8], line: &mut String) {
    match std::str::from_utf8(bytes) {
        // DOS ends a file with Ctrl-Z.
        Ok(text) if text.is_ascii() => line.push_str(text.trim_end_matches('\x1A')),
        Ok(text) => line.extend(text.chars().filter_map(as_seen)),
        Err(_) => {
            let (text, _) = WINDOWS_1252.decode_without_bom_handling(bytes);
            line.extend(text.chars().filter_map(as_seen));
        }
    }
}

fn as_seen(letter: char) -> Option<char> {
    match letter {
        // Joined files have byte-order marks inside; pasted text has the other invisible marks.
        '\u{FEFF}' | '\u{200B}' | '\u{200E}' | '\u{200F}' | '\u{2060}' | '\u{AD}' | '\x1A' => None,
        _ if letter.is_whitespace() && !letter.is_ascii() => Some(' '),
        _ => Some(letter),
    }
}
