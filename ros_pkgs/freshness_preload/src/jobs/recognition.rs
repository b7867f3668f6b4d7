//! Finds which of a thread's sleeps make it a loop.
//!
//! A thread is known by what it publishes. It is a loop once it has published and then slept on the
//! same thing, a few times over. A `Rate` says more of its author's intent than the C library does,
//! so it always wins.
//!
//! A loop that its node is known to have, as one that is made anew for each goal, needs only one cycle.
//!
//! A driver that blocks on its device may sleep too, now and then. It is told from a loop by
//! publishing again and again between two sleeps.

use freshness_time::{Span, Time};

use crate::rcl::Handle;

/// So many cycles make a loop.
const CYCLES: u32 = 3;
/// Messages on one publisher that are this far apart are of different cycles, or of a long job.
const APART: Span = Span::millis(5);

/// What a thread sleeps on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sleep {
    Library,
    RclcppRate {
        rate: Handle,
        period: Span,
        is_on_ros_time: bool,
    },
    /// By its timer.
    RclpyRate(Handle),
}

#[derive(Default)]
pub struct Recognition {
    /// How often the thread has published outside any callback, and for which node it last did.
    outputs: u64,
    node: Handle,
    by_library: Cycles,
    /// Since it last slept by the C library.
    repeats: Option<Repeats>,
    /// The latest `Rate` that it has slept on, other than its own.
    rate: Option<Sleep>,
    on_rate: Cycles,
    outputs_at_last_rate: u64,
    /// When it last woke from a `Rate`, on that one's clock.
    pub last_wake: Time,
}

/// How often the first publisher of a cycle has been used again, and when last.
struct Repeats {
    publisher: Handle,
    count: u32,
    last: Time,
}

#[derive(Default)]
struct Cycles {
    sleeps: u32,
    /// The sleeps that had an output before them.
    with_output: u32,
    outputs_before: u64,
}

impl Cycles {
    fn add(&mut self, outputs: u64) {
        self.sleeps = self.sleeps.saturating_add(1);
        self.with_output = self.with_output.saturating_add((outputs > self.outputs_before).into());
        self.outputs_before = outputs;
    }
}

impl Recognition {
    pub fn published(&mut self, node: Handle, publisher: Handle, now: Time) {
        self.outputs += 1;
        self.node = node;
        let repeats = self.repeats.get_or_insert(Repeats { publisher, count: 0, last: now });
        if repeats.publisher == publisher && now - repeats.last >= APART {
            (repeats.count, repeats.last) = (repeats.count.saturating_add(1), now);
        }
    }

    /// It has published as a worker. Its sleeps by the C library are a part of that work.
    pub fn worked(&mut self) {
        self.by_library.with_output = 0;
        self.by_library.outputs_before = self.outputs;
    }

    /// Whether it has gone through several cycles since it last slept by the C library.
    pub fn has_run_without_sleep(&self) -> bool {
        self.repeats.as_ref().is_some_and(|repeats| repeats.count >= CYCLES)
    }

    pub fn node(&self) -> Handle {
        self.node
    }

    /// True if the thread is now a loop that sleeps on this, in place of its `own` sleep so far.
    pub fn has_slept(
        &mut self,
        sleep: Sleep,
        own: Option<Sleep>,
        is_expected: impl FnOnce() -> bool,
    ) -> bool {
        let has_published = self.outputs > self.outputs_at_last_rate;
        if sleep != Sleep::Library {
            self.outputs_at_last_rate = self.outputs;
        }
        if sleep == Sleep::Library {
            self.by_library.add(self.outputs);
            if self.has_run_without_sleep() {
                self.by_library.with_output = 0;
            }
            self.repeats = None;
            return own.is_none() && self.by_library.with_output >= CYCLES;
        }
        if own == Some(sleep) {
            self.rate = None;
            return false;
        }
        if self.rate != Some(sleep) {
            self.rate = Some(sleep);
            self.on_rate = Cycles { outputs_before: self.outputs, ..Cycles::default() };
        }
        self.on_rate.add(self.outputs);
        // An rclpy `Rate` is a timer of its node, and so is known even if its thread publishes nothing.
        let is_known_anyway = own.is_none() && matches!(sleep, Sleep::RclpyRate(_));
        let cycles = if is_known_anyway { self.on_rate.sleeps } else { self.on_rate.with_output };
        let has_no_rate = own.is_none_or(|own| own == Sleep::Library);
        cycles >= CYCLES || (has_published && has_no_rate && is_expected())
    }
}
