//! The jobs of a *worker*: a thread that another job wakes, and that then publishes.
//!
//! Its job runs from the wake-up to the end of the publishing. A condition variable wakes it, or the
//! reply to a [request](super::requests) that nobody has waited for.
//!
//! What it publishes on each topic once after a wake-up answers that wake-up. If it publishes on one
//! of them again with no wait between, it has gone on to its next piece of work. Which that is, is
//! known only while exactly one notification is pending. Otherwise only its publishing is reported,
//! until it next waits.

use freshness_time::Time;
use freshness_wire::{Access, AccessKind, Sample};

use super::loops;
use super::thread::{Thread, with_thread};
use crate::conditions::{self, Cursor, Pending};
use crate::libraries::{self, Owner};
use crate::pthread::ThreadKey;
use crate::rcl::Handle;

/// Not null on a thread that has published outside any callback or loop.
static MAY_BE_ONE: ThreadKey = ThreadKey::new();

/// Why a worker is working.
#[derive(Clone)]
pub struct Wake {
    /// When its job started.
    pub since: Time,
    pub access: Access,
    pub reply: Option<Sample>,
}

#[derive(Default)]
pub struct Worker {
    wake: Option<Wake>,
    /// Just past that wake-up's notification.
    cursor: Option<Cursor>,
    /// The publishers that it has used since.
    used: Vec<Handle>,
    /// When it last finished publishing.
    pub last_finish: Time,
    /// It has published twice on a topic for one notification. So doing that says nothing of the next.
    repeats_itself: bool,
}

pub fn set_up() {
    MAY_BE_ONE.create();
}

/// This thread has published outside any callback or loop, so its waits are of interest.
pub(super) fn note_output() {
    MAY_BE_ONE.set(std::ptr::dangling());
}

/// Any wait on a condition variable. A thread may be cancelled in it, so nothing is borrowed meanwhile.
#[inline]
pub fn wait(condition: Handle, caller: usize, real: impl FnOnce() -> i32) -> i32 {
    let cursor = if MAY_BE_ONE.get().is_null() { None } else { before_wait(condition, caller) };
    let code = real();
    if let Some(Pending::One(notified, cursor)) = cursor.map(Cursor::pending) {
        let now = freshness_os::system_time();
        with_thread(|thread| {
            // It has sleeps in its work, and was taken for a loop while it had too much to do to wait.
            if thread.looping.take().is_some() {
                thread.recognition.worked();
                thread.resume_lock_log();
            }
            thread.worker.wake_by_condition(cursor, notified, now);
        });
    }
    code
}

fn before_wait(condition: Handle, caller: usize) -> Option<Cursor> {
    // The middleware waits on such variables too, and so does Python for its interpreter's lock.
    if libraries::owner_of(caller)? == Owner::Runtime || !loops::may_be_one() {
        return None;
    }
    let watch = |thread: &mut Thread| {
        if thread.job.is_some() || thread.looping.as_ref().is_some_and(|own| !own.may_be_worker()) {
            return None;
        }
        // A wait on any other may be a part of its work.
        if thread.worker.cursor.is_some_and(|cursor| cursor.condition == condition) {
            thread.worker.forget_wake();
        }
        Some(conditions::watch(condition))
    };
    with_thread(watch).flatten()
}

impl Worker {
    pub fn forget_wake(&mut self) {
        (self.wake, self.cursor) = (None, None);
        self.used.clear();
    }

    pub fn wake_by_reply(&mut self, client: Handle, sent: Time, reply: Sample) {
        let access = Access { object: client.address(), kind: AccessKind::Wake, at: sent };
        self.wake = Some(Wake { since: freshness_os::system_time(), access, reply: Some(reply) });
    }

    fn wake_by_condition(&mut self, cursor: Cursor, notified: Time, since: Time) {
        let object = cursor.condition.address();
        let access = Access { object, kind: AccessKind::Wake, at: notified };
        (self.wake, self.cursor) = (Some(Wake { since, access, reply: None }), Some(cursor));
        self.used.clear();
    }

    /// The wake-up that a message on this publisher answers, if that is known.
    pub fn answer(&mut self, publisher: Handle) -> Option<Wake> {
        if self.used.contains(&publisher) {
            self.go_on();
        }
        let wake = self.wake.clone()?;
        self.used.push(publisher);
        Some(wake)
    }

    fn go_on(&mut self) {
        match self.cursor.map(Cursor::pending) {
            Some(Pending::One(notified, cursor)) if !self.repeats_itself => {
                self.wake_by_condition(cursor, notified, notified.max(self.last_finish));
            }
            pending => {
                self.repeats_itself |= matches!(pending, Some(Pending::None));
                self.forget_wake();
            }
        }
    }
}
