//! Makes a [`Schedule`] of a proposal, by either way of bounding it.

use std::borrow::Cow;

use super::analysis::Analysis;
use super::fault::{self, Fault};
use super::response::{IdleSlots, Responses, Scheduler, UNBOUNDED};
use super::schedule::{Basis, Doubt, Schedule};
use super::{Reading, arrival, latency, threads, transforms};
use crate::phases::{Phase, phases};
use crate::proposal::Proposal;
use crate::{Cadence, Robot, Span, TaskId, Timetable};

/// Why simulation gives no bounds.
pub(crate) enum NoBounds {
    /// Jobs are late or lost.
    Faults(Vec<Fault>),
    /// Some release is not fixed.
    NotApplicable,
}

/// A timetable's periods may differ from the stated ones by a rounding, and they are what is run.
pub(crate) fn with_periods<'a>(robot: &'a Robot, timetable: &Timetable) -> Cow<'a, Robot> {
    let mut robot = Cow::Borrowed(robot);
    for (task, cadence) in timetable.iter().enumerate() {
        if robot.system.tasks[task].period != cadence.period {
            robot.to_mut().system.tasks[task].period = cadence.period;
        }
    }
    robot
}

/// Each set of bounds that the verifier can give a proposal. They assume different things, so a
/// stored schedule stands if any one of them bears out its claims.
pub(crate) fn all_ways(robot: &Robot, mut proposal: Proposal) -> Result<Ways<'_>, Vec<Fault>> {
    let malformed = fault::in_shape(&robot.system, &proposal.timetable);
    if !malformed.is_empty() {
        return Err(malformed);
    }
    for (task, cadence) in proposal.timetable.iter_mut().enumerate() {
        if !robot.system.tasks[task].is_gated() || robot.is_device(task) {
            *cadence = Cadence::fixed(cadence.period, Span::ZERO, cadence.period);
        }
    }
    Ok(Ways { robot: with_periods(robot, &proposal.timetable), proposal })
}

/// A proposal that is well formed.
pub(crate) struct Ways<'a> {
    robot: Cow<'a, Robot>,
    proposal: Proposal,
}

impl Ways<'_> {
    pub fn by_jobs(&self) -> Result<Schedule, NoBounds> {
        by_jobs(&self.robot, self.proposal.clone())
    }

    /// By response times, and with preemption only if that leaves fewer doubts.
    pub fn by_fewest_doubts(&self) -> Schedule {
        let unprivileged = self.by_responses(Scheduler::Any);
        if unprivileged.is_guaranteed() {
            return unprivileged;
        }
        let privileged = self.by_responses(Scheduler::ByDeadline);
        if privileged.doubts.len() < unprivileged.doubts.len() { privileged } else { unprivileged }
    }

    /// Leaves the slots as they are, whether or not they suit a subscription's window.
    pub fn by_responses(&self, scheduler: Scheduler) -> Schedule {
        let (robot, proposal) = (&*self.robot, &self.proposal);
        let responses = |idle_slots| Responses::new(robot, proposal, scheduler, idle_slots);
        for idle_slots in [IdleSlots::Ignored, IdleSlots::Covered] {
            let responses = responses(idle_slots);
            if proposal
                .early_tasks()
                .iter()
                .all(|&task| proposal.timetable[task] == idle_slot(&responses, proposal, task))
            {
                return of_responses(robot, proposal.clone(), &responses, None);
            }
        }
        let all_held =
            Proposal { on_arrival: vec![false; proposal.timetable.len()], ..proposal.clone() };
        let held = Responses::new(robot, &all_held, scheduler, IdleSlots::Ignored);
        of_responses(robot, proposal.clone(), &responses(IdleSlots::Ignored), Some(&held))
    }
}

/// Simulates each job at its release. That is exact, but no release may depend on a wait, a
/// device or a join. Subscriptions can run on arrival only where no job needs preemption.
pub(crate) fn by_jobs(robot: &Robot, proposal: Proposal) -> Result<Schedule, NoBounds> {
    let system = &robot.system;
    let may_wait = proposal.wait_limits.iter().flatten().any(|&limit| limit > Span::ZERO);
    if may_wait || !robot.has_only_callbacks() {
        return Err(NoBounds::NotApplicable);
    }
    let held = Analysis::new(system, &proposal.timetable, Reading::Newest);
    let faults = held.faults(system);
    if faults.iter().any(|fault| !matches!(fault, Fault::Stale { .. })) {
        return Err(NoBounds::Faults(faults));
    }
    let executors = robot.tasks_by_executor();
    let mut overlaps: Vec<_> = threads::of_jobs(&executors, &held.timing)
        .into_iter()
        .map(|(overlap, _)| overlap)
        .collect();
    let phases = phases(robot, &proposal, &robot.trigger_order());

    let (early, mut as_run) = (proposal.early_tasks(), None);
    if !early.is_empty() {
        let is_static = proposal.timetable.iter().all(|cadence| cadence.slots.len() == 1);
        if held.timing.needs_preemption || !is_static {
            return Err(NoBounds::NotApplicable);
        }
        let analysis =
            arrival::analyse(system, &held.timing, &early).ok_or(NoBounds::NotApplicable)?;
        let trigger =
            |&task: &TaskId| phases[task].triggers.first().map(|&edge| system.edges[edge].from);
        let sets_off = |a, b| std::iter::successors(Some(b), trigger).any(|task| task == a);
        overlaps.extend(threads::of_windows(&executors, &analysis.timing, sets_off));
        overlaps.sort_by_key(|overlap| overlap.executor);
        overlaps.dedup_by_key(|overlap| overlap.executor);
        as_run = Some(analysis);
    }
    let mut faults = Vec::new();
    transforms::check(
        robot,
        &[&held.timing, &as_run.as_ref().unwrap_or(&held).timing],
        &mut faults,
    );
    let schedule = Schedule {
        proposal,
        basis: Basis::Jobs,
        phases,
        held,
        as_run,
        overlaps,
        doubts: Vec::new(),
    };
    Ok(with_doubts(robot, schedule, faults))
}

