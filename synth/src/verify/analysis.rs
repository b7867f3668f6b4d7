//! What a timetable does: bounds on its jobs and on its ages, and the faults that these show.

use super::ages::{self, EdgeAge, Reading};
use super::bounds::Timing;
use super::chains::{self, Chain};
use super::fault::Fault;
use super::timing::bound_jobs;
use crate::chains::Graph;
use crate::{Span, System, Timetable};

/// What a timetable does, whether or not that is good enough.
#[derive(Clone, Debug)]
pub struct Analysis {
    /// Bounds on every job.
    pub timing: Timing,
    /// One for each edge. They are bounds only if no deadline is missed.
    pub ages: Vec<EdgeAge>,
}

impl Analysis {
    /// Analyses a timetable whose jobs are released in order.
    pub fn new(system: &System, timetable: &Timetable, reading: Reading) -> Self {
        let timing = bound_jobs(system, timetable);
        let ages = (0..system.edges.len()).map(|id| ages::edge_age(system, &timing, id, reading));
        Self { ages: ages.collect(), timing }
    }

    /// The jobs that may be late or lost.
    pub(super) fn faults_of_jobs(&self, system: &System) -> Vec<Fault> {
        let mut faults = Vec::new();
        for (task, timing) in self.timing.tasks.iter().enumerate() {
            let by = -timing.slack();
            if by > Span::ZERO {
                faults.push(Fault::MissedDeadline { task, by });
            }
        }
        if faults.is_empty() && !self.timing.settled {
            faults.push(Fault::NoSteadyState);
        }
        for (edge, age) in self.ages.iter().enumerate() {
            let by = ages::starvation(system, &self.timing, edge, age);
            if by > Span::ZERO {
                faults.push(Fault::NoNewSample { edge, by });
            }
        }
        faults
    }

    /// For each actuator of a graph, its worst sensor-to-actuator age.
    pub fn chains(&self, system: &System, graph: &Graph) -> Vec<Chain> {
        chains::chains(system, graph, &self.timing, &self.ages)
    }
}
