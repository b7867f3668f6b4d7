//! The jobs of a *loop*: a thread that works, and then sleeps.
//!
//! Its job runs from the end of one of its own sleeps to the start of the next. Other sleeps are part
//! of the job, as is a short-lived `Rate`'s. [`Recognition`] finds which kind is its own.
//!
//! The C library's sleeps cannot be told apart, so one ends a job only once that has published its
//! result. A sleep in the middle of the work would otherwise hide how old the job's inputs are.

use std::cell::Cell;

use freshness_gate::{Now, Running};
use freshness_os::Usage;
use freshness_time::Time;

use super::looping::{Loop, Looping, Stage, Start};
use super::recognition::{Recognition, Sleep};
use super::thread::{Thread, with_thread};
use crate::bypass::unhooked;
use crate::lock_log::{self, Nesting};
use crate::rcl::Handle;
use crate::registry::{Registry, with_registry};

thread_local!(static MAY_BE_ONE: Cell<bool> = const { Cell::new(false) });

/// False for a thread that has never published outside a callback. It is all that such a thread's
/// sleep costs.
#[inline]
pub fn may_be_one() -> bool {
    MAY_BE_ONE.get()
}

/// Runs a call into the middleware, in which no sleep is the loop's. The job is not over there, and
/// a hold would keep the middleware's locks.
pub fn in_middleware<R>(call: impl FnOnce() -> R) -> R {
    let may_be_one = MAY_BE_ONE.replace(false);
    let result = lock_log::paused(call);
    MAY_BE_ONE.set(may_be_one);
    result
}

/// The thread has published for a node, outside any callback.
pub fn note_output(recognition: &mut Recognition, node: Handle, publisher: Handle, now: Time) {
    MAY_BE_ONE.set(true);
    recognition.published(node, publisher, now);
}

/// A thread that publishes on and on, and no longer sleeps, has stopped being a loop.
pub fn before_publish(thread: &mut Thread) {
    let has_stopped = thread.recognition.has_run_without_sleep();
    let former = thread.looping.take_if(|looping| looping.sleep == Sleep::Library && has_stopped);
    // It may be catching up after a long job, and that is the job whose age matters most.
    if let Some(mut looping) = former.filter(|looping| looping.stage != Stage::Asleep) {
        looping.finish_job(freshness_os::system_time());
        thread.resume_lock_log();
    }
}

/// Ends the loop's job, if this sleep is its own, and gives the loop.
pub fn before_sleep(sleep: Sleep, now: Time) -> Option<Loop> {
    with_thread(|thread| {
        let is_in_callback = thread.job.is_some();
        let looping =
            thread.looping.as_mut().filter(|own| own.sleep == sleep && !is_in_callback)?;
        match (looping.stage, sleep) {
            (Stage::Asleep, _) => {}
            (Stage::Working, Sleep::Library) if looping.running.has_inputs() => return None,
            // A driver that polls its device has yet to begin its work.
            (Stage::Working, Sleep::Library) => unhooked(freshness_os::end_job),
            (Stage::Working | Stage::HasPublished, _) => looping.finish_job(now),
        }
        looping.stage = Stage::Asleep;
        lock_log::resume(None);
        Some(looping.own)
    })
    .flatten()
}

/// Starts the loop's job, if that sleep was its own.
pub fn after_sleep(sleep: Sleep) {
    with_thread(|thread| {
        if thread.job.is_some() {
            return;
        }
        let own_sleep = thread.looping.as_ref().map(|looping| looping.sleep);
        let node = thread.recognition.node();
        let is_new_loop =
            thread.recognition.has_slept(sleep, own_sleep, || is_expected(node, sleep));
        if is_new_loop {
            thread.looping = None;
            lock_log::resume(None);
            thread.looping =
                with_registry(|registry| Looping::new(registry, sleep, node)).flatten();
        }
        start_job(thread, sleep);
    });
}

fn is_expected(node: Handle, sleep: Sleep) -> bool {
    let Sleep::RclcppRate { period, .. } = sleep else { return false };
    let expects =
        |registry: &mut Registry| Some(registry.nodes.get(&node)?.gates.expects_loop(period));
    with_registry(expects).flatten() == Some(true)
}

/// The time on the clock of the node that this thread publishes for.
pub fn now() -> Option<Now> {
    let node = with_thread(|thread| thread.recognition.node())?;
    with_registry(|registry| Some(registry.node(node)?.1))?
}

/// Notes when a sleep on a `Rate` has ended, and gives when the one before did.
pub fn replace_last_wake(now: Time) -> Option<Time> {
    with_thread(|thread| std::mem::replace(&mut thread.recognition.last_wake, now))
}

/// The `Rate` of this thread's loop has said that the last job was too long.
pub fn missed_its_rate() {
    with_thread(|thread| thread.looping.as_mut().map(|own| own.has_missed_its_rate = true));
}

/// This thread resets a `Rate`. Gives its loop if it sleeps on that one, and may be using it as a
/// timeout. A reset straight after an overrun only keeps the loop from catching up.
pub fn before_reset(rate: Handle) -> Option<Loop> {
    let reset = |thread: &mut Thread| {
        let is_on_it = |sleep| matches!(sleep, Sleep::RclcppRate { rate: its, .. } if its == rate);
        let looping = thread.looping.as_mut().filter(|looping| is_on_it(looping.sleep))?;
        let has_missed = std::mem::take(&mut looping.has_missed_its_rate);
        let follows_overrun = has_missed && looping.stage == Stage::Working;
        (!follows_overrun).then_some(looping.own)
    };
    with_thread(reset).flatten()
}

fn start_job(thread: &mut Thread, sleep: Sleep) {
    let Some(looping) = &mut thread.looping else { return };
    if looping.sleep != sleep || looping.stage != Stage::Asleep {
        return;
    }
    match with_registry(|registry| looping.start_job(registry)) {
        Some(Start::Started) => {
            (looping.stage, looping.has_missed_its_rate) = (Stage::Working, false);
            looping.usage_at_start = looping.running.wants_blocked_time.then(Usage::now);
            let node = looping.own.node;
            let Running { level, budget, .. } = looping.running;
            thread.take_priority(node, || freshness_os::begin_job(level, budget));
            lock_log::start(Nesting::Loop);
        }
        Some(Start::NodeIsGone) => {
            thread.looping = None;
            thread.recognition = Recognition::default();
        }
        Some(Start::NoJob) | None => {}
    }
}
