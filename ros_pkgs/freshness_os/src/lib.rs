//! What Freshness needs from Linux: clocks, priorities, CPUs, locks and the agent's socket.
//!
//! A thread gets back the policy and the CPUs that it had. System calls go through rustix where
//! that has them, and through the C library otherwise.
//!
//! [`cpu_time`] is public, and keeps working in later releases. The rest of this crate is internal:
//! it may change in any release.

mod budget;
mod companion;
mod cpus;
mod exit;
pub mod link;
mod lock;
mod namespace;
pub mod package;
mod priority;
mod scheduling;
mod thread;
mod usage;
mod wake;
mod watchdog;

use std::hash::{BuildHasher, RandomState};
use std::sync::LazyLock;

pub use companion::start_companion;
pub use cpus::wait_on;
pub use exit::skip_exit_handlers;
use freshness_time::{Span, Time};
pub use lock::PriorityMutex;
pub use namespace::{Namespace, is_name_token};
pub use priority::{begin_job, begin_nested_job, end_job, extend_job, resume_job};
pub use scheduling::run_in_background;
pub use thread::{block_signals, sharpen_wake_ups, sleep, thread_id};
pub use usage::{IdleTime, Usage, cpu_time};
pub use wake::WakeUp;

/// The system clock, which is ROS time unless that is simulated.
///
/// It is read through the C library, as rcl's is, so that a library which fakes the time fakes both.
#[inline]
pub fn system_time() -> Time {
    let mut now = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the pointer is to a live value.
    unsafe { libc::clock_gettime(libc::CLOCK_REALTIME, &mut now) };
    Time::ZERO + Span::secs(now.tv_sec) + Span::nanos(now.tv_nsec)
}

/// A number that no other start of any process will have. It is never 0.
pub fn process_instance() -> u64 {
    static INSTANCE: LazyLock<u64> = LazyLock::new(|| unique_instance().max(1));
    *INSTANCE
}

/// A number that no other start of any node will have.
pub fn unique_instance() -> u64 {
    RandomState::new().hash_one(std::process::id())
}
