//! What the job records show of each callback.

use std::collections::BTreeMap;

use freshness_gate::{Batch, Callback, Header, Job, Observation};
use freshness_synth::{Span, Time};

/// The latest so many are kept of each kind of measurement.
const KEPT: usize = 20_000;
/// A callback's first jobs warm its caches, and are not typical.
const WARM_UP_JOBS: u64 = 2;

#[derive(Default)]
pub struct Spans {
    values: Vec<Span>,
    added: usize,
}

#[derive(Default)]
pub struct Observed {
    pub node: String,
    pub callback: Callback,
    pub jobs: u64,
    unobserved: u64,
    /// Of its latest job that was not observed.
    observation: Observation,
    /// Jobs that were blocked for most of their time.
    waiting: u64,
    pub executions: Spans,
    /// The same, less the time that they were blocked, for the jobs where that is known.
    pub work: Spans,
    /// From a timer's due time to its job's start.
    pub delays: Spans,
    pub gaps: Spans,
    /// The topics whose samples were there to be read.
    pub reads: Vec<String>,
    /// For a subscription: from a message's publishing to the start of its callback.
    pub deliveries: Spans,
    last_start: Option<Time>,
}

#[derive(Default)]
pub struct Observations {
    /// By node, and by the callback's name.
    pub callbacks: BTreeMap<(String, String), Observed>,
    pub notices: BTreeMap<String, Vec<String>>,
    /// By node, the topics that it publishes outside its callbacks.
    pub outputs_elsewhere: BTreeMap<String, Vec<String>>,
    pub is_simulated: bool,
}

impl Spans {
    fn add(&mut self, span: Span) {
        let span = span.clamp(Span::ZERO, Span::LIMIT / 4);
        match self.values.get_mut(self.added % KEPT) {
            Some(oldest) => *oldest = span,
            None => self.values.push(span),
        }
        self.added += 1;
    }

    pub fn percentile(&self, percent: usize) -> Span {
        let mut sorted = self.values.clone();
        sorted.sort_unstable();
        sorted.get(sorted.len().saturating_sub(1) * percent / 100).copied().unwrap_or_default()
    }

    pub fn mean(&self) -> Span {
        self.values.iter().copied().sum::<Span>() / self.values.len().max(1) as i64
    }
}

impl Observations {
    pub fn add(&mut self, Batch { header, jobs, .. }: Batch) {
        self.is_simulated |= header.use_sim_time;
        for job in jobs {
            if let Some(callback) = header.callbacks.iter().find(|it| *it.name == *job.task) {
                self.observed(&header, callback).add(&job);
            }
        }
        self.outputs_elsewhere.insert(header.node.clone(), header.outputs_elsewhere);
        self.notices.insert(header.node, header.notices);
    }

    /// A callback that is made anew, as at a lifecycle transition, carries on from its like.
    fn observed(&mut self, header: &Header, callback: &Callback) -> &mut Observed {
        let key = (header.node.clone(), callback.name.clone());
        if !self.callbacks.contains_key(&key) {
            let is_replaced = |(_, Observed { node, callback: old, .. }): &(_, &Observed)| {
                *node == header.node
                    && Callback { name: callback.name.clone(), ..old.clone() } == *callback
                    && header.callbacks.iter().all(|it| it.name != old.name)
            };
            let old = self.callbacks.iter().find(is_replaced).map(|(key, _)| key.clone());
            let seen = old.and_then(|old| self.callbacks.remove(&old)).unwrap_or_default();
            self.callbacks.insert(key.clone(), Observed { last_start: None, ..seen });
        }
        let seen = self.callbacks.entry(key).or_default();
        (seen.node, seen.callback) = (header.node.clone(), callback.clone());
        seen
    }
}

impl Observed {
    /// Simulated time may stand still during a callback, so work is timed on the system clock too.
    fn add(&mut self, job: &Job) {
        self.jobs += 1;
        let last_start = self.last_start.replace(job.start);
        if self.jobs <= WARM_UP_JOBS {
            return;
        }
        if job.observation == Observation::Observed {
            let took = (job.finish - job.start).max(job.system_finish - job.system_start);
            self.executions.add(took);
            if job.blocked > Span::ZERO {
                self.work.add(took.max(job.blocked) - job.blocked);
            }
            self.waiting += u64::from(job.mostly_waits(self.callback.period));
        } else {
            self.unobserved += 1;
            self.observation = job.observation;
        }
        self.delays.add(job.start - job.release);
        last_start.into_iter().for_each(|last| self.gaps.add(job.start - last));
        for sample in &job.inputs {
            if *sample.topic == *self.callback.topic {
                self.deliveries.add(job.system_start - sample.published);
            } else if !self.reads.iter().any(|topic| **topic == *sample.topic) {
                self.reads.push(sample.topic.to_string());
            }
        }
    }

    /// Why its work cannot be timed, if that is so for more than a few of its jobs.
    pub fn unobserved_cause(&self) -> Option<&'static str> {
        self.observation.cause().filter(|_| self.unobserved * 10 > self.jobs)
    }

    /// A timer that mostly waits runs when its device has something, whenever it is released.
    pub fn is_paced_by_device(&self) -> bool {
        self.waiting * 3 > self.jobs
    }

    /// False for a timer that always overruns, or that resets itself after its work.
    pub fn keeps_its_period(&self) -> bool {
        let period = self.callback.period;
        let is_slow = self.gaps.percentile(25) > period + period / 20;
        !self.callback.is_timer() || !(is_slow || self.executions.percentile(50) >= period)
    }

    /// A subscription whose next job starts as the last one ends has more messages than time.
    pub fn is_overloaded(&self) -> bool {
        let gap = self.gaps.percentile(50);
        !self.callback.is_timer() && self.executions.percentile(50) > gap - gap / 20
    }

    /// False for messages that come in bursts, and for a timer that is used as a timeout.
    pub fn is_steady(&self) -> bool {
        match self.callback.is_timer() {
            true => self.gaps.percentile(50) <= self.callback.period * 2,
            false => self.gaps.percentile(90) <= self.gaps.mean() * 4,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Ten jobs of a 100 ms timer, `apart` in ROS time. Each takes 3 ms of system time alone.
    fn batch(name: &str, apart: i64) -> Batch {
        let job = |number: i64| {
            let start = Time::ZERO + Span::millis(apart * number);
            let (system_start, system_finish) = (start, start + Span::millis(3));
            let (task, finish) = (name.into(), start);
            Job { task, start, finish, system_start, system_finish, ..Job::default() }
        };
        let callbacks = vec![Callback::timer(name, Span::millis(100))];
        let header = Header { callbacks, use_sim_time: true, ..Header::default() };
        Batch { header, first_sequence: 0, jobs: (0..10).map(job).collect() }
    }

    fn only(batches: impl IntoIterator<Item = Batch>) -> Observed {
        let mut observations = Observations::default();
        batches.into_iter().for_each(|batch| observations.add(batch));
        assert_eq!(observations.callbacks.len(), 1);
        observations.callbacks.pop_first().unwrap().1
    }

    #[test]
    fn a_timer_that_is_made_anew_stays_one_callback() {
        assert_eq!(only([batch("timer #1", 100), batch("timer #2", 100)]).jobs, 20);
    }

    #[test]
    fn a_timer_that_fires_only_when_reset_is_not_steady() {
        assert_eq!([100, 370].map(|apart| only([batch("t", apart)]).is_steady()), [true, false]);
    }

    #[test]
    fn work_takes_time_though_the_simulated_clock_stands_still() {
        assert_eq!(only([batch("t", 100)]).executions.percentile(50), Span::millis(3));
    }
}
