//! Which search is tried when.
//!
//! A schedule may ask three things of a robot. From the least to the most costly, they are
//! real-time priorities, held subscriptions, and more threads. Each is asked for only where no
//! schedule is found without it.

use std::cell::OnceCell;

use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;

use super::arrivals::{self, Holds};
use super::effort::{Effort, Progress};
use super::penalty::distance;
use super::{early, fixed};
use crate::explain::Bounded;
use crate::proposal::{Proposal, may_run_on_arrival};
use crate::robot::ExecutorId;
use crate::usual::Objective;
use crate::verify::{Scheduler, by_responses, with_bounds_of};
use crate::{Robot, Schedule, Span, paper};

/// Executors are tried without threads in at most so many batches.
const THREAD_TRIALS: usize = 16;

/// How hard a search tries.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Thoroughness {
    /// A short try for any schedule. An explanation makes many of these.
    Brief,
    /// It stops at the first schedule.
    First,
    /// It goes on to lower the latencies.
    Full,
}

impl Thoroughness {
    pub fn of(first: bool) -> Self {
        if first { Self::First } else { Self::Full }
    }
}

/// A schedule that meets every bound, or else the one that came closest.
pub type Outcome = Result<Schedule, Box<Schedule>>;

/// One way to look for a schedule.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Step {
    Fixed,
    Arrivals(Scheduler, Holds),
}

/// What the stages of one search share.
pub struct Search<'a> {
    /// With harmonic periods.
    pub robot: Robot,
    pub(super) thoroughness: Thoroughness,
    /// The summed age that a schedule may not exceed.
    pub(super) ceiling: Option<Span>,
    pub(super) random: Pcg64Mcg,
    pub(super) progress: &'a mut dyn FnMut(Progress),
    objective: OnceCell<Objective>,
    ideal: Option<Proposal>,
}

impl<'a> Search<'a> {
    pub fn new(
        robot: Robot,
        thoroughness: Thoroughness,
        progress: &'a mut dyn FnMut(Progress),
    ) -> Self {
        let random = Pcg64Mcg::seed_from_u64(0);
        Self {
            robot,
            thoroughness,
            ceiling: None,
            random,
            progress,
            objective: OnceCell::new(),
            ideal: None,
        }
    }

    pub fn run(&mut self) -> Outcome {
        let closest = match self.with_fewest_threads() {
            Ok(schedule) => return Ok(self.no_worse_than_the_paper(schedule)),
            Err(closest) => closest,
        };
        if self.thoroughness == Thoroughness::Brief {
            return Err(closest);
        }
        self.as_an_explanation_would(&closest).ok_or(closest)
    }

    /// Whatever an explanation's trial has found, a search must find too. Those trials are brief,
    /// and some are made with the bounds lifted that are in the way.
    fn as_an_explanation_would(&self, closest: &Schedule) -> Option<Schedule> {
        let briefly = |robot| Search::new(robot, Thoroughness::Brief, &mut |_| {}).run().ok();
        briefly(self.robot.clone()).or_else(|| {
            let mut lifted = self.robot.clone();
            Bounded::lift(&mut lifted, Bounded::in_doubt(closest));
            let found = briefly(Some(lifted).filter(|lifted| *lifted != self.robot)?)?;
            Some(with_bounds_of(&self.robot, found)).filter(Schedule::is_guaranteed)
        })
    }

    pub(super) fn objective(&self) -> &Objective {
        self.objective.get_or_init(|| Objective::new(&self.robot))
    }

    /// Steps for finding a schedule. A step takes a few nanoseconds.
    pub(super) fn allowance(&self) -> u64 {
        let tasks = self.robot.details.len() as u64;
        let full = (tasks * tasks * 1_000_000).min(200_000_000 + tasks * 2_000_000);
        if self.thoroughness == Thoroughness::Brief { full / 40 } else { full }
    }

    /// Steps for lowering latencies. Those of a large system are slower, and gain less.
    pub(super) fn lowering_allowance(&self) -> u64 {
        self.allowance().min(1_000_000_000 + self.robot.details.len() as u64 * 400_000)
    }

    /// The offsets with the lowest usual latencies, whatever they do to the bounds.
    pub(super) fn ideal(&mut self) -> Proposal {
        if let Some(ideal) = &self.ideal {
            return ideal.clone();
        }
        let ideal = arrivals::ideal(&mut self.stage("placing timers", 3));
        self.ideal.insert(ideal).clone()
    }

