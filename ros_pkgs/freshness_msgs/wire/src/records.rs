//! What a node reports to the monitor.
//!
//! The fields are those of `freshness_msgs/JobRecords`, where each is described.

use std::sync::Arc;

use freshness_time::{Span, Time};
use serde::{Deserialize, Serialize};

use crate::{Phase, Receipt};

/// Some consecutive jobs of one node.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Batch {
    pub header: Header,
    pub first_sequence: u64,
    pub jobs: Vec<Job>,
    /// These go to every node, on a topic of their own.
    #[serde(default)]
    pub phases: Vec<Phase>,
}

/// What a node says of itself with each batch. It seldom changes.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Header {
    pub node: String,
    pub instance: u64,
    pub schedule_id: u64,
    pub use_sim_time: bool,
    pub callbacks: Vec<Callback>,
    pub notices: Vec<String>,
    #[serde(default)]
    pub outputs_elsewhere: Vec<String>,
    #[serde(default)]
    pub process: u64,
    /// Most batches leave these out, and the last that came then still hold.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub endpoints: Vec<Endpoint>,
}

/// A publisher, a subscription or a service that a node has made, whether it is used or not.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Endpoint {
    pub name: String,
    pub kind: EndpointKind,
    pub message_type: String,
}

/// What an [`Endpoint`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum EndpointKind {
    Publisher,
    Subscription,
    Service,
}

/// A timer's or a subscription's callback, or work that a node does in a thread of its own.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Callback {
    /// A task's name, if its author gave it one.
    pub name: String,
    /// Empty for all but a subscription.
    pub topic: String,
    /// Zero for a subscription, and where it is not known.
    pub period: Span,
    /// The topics that it was seen to publish.
    pub outputs: Vec<String>,
    /// What runs it.
    #[serde(default)]
    pub kind: CallbackKind,
}

/// What runs a [`Callback`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum CallbackKind {
    /// An executor, as a timer's or a subscription's callback.
    #[default]
    Callback,
    /// A thread that sleeps on a `Rate`.
    RateLoop,
    /// A thread that sleeps by the C library, until instants that are a fixed period apart.
    GridLoop,
    /// A thread that sleeps by the C library in any other way.
    FreeLoop,
    /// Whatever uses a publisher outside any callback or loop, as a driver's thread does.
    Publisher,
    /// The same, where another job has woken that thread, or a service's reply has.
    Worker,
}

/// One run of a callback.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[allow(missing_docs)]
pub struct Job {
    pub task: Arc<str>,
    pub gated: bool,
    pub release: Time,
    pub start: Time,
    pub finish: Time,
    pub system_start: Time,
    pub system_finish: Time,
    pub skipped: u32,
    pub input_missing: bool,
    pub inputs: Vec<Sample>,
    pub observation: Observation,
    pub dropped: u32,
    pub blocked: Span,
    pub thread: u64,
    pub published_nothing: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub publishes: Vec<Time>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub accesses: Vec<Access>,
    #[serde(skip_serializing_if = "is_default")]
    pub awaited: Span,
    #[serde(skip_serializing_if = "is_default")]
    pub tf_poll: Span,
}

/// Most jobs have no use for some fields, which then cost nothing to send.
fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// A job's use of something that other jobs of its process use too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Access {
    pub object: u64,
    pub kind: AccessKind,
    pub at: Time,
}

/// What a job did in an [`Access`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum AccessKind {
    /// It took a mutex, or a read-write lock for writing. `at` is when it first did.
    Lock,
    /// It took a read-write lock only for reading.
    ReadLock,
    /// It woke a worker: it notified a condition variable, or sent a request and did not wait.
    Notify,
    /// It is a worker's job, and `at` is that of the `Notify` which it answers.
    Wake,
}

