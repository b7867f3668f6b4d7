//! A job that has started, with what has been seen of it so far.

use freshness_time::Time;
use freshness_wire::{Access, AccessKind, Budget, Job, Sample};

use super::InputId;

const MAX_PUBLISHES: usize = 16;
const MAX_TRANSFORMS: usize = 64;

/// A job that has started. An adapter uses one again and again, so that no job allocates.
#[derive(Debug, Default)]
pub struct Running {
    /// Its record, so far as that is known, and without its lists. The adapter sets `observation`,
    /// `blocked`, `thread`, `published_nothing`, `awaited` and `tf_poll`.
    pub job: Job,
    /// The real-time level that the schedule gives it.
    pub level: Option<u8>,
    /// How long it may keep that level. A callback that is no task has none.
    pub budget: Option<Budget>,
    /// Whether it is worth measuring how long the job is blocked.
    pub wants_blocked_time: bool,
    /// The message that a subscription's job runs on.
    pub(super) trigger: Option<(InputId, Sample)>,
    pub(crate) reads: Vec<Sample>,
    pub(crate) transforms: Vec<Sample>,
    pub(crate) publishes: Vec<Time>,
    pub(crate) accesses: Vec<Access>,
}

impl Running {
    /// Whether it has had any sample to read.
    pub fn has_inputs(&self) -> bool {
        !self.reads.is_empty() || !self.transforms.is_empty()
    }

    /// It reads this sample, and not the one before from that publisher.
    pub fn read(&mut self, sample: Sample) {
        self.reads.retain(|old| old.topic != sample.topic || old.publisher != sample.publisher);
        self.reads.push(sample);
    }

    /// Its sample of a frame's transform. If it has none yet, it gets the `first`, where there is room.
    pub fn transform(
        &mut self,
        child: &str,
        first: impl FnOnce() -> Sample,
    ) -> Option<&mut Sample> {
        let is_it = |old: &Sample| old.frames.as_ref().is_some_and(|[_, its]| **its == *child);
        let position = self.transforms.iter().position(is_it).unwrap_or(self.transforms.len());
        if position == self.transforms.len() && position < MAX_TRANSFORMS {
            self.transforms.push(first());
        }
        self.transforms.get_mut(position)
    }

    /// It begins a publishing call, at this instant on the system clock.
    pub fn publish(&mut self, at: Time) {
        if self.publishes.len() < MAX_PUBLISHES {
            self.publishes.push(at);
        }
    }

    /// When it began the last of the publishing calls that are recorded.
    pub fn last_publish(&self) -> Option<Time> {
        self.publishes.last().copied()
    }

    /// It has used something that other jobs of its process use too.
    pub fn access(&mut self, access: Access) {
        self.accesses.push(access);
    }

    pub(super) fn has_woken_a_worker(&self) -> bool {
        self.accesses.iter().any(|access| access.kind == AccessKind::Notify)
    }

    /// Makes it another job's, and keeps its memory.
    pub(super) fn begin(&mut self, job: Job) {
        (self.job, self.level, self.budget, self.wants_blocked_time) = (job, None, None, false);
        self.trigger = None;
        self.reads.clear();
        self.transforms.clear();
        self.publishes.clear();
        self.accesses.clear();
    }
}
