//! The jobs of a *worker*: a thread that another job wakes, and that then publishes.
//!
//! Its job runs from the wake-up to the end of the publishing. A condition variable wakes it, or the
//! reply to a [request](super::requests) that nobody has waited for.
//!
//! What it publishes on each topic once after a wake-up answers that wake-up. If it publishes on one
//! of them again with no wait between, it has gone on to its next piece of work. Which that is, is
//! known only while exactly one notification is pending. Otherwise only its publishing is reported,
//! until it next waits.

use super::loops;
use super::thread::{Thread, with_thread};
use crate::conditions::{self, Cursor, Pending};
use crate::libraries::{self, Owner};
use crate::pthread::ThreadKey;
use crate::rcl::Handle;

/// Not null on a thread that has published outside any callback or loop.
static MAY_BE_ONE: ThreadKey = ThreadKey::new();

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
            // A busy worker that sleeps in its work was mistaken for a loop. This wait shows what it is.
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
        // Only a wait on the variable that woke it ends its job. Other waits may be part of the work.
        if thread.worker.cursor.is_some_and(|cursor| cursor.condition == condition) {
            thread.worker.forget_wake();
        }
        Some(conditions::watch(condition))
    };
    with_thread(watch).flatten()
}
