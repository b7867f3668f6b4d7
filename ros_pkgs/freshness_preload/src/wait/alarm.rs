//! When rcl's wait must end for the sake of one callback.

use freshness_gate::{CallbackId, Now};
use freshness_time::{Span, Time};
use freshness_wire::CpuShare;

use crate::registry::Node;

/// The longest between two looks at simulated time.
const SLOWEST_POLL: Span = Span::millis(200);

#[derive(Clone, Copy)]
pub struct Alarm {
    /// From now, on the steady clock.
    pub delay: Span,
    /// Where the callback's thread should wake.
    pub cpus: Option<CpuShare>,
}

impl Alarm {
    /// An alarm `at` an instant of ROS time, or sooner if the node's schedule changes before then.
    pub fn new(node: &Node, id: CallbackId, at: Time, now: Now, waited: Span) -> Self {
        let at = at.min(node.gates.next_switch().unwrap_or(at));
        let mut delay = (at - now.ros).max(Span::ZERO);
        if now.is_simulated() && delay > Span::ZERO {
            // Simulated time may stand still, so it is polled: less often, the longer the wait lasts.
            delay = delay.max(waited / 16).min(SLOWEST_POLL);
        }
        Self { delay, cpus: node.gates.cpus(id) }
    }
}
