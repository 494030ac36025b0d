//! Choices with their odds.

/// A choice and the natural logarithm of its odds, so that independent evidence adds up.
pub type Scored<T> = (T, f32);

/// The best first: at most `most`, and none that is more than `margin` behind.
pub fn leaders<T>(
    choices: impl IntoIterator<Item = Scored<T>>,
    most: usize,
    margin: f32,
) -> Vec<Scored<T>> {
    let mut choices: Vec<_> = choices.into_iter().collect();
    choices.sort_by(|a, b| b.1.total_cmp(&a.1));
    choices.truncate(most);
    let least = choices.first().map_or(0.0, |(_, best)| best - margin);
    choices.retain(|(_, score)| *score >= least);
    choices
}

/// The best first, and each only once, at its best odds: two ways to one choice are no rivals.
pub fn distinct<T: PartialEq>(choices: Vec<Scored<T>>) -> Vec<Scored<T>> {
    let mut kept: Vec<Scored<T>> = Vec::new();
    for (choice, odds) in leaders(choices, usize::MAX, f32::INFINITY) {
        if kept.iter().all(|(known, _)| *known != choice) {
            kept.push((choice, odds));
        }
    }
    kept
}

/// Brings the best of `leaders` down to about `most`, and the others with it. A wrong stride makes
/// seams too, so evidence that decides among these must not decide among strides.
pub fn bounded<T>(mut leaders: Vec<Scored<T>>, most: f32) -> Vec<Scored<T>> {
    let excess = leaders
        .first()
        .map_or(0.0, |(_, best)| 0.9 * (best - most).max(0.0));
    for (_, odds) in &mut leaders {
        *odds -= excess;
    }
    leaders
}

/// The likely choices, best first, each with its probability among them.
pub fn probabilities<T>(choices: impl IntoIterator<Item = Scored<T>>) -> Vec<(T, f32)> {
    let choices = leaders(choices, 8, 6.0);
    let best = choices.first().map_or(0.0, |(_, best)| *best);
    let total: f32 = choices.iter().map(|(_, score)| (score - best).exp()).sum();
    let share = |(choice, score): Scored<T>| (choice, (score - best).exp() / total);
    choices.into_iter().map(share).collect()
}

/// 0 at `from` and before it, 1 at `to` and beyond, and a straight line between.
pub fn ramp(value: f32, from: f32, to: f32) -> f32 {
    ((value - from) / (to - from)).clamp(0.0, 1.0)
}

/// 0 where there are no values.
pub fn mean(values: impl IntoIterator<Item = f32>) -> f32 {
    let (sum, count) = (values.into_iter()).fold((0.0, 0), |(sum, count), each| {
        (sum + f64::from(each), count + 1)
    });
    (sum / f64::from(count.max(1))) as f32
}

pub fn median(values: impl IntoIterator<Item = f32>) -> f32 {
    let mut values: Vec<_> = values.into_iter().collect();
    values.sort_by(f32::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(0.0)
}
