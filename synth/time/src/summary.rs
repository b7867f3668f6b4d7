//! Statistics of signed spans, in bounded memory.

use hdrhistogram::Histogram;

use crate::Span;

/// Quantiles are kept to three significant digits of microseconds. The rest is exact.
#[derive(Clone)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Summary {
    pub count: u64,
    pub latest: Span,
    pub maximum: Span,
    minimum: Span,
    /// Of the spans from zero up.
    positive: Histogram<u64>,
    /// Of the lengths of the negative ones, since a histogram takes no sign.
    negative: Histogram<u64>,
}

impl Default for Summary {
    fn default() -> Self {
        let histogram = || Histogram::new(3).expect("three digits are allowed");
        Self {
            count: 0,
            latest: Span::ZERO,
            maximum: Span::ZERO,
            minimum: Span::ZERO,
            positive: histogram(),
            negative: histogram(),
        }
    }
}

impl Summary {
    /// Counts one more.
    pub fn add(&mut self, span: Span) {
        if self.count == 0 {
            (self.minimum, self.maximum) = (span, span);
        }
        self.minimum = self.minimum.min(span);
        self.maximum = self.maximum.max(span);
        self.count += 1;
        self.latest = span;
        let micros = span.abs().min(Span::LIMIT).div_floor(Span::micros(1));
        let side = if span < Span::ZERO { &mut self.negative } else { &mut self.positive };
        *side += micros.unsigned_abs();
    }

    /// The span that this share of them do not exceed, or zero if there are none.
    pub fn quantile(&self, share: f64) -> Span {
        let (positive, negative) = (&self.positive, &self.negative);
        let (rank, below) = ((share * self.count as f64).ceil(), negative.len() as f64);
        let at = |side: &Histogram<u64>, rank: f64| {
            let value = side.value_at_quantile((rank - 0.5) / side.len().max(1) as f64);
            Span::micros(side.lowest_equivalent(value) as i64)
        };
        let span = if rank > below {
            at(positive, rank - below)
        } else {
            -at(negative, below - rank + 1.0)
        };
        span.clamp(self.minimum, self.maximum)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_run_through_negative_ages_too() {
        let mut summary = Summary::default();
        assert_eq!(summary.quantile(0.5), Span::ZERO);
        for count in -29..=70 {
            summary.add(Span::micros(count));
        }
        assert_eq!(
            [0.1, 0.5, 0.99].map(|share| summary.quantile(share)),
            [-20, 20, 69].map(Span::micros)
        );
    }
}
