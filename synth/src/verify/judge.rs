//! Makes a [`Schedule`] of a proposal, by either way of bounding it.

use super::ages::Reading;
use super::analysis::Analysis;
use super::fault::{self, Fault};
use super::response::Responses;
use super::schedule::{Basis, Schedule};
use super::{arrival, threads};
use crate::phases::phases;
use crate::proposal::Proposal;
use crate::{Span, System, TaskId};

/// Bounds a proposal of the search. Gives nothing if it cannot be simulated.
///
/// From response times, each subscription that runs on arrival gets a slot at its last arrival.
pub(crate) fn bound(system: &System, proposal: &Proposal, basis: Basis) -> Option<Schedule> {
    let Basis::Responses(scheduler) = basis else { return by_simulation(system, proposal) };
    let responses = Responses::new(system, proposal, scheduler);
    let mut with_slots = proposal.clone();
    for task in proposal.tasks_on_arrival() {
        with_slots.timetable[task] = responses.idle_slot(task);
    }
    Some(of_responses(system, with_slots, &responses))
}

/// Bounds a proposal that comes from elsewhere on each of these bases, and leaves its slots as they are.
/// Fails if it is malformed.
pub(crate) fn bound_as_given(
    system: &System,
    mut proposal: Proposal,
    bases: Vec<Basis>,
) -> Result<impl Iterator<Item = Schedule> + use<>, Vec<Fault>> {
    let malformed = fault::in_shape(system, &proposal.timetable);
    if !malformed.is_empty() {
        return Err(malformed);
    }
    proposal.clear_unused_slots(system);
    let system = proposal.with_its_periods(system);
    let bound = move |basis| match basis {
        Basis::Simulation => by_simulation(&system, &proposal),
        Basis::Responses(scheduler) => Some(of_responses(
            &system,
            proposal.clone(),
            &Responses::new(&system, &proposal, scheduler),
        )),
    };
    Ok(bases.into_iter().filter_map(bound))
}

/// Simulates each job at its release. That is exact, but no release may depend on a wait, a
/// device or a join. Subscriptions can run on arrival only where no job needs preemption.
fn by_simulation(system: &System, proposal: &Proposal) -> Option<Schedule> {
    let may_wait = proposal.wait_limits.iter().flatten().any(|&limit| limit > Span::ZERO);
    if may_wait || system.has_devices_or_joins() || system.has_tf_waits() {
        return None;
    }
    let mut proposal = proposal.clone();
    proposal.clear_unused_slots(system);
    let held = Analysis::new(system, &proposal.timetable, Reading::Newest);
    let faults = held.faults_of_jobs(system);
    let executors = system.tasks_by_executor();
    let mut overlaps = threads::of_jobs(&executors, &held.timing);

    let (on_arrival, mut as_run) = (proposal.tasks_on_arrival(), None);
    if !on_arrival.is_empty() && faults.is_empty() {
        if held.timing.needs_preemption || proposal.has_uneven_periods() {
            return None;
        }
        let analysis = arrival::analyse(system, &held.timing, &on_arrival)?;
        let arrives = |&task: &TaskId| proposal.on_arrival[task] || !system.tasks[task].is_gated;
        let trigger = |task: &TaskId| system.trigger_of(*task).filter(|_| arrives(task));
        let triggers = |a, b| std::iter::successors(Some(b), trigger).any(|task| task == a);
        overlaps.extend(threads::of_windows(&executors, &analysis.timing, triggers));
        overlaps.sort_by_key(|overlap| overlap.executor);
        overlaps.dedup_by_key(|overlap| overlap.executor);
        // A timer may now wait for a subscription. With no priorities, its deadline only has to say so.
        for task in (0..system.tasks.len()).filter(|task| !arrives(task)) {
            let slot = &mut proposal.timetable[task].slots[0];
            slot.deadline = slot.deadline.max(slot.offset + analysis.timing.tasks[task].response());
        }
        as_run = Some(analysis);
    }
    let jobs: usize = held.timing.tasks.iter().map(|task| task.jobs.len()).sum();
    let reads: usize = held.ages.iter().map(|age| age.reads.len()).sum();
    let (tasks, has_groups) =
        (system.tasks.len(), held.timing.tasks.iter().any(|task| task.group > 0));
    let pairs = if has_groups || as_run.is_some() { tasks * tasks } else { 0 };
    let schedule = Schedule {
        phases: phases(system, &proposal),
        proposal,
        basis: Basis::Simulation,
        analysis: as_run.unwrap_or(held),
        overlaps,
        has_bounds: faults.is_empty(),
        unproven: faults,
        is_acceptable: false,
        steps: (60 * jobs + 20 * reads + 120 * tasks + 30 * pairs + 300) as u64,
    };
    Some(schedule.held_against(system))
}

fn of_responses(system: &System, proposal: Proposal, responses: &Responses) -> Schedule {
    let analysis = responses.analysis();
    let schedule = Schedule {
        overlaps: threads::assumed(system, &proposal.threads, &analysis.timing),
        proposal,
        basis: Basis::Responses(responses.scheduler),
        phases: responses.phases.clone(),
        analysis,
        has_bounds: true,
        unproven: responses.faults_of_jobs(),
        is_acceptable: false,
        steps: responses.steps,
    };
    schedule.held_against(system)
}
