//! The gates of one node: its callbacks, its inputs, and the schedule that they follow.
//!
//! Once callbacks, topics and publishers are known, and while the schedule stays, nothing here
//! allocates.

mod assign;
mod concerns;
mod inputs;
mod jobs;
mod release;

use std::collections::BTreeMap;
use std::sync::Arc;

use concerns::{Concern, Concerns};
use freshness_time::{Span, Time};
pub use inputs::InputId;
use inputs::Inputs;
pub use jobs::{IdleTime, Running};

use crate::gate::{Gate, SubscriptionGate, TimerGate};
use crate::journal::Writer;
use crate::{Callback, CpuShare, Header, MAX_HOLD, Receipt, Schedule, Settings, Succession};

/// A node has this long to show its callbacks, before a task is reported as not found.
const GRACE: Span = Span::secs(2);
/// How often concerns that have stopped are taken back.
const REVIEW_EVERY: Span = Span::millis(500);

/// A callback of one node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct CallbackId(u64);

/// One instant on two clocks.
#[derive(Clone, Copy, Debug, Default)]
#[allow(missing_docs)]
pub struct Now {
    pub ros: Time,
    pub system: Time,
}

struct Entry {
    callback: Callback,
    gate: Gate,
    /// The period that a timer was made with.
    first_period: Span,

    /// The name in its records.
    name: Arc<str>,
    /// A position in the schedule's tasks.
    task: Option<usize>,
    is_meant_to_be_gated: bool,
    reads: Vec<InputId>,
    levels: Vec<u8>,
    cpus: Option<CpuShare>,

    /// Why it cannot be gated, if its adapter knows of a reason.
    obstacle: Option<&'static str>,
    has_several_publishers: bool,
    /// An output of its task is published, but not by this callback.
    has_output_elsewhere: bool,
    wakes_a_thread: bool,

    concerns: Concerns,
    /// Messages, since its last job.
    dropped: u32,
    last_execution: Span,
}

/// All gates of one node.
pub struct NodeGates {
    header: Header,
    settings: Settings,
    entries: BTreeMap<CallbackId, Entry>,
    added: u64,
    inputs: Inputs,
    schedule: Option<Arc<Schedule>>,
    succession: Succession,
    /// What the adapter has to say, by subject.
    notices: BTreeMap<&'static str, String>,
    /// Where the schedule and the callbacks disagree.
    misfits: Vec<String>,
    next_review: Time,
    last_output_elsewhere: Option<Time>,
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
            inputs: Inputs::default(),
            schedule: None,
            succession: Succession::default(),
            notices: BTreeMap::new(),
            misfits: Vec::new(),
            next_review: Time::ZERO,
            last_output_elsewhere: None,
            uptime: Span::ZERO,
            journal,
            is_described: false,
            finished: 0,
            latest: Time::ZERO,
            last_step: Span::ZERO,
        }
    }

    /// Adds a callback. A timer first expires a whole period after `since`.
    pub fn add(&mut self, callback: Callback, since: Time) -> CallbackId {
        self.added += 1;
        let gate = match callback.is_timer() {
            true => Gate::Timer(TimerGate::new(callback.period, self.settings, since)),
            false => Gate::Subscription(SubscriptionGate::new(self.settings, since)),
        };
        let entry = Entry {
            first_period: callback.period,
            callback,
            gate,
            name: Arc::default(),
            task: None,
            is_meant_to_be_gated: false,
            reads: Vec::new(),
            levels: Vec::new(),
            cpus: None,
            obstacle: None,
            has_several_publishers: false,
            has_output_elsewhere: false,
            wakes_a_thread: false,
            concerns: Concerns::default(),
            dropped: 0,
            last_execution: Span::ZERO,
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

    /// Leaves a callback ungated. The reason is reported if the callback is a task.
    pub fn obstruct(&mut self, id: CallbackId, reason: Option<&'static str>) {
        let Some(entry) = self.entries.get_mut(&id) else { return };
        if std::mem::replace(&mut entry.obstacle, reason) != reason {
            self.rebind();
        }
    }

    /// The input that stands for a topic.
    pub fn input(&mut self, topic: &str) -> InputId {
        self.inputs.id(topic)
    }

    /// Callbacks that start from now on read this sample, and the newest of each other publisher.
    pub fn arrived(&mut self, input: InputId, receipt: Receipt, now: Time) {
        self.inputs.store(input, receipt);
        // A source timestamp says nothing of simulated time. And there, a producer may have
        // acted on a tick that this node has yet to see.
        self.inputs.arrivals[input.0] = Some(match self.header.use_sim_time {
            true => now + self.last_step,
            false => receipt.published.min(now),
        });
    }

    /// Callbacks can no longer read what has come on an input so far.
    pub fn forget(&mut self, input: InputId) {
        self.inputs.forget(input);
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

    fn note(&mut self, id: CallbackId, concern: Concern) {
        let Some(entry) = self.entries.get_mut(&id) else { return };
        let period = entry.gate.plan().map_or(entry.callback.period, |plan| plan.cadence.period);
        if entry.concerns.note(concern, period, self.latest) {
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

    fn is_gating(&self) -> bool {
        self.schedule.as_ref().is_some_and(|schedule| schedule.gating)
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
        if now >= self.next_review {
            self.review_concerns(now);
        }
        self.describe();
        has_jumped
    }

    fn review_concerns(&mut self, now: Time) {
        self.next_review = now + REVIEW_EVERY;
        for entry in self.entries.values_mut() {
            if entry.concerns.expire(now) {
                self.is_described = false;
            }
        }
    }

    fn realign(&mut self, now: Time) {
        (self.latest, self.next_review, self.last_output_elsewhere) = (now, now, None);
        self.inputs.forget_all();
        for entry in self.entries.values_mut() {
            entry.gate.realign(now);
            entry.concerns = Concerns::default();
        }
        self.is_described = false;
    }

    fn describe(&mut self) {
        if self.is_described {
            return;
        }
        let mut header = self.header.clone();
        header.notices.extend(self.misfits.iter().cloned());
        for Entry { name, callback, concerns, .. } in self.entries.values() {
            header.callbacks.push(Callback { name: name.to_string(), ..callback.clone() });
            let concerns = concerns.current().map(|concern| format!("{name} {}", concern.words()));
            header.notices.extend(concerns);
        }
        header.notices.extend(self.notices.values().cloned());
        self.is_described = self.journal.header(header);
    }
}

impl Drop for NodeGates {
    fn drop(&mut self) {
        self.journal.close(self.header.instance);
    }
}
