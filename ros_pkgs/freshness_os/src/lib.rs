//! What a gate needs from Linux.

mod cpus;
mod exit;
pub mod link;
mod lock;
mod priority;
mod thread;
mod usage;
mod wake;

use std::hash::{BuildHasher, RandomState};
use std::time::SystemTime;

pub use cpus::wait_on;
pub use exit::skip_exit_handlers;
use freshness_time::Time;
pub use lock::PriorityMutex;
pub use priority::{begin_job, end_job, give_way};
pub use thread::{block_signals, sharpen_wake_ups};
pub use usage::{Usage, cpu_time};
pub use wake::WakeUp;

/// The system clock, which is ROS time unless that is simulated.
pub fn system_time() -> Time {
    Time::ZERO + SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().into()
}

/// A number that no other start of any node will have.
pub fn unique_instance() -> u64 {
    RandomState::new().hash_one(std::process::id())
}
