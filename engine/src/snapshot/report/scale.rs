//! Chooses the axis and the round thresholds that suit a graph's weights.

use super::axis::{Axis, Span, tick_step};

/// The thresholds that people choose among for probabilities.
const PROBABILITIES: [f64; 14] = [
    0.0001, 0.001, 0.01, 0.05, 0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999, 0.9999,
];
/// A logit axis ends this far from 0 and from 1.
const LEAST_PROBABILITY: f64 = 1e-6;
/// Weights are crowded at an end if a third of them lie within this share of their range from it.
const CROWDED: f64 = 0.02;
/// The most thresholds that are listed.
const MOST_LISTED: usize = 12;

/// An axis for weights, with the stretch of it that is shown.
pub struct WeightScale {
    pub axis: Axis,
    shown: Span,
}

impl WeightScale {
    /// The scale for a sorted, even sample of weights, which is not empty.
    pub fn suiting(sample: &[f64]) -> WeightScale {
        let last = sample.len() - 1;
        let whole = Span {
            from: sample[0],
            to: sample[last],
        };
        // A few wild weights must not squeeze the rest.
        let usual = Span {
            from: sample[last / 50],
            to: sample[last - last / 50],
        };
        let width = |span: Span| span.to / 2.0 - span.from / 2.0;
        let is_crowded = |from: f64, to: f64| width(Span { from, to }) < CROWDED * width(whole);
        let is_crowded_low = is_crowded(whole.from, sample[last / 3]);
        let is_crowded_high = is_crowded(sample[last - last / 3], whole.to);
        let are_probabilities = whole.from >= 0.0 && whole.to <= 1.0;
        if are_probabilities
            && (sample[last / 3] < CROWDED || sample[last - last / 3] > 1.0 - CROWDED)
        {
            let inside = |value: f64| value.clamp(LEAST_PROBABILITY, 1.0 - LEAST_PROBABILITY);
            let shown = Span {
                from: inside(whole.from),
                to: inside(whole.to),
            };
            return WeightScale {
                axis: Axis::Logit("threshold"),
                shown,
            };
        }
        if is_crowded_low && whole.from > 0.0 && whole.to / whole.from >= 100.0 {
            return WeightScale {
                axis: Axis::Log("threshold"),
                shown: whole,
            };
        }
        let has_wild = (is_crowded_low || is_crowded_high) && width(usual) > 0.0;
        WeightScale {
            axis: Axis::Linear("threshold"),
            shown: if has_wild { usual } else { whole },
        }
    }

    /// So many thresholds, evenly spaced on the axis.
    pub fn evenly(&self, count: usize) -> Vec<f64> {
        let from = self.axis.place(self.shown.from);
        let to = self.axis.place(self.shown.to);
        let inner = (1..count - 1).map(|i| {
            let share = i as f64 / (count - 1) as f64;
            self.axis.value(from * (1.0 - share) + to * share)
        });
        let ends = [self.shown.from, self.shown.to];
        let mut values =
            Vec::from_iter(inner.map(|value| value.clamp(ends[0], ends[1])).chain(ends));
        values.sort_by(f64::total_cmp);
        values
    }

    /// Round thresholds, rising, from one at or below the weights to one at or above them.
    pub fn round(&self, are_integers: bool) -> Vec<f64> {
        let Span { from, to } = self.shown;
        let candidates: Vec<f64> = match self.axis {
            Axis::Logit(_) => PROBABILITIES.into(),
            Axis::Log(_) => {
                let powers = from.log10().floor() as i32..=to.log10().ceil() as i32;
                let multiples = |power: i32| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power));
                powers.flat_map(multiples).collect()
            }
            _ => {
                let step = tick_step(from, to, are_integers, 10);
                let first = (from / step).floor();
                (0..=MOST_LISTED as u32)
                    .map(|i| (first + f64::from(i)) * step)
                    .collect()
            }
        };
        // Products such as 3 × 0.1 are put back on the decimals that they stand for.
        let decimal = |value: f64| format!("{value:.9e}").parse().unwrap_or(value);
        let mut values: Vec<f64> = candidates.into_iter().map(decimal).collect();
        values.retain(|value| value.is_finite());
        let start = values
            .partition_point(|&value| value <= from)
            .saturating_sub(1);
        let end = values
            .len()
            .min(values.partition_point(|&value| value < to) + 1);
        let covering = &values[start.min(end)..end];
        let step = covering.len().div_ceil(MOST_LISTED + 2).max(1);
        covering.iter().copied().step_by(step).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn round(weights: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut sample = Vec::from_iter(weights);
        sample.sort_by(f64::total_cmp);
        WeightScale::suiting(&sample).round(sample.iter().all(|value| value.fract() == 0.0))
    }

    #[test]
    fn thresholds_are_round_and_suit_the_weights() {
        let nearly_certain = (0..90).map(|i| 1.0 - 0.8f64.powi(40 + i));
        assert_eq!(
            round(nearly_certain.chain([0.32, 0.6])),
            [0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999, 0.9999]
        );
        assert_eq!(
            round((55..=90).map(|i| f64::from(i) / 100.0))[..3],
            [0.55, 0.6, 0.65]
        );
        assert_eq!(
            round((0..20).map(|i| 1.5f64.powi(i)))[..4],
            [1.0, 2.0, 5.0, 10.0]
        );
        assert_eq!(round((1..=3).map(f64::from)), [1.0, 2.0, 3.0]);
        assert_eq!(round([7.0].into_iter()), [7.0]);
    }
}
