//! A monitor that watches a small system, and short ways to say what the system did.

use std::collections::HashSet;

use freshness_monitor::{Moment, Monitor, State};
use freshness_time::{Cadence, Span, Time};
use freshness_wire::{Batch, Callback, Header, Input, Job, Receipt, Sample, Schedule, Task};
use r2r::freshness_msgs::msg::EdgeStatus;

pub const PERIOD: Span = Span::millis(20);

pub fn at(millis: i64) -> Time {
    Time::ZERO + Span::millis(millis)
}

pub fn in_millis(nanos: &[i64]) -> Vec<i64> {
    assert!(nanos.iter().all(|nanos| nanos % 1_000_000 == 0), "not whole: {nanos:?}");
    nanos.iter().map(|nanos| nanos / 1_000_000).collect()
}

/// A timer that takes 1 to 2 ms. Each producer's topic is named after it, and each edge has a
/// latency of 1 ms and a bound of 5 ms.
pub fn task(name: &str, producers: &[&str]) -> Task {
    let input = |producer: &&str| Input {
        producer: producer.to_string(),
        topic: format!("/{producer}"),
        latency: Span::millis(1),
        max_age: Span::millis(5),
        ..Input::default()
    };
    Task {
        bcet: Span::millis(1),
        wcet: Span::millis(2),
        inputs: producers.iter().map(input).collect(),
        ..Task::timer(name, Cadence::fixed(PERIOD, Span::ZERO, PERIOD))
    }
}

/// A subscription's callback, which its only producer triggers.
pub fn subscription(name: &str, producer: &str) -> Task {
    Task { trigger_topic: Some(format!("/{producer}")), ..task(name, &[producer]) }
}

/// A gated job that started at its release.
pub fn job(start: i64, finish: i64, inputs: &[Sample]) -> Job {
    let (start, finish) = (at(start), at(finish));
    Job {
        gated: true,
        release: start,
        start,
        finish,
        system_start: start,
        system_finish: finish,
        inputs: inputs.to_vec(),
        ..Job::default()
    }
}

pub fn receipt(published: i64, received: i64) -> Receipt {
    Receipt { published: at(published), received: at(received), ..Receipt::default() }
}

pub fn sample(producer: &str, published: i64, received: i64) -> Sample {
    Sample::new(format!("/{producer}").into(), receipt(published, received))
}

/// The inputs of a job that read one sample, which arrived as it was published.
pub fn from(producer: &str, published: i64) -> [Sample; 1] {
    [sample(producer, published, published)]
}

/// What a node says of itself, if its one callback is the timer of the same name.
pub fn header(name: &str) -> Header {
    let callbacks = vec![Callback::timer(name, PERIOD)];
    Header { node: format!("/{name}"), callbacks, ..Header::default() }
}

pub struct Watch {
    pub monitor: Monitor,
    pub now: Moment,
}

impl Watch {
    pub fn of(tasks: impl IntoIterator<Item = Task>) -> Self {
        Self::of_schedule(Schedule { tasks: tasks.into_iter().collect(), ..Schedule::default() })
    }

    pub fn of_schedule(schedule: Schedule) -> Self {
        let running: HashSet<_> = schedule.tasks.iter().map(|task| task.node.clone()).collect();
        // Not zero, at which adding and subtracting a time look alike.
        let now = Moment { steady: Span::secs(10), simulated: None };
        let mut monitor = Monitor::default();
        monitor.watch(schedule, Time::ZERO, now);
        monitor.see_nodes(&running, now);
        Self { monitor, now }
    }

    pub fn imu_and_brake() -> Self {
        Self::of([task("imu", &[]), task("brake", &["imu"])])
    }

    pub fn three_in_a_row() -> Self {
        // Listed backwards, since producers must be judged first whatever their order in the file.
        Self::of([task("brake", &["filter"]), task("filter", &["imu"]), task("imu", &[])])
    }

    pub fn two_in_a_loop() -> Self {
        Self::of([task("planner", &["motor"]), task("motor", &["planner"])])
    }

    /// The records of a task's jobs reach the monitor.
    pub fn hear(&mut self, name: &str, jobs: impl IntoIterator<Item = Job>) {
        let tasks = &self.monitor.schedule().tasks;
        let task = tasks.iter().find(|task| task.name == name).unwrap();
        let callback = match &task.trigger_topic {
            Some(topic) => Callback::subscription(name, topic),
            None => Callback::timer(name, PERIOD),
        };
        self.hear_from(Header { callbacks: vec![callback], ..header(name) }, jobs);
    }

    /// The jobs are of the header's first callback.
    pub fn hear_from(&mut self, header: Header, jobs: impl IntoIterator<Item = Job>) {
        let name = header.callbacks[0].name.as_str();
        let jobs = jobs.into_iter().map(|job| Job { task: name.into(), ..job }).collect();
        let batch = Batch { header, jobs, ..Batch::default() };
        self.monitor.on_jobs(batch, Receipt::default(), self.now);
    }

    pub fn judge_after(&mut self, millis: i64) {
        self.now.steady += Span::millis(millis);
        self.monitor.judge(self.now);
    }

    /// Long enough for every job, and too short for silence.
    pub fn judge_all(&mut self) {
        self.judge_after(700);
    }

    /// The first edge's ages since this was last called.
    pub fn new_ages(&mut self) -> Vec<i64> {
        in_millis(&self.monitor.take_ages()[0].1.age_ns)
    }

    pub fn first_edge(&mut self) -> EdgeStatus {
        self.monitor.report(self.now).status.edges.remove(0)
    }

    #[track_caller]
    pub fn assert_state(&mut self, state: State, detail: &str) {
        let edge = self.first_edge();
        assert_eq!((edge.state, edge.detail.as_str()), (state as u8, detail));
    }
}
