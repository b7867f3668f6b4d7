//! How long a robot takes to react along a chain, from its job records.
//!
//! A *reaction* lasts from the start of a sensor's job to the finish of the first actuator job that
//! rests on it. Each hop splits into three parts:
//!
//! ```text
//! producer  [ compute | publishes
//!                     |-- transport --| received
//! consumer                            |-- waiting --[ compute | publishes, or finishes
//! ```
//!
//! [`link`] finds the job that made a sample, [`trace`] follows samples back along a chain, and
//! [`tally`] adds the reactions up.

mod link;
mod tally;
mod trace;

use freshness_time::Span;
pub use link::Link;
use serde::Serialize;
pub use tally::{Spread, Tally};
pub use trace::reactions;

/// The time that a sample spends on its way to one task, and in it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Parts {
    pub compute_ns: Span,
    pub transport_ns: Span,
    pub waiting_ns: Span,
}

impl Parts {
    pub fn total(self) -> Span {
        [self.compute_ns, self.transport_ns, self.waiting_ns].into_iter().sum()
    }
}

impl std::iter::Sum for Parts {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        // A sum of spans saturates, and records may hold any time.
        parts.fold(Self::default(), |sum, next| Self {
            compute_ns: [sum.compute_ns, next.compute_ns].into_iter().sum(),
            transport_ns: [sum.transport_ns, next.transport_ns].into_iter().sum(),
            waiting_ns: [sum.waiting_ns, next.waiting_ns].into_iter().sum(),
        })
    }
}
