//! `rcl_wait`, with held timers and subscriptions ready only when their gate says so.
//!
//! Most executors loop in the same way: fill a wait set, wait, and run whatever is left in the set.
//! So a callback is held by keeping it out of what the wait returns, and released by putting it in.
//! No thread sleeps anywhere else, and the node's other callbacks run on meanwhile. A job whose
//! input is late waits here too: [`decision`] says for how long.
//!
//! One wait of the executor's is one or more [rounds](round) of rcl's:
//!
//! 1. Ask each gate when it next wants to be asked, and wait no longer than that.
//! 2. Take the messages that have come for held subscriptions, and keep them.
//! 3. Ask the gates again, and make ready exactly the callbacks that may run.
//! 4. If nothing is ready, and the executor's timeout has not passed, go round again.
//!
//! The wait returns with all that is due, since a loop such as `spin_some` may not ask again for a
//! long time.

mod alarm;
mod decision;
mod round;
mod set;

use std::cell::Cell;
use std::time::Instant;

pub use decision::Decision;
use freshness_time::Span;
use round::Round;

use crate::bypass::unhooked;
use crate::jobs;
use crate::rcl::{self, Code, SUBSCRIPTIONS, TIMERS, WaitSet};
use crate::registry::{is_hooking, with_registry};

/// Fast DDS loses a guard condition that is triggered just as a wait ends, such as Ctrl-C's. An
/// executor makes up for that by looking round after each wait. So however long its callbacks are
/// held, its wait returns after this long, with nothing ready.
const LONGEST_WAIT: Span = Span::secs(1);

// Kept between waits for the sake of its memory.
thread_local!(static SPARE_ROUND: Cell<Option<Box<Round>>> = const { Cell::new(None) });

/// # Safety
/// As for `rcl_wait`.
pub unsafe fn wait(set: *mut WaitSet, timeout: i64) -> Code {
    if set.is_null() || !is_hooking() {
        // SAFETY: the caller's promise.
        return unsafe { rcl::rcl_wait(set, timeout) };
    }
    let timeout = if timeout < 0 { None } else { Some(Span::nanos(timeout)) };
    let mut round = SPARE_ROUND.try_with(Cell::take).ok().flatten().unwrap_or_default();
    // SAFETY: the caller's promise.
    let code = unsafe { wait_in_rounds(&mut round, set, timeout) };
    SPARE_ROUND.try_with(|spare| spare.set(Some(round))).ok();
    code
}

/// # Safety
/// The wait set and all that is in it are the executor's to wait on, and are alive until this
/// returns.
unsafe fn wait_in_rounds(round: &mut Round, set: *mut WaitSet, timeout: Option<Span>) -> Code {
    let began = Instant::now();
    round.work = jobs::work_so_far();
    round.waited = Span::ZERO;
    // SAFETY: the caller's promise.
    unsafe { round.entries.read(set) };
    loop {
        let time_left = timeout.map(|timeout| (timeout - round.waited).max(Span::ZERO));
        // SAFETY: the caller's promise.
        let code = unsafe { wait_once(round, set, time_left) };
        if round.holds_nothing() || !matches!(code, rcl::OK | rcl::TIMEOUT) {
            return code;
        }
        // SAFETY: the caller's promise.
        let is_any_ready = unsafe {
            release_what_is_due(round, set);
            set::is_any_ready(set)
        };
        if is_any_ready {
            return rcl::OK;
        }
        round.waited = Span::from(began.elapsed()).max(Span::TICK);
        if timeout.is_some_and(|timeout| round.waited >= timeout) {
            return rcl::TIMEOUT;
        }
        if round.waited >= LONGEST_WAIT {
            return rcl::OK;
        }
    }
}

/// Step 1: rcl's own wait, until something is ready or a gate wants to be asked again.
///
/// # Safety
/// As for [`wait_in_rounds`].
unsafe fn wait_once(round: &mut Round, set: *mut WaitSet, time_left: Option<Span>) -> Code {
    round.clear();
    // SAFETY: the caller's promise.
    with_registry(|registry| unsafe { round.prepare(registry) });
    // The round before has emptied the set of all that was not ready.
    if !round.is_first() || round.entries.hides_a_timer() {
        // SAFETY: the caller's promise.
        unhooked(|| unsafe { round.entries.refill(set) });
    }
    let alarm = round.first_alarm;
    let limit = [time_left, alarm.map(|alarm| alarm.delay)].into_iter().flatten().min();
    // The thread wakes on the CPUs of the job that is expected first.
    let sleeps = limit != Some(Span::ZERO);
    let cpus = alarm.and_then(|alarm| alarm.cpus).filter(|_| sleeps);
    freshness_os::wait_on(cpus.map(|share| (share.part, share.of)), || {
        // SAFETY: the caller's promise.
        unhooked(|| unsafe { rcl::rcl_wait(set, limit.map_or(-1, Span::as_nanos)) })
    })
}

/// Steps 2 and 3.
///
/// # Safety
/// As for [`wait_in_rounds`].
unsafe fn release_what_is_due(round: &mut Round, set: *mut WaitSet) {
    // SAFETY: the caller's promise. rcl does not use the set while these slices of it live.
    unsafe {
        round.entries.restore_positions(set);
        let subscriptions = set::slots(set, SUBSCRIPTIONS);
        let timers = set::slots(set, TIMERS);
        unhooked(|| round.take_messages(subscriptions));
        with_registry(|registry| round.release(registry, subscriptions, timers));
    }
}
