//! The gates of one node: its callbacks, its inputs, and the schedule that they follow.
//!
//! Once callbacks and topics are known, and while the schedule stays, nothing here allocates.

mod assign;

use std::collections::BTreeMap;
use std::sync::Arc;

use freshness_time::{Span, Time};

use crate::gate::Gate;
use crate::journal::Writer;
use crate::{
    Callback, CpuShare, Header, Job, MAX_HOLD, Sample, Schedule, Settings, Succession, Verdict,
};

/// A node has this long to show its callbacks, before a task is reported as not found.
const GRACE: Span = Span::secs(2);
const MAX_OUTPUTS: usize = 64;

/// A callback of one node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct CallbackId(u64);

/// A topic that one node reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InputId(usize);

/// One instant on two clocks.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub struct Now {
    pub ros: Time,
    pub system: Time,
}

/// A job that has started. It is meant to be used again, for the sake of its memory.
#[derive(Debug, Default)]
pub struct Running {
    /// So far as it is known.
    pub job: Job,
    /// The real-time level that the schedule gives it.
    pub level: Option<u8>,
    /// Where the schedule wants it to run.
    pub cpus: Option<CpuShare>,
    reads: Vec<Sample>,
}

struct Entry {
    callback: Callback,
    gate: Gate,
    /// The name in its records.
    name: Arc<str>,
    /// A position in the schedule's tasks.
    task: Option<usize>,
    reads: Vec<InputId>,
    levels: Vec<u8>,
    cpus: Option<CpuShare>,
    /// Why it cannot be gated, if its adapter knows of a reason.
    obstacle: Option<&'static str>,
}

/// All gates of one node.
pub struct NodeGates {
    header: Header,
    settings: Settings,
    entries: BTreeMap<CallbackId, Entry>,
    added: u64,
    samples: Vec<Sample>,
    arrivals: Vec<Option<Time>>,
    schedule: Option<Arc<Schedule>>,
    succession: Succession,
    /// What the adapter has to say, by subject.
    notices: BTreeMap<&'static str, String>,
    misfits: Vec<String>,
    /// How much of its grace the node has used.
    uptime: Span,
    journal: Writer,
    is_described: bool,
    finished: u64,
    latest: Time,
    /// How far the clock moved when it last did.
    last_step: Span,
}

impl NodeGates {
    /// `instance` must differ at each start of the node.
    pub fn new(node: &str, instance: u64, settings: Settings, journal: Writer) -> Self {
        Self {
            header: Header { node: node.to_owned(), instance, ..Header::default() },
            settings,
            entries: BTreeMap::new(),
            added: 0,
            samples: Vec::new(),
            arrivals: Vec::new(),
            schedule: None,
            succession: Succession::default(),
            notices: BTreeMap::new(),
            misfits: Vec::new(),
            uptime: Span::ZERO,
            journal,
            is_described: false,
            finished: 0,
            latest: Time::ZERO,
            last_step: Span::ZERO,
        }
    }

    /// Adds a callback. A timer first fires a whole period after `since`.
    pub fn add(&mut self, callback: Callback, since: Time) -> CallbackId {
        self.added += 1;
        let period =
            callback.is_timer().then_some(callback.period.clamp(Span::TICK, Span::LIMIT * 24));
        let gate = Gate::new(period, self.settings, since);
        let entry = Entry {
            callback,
            gate,
            name: Arc::default(),
            task: None,
            reads: Vec::new(),
            levels: Vec::new(),
            cpus: None,
            obstacle: None,
        };
        self.entries.insert(CallbackId(self.added), entry);
        self.latest = self.latest.max(since);
        self.rebind();
        CallbackId(self.added)
    }

    /// Forgets a callback.
    pub fn remove(&mut self, id: CallbackId) {
        self.entries.remove(&id);
        self.rebind();
    }

    /// A timer was reset.
    pub fn reset(&mut self, id: CallbackId, now: Time) {
        self.entries.entry(id).and_modify(|entry| entry.gate.reset(now));
    }

