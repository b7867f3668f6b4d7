//! What the search lowers, once every bound is met.

use rand::Rng;

use super::run;
use super::timeline::Timeline;
use crate::graph::Graph;
use crate::proposal::Proposal;
use crate::{EdgeId, Robot, Span, paths};

/// The run with no schedule leaves out the delay that unrelated timers cause one another. So a
/// chain counts as slower only if it is more than one part in this many above that run.
const TOLERANCE: i64 = 50;

/// Lower is better, and an earlier field matters more than all that follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Score {
    /// By how much chains are usually slower than with no schedule.
    pub harm: Span,
    /// The usual latencies of the named chains.
    pub named: Span,
    /// Those of all paths from a sensor to an actuator.
    pub paths: Span,
    /// The ages on all edges.
    pub edges: Span,
}

impl Score {
    /// The score with one of its parts made worse, by up to `share` of it.
    pub fn relaxed(mut self, share: f64, random: &mut impl Rng) -> Self {
        let part = match random.random_range(0..4) {
            0 => &mut self.harm,
            1 => &mut self.named,
            2 => &mut self.paths,
            _ => &mut self.edges,
        };
        *part += Span::nanos((part.as_nanos() as f64 * share) as i64);
        self
    }
}

pub struct Objective {
    pub graph: Graph,
    /// Those of the named chains, and then those from sensors to actuators.
    pub paths: Vec<Vec<EdgeId>>,
    /// For each path, its usual latency if every timer ran at a phase of its own.
    free_running: Vec<Span>,
}

impl Objective {
    pub fn new(robot: &Robot) -> Self {
        let graph = Graph::of(robot);
        let mut paths: Vec<_> = robot.chains.iter().map(|chain| chain.edges.clone()).collect();
        paths.extend(paths::sensor_to_actuator(&robot.system, &graph));
        let follows = (0..robot.details.len()).map(Some).collect();
        let unscheduled = Proposal { follows, ..Proposal::unplanned(robot) };
        let free_running = run(robot, &unscheduled).latencies(&robot.system, &paths);
        Self { graph, paths, free_running }
    }

    pub fn score(&self, robot: &Robot, timeline: &Timeline) -> Score {
        let latencies = timeline.latencies(&robot.system, &self.paths);
        let harm =
            |(&latency, &free): (&Span, &Span)| (latency - free - free / TOLERANCE).max(Span::ZERO);
        let (named, paths) = latencies.split_at(robot.chains.len());
        Score {
            harm: latencies.iter().zip(&self.free_running).map(harm).sum(),
            named: named.iter().copied().sum(),
            paths: paths.iter().copied().sum(),
            edges: timeline.summed_age(),
        }
    }

    /// About what it costs to score a timeline, in the search's steps.
    pub fn steps(&self, timeline: &Timeline) -> u64 {
        let hops: u64 = self.paths.iter().map(|path| path.len() as u64).sum();
        let jobs_per_task = timeline.size() / timeline.tasks.len().max(1) as u64;
        (hops + 15 * timeline.deliveries.len() as u64) * jobs_per_task + 20 * hops
    }
}
