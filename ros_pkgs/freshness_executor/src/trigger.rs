//! The message that a subscription has yet to run on.
//!
//! A newer message overtakes one that waits only for the thread, as it does with no schedule. It
//! must not overtake one that a gate has held, nor one that waits because of that.

use std::rc::Rc;

use freshness_gate::{CallbackId, NodeGates, Overflow, Verdict};
use freshness_time::Time;

use crate::input::Source;

/// A callback that has not caught up with its messages in so many jobs never will.
const MOST_JOBS_BEHIND: u32 = 16;

#[derive(Clone, Copy, PartialEq)]
enum Pending {
    NotHeld,
    Held,
    /// A newer one has come, so it runs before that is read.
    LetGo,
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
        } else if self.pending == Pending::Held && gates.overflow(id, 2, 1) != Overflow::Drop {
            self.pending = Pending::LetGo;
        }
        self.pending != Pending::LetGo
    }

    /// What to do, given what the gate says.
    pub fn settle(&mut self, verdict: Verdict, now: Time) -> Verdict {
        match (self.pending, verdict) {
            _ if !self.has_message() => {
                self.jobs_to_catch_up = 0;
                verdict
            }
            (Pending::LetGo, _) => Verdict::Due { deadline: now, until: None },
            (_, Verdict::Wait(_)) => {
                (self.pending, self.jobs_to_catch_up) = (Pending::Held, MOST_JOBS_BEHIND);
                verdict
            }
            (_, Verdict::Due { .. }) => verdict,
        }
    }

    /// The callback runs on it.
    pub fn consume(&mut self) {
        (self.seen, self.pending) = (self.source.count(), Pending::NotHeld);
        self.jobs_to_catch_up = self.jobs_to_catch_up.saturating_sub(1);
    }
}
