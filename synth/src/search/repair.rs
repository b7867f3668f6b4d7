//! Changes a proposal until it meets every bound, by simulated annealing.
//!
//! The ranking only counts the bounds that are unproven, which gives a search no slope to follow. So this
//! one goes by a *distance*: about the number of faults, with the larger counting more.

use rand::Rng;
use rand::seq::IndexedRandom;
use rand_pcg::Pcg64Mcg;

use super::judge::{Judge, may_be_used};
use super::moves::{Aim, Moves, any_task};
use super::rank::Needs;
use crate::proposal::{Proposal, set_deadlines};
use crate::usual::Timeline;
use crate::verify::{Basis, Fault, Scheduler};
use crate::{Bound, Schedule, Span, System, TaskId};

/// Even the slightest fault counts this much, so that to be rid of it is always a gain.
const LEAST_PENALTY: f64 = 0.05;
/// Waits are cut down to fit deadlines and bounds this many times, as each cut changes the others.
const TRIMS: usize = 6;
/// A timer is heavy if it needs this share of a core.
const HEAVY_LOAD: f64 = 0.35;
/// No more changes than this are tried for each task, which ends a small search early.
const CHANGES_PER_TASK: usize = 300;
/// The search cools this many times.
const COOLINGS: f64 = 3.0;
/// At first, a change that doubles the usual latencies has to cut the distance by 0.7 times this. In the
/// last cooling they are free.
const PRICE_OF_LATENCY: f64 = 3.0;

struct State {
    schedule: Schedule,
    distance: f64,
}

/// What stays the same from one state to the next.
struct Repair<'a, 'b> {
    judge: &'a mut Judge<'b>,
    basis: Basis,
    may_need: Needs,
}

/// The first proposal that meets every bound with what it `may_need`, or else the one that came closest.
pub fn repair(judge: &mut Judge, start: &Proposal, basis: Basis, may_need: Needs) -> Proposal {
    let (system, mut repair) = (judge.system, Repair { judge, basis, may_need });
    let Some(mut state) = repair.first_state(start) else { return start.clone() };
    let closeness = |state: &State| {
        let is_usable = may_be_used(&state.schedule, may_need);
        (
            !is_usable,
            if is_usable { state.schedule.unproven_bounds().count() } else { 0 },
            state.distance,
        )
    };
    let (mut closest, mut least) = (state.schedule.proposal.clone(), closeness(&state));
    let moves = Moves::new(system, repair.judge.ranking.graph.clone(), Some(basis), may_need.allow);
    let mut timeline = Timeline::of_bounds(system, &state.schedule);
    let per_task =
        if basis == Basis::Simulation { 20 * CHANGES_PER_TASK } else { CHANGES_PER_TASK };
    let mut latency = repair.latency(&state.schedule);
    let most_changes = per_task * system.tasks.len();
    for made in 0..most_changes {
        if state.distance == 0.0 || repair.judge.effort.is_used_up() {
            break;
        }
        let next = repair.changed(&state.schedule, &timeline, &moves);
        let Some(next) = next.and_then(|next| repair.state(&next)) else { continue };
        let progress = repair.judge.effort.share_spent().max(made as f64 / most_changes as f64);
        let (cooling, draw) =
            (1.0 - (progress * COOLINGS).fract(), repair.judge.random.random::<f64>());
        let gain = state.distance + 0.6 * (cooling * draw).powi(2) - next.distance;
        if gain < 0.0 {
            continue;
        }
        let next_latency = repair.latency(&next.schedule);
        let price = PRICE_OF_LATENCY * (1.0 - progress * COOLINGS / (COOLINGS - 1.0)).max(0.0);
        if gain >= price * (next_latency / latency).ln() {
            if closeness(&next) < least {
                (closest, least) = (next.schedule.proposal.clone(), closeness(&next));
            }
            latency = next_latency;
            timeline = Timeline::of_bounds(system, &next.schedule);
            state = next;
        }
    }
    closest
}

impl Repair<'_, '_> {
    fn state(&mut self, proposal: &Proposal) -> Option<State> {
        let schedule = self.judge.verify(proposal, self.basis)?;
        Some(State { distance: distance(self.judge.system, &schedule, self.may_need), schedule })
    }

