//! The message that a subscription has yet to run on.
//!
//! A newer message overtakes one that waits only for the thread, as it does with no schedule. It
//! must not overtake one that a gate has held, nor one that waits because of that.

use std::rc::Rc;

use freshness_gate::{CallbackId, MAX_JOBS_BEHIND, NodeGates, Overflow, Verdict};
use freshness_time::Time;

use crate::input::Source;

/// What has happened to the message that is waiting.
///
/// | From | When | To |
/// |---|---|---|
/// | `NotHeld` | The gate makes it wait, or it comes while the callback catches up on a hold | `Held` |
/// | `Held` | A newer message comes, and the gate allows no drop | `PushedOut` |
/// | Any | The callback runs on it | `NotHeld` |
#[derive(Clone, Copy, PartialEq)]
enum Pending {
    /// A newer message may overtake it.
    NotHeld,
    Held,
    /// It runs at once, before the newer one is read.
    PushedOut,
}

pub struct Trigger {
    source: Rc<dyn Source>,
    /// How many messages the input had had at the last job.
    seen: u64,
    pending: Pending,
    /// For so many more jobs, a message that waits is put down to the last hold.
    jobs_to_catch_up: u32,
}

impl Trigger {
    pub fn new(source: Rc<dyn Source>) -> Self {
        Self { source, seen: 0, pending: Pending::NotHeld, jobs_to_catch_up: 0 }
    }

    pub fn is_on(&self, source: &Rc<dyn Source>) -> bool {
        Rc::ptr_eq(&self.source, source)
    }

    pub fn has_message(&self) -> bool {
        self.source.is_newer_than(self.seen)
    }

    /// Another message has come. False if the callback must first run on the one before.
    pub fn make_room(&mut self, id: CallbackId, gates: &mut NodeGates) -> bool {
        if gates.wants_to_hold(id) {
            gates.count_publishers(id, self.source.publisher_count());
        }
        if !self.has_message() {
            self.pending = if self.jobs_to_catch_up > 0 { Pending::Held } else { Pending::NotHeld };
        } else if self.pending == Pending::Held {
            // An input is a queue of one.
            let (waiting, depth) = (2, 1);
            let overflow = gates.overflow(id, waiting, depth);
            if overflow != Overflow::Drop {
                self.pending = Pending::PushedOut;
            }
        }
        self.pending != Pending::PushedOut
    }

    /// Takes note of what the gate says, and gives what to do.
    pub fn apply(&mut self, verdict: Verdict, now: Time) -> Verdict {
        if !self.has_message() {
            self.jobs_to_catch_up = 0;
        } else if self.pending == Pending::PushedOut {
            return Verdict::ungated(now);
        } else if let Verdict::Wait(_) = verdict {
            self.pending = Pending::Held;
            self.jobs_to_catch_up = MAX_JOBS_BEHIND;
        }
        verdict
    }

    /// The callback runs on it.
    pub fn consume(&mut self) {
        self.seen = self.source.count();
        self.pending = Pending::NotHeld;
        self.jobs_to_catch_up = self.jobs_to_catch_up.saturating_sub(1);
    }
}
