//! A job from its start to its record: what it read, what it published, and what was seen of it.

use std::sync::Arc;

use freshness_time::{Span, Time};
use freshness_wire::{CallbackKind, Job, Observation, Receipt, Sample, Source, Via};

use super::devices::Seen;
use super::entry::{CallbackId, Entry};
use super::warnings::Warning;
use super::{InputId, NodeGates, Now, Running};

const MAX_OUTPUTS: usize = 64;
/// After a job of this length, a few more system calls on the next do not count.
const WORTH_TIMING: Span = Span::millis(1);
/// A shorter job has had time to wake another thread, and for little else.
const HAND_OVER: Span = Span::micros(250);
/// A node that has published nothing outside its jobs for this long, and for three periods, has no
/// work going on there.
const NO_WORK_ELSEWHERE: Span = Span::secs(2);

/// True if the topic is new to the list.
fn add_output(outputs: &mut Vec<String>, topic: &str) -> bool {
    let is_new = outputs.len() < MAX_OUTPUTS && outputs.iter().all(|known| known != topic);
    if is_new {
        outputs.push(topic.to_owned());
    }
    is_new
}

impl NodeGates {
    /// A job starts, and reads the samples that have arrived. A subscription's runs on the newest.
    pub fn start(&mut self, id: CallbackId, now: Now, running: &mut Running) {
        self.release_job(id, now, running);
        let callback = self.entries.get(&id).map(|entry| &entry.callback);
        let topic = callback.filter(|callback| callback.is_subscription()).map(|own| &own.topic);
        let input = topic.and_then(|topic| self.inputs.find(Via::Topic, topic));
        running.trigger =
            input.and_then(|input| Some((input, self.inputs.samples(input).last()?.clone())));
        self.enter_callback(id, now, running);
    }

    /// A subscription's job starts, on a message that is [`arriving`](Self::arriving).
    pub fn start_on(
        &mut self,
        (input, receipt): (InputId, Receipt),
        id: CallbackId,
        now: Now,
        running: &mut Running,
    ) {
        self.release_job(id, now, running);
        running.trigger = Some((input, self.inputs.sample(input, receipt)));
        self.enter_callback(id, now, running);
    }

    /// A message that was [withdrawn](Self::withdraw) arrives after all, and its job starts. `first`
    /// is the record of the run that kept it back, for which the gate has given a release already.
    pub fn let_through(
        &mut self,
        (input, receipt): (InputId, Receipt),
        id: CallbackId,
        first: Job,
        now: Now,
        running: &mut Running,
    ) {
        let Some(entry) = self.entries.get(&id) else { return };
        let release = if first.gated { first.release } else { now.ros };
        running.begin(Job { task: entry.name.clone(), release, ..first });
        running.budget = entry.budget;
        running.wants_blocked_time = self.is_worth_timing(entry);
        running.trigger = Some((input, self.inputs.sample(input, receipt)));
        self.set_arrival(input, receipt.published, now.ros);
        self.enter_callback(id, now, running);
    }

    /// What stood for a publisher is a worker, whose job started when it was woken. That reads
    /// nothing but what woke it.
    pub fn start_worker(&mut self, id: CallbackId, woken: Now, running: &mut Running) {
        let Some(entry) = self.entries.get_mut(&id) else { return };
        if entry.callback.kind != CallbackKind::Worker {
            entry.callback.kind = CallbackKind::Worker;
            self.assign_tasks();
        }
        self.release_job(id, woken, running);
        (running.job.start, running.job.system_start) = (woken.ros, woken.system);
    }

    /// Tells the callback's gate that a job starts, and begins its record.
    fn release_job(&mut self, id: CallbackId, now: Now, running: &mut Running) {
        let Some(entry) = self.entries.get_mut(&id) else { return };
        let started = entry.gate.start(now.ros, &self.inputs.arrivals);
        if let Some(clock) = entry.follows.and_then(|device| self.devices.clock(device)) {
            entry.gate.follow(clock);
        }
        running.begin(Job {
            task: entry.name.clone(),
            gated: started.gated,
            release: started.release,
            skipped: u32::try_from(started.skipped).unwrap_or(u32::MAX),
            input_missing: started.input_missing,
            dropped: std::mem::take(&mut entry.dropped),
            ..Job::default()
        });
        let position = started.index.checked_rem_euclid(entry.levels.len() as i64);
        running.level = position.map(|position| entry.levels[position as usize]);
        running.budget = entry.budget;
        running.wants_blocked_time = self.is_worth_timing(&self.entries[&id]);
    }

    /// On simulated time, a callback that waits for the clock is working.
    fn is_worth_timing(&self, entry: &Entry) -> bool {
        entry.last_execution >= WORTH_TIMING && !self.header.use_sim_time
    }

    /// The callback itself begins only now, some time after its executor chose it.
    pub fn enter_callback(&self, id: CallbackId, now: Now, running: &mut Running) {
        let Some(entry) = self.entries.get(&id) else { return };
        running.job.start = now.ros;
        running.job.system_start = now.system;
        running.reads.clear();
        for input in self.inputs.ids() {
            match &running.trigger {
                // A subscription runs on one message, whatever else has come on its topic.
                Some((own, message)) if *own == input => running.reads.push(message.clone()),
                _ => running.reads.extend(self.stored_for(entry, input)),
            }
        }
    }

