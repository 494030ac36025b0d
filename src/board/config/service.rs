//! The `[service]` table.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use crate::base::error::{Error, Result};

const USUAL_STATE: &str = "/var/lib/sensorctl";

#[derive(Clone, Debug, PartialEq)]
pub struct Service {
    pub output: PathBuf,
    /// `None` saves every frame.
    pub interval: Option<Duration>,
    pub script: Option<PathBuf>,
    pub max_bytes: Option<u64>,
    pub max_age: Option<Duration>,
    /// `None` follows the size of the disk.
    pub min_free: Option<u64>,
    pub listen: Option<SocketAddr>,
    pub max_clients: u32,
}

impl Default for Service {
    fn default() -> Self {
        let folders = std::env::var_os("STATE_DIRECTORY").unwrap_or_default();
        let state = std::env::split_paths(&folders).find(|folder| folder.is_absolute());
        Self {
            output: state.unwrap_or(USUAL_STATE.into()).join("frames"),
            interval: None,
            script: None,
            max_bytes: None,
            max_age: None,
            min_free: None,
            listen: None,
            max_clients: 8,
        }
    }
}

pub(super) fn parse_path(text: &str) -> Result<PathBuf> {
    match text {
        "" | "-" => Err(input_error!("it takes a path, not `{text}`")),
        _ if text.starts_with('~') => Err(Error::input(
            "`~` is not expanded here: write the path in full",
        )),
        _ => Ok(text.into()),
    }
}

/// Reads `2GiB`, `1.5 GB` or a number of bytes.
pub(super) fn parse_bytes(text: &str) -> Result<u64> {
    let plain = text.trim().replace('_', "").to_ascii_lowercase();
    let digits = plain.trim_end_matches(|each: char| each.is_ascii_lowercase());
    let unit: Option<u64> = match &plain[digits.len()..] {
        "" | "b" => Some(1),
        name => ["k", "m", "g", "t"]
            .iter()
            .zip(1..)
            .find_map(|(prefix, power)| match name.strip_prefix(prefix)? {
                "b" => Some(1000_u64.pow(power)),
                "ib" => Some(1024_u64.pow(power)),
                _ => None,
            }),
    };
    let digits = digits.trim_end();
    let is_decimal = digits
        .chars()
        .all(|each| each.is_ascii_digit() || each == '.');
    let bytes = unit
        .zip(digits.parse::<f64>().ok())
        .map(|(unit, count)| count * unit as f64);
    match bytes {
        Some(bytes) if is_decimal && bytes < i64::MAX as f64 => Ok(bytes.round() as u64),
        _ => Err(input_error!(
            "`{text}` is not a size such as 2GiB, 500MB or 1048576"
        )),
    }
}

pub(super) fn parse_positive_bytes(text: &str) -> Result<u64> {
    match parse_bytes(text)? {
        0 => Err(Error::input("the size must be more than zero")
            .with_hint("for no limit, leave the key out")),
        bytes => Ok(bytes),
    }
}

/// Reads `8080`, `:8080` or `localhost:8080`, which mean loopback, or an IP address with its port.
pub fn parse_listen(text: &str) -> Result<SocketAddr> {
    let plain = text.trim().to_ascii_lowercase();
    let port = ["localhost:", ":", ""]
        .iter()
        .find_map(|host| plain.strip_prefix(host)?.parse().ok());
    match port {
        Some(port) => Ok((Ipv4Addr::LOCALHOST, port).into()),
        None => plain.parse().map_err(|_| {
            input_error!("`{text}` is neither a port nor an IP address with a port")
                .with_hint("8080 serves this board alone, and 0.0.0.0:8080 every network")
        }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_decimal_and_binary_units() {
        let sizes = [
            ("2GiB", 2_147_483_648),
            ("500MB", 500_000_000),
            ("1.5 kib", 1536),
            ("5_000_000_000", 5_000_000_000),
            ("0", 0),
        ];
        for (text, bytes) in sizes {
            assert_eq!(parse_bytes(text).unwrap(), bytes, "{text}");
        }
        for text in [
            "",
            "GB",
            "2G",
            "-1",
            "1e3",
            "inf",
            "10%",
            "1.2.3MB",
            "99999999TiB",
            "2é",
        ] {
            assert!(parse_bytes(text).is_err(), "{text}");
        }
    }

    #[test]
    fn an_address_is_loopback_unless_it_says_otherwise() {
        for text in ["8080", ":8080", "LocalHost:8080", "127.0.0.1:8080"] {
            assert_eq!(parse_listen(text).unwrap().to_string(), "127.0.0.1:8080");
        }
        for text in ["0.0.0.0:80", "[::1]:80"] {
            assert_eq!(parse_listen(text).unwrap().to_string(), text);
        }
        for text in ["", "65536", "board:80", "127.0.0.1", "::80"] {
            assert!(parse_listen(text).is_err(), "{text}");
        }
    }
}