/// Bounds each task's response time, and gives each subscription that runs on arrival the slot
/// at which holding it would keep those bounds. Also gives the steps that this took.
pub(crate) fn by_responses(
    robot: &Robot,
    proposal: &Proposal,
    scheduler: Scheduler,
) -> (Schedule, u64) {
    let responses = Responses::new(robot, proposal, scheduler, IdleSlots::Ignored);
    let mut with_slots = proposal.clone();
    for task in proposal.early_tasks() {
        with_slots.timetable[task] = idle_slot(&responses, proposal, task);
    }
    (of_responses(robot, with_slots, &responses, None), responses.steps)
}

/// The last instant at which the sample can arrive, with a whole period to run on it.
fn idle_slot(responses: &Responses, proposal: &Proposal, task: TaskId) -> Cadence {
    let period = proposal.timetable[task].period;
    let offset = responses.last_arrival(task).unwrap_or_default();
    Cadence::fixed(period, offset, offset + period)
}

/// `held` bounds the proposal with every subscription held, unless `as_run` covers that too.
fn of_responses(
    robot: &Robot,
    proposal: Proposal,
    as_run: &Responses,
    held: Option<&Responses>,
) -> Schedule {
    let mut faults = as_run.faults_of_jobs();
    faults.extend(held.iter().flat_map(|held| held.faults_of_jobs()));
    let held = held.unwrap_or(as_run);
    let mut if_held = held.analysis();
    for (edge, age) in if_held.ages.iter_mut().enumerate() {
        age.worst = held.age_if_held(edge);
    }
    let mut analysis = as_run.analysis();
    transforms::check(robot, &[&if_held.timing, &analysis.timing], &mut faults);
    // A subscription that loses a job breaks what every other bound rests on.
    if faults.iter().any(|fault| matches!(fault, Fault::NoNewSample { .. })) {
        for age in if_held.ages.iter_mut().chain(&mut analysis.ages) {
            age.worst = UNBOUNDED;
        }
    }
    let schedule = Schedule {
        overlaps: threads::assumed(robot, &proposal.threads, &if_held.timing),
        proposal,
        basis: Basis::Responses,
        phases: as_run.phases.clone(),
        held: if_held,
        as_run: Some(analysis),
        doubts: Vec::new(),
    };
    with_doubts(robot, schedule, faults)
}

/// The same schedule, held against the bounds of a robot that differs in nothing else.
pub(crate) fn with_bounds_of(robot: &Robot, schedule: Schedule) -> Schedule {
    let of_jobs = |doubt: &Doubt| match doubt {
        Doubt::Fault(Fault::Stale { .. } | Fault::IgnoresTie { .. }) | Doubt::SlowChain { .. } => {
            None
        }
        Doubt::Fault(fault) => Some(fault.clone()),
    };
    let faults = schedule.doubts.iter().filter_map(of_jobs).collect();
    with_doubts(&with_periods(robot, schedule.timetable()), schedule, faults)
}

/// Holds the ages and latencies against their bounds. `faults` are those of the jobs.
fn with_doubts(robot: &Robot, mut schedule: Schedule, mut faults: Vec<Fault>) -> Schedule {
    let system = &robot.system;
    for (task, spec) in system.tasks.iter().enumerate() {
        if spec.tied_to.is_some_and(|leader| !schedule.are_in_phase(task, leader)) {
            faults.push(Fault::IgnoresTie { task });
        }
    }
    for (edge, spec) in system.edges.iter().enumerate() {
        let age = schedule.worst_age(edge);
        if age > spec.max_age {
            faults.push(Fault::Stale { edge, age });
        }
    }
    schedule.doubts = faults.into_iter().map(Doubt::Fault).collect();
    let slow = slow_chains(robot, schedule.analysis_as_run(), &schedule.phases);
    schedule.doubts.extend(slow);
    schedule
}

/// The named chains that may take longer than their bounds.
pub(crate) fn slow_chains(robot: &Robot, analysis: &Analysis, phases: &[Phase]) -> Vec<Doubt> {
    let mut doubts = Vec::new();
    for (chain, named) in robot.chains.iter().enumerate() {
        let latency = latency::worst(&robot.system, analysis, phases, &named.edges);
        if latency > named.max_age {
            doubts.push(Doubt::SlowChain { chain, latency });
        }
    }
    doubts
}