    /// The usual latencies in all, where the file says enough for them to differ from the worst.
    fn latency(&mut self, schedule: &Schedule) -> f64 {
        if !self.judge.system.has_typical_times() {
            return 1.0;
        }
        let quality = self.judge.run(&schedule.proposal, Some(schedule)).1;
        (quality.named + quality.paths + Span::TICK).as_nanos() as f64
    }

    /// The start, after the changes that move no timer and so cost no usual latency.
    fn first_state(&mut self, start: &Proposal) -> Option<State> {
        let (system, mut best) = (self.judge.system, self.with_shorter_waits(start)?);
        // On several cores, a timer that needs much of one is late unless it goes first (Dhall and Liu,
        // 1978). So each such timer is left only a part of its slack.
        let is_heavy = |&task: &TaskId| {
            best.schedule.keeps_slots(task) && (HEAVY_LOAD..1.0).contains(&system.load(task))
        };
        let heavy: Vec<TaskId> = (0..system.tasks.len()).filter(is_heavy).collect();
        for parts in [2, 4, 8, 16] {
            if self.basis != Basis::Responses(Scheduler::ByDeadline)
                || best.distance == 0.0
                || heavy.is_empty()
            {
                break;
            }
            let mut heavy_first = start.clone();
            for &task in &heavy {
                let slack = system.tasks[task].period - system.cost(task);
                set_deadlines(&mut heavy_first.timetable[task], system.cost(task) + slack / parts);
            }
            best = self
                .with_shorter_waits(&heavy_first)
                .filter(|next| next.distance < best.distance)
                .unwrap_or(best);
        }
        Some(best)
    }

    /// A wait is worth having, so it is cut only by as much as a deadline or a bound may be missed.
    fn with_shorter_waits(&mut self, start: &Proposal) -> Option<State> {
        let mut best = self.state(start)?;
        for _ in 0..TRIMS {
            let mut trimmed = best.schedule.proposal.clone();
            for fault in best.schedule.unproven() {
                if let Some((task, excess)) =
                    wait_to_blame(self.judge.system, &best.schedule, fault)
                    && let Some(limit) = best.schedule.wait_limit(task)
                {
                    let shorter = (limit - excess.max(limit / 8)).max(Span::ZERO);
                    trimmed.wait_limits[task] = trimmed.wait_limits[task].min(Some(shorter));
                }
            }
            if best.distance == 0.0 || trimmed == best.schedule.proposal {
                break;
            }
            match self.state(&trimmed) {
                Some(next) if next.distance <= best.distance => best = next,
                _ => break,
            }
        }
        // A wait also delays all that comes after it. Those that are not to blame are given back later.
        let mut without = best.schedule.proposal.clone();
        for task in 0..without.wait_limits.len() {
            let none = best.schedule.wait_limit(task).map(|_| Span::ZERO);
            without.wait_limits[task] = none.or(without.wait_limits[task]);
        }
        let is_needed = best.distance > 0.0 && without != best.schedule.proposal;
        let without = is_needed.then(|| self.state(&without)).flatten();
        without.filter(|state| state.distance == 0.0).or(Some(best))
    }

    /// The proposal after one random change, unless the change drawn cannot be made.
    fn changed(
        &mut self,
        schedule: &Schedule,
        timeline: &Timeline,
        moves: &Moves,
    ) -> Option<Proposal> {
        let (system, random) = (self.judge.system, &mut self.judge.random);
        let aim = aim(system, schedule, random).filter(|_| random.random_ratio(2, 3));
        let task = match aim {
            Some(Aim::Task(task)) => task,
            Some(Aim::Edge(edge)) if random.random() => system.edges[edge].from,
            Some(Aim::Edge(edge)) => system.edges[edge].to,
            None => any_task(system, random),
        };
        let mut proposal = schedule.proposal.clone();
        match random.random_range(0..10) {
            0 if self.basis != Basis::Simulation => {
                let limit = schedule.wait_limit(task)?;
                let limits = [limit / 2, Span::ZERO, system.tasks[task].allowed_wait()];
                proposal.wait_limits[task] = limits.choose(&mut self.judge.random).copied();
            }
            1 | 2 if self.may_need.holds > 0 && self.basis != Basis::Simulation => {
                let task = if random.random() { task } else { any_task(system, random) };
                if !self.judge.ranking.may_run_on_arrival[task] || schedule.is_unbounded(task) {
                    return None;
                }
                // Its slot is at its last arrival. It is held there, or behind a job that it may delay.
                proposal.on_arrival[task] = !proposal.on_arrival[task];
                if !proposal.on_arrival[task] && random.random() {
                    let (other, cadence) =
                        (timeline.tasks.choose(random)?.jobs[0], &mut proposal.timetable[task]);
                    cadence.shift((other.finish - cadence.slots[0].offset).modulo(cadence.period));
                }
            }
            _ => return moves.changed(&schedule.proposal, timeline, aim, random),
        }
        (proposal != schedule.proposal).then_some(proposal)
    }
}

