//! Plans again from the schedule in force, quickly, and moving as little as it can.
//!
//! The ranking sees to the second: against a schedule in force, it counts only clear gains, and then the
//! tasks that are moved.

use std::collections::{BTreeSet, HashMap};

use super::align::align;
use super::attempts::executors_that_may_need_threads;
use super::judge::{Candidate, Judge};
use super::lower::lower_from;
use super::rank::Needs;
use super::repair::repair;
use super::spread::parts_that_can_turn;
use super::tidy::{tidy, with_fewer_needs, with_fewer_threads};
use crate::model::harmonic::is_close_enough;
use crate::proposal::Proposal;
use crate::verify::{Basis, Scheduler};
use crate::{Cadence, Release, Span, TaskId};

/// For each task, in each of the stages that anneal.
const STEPS_PER_TASK: u64 = 60_000;

pub fn replan(judge: &mut Judge, in_force: &[Release], may_move: bool) -> Candidate {
    let (system, tasks) = (judge.system, 0..judge.system.tasks.len());
    let steps = STEPS_PER_TASK * tasks.len().clamp(20, 2000) as u64;
    let mut aligned = align(system, &judge.ranking.paths_by_gain());
    let kept = carried_over(judge, in_force, &aligned);
    judge.ranking.set_in_force(&kept);
    // A part that can turn freely is aligned around its first task, where that is now.
    for part in parts_that_can_turn(system) {
        let first = part.iter().copied().find(|&task| !aligned.on_arrival[task]).unwrap_or(part[0]);
        let turn = kept.timetable[first].slots[0].offset - aligned.timetable[first].slots[0].offset;
        part.into_iter().for_each(|task| aligned.shift(task, turn));
    }

    judge.begin("planning again", steps);
    let threads = executors_that_may_need_threads(system);
    let may_need = Needs { threads: threads.len(), holds: 0, allow: system.allow };
    let mut unmoved = judge.candidate(&kept, may_need).expect("fair sharing needs nothing");
    if !unmoved.schedule.is_acceptable() {
        unmoved = judge.try_change(unmoved, may_need, |proposal| proposal.threads = threads);
    }
    if !may_move {
        return with_fewer_threads(judge, unmoved, may_need);
    }
    let mut best = unmoved.clone();
    let take = |judge: &mut Judge, best, from: &Proposal, is_taken: &dyn Fn(TaskId) -> bool| {
        let taken = tasks.clone().filter(|&task| is_taken(system.leader(task)));
        judge.try_change(best, may_need, |proposal| {
            taken.for_each(|task| proposal.copy_release(task, from))
        })
    };
    // The timers of one clock are lined up with one another, so they move together.
    for clock in BTreeSet::from_iter(aligned.follows.iter().copied()) {
        if !judge.effort.is_used_up() {
            best = take(judge, best, &aligned, &|task| {
                aligned.follows[task] == clock && !aligned.on_arrival[task]
            });
        }
    }
    if !best.schedule.is_acceptable() {
        judge.begin("meeting the bounds", steps / 2);
        best = tidy(judge, best);
        let scheduler =
            if system.allow.priorities { Scheduler::ByDeadline } else { Scheduler::Fair };
        let repaired =
            repair(judge, &best.schedule.proposal, Basis::Responses(scheduler), may_need);
        best = judge.try_change(best, may_need, |proposal| *proposal = repaired);
    }
    judge.begin("lowering latencies", steps);
    best = lower_from(judge, best, 0.0);

    judge.begin("moving back", steps);
    for task in tasks.clone() {
        if best.schedule.proposal.differs_at(task, &kept) && !judge.effort.is_used_up() {
            best = take(judge, best, &kept, &|leader| leader == task);
        }
    }
    // Deadlines and waits drift as the search goes. Alone, they are no reason for a new schedule.
    let essence = |Candidate { rank, .. }: &Candidate| {
        (rank.standing, rank.quality.moved, rank.quality.unproven_bounds)
    };
    let best = if essence(&best) == essence(&unmoved) { unmoved } else { best };
    with_fewer_needs(judge, best, may_need)
}

/// The releases in force, for each task that can still keep to its own. The others are as `aligned`.
fn carried_over(judge: &Judge, in_force: &[Release], aligned: &Proposal) -> Proposal {
    let (system, mut proposal) = (judge.system, aligned.clone());
    let by_name: HashMap<&String, &Release> =
        in_force.iter().map(|release| (&release.name, release)).collect();
    for (id, task) in system.tasks.iter().enumerate() {
        let leader = &system.tasks[system.leader(id)];
        let Some(release) = by_name.get(&leader.name).filter(|_| task.can_be_held()) else {
            continue;
        };
        let cadence = Cadence { period: task.period, ..release.cadence() };
        let keeps_pin = leader
            .pinned_offset
            .is_none_or(|pin| cadence.slots.iter().all(|slot| slot.offset == pin));
        let still_fits = is_close_enough(release.period_ns, task.period)
            && cadence.validate().is_ok()
            && (cadence.slots.len() == 1 || system.allow.uneven_periods)
            && (judge.ranking.may_run_on_arrival[id] || !release.on_arrival);
        if let (Ok(device), true) = (release.device(system), still_fits && keeps_pin) {
            (proposal.timetable[id], proposal.follows[id]) = (cadence, device);
            proposal.on_arrival[id] = release.on_arrival;
            let own = by_name.get(&task.name).unwrap_or(release).max_wait_ns;
            let limit = own.map(|limit| limit.clamp(Span::ZERO, task.allowed_wait()));
            // A task with no input has nothing to wait for.
            proposal.wait_limits[id] = limit.filter(|_| aligned.wait_limits[id].is_some());
        }
    }
    proposal
}
