//! Gathers job records by callback.

use std::collections::{BTreeMap, VecDeque};

use freshness_synth::{Span, Time};
use freshness_wire::{Batch, Callback, CallbackKind, Header, Job, Observation};

use super::spans::Spans;

/// A callback's first jobs warm its caches, and are not typical.
const WARM_UP_JOBS: u64 = 2;
/// Of each callback, the latest so many jobs are kept, however long the watch is.
const KEPT: usize = 10_000;
/// So many of each callback's jobs are carried over into the next window, unless it has been gone so long.
const CARRIED: usize = 256;
const GONE_AFTER: Span = Span::secs(60);

/// A callback's node, and its name.
type Key = (String, String);

/// What was seen of one callback, or of all those of one task.
#[derive(Clone, Default)]
pub struct Observed {
    pub node: String,
    pub name: String,
    pub kind: CallbackKind,
    /// A timer's or a loop's own period, where that is known.
    pub period: Span,
    /// What it subscribes to: several topics for a join.
    pub topics: Vec<String>,
    pub outputs: Vec<String>,
    /// All that ran, with those that were not kept.
    pub count: u64,
    /// In the order in which they started.
    pub jobs: VecDeque<Job>,
    /// The start of the last job that was carried over from the window before.
    pub carried_until: Option<Time>,
}

/// What was seen of the whole system.
#[derive(Default)]
pub struct Observations {
    pub callbacks: BTreeMap<Key, Observed>,
    /// By node, what its gates have to tell the user.
    pub notices: BTreeMap<String, Vec<String>>,
    pub is_simulated: bool,
}

impl Observations {
    pub fn add(&mut self, Batch { header, jobs, .. }: Batch) {
        self.is_simulated |= header.use_sim_time;
        for callback in &header.callbacks {
            if jobs.iter().any(|job| *job.task == *callback.name) {
                self.describe(&header, callback);
            }
        }
        for job in jobs {
            if let Some(seen) = self.callbacks.get_mut(&(header.node.clone(), job.task.to_string()))
            {
                seen.add(job);
            }
        }
        // What stood for a thread until it was known to be a loop is gone for good.
        self.callbacks.retain(|(node, name), seen| {
            let is_listed = || header.callbacks.iter().any(|live| live.name == *name);
            *node != header.node || seen.kind != CallbackKind::Publisher || is_listed()
        });
        self.notices.insert(header.node, header.notices);
    }

    /// Whether a callback's next jobs may soon push out its first.
    pub fn is_nearly_full(&self) -> bool {
        self.callbacks.values().any(|seen| seen.jobs.len() > KEPT - KEPT / 10)
    }

    /// The start of the next window of a long run. It has the latest jobs, whose samples are yet to be read.
    pub fn continued(&self) -> Self {
        let last_start = |seen: &Observed| seen.jobs.back().map(|job| job.system_start);
        let now = self.callbacks.values().filter_map(last_start).max().unwrap_or_default();
        let mut callbacks = BTreeMap::new();
        for (key, seen) in &self.callbacks {
            if last_start(seen).is_some_and(|last| now - last < GONE_AFTER) {
                callbacks.insert(key.clone(), seen.carried_over());
            }
        }
        Self { callbacks, is_simulated: self.is_simulated, ..Self::default() }
    }

    /// The callbacks of a join or a device have one name, if a schedule has named them.
    fn describe(&mut self, header: &Header, callback: &Callback) {
        let key = (header.node.clone(), callback.name.clone());
        if !self.callbacks.contains_key(&key) {
            let earlier = self.take_replaced(header, callback).unwrap_or_default();
            self.callbacks.insert(key.clone(), earlier);
        }
        let seen = self.callbacks.entry(key).or_default();
        (seen.node, seen.name) = (header.node.clone(), callback.name.clone());
        (seen.kind, seen.period) = (callback.kind, callback.period);
        add_new(&mut seen.topics, callback.is_subscription().then_some(&callback.topic));
        add_new(&mut seen.outputs, &callback.outputs);
    }

