//! A series of measured durations.

use freshness_time::Span;

/// Nearly all jobs and deliveries stay within this percentile. Offsets are planned from it, so no
/// outlier moves one.
pub const TYPICAL: usize = 90;

/// An actuator's *jitter* is how far this share of the gaps between its jobs are from its period, at most.
pub const JITTER: f64 = 0.95;

/// In order of length.
#[derive(Clone, Default)]
pub struct Spans(Vec<Span>);

impl FromIterator<Span> for Spans {
    fn from_iter<I: IntoIterator<Item = Span>>(spans: I) -> Self {
        // A clock that steps can give a negative time, or an absurd one.
        let mut spans: Vec<Span> =
            spans.into_iter().map(|span| span.clamp(Span::ZERO, Span::LIMIT / 4)).collect();
        spans.sort_unstable();
        Self(spans)
    }
}

impl Spans {
    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Zero if there are none.
    pub fn percentile(&self, percent: usize) -> Span {
        let rank = self.0.len().saturating_sub(1) * percent / 100;
        self.0.get(rank).copied().unwrap_or_default()
    }

    /// Zero if there are none.
    pub fn median(&self) -> Span {
        self.percentile(50)
    }

    /// Zero if there are none.
    pub fn mean(&self) -> Span {
        self.iter().sum::<Span>() / self.0.len().max(1) as i64
    }

    /// The shortest first.
    pub fn iter(&self) -> impl Iterator<Item = Span> {
        self.0.iter().copied()
    }
}

/// Rounded up to two significant digits, as a person would write it, and to at least 10 µs.
pub fn rounded(span: Span) -> Span {
    span.max(Span::micros(10)).round_up(2)
}

/// Rounded down to two significant digits.
pub fn rounded_down(span: Span) -> Span {
    -(-span).round_up(2)
}
