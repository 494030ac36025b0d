//! Little-endian TIFF directories. The `tiff` crate puts values at odd offsets, which the format forbids.

use std::collections::BTreeMap;

/// The denominator of every fraction.
const PARTS: f64 = 1e6;

pub enum Field {
    Bytes(Vec<u8>),
    Text(String),
    Shorts(Vec<u16>),
    Long(u32),
    Fractions(Vec<f64>),
    SignedFractions(Vec<f64>),
    Opaque(&'static [u8]),
}

impl Field {
    /// Its type's number, the size of one item, and the items.
    fn encode(&self) -> (u16, usize, Vec<u8>) {
        let fractions = |numbers: &[f64]| {
            let parts = |number: &f64| [(number * PARTS).round() as i32, PARTS as i32];
            (numbers.iter().flat_map(parts).flat_map(i32::to_le_bytes)).collect()
        };
        match self {
            Self::Bytes(bytes) => (1, 1, bytes.clone()),
            Self::Text(text) => {
                let ascii = |each: char| {
                    if (' '..='~').contains(&each) {
                        each as u8
                    } else {
                        b'?'
                    }
                };
                (2, 1, text.chars().map(ascii).chain([0]).collect())
            }
            Self::Shorts(shorts) => (3, 2, shorts.iter().flat_map(|s| s.to_le_bytes()).collect()),
            Self::Long(long) => (4, 4, long.to_le_bytes().into()),
            Self::Fractions(numbers) => (5, 8, fractions(numbers)),
            Self::Opaque(bytes) => (7, 1, bytes.to_vec()),
            Self::SignedFractions(numbers) => (10, 8, fractions(numbers)),
        }
    }
}

/// Starts the file anew.
pub fn begin(file: &mut Vec<u8>) {
    file.clear();
    file.extend_from_slice(b"II*\0\0\0\0\0");
}

/// Appends a directory and its values, and gives its offset. The file's length must be even.
pub fn add_directory(file: &mut Vec<u8>, fields: &BTreeMap<u16, Field>) -> u32 {
    let mut entries = Vec::from((fields.len() as u16).to_le_bytes());
    for (tag, field) in fields {
        let (kind, size, mut value) = field.encode();
        entries.extend(tag.to_le_bytes().into_iter().chain(kind.to_le_bytes()));
        entries.extend(((value.len() / size) as u32).to_le_bytes());
        value.resize(value.len().next_multiple_of(2).max(4), 0);
        if value.len() > 4 {
            entries.extend((file.len() as u32).to_le_bytes());
            file.extend(value);
        } else {
            entries.extend(value);
        }
    }
    let offset = file.len() as u32;
    file.extend(entries.into_iter().chain([0; 4]));
    offset
}

pub fn add_main_directory(file: &mut Vec<u8>, fields: &BTreeMap<u16, Field>) {
    let offset = add_directory(file, fields);
    file[4..8].copy_from_slice(&offset.to_le_bytes());
}
