//! Changes a proposal until the verifier has no doubts, by simulated annealing.
//!
//! Beside moving timers, it may shorten a wait, bring a deadline forward to raise a task's
//! priority, and, if allowed, hold a subscription.

use rand::Rng;
use rand::seq::IndexedRandom;
use rand_pcg::Pcg64Mcg;

use super::Stage;
use super::moves::{Aim, Moves};
use crate::proposal::{Proposal, may_run_on_arrival};
use crate::search::effort::random_span;
use crate::search::penalty::{distance, penalty};
use crate::search::strategy::Outcome;
use crate::usual::Timeline;
use crate::verify::{Doubt, Fault, Scheduler, UNBOUNDED, by_responses};
use crate::{Robot, Schedule, Span, TaskId};

/// Waits are cut down to fit deadlines and bounds this many times, as each cut changes the others.
const TRIMS: usize = 6;
/// A timer is heavy if it needs this share of a core.
const HEAVY_LOAD: f64 = 0.35;
/// It tries no more changes than this for each task, which ends a small search early.
const CHANGES_PER_TASK: usize = 300;

/// Whether a subscription may be held that could run on arrival.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Holds {
    None,
    Allowed,
}

/// A proposal as the verifier sees it.
struct Judged {
    schedule: Schedule,
    distance: f64,
}

/// Starts from `ideal`, and stops at the first proposal that is guaranteed.
pub fn repair(stage: &mut Stage, ideal: &Proposal, scheduler: Scheduler, holds: Holds) -> Outcome {
    let mut state = with_shorter_waits(stage, ideal, scheduler);
    for parts in [2, 4, 8, 16] {
        let heavy_first = with_heavy_timers_first(stage.robot, ideal, parts);
        if scheduler == Scheduler::ByDeadline && state.distance > 0.0 && heavy_first != *ideal {
            let next = with_shorter_waits(stage, &heavy_first, scheduler);
            if next.distance < state.distance {
                state = next;
            }
        }
    }
    let (mut closest, mut least) = (state.schedule.clone(), state.distance);
    let changes = Changes {
        robot: stage.robot,
        moves: Moves::new(stage.robot, &stage.objective.graph),
        may_go: may_run_on_arrival(&stage.robot.system),
        holds,
    };
    let mut timeline = timeline_of(stage.robot, &state.schedule);
    let most_changes = CHANGES_PER_TASK * ideal.timetable.len();
    for made in 0..most_changes {
        if least == 0.0 || stage.effort.is_used_up() {
            break;
        }
        let Some(next) = changes.draw(&state.schedule, &timeline, stage.random) else { continue };
        let next = judge(stage, &next, scheduler);
        let progress = stage.effort.share_spent().max(made as f64 / most_changes as f64);
        let (cooling, draw) = (1.0 - (progress * 3.0).fract(), stage.random.random::<f64>());
        if next.distance <= state.distance + 0.6 * (cooling * draw).powi(2) {
            timeline = timeline_of(stage.robot, &next.schedule);
            state = next;
        }
        if state.distance < least {
            (closest, least) = (state.schedule.clone(), state.distance);
        }
    }
    if least == 0.0 { Ok(closest) } else { Err(Box::new(closest)) }
}

fn judge(stage: &mut Stage, proposal: &Proposal, scheduler: Scheduler) -> Judged {
    let (schedule, steps) = by_responses(stage.robot, proposal, scheduler);
    stage.effort.spend(steps);
    let excess = stage.excess(&schedule);
    let over_ceiling = stage
        .ceiling
        .filter(|_| excess > Span::ZERO)
        .map_or(0.0, |ceiling| penalty(excess, ceiling));
    Judged { distance: distance(stage.robot, &schedule) + over_ceiling, schedule }
}

fn timeline_of(robot: &Robot, schedule: &Schedule) -> Timeline {
    Timeline::of_bounds(robot, schedule.analysis_as_run(), &schedule.phases)
}

/// On several cores, a timer that needs much of one is late unless it goes first (Dhall and Liu,
/// 1978). So each such timer keeps only one of so many `parts` of its slack.
fn with_heavy_timers_first(robot: &Robot, ideal: &Proposal, parts: i64) -> Proposal {
    let (system, mut proposal) = (&robot.system, ideal.clone());
    for (task, cadence) in proposal.timetable.iter_mut().enumerate() {
        let is_timer =
            system.tasks[task].is_gated() && !robot.is_device(task) && !ideal.on_arrival[task];
        if is_timer && (HEAVY_LOAD..1.0).contains(&system.load(task)) {
            let (cost, slot) = (system.cost(task), &mut cadence.slots[0]);
            slot.deadline = slot.offset + cost + (cadence.period - cost) / parts;
        }
    }
    proposal
}

/// A wait is worth having, so it is cut only by as much as a deadline or a bound may be missed.
/// That costs no usual latency, so it comes before any timer is moved.
fn with_shorter_waits(stage: &mut Stage, ideal: &Proposal, scheduler: Scheduler) -> Judged {
    let mut best = judge(stage, ideal, scheduler);
    for _ in 0..TRIMS {
        let mut trimmed = best.schedule.proposal.clone();
        for doubt in best.schedule.doubts() {
            let Some((task, excess)) = wait_to_blame(stage.robot, &trimmed, doubt) else {
                continue;
            };
            let limit = best.schedule.wait_limit(task).unwrap_or_default();
            let shorter = (limit - excess.max(limit / 8)).max(Span::ZERO);
            trimmed.wait_limits[task] = trimmed.wait_limits[task].map(|cut| cut.min(shorter));
        }
        if trimmed == best.schedule.proposal {
            break;
        }
        let next = judge(stage, &trimmed, scheduler);
        if next.distance <= best.distance {
            best = next;
        }
    }
    best
}

