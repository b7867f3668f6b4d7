//! An edge, a named chain of edges, and the bounds that the two have.

use freshness_time::Span;

use super::task::{EdgeId, TaskId, TfWait};

/// A position among a system's named chains.
pub type ChainId = usize;

/// A producer's samples on their way to a consumer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edge {
    /// The producer.
    pub from: TaskId,
    /// The consumer.
    pub to: TaskId,
    /// How its samples travel.
    pub via: Via,
    /// Fully qualified. Needed only at run time.
    pub topic: Option<String>,
    /// The parent and the child of its transform, if the file names them.
    pub frames: Option<[String; 2]>,
    /// The longest delivery time, which is the paper's L. It includes `longest_hold`.
    pub latency: Span,
    /// The delivery time that nearly all its samples stay within, apart from any hold.
    pub typical_latency: Span,
    /// The bound on the consumer's finish minus the producer's: the paper's E.
    pub max_age: Span,
    /// The bound is one that `learn` has suggested. It is monitored, and nothing is moved to keep it.
    pub is_suggested: bool,
    /// The transform for which its samples are held, as by a tf2 `MessageFilter`.
    pub tf_wait: Option<TfWait>,
    /// The longest such hold.
    pub longest_hold: Span,
}

/// How the samples of an edge travel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Via {
    /// As messages on the edge's topic.
    Topic,
    /// As data that two tasks share. The edge has no topic.
    Memory,
    /// As transforms, through a tf2 buffer.
    Tf,
    /// Through a service, whose name is the edge's topic.
    Service,
}

/// A path of edges with a bound of its own.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NamedChain {
    /// Unique in its system.
    pub name: String,
    /// At least one.
    pub edges: Vec<EdgeId>,
    /// The bound on the last task's finish minus the first one's start.
    pub max_age: Span,
    /// As for an [edge](Edge::is_suggested).
    pub is_suggested: bool,
}

/// Names a `max_age`: that of an edge, or that of a named chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[allow(missing_docs)]
pub enum Bound {
    Edge(EdgeId),
    Chain(ChainId),
}

impl Edge {
    /// An edge in memory, whose samples usually take their longest time.
    pub fn new(from: TaskId, to: TaskId, latency: Span, max_age: Span) -> Self {
        Self {
            from,
            to,
            via: Via::Memory,
            topic: None,
            frames: None,
            latency,
            typical_latency: latency,
            max_age,
            is_suggested: false,
            tf_wait: None,
            longest_hold: Span::ZERO,
        }
    }
}

impl Via {
    /// All of them, each with its word in a system file.
    pub const WORDS: [(Self, &str); 4] = [
        (Self::Topic, "topic"),
        (Self::Memory, "memory"),
        (Self::Tf, "tf"),
        (Self::Service, "service"),
    ];
}
