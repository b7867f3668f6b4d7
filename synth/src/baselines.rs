//! What a system does under the usual alternatives, by the verifier's own analysis.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::chains::Graph;
use crate::verify::{Analysis, Reading};
use crate::{Cadence, Span, System, TaskId, Timetable, paper};

/// Free-running timers are judged over this many starts.
const RANDOM_STARTS: u64 = 16;

/// A way to release jobs without a search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Baseline {
    /// Each timer at a random phase, as in stock ROS.
    FreeRunning,
    /// Sensors at time zero, the strictest first, and each consumer once its inputs arrive.
    AtOnce,
    /// All at time zero, with a sample readable only after its producer's period.
    LogicalExecutionTime,
    /// The paper's method, whether or not it meets the bounds.
    Paper,
}

/// Worst-case figures, as the mean over starts where those differ.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// For each edge, its worst age.
    pub ages: Vec<Span>,
    /// The share of edges within their bound.
    pub bounds_met: f64,
    /// The mean, over actuators, of the worst sensor-to-actuator age.
    pub sensor_to_actuator: Span,
    /// Some job may be late, so the ages may be higher still.
    pub misses_deadlines: bool,
}

impl Baseline {
    /// All of them.
    pub const ALL: [Self; 4] =
        [Self::FreeRunning, Self::AtOnce, Self::LogicalExecutionTime, Self::Paper];

    /// Its name in a table.
    pub fn label(self) -> &'static str {
        match self {
            Self::FreeRunning => "free-running timers",
            Self::AtOnce => "release at once",
            Self::LogicalExecutionTime => "Logical Execution Time",
            Self::Paper => "the paper's method",
        }
    }

    /// Its releases. Only free-running timers use the seed.
    pub fn timetable(self, system: &System, seed: u64) -> Timetable {
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        let phase =
            |task: &crate::Task| Span::nanos(random.random_range(0..task.period.as_nanos()));
        let offsets = match self {
            Self::FreeRunning => system.tasks.iter().map(phase).collect(),
            Self::AtOnce => at_once(system),
            Self::LogicalExecutionTime => vec![Span::ZERO; system.tasks.len()],
            Self::Paper => return paper::propose(system),
        };
        let tasks = system.tasks.iter().zip(offsets);
        tasks
            .map(|(task, offset)| Cadence::fixed(task.period, offset, offset + task.period))
            .collect()
    }

    /// What it achieves.
    pub fn outcome(self, system: &System) -> Outcome {
        let starts = if self == Self::FreeRunning { RANDOM_STARTS } else { 1 };
        let reading = match self {
            Self::LogicalExecutionTime => Reading::AtPeriodBoundary,
            _ => Reading::Newest,
        };
        let analyse = |seed| Analysis::new(system, &self.timetable(system, seed), reading);
        Outcome::of(system, &(0..starts).map(analyse).collect::<Vec<_>>())
    }
}

impl Outcome {
    /// The mean of some analyses of one system.
    pub fn of(system: &System, analyses: &[Analysis]) -> Self {
        let mean =
            |spans: Vec<Span>| spans.iter().copied().sum::<Span>() / spans.len().max(1) as i64;
        let age =
            |edge: usize| mean(analyses.iter().map(|analysis| analysis.ages[edge].worst).collect());
        let edges = analyses.iter().flat_map(|analysis| analysis.ages.iter().zip(&system.edges));
        let missed = edges.filter(|(age, edge)| age.worst > edge.max_age).count();
        let graph = Graph::new(system);
        let chains = analyses.iter().flat_map(|analysis| analysis.chains(system, &graph));
        Self {
            ages: (0..system.edges.len()).map(age).collect(),
            bounds_met: 1.0 - missed as f64 / (analyses.len() * system.edges.len()).max(1) as f64,
            sensor_to_actuator: mean(chains.map(|chain| chain.age).collect()),
            misses_deadlines: analyses
                .iter()
                .flat_map(|analysis| &analysis.timing.tasks)
                .any(|task| task.slack() < Span::ZERO),
        }
    }
}

/// List scheduling of each task's first job.
fn at_once(system: &System) -> Vec<Span> {
    let graph = Graph::new(system);
    let mut offsets: Vec<Option<Span>> = vec![None; system.tasks.len()];
    let idle = |host| vec![Span::ZERO; system.cores_of(host).min(system.tasks.len())];
    let mut cores: Vec<Vec<Span>> = system.host_ids().map(idle).collect();
    loop {
        let ready_at = |task: TaskId| {
            let mut inputs = graph.inputs[task].iter().map(|&id| &system.edges[id]);
            inputs.try_fold(Span::ZERO, |ready, edge| {
                let arrival = offsets[edge.from]? + system.cost(edge.from) + system.delivery(edge);
                Some(ready.max(arrival))
            })
        };
        let strictness =
            |task: TaskId| graph.outputs[task].iter().map(|&id| system.edges[id].max_age).min();
        let waiting = (0..offsets.len()).filter(|&task| offsets[task].is_none());
        let next = waiting.filter_map(|task| Some((ready_at(task)?, strictness(task), task))).min();
        let Some((ready, _, task)) = next else { break };
        let Some(core) = cores[system.tasks[task].host].iter_mut().min() else { break };
        offsets[task] = Some(ready.max(*core));
        *core = ready.max(*core) + system.cost(task);
    }
    offsets.into_iter().flatten().collect()
}
