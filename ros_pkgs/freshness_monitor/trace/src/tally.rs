//! A chain's reactions, added up in bounded memory.

use freshness_time::{Span, Summary};
use serde::Serialize;

use crate::Parts;

/// The reactions of one chain.
#[derive(Clone, Default)]
pub struct Tally {
    /// For each task.
    sums: Vec<Parts>,
    totals: Summary,
}

/// How the reactions of a chain are spread.
#[derive(Clone, Copy, Serialize)]
#[allow(missing_docs)]
pub struct Spread {
    pub reactions: u64,
    pub p5_ns: Span,
    pub median_ns: Span,
    pub p95_ns: Span,
    pub longest_ns: Span,
}

impl Tally {
    /// Each has the parts of each task in turn.
    pub fn add(&mut self, reactions: &[Vec<Parts>]) {
        for reaction in reactions {
            self.sums.resize(reaction.len(), Parts::default());
            for (sum, &parts) in self.sums.iter_mut().zip(reaction) {
                *sum = [*sum, parts].into_iter().sum();
            }
            self.totals.add(reaction.iter().map(|parts| parts.total()).sum());
        }
    }

    /// Whether it has none.
    pub fn is_empty(&self) -> bool {
        self.totals.count == 0
    }

    /// For each task.
    pub fn means(&self) -> Vec<Parts> {
        let count = self.totals.count.max(1) as i64;
        let mean = |sum: &Parts| Parts {
            compute_ns: sum.compute_ns / count,
            transport_ns: sum.transport_ns / count,
            waiting_ns: sum.waiting_ns / count,
        };
        self.sums.iter().map(mean).collect()
    }

    /// Of the whole chain.
    pub fn mean(&self) -> Parts {
        self.means().into_iter().sum()
    }

    /// Of their totals.
    pub fn spread(&self) -> Spread {
        let [p5_ns, median_ns, p95_ns] = [0.05, 0.5, 0.95].map(|share| self.totals.quantile(share));
        let (reactions, longest_ns) = (self.totals.count, self.totals.maximum);
        Spread { reactions, p5_ns, median_ns, p95_ns, longest_ns }
    }
}
