//! Whether a robot has changed since planning was last tried.

use super::{Course, Look, share};
use crate::measure::path_of;
use crate::times::change_along;

/// Shares of a chain's latency.
const SMALL_CHANGE: f64 = 0.06;
pub const LARGE_CHANGE: f64 = 0.15;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Change {
    None,
    /// It may be noise.
    Small,
    Large,
}

impl Course {
    /// The most that both windows show of any chain.
    pub(super) fn change(&self, look: &Look, last: &Look) -> Change {
        let changes = self.chains_in([&look.chains, &last.chains]).map(|(chain, both)| {
            let before = self.considered.as_ref().and_then(|then| then.chains.get(&path_of(chain)));
            let usual = both[0].usual.min(both[1].usual);
            let least = before.map_or(usual, |before| usual.min(before.usual));
            let of_times = change_along(chain, self.assumed_times(), &[&look.times, &last.times]);
            let of_times = share(of_times, least);
            let is_on_plan = both.iter().all(|now| now.is_on_plan);
            let slower = if is_on_plan { share(usual - least, least) } else { 0.0 };
            let is_new = before.is_none_or(|before| {
                !before.has_usual_waits && both.iter().all(|now| now.has_usual_waits)
            });
            // A little more work can cost a whole period, where a sample is missed.
            if of_times > LARGE_CHANGE || (of_times > SMALL_CHANGE && slower > LARGE_CHANGE) {
                Change::Large
            } else if of_times.max(slower) > SMALL_CHANGE || (is_new && is_on_plan) {
                Change::Small
            } else {
                Change::None
            }
        });
        changes.max().unwrap_or(Change::None)
    }
}
