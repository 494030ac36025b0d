//! Bytes in a trace of a bus.

/// Bytes as a bus analyser lists them: `09 8C A1 03`.
pub fn listing(bytes: &[u8]) -> String {
    let pairs: Vec<String> = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
    pairs.join(" ")
}