    /// A callback that is made anew, as at a lifecycle transition, gets a new name. It carries on
    /// from one that has gone from its node, and that differs in nothing else.
    fn take_replaced(&mut self, header: &Header, new: &Callback) -> Option<Observed> {
        let is_replaced = |old: &Observed| {
            let topic = old.topics.first().map_or("", String::as_str);
            let is_alike = (old.kind, old.period, topic) == (new.kind, new.period, &new.topic)
                && old.outputs == new.outputs;
            let has_gone = header.callbacks.iter().all(|live| live.name != old.name);
            old.node == header.node && is_alike && has_gone
        };
        let (key, _) = self.callbacks.iter().find(|(_, old)| is_replaced(old))?;
        self.callbacks.remove(&key.clone())
    }
}

fn add_new<'a>(known: &mut Vec<String>, topics: impl IntoIterator<Item = &'a String>) {
    for topic in topics {
        if !known.contains(topic) {
            known.push(topic.clone());
        }
    }
}

/// Simulated time may stand still during a callback, so work is timed on the system clock too.
pub fn time_taken(job: &Job) -> Span {
    (job.finish - job.start).max(job.system_finish - job.system_start)
}

impl Observed {
    fn add(&mut self, job: Job) {
        self.count += 1;
        if self.count > WARM_UP_JOBS {
            self.jobs.drain(..self.jobs.len().saturating_sub(KEPT - 1));
            self.jobs.push_back(job);
        }
    }

    /// Takes in another callback of the same task.
    pub fn merge(&mut self, other: &Self) {
        add_new(&mut self.topics, &other.topics);
        add_new(&mut self.outputs, &other.outputs);
        self.count += other.count;
        self.carried_until = self.carried_until.max(other.carried_until);
        self.jobs.extend(other.jobs.iter().cloned());
        self.jobs.make_contiguous().sort_by_key(|job| job.system_start);
    }

    pub fn is_subscription(&self) -> bool {
        !self.topics.is_empty()
    }

    /// The same callback, with only its latest jobs.
    fn carried_over(&self) -> Self {
        Self {
            node: self.node.clone(),
            name: self.name.clone(),
            topics: self.topics.clone(),
            outputs: self.outputs.clone(),
            jobs: self.jobs.range(self.jobs.len().saturating_sub(CARRIED)..).cloned().collect(),
            carried_until: self.jobs.back().map(|job| job.system_start),
            ..*self
        }
    }

    /// Whether a job was not in the window before.
    pub fn is_new(&self, job: &Job) -> bool {
        Some(job.system_start) > self.carried_until
    }

    /// A join's other runs only store a sample. If it never publishes, they cannot be told apart.
    pub fn is_job(&self, run: &Job) -> bool {
        self.topics.len() < 2 || !self.publishes() || !run.published_nothing
    }

    pub fn is_loop(&self) -> bool {
        !matches!(self.kind, CallbackKind::Callback | CallbackKind::Publisher)
    }

    pub fn publishes(&self) -> bool {
        !self.outputs.is_empty()
    }

    /// As the user is told of it.
    pub fn label(&self) -> String {
        format!("{}: {}", self.node, self.name)
    }

    /// The execution times of the jobs whose finish was seen.
    pub fn executions(&self) -> Spans {
        self.jobs.iter().filter(|job| job.observation.has_finish()).map(time_taken).collect()
    }

    /// From one instant of a job to the same instant of the next.
    pub fn gaps(&self, instant: impl Fn(&Job) -> Time) -> Spans {
        let pairs = self.jobs.iter().zip(self.jobs.iter().skip(1));
        pairs.map(|(job, next)| instant(next) - instant(job)).collect()
    }

    /// The topics whose samples were there to be read, other than its own.
    pub fn reads(&self) -> Vec<String> {
        let mut reads: Vec<String> = Vec::new();
        for sample in self.jobs.iter().flat_map(|job| &job.inputs) {
            if !reads.iter().chain(&self.topics).any(|topic| **topic == *sample.topic) {
                reads.push(sample.topic.to_string());
            }
        }
        reads
    }

    /// Whether more than one in so many of its jobs pass a test.
    pub fn often(&self, one_in: usize, test: impl Fn(&Job) -> bool) -> bool {
        self.jobs.iter().filter(|job| test(job)).count() * one_in > self.jobs.len()
    }

    /// Why its work cannot be timed, if that is so for more than a tenth of its jobs.
    pub fn unobserved_cause(&self) -> Option<&'static str> {
        let mut observations = self.jobs.iter().map(|job| job.observation);
        let unobserved: Observation = observations.rfind(|seen| !seen.has_finish())?;
        unobserved.cause().filter(|_| self.often(10, |job| !job.observation.has_finish()))
    }
}
