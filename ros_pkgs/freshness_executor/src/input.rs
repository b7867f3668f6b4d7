//! The newest message of a topic.

use std::cell::{Cell, Ref, RefCell};
use std::rc::Rc;

use freshness_ros::{Receipt, Subscription};
use freshness_time::Time;
use r2r::WrappedTypesupport;

/// Of a flood, only so many messages are read before the tasks get their turn.
pub const MAX_AT_ONCE: usize = 2_000;

/// A topic that callbacks read. What it holds never changes while one runs.
pub struct Input<T>(Rc<Slot<T>>);

struct Slot<T> {
    subscription: Subscription<T>,
    newest: RefCell<Option<(T, Receipt)>>,
    /// Taken, but not readable yet.
    next: Cell<Option<(T, Receipt)>>,
    count: Cell<u64>,
    /// Messages from before a jump of the clock are dropped.
    not_before: Cell<Time>,
    /// But not a map, say, which is sent only once.
    is_latched: bool,
}

/// An input of any type, as the executor sees it.
pub trait Source {
    /// Whether another message, published by `horizon`, is waiting.
    fn has_next(&self, horizon: Option<Time>) -> bool;
    /// Moves on to that message.
    fn advance(&self) -> Option<Receipt>;
    fn forget(&self, published_before: Time);
    /// How many messages it has had.
    fn count(&self) -> u64;
    fn is_newer_than(&self, count: u64) -> bool;
    fn publisher_count(&self) -> usize;
}

impl<T> Clone for Input<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: WrappedTypesupport + 'static> Input<T> {
    pub(crate) fn new(subscription: Subscription<T>, is_latched: bool) -> Self {
        let (newest, next, count, not_before) = Default::default();
        Self(Rc::new(Slot { subscription, newest, next, count, not_before, is_latched }))
    }

    pub(crate) fn source(&self) -> Rc<dyn Source> {
        self.0.clone()
    }

    /// Fully qualified, and remapped.
    pub fn topic(&self) -> String {
        self.0.subscription.topic()
    }

    /// Nothing before the first message, nor just after simulated time was set back.
    pub fn newest(&self) -> Option<Ref<'_, T>> {
        let slot = self.0.newest.borrow();
        Ref::filter_map(slot, |newest| newest.as_ref().map(|(message, _)| message)).ok()
    }
}

impl<T: WrappedTypesupport + 'static> Source for Slot<T> {
    fn has_next(&self, horizon: Option<Time>) -> bool {
        let mut waiting = self.next.take().into_iter().chain(self.subscription.drain());
        let next = waiting.find(|(_, receipt)| receipt.published >= self.not_before.get());
        let published = next.as_ref().map(|(_, receipt)| receipt.published);
        self.next.set(next);
        published.is_some_and(|published| horizon.is_none_or(|horizon| published <= horizon))
    }

    fn advance(&self) -> Option<Receipt> {
        let (message, receipt) = self.next.take()?;
        self.newest.replace(Some((message, receipt)));
        self.count.set(self.count.get() + 1);
        Some(receipt)
    }

    fn publisher_count(&self) -> usize {
        self.subscription.publisher_count()
    }

    fn forget(&self, published_before: Time) {
        if self.is_latched {
            return;
        }
        self.not_before.set(published_before);
        self.newest.borrow_mut().take_if(|(_, receipt)| receipt.published < published_before);
    }

    fn count(&self) -> u64 {
        self.count.get()
    }

    fn is_newer_than(&self, count: u64) -> bool {
        self.count.get() > count && self.newest.borrow().is_some()
    }
}
