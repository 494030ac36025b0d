//! Numbers and times as users type them.

use std::ops::RangeInclusive;
use std::time::Duration;

use crate::base::error::{Error, Result};

/// Far above any real wait, and far below where clock arithmetic overflows.
const LONGEST_TIME: Duration = Duration::from_secs(100 * 366 * 24 * 3600);

/// Reads `31`, `0x1F`, `1Fh` or `0b11111`, each with optional `_`.
pub fn parse(text: &str) -> Result<u32> {
    let text = text.trim();
    // Descriptions have thousands of numbers, so the usual ones are not copied.
    let unspaced = text.contains('_').then(|| text.replace('_', ""));
    let plain = unspaced.as_deref().unwrap_or(text);
    // The suffix goes before `0b`, because `0B1h` is hexadecimal.
    let (digits, radix) = match plain.as_bytes() {
        [b'0', b'x' | b'X', ..] => (&plain[2..], 16),
        [digits @ .., b'h' | b'H'] => (&plain[..digits.len()], 16),
        [b'0', b'b' | b'B', ..] => (&plain[2..], 2),
        _ => (plain, 10),
    };
    if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(radix)) {
        return Err(
            input_error!("`{text}` is not a number").with_hint("write 31, 0x1F, 1Fh or 0b11111")
        );
    }
    if radix == 10 && digits.len() > 1 && digits.starts_with('0') {
        refuse!(
            "`{text}` is ambiguous: write 0x{digits} for hexadecimal, or drop the leading zeros"
        );
    }
    u32::from_str_radix(digits, radix).map_err(|_| input_error!("`{text}` does not fit in 32 bits"))
}

pub fn parse_in(text: &str, range: RangeInclusive<u32>) -> Result<u32> {
    let (value, (low, high)) = (parse(text)?, range.into_inner());
    if !(low..=high).contains(&value) {
        refuse!("it takes {low} to {high}, not {text}");
    }
    Ok(value)
}

/// A 7-bit I2C address.
pub fn parse_address(text: &str) -> Result<u8> {
    match parse(text)? {
        address @ 0x08..=0x77 => Ok(address as u8),
        doubled @ 0x78..=0xEF => Err(input_error!(
            "{doubled:#04x} looks like an 8-bit address; its 7-bit form is {:#04x}",
            doubled >> 1
        )),
        _ => Err(input_error!(
            "a 7-bit address is from 0x08 to 0x77, not {text}"
        )),
    }
}

/// `0x` and upper-case digits, padded to `bits`.
pub fn hex(value: u32, bits: u8) -> String {
    format!(
        "0x{value:0digits$X}",
        digits = usize::from(bits.div_ceil(4))
    )
}

/// The number in up to four bytes, high byte first.
pub fn from_bytes(bytes: &[u8]) -> u32 {
    (bytes.iter()).fold(0, |high, &low| high << 8 | u32::from(low))
}

/// The low `bits` of a number, high byte first.
pub fn to_bytes(value: u32, bits: u8) -> Vec<u8> {
    value.to_be_bytes()[4 - usize::from(bits / 8)..].to_vec()
}

/// Reads a decimal such as `0.3`, or any number that [`parse`] takes.
pub fn parse_decimal(text: &str) -> Result<f64> {
    let is_plain = text
        .chars()
        .all(|each| each.is_ascii_digit() || each == '.');
    match text.parse::<f64>() {
        Ok(value) if is_plain && text.contains('.') && value <= u32::MAX.into() => Ok(value),
        _ => parse(text).map(f64::from),
    }
}

