//! The calling thread: its identity, its sleep and its settings.

use std::cell::Cell;
use std::num::NonZeroU64;

use freshness_time::Span;
use rustix::thread::{NanosleepRelativeResult, Timespec, nanosleep};

/// A number that no other thread has, in any process. It is never 0.
pub fn thread_id() -> u64 {
    thread_local!(static ID: Cell<u64> = const { Cell::new(0) });
    if ID.get() == 0 {
        ID.set(crate::unique_instance().max(1));
    }
    ID.get()
}

/// Sleeps without the C library, whose sleeps may be hooked. False if a signal has cut it short.
pub fn sleep(span: Span) -> bool {
    let length = Timespec::try_from(span.to_duration()).unwrap_or_default();
    matches!(nanosleep(&length), NanosleepRelativeResult::Ok)
}

/// By default Linux may wake this thread 50 µs late, to save power.
pub fn sharpen_wake_ups() {
    rustix::thread::set_current_timer_slack(Some(NonZeroU64::MIN)).ok();
}

/// Leaves every signal to the other threads of the process.
pub fn block_signals() {
    // SAFETY: `sigfillset` initialises the set, which is then only read.
    unsafe {
        let mut all = std::mem::zeroed();
        libc::sigfillset(&mut all);
        libc::pthread_sigmask(libc::SIG_BLOCK, &all, std::ptr::null_mut());
    }
}
