//! A job from its start to its record: what it read, what it published, and what was seen of it.

use freshness_time::{Span, Time};

use super::concerns::Concern;
use super::{CallbackId, Entry, InputId, NodeGates, Now};
use crate::gate::Gate;
use crate::{Job, Observation, Receipt, Sample};

const MAX_OUTPUTS: usize = 64;
/// After a job of this length, a few more system calls on the next do not count.
const WORTH_TIMING: Span = Span::millis(1);
/// A shorter job has had time to wake another thread, and for little else.
const HAND_OVER: Span = Span::micros(250);
/// A node that has published nothing outside its jobs for this long, and for three periods, has no
/// work going on there.
const NO_WORK_ELSEWHERE: Span = Span::secs(2);

/// A job that has started. It is meant to be used again, for the sake of its memory.
#[derive(Debug, Default)]
pub struct Running {
    /// So far as it is known.
    pub job: Job,
    /// The real-time level that the schedule gives it.
    pub level: Option<u8>,
    /// Whether the adapter should fill in `idle`.
    pub wants_idle_time: bool,
    /// How long the job used no CPU.
    pub idle: IdleTime,
    reads: Vec<Sample>,
}

/// How long a job was blocked.
#[derive(Clone, Copy, Debug, Default)]
pub struct IdleTime {
    /// Its own thread, which may have been waiting for others that share the work.
    pub thread: Span,
    /// The whole process, which may be busy with other nodes.
    pub process: Span,
    /// Others may have had the CPU for that time.
    pub was_mostly_preempted: bool,
}

impl IdleTime {
    /// A thread that is blocked for nearly all of its period is paced by what it waits for,
    /// whatever else the process does.
    fn blocked(self, period: Span) -> Span {
        if self.was_mostly_preempted {
            Span::ZERO
        } else if self.thread * 4 > period * 3 {
            self.thread
        } else {
            self.process
        }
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
        let turn = entry.gate.start(now.ros, &self.inputs.arrivals);
        running.job = Job {
            task: entry.name.clone(),
            gated: turn.gated,
            release: turn.release,
            skipped: turn.skipped,
            input_missing: turn.input_missing,
            dropped: std::mem::take(&mut entry.dropped),
            ..Job::default()
        };
        let level = turn.job.checked_rem_euclid(entry.levels.len() as i64);
        running.level = level.map(|position| entry.levels[position as usize]);
        // On simulated time, a callback that waits for the clock is working.
        running.wants_idle_time = entry.callback.is_timer()
            && entry.last_execution >= WORTH_TIMING
            && !self.header.use_sim_time;
        running.idle = IdleTime::default();
        self.enter(id, now, running);
    }

    /// The callback itself begins only now, some time after its executor chose it.
    pub fn enter(&self, id: CallbackId, now: Now, running: &mut Running) {
        let Some(entry) = self.entries.get(&id) else { return };
        (running.job.start, running.job.system_start) = (now.ros, now.system);
        running.reads.clear();
        let is_read = |input: &InputId| entry.task.is_none() || entry.reads.contains(input);
        for input in self.inputs.ids().filter(is_read) {
            match self.inputs.samples(input) {
                [.., newest] if *newest.topic == *entry.callback.topic => {
                    running.reads.push(newest.clone());
                }
                samples => running.reads.extend_from_slice(samples),
            }
        }
    }

    /// A running job takes a sample for itself. Such an input never arrives, so is not waited for.
    pub fn fetched(&mut self, input: InputId, receipt: Receipt, running: &mut Running) {
        let sample = self.inputs.store(input, receipt);
        running.reads.retain(|old| old.topic != sample.topic || old.publisher != sample.publisher);
        running.reads.push(sample.clone());
    }

    /// A callback has published on this topic.
    pub fn published(&mut self, id: CallbackId, topic: &str) {
        let Some(entry) = self.entries.get_mut(&id) else { return };
        if add_output(&mut entry.callback.outputs, topic) {
            self.rebind();
        }
    }

    /// The node has published on this topic, outside any job.
    pub fn published_elsewhere(&mut self, topic: &str, now: Time) {
        self.last_output_elsewhere = Some(now);
        if add_output(&mut self.header.outputs_elsewhere, topic) {
            self.rebind();
        }
    }

    /// The callback is known to do nothing but wake a thread.
    pub fn wakes_a_thread(&mut self, id: CallbackId) {
        if let Some(entry) = self.entries.get_mut(&id) {
            entry.wakes_a_thread = true;
        }
    }

    /// Whether the work that a job stands for went on after its callback had returned.
    fn works_elsewhere(&self, entry: &Entry, took: Span, now: Now) -> bool {
        let lately = NO_WORK_ELSEWHERE.max(entry.callback.period * 3);
        let has_work_elsewhere = self.last_output_elsewhere.is_some_and(|at| now.ros - at < lately);
        let only_hands_over =
            has_work_elsewhere && took < HAND_OVER && entry.callback.outputs.is_empty();
        entry.wakes_a_thread || entry.has_output_elsewhere || only_hands_over
    }

    /// A job ends, and is reported.
    pub fn finish(&mut self, id: CallbackId, now: Now, running: &Running) {
        let Some(entry) = self.entries.get(&id) else { return };
        let mut job = Job { finish: now.ros, system_finish: now.system, ..running.job.clone() };
        let (took, period) = (job.system_finish - job.system_start, entry.callback.period);
        job.blocked = running.idle.blocked(period);
        if job.observation == Observation::Observed && self.works_elsewhere(entry, took, now) {
            job.observation = Observation::WorksElsewhere;
        }
        if job.observation != Observation::Observed {
            (job.finish, job.system_finish) = (job.start, job.system_start);
            job.blocked = Span::ZERO;
        }
        // Callbacks that are no task matter only while the system is being learnt.
        let is_reported = entry.task.is_some() || !self.is_gating();
        if entry.gate.plan().is_some() && job.mostly_waits(period) {
            self.note(id, Concern::MostlyWaits);
        }
        if let Some(entry) = self.entries.get_mut(&id) {
            entry.last_execution = took;
            if let Gate::Timer(gate) = &mut entry.gate {
                gate.finish(job.finish);
            }
        }
        self.describe();
        if is_reported {
            self.journal.job(self.header.instance, self.finished, job, &running.reads);
            self.finished += 1;
        }
    }
}
