//! Files that hold no capture which can be read here: what each is, and what to make instead.

use std::path::Path;

use super::source::uncommented;
use crate::base::error::Error;

/// What a file is, and the advice that goes with it.
#[derive(Clone, Copy)]
pub struct Foreign(&'static str, &'static str);

const LOGIC_2: Foreign = Foreign(
    "a Saleae Logic 2 capture (.sal)",
    "open it in Logic 2, and export the raw data or the analyser's table as CSV",
);
const LOGIC_1: Foreign = Foreign(
    "a Saleae Logic 1 capture (.logicdata)",
    "open it in Logic 1, and export the data or the analyser's results as CSV",
);
const SALEAE_BINARY: Foreign = Foreign(
    "Saleae's binary export of one channel",
    "export the raw data again as CSV, with all the bus's lines",
);
const DSVIEW: Foreign = Foreign(
    "a DSView session (.dsl)",
    "open it in DSView, and export the data as CSV or VCD, or the decoder's list as CSV",
);
const KINGST: Foreign = Foreign(
    "a Kingst capture (.kvdat)",
    "open it in KingstVIS, and export the data or the analyser's results as CSV",
);
const SPREADSHEET: Foreign = Foreign(
    "a spreadsheet",
    "save the sheet as CSV, or give the analyser's own export",
);
const DOCUMENT: Foreign = Foreign(
    "a document",
    "give the analyser's own export, or save the words as plain text",
);
const PICTURE: Foreign = Foreign(
    "a picture",
    "export the capture itself from the analyser, as CSV or VCD",
);
const UNPACK: &str = "unpack it first, or pipe it in, and give - for the file";
const I2C: Foreign = Foreign(
    "an export of I2C traffic",
    "this sensor is on SPI: decode its clock, data and chip select with an SPI analyser, and export that",
);
const SERIAL: Foreign = Foreign("an export of UART traffic", I2C.1);
const SIGROK_OTHER: Foreign = Foreign(
    "sigrok's bits, hex, ascii, ols, wavedrom or jsontrace output",
    "save a session (.sr), or run sigrok-cli with -O csv or -O vcd",
);
const DSVIEW_BITS: Foreign = Foreign(
    "DSView's list of single bits",
    "export the decoder's `MOSI data` row",
);

/// The bytes of a file that [`Foreign::by_file`] needs.
pub const START_SIZE: usize = 16;

const STARTS: [(&[u8], Foreign); 17] = [
    (b"<SALEAE>", SALEAE_BINARY),
    (b"\x1F\x8B", Foreign("compressed with gzip", UNPACK)),
    (b"\xFD7zXZ", Foreign("compressed with xz", UNPACK)),
    (b"\x28\xB5\x2F\xFD", Foreign("compressed with zstd", UNPACK)),
    (b"BZh", Foreign("compressed with bzip2", UNPACK)),
    (b"7z\xBC\xAF", Foreign("a 7-Zip archive", UNPACK)),
    (b"Rar!", Foreign("a RAR archive", UNPACK)),
    (
        b"\xD0\xCF\x11\xE0",
        Foreign("an old Excel or Word file", SPREADSHEET.1),
    ),
    (b"%PDF", DOCUMENT),
    (b"{\\rtf", DOCUMENT),
    (b"\x89PNG", PICTURE),
    (b"\xFF\xD8\xFF", PICTURE),
    (b"GIF8", PICTURE),
    (b"II*\0", PICTURE),
    (b"MM\0*", PICTURE),
    (b"{ \"signal\"", SIGROK_OTHER),
    (b"{\"traceEvents\"", SIGROK_OTHER),
];

const EXTENSIONS: [(&str, Foreign); 6] = [
    ("sal", LOGIC_2),
    ("logicdata", LOGIC_1),
    ("dsl", DSVIEW),
    ("kvdat", KINGST),
    ("bmp", PICTURE),
    ("webp", PICTURE),
];

const MEMBERS: [(&str, Foreign); 5] = [
    ("meta.json", LOGIC_2),
    ("header", DSVIEW),
    ("xl/workbook.xml", SPREADSHEET),
    ("content.xml", SPREADSHEET),
    ("word/document.xml", DOCUMENT),
];

impl Foreign {
    pub fn refusal(self, name: &str) -> Error {
        let Self(what, advice) = self;
        input_error!("{name} is {what}, which cannot be read here").with_hint(advice)
    }

    pub fn by_file(start: &[u8], name: &str) -> Option<Self> {
        Self::by_start(start).or(Self::by_extension(name))
    }

    fn by_start(start: &[u8]) -> Option<Self> {
        let found = STARTS.into_iter().find(|(mark, _)| start.starts_with(mark));
        found.map(|(_, foreign)| foreign)
    }

    /// For formats that their makers do not document.
    fn by_extension(name: &str) -> Option<Self> {
        let extension = Path::new(name).extension()?;
        let found = EXTENSIONS
            .into_iter()
            .find(|(known, _)| extension.eq_ignore_ascii_case(known));
        found.map(|(_, foreign)| foreign)
    }

    /// For a zip archive.
    pub fn by_members(mut has: impl FnMut(&str) -> bool) -> Option<Self> {
        let found = MEMBERS.into_iter().find(|(member, _)| has(member));
        found.map(|(_, foreign)| foreign)
    }

    /// For text that is to hold SPI traffic, from its first lines.
    pub fn by_lines(head: &[(usize, String)]) -> Option<Self> {
        let bare = |line: &str| uncommented(line).to_lowercase().replace('"', "");
        let lines: Vec<_> = head.iter().map(|(_, line)| bare(line)).collect();
        let is_ols = head
            .iter()
            .any(|(_, line)| line.starts_with(";EnabledChannels:"));
        let is_banner =
            |line: &String| line.starts_with("acquisition with ") && line.contains(" channels");
        let has = |marks: &[&str]| {
            lines
                .iter()
                .any(|line| marks.iter().any(|mark| line.contains(mark)))
        };
        if is_ols || lines.iter().any(is_banner) {
            Some(SIGROK_OTHER)
        } else if has(&[": mosi bits", ": miso bits"])
            && has(&["time[ns]"])
            && !has(&[" data", " transfer"])
        {
            Some(DSVIEW_BITS)
        } else if has(&["mosi", "miso", "spi-1:"]) {
            None
        } else if has(&[
            "i2c-1: ",
            "i²c: ",
            ",read/write",
            "setup write to",
            "setup read to",
            ",address,read",
            ",ack,address",
            "i2c,start,",
        ]) {
            Some(I2C)
        } else {
            has(&[
                "uart-1: ",
                "uart: rx",
                "uart: tx",
                ",parity error",
                "async serial,",
            ])
            .then_some(SERIAL)
        }
    }
}
