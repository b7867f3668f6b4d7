//! Makes periods exact multiples of one another, where only rounding keeps them from it.
//!
//! 30 Hz is 33,333,333 ns, and three of those are not 100 ms. Beside a 10 Hz task, it would drift
//! through every phase. So both are given whole numbers of one *beat*, here 33,333,333 ns and
//! 99,999,999 ns. Periods only get shorter, so no rate is lowered.

use std::collections::BTreeMap;

use freshness_time::Span;
use num_integer::Integer;

use super::edge::Edge;
use super::system::System;

/// A period changes by less than 1 ns in each beat, which is at most 1 part in 100,000.
const SHORTEST_BEAT: Span = Span::micros(100);
/// A rounded period is recognised if this many of them, or fewer, make whole milliseconds.
const MAX_PARTS: i64 = 240;

/// Whether a schedule may use `period` for a task whose own is `stated`.
pub fn is_close_enough(period: Span, stated: Span) -> bool {
    let allowed = Span::nanos(stated.div_floor(SHORTEST_BEAT) + MAX_PARTS);
    period == stated || (stated >= SHORTEST_BEAT && (stated - period).abs() <= allowed)
}

/// The system with harmonic periods, if an edge gains from that.
///
/// A pinned offset counts from ROS time zero, perhaps to match something outside the robot. So
/// nothing is changed if the period of such a task would be.
pub fn harmonised(system: &System) -> System {
    let (periods, mut changed) = (harmonic_periods(system), system.clone());
    for task in &mut changed.tasks {
        task.period = periods.get(&task.period).copied().unwrap_or(task.period);
    }
    let gains = |edge: &Edge| {
        let repeat = |of: &System| of.tasks[edge.from].period.gcd(of.tasks[edge.to].period);
        repeat(&changed) > repeat(system) * 2
    };
    let mut pairs = system.tasks.iter().zip(&changed.tasks);
    let moves_a_pin =
        pairs.any(|(old, new)| old.pinned_offset.is_some() && old.period != new.period);
    if system.edges.iter().any(gains) && !moves_a_pin { changed } else { system.clone() }
}

/// The new value of each period that shares the beat. The periods of most tasks are taken first.
fn harmonic_periods(system: &System) -> BTreeMap<Span, Span> {
    let mut counts: BTreeMap<Span, usize> = BTreeMap::new();
    for task in &system.tasks {
        *counts.entry(task.period).or_default() += 1;
    }
    let mut periods: Vec<Span> = counts.keys().copied().collect();
    periods.sort_by_key(|period| std::cmp::Reverse(counts[period]));

    let mut beat = Fraction { nanos: 0, parts: 1 };
    periods.retain(|&period| {
        let shared = beat.gcd(Fraction::meant_by(period));
        let fits = shared.rounded_down() >= SHORTEST_BEAT;
        if fits {
            beat = shared;
        }
        fits
    });
    let in_beats = |period| beat.rounded_down() * Fraction::meant_by(period).count_of(beat);
    periods.into_iter().map(|period| (period, in_beats(period))).collect()
}

/// An exact span, `nanos / parts`, in lowest terms.
#[derive(Clone, Copy)]
struct Fraction {
    nanos: i128,
    parts: i128,
}

impl Fraction {
    /// What a period was before it was rounded: 100 ms in 3 parts, for 33,333,333 ns.
    fn meant_by(period: Span) -> Self {
        let is_round = period.modulo(Span::micros(1)) == Span::ZERO;
        let millisecond = Span::millis(1);
        for parts in (2..=MAX_PARTS).filter(|_| !is_round) {
            let whole = millisecond * (period * parts + millisecond / 2).div_floor(millisecond);
            // A multiple of a rounded period is off by a few nanoseconds.
            if (period * parts - whole).abs() <= Span::nanos(4 * parts) {
                let (nanos, parts) = (i128::from(whole.as_nanos()), i128::from(parts));
                let common = nanos.gcd(&parts);
                return Self { nanos: nanos / common, parts: parts / common };
            }
        }
        Self { nanos: period.as_nanos().into(), parts: 1 }
    }

    fn gcd(self, other: Self) -> Self {
        Self { nanos: self.nanos.gcd(&other.nanos), parts: self.parts.lcm(&other.parts) }
    }

    fn rounded_down(self) -> Span {
        Span::nanos((self.nanos / self.parts) as i64)
    }

    fn count_of(self, unit: Self) -> i64 {
        (self.nanos * unit.parts / (self.parts * unit.nanos)) as i64
    }
}
