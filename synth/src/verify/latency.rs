//! The worst latency along one path: from its first task's start to its last task's finish.
//!
//! The edges' worst ages seldom fall on one sample. So where phases are known, each job of the
//! last task is traced back through the oldest samples that it may rest on.

use super::analysis::Analysis;
use super::bounds::JobBounds;
use super::bounds::UNBOUNDED;
use super::{Reading, ages};
use crate::phases::{Phase, Start};
use crate::{EdgeId, Span, System, Time};

/// A part of a path that repeats only after more jobs is bounded edge by edge.
const MAX_JOBS_TRACED: i64 = 2_000;

/// No job of the path's last task rests on a job of its first that started longer ago.
pub(crate) fn worst(
    system: &System,
    analysis: &Analysis,
    phases: &[Phase],
    path: &[EdgeId],
) -> Span {
    let Some(&first) = path.first() else { return Span::ZERO };
    let age = |&edge: &EdgeId| analysis.ages[edge].worst;
    if path.iter().any(|edge| age(edge) >= UNBOUNDED) {
        return UNBOUNDED;
    }
    let timings = &analysis.timing.tasks;
    let is_known =
        |&id: &EdgeId| timings[system.edges[id].from].group == timings[system.edges[id].to].group;

    let mut latency = Span::ZERO;
    let mut lead = timings[system.edges[first].from].response();
    for (index, part) in path.chunk_by(|a, b| is_known(a) && is_known(b)).enumerate() {
        let by_edges = lead + part.iter().map(age).sum();
        let origin =
            |job: JobBounds| if index == 0 { job.earliest_start } else { job.earliest_finish };
        let by_jobs =
            if is_known(&part[0]) { traced(system, analysis, phases, part, origin) } else { None };
        latency += by_jobs.map_or(by_edges, |by_jobs| by_jobs.min(by_edges));
        lead = Span::ZERO;
    }
    latency.min(UNBOUNDED)
}

/// From the `origin` of the first task's job to the last task's finish, at known phases.
fn traced(
    system: &System,
    analysis: &Analysis,
    phases: &[Phase],
    path: &[EdgeId],
    origin: impl Fn(JobBounds) -> Time,
) -> Option<Span> {
    let timing = &analysis.timing;
    let cycle = system
        .tasks_along(path)
        .try_fold(Span::TICK, |cycle, task| cycle.lcm(timing.tasks[task].cycle))?;
    let (first, last) = (system.edges[*path.first()?].from, system.edges[*path.last()?].to);
    let jobs = cycle.div_floor(timing.tasks[last].period());
    if jobs > MAX_JOBS_TRACED {
        return None;
    }
    let job_read = |job: i64, &id: &EdgeId| {
        let consumer = &phases[system.edges[id].to];
        let runs_on_it = consumer.start == Start::Arrival && consumer.triggers.contains(&id);
        if runs_on_it { job } else { ages::oldest_read(system, timing, id, Reading::Newest, job) }
    };
    let latency = |job| {
        let first_job = path.iter().rev().fold(job, job_read);
        timing.tasks[last].job(job).latest_finish - origin(timing.tasks[first].job(first_job))
    };
    let crosses_hosts = system.tasks[first].host != system.tasks[last].host;
    let skew = if crosses_hosts { system.clock_error } else { Span::ZERO };
    Some((0..jobs).map(latency).max()? + skew)
}
