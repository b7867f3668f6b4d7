//! Settings of the calling thread.

use std::num::NonZeroU64;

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