    /// Leaves a callback ungated. The reason is reported if the callback is a task.
    pub fn obstruct(&mut self, id: CallbackId, reason: Option<&'static str>) {
        let Some(entry) = self.entries.get_mut(&id) else { return };
        if std::mem::replace(&mut entry.obstacle, reason) != reason {
            self.rebind();
        }
    }

    /// A callback has published on this topic.
    pub fn published(&mut self, id: CallbackId, topic: &str) {
        let Some(Entry { callback, .. }) = self.entries.get_mut(&id) else { return };
        if callback.outputs.len() < MAX_OUTPUTS && !callback.outputs.iter().any(|it| it == topic) {
            callback.outputs.push(topic.to_owned());
            self.rebind();
        }
    }

    /// The input that stands for a topic.
    pub fn input(&mut self, topic: &str) -> InputId {
        InputId(self.samples.iter().position(|it| *it.topic == *topic).unwrap_or_else(|| {
            self.samples.push(Sample { topic: topic.into(), ..Sample::default() });
            self.arrivals.push(None);
            self.samples.len() - 1
        }))
    }

    /// Callbacks that start from now on read this sample.
    pub fn arrived(&mut self, input: InputId, published: Time, received: Time, now: Time) {
        let sample = &mut self.samples[input.0];
        (sample.published, sample.received) = (published, received);
        // A source timestamp says nothing of simulated time. And there, a producer may have
        // acted on a tick that this node has yet to see.
        let made = if self.header.use_sim_time { now + self.last_step } else { published.min(now) };
        self.arrivals[input.0] = Some(made);
    }

    /// Whether ROS time is simulated.
    pub fn set_simulated(&mut self, is_simulated: bool, now: Time) {
        if std::mem::replace(&mut self.header.use_sim_time, is_simulated) != is_simulated {
            self.is_described = false;
            self.realign(now);
        }
    }

    /// Says something on a subject, or with `None` takes it back.
    pub fn notice(&mut self, subject: &'static str, text: Option<&str>) {
        if self.notices.get(subject).map(String::as_str) != text {
            self.notices.remove(subject);
            self.notices.extend(text.map(|text| (subject, text.to_owned())));
            self.is_described = false;
        }
    }

    /// Takes a schedule that has been validated, or the reason why one was not.
    pub fn offer(&mut self, offered: Result<Arc<Schedule>, String>) {
        let refusal =
            offered.as_ref().err().map(|cause| format!("a schedule was ignored: {cause}"));
        self.notice("schedule", refusal.as_deref());
        if let Ok(schedule) = offered {
            self.succession.announce(schedule);
        }
    }

    /// When the next schedule takes over.
    pub fn next_switch(&self) -> Option<Time> {
        self.succession.next_switch()
    }

    /// To be called before each round of polls. True if the clock has jumped back, or has only
    /// now begun: samples from before then are forgotten.
    pub fn advance(&mut self, now: Time) -> bool {
        let before = std::mem::replace(&mut self.latest, now);
        let has_jumped = now < before || (before == Time::ZERO && now - before > MAX_HOLD);
        if has_jumped {
            self.realign(now);
        } else if now > before {
            self.last_step = (now - before).min(GRACE);
            let was_starting = self.uptime < GRACE;
            self.uptime = GRACE.min(self.uptime + self.last_step);
            if was_starting && self.uptime == GRACE {
                self.rebind();
            }
        }
        if let Some(schedule) = self.succession.take_due(now, now < before) {
            self.header.schedule_id = schedule.id;
            self.schedule = Some(schedule);
            self.rebind();
        }
        self.describe();
        has_jumped
    }

    fn realign(&mut self, now: Time) {
        self.latest = now;
        self.arrivals.fill(None);
        self.samples.iter_mut().for_each(|sample| sample.published = Time::ZERO);
        self.entries.values_mut().for_each(|entry| entry.gate.realign(now));
    }

