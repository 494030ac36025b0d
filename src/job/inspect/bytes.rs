//! How alike two runs of bytes are, whatever their packing.

use std::sync::LazyLock;

/// The bits that each difference takes. It wraps, as the low byte of a word does.
static BITS: LazyLock<[f32; 256]> =
    LazyLock::new(|| std::array::from_fn(|byte| (1.0 + f32::from(byte as i8).abs()).log2()));

/// Whether they are all one value.
pub fn is_blank(bytes: &[u8]) -> bool {
    bytes.windows(2).all(|two| two[0] == two[1])
}

/// In bits a byte, so that bytes of pure noise add a constant and do not drown the others.
pub fn distance(one: &[u8], other: &[u8]) -> f32 {
    let bits = &*BITS;
    let each = one
        .iter()
        .zip(other)
        .map(|(a, b)| bits[usize::from(a.wrapping_sub(*b))]);
    each.sum::<f32>() / one.len().min(other.len()).max(1) as f32
}
