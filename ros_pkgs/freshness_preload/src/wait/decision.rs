//! Whether a held callback may run now.
//!
//! Its gate decides that, and with it the wait for an input that has not arrived: see
//! `gate/late_input.rs` in [`freshness_gate`]. One thing is added here. A sample is of no use to a
//! job until the subscription's callback has stored it, and rclcpp runs a timer before a
//! subscription that is ready with it. So a job that is due lets the callbacks of its inputs go first.

use freshness_gate::{CallbackId, Now, Verdict};
use freshness_os::thread_id;
use freshness_time::{Span, Time};

use crate::registry::{Node, Subscription};

/// How often to look whether a callback or a take, on another thread, has ended.
const BUSY_POLL: Span = Span::micros(100);
/// The later an input is, the less often it is looked for: by one part in this of its lateness.
const LATENESS_PER_LOOK: i64 = 16;
/// The longest that a thread has to take a message that was released to it.
const TIME_TO_TAKE: Span = Span::millis(2);
/// While a job is kept back, how often to look whether gating has been turned off.
const SWITCH_POLL: Span = Span::millis(50);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Decision {
    /// It is before its release, or an input is late. Ask again then.
    Wait(Time),
    /// It is due, but an input's callback goes first, until then at the latest.
    AfterInput(Time),
    Run,
}

impl Decision {
    /// For any callback. `has_ready_input` tells whether this wait is about to return one of the
    /// callback's inputs as ready.
    pub fn on_callback(
        node: &mut Node,
        id: CallbackId,
        now: Time,
        has_ready_input: impl Fn(&Node) -> bool,
    ) -> Self {
        let verdict = node.gates.poll_after(node.time_away.usual(), id, now);
        Self::of(verdict, node, id, now, has_ready_input)
    }

    /// The same for a loop, which has no executor to be away.
    pub fn on_loop(node: &mut Node, id: CallbackId, now: Time) -> Self {
        Self::of(node.gates.poll(id, now), node, id, now, |_| false)
    }

    fn of(
        verdict: Verdict,
        node: &Node,
        id: CallbackId,
        now: Time,
        has_ready_input: impl Fn(&Node) -> bool,
    ) -> Self {
        match verdict {
            Verdict::Wait(until) => match node.gates.next_due(id) {
                // An input that is polled, or stored by another thread, ends no wait as it comes.
                Some(due) if due <= now => {
                    Self::Wait(until.min(now + BUSY_POLL.max((now - due) / LATENESS_PER_LOOK)))
                }
                _ => Self::Wait(until),
            },
            Verdict::Due { until: Some(until), .. } if until > now => {
                let mut in_callback = node.inputs_in_callback.iter();
                let is_being_stored = in_callback.any(|&input| node.gates.reads(id, input));
                if is_being_stored || has_ready_input(node) {
                    Self::AfterInput(until)
                } else {
                    Self::Run
                }
            }
            Verdict::Due { .. } => Self::Run,
        }
    }

    /// The same for a subscription that has a message.
    pub fn on_message(
        subscription: &Subscription,
        node: &mut Node,
        now: Now,
        has_ready_input: impl Fn(&Node) -> bool,
    ) -> Self {
        // rclcpp's other threads would spin on the message, and keep its taker from the CPU.
        let is_being_taken = subscription.ready_for.is_some_and(|(thread, since)| {
            thread != thread_id() && (now.system - since).abs() < TIME_TO_TAKE
        });
        if is_being_taken {
            Self::Wait(now.ros + BUSY_POLL)
        } else if subscription.has_pushed_out() {
            Self::Run
        } else {
            Self::on_callback(node, subscription.id, now.ros, has_ready_input)
        }
    }

    /// When to look again at a job that could run but for its gate.
    pub fn next_look(self, now: Time) -> Time {
        match self {
            Self::Wait(until) => until.min(now + SWITCH_POLL),
            Self::AfterInput(_) => now + BUSY_POLL,
            Self::Run => now,
        }
    }
}