/// Reads a rate such as `182400000`, `182.4M` or `182.4MHz`.
pub fn parse_hertz(text: &str) -> Result<u64> {
    let plain = text.trim().replace('_', "").to_ascii_lowercase();
    let plain = plain.strip_suffix("hz").unwrap_or(&plain);
    let scaled =
        |(prefix, scale)| Some(plain.strip_suffix(prefix)?.trim().parse::<f64>().ok()? * scale);
    let units: [(&str, f64); 4] = [("k", 1e3), ("m", 1e6), ("g", 1e9), ("", 1.0)];
    let rate = units.into_iter().find_map(scaled);
    rate.filter(|rate| (1e4..=1e11).contains(rate))
        .map(|rate| rate.round() as u64)
        .ok_or_else(|| {
            input_error!("`{text}` is no rate from 10 kHz to 100 GHz, such as 182400000 or 182.4M")
        })
}

/// Reads `500ms`, `1.5s` or `1h 30m`, up to [`LONGEST_TIME`].
pub fn parse_time(text: &str) -> Result<Duration> {
    if text
        .split(|each: char| !each.is_alphabetic())
        .any(|unit| unit == "M")
    {
        refuse!("`{text}` is ambiguous: write min or months");
    }
    let plain = text.trim().to_lowercase();
    // humantime panics on a sum that reaches 2^64 seconds, so each term is tried by itself first.
    let mut time = Duration::ZERO;
    for part in terms(&plain).chain([plain.as_str()]) {
        time = humantime::parse_duration(part)
            .map_err(|_| input_error!("`{text}` is not a time such as 500ms, 2s or 1h"))?;
        if time > LONGEST_TIME {
            refuse!("`{text}` is longer than 100 years");
        }
    }
    Ok(time)
}

/// `1h` and ` 30m`, of `1h 30m`.
fn terms(mut time: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let unit = &time[time.find(char::is_alphabetic)?..];
        let rest = unit.trim_start_matches(char::is_alphabetic);
        let term = &time[..time.len() - rest.len()];
        time = rest;
        Some(term)
    })
}

/// As [`parse_time`], for a time that cannot be zero.
pub fn parse_positive_time(text: &str) -> Result<Duration> {
    match parse_time(text)? {
        Duration::ZERO => Err(Error::input("the time must be longer than zero")),
        time => Ok(time),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_the_same_number() {
        for text in [
            "31", "0x1F", "0X1f", "1Fh", "001FH", "0b11111", "0b1_1111", " 3_1 ",
        ] {
            assert_eq!(parse(text).unwrap(), 31, "{text}");
        }
        assert_eq!(parse("0B1h").unwrap(), 0xB1);
        assert_eq!(parse("0").unwrap(), 0);
    }

    #[test]
    fn doubtful_numbers_are_refused() {
        for text in [
            "0018",
            "",
            "0x",
            "h",
            "-1",
            "+1",
            "0x+1",
            "1F",
            "1.5",
            "0x1_0000_0000",
        ] {
            assert!(parse(text).is_err(), "{text}");
        }
    }

    #[test]
    fn times_need_a_unit_and_ignore_case() {
        assert_eq!(parse_time("1.5s").unwrap(), Duration::from_millis(1500));
        assert_eq!(parse_time("5MIN").unwrap(), Duration::from_secs(300));
        assert!(parse_time("6M").is_err());
        assert!(parse_time("5").is_err());
        assert!(parse_time("9999999years").is_err());
        assert!(parse_positive_time("0s").is_err());
    }

    #[test]
    fn times_at_the_edge_of_64_bits_are_refused() {
        for text in [
            "18446744073709551615s 1000ms",
            "500ms18446744073709551615.5s",
            "18446744073709551614s 1s 999999999ns 1ns",
            "60years 60years",
        ] {
            let error = parse_time(text).unwrap_err().to_string();
            assert!(error.contains("longer than 100 years"), "{error}");
        }
        assert_eq!(parse_time("1h 30 m5s").unwrap().as_secs(), 5405);
        assert_eq!(parse_time("100years").unwrap().as_secs(), 3_155_760_000);
        assert_eq!(parse_time("0").unwrap(), Duration::ZERO);
    }
}
