//! What a gate needs from Linux.

mod exit;
pub mod link;
mod thread;

use std::hash::{BuildHasher, RandomState};
use std::time::SystemTime;

pub use exit::skip_exit_handlers;
use freshness_time::{Span, Time};
pub use thread::{begin_job, block_signals, end_job, give_way, sharpen_wake_ups};

/// The system clock, which is ROS time unless that is simulated.
pub fn system_time() -> Time {
    Time::ZERO + SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().into()
}

/// The CPU time that this thread has used.
pub fn cpu_time() -> Span {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the pointer is to a live value.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
    Span::secs(time.tv_sec) + Span::nanos(time.tv_nsec)
}

/// A number that no other start of any node will have.
pub fn unique_instance() -> u64 {
    RandomState::new().hash_one(std::process::id())
}
