//! Gathers job records by callback, and tells from them how each callback behaves.

use std::collections::BTreeMap;

use freshness_gate::{Batch, Callback, Header, Job, Observation};
use freshness_synth::{Span, Time};

use super::spans::Spans;

/// A callback's first jobs warm its caches, and are not typical.
const WARM_UP_JOBS: u64 = 2;

/// A callback's node, and its name.
type Key = (String, String);

/// What was seen of one callback.
#[derive(Default)]
pub struct Observed {
    pub node: String,
    pub callback: Callback,
    pub jobs: u64,
    unobserved_jobs: u64,
    /// Why the latest of those was not observed.
    last_unobserved: Observation,
    /// Jobs that were blocked for most of their time.
    waiting_jobs: u64,
    /// From a job's start to its finish.
    pub executions: Spans,
    /// The same, less the time that they were blocked, for the jobs where that is known.
    pub work: Spans,
    /// From a timer's due time to its job's start.
    pub delays: Spans,
    /// From one job's start to the next one's.
    pub gaps: Spans,
    /// The topics whose samples were there to be read.
    pub reads: Vec<String>,
    /// For a subscription: from a message's publishing to the start of its callback.
    pub deliveries: Spans,
    last_start: Option<Time>,
}

/// What was seen of the whole system.
#[derive(Default)]
pub struct Observations {
    pub callbacks: BTreeMap<Key, Observed>,
    /// By node, what its gates have to tell the user.
    pub notices: BTreeMap<String, Vec<String>>,
    /// By node, the topics that it publishes outside its callbacks.
    pub outputs_elsewhere: BTreeMap<String, Vec<String>>,
    pub is_simulated: bool,
}

impl Observations {
    pub fn add(&mut self, Batch { header, jobs, .. }: Batch) {
        self.is_simulated |= header.use_sim_time;
        for job in jobs {
            let callback = header.callbacks.iter().find(|callback| *callback.name == *job.task);
            if let Some(callback) = callback {
                self.entry(&header, callback).add(&job);
            }
        }
        self.outputs_elsewhere.insert(header.node.clone(), header.outputs_elsewhere);
        self.notices.insert(header.node, header.notices);
    }

    fn entry(&mut self, header: &Header, callback: &Callback) -> &mut Observed {
        let key = (header.node.clone(), callback.name.clone());
        if !self.callbacks.contains_key(&key) {
            let earlier = self.take_replaced(header, callback).unwrap_or_default();
            self.callbacks.insert(key.clone(), Observed { last_start: None, ..earlier });
        }
        let seen = self.callbacks.entry(key).or_default();
        seen.node = header.node.clone();
        seen.callback = callback.clone();
        seen
    }

    /// A callback that is made anew, as at a lifecycle transition, gets a new name. It carries on
    /// from one that has gone from its node, and that differs in nothing else.
    fn take_replaced(&mut self, header: &Header, new: &Callback) -> Option<Observed> {
        let is_replaced = |old: &Observed| {
            let is_alike = Callback { name: new.name.clone(), ..old.callback.clone() } == *new;
            let has_gone = header.callbacks.iter().all(|live| live.name != old.callback.name);
            old.node == header.node && is_alike && has_gone
        };
        let (key, _) = self.callbacks.iter().find(|(_, old)| is_replaced(old))?;
        self.callbacks.remove(&key.clone())
    }
}

impl Observed {
    fn add(&mut self, job: &Job) {
        self.jobs += 1;
        let previous_start = self.last_start;
        self.last_start = Some(job.start);
        if self.jobs <= WARM_UP_JOBS {
            return;
        }
        if job.observation == Observation::Observed {
            self.add_execution(job);
        } else {
            self.unobserved_jobs += 1;
            self.last_unobserved = job.observation;
        }
        self.delays.add(job.start - job.release);
        if let Some(previous_start) = previous_start {
            self.gaps.add(job.start - previous_start);
        }
        self.add_inputs(job);
    }

    /// Simulated time may stand still during a callback, so work is timed on the system clock too.
    fn add_execution(&mut self, job: &Job) {
        let took = (job.finish - job.start).max(job.system_finish - job.system_start);
        self.executions.add(took);
        if job.blocked > Span::ZERO {
            self.work.add(took.max(job.blocked) - job.blocked);
        }
        if job.mostly_waits(self.callback.period) {
            self.waiting_jobs += 1;
        }
    }

    fn add_inputs(&mut self, job: &Job) {
        for sample in &job.inputs {
            if *sample.topic == *self.callback.topic {
                self.deliveries.add(job.system_start - sample.published);
            } else if !self.reads.iter().any(|topic| **topic == *sample.topic) {
                self.reads.push(sample.topic.to_string());
            }
        }
    }

    pub fn publishes(&self) -> bool {
        !self.callback.outputs.is_empty()
    }

    /// Why its work cannot be timed, if that is so for more than a tenth of its jobs.
    pub fn unobserved_cause(&self) -> Option<&'static str> {
        if self.unobserved_jobs * 10 > self.jobs { self.last_unobserved.cause() } else { None }
    }

    /// A timer that mostly waits runs when its device has something, whenever it is released.
    pub fn is_paced_by_device(&self) -> bool {
        self.waiting_jobs * 3 > self.jobs
    }

    /// False for a timer that always overruns, or that resets itself after its work.
    pub fn keeps_its_period(&self) -> bool {
        if !self.callback.is_timer() {
            return true;
        }
        let period = self.callback.period;
        let is_slow = self.gaps.percentile(25) > period + period / 20;
        let overruns = self.executions.percentile(50) >= period;
        !is_slow && !overruns
    }

    /// A subscription whose next job starts as the last one ends has more messages than time.
    pub fn is_overloaded(&self) -> bool {
        let gap = self.gaps.percentile(50);
        !self.callback.is_timer() && self.executions.percentile(50) > gap - gap / 20
    }

    /// False for messages that come in bursts, and for a timer that is used as a timeout.
    pub fn is_steady(&self) -> bool {
        if self.callback.is_timer() {
            self.gaps.percentile(50) <= self.callback.period * 2
        } else {
            self.gaps.percentile(90) <= self.gaps.mean() * 4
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
            Job {
                task: name.into(),
                start,
                finish: start,
                system_start: start,
                system_finish: start + Span::millis(3),
                ..Job::default()
            }
        };
        let callbacks = vec![Callback::timer(name, Span::millis(100))];
        let header = Header { callbacks, use_sim_time: true, ..Header::default() };
        Batch { header, first_sequence: 0, jobs: (0..10).map(job).collect() }
    }

    fn only(batches: impl IntoIterator<Item = Batch>) -> Observed {
        let mut observations = Observations::default();
        for batch in batches {
            observations.add(batch);
        }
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
