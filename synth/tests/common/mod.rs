//! Short ways to write small systems, in milliseconds.
#![allow(dead_code)]

use freshness_document::Document;
use freshness_synth::verify::{Analysis, Reading};
use freshness_synth::*;

pub fn ms(count: i64) -> Span {
    Span::millis(count)
}

pub fn all_ms<const N: usize>(counts: [i64; N]) -> Vec<Span> {
    counts.map(ms).to_vec()
}

/// Tasks are (C, T) with BCET = C, and edges are (from, to, L, E).
pub fn system(cores: usize, tasks: &[(i64, i64)], edges: &[(usize, usize, i64, i64)]) -> System {
    let task = |(id, &(c, t))| Task::timer(&format!("t{id}"), ms(c), ms(c), ms(t));
    let edge = |&(from, to, l, e)| Edge::new(from, to, ms(l), ms(e));
    let mut system = System {
        cores,
        tasks: tasks.iter().enumerate().map(task).collect(),
        edges: edges.iter().map(edge).collect(),
        ..System::default()
    };
    system.set_executors(|_| None);
    system
}

/// Makes an edge's consumer a subscription that this edge runs.
pub fn trigger(system: &mut System, edge: usize) {
    let consumer = system.edges[edge].to;
    system.tasks[consumer].trigger = Trigger::Data { edges: vec![edge], topics: Vec::new() };
}

/// Adds a host with one core, and moves these tasks to it.
pub fn move_to_second_host(system: &mut System, tasks: &[TaskId], clock_error: i64) {
    system.hosts.push(Host { name: "second".into(), cores: 1 });
    system.clock_error = ms(clock_error);
    for &task in tasks {
        system.tasks[task].host = 1;
    }
}

/// The IMU, vision and the brake, in that order.
pub fn aeb(cores: usize) -> System {
    System { cores, ..include_str!("../../../config/aeb.yaml").parse().unwrap() }
}

/// Static offsets, each job due at the next release.
pub fn at(system: &System, offsets: &[i64]) -> Timetable {
    let tasks = system.tasks.iter().zip(offsets);
    tasks.map(|(task, &at)| Cadence::fixed(task.period, ms(at), ms(at) + task.period)).collect()
}

pub fn offsets(timetable: &Timetable) -> Vec<Span> {
    timetable.iter().map(|cadence| cadence.slots[0].offset).collect()
}

pub fn ages(system: &System, timetable: &Timetable) -> Vec<Span> {
    Analysis::new(system, timetable, Reading::Newest).ages.iter().map(|age| age.worst).collect()
}

/// A job's earliest start, earliest finish and latest finish.
pub fn job_bounds(analysis: &Analysis, task: TaskId, job: i64) -> [i64; 3] {
    let job = analysis.timing.tasks[task].job(job);
    [job.earliest_start, job.earliest_finish, job.latest_finish].map(|time| {
        assert_eq!((time - Time::ZERO).modulo(ms(1)), Span::ZERO, "not whole: {job:?}");
        (time - Time::ZERO).div_floor(ms(1))
    })
}

pub fn search(system: &System) -> Result<Schedule, Explanation> {
    synthesise(system, Options::default(), &mut |_| {})
}

pub fn first(system: &System) -> Result<Schedule, Explanation> {
    synthesise(system, Options { first: true, ..Options::default() }, &mut |_| {})
}

pub fn by_paper(system: &System) -> Result<Schedule, Explanation> {
    synthesise(system, Options { method: Method::Paper, ..Options::default() }, &mut |_| {})
}

/// `more` holds further top-level keys, each followed by a comma.
pub fn described_with(more: &str, cores: usize, tasks: &str, edges: &str) -> System {
    let text =
        format!("{{version: 1, {more} cores: {cores}, tasks: {{{tasks}}}, edges: [{edges}]}}");
    text.parse().unwrap()
}

pub fn described(cores: usize, tasks: &str, edges: &str) -> System {
    described_with("", cores, tasks, edges)
}

/// The same system, if its file allowed priorities and uneven periods.
pub fn allowing_all(system: System) -> System {
    System { allow: Allow { priorities: true, uneven_periods: true }, ..system }
}

pub fn at_best(system: &System) -> Schedule {
    best_effort(system, Options::default(), &mut |_| {}).schedule
}

pub fn usual_latency(system: &System, schedule: &Schedule, path: &[EdgeId]) -> Span {
    usual::Usual::new(system, schedule).latency(path).usual
}

pub fn as_json(system: &System, schedule: &Schedule) -> serde_json::Value {
    serde_json::to_value(stored::StoredSchedule::new(system, schedule, None)).unwrap()
}

pub fn read_stored(stored: &serde_json::Value) -> stored::StoredSchedule {
    let document = Document::from_bytes("stored", stored.to_string().as_bytes()).unwrap();
    stored::StoredSchedule::parse(&document).unwrap()
}

/// What `freshness check` makes of a stored schedule.
pub fn checked(system: &System, stored: &serde_json::Value) -> Result<Schedule, Vec<String>> {
    read_stored(stored).check(system, "stored").unwrap().result
}
