//! Makes a [`Schedule`] of a proposal, by either way of bounding it.

use super::ages::Reading;
use super::analysis::Analysis;
use super::fault::{self, Fault};
use super::response::{IdleSlots, Responses, Scheduler};
use super::schedule::{Basis, Schedule};
use super::{arrival, threads};
use crate::phases::phases;
use crate::proposal::Proposal;
use crate::{Cadence, Span, System, TaskId};

/// Bounds a proposal of the search. Gives nothing if it cannot be simulated.
///
/// From response times, each subscription that runs on arrival gets the slot at which holding it
/// would keep those bounds.
pub(crate) fn bound(system: &System, proposal: &Proposal, basis: Basis) -> Option<Schedule> {
    let Basis::Responses(scheduler) = basis else { return by_simulation(system, proposal) };
    let responses = Responses::new(system, proposal, scheduler, IdleSlots::Ignored);
    let mut with_slots = proposal.clone();
    for task in proposal.tasks_on_arrival() {
        with_slots.timetable[task] = responses.idle_slot(task);
    }
    Some(of_responses(system, with_slots, &responses, None))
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
    for (cadence, task) in proposal.timetable.iter_mut().zip(&system.tasks) {
        if !task.can_be_held() {
            *cadence = Cadence::fixed(cadence.period, Span::ZERO, cadence.period);
        }
    }
    let system = proposal.with_its_periods(system);
    let bound = move |basis| match basis {
        Basis::Simulation => by_simulation(&system, &proposal),
        Basis::Responses(scheduler) => Some(by_responses_as_given(&system, &proposal, scheduler)),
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
        as_run = Some(analysis);
    }
    let jobs: usize = held.timing.tasks.iter().map(|task| task.jobs.len()).sum();
    let reads: usize = held.ages.iter().map(|age| age.reads.len()).sum();
    let (tasks, has_groups) =
        (system.tasks.len(), held.timing.tasks.iter().any(|task| task.group > 0));
    let pairs = if has_groups || as_run.is_some() { tasks * tasks } else { 0 };
    let schedule = Schedule {
        proposal: proposal.clone(),
        basis: Basis::Simulation,
        phases: phases(system, proposal),
        held,
        as_run,
        overlaps,
        has_bounds: faults.is_empty(),
        unproven: faults,
        is_acceptable: false,
        steps: (60 * jobs + 20 * reads + 120 * tasks + 30 * pairs + 300) as u64,
    };
    Some(schedule.held_against(system))
}

fn by_responses_as_given(system: &System, proposal: &Proposal, scheduler: Scheduler) -> Schedule {
    let responses = |idle_slots| Responses::new(system, proposal, scheduler, idle_slots);
    for responses in [IdleSlots::Ignored, IdleSlots::Covered].into_iter().map(responses) {
        let has_idle_slot = |&task: &TaskId| proposal.timetable[task] == responses.idle_slot(task);
        if proposal.tasks_on_arrival().iter().all(has_idle_slot) {
            return of_responses(system, proposal.clone(), &responses, None);
        }
    }
    let all_held = Proposal { on_arrival: vec![false; system.tasks.len()], ..proposal.clone() };
    let held = Responses::new(system, &all_held, scheduler, IdleSlots::Ignored);
    of_responses(system, proposal.clone(), &responses(IdleSlots::Ignored), Some(&held))
}

/// `held` bounds the proposal with every subscription held, unless `as_run` covers that too.
fn of_responses(
    system: &System,
    proposal: Proposal,
    as_run: &Responses,
    held: Option<&Responses>,
) -> Schedule {
    let faults = [as_run].into_iter().chain(held).flat_map(Responses::faults_of_jobs).collect();
    let if_held = held.unwrap_or(as_run).analysis(Responses::age_if_held);
    let schedule = Schedule {
        overlaps: threads::assumed(system, &proposal.threads, &if_held.timing),
        proposal,
        basis: Basis::Responses(as_run.scheduler),
        phases: as_run.phases.clone(),
        held: if_held,
        as_run: Some(as_run.analysis(Responses::age)),
        has_bounds: true,
        unproven: faults,
        is_acceptable: false,
        steps: as_run.steps,
    };
    schedule.held_against(system)
}
