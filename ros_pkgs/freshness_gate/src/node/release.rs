//! What an adapter asks of a callback's gate, and what it tells it.

use freshness_time::{Span, Time};
use freshness_wire::{CallbackKind, CpuShare};

use super::entry::{CallbackId, Role};
use super::warnings::Warning;
use super::{InputId, NodeGates};
use crate::gate::{Gate, Pattern, SubscriptionGate, TimerGate};
use crate::{Overflow, Verdict};

impl NodeGates {
    fn timer(&mut self, id: CallbackId) -> Option<&mut TimerGate> {
        match &mut self.entries.get_mut(&id)?.gate {
            Gate::Timer(gate) => Some(gate),
            _ => None,
        }
    }

    fn subscription(&self, id: CallbackId) -> Option<&SubscriptionGate> {
        match &self.entries.get(&id)?.gate {
            Gate::Subscription(gate) => Some(gate),
            _ => None,
        }
    }

    /// Whether a schedule decides when a callback runs.
    pub fn is_held(&self, id: CallbackId) -> bool {
        self.entries.get(&id).is_some_and(|entry| entry.gate.plan().is_some())
    }

    /// Whether the schedule lists a callback.
    pub fn is_task(&self, id: CallbackId) -> bool {
        self.entries.get(&id).is_some_and(|entry| entry.role != Role::NoTask)
    }

    /// Whether a callback has been seen to be a worker.
    pub fn is_worker(&self, id: CallbackId) -> bool {
        self.entries.get(&id).is_some_and(|entry| entry.callback.kind == CallbackKind::Worker)
    }

    /// Whether a callback's task has an edge on this input.
    pub fn reads(&self, id: CallbackId, input: InputId) -> bool {
        self.entries.get(&id).is_some_and(|entry| entry.reads.contains(&input))
    }

    /// A timer's own period. A subscription's is zero.
    pub fn period(&self, id: CallbackId) -> Span {
        self.entries.get(&id).map_or(Span::ZERO, |entry| entry.callback.period)
    }

    /// Where the schedule wants a callback's thread to wake.
    pub fn cpus(&self, id: CallbackId) -> Option<CpuShare> {
        self.entries.get(&id)?.cpus
    }

    /// What to do with a callback now.
    pub fn poll(&mut self, id: CallbackId, now: Time) -> Verdict {
        match self.entries.get_mut(&id) {
            Some(entry) => entry.gate.poll(now, &self.inputs.arrivals),
            None => Verdict::ungated(now),
        }
    }

    /// The same, for an executor that has been `away` from its callbacks since it last asked, as a
    /// loop of `spin_some` and a sleep is. What it is not given now might never run.
    pub fn poll_after(&mut self, away: Span, id: CallbackId, now: Time) -> Verdict {
        let plan = self.entries.get(&id).and_then(|entry| entry.gate.plan());
        let is_seldom_polled = plan.is_some_and(|plan| away * 4 > plan.releases.period());
        if !is_seldom_polled {
            return self.poll(id, now);
        }
        self.warn(id, Warning::SeldomPolled);
        match self.next_due(id) {
            Some(due) if now < due => Verdict::Wait(due),
            _ => Verdict::ungated(now),
        }
    }

    /// Whether the last job of a timer or a `Rate` took longer than its period.
    pub fn has_overrun(&self, id: CallbackId) -> bool {
        let gate = self.entries.get(&id).map(|entry| &entry.gate);
        matches!(gate, Some(Gate::Timer(timer)) if timer.has_overrun())
    }

    /// When a timer's or a loop's next job is due.
    pub fn next_due(&self, id: CallbackId) -> Option<Time> {
        self.entries.get(&id)?.gate.due()
    }

    /// A loop's own sleep by the C library is over. It was meant to end at `own_time`.
    pub fn wake(&mut self, id: CallbackId, own_time: Time, now: Time) {
        let Some(entry) = self.entries.get_mut(&id) else { return };
        let Gate::Sleep(gate) = &mut entry.gate else { return };
        let before = gate.pattern();
        gate.wake(own_time, now);
        if gate.pattern() != before {
            (entry.callback.kind, entry.callback.period) = match gate.pattern() {
                Pattern::Grid { period } => (CallbackKind::GridLoop, period),
                _ => (CallbackKind::FreeLoop, Span::ZERO),
            };
            self.assign_tasks();
        }
    }

    /// A callback that is due lets the callback of one of its inputs go first.
    pub fn defer(&mut self, id: CallbackId, until: Time) {
        if let Some(gate) = self.timer(id) {
            gate.defer(until);
        }
    }

    /// The node has reset a timer.
    pub fn reset(&mut self, id: CallbackId, now: Time) {
        let Some(gate) = self.timer(id) else { return };
        gate.reset(now);
        if gate.has_plan() {
            self.warn(id, Warning::OftenReset);
        }
    }

    /// The node has given a timer another period.
    pub fn set_period(&mut self, id: CallbackId, period: Span) {
        let Some(entry) = self.entries.get_mut(&id) else { return };
        if let Gate::Timer(gate) = &mut entry.gate
            && entry.callback.period != period
        {
            entry.callback.period = period;
            gate.set_period(period);
            self.assign_tasks();
        }
    }

    /// When a timer that is not held expires, by rcl's own count.
    pub fn set_expiry(&mut self, id: CallbackId, expiry: Time) {
        if let Some(gate) = self.timer(id)
            && gate.plan().is_none()
        {
            gate.set_expiry(expiry);
        }
    }

    /// A subscription has no message.
    pub fn found_empty(&mut self, id: CallbackId, now: Time) {
        let Some(entry) = self.entries.get_mut(&id) else { return };
        if let Gate::Subscription(gate) = &mut entry.gate {
            gate.found_empty(now, &self.inputs.arrivals);
        }
    }

    /// Another message has come for a subscription, so that `waiting` are held for a queue of this
    /// `depth`. The adapter must do as it is told, since that is what is counted and reported.
    pub fn overflow(&mut self, id: CallbackId, waiting: usize, depth: usize) -> Overflow {
        let Some(gate) = self.subscription(id) else { return Overflow::Fits };
        let overflow = gate.overflow(waiting, depth);
        match overflow {
            Overflow::Fits => {}
            Overflow::RunEarly => {
                // A message that is due anyway is not early.
                let verdict = self.poll(id, self.latest);
                if matches!(verdict, Verdict::Wait(_)) {
                    self.warn(id, Warning::RunsEarly);
                }
            }
            Overflow::Drop => {
                self.warn(id, Warning::Drops);
                if let Some(entry) = self.entries.get_mut(&id) {
                    entry.dropped = entry.dropped.saturating_add(1);
                }
            }
        }
        overflow
    }

    /// Whether the schedule would have a subscription held, so that its publishers are worth counting.
    pub fn wants_to_hold(&self, id: CallbackId) -> bool {
        self.entries.get(&id).is_some_and(|entry| entry.role == Role::Gated)
    }

    /// The schedule knows the releases of one publisher. Another's message may be an emergency stop.
    pub fn count_publishers(&mut self, id: CallbackId, count: usize) {
        let Some(entry) = self.entries.get_mut(&id) else { return };
        let has_several = count > 1;
        if entry.has_several_publishers != has_several {
            entry.has_several_publishers = has_several;
            self.assign_tasks();
        }
    }
}
