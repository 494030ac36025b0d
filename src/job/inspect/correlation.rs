//! Autocorrelation at every lag at once, by Fourier transform.

use std::f64::consts::TAU;

type Complex = [f32; 2];

/// For each lag below `lags`, the sum over all `signals` of each value times the one that far on.
pub fn autocorrelation(
    mut signals: impl Iterator<Item = Vec<f32>>,
    longest: usize,
    lags: usize,
) -> Vec<f32> {
    let length = (longest + lags).next_power_of_two();
    let turn = |step| (TAU * step as f64 / length as f64).sin_cos();
    let roots: Vec<Complex> = (0..length / 2)
        .map(turn)
        .map(|(sin, cos)| [cos as f32, -sin as f32])
        .collect();
    let mut power = vec![[0.0; 2]; length];
    // Two signals share a transform: their cross terms end in the imaginary part, which is dropped.
    while let Some(first) = signals.next() {
        let mut values = vec![[0.0; 2]; length];
        for (part, signal) in [first].into_iter().chain(signals.next()).enumerate() {
            for (value, sample) in values.iter_mut().zip(signal) {
                value[part] = sample;
            }
        }
        transform(&mut values, &roots);
        for (sum, [re, im]) in power.iter_mut().zip(values) {
            sum[0] += re * re + im * im;
        }
    }
    transform(&mut power, &roots);
    power[..lags]
        .iter()
        .map(|[re, _]| re / length as f32)
        .collect()
}

fn transform(values: &mut [Complex], roots: &[Complex]) {
    let bits = values.len().ilog2();
    for place in 1..values.len() {
        let mirror = place.reverse_bits() >> (usize::BITS - bits);
        if place < mirror {
            values.swap(place, mirror);
        }
    }
    for half in (0..bits).map(|stage| 1 << stage) {
        let roots: Vec<_> = roots.iter().step_by(roots.len() / half).copied().collect();
        for block in values.chunks_exact_mut(2 * half) {
            let (low, high) = block.split_at_mut(half);
            for ((low, high), [cos, sin]) in low.iter_mut().zip(high).zip(&roots) {
                let turned = [high[0] * cos - high[1] * sin, high[0] * sin + high[1] * cos];
                *high = [low[0] - turned[0], low[1] - turned[1]];
                *low = [low[0] + turned[0], low[1] + turned[1]];
            }
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn equals_the_plain_sums() {
        let signals = [
            vec![1., -1., 0., 1., 1.],
            vec![-1., -1., 1.],
            vec![1., 0., 0., -1.],
        ];
        let sums = super::autocorrelation(signals.into_iter(), 5, 5);
        let rounded: Vec<_> = sums.iter().map(|sum| sum.round() as i32).collect();
        assert_eq!(rounded, [9, 0, -2, -1, 1]);
    }
}
