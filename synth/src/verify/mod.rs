//! The verifier: it bounds every job of a timetable, and alone can make a [`Schedule`] of it.
//!
//! # What it shares with the methods
//!
//! Calls go one way. The verifier calls nothing in [`search`](crate::search) or
//! [`paper`](crate::paper), and takes no figure from them: [`verify`] works out every bound afresh
//! from the system and the timetable. So a mistake in a method can lose a schedule, or give a
//! poor one, but cannot give a false bound.
//!
//! The search does call the verifier: it scores its candidates by their bounds. The paper's method
//! does not. Beside the model and its time arithmetic, these modules serve both the search and the
//! verifier:
//!
//! | Module | Says |
//! |---|---|
//! | `phases`, `groups` | Which tasks keep a known phase to one another |
//! | `window` | Which tasks can run at the same time |
//! | [`graph`](crate::graph) | Which edges are feedback. The paper's method uses it too |
//!
//! The search is therefore no second opinion: a mistake in the verifier, or in one of these, would
//! pass both. The tests check the bounds against simulations that use none of this code, such as
//! the crate `freshness_simulator`, and against cases that are worked out on paper.
//!
//! # Two ways to a bound
//!
//! Where every release is fixed, each job is *simulated*, which is exact. A real robot's releases
//! are not fixed: they depend on arrivals, devices and waits. Its bounds come from *response times*.
//!
//! | File | Holds |
//! |---|---|
//! | `fault`, `bounds` | The ways in which a timetable can fail, and what is known of each job |
//! | `edf`, `one_core`, `interference` | The simulation of known phases, and the delay from unknown ones |
//! | `timing`, `ages`, `analysis` | The bounds on all jobs and edges, from those |
//! | `arrival` | The same, if some subscriptions are let go and no offset moves |
//! | `threads` | Whether those bounds hold with one thread for each executor |
//! | `response` | The bounds from response times |
//! | `transforms` | Whether each transform comes as soon as the waits for it assume |
//! | `chains`, `latency` | The bounds along paths, from either |
//! | `judge`, `schedule` | A schedule from either, with what could not be shown |

mod ages;
mod analysis;
mod arrival;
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
pub(crate) mod threads;
mod timing;
mod transforms;

pub use ages::{EdgeAge, Read, Reading};
pub use analysis::Analysis;
pub use bounds::{JobBounds, TaskTiming, Timing};
pub use chains::Chain;
pub use fault::Fault;
pub(crate) use judge::{
    NoBounds, all_ways, by_jobs, by_responses, slow_chains, with_bounds_of, with_periods,
};
pub(crate) use response::Scheduler;
pub use response::UNBOUNDED;
pub(crate) use schedule::Basis;
pub use schedule::{Doubt, Schedule};
pub use threads::Overlap;

use crate::proposal::Proposal;
use crate::{Robot, System, Timetable};

/// Bounds every job of the steady state, and accepts the timetable only if all is within bounds.
/// The schedule may [need threads](Schedule::needs_threads).
///
/// # Panics
/// If the timetable does not have one cadence for each task.
pub fn verify(system: &System, timetable: Timetable) -> Result<Schedule, Vec<Fault>> {
    assert_eq!(timetable.len(), system.tasks.len(), "one cadence for each task");
    let robot = Robot::from(system.clone());
    let fault = |doubt| match doubt {
        Doubt::Fault(fault) => Some(fault),
        Doubt::SlowChain { .. } => None,
    };
    verify_for(&robot, timetable.clone()).or_else(|doubts| {
        let faults = || doubts.into_iter().filter_map(fault).collect();
        as_planned_for_arrivals(&robot, timetable).ok_or_else(faults)
    })
}

/// The same for a robot, with every subscription held.
pub(crate) fn verify_for(robot: &Robot, timetable: Timetable) -> Result<Schedule, Vec<Doubt>> {
    let doubts = |faults: Vec<Fault>| faults.into_iter().map(Doubt::Fault).collect();
    let ways = all_ways(robot, Proposal::held(timetable)).map_err(doubts)?;
    let schedule = match ways.by_jobs() {
        Ok(schedule) => schedule,
        Err(NoBounds::Faults(faults)) => return Err(doubts(faults)),
        Err(NoBounds::NotApplicable) => ways.by_fewest_doubts(),
    };
    if schedule.is_guaranteed() { Ok(schedule) } else { Err(schedule.doubts) }
}

/// What can be shown of a timetable with every subscription held, unless it is malformed.
pub(crate) fn closest(robot: &Robot, timetable: Timetable) -> Option<Schedule> {
    let ways = all_ways(robot, Proposal::held(timetable)).ok()?;
    Some(ways.by_jobs().unwrap_or_else(|_| ways.by_fewest_doubts()))
}

/// The search may have planned a timetable by response times, with subscriptions on arrival.
/// Such bounds hold with those subscriptions held too.
fn as_planned_for_arrivals(robot: &Robot, timetable: Timetable) -> Option<Schedule> {
    let on_arrival = crate::proposal::may_run_on_arrival(&robot.system);
    let ways = all_ways(robot, Proposal { on_arrival, ..Proposal::held(timetable) }).ok()?;
    Some(ways.by_fewest_doubts()).filter(Schedule::is_guaranteed)
}
