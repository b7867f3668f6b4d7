//! A job from its start to its record: what it read, what it published, and what was seen of it.

use freshness_time::{Span, Time};
use freshness_wire::{CallbackKind, Job, Observation, Receipt, Sample};

use super::devices::Seen;
use super::entry::{CallbackId, Entry, Role};
use super::warnings::Warning;
use super::{InputId, NodeGates, Now};

const MAX_OUTPUTS: usize = 64;
/// After a job of this length, a few more system calls on the next do not count.
const WORTH_TIMING: Span = Span::millis(1);
/// A shorter job has had time to wake another thread, and for little else.
const HAND_OVER: Span = Span::micros(250);
/// A node that has published nothing outside its jobs for this long, and for three periods, has no
/// work going on there.
const NO_WORK_ELSEWHERE: Span = Span::secs(2);

/// A job that has started. An adapter uses one again and again, so that no job allocates.
#[derive(Debug, Default)]
pub struct Running {
    /// Its record, so far as that is known. The adapter sets `observation`, `blocked`, `thread` and
    /// `published_nothing`.
    pub job: Job,
    /// The real-time level that the schedule gives it.
    pub level: Option<u8>,
    /// Whether it is worth measuring how long the job is blocked.
    pub wants_blocked_time: bool,
    reads: Vec<Sample>,
}

impl Running {
    /// Whether its node had any sample for it to read.
    pub fn has_inputs(&self) -> bool {
        !self.reads.is_empty()
    }
}

/// True if the topic is new to the list.
fn add_output(outputs: &mut Vec<String>, topic: &str) -> bool {
    let is_new = outputs.len() < MAX_OUTPUTS && outputs.iter().all(|known| known != topic);
    if is_new {
        outputs.push(topic.to_owned());
    }
    is_new
}

impl NodeGates {
    /// A job starts, and reads the samples that have arrived.
    pub fn start(&mut self, id: CallbackId, now: Now, running: &mut Running) {
        let Some(entry) = self.entries.get_mut(&id) else { return };
        let started = entry.gate.start(now.ros, &self.inputs.arrivals);
        if let Some(clock) = entry.follows.and_then(|device| self.devices.clock(device)) {
            entry.gate.follow(clock);
        }
        running.job = Job {
            task: entry.name.clone(),
            gated: started.gated,
            release: started.release,
            skipped: u32::try_from(started.skipped).unwrap_or(u32::MAX),
            input_missing: started.input_missing,
            dropped: std::mem::take(&mut entry.dropped),
            ..Job::default()
        };
        let position = started.index.checked_rem_euclid(entry.levels.len() as i64);
        running.level = position.map(|position| entry.levels[position as usize]);
        // On simulated time, a callback that waits for the clock is working.
        running.wants_blocked_time = !entry.callback.is_subscription()
            && entry.last_execution >= WORTH_TIMING
            && !self.header.use_sim_time;
        self.enter_callback(id, now, running);
    }

    /// The callback itself begins only now, some time after its executor chose it.
    pub fn enter_callback(&self, id: CallbackId, now: Now, running: &mut Running) {
        let Some(entry) = self.entries.get(&id) else { return };
        running.job.start = now.ros;
        running.job.system_start = now.system;
        running.reads.clear();
        // `learn` must hear of all that a callback may have read, and not only of what the file lists.
        let may_read_any = entry.role == Role::NoTask || !self.is_gating();
        for input in self.inputs.ids() {
            if !may_read_any && !entry.reads.contains(&input) {
                continue;
            }
            match self.inputs.samples(input) {
                // A subscription runs on one message, whatever other publishers have sent.
                [.., newest] if *newest.topic == *entry.callback.topic => {
                    running.reads.push(newest.clone());
                }
                _ => running.reads.extend(self.inputs.stored(input).cloned()),
            }
        }
    }

    /// A sample has been taken, and not to run its subscription's callback.
    pub fn polled(&mut self, input: InputId, receipt: Receipt, now: Time) {
        self.inputs.store(input, receipt);
        self.see_input(input, receipt, now, Seen::Polled);
    }

    /// A running job reads the sample that has come last on an input, and not the one before.
    pub fn read_newest(&self, input: InputId, running: &mut Running) {
        let Some(sample) = self.inputs.samples(input).last() else { return };
        running.reads.retain(|old| old.topic != sample.topic || old.publisher != sample.publisher);
        running.reads.push(sample.clone());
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
        // Callbacks that are no task matter only while the system is being learnt.
        let is_reported = entry.role != Role::NoTask || !self.is_gating();
        if entry.gate.plan().is_some() && job.mostly_waits(entry.callback.period) {
            self.warn(id, Warning::MostlyWaits);
        }
        if let Some(entry) = self.entries.get_mut(&id) {
            entry.last_execution = now.system - job.system_start;
            entry.gate.finish(job.finish);
        }
        self.report_header();
        if is_reported {
            self.journal.job(self.header.instance, self.jobs_reported, job, &running.reads);
            self.jobs_reported += 1;
        }
    }

    /// A job whose end was not seen is given no length, rather than a guess.
    fn record_of(&self, entry: &Entry, now: Now, running: &Running) -> Job {
        let mut job = running.job.clone();
        let took = now.system - job.system_start;
        if job.observation == Observation::Observed && self.works_elsewhere(entry, took, now) {
            job.observation = Observation::WorksElsewhere;
        }
        if job.observation.has_finish() {
            Job { finish: now.ros, system_finish: now.system, ..job }
        } else {
            Job { finish: job.start, system_finish: job.system_start, blocked: Span::ZERO, ..job }
        }
    }

    /// Whether the work that a job stands for went on after its callback had returned.
    fn works_elsewhere(&self, entry: &Entry, took: Span, now: Now) -> bool {
        let lately = NO_WORK_ELSEWHERE.max(entry.callback.period * 3);
        let has_work_elsewhere = self.last_output_elsewhere.is_some_and(|at| now.ros - at < lately);
        let is_callback = entry.callback.kind == CallbackKind::Callback;
        let only_hands_over = is_callback
            && has_work_elsewhere
            && took < HAND_OVER
            && entry.callback.outputs.is_empty();
        entry.only_wakes_a_thread || entry.has_output_elsewhere || only_hands_over
    }
}
