//! The newest message of a topic.

use std::cell::{Cell, Ref, RefCell};
use std::rc::Rc;

use freshness_ros::{Receipt, Subscription};
use freshness_time::Time;
use r2r::WrappedTypesupport;

/// A topic that callbacks read. What it holds never changes while one runs.
pub struct Input<T>(Rc<Slot<T>>);

struct Slot<T> {
    subscription: Subscription<T>,
    newest: RefCell<Option<(T, Receipt)>>,
    /// Taken, but published beyond the horizon.
    deferred: Cell<Option<(T, Receipt)>>,
    count: Cell<u64>,
    /// Messages from before a jump of the clock are dropped.
    not_before: Cell<Time>,
    /// But not a map, say, which is sent only once.
    is_latched: bool,
}

/// An input of any type, as the executor sees it.
pub trait Source {
    /// Moves on to the newest message published by `horizon`, if there is a new one.
    fn refresh(&self, horizon: Option<Time>) -> Option<Receipt>;
    fn forget(&self, published_before: Time);
    /// How many messages it has had.
    fn count(&self) -> u64;
    fn is_newer_than(&self, count: u64) -> bool;
}

impl<T> Clone for Input<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: WrappedTypesupport + 'static> Input<T> {
    pub(crate) fn new(subscription: Subscription<T>, is_latched: bool) -> Self {
        let (newest, deferred, count, not_before) = Default::default();
        Self(Rc::new(Slot { subscription, newest, deferred, count, not_before, is_latched }))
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
        Ref::filter_map(self.0.newest.borrow(), |it| it.as_ref().map(|(message, _)| message)).ok()
    }
}

impl<T: WrappedTypesupport + 'static> Source for Slot<T> {
    fn refresh(&self, horizon: Option<Time>) -> Option<Receipt> {
        let mut latest = None;
        for (message, receipt) in self.deferred.take().into_iter().chain(self.subscription.drain())
        {
            if horizon.is_some_and(|horizon| receipt.published > horizon) {
                self.deferred.set(Some((message, receipt)));
                break;
            } else if receipt.published >= self.not_before.get() {
                self.newest.replace(Some((message, receipt)));
                self.count.set(self.count.get() + 1);
                latest = Some(receipt);
            }
        }
        latest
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
