//! `rcl_wait`, with held timers and subscriptions ready only when their gate says so.
//!
//! One wait of the host's is one or more [rounds](round) of rcl's. It returns with all that is due,
//! since a loop such as `spin_some` may not ask again for a long time.

mod absence;
mod round;
mod set;

use std::cell::Cell;
use std::time::Instant;

pub use absence::Absences;
use freshness_time::Span;
use round::Round;

use crate::rcl::{self, Code, SUBSCRIPTIONS, TIMERS, WaitSet};
use crate::{jobs, unhooked, with_registry};

/// Fast DDS loses a guard condition that is triggered just as a wait ends, such as Ctrl-C's. An
/// executor makes up for that by looking round after each wait, so it must get to.
const LONGEST_HIDDEN: Span = Span::secs(1);

thread_local!(static SPARE: Cell<Round> = Cell::default());

fn this_thread() -> usize {
    SPARE.try_with(|spare| std::ptr::from_ref(spare).addr()).unwrap_or(0)
}

/// # Safety
/// As for `rcl_wait`.
pub unsafe fn wait(set: *mut WaitSet, timeout: i64) -> Code {
    if set.is_null() || !crate::is_hooking() {
        // SAFETY: the caller's promise.
        return unsafe { rcl::rcl_wait(set, timeout) };
    }
    let mut round = SPARE.try_with(Cell::take).unwrap_or_default();
    // SAFETY: the caller's promise.
    let code = unsafe { wait_in_rounds(&mut round, set, timeout) };
    SPARE.try_with(|spare| spare.set(round)).ok();
    code
}

unsafe fn wait_in_rounds(round: &mut Round, set: *mut WaitSet, timeout: i64) -> Code {
    let timeout = (timeout >= 0).then(|| Span::nanos(timeout));
    let began = Instant::now();
    round.work = jobs::work_so_far();
    // SAFETY: the wait set and all that is in it are the host's to wait on, and are alive until
    // this returns. No slice of it is kept across a call to rcl that uses it.
    unsafe {
        round.entries.read(set);
        let mut waited = Span::ZERO;
        loop {
            round.clear();
            with_registry(|registry| round.prepare(registry, waited));
            if waited > Span::ZERO || round.entries.is_hidden.contains(&true) {
                unhooked(|| round.entries.refill(set));
            }
            let left = timeout.map(|timeout| (timeout - waited).max(Span::ZERO));
            let limit = left.into_iter().chain(round.longest_wait()).min();
            let cpus = round.cpus().filter(|_| limit != Some(Span::ZERO));
            let code = freshness_os::wait_on(cpus, || {
                unhooked(|| rcl::rcl_wait(set, limit.map_or(-1, Span::as_nanos)))
            });
            if round.is_empty() || !matches!(code, rcl::OK | rcl::TIMEOUT) {
                return code;
            }
            round.entries.put_back(set);
            unhooked(|| round.take_messages(set::slots(set, SUBSCRIPTIONS)));
            with_registry(|registry| {
                round.release(registry, set::slots(set, SUBSCRIPTIONS), set::slots(set, TIMERS))
            });
            if set::has_ready(set) {
                return rcl::OK;
            }
            waited = Span::from(began.elapsed()).max(Span::TICK);
            if timeout.is_some_and(|timeout| waited >= timeout) {
                return rcl::TIMEOUT;
            } else if waited >= LONGEST_HIDDEN {
                return rcl::OK;
            }
        }
    }
}
