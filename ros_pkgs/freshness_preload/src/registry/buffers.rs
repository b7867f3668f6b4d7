//! The ring buffers through which rclcpp delivers messages inside a process.
//!
//! Its tracepoints name a buffer and a slot, and never a message. So beside each buffer we keep the
//! receipt of the message that is in each slot.

use std::collections::BTreeMap;

use freshness_wire::Receipt;

use super::{Registry, Traced};
use crate::rcl::Handle;

/// Messages in further slots are not seen.
const MAX_SLOTS: usize = 100_000;

#[derive(Default)]
pub struct Buffers {
    /// From the object that rclcpp wraps a buffer in to that buffer, until it has a subscription.
    wrapped: BTreeMap<Handle, Handle>,
    /// Those that belong to a subscription.
    known: BTreeMap<Handle, Buffer>,
}

struct Buffer {
    /// rclcpp's object.
    subscription: Handle,
    receipts: Vec<Option<Receipt>>,
    state: State,
}

/// Whether a job that is due should let a buffer's callback go first.
///
/// | From | When | To |
/// |---|---|---|
/// | `Empty` | A message is put in | `Ready` |
/// | Any | An executor takes the last message | `Empty` |
/// | Any | A loop that spins the executor itself takes one | `Polled` |
#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// No executor may ever come for its messages.
    NeverEmptied,
    Empty,
    Ready,
    /// Its callback runs only once that loop is let go, so a message has come when it is put in.
    Polled,
}

impl Buffers {
    pub fn wrap(&mut self, buffer: Handle, wrapper: Handle) {
        self.known.remove(&buffer);
        self.wrapped.insert(wrapper, buffer);
    }

    pub fn give_to(&mut self, wrapper: Handle, subscription: Handle) {
        if let Some(buffer) = self.wrapped.remove(&wrapper) {
            let state = State::NeverEmptied;
            self.known.insert(buffer, Buffer { subscription, receipts: Vec::new(), state });
        }
    }

    /// Whether one of them belongs to this subscription of rcl's.
    pub fn has_one_for(&self, subscription: Handle, traced: &Traced) -> bool {
        self.known.values().any(|buffer| buffer.owner(traced) == Some(subscription))
    }

    /// True if its buffer was ready.
    pub(super) fn forget(&mut self, subscription: Handle, traced: &Traced) -> bool {
        let mut was_ready = false;
        self.known.retain(|_, buffer| {
            let is_its = buffer.owner(traced) == Some(subscription);
            was_ready |= is_its && buffer.state == State::Ready;
            !is_its
        });
        was_ready
    }
}

impl Buffer {
    fn owner(&self, traced: &Traced) -> Option<Handle> {
        traced.subscriptions.get(&self.subscription).copied()
    }
}

impl Registry {
    /// A message is put into a slot. It has no receipt if it was published before the subscription
    /// was made.
    pub fn enqueue(&mut self, buffer: Handle, slot: usize, receipt: Option<Receipt>) -> Option<()> {
        let buffer = self.buffers.known.get_mut(&buffer).filter(|_| slot < MAX_SLOTS)?;
        if slot >= buffer.receipts.len() {
            buffer.receipts.resize(slot + 1, None);
        }
        buffer.receipts[slot] = receipt;
        let subscription = self.subscriptions.get_mut(&buffer.owner(&self.traced)?)?;
        subscription.add_publisher_inside(receipt?.publisher);
        let node = self.nodes.get_mut(&subscription.node)?;
        match buffer.state {
            State::Empty => {
                buffer.state = State::Ready;
                node.inputs_in_callback.push(subscription.input);
            }
            State::Polled => node.gates.queued(subscription.input, node.now(&self.simulated).ros),
            State::NeverEmptied | State::Ready => {}
        }
        Some(())
    }

    /// Gives rcl's subscription, and the receipt of the message that was in the slot.
    pub fn dequeue(
        &mut self,
        buffer: Handle,
        slot: usize,
        left: u64,
        is_by_loop: bool,
    ) -> Option<(Handle, Receipt)> {
        let buffer = self.buffers.known.get_mut(&buffer)?;
        let handle = buffer.owner(&self.traced)?;
        let subscription = self.subscriptions.get(&handle)?;
        let emptied = if is_by_loop { State::Polled } else { State::Empty };
        if (left == 0 || is_by_loop)
            && std::mem::replace(&mut buffer.state, emptied) == State::Ready
        {
            self.nodes.get_mut(&subscription.node)?.leave_callback(subscription.input);
        }
        Some((handle, buffer.receipts.get_mut(slot)?.take()?))
    }
}
