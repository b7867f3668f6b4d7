//! The general search, by simulated annealing: random changes to offsets, deadlines and slots,
//! each one scored by the verifier's analysis.
//!
//! A step costs a whole analysis, so this is far slower than the search for static offsets.
//! But it covers all that the verifier does: preemption, per-job offsets, unknown phases.

use rand::Rng;
use rand_pcg::Pcg64Mcg;

use super::moves::Moves;
use crate::phases::{Phase, phases};
use crate::proposal::Proposal;
use crate::search::effort::Effort;
use crate::search::penalty::{LEAST_PENALTY, of_doubt, of_fault, penalty};
use crate::usual::{Objective, Score, Timeline};
use crate::verify::{Analysis, Fault, Reading, slow_chains, threads};
use crate::{Robot, Schedule, Span, System, TaskId, Timetable};

/// The search cools this many times.
const COOLINGS: f64 = 8.0;

/// What a timetable may use, beyond static offsets under which no job waits for a core.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Freedom {
    Neither,
    PerJobOffsets,
    Preemption,
    Both,
}

impl Freedom {
    pub fn needed_by(schedule: &Schedule) -> Self {
        let has_per_job_offsets =
            schedule.timetable().iter().any(|cadence| cadence.slots.len() > 1);
        match (has_per_job_offsets, schedule.needs_preemption()) {
            (false, false) => Self::Neither,
            (true, false) => Self::PerJobOffsets,
            (false, true) => Self::Preemption,
            (true, true) => Self::Both,
        }
    }

    pub fn allows_per_job_offsets(self) -> bool {
        matches!(self, Self::PerJobOffsets | Self::Both)
    }

    fn allows_preemption(self) -> bool {
        matches!(self, Self::Preemption | Self::Both)
    }
}

/// A timetable, and how it scores.
struct State {
    timetable: Timetable,
    analysis: Analysis,
    faults: Vec<Fault>,
    /// Zero for a schedule; otherwise roughly the number of faults, the larger counting more.
    distance: f64,
}

impl State {
    /// About what it costs to analyse a timetable like this one.
    fn steps(&self) -> u64 {
        let tasks = &self.analysis.timing.tasks;
        let jobs: usize = tasks.iter().map(|task| task.jobs.len()).sum();
        let reads: usize = self.analysis.ages.iter().map(|age| age.reads.len()).sum();
        let has_several_groups = tasks.iter().any(|task| task.group > 0);
        let pairs = if has_several_groups { tasks.len() * tasks.len() } else { 0 };
        (60 * jobs + 20 * reads + 60 * tasks.len() + 30 * pairs + 200) as u64
    }
}

/// Grows with the time for which jobs wait for a core.
fn preemption_penalty(system: &System, analysis: &Analysis) -> f64 {
    let mut sum = 0.0;
    for (task, timing) in analysis.timing.tasks.iter().enumerate() {
        let cost = system.cost(task);
        for job in &timing.jobs {
            let delay = job.latest_finish - job.release - cost;
            if delay > Span::ZERO {
                sum += penalty(delay, cost) / timing.jobs.len() as f64;
            }
        }
    }
    LEAST_PENALTY + sum
}

/// From 0 to 1: how much worse a state may be, this once, and still be taken.
fn temperature(effort: &Effort, random: &mut Pcg64Mcg) -> f64 {
    let cooling = 1.0 - (effort.share_spent() * COOLINGS).fract();
    let draw = random.random::<f64>();
    cooling * cooling * draw * draw
}

/// What stays the same from one state to the next.
pub struct Annealer<'a> {
    robot: &'a Robot,
    freedom: Freedom,
    moves: Moves<'a>,
    phases: Vec<Phase>,
    tasks_by_executor: Vec<Vec<TaskId>>,
}

