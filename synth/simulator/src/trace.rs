//! The ages and latencies that a run shows.

use freshness_synth::{EdgeId, Span, System, TaskId};

/// What one finished job of an edge's producer has sent.
#[derive(Clone, Copy)]
pub(crate) struct Sample {
    /// A position among the producer's finished jobs.
    pub job: usize,
    pub arrival: Span,
}

/// A job that has finished.
#[derive(Clone)]
pub(crate) struct Done {
    /// The cycle of the timer or device that set it off.
    pub number: i64,
    pub start: Span,
    pub finish: Span,
    pub deadline: Span,
    pub reads: Vec<(EdgeId, Sample)>,
}

/// The finished jobs of one run.
pub struct Trace<'a> {
    pub(crate) system: &'a System,
    pub(crate) done: Vec<Vec<Done>>,
    pub(crate) warm_up: Span,
}

/// The way of one sample along a path.
pub(crate) struct Journey {
    /// The first task's job.
    pub origin: usize,
    /// From that job's start to the last job's finish.
    pub latency: Span,
    /// For each edge, from the sample's arrival to its consumer's start.
    pub waits: Vec<Span>,
}

impl Trace<'_> {
    fn steady(&self, task: TaskId) -> impl Iterator<Item = &Done> {
        self.done[task].iter().filter(|job| job.start >= self.warm_up)
    }

    /// The greatest age on an edge. Nothing if no job has read a sample of it.
    pub fn worst_age(&self, id: EdgeId) -> Option<Span> {
        let edge = &self.system.edges[id];
        let age = |job: &Done| Some(job.finish - self.done[edge.from][read(job, id)?.job].finish);
        self.steady(edge.to).filter_map(age).max()
    }

    /// The greatest latency along a path. Nothing if no sample has come to its end.
    pub fn worst_latency(&self, path: &[EdgeId]) -> Option<Span> {
        self.journeys(path).iter().map(|journey| journey.latency).max()
    }

    /// The most by which a task's job has finished after its deadline. Negative if none has.
    pub fn lateness(&self, task: TaskId) -> Option<Span> {
        self.steady(task).map(|job| job.finish - job.deadline).max()
    }

    /// One for each job of the path's last task.
    pub(crate) fn journeys(&self, path: &[EdgeId]) -> Vec<Journey> {
        let edges = &self.system.edges;
        let journey = |last: &Done| {
            let (mut job, mut origin, mut waits) = (last, 0, Vec::new());
            for &edge in path.iter().rev() {
                let sample = read(job, edge)?;
                waits.push(job.start - sample.arrival);
                (job, origin) = (&self.done[edges[edge].from][sample.job], sample.job);
            }
            waits.reverse();
            Some(Journey { origin, latency: last.finish - job.start, waits })
        };
        path.last()
            .map_or(Vec::new(), |&last| self.steady(edges[last].to).filter_map(journey).collect())
    }
}

fn read(job: &Done, edge: EdgeId) -> Option<Sample> {
    job.reads.iter().find(|(read, _)| *read == edge).map(|&(_, sample)| sample)
}
