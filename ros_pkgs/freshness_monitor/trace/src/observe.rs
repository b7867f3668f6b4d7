//! Gathers job records by callback.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

use freshness_time::{Span, Time};
use freshness_wire::names::lasting;
use freshness_wire::{Batch, Callback, CallbackKind, Header, Job, Observation};

use crate::Join;
use crate::spans::Spans;

/// A callback's first jobs warm its caches, and are not typical.
const WARM_UP_JOBS: u64 = 2;
/// Of each callback, the latest so many jobs are kept, however long the watch is.
const KEPT: usize = 10_000;
/// So many of each callback's jobs are carried over into the next window, unless it has been gone so long.
const CARRIED: usize = 256;
const GONE_AFTER: Span = Span::secs(60);

/// A node's [lasting] name, and its instance. Several nodes may have one name.
type NodeKey = (String, u64);
/// A callback's node, and its name.
type Key = (NodeKey, String);

/// What was seen of one callback, or of all those of one task.
#[derive(Clone, Default)]
#[allow(missing_docs)]
pub struct Observed {
    /// Its [lasting] name.
    pub node: String,
    pub instance: u64,
    pub process: u64,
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
    /// Each time that it was made anew, as for a goal: the start of its last job before that.
    pub pauses: Vec<Time>,
}

/// What was seen of the whole system.
#[derive(Default)]
#[allow(missing_docs)]
pub struct Observations {
    pub callbacks: BTreeMap<Key, Observed>,
    /// What each node has last said of itself, with the endpoints that it has last listed.
    pub nodes: BTreeMap<NodeKey, Header>,
    pub is_simulated: bool,
}

impl Observations {
    /// Takes in the next records of one node.
    pub fn add(&mut self, Batch { mut header, jobs, .. }: Batch) {
        let node = (lasting(&header.node).to_owned(), header.instance);
        self.is_simulated |= header.use_sim_time;
        for callback in &header.callbacks {
            if jobs.iter().any(|job| *job.task == *callback.name) {
                self.describe(&node, &header, callback);
            }
        }
        for job in jobs {
            if let Some(seen) = self.callbacks.get_mut(&(node.clone(), job.task.to_string())) {
                seen.add(job);
            }
        }
        self.see_callbacks_go(&node, &header);
        if let Some(before) = self.nodes.remove(&node).filter(|_| header.endpoints.is_empty()) {
            header.endpoints = before.endpoints;
        }
        self.nodes.insert(node, header);
    }

    fn see_callbacks_go(&mut self, node: &NodeKey, header: &Header) {
        let Some(before) = self.nodes.get(node) else { return };
        // A schedule gives callbacks other names.
        if before.schedule_id != header.schedule_id {
            return;
        }
        let has_gone = |old: &&Callback| header.callbacks.iter().all(|live| live.name != old.name);
        for gone in before.callbacks.iter().filter(has_gone) {
            let key = (node.clone(), gone.name.clone());
            if gone.kind == CallbackKind::Publisher {
                // It stood for a thread until that was known to be a loop.
                self.callbacks.remove(&key);
            } else if let Some(seen) = self.callbacks.get_mut(&key) {
                seen.pauses.extend(seen.jobs.back().map(|job| job.system_start));
            }
        }
    }

    /// Makes one callback of those that a node had before and after it was started again. To be called
    /// at the end, since until then a second node of the same name may yet prove to run beside the first.
    pub fn join_restarts(&mut self) {
        // For each node, its first and its last start.
        let mut lives: BTreeMap<NodeKey, (Time, Time)> = BTreeMap::new();
        for ((node, _), seen) in &self.callbacks {
            let Some((first, last)) = seen.jobs.front().zip(seen.jobs.back()) else { continue };
            let (first, last) = (first.system_start, last.system_start);
            let life = lives.entry(node.clone()).or_insert((first, last));
            *life = (life.0.min(first), life.1.max(last));
        }
        let mut keys: Vec<Key> = self.callbacks.keys().cloned().collect();
        keys.sort_by_key(|(node, _)| lives.get(node).copied());
        for key in keys {
            let (Some(old), Some((_, end))) = (self.callbacks.get(&key), lives.get(&key.0)) else {
                continue;
            };
            let is_successor = |((node, _), new): &(&Key, &Observed)| {
                let is_later = lives.get(node).is_some_and(|(start, _)| start > end);
                new.node == old.node && is_later && old.is_like(&new.as_callback())
            };
            let Some((successor, _)) = self.callbacks.iter().find(is_successor) else { continue };
            let successor = successor.clone();
            if let (Some(old), Some(new)) =
                (self.callbacks.remove(&key), self.callbacks.get_mut(&successor))
            {
                new.merge(&old);
            }
        }
    }

