//! The best schedule there is, where none meets every bound.
//!
//! The best is the one that guarantees most bounds. So the bounds that are out of reach are lifted,
//! and the search is run again for the rest.

use super::arrivals;
use super::strategy::{Search, Thoroughness};
use crate::explain::{Bounded, out_of_reach};
use crate::proposal::Proposal;
use crate::usual::Usual;
use crate::verify::{Doubt, Fault, Scheduler, UNBOUNDED, by_responses, with_bounds_of};
use crate::{Progress, Robot, Schedule};

/// Bounds are lifted this many times at most.
const MAX_ROUNDS: usize = 3;

/// `robot` has harmonic periods.
pub fn best_effort(
    robot: &Robot,
    thoroughness: Thoroughness,
    progress: &mut dyn FnMut(Progress),
) -> Schedule {
    let mut search = Search::new(robot.clone(), thoroughness, progress);
    let mut candidates = Vec::new();
    let mut to_lift = out_of_reach(robot);
    let system = &robot.system;
    let has_room = |host| {
        let tasks: Vec<_> = system.tasks_on(host).collect();
        !tasks.is_empty() && !system.is_overload(&tasks, system.cores_of(host))
    };
    let is_hopeless = !system.host_ids().any(has_room);
    for _ in (0..MAX_ROUNDS).filter(|_| !is_hopeless) {
        Bounded::lift(&mut search.robot, to_lift);
        let closest = match search.run() {
            Ok(found) => {
                candidates.push(with_bounds_of(robot, found));
                break;
            }
            Err(closest) => *closest,
        };
        to_lift = Bounded::in_doubt(&closest);
        // No bound can be lifted to make up for a job that may be late.
        let is_last = to_lift.is_empty() || has_late_jobs(&closest);
        let closest = arrivals::lower(&mut search.stage("lowering latencies", 4), closest);
        candidates.push(with_bounds_of(robot, closest));
        if is_last {
            break;
        }
    }
    candidates.retain(|candidate| !search.has_given_up_waiting(candidate));
    if let Some(index) = candidates.iter().position(Schedule::is_guaranteed) {
        return candidates.swap_remove(index);
    }

    let ideal = search.ideal();
    let rank = |schedule: &Schedule| {
        let score = search.objective().score(robot, Usual::new(robot, schedule).timeline());
        let asked = (schedule.needs_threads().len(), search.asked_by(schedule));
        (Bounded::in_doubt(schedule).len(), score.harm, has_late_jobs(schedule), asked, score)
    };
    let mut best = by_responses(robot, &ideal, Scheduler::Any).0;
    for candidate in
        [by_responses(robot, &ideal, Scheduler::ByDeadline).0].into_iter().chain(candidates)
    {
        if !may_starve_others(&candidate) && rank(&candidate) < rank(&best) {
            best = candidate;
        }
    }
    with_waits_given_back(robot, best, &ideal)
}

/// The search may have cut waits for bounds that it did not reach even so.
fn with_waits_given_back(robot: &Robot, best: Schedule, ideal: &Proposal) -> Schedule {
    let mut proposal = best.proposal.clone();
    for (limit, &whole) in proposal.wait_limits.iter_mut().zip(&ideal.wait_limits) {
        if limit.is_some() {
            *limit = whole.max(*limit);
        }
    }
    if proposal == best.proposal {
        return best;
    }
    let (waiting, _) = by_responses(robot, &proposal, best.scheduler());
    if waiting.has_no_doubt_beyond(&best) { waiting } else { best }
}

/// Real-time priorities are not given to work that has no bound.
fn may_starve_others(schedule: &Schedule) -> bool {
    let has_no_bound =
        |doubt: &Doubt| matches!(doubt, Doubt::Fault(Fault::MissedDeadline { by: UNBOUNDED, .. }));
    schedule.needs_preemption() && schedule.doubts().iter().any(has_no_bound)
}

fn has_late_jobs(schedule: &Schedule) -> bool {
    schedule.doubts().iter().any(|doubt| Bounded::doubted_by(doubt).is_none())
}