/// Whether a job's start and finish are those of its work.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Observation {
    /// They are.
    #[default]
    Observed,
    /// Nothing marked the callback's start or its end.
    EndsUnseen,
    /// The callback only sets off work that is done outside it.
    WorksElsewhere,
    /// They are those of its publishing, which is all that was seen.
    OnlyPublishing,
}

/// A message that a job read. Both instants are on a system clock.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[allow(missing_docs)]
pub struct Sample {
    pub topic: Arc<str>,
    pub published: Time,
    pub received: Time,
    pub publisher: u64,
    pub received_is_upper_bound: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub source: Source,
    /// A transform's parent and child.
    #[serde(skip_serializing_if = "is_default")]
    pub frames: Option<[Arc<str>; 2]>,
    #[serde(skip_serializing_if = "is_default")]
    pub needed: Time,
}

/// How a job came by a [`Sample`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Source {
    /// It ran on it, or else its node had stored it, and the job may have read it.
    #[default]
    Stored,
    /// Its node had stored it, and the schedule says that the job reads it.
    Declared,
    /// The job took it from its subscription for itself.
    Polled,
    /// The job looked up a transform that it had brought to a tf2 buffer.
    Tf,
    /// The same, for a transform that was stamped ahead of its time, so that no reader waits for it.
    TfAhead,
    /// It is a service's reply, and its topic is the service's name.
    Service,
}

impl Header {
    /// Whether the node has made such a publisher, subscription or service.
    pub fn has(&self, kind: EndpointKind, name: &str) -> bool {
        self.endpoints.iter().any(|endpoint| endpoint.kind == kind && endpoint.name == name)
    }
}

impl AsRef<Job> for Job {
    fn as_ref(&self) -> &Job {
        self
    }
}

impl Job {
    /// Whether a timer's job was blocked for most of its time, and for much of its period, as on
    /// a device. A wait for a transform or a reply is for an input, and does not count.
    pub fn mostly_waits(&self, period: Span) -> bool {
        let blocked = self.blocked - self.awaited;
        blocked * 2 > self.system_finish - self.system_start && blocked * 4 > period
    }
}

impl Observation {
    /// Whether what the job published lies between its start and its finish.
    pub fn has_finish(self) -> bool {
        matches!(self, Self::Observed | Self::OnlyPublishing)
    }

    /// Why a job is unobserved, to follow its task's name.
    pub fn cause(self) -> Option<&'static str> {
        match self {
            Self::Observed => None,
            Self::EndsUnseen => Some(
                "has no start or finish that can be seen: its executor marks neither, \
                 or its callback spins or awaits",
            ),
            Self::WorksElsewhere => {
                Some("does its work outside its callback, so its finish cannot be seen")
            }
            Self::OnlyPublishing => {
                Some("is seen only as it publishes, so what it has read is not known")
            }
        }
    }
}

impl Sample {
    /// What is recorded of a message on a topic.
    pub fn new(topic: Arc<str>, receipt: Receipt) -> Self {
        let Receipt { published, received, publisher, received_is_upper_bound } = receipt;
        Self { topic, published, received, publisher, received_is_upper_bound, ..Self::default() }
    }
}

impl Callback {
    /// A timer's callback.
    pub fn timer(name: &str, period: Span) -> Self {
        Self { name: name.to_owned(), period, ..Self::default() }
    }

    /// A subscription's callback.
    pub fn subscription(name: &str, topic: &str) -> Self {
        Self { name: name.to_owned(), topic: topic.to_owned(), ..Self::default() }
    }

    /// Work outside the executor's callbacks.
    pub fn of_thread(kind: CallbackKind, period: Span) -> Self {
        Self { kind, period, ..Self::default() }
    }

    /// Whether a message runs it.
    pub fn is_subscription(&self) -> bool {
        !self.topic.is_empty()
    }

    /// Whether it is a timer's callback.
    pub fn is_timer(&self) -> bool {
        !self.is_subscription() && self.kind == CallbackKind::Callback
    }
}
