//! Files that are plainly no raw picture.

use super::dump::Dump;

/// Each has at least four bytes, since fewer could be a picture's first samples.
const SIGNATURES: [(&[u8], &str); 13] = [
    (b"\x89PNG", "a PNG file"),
    (b"\xFF\xD8\xFF\xE0", "a JPEG file"),
    (b"\xFF\xD8\xFF\xE1", "a JPEG file"),
    (b"\xFF\xD8\xFF\xDB", "a JPEG file"),
    (b"\xFF\xD8\xFF\xFE", "a JPEG file"),
    (b"II*\0", "a TIFF or DNG file"),
    (b"MM\0*", "a TIFF or DNG file"),
    (b"\x1F\x8B\x08\x00", "a gzip file"),
    (b"\x1F\x8B\x08\x08", "a gzip file"),
    (b"\x28\xB5\x2F\xFD", "a Zstandard file"),
    (b"\xFD7zXZ", "an xz file"),
    (b"PK\x03\x04", "a zip file"),
    (b"\x7FELF", "a program"),
];

/// What the dump is, if that can be told at a glance.
pub fn kind(dump: &Dump) -> Option<String> {
    let bytes = dump.pieces(16, 1 << 14).collect::<Vec<_>>().concat();
    if let Some((_, kind)) = SIGNATURES
        .iter()
        .find(|(start, _)| bytes.starts_with(start))
    {
        return Some((*kind).into());
    }
    if bytes.iter().all(|byte| *byte == bytes[0]) {
        return Some(format!("blank, with every byte {:#04x}", bytes[0]));
    }
    // Lines of one length would pass for rows. A picture with a 10 in it has an 11 too.
    let is_text = |byte: &u8| *byte >= b' ' || b"\t\n\r\x1B".contains(byte);
    (bytes.contains(&b'\n') && bytes.iter().all(is_text)).then(|| "text".into())
}
