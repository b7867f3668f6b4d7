//! The general search, by simulated annealing: random changes to offsets, deadlines and slots,
//! each one scored by the verifier's analysis.
//!
//! A step costs a whole analysis, so this is far slower than the search for static offsets.
//! But it covers all that the verifier does: preemption, per-job offsets, unknown phases.

use rand::Rng;
use rand_pcg::Pcg64Mcg;

use super::effort::Effort;
use super::moves::Moves;
use crate::verify::{Analysis, Fault, Reading};
use crate::{Schedule, Span, System, Timetable};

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

/// What the search lowers, in order of importance.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct SummedAges {
    edges: Span,
    chains: Span,
}

impl State {
    fn new(system: &System, timetable: Timetable, freedom: Freedom) -> Self {
        let analysis = Analysis::new(system, &timetable, Reading::Newest);
        let faults = analysis.faults(system);
        let mut distance: f64 =
            faults.iter().map(|fault| fault_penalty(system, &analysis, fault)).sum();
        if analysis.timing.needs_preemption && !freedom.allows_preemption() {
            distance += preemption_penalty(system, &analysis);
        }
        Self { timetable, analysis, faults, distance }
    }

    /// The state after one random move, unless that changes nothing.
    fn neighbour(
        &self,
        system: &System,
        moves: &Moves,
        freedom: Freedom,
        random: &mut Pcg64Mcg,
    ) -> Option<Self> {
        let timetable = moves.changed(&self.timetable, &self.analysis, &self.faults, random)?;
        if timetable == self.timetable {
            return None;
        }
        Some(Self::new(system, timetable, freedom))
    }

    /// About what it costs to analyse a timetable like this one.
    fn steps(&self) -> u64 {
        let tasks = &self.analysis.timing.tasks;
        let jobs: usize = tasks.iter().map(|task| task.jobs.len()).sum();
        let reads: usize = self.analysis.ages.iter().map(|age| age.reads.len()).sum();
        let has_several_groups = tasks.iter().any(|task| task.group > 0);
        let pairs = if has_several_groups { tasks.len() * tasks.len() } else { 0 };
        (60 * jobs + 20 * reads + 60 * tasks.len() + 30 * pairs + 200) as u64
    }

    fn ages(&self, system: &System) -> SummedAges {
        SummedAges {
            edges: self.analysis.summed_age(),
            chains: self.analysis.chains(system).iter().map(|chain| chain.age).sum(),
        }
    }
}

/// Even the slightest fault counts this much, so that to be rid of it is always a gain.
const LEAST_PENALTY: f64 = 0.05;

/// Rises steeply from zero and then levels off, so that no one fault hides the rest.
fn penalty(excess: Span, scale: Span) -> f64 {
    LEAST_PENALTY + excess.share_of(excess + scale).sqrt()
}

fn fault_penalty(system: &System, analysis: &Analysis, fault: &Fault) -> f64 {
    match *fault {
        Fault::MissedDeadline { task, by } => penalty(by, system.cost(task)),
        Fault::NoNewSample { edge, by } => penalty(by, system.tasks[system.edges[edge].to].period),
        Fault::Stale { edge, age } => {
            // The mean counts beside the worst, so that mending one job of several shows.
            let (bound, reads) = (system.edges[edge].max_age, &analysis.ages[edge].reads);
            let stale = reads.iter().filter(|read| read.age > bound);
            let sum: f64 = stale.map(|read| penalty(read.age - bound, bound)).sum();
            (penalty(age - bound, bound) + sum / reads.len().max(1) as f64) / 2.0
        }
        _ => 1.0,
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

/// A timetable with no fault, or else the one that came closest.
pub fn repair(
    system: &System,
    start: Timetable,
    freedom: Freedom,
    effort: &mut Effort,
    random: &mut Pcg64Mcg,
) -> Result<Timetable, Timetable> {
    let moves = Moves::new(system, freedom.allows_per_job_offsets());
    let mut state = State::new(system, start, freedom);
    let (mut closest, mut least_distance) = (state.timetable.clone(), state.distance);
    while state.distance > 0.0 {
        effort.spend(state.steps());
        if effort.is_used_up() {
            break;
        }
        let Some(next) = state.neighbour(system, &moves, freedom, random) else { continue };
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

/// From a timetable with no fault, the best found: by summed age, and then by the summed
/// sensor-to-actuator age.
pub fn improve(
    system: &System,
    start: Timetable,
    freedom: Freedom,
    effort: &mut Effort,
    random: &mut Pcg64Mcg,
) -> Timetable {
    let moves = Moves::new(system, freedom.allows_per_job_offsets());
    let mut state = State::new(system, start, freedom);
    let mut ages = state.ages(system);
    let (mut best, mut least_ages) = (state.timetable.clone(), ages);
    let hottest = ages.edges.as_nanos() as f64 / (8 * system.edges.len().max(1)) as f64;
    loop {
        effort.spend(state.steps());
        if effort.is_used_up() {
            return best;
        }
        let next = state.neighbour(system, &moves, freedom, random);
        let Some(next) = next.filter(|next| next.distance == 0.0) else { continue };
        let tolerance = Span::nanos((hottest * temperature(effort, random)) as i64);
        let tolerated = SummedAges { edges: ages.edges + tolerance, ..ages };
        let next_ages = next.ages(system);
        if next_ages <= tolerated {
            (state, ages) = (next, next_ages);
            if ages < least_ages {
                (best, least_ages) = (state.timetable.clone(), ages);
            }
        }
    }
}
