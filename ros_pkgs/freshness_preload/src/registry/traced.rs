//! What rclcpp's tracepoints say of its callbacks: which timer or subscription each belongs to.

use std::collections::{BTreeMap, HashMap};

use crate::rcl::Handle;

#[derive(Default)]
pub struct Traced {
    /// From a callback to its rcl timer. Timers may come and go with each message, and a tree would
    /// then allocate.
    pub timers: HashMap<Handle, Handle>,
    /// From a callback to its rclcpp subscription. Intra-process delivery has one of its own.
    pub callbacks: BTreeMap<Handle, Handle>,
    /// From an rclcpp subscription to rcl's.
    pub subscriptions: BTreeMap<Handle, Handle>,
}

impl Traced {
    /// Whether rclcpp marks the callbacks of this process's subscriptions.
    pub fn has_subscriptions(&self) -> bool {
        !self.subscriptions.is_empty()
    }

    pub fn has_timer(&self, timer: Handle) -> bool {
        self.timers.values().any(|&known| known == timer)
    }

    pub fn subscription_of(&self, callback: Handle) -> Option<Handle> {
        self.subscriptions.get(self.callbacks.get(&callback)?).copied()
    }

    pub fn forget_timer(&mut self, timer: Handle) {
        self.timers.retain(|_, known| *known != timer);
    }

    pub fn forget_subscription(&mut self, subscription: Handle) {
        self.callbacks.retain(|_, owner| self.subscriptions.get(owner) != Some(&subscription));
        self.subscriptions.retain(|_, known| *known != subscription);
    }
}
