//! When each job of one run reads and finishes, and the latencies that follow.

use super::waits::Waits;
use crate::phases::{Phase, Start};
use crate::verify::{JobBounds, TaskTiming};
use crate::window::Window;
use crate::{EdgeId, Schedule, Span, System, Time, Via};

/// A job, with its times counted from the zero of its task's clock.
#[derive(Clone, Copy, Debug, Default)]
pub struct Job {
    /// Its earliest start. A job usually takes *at most* its typical time, so a sample from
    /// another source must be there by now to be counted on.
    pub reads_at: Span,
    pub start: Span,
    pub finish: Span,
}

/// The jobs of one task, which then repeat.
#[derive(Clone, Debug, Default)]
pub struct TaskRun {
    pub jobs: Vec<Job>,
    pub period: Span,
    /// The tasks of one group keep a known phase to one another.
    pub group: usize,
}

/// Which samples of an edge are read, and how long they wait.
#[derive(Clone, Debug)]
enum Reads {
    /// For each job of the consumer, the producer's job that it reads, and the age at its finish.
    Each(Vec<(usize, Span)>),
    /// The phase is not known, so any may be read. This is the mean age.
    Any(Span),
}

pub struct Timeline {
    pub tasks: Vec<TaskRun>,
    pub phases: Vec<Phase>,
    /// For each edge, from a finish to the arrival, without what `waits` adds.
    pub deliveries: Vec<Span>,
    pub waits: Waits,
    /// The ages on all edges, added up.
    pub summed_age: Span,
    reads: Vec<Reads>,
}

impl TaskRun {
    pub fn job(&self, index: i64) -> Job {
        let count = self.jobs.len() as i64;
        let Job { reads_at, start, finish } = self.jobs[index.rem_euclid(count) as usize];
        let shift = self.period * (index - index.rem_euclid(count));
        Job { reads_at: reads_at + shift, start: start + shift, finish: finish + shift }
    }

    /// The last job to have finished by `time`.
    pub fn finished_by(&self, time: Span) -> i64 {
        let mut job = (time - self.jobs[0].finish).div_floor(self.period);
        while self.job(job).finish > time {
            job -= 1;
        }
        while self.job(job + 1).finish <= time {
            job += 1;
        }
        job
    }

    /// The first job that cannot start before `time`.
    pub fn first_from(&self, time: Span) -> i64 {
        let mut job = (time - self.jobs[0].reads_at).div_ceil(self.period);
        while self.job(job).reads_at < time {
            job += 1;
        }
        while self.job(job - 1).reads_at >= time {
            job -= 1;
        }
        job
    }

    /// The mean of `ages`, one for each job, where the jobs finish at uneven intervals.
    ///
    /// Each output stands, and grows older, until the next one. So it counts for as long as it
    /// stands. At even intervals this gives the plain mean.
    fn mean_over_time(&self, ages: &[Span]) -> Span {
        let hyperperiod = self.period * self.jobs.len() as i64;
        let stands = |job: i64| self.job(job + 1).finish - self.job(job).finish;
        if stands(-1) < Span::ZERO {
            // The task falls ever further behind, so its jobs do not repeat.
            return mean(ages.iter().copied());
        }
        let weighted = |(&age, job): (&Span, i64)| {
            let stands = stands(job);
            (age + (stands - self.period) / 2).as_nanos() as f64 * stands.share_of(hyperperiod)
        };
        Span::nanos(ages.iter().zip(0..).map(weighted).sum::<f64>().round() as i64)
    }

    pub(super) fn mean(&self, measure: impl Fn(&Job) -> Span) -> Span {
        mean(self.jobs.iter().map(measure))
    }
}

impl Timeline {
    /// `lags` holds, for each edge that triggers, the number of the sample that runs job 0.
    pub(super) fn new(
        system: &System,
        phases: Vec<Phase>,
        tasks: Vec<TaskRun>,
        deliveries: Vec<Span>,
        waits: Waits,
        lags: &[i64],
    ) -> Self {
        let mut timeline =
            Self { tasks, phases, deliveries, waits, summed_age: Span::ZERO, reads: Vec::new() };
        let reads = |(edge, &lag)| timeline.reads_on(system, edge, lag);
        timeline.reads = lags.iter().enumerate().map(reads).collect();
        let mean_age = |reads: &Reads| match reads {
            Reads::Each(reads) => mean(reads.iter().map(|&(_, age)| age)),
            Reads::Any(age) => *age,
        };
        Self { summed_age: timeline.reads.iter().map(mean_age).sum(), ..timeline }
    }

    /// The run in which each job starts as early, and ends as late, as the verifier allows.
    pub fn of_bounds(system: &System, schedule: &Schedule) -> Self {
        let job = |bounds: &JobBounds| {
            let start = bounds.earliest_start - Time::ZERO;
            Job { reads_at: start, start, finish: bounds.latest_finish - Time::ZERO }
        };
        let run = |(timing, task): (&TaskTiming, &crate::Task)| TaskRun {
            jobs: timing.jobs.iter().map(job).collect(),
            period: task.period,
            group: timing.group,
        };
        let tasks = schedule.analysis().timing.tasks.iter().zip(&system.tasks).map(run).collect();
        let deliveries = system.edges.iter().map(|edge| system.delivery(edge)).collect();
        let lags = vec![0; system.edges.len()];
        let timeline =
            Self::new(system, schedule.phases.clone(), tasks, deliveries, Waits::default(), &lags);
        Self { summed_age: schedule.summed_age(), ..timeline }
    }

