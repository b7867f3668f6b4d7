//! Static offsets under which no job ever waits for a core, with every task held and at its worst time.
//!
//! | Step | Files |
//! |---|---|
//! | State the problem | `problem` |
//! | Solve it | `separate`, with `windows` and `pack` |
//! | Lower the edge ages | `tighten` |
//!
//! `layout` and `profile` serve the local searches, and `network` and `domain` the backtracking ones.

mod domain;
mod layout;
mod network;
mod pack;
mod problem;
mod profile;
mod separate;
mod tighten;
mod windows;

use super::judge::{Candidate, Judge};
use crate::Allow;
use crate::proposal::Proposal;
use problem::Problem;

/// Ages are lowered from 12 starts for up to 12 units, and from just one beyond 75.
const MOST_STARTS: u64 = 12;
const STARTS_TIMES_UNITS: u64 = 150;

/// Such offsets, or else those that came closest. With `has_threads`, the jobs of an executor may overlap.
pub fn packed(judge: &mut Judge, has_threads: bool, steps: u64) -> Proposal {
    let problem = Problem::new(judge.system, has_threads);
    // Even a hopeless search leaves a good start for a repair.
    judge.begin("placing jobs", if problem.is_hopeless() { steps / 500 } else { steps });
    let (Ok(offsets) | Err(offsets)) =
        separate::separate(&problem, &mut judge.effort, &mut judge.random);
    Proposal::held(problem.timetable(judge.system, &offsets))
}

/// A candidate with lower edge ages, if it has such offsets.
///
/// Tight bounds split the layouts into islands that no small move joins. A small system has
/// steps to spare, so it starts afresh several times.
pub fn tightened(judge: &mut Judge, mut best: Candidate, steps: u64) -> Candidate {
    let (system, needs) = (judge.system, best.rank.standing.needs);
    if needs.allow != Allow::default() {
        return best;
    }
    let problem = Problem::new(system, needs.threads > 0);
    let starts = (STARTS_TIMES_UNITS / problem.units.len().max(1) as u64).clamp(1, MOST_STARTS);
    for start in 0..starts {
        judge.effort.begin("lowering edge ages", steps / starts);
        let from = match start {
            0 => Ok(problem.offsets(best.schedule.timetable())),
            _ => separate::separate(&problem, &mut judge.effort, &mut judge.random),
        };
        if let Ok(from) = from {
            let offsets = tighten::tighten(&problem, from, &mut judge.effort, &mut judge.random);
            best = judge.try_change(best, needs, |proposal| {
                proposal.timetable = problem.timetable(system, &offsets)
            });
        }
    }
    best
}
