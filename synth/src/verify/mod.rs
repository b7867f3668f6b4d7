//! The verifier: it bounds every job of a timetable, and alone can make a [`Schedule`] of it.
//!
//! # What it shares with the methods
//!
//! Calls go one way. The verifier calls nothing in the search or
//! [`paper`](crate::paper), and takes no figure from them: [`verify`] works out every bound afresh
//! from the system and the timetable. So a mistake in a method can lose a schedule, or give a
//! poor one, but cannot give a false bound.
//!
//! The search does call the verifier, to rank its candidates, and the two share the modules `phases`,
//! `groups` and `window`. So the search is no second opinion. The tests check the bounds against
//! simulations that use none of this code, such as the crate `freshness_simulator`.
//!
//! # Two ways to a bound
//!
//! Where every release is fixed, each job is *simulated*, which is exact. A real robot's releases
//! are not fixed: they depend on arrivals, devices and waits. Its bounds come from *response times*.
//!
//! A stored schedule must pass every later verifier, so no bound here may ever get looser.
//!
//! | File | Holds |
//! |---|---|
//! | `fault`, `bounds` | The ways in which a timetable can fail, and what is known of each job |
//! | `edf`, `one_core`, `interference` | The simulation of known phases, and the delay from unknown ones |
//! | `timing`, `ages`, `analysis` | The bounds on all jobs and edges, from those |
//! | `arrival` | The same, if some subscriptions are let go and no offset moves |
//! | `threads` | Whether those bounds hold with one thread for each executor |
//! | `response` | The bounds from response times |
//! | `chains`, `latency` | The bounds along paths, from either |
//! | `judge`, `schedule` | A schedule from either, with what could not be shown |

mod ages;
mod analysis;
mod arrival;
#[cfg(test)]
mod arrival_tests;
mod bounds;
mod chains;
mod edf;
mod fault;
mod interference;
mod judge;
mod latency;
mod one_core;
mod response;
mod schedule;
mod threads;
mod timing;

pub use ages::{EdgeAge, Read, Reading};
pub use analysis::Analysis;
pub use bounds::{JobBounds, TaskTiming, Timing, UNBOUNDED};
pub use chains::Chain;
pub use fault::Fault;
pub(crate) use judge::{bound, bound_as_given};
pub use response::Scheduler;
pub(crate) use schedule::Basis;
pub use schedule::Schedule;
pub use threads::Overlap;

use crate::proposal::Proposal;
use crate::{System, Timetable};

/// Bounds every job of the steady state with every subscription held, and accepts the timetable only if
/// all is within bounds. The schedule may need priorities or threads.
///
/// # Panics
/// If the timetable does not have one cadence for each task.
pub fn verify(system: &System, timetable: Timetable) -> Result<Schedule, Vec<Fault>> {
    let schedule = bound_held(system, timetable, |_| true)?;
    if schedule.is_acceptable() { Ok(schedule) } else { Err(schedule.unproven) }
}

/// The simulation, if there is one that `will_do`. Or else the bounds from response times, which assume
/// priorities only if that proves more.
pub(crate) fn bound_held(
    system: &System,
    timetable: Timetable,
    will_do: fn(&Schedule) -> bool,
) -> Result<Schedule, Vec<Fault>> {
    assert_eq!(timetable.len(), system.tasks.len(), "one cadence for each task");
    let bound = |bases| bound_as_given(system, Proposal::held(timetable.clone()), bases);
    let by_responses =
        bound([Scheduler::Any, Scheduler::ByDeadline].map(Basis::Responses).to_vec())?;
    let simulated = bound(vec![Basis::Simulation])?.find(will_do);
    Ok(simulated
        .or_else(|| by_responses.min_by_key(|schedule| schedule.unproven.len()))
        .expect("response times always give bounds"))
}