    /// The callback that a schedule has given this task's name.
    pub fn named(&self, task: &str) -> Option<&Observed> {
        self.callbacks.values().find(|seen| seen.name == task)
    }

    /// The type of a topic's messages. It is empty if no node has said.
    pub fn message_type(&self, topic: &str) -> &str {
        let mut endpoints = self.nodes.values().flat_map(|node| &node.endpoints);
        let known = endpoints.find(|end| end.name == topic && !end.message_type.is_empty());
        known.map_or("", |endpoint| &endpoint.message_type)
    }

    /// What the node of a callback has last said of itself.
    pub fn node_of(&self, seen: &Observed) -> Option<&Header> {
        self.nodes.get(&(seen.node.clone(), seen.instance))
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
        Self { callbacks, is_simulated: self.is_simulated, nodes: self.nodes.clone() }
    }

    /// Only the jobs that started at or after an instant of the system clock.
    pub fn since(&self, from: Time) -> Self {
        let mut recent = Self { callbacks: BTreeMap::new(), nodes: self.nodes.clone(), ..*self };
        for (key, seen) in &self.callbacks {
            let first = seen.jobs.partition_point(|job| job.system_start < from);
            if first < seen.jobs.len() {
                let seen = Observed { pauses: seen.pauses.clone(), ..seen.with_jobs_from(first) };
                recent.callbacks.insert(key.clone(), seen);
            }
        }
        recent
    }

    /// Drops the jobs that started before an instant of the system clock, and all but the last pause.
    /// A callback is forgotten once it has had no job for a good while.
    pub fn forget_before(&mut self, from: Time) {
        self.callbacks.retain(|(node, name), seen| {
            let last = seen.jobs.len().saturating_sub(1);
            seen.jobs.drain(..seen.jobs.partition_point(|job| job.system_start < from).min(last));
            seen.pauses.drain(..seen.pauses.len().saturating_sub(1));
            let mut listed = self.nodes.get(node).into_iter().flat_map(|node| &node.callbacks);
            match seen.jobs.back() {
                Some(job) => from - job.system_start < GONE_AFTER,
                None => listed.any(|callback| callback.name == *name),
            }
        });
    }

    /// The callbacks of a join or a device have one name, if a schedule has named them.
    fn describe(&mut self, node: &NodeKey, header: &Header, callback: &Callback) {
        let key = (node.clone(), callback.name.clone());
        if !self.callbacks.contains_key(&key) {
            let earlier = self.take_replaced(node, header, callback).unwrap_or_default();
            self.callbacks.insert(key.clone(), earlier);
        }
        let seen = self.callbacks.entry(key).or_default();
        (seen.node, seen.instance) = node.clone();
        (seen.name, seen.process) = (callback.name.clone(), header.process);
        (seen.kind, seen.period) = (callback.kind, callback.period);
        add_new(&mut seen.topics, callback.is_subscription().then_some(&callback.topic));
        add_new(&mut seen.outputs, &callback.outputs);
    }

