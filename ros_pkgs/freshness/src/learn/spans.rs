//! A series of measured durations, in bounded memory however long the watch is.

use freshness_synth::Span;

/// The latest so many are kept.
const KEPT: usize = 20_000;

#[derive(Default)]
pub struct Spans {
    /// A ring, in no order.
    values: Vec<Span>,
    added: usize,
}

impl Spans {
    pub fn add(&mut self, span: Span) {
        // A clock that steps can give a negative time, or an absurd one.
        let span = span.clamp(Span::ZERO, Span::LIMIT / 4);
        match self.values.get_mut(self.added % KEPT) {
            Some(oldest) => *oldest = span,
            None => self.values.push(span),
        }
        self.added += 1;
    }

    /// Zero if there are none.
    pub fn percentile(&self, percent: usize) -> Span {
        let mut sorted = self.values.clone();
        sorted.sort_unstable();
        let rank = sorted.len().saturating_sub(1) * percent / 100;
        sorted.get(rank).copied().unwrap_or_default()
    }

    pub fn mean(&self) -> Span {
        self.values.iter().copied().sum::<Span>() / self.values.len().max(1) as i64
    }
}

/// Rounded up to two significant digits, as a person would write it, and to at least 10 µs.
pub fn rounded(span: Span) -> Span {
    span.max(Span::micros(10)).round_up(2)
}