/// The subject of one of a schedule's faults.
fn aim(system: &System, schedule: &Schedule, random: &mut Pcg64Mcg) -> Option<Aim> {
    match schedule.unproven().choose(random)? {
        Fault::Stale { bound, .. } => system.edges_of(bound).choose(random).copied().map(Aim::Edge),
        Fault::NoNewSample { edge, .. } => Some(Aim::Edge(*edge)),
        Fault::MissedDeadline { task, .. } => Some(Aim::Task(*task)),
        _ => None,
    }
}

/// The task with the longest wait of those that a fault is about, and how much too long that is.
fn wait_to_blame(system: &System, schedule: &Schedule, fault: &Fault) -> Option<(TaskId, Span)> {
    let (edges, excess) = match fault {
        Fault::MissedDeadline { task, by } => return Some((*task, *by)),
        Fault::Stale { bound, age } => (system.edges_of(bound), *age - system.max_age(*bound)),
        _ => return None,
    };
    let task = edges
        .iter()
        .map(|&edge| system.edges[edge].to)
        .max_by_key(|&task| schedule.wait_limit(task))?;
    // A wait is not given up for a bound that would be missed even so.
    (excess <= schedule.wait_limit(task)? * edges.len() as i64).then_some((task, excess))
}

/// Rises steeply from zero and then levels off, so that no one fault hides the rest.
fn penalty(excess: Span, scale: Span) -> f64 {
    LEAST_PENALTY + excess.share_of(excess + scale).sqrt()
}

/// Zero for a schedule that is acceptable with what it `may_need`.
fn distance(system: &System, schedule: &Schedule, may_need: Needs) -> f64 {
    let of_fault = |fault: &Fault| match *fault {
        Fault::MissedDeadline { task, by } => penalty(by, system.cost(task)),
        Fault::NoNewSample { edge, by } => penalty(by, system.tasks[system.edges[edge].to].period),
        Fault::Stale { bound, age } => {
            // The mean over jobs counts beside the worst, so that mending one job of several shows.
            let limit = system.max_age(bound);
            let reads = if let Bound::Edge(edge) = bound {
                &schedule.analysis().ages[edge].reads[..]
            } else {
                &[]
            };
            let stale = reads.iter().filter(|read| read.age > limit);
            let sum: f64 = stale.map(|read| penalty(read.age - limit, limit)).sum();
            penalty(age - limit, limit) + sum / reads.len().max(1) as f64
        }
        _ => 1.0,
    };
    let mut distance =
        if schedule.is_acceptable() { 0.0 } else { schedule.unproven().iter().map(of_fault).sum() };
    if may_need.threads == 0 {
        let overlaps = schedule.needs_threads().iter();
        distance += overlaps
            .map(|overlap| penalty(overlap.time, system.cost(overlap.tasks.0)))
            .sum::<f64>();
    }
    if schedule.needs_preemption() && !may_need.allow.priorities {
        distance += LEAST_PENALTY;
        for (task, timing) in schedule.analysis().timing.tasks.iter().enumerate() {
            let delays =
                timing.jobs.iter().map(|job| job.latest_finish - job.release - system.cost(task));
            let penalties = delays
                .filter(|&delay| delay > Span::ZERO)
                .map(|delay| penalty(delay, system.cost(task)));
            distance += penalties.sum::<f64>() / timing.jobs.len() as f64;
        }
    }
    distance
}
