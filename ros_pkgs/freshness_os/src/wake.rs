//! Waking a thread with no lock between the two, so that neither can hold up the other.

use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

const QUIET: u32 = 0;
const TRIGGERED: u32 = 1;
const SLEEPING: u32 = 2;

/// A flag that any thread may set, and one may sleep on.
#[derive(Default)]
pub struct WakeUp(AtomicU32);

impl WakeUp {
    /// Ends the wait that is going on, or else the next.
    pub fn trigger(&self) {
        if self.0.swap(TRIGGERED, Ordering::SeqCst) == SLEEPING {
            self.futex(libc::FUTEX_WAKE, 1, None);
        }
    }

    /// Sleeps until it is triggered, or the time is up.
    pub fn wait(&self, timeout: Duration) {
        let end = Instant::now() + timeout;
        let before = self.0.compare_exchange(QUIET, SLEEPING, Ordering::SeqCst, Ordering::SeqCst);
        while before.is_ok() && self.0.load(Ordering::SeqCst) == SLEEPING {
            let Some(left) = end.checked_duration_since(Instant::now()) else { break };
            let (tv_sec, tv_nsec) = (left.as_secs() as libc::time_t, left.subsec_nanos().into());
            self.futex(libc::FUTEX_WAIT, SLEEPING, Some(&libc::timespec { tv_sec, tv_nsec }));
        }
        self.0.swap(QUIET, Ordering::SeqCst);
    }

    fn futex(&self, operation: i32, value: u32, timeout: Option<&libc::timespec>) {
        let operation = operation | libc::FUTEX_PRIVATE_FLAG;
        let timeout = timeout.map_or(std::ptr::null(), std::ptr::from_ref);
        // SAFETY: the word is live, and so is the timeout unless it is null.
        unsafe { libc::syscall(libc::SYS_futex, self.0.as_ptr(), operation, value, timeout) };
    }
}