    fn reads_on(&self, system: &System, id: EdgeId, lag: i64) -> Reads {
        let (edge, phases) = (&system.edges[id], &self.phases);
        let (producer, consumer) = (&self.tasks[edge.from], &self.tasks[edge.to]);
        let phase = &phases[edge.to];
        let is_trigger = phase.triggers.contains(&id);
        if producer.group != consumer.group {
            // Of n triggers that drift, each is the last to come one time in n.
            let count = phase.triggers.len() as i64;
            let wait = if is_trigger {
                producer.period * (count - 1) / (2 * count)
            } else {
                producer.period / 2
            };
            let delivery = self.deliveries[id] + mean(self.waits.holds_on(id));
            return Reads::Any(delivery + wait + consumer.mean(|job| job.finish - job.start));
        }
        let source = phases[edge.from].source;
        let has_same_source = source == phase.source && phase.start != Start::Slots;
        // The run has each device at its latest, and its samples come that much sooner on average.
        let sooner = if has_same_source { Span::ZERO } else { system.tasks[source].jitter() };
        let delivery = self.deliveries[id] + self.waits.holds_on(id).min().unwrap_or_default();
        let arrived_by = |time: Span| {
            let mut sample = producer.finished_by(time - delivery);
            while producer.job(sample).finish + self.delivery(id, sample) > time {
                sample -= 1;
            }
            sample
        };
        let is_slept_for = system.edges[id].via == Via::Tf && system.tf_edge(edge.to) == Some(id);
        let read = |(job, index): (&Job, i64)| {
            let time = match (is_slept_for, has_same_source) {
                (true, _) => job.start + self.waits.sleep(edge.to, index),
                (false, true) => job.start,
                (false, false) => job.reads_at,
            };
            let sample = if is_trigger { index + lag } else { arrived_by(time) };
            let age = job.finish - producer.job(sample).finish + sooner;
            (sample.rem_euclid(producer.jobs.len() as i64) as usize, age)
        };
        Reads::Each(consumer.jobs.iter().zip(0..).map(read).collect())
    }

    /// From the finish of the producer's job `sample` to the arrival.
    pub fn delivery(&self, edge: EdgeId, sample: i64) -> Span {
        self.deliveries[edge] + self.waits.hold(edge, sample)
    }

    /// For each task, the stretch of its period in which its jobs run.
    pub fn windows(&self) -> Vec<Window> {
        let window = |&TaskRun { ref jobs, period, group }: &TaskRun| {
            let in_period = |instant: fn(&Job) -> Span| {
                jobs.iter().zip(0..).map(move |(job, index)| instant(job) - period * index)
            };
            let (opens, closes) =
                (in_period(|job| job.reads_at).min(), in_period(|job| job.finish).max());
            Window {
                period,
                opens: opens.unwrap_or_default(),
                closes: closes.unwrap_or_default(),
                group,
            }
        };
        self.tasks.iter().map(window).collect()
    }

    /// For each path, the mean time until its last task has first acted on a sample.
    pub fn latencies(&self, system: &System, paths: &[Vec<EdgeId>]) -> Vec<Span> {
        // For each task along the path before: how old its first task's start is at each finish.
        let mut ages: Vec<Vec<Span>> = Vec::new();
        let mut before: &[EdgeId] = &[];
        let mut latencies = Vec::with_capacity(paths.len());
        let has_sleeps = self.waits.has_sleeps();
        for path in paths {
            let shared = path.iter().zip(before).take_while(|(a, b)| a == b).count();
            ages.truncate(if shared > 0 { shared + 1 } else { 0 });
            if let (0, Some(first)) = (shared, system.tasks_along(path).next()) {
                ages.push(
                    self.tasks[first].jobs.iter().map(|job| job.finish - job.start).collect(),
                );
            }
            for (depth, &edge) in path.iter().enumerate().skip(shared) {
                ages.push(self.passed_on(system, edge, &ages[depth]));
            }
            let age = match (ages.last(), path.last()) {
                // Sleeps differ from job to job, so the first job to act may not be a mean one.
                (Some(ages), Some(&edge)) if has_sleeps => {
                    self.tasks[system.edges[edge].to].mean_over_time(ages)
                }
                (Some(ages), _) => mean(ages.iter().copied()),
                (None, _) => Span::ZERO,
            };
            latencies.push(age - self.reuse(system, path));
            before = path;
        }
        latencies
    }

    fn passed_on(&self, system: &System, edge: EdgeId, ages: &[Span]) -> Vec<Span> {
        match &self.reads[edge] {
            Reads::Each(reads) => reads.iter().map(|&(job, age)| ages[job] + age).collect(),
            Reads::Any(age) => {
                let jobs = self.tasks[system.edges[edge].to].jobs.len();
                vec![mean(ages.iter().copied()) + *age; jobs]
            }
        }
    }

    /// After a slower task, the last one uses each sample several times. That adds this much to
    /// its mean age, whatever the offsets are, and is no part of the latency.
    fn reuse(&self, system: &System, path: &[EdgeId]) -> Span {
        let periods = || system.tasks_along(path).map(|task| self.tasks[task].period);
        (periods().max().unwrap_or_default() - periods().last().unwrap_or_default()) / 2
    }

    /// How many jobs it holds.
    pub fn size(&self) -> u64 {
        self.tasks.iter().map(|task| task.jobs.len() as u64).sum()
    }
}

pub(super) fn mean(spans: impl ExactSizeIterator<Item = Span>) -> Span {
    let count = spans.len().max(1) as i64;
    spans.sum::<Span>() / count
}
