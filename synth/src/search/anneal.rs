//! The general search: random changes to offsets, deadlines and slots, each one analysed.
//!
//! A step costs a whole analysis, so this is far slower than the search for static offsets.
//! But it covers all that the verifier does: preemption, per-job offsets, unknown phases.

use rand::Rng;
use rand_pcg::Pcg64Mcg;

use super::effort::Effort;
use super::moves::Moves;
use crate::verify::{Analysis, Fault, Reading};
use crate::{Span, System, Timetable};

/// The search cools this many times.
const HEATS: f64 = 8.0;

/// What a timetable may use.
#[derive(Clone, Copy)]
pub struct Freedom {
    pub preemption: bool,
    pub per_job: bool,
}

struct State {
    timetable: Timetable,
    analysis: Analysis,
    faults: Vec<Fault>,
    /// Zero for a schedule; otherwise roughly the number of faults, the larger counting more.
    distance: f64,
}

impl State {
    fn new(system: &System, timetable: Timetable, freedom: Freedom) -> Self {
        let analysis = Analysis::new(system, &timetable, Reading::Newest);
        let faults = analysis.faults(system);
        // Rises steeply from zero and then levels off, so no one fault hides the rest.
        let size = |excess: Span, scale: Span| 0.05 + excess.share_of(excess + scale).sqrt();
        let weigh = |fault: &Fault| match *fault {
            Fault::MissedDeadline { task, by } => size(by, system.cost(task)),
            Fault::NoNewSample { edge, by } => size(by, system.tasks[system.edges[edge].to].period),
            Fault::Stale { edge, age } => {
                let (bound, reads) = (system.edges[edge].max_age, &analysis.ages[edge].reads);
                let stale = reads
                    .iter()
                    .filter(|read| read.age > bound)
                    .map(|read| size(read.age - bound, bound));
                (size(age - bound, bound) + stale.sum::<f64>() / reads.len().max(1) as f64) / 2.0
            }
            _ => 1.0,
        };
        let mut distance: f64 = faults.iter().map(weigh).sum();
        if analysis.timing.needs_preemption && !freedom.preemption {
            let delayed = analysis.timing.tasks.iter().enumerate().flat_map(|(task, timing)| {
                let cost = system.cost(task);
                let delays =
                    timing.jobs.iter().map(move |job| job.latest_finish - job.release - cost);
                delays
                    .filter(|&delay| delay > Span::ZERO)
                    .map(move |delay| size(delay, cost) / timing.jobs.len() as f64)
            });
            distance += 0.05 + delayed.sum::<f64>();
        }
        Self { timetable, analysis, faults, distance }
    }

    fn neighbour(
        &self,
        system: &System,
        moves: &Moves,
        freedom: Freedom,
        random: &mut Pcg64Mcg,
    ) -> Option<Self> {
        let mut timetable = self.timetable.clone();
        moves.apply(&mut timetable, &self.analysis, &self.faults, random)?;
        (timetable != self.timetable).then(|| Self::new(system, timetable, freedom))
    }

    fn steps(&self) -> u64 {
        let tasks = &self.analysis.timing.tasks;
        let jobs: usize = tasks.iter().map(|task| task.jobs.len()).sum();
        let reads: usize = self.analysis.ages.iter().map(|age| age.reads.len()).sum();
        let pairs =
            if tasks.iter().any(|task| task.group > 0) { tasks.len() * tasks.len() } else { 0 };
        (60 * jobs + 20 * reads + 60 * tasks.len() + 30 * pairs + 200) as u64
    }

    fn ages(&self, system: &System) -> (Span, Span) {
        (
            self.analysis.summed_age(),
            self.analysis.chains(system).iter().map(|chain| chain.age).sum(),
        )
    }
}

fn temperature(effort: &Effort, random: &mut Pcg64Mcg) -> f64 {
    let cooling = 1.0 - (effort.share_spent() * HEATS).fract();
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
    let moves = Moves::new(system, freedom.per_job);
    let mut state = State::new(system, start, freedom);
    let mut closest = (state.distance, state.timetable.clone());
    while state.distance > 0.0 && effort.spend(state.steps()) {
        let Some(next) = state.neighbour(system, &moves, freedom, random) else { continue };
        if next.distance <= state.distance + 0.6 * temperature(effort, random) {
            state = next;
            if state.distance < closest.0 {
                closest = (state.distance, state.timetable.clone());
            }
        }
    }
    if closest.0 > 0.0 { Err(closest.1) } else { Ok(closest.1) }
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
    let moves = Moves::new(system, freedom.per_job);
    let mut state = State::new(system, start, freedom);
    let mut ages = state.ages(system);
    let mut best = (ages, state.timetable.clone());
    let hottest = ages.0.as_nanos() as f64 / (8 * system.edges.len().max(1)) as f64;
    while effort.spend(state.steps()) {
        let next = state.neighbour(system, &moves, freedom, random);
        let Some(next) = next.filter(|next| next.distance == 0.0) else { continue };
        let tolerance = Span::nanos((hottest * temperature(effort, random)) as i64);
        let next_ages = next.ages(system);
        if next_ages <= (ages.0 + tolerance, ages.1) {
            (state, ages) = (next, next_ages);
            if ages < best.0 {
                best = (ages, state.timetable.clone());
            }
        }
    }
    best.1
}