impl<'a> Annealer<'a> {
    pub fn new(robot: &'a Robot, freedom: Freedom) -> Self {
        let all_held = Proposal::held(Proposal::unplanned(robot).timetable);
        Self {
            robot,
            freedom,
            moves: Moves::new(&robot.system, freedom.allows_per_job_offsets()),
            phases: phases(robot, &all_held, &robot.trigger_order()),
            tasks_by_executor: robot.tasks_by_executor(),
        }
    }

    fn state(&self, timetable: Timetable) -> State {
        let (robot, system) = (self.robot, &self.robot.system);
        let analysis = Analysis::new(system, &timetable, Reading::Newest);
        let faults = analysis.faults(system);
        let mut distance: f64 = faults.iter().map(|fault| of_fault(robot, &analysis, fault)).sum();
        for doubt in slow_chains(robot, &analysis, &self.phases) {
            distance += of_doubt(robot, &analysis, &doubt);
        }
        for (overlap, time) in threads::of_jobs(&self.tasks_by_executor, &analysis.timing) {
            distance += penalty(time, system.cost(overlap.tasks.0));
        }
        if analysis.timing.needs_preemption && !self.freedom.allows_preemption() {
            distance += preemption_penalty(system, &analysis);
        }
        State { timetable, analysis, faults, distance }
    }

    /// The state after one random move, unless that changes nothing.
    fn neighbour(&self, state: &State, random: &mut Pcg64Mcg) -> Option<State> {
        let timetable =
            self.moves.changed(&state.timetable, &state.analysis, &state.faults, random)?;
        (timetable != state.timetable).then(|| self.state(timetable))
    }

    /// A timetable with no fault, or else the one that came closest.
    pub fn repair(
        &self,
        start: Timetable,
        effort: &mut Effort,
        random: &mut Pcg64Mcg,
    ) -> Result<Timetable, Timetable> {
        let mut state = self.state(start);
        let (mut closest, mut least_distance) = (state.timetable.clone(), state.distance);
        while state.distance > 0.0 {
            effort.spend(state.steps());
            if effort.is_used_up() {
                break;
            }
            let Some(next) = self.neighbour(&state, random) else { continue };
            let tolerance = 0.6 * temperature(effort, random);
            if next.distance <= state.distance + tolerance {
                state = next;
                if state.distance < least_distance {
                    (closest, least_distance) = (state.timetable.clone(), state.distance);
                }
            }
        }
        if least_distance > 0.0 { Err(closest) } else { Ok(closest) }
    }

    /// From a timetable with no fault, the best found. First of all, its summed age is to come
    /// down to the `ceiling`.
    pub fn improve(
        &self,
        start: Timetable,
        objective: &Objective,
        ceiling: Option<Span>,
        effort: &mut Effort,
        random: &mut Pcg64Mcg,
    ) -> Timetable {
        let rank = |state: &State, effort: &mut Effort| {
            let timeline = Timeline::of_bounds(self.robot, &state.analysis, &self.phases);
            effort.spend(objective.steps(&timeline));
            let edges = state.analysis.summed_age();
            let excess = ceiling.map_or(Span::ZERO, |ceiling| (edges - ceiling).max(Span::ZERO));
            (excess, Score { edges, ..objective.score(self.robot, &timeline) })
        };
        let mut state = self.state(start);
        let (mut excess, mut score) = rank(&state, effort);
        let (mut best, mut least) = (state.timetable.clone(), (excess, score));
        let hottest = 1.0 / (4 * self.robot.system.edges.len().max(1)) as f64;
        loop {
            effort.spend(state.steps());
            if effort.is_used_up() {
                return best;
            }
            let next = self.neighbour(&state, random);
            let Some(next) = next.filter(|next| next.distance == 0.0) else { continue };
            let tolerated = score.relaxed(hottest * temperature(effort, random), random);
            let next_rank = rank(&next, effort);
            if next_rank <= (excess, tolerated) {
                (state, (excess, score)) = (next, next_rank);
                if next_rank < least {
                    (best, least) = (state.timetable.clone(), next_rank);
                }
            }
        }
    }
}