/// The task with the longest wait of those that a doubt is about, and how much too long it is.
fn wait_to_blame(robot: &Robot, proposal: &Proposal, doubt: &Doubt) -> Option<(TaskId, Span)> {
    let system = &robot.system;
    let (edges, excess) = match doubt {
        Doubt::Fault(Fault::MissedDeadline { task, by }) => return Some((*task, *by)),
        Doubt::Fault(Fault::Stale { edge, age }) => {
            (std::slice::from_ref(edge), *age - system.edges[*edge].max_age)
        }
        Doubt::SlowChain { chain, latency } => {
            (&robot.chains[*chain].edges[..], *latency - robot.chains[*chain].max_age)
        }
        Doubt::Fault(_) => return None,
    };
    let wait = |&task: &TaskId| proposal.wait_limits[task].filter(|_| !proposal.on_arrival[task]);
    let timers = edges.iter().map(|&edge| system.edges[edge].to);
    let task = timers.max_by_key(wait)?;
    // A wait is not given up for a bound that would be missed even so.
    wait(&task).filter(|&wait| excess <= wait * edges.len() as i64).map(|_| (task, excess))
}

struct Changes<'a> {
    robot: &'a Robot,
    moves: Moves<'a>,
    may_go: Vec<bool>,
    holds: Holds,
}

impl Changes<'_> {
    /// The proposal after one random change, unless the change drawn cannot be made.
    fn draw(
        &self,
        schedule: &Schedule,
        timeline: &Timeline,
        random: &mut Pcg64Mcg,
    ) -> Option<Proposal> {
        let aim = self.aim(schedule, random).filter(|_| random.random_ratio(2, 3));
        let task = match aim {
            Some(Aim::Task(task)) => task,
            Some(Aim::Edge(edge)) if random.random() => self.robot.system.edges[edge].from,
            Some(Aim::Edge(edge)) => self.robot.system.edges[edge].to,
            None => random.random_range(0..self.may_go.len() as u32) as usize,
        };
        match random.random_range(0..10) {
            0 => self.with_new_wait(schedule, task, random),
            1 if schedule.needs_preemption() => self.with_new_deadline(schedule, task, random),
            2 | 3 if self.holds == Holds::Allowed => {
                self.with_hold_switched(schedule, timeline, task, random)
            }
            _ => self.moves.changed(&schedule.proposal, timeline, aim, random),
        }
    }

    fn aim(&self, schedule: &Schedule, random: &mut Pcg64Mcg) -> Option<Aim> {
        match *schedule.doubts().choose(random)? {
            Doubt::Fault(Fault::Stale { edge, .. } | Fault::NoNewSample { edge, .. }) => {
                Some(Aim::Edge(edge))
            }
            Doubt::Fault(Fault::MissedDeadline { task, .. }) => Some(Aim::Task(task)),
            Doubt::SlowChain { chain, .. } => {
                self.robot.chains[chain].edges.choose(random).copied().map(Aim::Edge)
            }
            Doubt::Fault(_) => None,
        }
    }

    fn with_new_wait(
        &self,
        schedule: &Schedule,
        task: TaskId,
        random: &mut Pcg64Mcg,
    ) -> Option<Proposal> {
        let limit = schedule.wait_limit(task)?;
        let new = *[limit / 2, Span::ZERO, self.robot.max_wait(task)].choose(random)?;
        let mut proposal = schedule.proposal.clone();
        proposal.wait_limits[task] = Some(new);
        (new != limit).then_some(proposal)
    }

    fn with_new_deadline(
        &self,
        schedule: &Schedule,
        task: TaskId,
        random: &mut Pcg64Mcg,
    ) -> Option<Proposal> {
        if !schedule.keeps_slots(task) {
            return None;
        }
        let (cost, period) = (self.robot.system.cost(task), self.robot.system.tasks[task].period);
        let response = schedule.analysis().timing.tasks[task].response();
        let allowance =
            *[period, response, cost + random_span(period - cost, random)].choose(random)?;
        let mut proposal = schedule.proposal.clone();
        let slot = &mut proposal.timetable[task].slots[0];
        slot.deadline = slot.offset + allowance.min(period);
        Some(proposal)
    }

    /// A subscription's slot is at its last arrival, so it is first held there, or behind a job
    /// that it is in the way of.
    fn with_hold_switched(
        &self,
        schedule: &Schedule,
        timeline: &Timeline,
        task: TaskId,
        random: &mut Pcg64Mcg,
    ) -> Option<Proposal> {
        let task = if random.random() {
            task
        } else {
            random.random_range(0..self.may_go.len() as u32) as usize
        };
        if !self.may_go[task] || timeline.tasks[task].jobs[0].finish >= UNBOUNDED {
            return None;
        }
        let mut proposal = schedule.proposal.clone();
        proposal.on_arrival[task] = !proposal.on_arrival[task];
        if !proposal.on_arrival[task] && random.random() {
            let other = timeline.tasks.choose(random)?.jobs[0];
            let cadence = &mut proposal.timetable[task];
            cadence.shift((other.finish - cadence.slots[0].offset).modulo(cadence.period));
        }
        Some(proposal)
    }
}
