//! Exact sums of weights, so that a total is the same in any order and never drifts over updates.

use crate::Weight;
use crate::array::grain;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// Every double is a whole multiple of 2^-1074 below 2^1024; this many 64-bit digits hold any sum.
const DIGITS: usize = 35;

/// A sum of integers, and beside it a fixed-point sum of doubles.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(from = "NormalizedSum", into = "NormalizedSum")]
pub struct ExactSum {
    integer: i128,
    /// Base 2^64, lowest first. Carries wait in the spare bits.
    digits: [i128; DIGITS],
}

/// An [`ExactSum`] with its carries made, as a sign and the digits that are not zero.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct NormalizedSum {
    integer: i128,
    negative: bool,
    /// The zero digits below `digits`.
    skipped: u8,
    digits: Vec<u64>,
}

impl Default for ExactSum {
    fn default() -> Self {
        ExactSum {
            integer: 0,
            digits: [0; DIGITS],
        }
    }
}

impl PartialEq for ExactSum {
    fn eq(&self, other: &Self) -> bool {
        NormalizedSum::from(self.clone()) == NormalizedSum::from(other.clone())
    }
}

impl From<ExactSum> for NormalizedSum {
    fn from(sum: ExactSum) -> Self {
        let negative = sum.carried(1).is_none();
        let digits = sum
            .carried(if negative { -1 } else { 1 })
            .unwrap_or([0; DIGITS]);
        let end = digits
            .iter()
            .rposition(|&digit| digit != 0)
            .map_or(0, |top| top + 1);
        let start = digits.iter().position(|&digit| digit != 0).unwrap_or(0);
        NormalizedSum {
            integer: sum.integer,
            negative,
            skipped: start as u8,
            digits: digits[start..end].to_vec(),
        }
    }
}

impl From<NormalizedSum> for ExactSum {
    fn from(normalized: NormalizedSum) -> Self {
        let mut sum = ExactSum {
            integer: normalized.integer,
            ..ExactSum::default()
        };
        for (slot, &digit) in sum
            .digits
            .iter_mut()
            .skip(normalized.skipped.into())
            .zip(&normalized.digits)
        {
            *slot = if normalized.negative {
                -i128::from(digit)
            } else {
                digit.into()
            };
        }
        sum
    }
}

impl ExactSum {
    /// The sum of the weights that `weight` gives for `0..len`, in parallel.
    pub fn of(len: usize, weight: impl Fn(usize) -> Option<Weight> + Sync) -> ExactSum {
        let part = |chunk: usize| {
            let mut sum = ExactSum::default();
            (chunk * grain()..len.min((chunk + 1) * grain()))
                .filter_map(&weight)
                .for_each(|w| sum.add(w, 1));
            sum
        };
        (0..len.div_ceil(grain())).into_par_iter().map(part).reduce(
            ExactSum::default,
            |mut sum, part| {
                sum.merge(&part);
                sum
            },
        )
    }

    /// Adds a weight, or with a `sign` of -1 takes it away.
    #[inline]
    pub fn add(&mut self, weight: Weight, sign: i128) {
        match weight {
            Weight::Integer(value) => self.integer += sign * i128::from(value),
            Weight::Real(value) => {
                let bits = value.to_bits();
                let exponent = (bits >> 52 & 0x7FF) as usize;
                let mantissa = bits & ((1 << 52) - 1) | u64::from(exponent > 0) << 52;
                let shift = exponent.max(1) - 1;
                let wide = u128::from(mantissa) << (shift % 64);
                let sign = if value < 0.0 { -sign } else { sign };
                self.digits[shift / 64] += sign * i128::from(wide as u64);
                self.digits[shift / 64 + 1] += sign * (wide >> 64) as i128;
            }
        }
    }

    /// The digits of `sign` times the sum of the doubles, or `None` if that is below zero.
    fn carried(&self, sign: i128) -> Option<[u64; DIGITS]> {
        let mut carry = 0;
        let digits = self.digits.map(|digit| {
            let sum = sign * digit + carry;
            carry = sum >> 64;
            sum as u64
        });
        (carry >= 0).then_some(digits)
    }

    /// Adds another sum.
    pub fn merge(&mut self, other: &ExactSum) {
        self.integer += other.integer;
        for (digit, added) in self.digits.iter_mut().zip(other.digits) {
            *digit += added;
        }
    }

    /// The sum of the integers.
    pub fn integer(&self) -> i128 {
        self.integer
    }

    /// The sum of the doubles, rounded once; infinite if it is beyond every double.
    pub fn real(&self) -> f64 {
        let NormalizedSum {
            negative,
            skipped,
            digits,
            ..
        } = self.clone().into();
        let dropped = digits.len().saturating_sub(2);
        let top = digits[dropped..]
            .iter()
            .rev()
            .fold(0u128, |top, &digit| top << 64 | u128::from(digit));
        // The lowest bit stands for the dropped digits, so that a near tie rounds the right way.
        let rounded = (top | u128::from(dropped > 0)) as f64;
        let exponent = 64 * (i32::from(skipped) + dropped as i32) - 1074;
        let size = rounded * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2);
        if negative { -size } else { size }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sum(values: &[f64]) -> f64 {
        ExactSum::from(NormalizedSum::from(ExactSum::of(values.len(), |i| {
            Some(values[i].into())
        })))
        .real()
    }

    #[test]
    fn sums_of_doubles_are_rounded_once() {
        assert_eq!(sum(&[]), 0.0);
        assert_eq!(sum(&[1e300, 1e-300, -1e300]), 1e-300);
        assert_eq!(sum(&[0.1; 10]), 1.0);
        assert_eq!(sum(&[-5e-324, -5e-324]), -1e-323);
        assert_eq!(sum(&[f64::MAX, f64::MAX, -f64::MAX]), f64::MAX);
        assert_eq!(sum(&[f64::MAX, f64::MAX]), f64::INFINITY);
        assert_eq!(sum(&[1.0, f64::EPSILON / 2.0]), 1.0);
        assert_eq!(sum(&[1.0, f64::EPSILON / 2.0, 1e-200]), 1.0 + f64::EPSILON);
    }

    #[test]
    fn two_doubles_sum_as_the_processor_sums_them() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let a = f64::from_bits(rng.u64(..0x7FE << 52));
            let b = a * (rng.f64() - 0.5) * 0.5f64.powi(rng.i32(0..60));
            assert_eq!(sum(&[a, b]), a + b);
        }
    }
}
