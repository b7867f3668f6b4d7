//! What is kept for each timer that has fired.

use freshness_gate::{CallbackId, Running};
use freshness_time::Time;

use crate::rcl::Handle;

/// What `rcl_timer_is_ready` answers. rclpy asks again after the wait.
///
/// | From | When | To |
/// |---|---|---|
/// | Either | A wait finds that its gate lets it run | `Released` |
/// | Either | A wait finds that it is held, or the timer is called, reset or cancelled | `AsRclSays` |
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Readiness {
    AsRclSays,
    /// It is ready, even if rcl's timer has yet to expire.
    Released,
}

pub struct Timer {
    pub node: Handle,
    pub id: CallbackId,
    pub readiness: Readiness,
    /// An executor that calls it again and again with no wait between cannot be held back.
    pub calls_since_wait: u32,
    /// rclcpp's tracepoints mark its callback.
    pub is_traced: bool,
    /// Since it last fired.
    pub was_cancelled: bool,
    /// On the system clock. Absent once it is reset.
    pub cancelled_at: Option<Time>,
    /// Its callback has begun, and its job has not been reported yet.
    pub is_in_callback: bool,
    /// Its job, from the call until the callback begins.
    pub running: Running,
}

/// Who reports the jobs of an rclpy `Rate`'s timer.
///
/// | From | When | To |
/// |---|---|---|
/// | `Unclaimed` | A thread is found to be a loop that sleeps on it | `Claimed` |
/// | `Claimed` | The executor calls the timer | `Started` |
/// | `Started` | The thread wakes, and takes the job over | `Claimed` |
/// | Any | The thread ends | `Unclaimed` |
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RateJob {
    /// The executor does, as unobserved.
    Unclaimed,
    Claimed,
    Started,
}
