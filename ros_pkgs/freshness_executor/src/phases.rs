//! The phases of devices, on their way to and from a node's gates.
//!
//! A node's own estimate usually leaves with its job records, which gather for a while in real
//! time. In lock-step, the tick at which it arrived would then depend on the computer's speed. So
//! there it is sent at once, and is readable at the next tick, as any other message is.

use freshness_gate::NodeGates;
use freshness_ros::{Error, GuardCondition, Node, Publisher, Subscription, convert, topics};
use r2r::freshness_msgs::msg::DevicePhase;

use crate::clock::Clock;
use crate::input::{Input, MAX_AT_ONCE};

pub struct Phases {
    received: Input<DevicePhase>,
    /// Only in lock-step.
    own: Option<Publisher<DevicePhase>>,
}

impl Phases {
    pub fn new(
        node: &Node,
        guard: &GuardCondition,
        clock: &Clock,
        gates: &mut NodeGates,
    ) -> Result<Self, Error> {
        let (topic, qos) = (topics::own(topics::PHASES), topics::queued(100));
        let received =
            Input::new(Subscription::new(node, &topic, qos.clone(), Some(guard))?, false);
        let mut own = None;
        if clock.is_in_lock_step() {
            gates.keep_phases();
            own = Some(Publisher::new(node, &topic, qos)?);
        }
        Ok(Self { received, own })
    }

    /// Gives the gates each phase that is readable.
    pub fn receive(&self, clock: &Clock, gates: &mut NodeGates) {
        let source = self.received.source();
        for _ in 0..MAX_AT_ONCE {
            if !source.has_next(clock.horizon()) {
                break;
            }
            source.advance();
            if let Some(message) = self.received.newest() {
                gates.offer_phase(&convert::phase(message.clone()));
            }
        }
    }

    /// In lock-step, publishes what the gates have just estimated.
    pub fn send(&self, gates: &mut NodeGates) {
        let Some(own) = &self.own else { return };
        for phase in gates.take_phases() {
            own.publish(&convert::phase_message(&phase));
        }
    }
}
