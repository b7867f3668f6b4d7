//! Lets go of the subscriptions that a search has held.
//!
//! A held subscription waits for the worst case of all that comes before it, which costs
//! latency. So each is released on arrival, unless some bound needs the hold.

use super::strategy::Search;
use crate::proposal::{Proposal, may_run_on_arrival};
use crate::robot::ExecutorId;
use crate::verify::{Scheduler, by_jobs, by_responses};
use crate::{Schedule, System, TaskId};

/// A trial takes up to about the cube of the number of tasks.
const STEPS: usize = 400_000_000;

/// Lets as many subscriptions run on arrival as the verifier accepts.
pub fn release_on_arrival(
    search: &Search,
    mut schedule: Schedule,
    threads: &[ExecutorId],
) -> Schedule {
    let system = &search.robot.system;
    let may_go = may_run_on_arrival(system);
    let mut held = search.robot.trigger_order();
    held.retain(|&task| may_go[task] && !schedule.is_early(task));
    if held.is_empty() {
        return schedule;
    }
    let start = Proposal { threads: threads.to_vec(), ..schedule.proposal.clone() };
    if let Some(all_go) = let_go(search, &start, may_go) {
        return all_go;
    }
    let heads = &held[..held.len().min(STEPS / system.tasks.len().pow(3))];
    // A task goes best with all that it sets off: held alone, those may read an older sample.
    let with_followers = heads.iter().map(|&head| {
        held.iter().copied().filter(|&task| is_set_off_by(system, task, head)).collect()
    });
    for tasks in with_followers.chain(heads.iter().map(|&head| vec![head])) {
        let mut on_arrival = schedule.proposal.on_arrival.clone();
        for task in tasks {
            on_arrival[task] = true;
        }
        if on_arrival != schedule.proposal.on_arrival {
            schedule = let_go(search, &start, on_arrival).unwrap_or(schedule);
        }
    }
    schedule
}

/// The schedule with these tasks on arrival, if the verifier accepts it in any of its ways.
fn let_go(search: &Search, start: &Proposal, on_arrival: Vec<bool>) -> Option<Schedule> {
    let (robot, proposal) = (&search.robot, Proposal { on_arrival, ..start.clone() });
    let is_good = |schedule: &Schedule| {
        schedule.is_guaranteed()
            && schedule.needs_no_threads_beyond(&start.threads)
            && search.ceiling.is_none_or(|ceiling| schedule.summed_age() <= ceiling)
    };
    let by_responses = |scheduler| by_responses(robot, &proposal, scheduler).0;
    let simulated = by_jobs(robot, proposal.clone()).ok();
    simulated
        .into_iter()
        .chain([Scheduler::Any, Scheduler::ByDeadline].into_iter().map(by_responses))
        .find(is_good)
}

/// Whether `task` is `head`, or is triggered by it, directly or not.
fn is_set_off_by(system: &System, task: TaskId, head: TaskId) -> bool {
    let mut chain = std::iter::successors(Some(task), |&task| system.trigger_of(task));
    chain.any(|member| member == head)
}