    /// A stage of the search for arrivals, with one part in `share` of the allowance.
    pub(super) fn stage(&mut self, name: &'static str, share: u64) -> arrivals::Stage<'_> {
        let allowed = self.lowering_allowance() / share;
        arrivals::Stage {
            robot: &self.robot,
            objective: self.objective.get_or_init(|| Objective::new(&self.robot)),
            lowers: self.thoroughness == Thoroughness::Full,
            ceiling: self.ceiling,
            effort: Effort::new(name, allowed, self.progress),
            random: &mut self.random,
        }
    }

    fn with_fewest_threads(&mut self) -> Outcome {
        let closest = match self.with_threads(&[]) {
            Ok(schedule) => return Ok(schedule),
            Err(closest) => closest,
        };
        let executors = self.robot.tasks_by_executor();
        let shared: Vec<ExecutorId> =
            (0..executors.len()).filter(|&id| executors[id].len() > 1).collect();
        if shared.is_empty() {
            return Err(closest);
        }
        match self.with_threads(&shared) {
            Ok(found) => {
                let found = self.with_fewer_threads(found);
                if self.has_given_up_waiting(&found) { Err(closest) } else { Ok(found) }
            }
            Err(with_threads)
                if Bounded::in_doubt(&with_threads).len() < Bounded::in_doubt(&closest).len() =>
            {
                Err(Box::new(self.with_fewer_threads(*with_threads)))
            }
            Err(_) => Err(closest),
        }
    }

    /// A guarantee that needs more threads does not hold on the robot as it is. There, a timer with no
    /// wait would lose a whole period whenever its input is later than usual.
    pub(super) fn has_given_up_waiting(&self, schedule: &Schedule) -> bool {
        let (robot, threads) = (&self.robot, threads_of(schedule));
        let has_no_wait = |task: usize| {
            threads.contains(&robot.details[task].executor)
                && schedule.wait_limit(task) == Some(Span::ZERO)
                && robot.max_wait(task) > Span::ZERO
        };
        robot.has_typical_times() && (0..robot.details.len()).any(has_no_wait)
    }

    /// Takes the threads from each executor that can do without them.
    fn with_fewer_threads(&mut self, mut best: Schedule) -> Schedule {
        let thoroughness = std::mem::replace(&mut self.thoroughness, Thoroughness::Brief);
        let needed = threads_of(&best);
        for batch in needed.chunks(needed.len().div_ceil(THREAD_TRIALS).max(1)) {
            let mut fewer = threads_of(&best);
            fewer.retain(|executor| !batch.contains(executor));
            let proposal = Proposal { threads: fewer.clone(), ..best.proposal.clone() };
            let (as_it_is, _) = by_responses(&self.robot, &proposal, best.scheduler());
            if as_it_is.has_no_doubt_beyond(&best) {
                best = as_it_is;
            } else if best.is_guaranteed() && !fewer.is_empty() {
                best = self.with_threads(&fewer).unwrap_or(best);
            }
        }
        self.thoroughness = thoroughness;
        if thoroughness == Thoroughness::Full && best.is_guaranteed() && threads_of(&best) != needed
        {
            best = self.with_threads(&threads_of(&best)).unwrap_or(best);
        }
        best
    }

    /// Takes the steps in turn, until none that is left could ask less of the robot.
    fn with_threads(&mut self, threads: &[ExecutorId]) -> Outcome {
        let steps = self.steps();
        let mut outcome = self.take(steps[0], threads);
        for &step in &steps[1..] {
            let least_asked = match step {
                Step::Fixed | Step::Arrivals(Scheduler::Any, Holds::None) => (0, false),
                Step::Arrivals(Scheduler::ByDeadline, Holds::None) => (0, true),
                Step::Arrivals(_, Holds::Allowed) => (usize::MAX, true),
            };
            let is_settled =
                |best: &Schedule| self.is_papers_robot() || self.asked_by(best) <= least_asked;
            if outcome.as_ref().is_ok_and(is_settled) {
                continue;
            }
            let next = self.take(step, threads);
            outcome = self.better(outcome, next);
        }
        outcome
    }

    /// At least one.
    fn steps(&self) -> Vec<Step> {
        let robot = &self.robot;
        let [unprivileged, privileged] = [Scheduler::Any, Scheduler::ByDeadline]
            .map(|scheduler| Step::Arrivals(scheduler, Holds::None));
        if self.is_papers_robot() {
            // Simulation is exact for it, unless jobs queue for a thread or phases are unknown.
            let is_exact = robot.executors.len() == robot.details.len()
                && robot.system.tasks.iter().all(|task| task.is_gated());
            return if is_exact {
                vec![Step::Fixed]
            } else {
                vec![Step::Fixed, unprivileged, privileged]
            };
        }
        let mut steps = vec![unprivileged, privileged];
        // Its offsets come from the worst times, so it is a last resort where those are not the usual.
        let fixed = robot.has_only_callbacks().then_some(Step::Fixed);
        if !robot.has_typical_times() {
            steps.splice(1..1, fixed);
        }
        if may_run_on_arrival(&robot.system).contains(&true) {
            steps.extend(
                [Scheduler::Any, Scheduler::ByDeadline]
                    .map(|scheduler| Step::Arrivals(scheduler, Holds::Allowed)),
            );
        }
        if robot.has_typical_times() {
            steps.extend(fixed);
        }
        steps
    }

    /// All its tasks are timers, whose usual times are their worst.
    fn is_papers_robot(&self) -> bool {
        let robot = &self.robot;
        let has_triggers =
            (0..robot.details.len()).any(|task| !robot.trigger_edges(task).is_empty());
        robot.has_only_callbacks() && !robot.has_typical_times() && !has_triggers
    }

    fn take(&mut self, step: Step, threads: &[ExecutorId]) -> Outcome {
        let found = match step {
            Step::Fixed => fixed::search(self, threads)?,
            Step::Arrivals(scheduler, holds) => {
                let start = Proposal { threads: threads.to_vec(), ..self.ideal() };
                let repaired = arrivals::repair(
                    &mut self.stage("meeting the bounds", 8),
                    &start,
                    scheduler,
                    holds,
                )?;
                if repaired.is_where(&start) {
                    return Ok(repaired);
                }
                repaired
            }
        };
        let found = early::release_on_arrival(self, found, threads);
        Ok(arrivals::lower(&mut self.stage("lowering latencies", 4), found))
    }

    /// Its holds that the user has not asked for, and whether it needs preemption.
    pub(super) fn asked_by(&self, schedule: &Schedule) -> (usize, bool) {
        let may_go = may_run_on_arrival(&self.robot.system);
        let holds = (0..may_go.len()).filter(|&task| may_go[task] && !schedule.is_early(task));
        (holds.count(), schedule.needs_preemption())
    }

    fn better(&self, before: Outcome, next: Outcome) -> Outcome {
        let is_better = match (&before, &next) {
            (Ok(before), Ok(next)) => self.asked_by(next) < self.asked_by(before),
            (Err(before), Err(next)) => distance(&self.robot, next) < distance(&self.robot, before),
            (_, next) => next.is_ok(),
        };
        if is_better { next } else { before }
    }

    /// Searches again if the paper's method has the lower summed age, with that as a ceiling.
    ///
    /// The paper's method holds every subscription. One that runs on arrival can match that only
    /// if execution times do not vary, and is held for it only if deliveries do not vary either.
    fn no_worse_than_the_paper(&mut self, schedule: Schedule) -> Schedule {
        let system = &self.robot.system;
        let is_steady = system.tasks.iter().all(|task| task.bcet == task.wcet);
        if !is_steady || self.is_papers_robot() {
            return schedule;
        }
        let is_exact = system.margin == Span::ZERO
            && system.edges.iter().all(|edge| system.delivery(edge) == Span::ZERO);
        let paper = self.papers_schedule().map(|paper| paper.summed_age());
        let Some(ceiling) = paper.filter(|&paper| paper < schedule.summed_age()) else {
            return schedule;
        };
        self.ceiling = Some(ceiling);
        let lower = self.with_threads(&threads_of(&schedule));
        self.ceiling = None;
        match lower {
            Ok(lower) if is_exact || self.asked_by(&lower) <= self.asked_by(&schedule) => lower,
            _ => schedule,
        }
    }

    /// The paper's schedule, where a full search must do as well on the summed age. Named chains
    /// come before that.
    pub(super) fn papers_schedule(&self) -> Option<Schedule> {
        if self.thoroughness != Thoroughness::Full || !self.robot.chains.is_empty() {
            return None;
        }
        fixed::accepted(&self.robot, paper::propose(&self.robot.system))
    }
}

fn threads_of(schedule: &Schedule) -> Vec<ExecutorId> {
    schedule.needs_threads().iter().map(|overlap| overlap.executor).collect()
}