    /// Whether a schedule decides when a callback runs.
    pub fn is_held(&self, id: CallbackId) -> bool {
        self.entries.get(&id).is_some_and(|entry| entry.gate.is_scheduled())
    }

    /// Whether a callback's task has an edge on this input.
    pub fn reads(&self, id: CallbackId, input: InputId) -> bool {
        self.entries.get(&id).is_some_and(|entry| entry.reads.contains(&input))
    }

    /// The release of a callback's next job.
    pub fn next_release(&self, id: CallbackId) -> Option<Time> {
        self.entries.get(&id)?.gate.next_release()
    }

    /// What to do with a callback now.
    pub fn poll(&mut self, id: CallbackId, now: Time) -> Verdict {
        let free = Verdict::Due { deadline: now, until: None };
        self.entries.get_mut(&id).map_or(free, |entry| entry.gate.poll(now, &self.arrivals))
    }

    /// A subscription that is due has no sample.
    pub fn found_empty(&mut self, id: CallbackId, now: Time) {
        self.entries.entry(id).and_modify(|entry| entry.gate.found_empty(now, &self.arrivals));
    }

    /// A job starts, and reads the samples that have arrived.
    pub fn start(&mut self, id: CallbackId, now: Now, running: &mut Running) {
        let Some(entry) = self.entries.get_mut(&id) else { return };
        let turn = entry.gate.start(now.ros, &self.arrivals);
        running.job = Job {
            task: entry.name.clone(),
            gated: turn.gated,
            release: turn.release,
            skipped: turn.skipped,
            input_missing: turn.input_missing,
            ..Job::default()
        };
        let level = turn.job.checked_rem_euclid(entry.levels.len() as i64);
        (running.level, running.cpus) = (level.map(|it| entry.levels[it as usize]), entry.cpus);
        self.enter(id, now, running);
    }

    /// The callback itself begins only now, some time after its executor chose it.
    pub fn enter(&self, id: CallbackId, now: Now, running: &mut Running) {
        let Some(entry) = self.entries.get(&id) else { return };
        (running.job.start, running.job.system_start) = (now.ros, now.system);
        let is_read = |&input: &usize| {
            self.samples[input].published != Time::ZERO
                && (entry.task.is_none() || entry.reads.contains(&InputId(input)))
        };
        running.reads.clear();
        running
            .reads
            .extend((0..self.samples.len()).filter(is_read).map(|it| self.samples[it].clone()));
    }

    /// A running job takes a sample for itself. Such an input never arrives, so is not waited for.
    pub fn fetched(
        &mut self,
        input: InputId,
        published: Time,
        received: Time,
        running: &mut Running,
    ) {
        let sample = &mut self.samples[input.0];
        (sample.published, sample.received) = (published, received);
        running.reads.retain(|read| read.topic != sample.topic);
        running.reads.push(sample.clone());
    }

    /// A job ends, and is reported.
    pub fn finish(&mut self, id: CallbackId, now: Now, running: &Running) {
        self.describe();
        let Some(entry) = self.entries.get_mut(&id) else { return };
        entry.gate.finish(now.ros);
        // Callbacks that are no task matter only while the system is being learnt.
        if entry.task.is_some() || self.schedule.as_ref().is_none_or(|schedule| !schedule.gating) {
            let job = Job { finish: now.ros, system_finish: now.system, ..running.job.clone() };
            self.journal.job(self.header.instance, self.finished, job, &running.reads);
            self.finished += 1;
        }
    }

    fn describe(&mut self) {
        if !self.is_described {
            let named = |it: &Entry| Callback { name: it.name.to_string(), ..it.callback.clone() };
            let callbacks = self.entries.values().map(named).collect();
            let notices = self.misfits.iter().chain(self.notices.values()).cloned().collect();
            self.is_described =
                self.journal.header(Header { callbacks, notices, ..self.header.clone() });
        }
    }
}

impl Drop for NodeGates {
    fn drop(&mut self) {
        self.journal.close(self.header.instance);
    }
}