    /// The stored samples of an input that a callback's job lists.
    fn stored_for(&self, entry: &Entry, input: InputId) -> impl Iterator<Item = Sample> {
        // All that it may have read counts, since the robot goes on being learnt while it is gated.
        let is_declared = self.has_declared_edges() && entry.reads.contains(&input);
        self.inputs.samples(input).iter().map(move |sample| match sample.source {
            Source::Stored if is_declared => Sample { source: Source::Declared, ..sample.clone() },
            _ => sample.clone(),
        })
    }

    /// A running job has polled the sample that has come last on an input, and reads that one.
    pub fn read_newest(&self, input: InputId, running: &mut Running) {
        if let Some(sample) = self.inputs.samples(input).last() {
            running.read(Sample { source: Source::Polled, ..sample.clone() });
        }
    }

    /// A loop's job has spun an input's callback, and reads what that has stored.
    pub fn read_stored(&self, id: CallbackId, input: InputId, running: &mut Running) {
        if let Some(entry) = self.entries.get(&id) {
            self.stored_for(entry, input).for_each(|sample| running.read(sample));
        }
    }

    /// The name of a callback's task, if other tasks take its result from memory. The adapter tells
    /// the other nodes of the process when such a job [has finished](Self::produced_in_memory).
    pub fn producer_in_memory(&self, id: CallbackId) -> Option<Arc<str>> {
        self.entries.get(&id).filter(|entry| entry.feeds_memory).map(|entry| entry.name.clone())
    }

    /// A callback publishes on this topic. The clock is read only if the callback is a device.
    pub fn published(&mut self, id: CallbackId, topic: &str, now: impl FnOnce() -> Time) {
        let Some(entry) = self.entries.get_mut(&id) else { return };
        let is_new = add_output(&mut entry.callback.outputs, topic);
        if let Some(device) = entry.device
            && entry.outputs.iter().any(|sampled| sampled == topic)
        {
            self.see_device(device, now(), Seen::Each);
        }
        if is_new {
            self.assign_tasks();
        }
    }

    /// Whether a topic has a callback's result, and not only its status or the like. Any topic may, if
    /// the schedule names none.
    pub fn is_result(&self, id: CallbackId, topic: &str) -> bool {
        let Some(Entry { outputs, .. }) = self.entries.get(&id) else { return true };
        outputs.is_empty() || outputs.iter().any(|output| output == topic)
    }

    /// The node has published on this topic, outside any job.
    pub fn published_elsewhere(&mut self, topic: &str, now: Time) {
        self.last_output_elsewhere = Some(now);
        let is_new = add_output(&mut self.header.outputs_elsewhere, topic);
        if is_new {
            self.assign_tasks();
        }
    }

    /// Whether all that is seen of a callback's jobs is that they wake a thread.
    pub fn only_wakes_a_thread(&mut self, id: CallbackId, is_so: bool) {
        if let Some(entry) = self.entries.get_mut(&id) {
            entry.only_wakes_a_thread = is_so;
        }
    }

    /// A job ends, and is reported.
    pub fn finish(&mut self, id: CallbackId, now: Now, running: &Running) {
        let Some(entry) = self.entries.get(&id) else { return };
        let job = self.record_of(entry, now, running);
        let is_held_timer = entry.gate.plan().is_some() && !entry.callback.is_subscription();
        if is_held_timer && job.mostly_waits(entry.callback.period) {
            self.warn(id, Warning::MostlyWaits);
        }
        if let Some(entry) = self.entries.get_mut(&id) {
            entry.last_execution = now.system - job.system_start;
            entry.gate.finish(job.finish);
        }
        if let Some(producer) = self.producer_in_memory(id) {
            self.produced_in_memory(&producer, now.ros);
        }
        self.report_header();
        self.journal.job(self.header.instance, self.jobs_reported, job, running);
        self.jobs_reported += 1;
    }

    /// A job whose end was not seen is given no length, rather than a guess.
    fn record_of(&self, entry: &Entry, now: Now, running: &Running) -> Job {
        let mut job = running.job.clone();
        if job.observation == Observation::Observed && self.works_elsewhere(entry, running, now) {
            job.observation = Observation::WorksElsewhere;
        }
        if job.observation.has_finish() {
            Job { finish: now.ros, system_finish: now.system, ..job }
        } else {
            Job { finish: job.start, system_finish: job.system_start, blocked: Span::ZERO, ..job }
        }
    }

    /// Whether the work that a job stands for went on after its callback had returned, unseen.
    fn works_elsewhere(&self, entry: &Entry, running: &Running, now: Now) -> bool {
        // The worker reports a job of its own.
        if running.has_woken_a_worker() {
            return false;
        }
        let took = now.system - running.job.system_start;
        let lately = NO_WORK_ELSEWHERE.max(entry.callback.period * 3);
        let has_work_elsewhere = self.last_output_elsewhere.is_some_and(|at| now.ros - at < lately);
        let is_callback = entry.callback.kind == CallbackKind::Callback;
        let only_hands_over = is_callback
            && has_work_elsewhere
            && took < HAND_OVER
            && entry.callback.outputs.is_empty()
            // A lock that it shares shows which callback goes on with its data.
            && running.accesses.is_empty();
        entry.only_wakes_a_thread || entry.has_output_elsewhere || only_hands_over
    }
}