    /// A callback that is made anew, for a goal or at a lifecycle transition, gets a new name. It carries
    /// on from one like it that has gone from its node.
    fn take_replaced(
        &mut self,
        node: &NodeKey,
        header: &Header,
        new: &Callback,
    ) -> Option<Observed> {
        let is_replaced = |((own, name), old): &(&Key, &Observed)| {
            let has_gone = || header.callbacks.iter().all(|live| live.name != *name);
            own == node && has_gone() && old.is_like(new)
        };
        let (key, _) = self.callbacks.iter().find(is_replaced)?;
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
            // Jobs that overlap may finish out of order.
            let before = self.jobs.iter().rposition(|other| other.system_start <= job.system_start);
            self.jobs.insert(before.map_or(0, |position| position + 1), job);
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

    /// As its node would describe it.
    pub fn as_callback(&self) -> Callback {
        Callback {
            name: self.name.clone(),
            topic: self.topics.first().cloned().unwrap_or_default(),
            period: self.period,
            outputs: self.outputs.clone(),
            kind: self.kind,
        }
    }

    /// A callback that is new may have yet to publish all that this one does.
    fn is_like(&self, new: &Callback) -> bool {
        let topic = self.topics.first().map_or("", String::as_str);
        let shares_output = new.outputs.iter().any(|output| self.outputs.contains(output));
        (self.kind, self.period, topic) == (new.kind, new.period, &new.topic)
            && (shares_output || new.outputs.is_empty())
    }

    /// From its last job before each [pause](Self::pauses) to its first job after, if that has come.
    pub fn idle_times(&self) -> impl Iterator<Item = Range<Time>> {
        self.pauses.iter().map(|&last| {
            let next = self.jobs.get(self.jobs.partition_point(|job| job.system_start <= last));
            last..next.map_or(Time::from_nanos(i64::MAX), |job| job.system_finish)
        })
    }

    /// Whether another callback is of the same node, and not only of one with the same name.
    pub fn shares_node(&self, other: &Self) -> bool {
        (&self.node, self.instance) == (&other.node, other.instance)
    }

    /// Whether another callback is known to be in the same process.
    pub fn shares_process(&self, other: &Self) -> bool {
        self.shares_node(other) || (self.process != 0 && self.process == other.process)
    }

    /// Whether messages run it.
    pub fn is_subscription(&self) -> bool {
        !self.topics.is_empty()
    }

    /// The same callback, with only its latest jobs.
    fn carried_over(&self) -> Self {
        Self {
            carried_until: self.jobs.back().map(|job| job.system_start),
            pauses: self.pauses.last().copied().into_iter().collect(),
            ..self.with_jobs_from(self.jobs.len().saturating_sub(CARRIED))
        }
    }

    fn with_jobs_from(&self, first: usize) -> Self {
        Self {
            node: self.node.clone(),
            name: self.name.clone(),
            topics: self.topics.clone(),
            outputs: self.outputs.clone(),
            jobs: self.jobs.range(first..).cloned().collect(),
            pauses: Vec::new(),
            ..*self
        }
    }

    /// Whether a job was not in the window before.
    pub fn is_new(&self, job: &Job) -> bool {
        Some(job.system_start) > self.carried_until
    }

    /// A [join's](Join) other runs only store a sample.
    pub fn whole_jobs(&self) -> impl Iterator<Item = &Job> {
        let mut join = Join::default();
        self.jobs.iter().filter(move |run| {
            self.topics.len() < 2 || join.is_job(&self.topics, run, self.publishes())
        })
    }

    /// Whether it is a thread that works and then sleeps.
    pub fn is_loop(&self) -> bool {
        matches!(
            self.kind,
            CallbackKind::RateLoop | CallbackKind::GridLoop | CallbackKind::FreeLoop
        )
    }

    /// Whether it has been seen to.
    pub fn publishes(&self) -> bool {
        !self.outputs.is_empty()
    }

    /// As the user is told of it.
    pub fn label(&self) -> String {
        format!("{}: {}", self.node, self.name)
    }

    /// The execution times of the jobs whose finish was seen, without their waits for an input.
    pub fn executions(&self) -> Spans {
        let finished = self.jobs.iter().filter(|job| job.observation.has_finish());
        finished.map(|job| time_taken(job) - job.awaited).collect()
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

    /// Whether over a quarter of its jobs start so long after their release that the period is uneven.
    pub fn is_often_late(&self) -> bool {
        self.often(4, |job| job.start - job.release > self.period / 25)
    }

    /// Why its work cannot be timed, if that is so for more than a tenth of its jobs.
    pub fn unobserved_cause(&self) -> Option<&'static str> {
        let mut observations = self.jobs.iter().map(|job| job.observation);
        let unobserved: Observation = observations.rfind(|seen| !seen.has_finish())?;
        unobserved.cause().filter(|_| self.often(10, |job| !job.observation.has_finish()))
    }
}
