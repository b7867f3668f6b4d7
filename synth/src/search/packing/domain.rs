//! A domain is the set of offsets that a unit may still take, as intervals on a circle.
//!
//! The operations overwrite a domain rather than make one, so that inner loops do not allocate.

use crate::Span;

/// Both ends are included.
pub type Interval = (Span, Span);

/// Intervals within `0..period` of their unit: in order, and not touching.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Domain(pub Vec<Interval>);

impl Domain {
    pub fn of(interval: Interval) -> Self {
        Self(vec![interval])
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn size(&self) -> Span {
        self.0.iter().map(|&(low, high)| high - low + Span::TICK).sum()
    }

    /// Becomes all that is `from..=from + width` after some point of `source`, modulo `modulus`.
    pub fn reach(&mut self, source: &Self, from: Span, width: Span, modulus: Span) {
        let last = modulus - Span::TICK;
        self.0.clear();
        for &(low, high) in &source.0 {
            let start = (low + from).modulo(modulus);
            let end = start + (high - low + width).min(last);
            self.0.push((start, end.min(last)));
            if end > last {
                self.0.push((Span::ZERO, end - modulus));
            }
        }
        self.merge_touching();
    }

    fn merge_touching(&mut self) {
        self.0.sort_unstable();
        self.0.dedup_by(|next, kept| {
            let touches = next.0 <= kept.1 + Span::TICK;
            if touches {
                kept.1 = kept.1.max(next.1);
            }
            touches
        });
    }

    /// Becomes the points of `source` that are in `allowed`, modulo `modulus`.
    pub fn filter(&mut self, source: &Self, allowed: &Self, modulus: Span) {
        self.0.clear();
        for &(low, high) in &source.0 {
            for turn in low.div_floor(modulus)..=high.div_floor(modulus) {
                let base = modulus * turn;
                for &(from, to) in &allowed.0 {
                    let piece = (low.max(base + from), high.min(base + to));
                    if piece.0 > piece.1 {
                        continue;
                    }
                    match self.0.last_mut() {
                        Some(last) if last.1 + Span::TICK == piece.0 => last.1 = piece.1,
                        _ => self.0.push(piece),
                    }
                }
            }
        }
    }

    /// Becomes the points of `0..period` that are not in `source`.
    pub fn invert(&mut self, source: &Self, period: Span) {
        self.0.clear();
        let mut next = Span::ZERO;
        for &(low, high) in source.0.iter().chain(&[(period, period)]) {
            if low > next {
                self.0.push((next, low - Span::TICK));
            }
            next = high + Span::TICK;
        }
    }

    /// The point closest to `wanted`.
    pub fn nearest(&self, wanted: Span) -> Option<Span> {
        self.0
            .iter()
            .map(|&(low, high)| wanted.clamp(low, high))
            .min_by_key(|&point| (point - wanted).abs())
    }

    /// The points outside `cut`.
    pub fn without(&self, cut: Interval) -> Self {
        let sides = |&(low, high): &Interval| {
            [(low, high.min(cut.0 - Span::TICK)), (low.max(cut.1 + Span::TICK), high)]
        };
        Self(self.0.iter().flat_map(sides).filter(|(low, high)| low <= high).collect())
    }
}
