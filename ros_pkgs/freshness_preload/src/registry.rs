//! The process's nodes, and which clocks, topics and timers are whose.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::sync::Arc;

use freshness_gate::{
    Callback, CallbackId, InputId, NodeGates, Now, Schedule, Settings, is_plumbing,
};
use freshness_time::Time;

use crate::link::Link;
use crate::rcl::Handle;
use crate::timers::Timer;

// rclcpp and rclpy both make a node's clock next after the node, on the same thread.
thread_local!(static LACKS_CLOCK: Cell<Handle> = const { Cell::new(Handle::NONE) });

pub struct Node {
    pub gates: NodeGates,
    pub clock: Handle,
    /// Inputs whose callback is running, on some thread.
    pub busy: Vec<InputId>,
}

#[derive(Clone, Copy)]
pub struct Subscription {
    pub node: Handle,
    pub id: CallbackId,
    pub input: InputId,
    /// Takes since it was last seen in a wait set.
    pub blind_takes: u32,
    /// The thread that a wait last found it ready for, and when, until that thread takes.
    pub ready_for: Option<(usize, Time)>,
}

pub struct Registry {
    pub nodes: BTreeMap<Handle, Node>,
    pub subscriptions: BTreeMap<Handle, Subscription>,
    /// From a QoS event to its subscription.
    pub events: BTreeMap<Handle, Handle>,
    pub publishers: BTreeMap<Handle, (Handle, String)>,
    /// Those that have fired. Others, such as an executor's timeout, are of no interest.
    pub timers: BTreeMap<Handle, Timer>,
    /// Each timer's node, where that is known for certain.
    pub owners: BTreeMap<Handle, Handle>,
    /// From an rclcpp callback to its timer.
    pub traced: BTreeMap<Handle, Handle>,
    /// The clocks that follow `/clock`, and what they read.
    pub simulated: BTreeMap<Handle, Time>,
    pub is_python: bool,
    link: Link,
    schedule: Option<Arc<Schedule>>,
    settings: Settings,
}

fn setting<T: std::str::FromStr>(name: &str, expected: &str) -> Option<T> {
    let value = std::env::var(name).ok().filter(|value| !value.is_empty())?;
    value
        .parse()
        .inspect_err(|_| crate::say(&format!("{name}={value:?} is ignored: it must be {expected}")))
        .ok()
}

impl Node {
    pub fn now(&self, simulated: &BTreeMap<Handle, Time>, system: Time) -> Now {
        Now { ros: simulated.get(&self.clock).copied().unwrap_or(system), system }
    }
}

impl Registry {
    pub fn new(link: Link) -> Self {
        let settings = Settings {
            patience: setting("FRESHNESS_MAX_INPUT_WAIT", "a duration such as 5ms"),
            on_missing: setting("FRESHNESS_ON_MISSING_INPUT", "run or skip").unwrap_or_default(),
        };
        // SAFETY: the name ends in a NUL, and the symbol is not used.
        let is_python =
            !unsafe { libc::dlsym(libc::RTLD_DEFAULT, c"Py_IsInitialized".as_ptr()) }.is_null();
        let (nodes, subscriptions, events, publishers, timers, owners, traced, simulated) =
            Default::default();
        Self {
            nodes,
            subscriptions,
            events,
            publishers,
            timers,
            owners,
            traced,
            simulated,
            is_python,
            link,
            schedule: None,
            settings,
        }
    }

    /// A node, and the time on its clock.
    pub fn node(&mut self, handle: Handle) -> Option<(&mut Node, Now)> {
        let node = self.nodes.get_mut(&handle)?;
        let now = node.now(&self.simulated, freshness_os::system_time());
        Some((node, now))
    }

    /// Brings every node up to date with the agent and with its clock.
    pub fn advance(&mut self) {
        for offer in self.link.offers.try_iter() {
            self.nodes.values_mut().for_each(|node| node.gates.offer(offer.clone()));
            self.schedule = offer.ok().or(self.schedule.take());
        }
        let system = freshness_os::system_time();
        for node in self.nodes.values_mut() {
            let now = node.now(&self.simulated, system).ros;
            node.gates.set_simulated(self.simulated.contains_key(&node.clock), now);
            node.gates.advance(now);
        }
    }

    pub fn add_node(&mut self, handle: Handle, name: &str) {
        let mut gates = NodeGates::new(
            name,
            freshness_os::unique_instance(),
            self.settings,
            self.link.journal.clone(),
        );
        self.schedule.iter().for_each(|schedule| gates.offer(Ok(schedule.clone())));
        self.nodes.insert(handle, Node { gates, clock: Handle::NONE, busy: Vec::with_capacity(8) });
        LACKS_CLOCK.set(handle);
    }

    pub fn remove_node(&mut self, handle: Handle) {
        self.nodes.remove(&handle);
        self.subscriptions.retain(|_, it| it.node != handle);
        self.publishers.retain(|_, it| it.0 != handle);
        self.timers.retain(|_, it| it.node != handle);
    }

    pub fn add_clock(&mut self, clock: Handle) {
        self.nodes.entry(LACKS_CLOCK.take()).and_modify(|node| node.clock = clock);
    }

    pub fn add_publisher(&mut self, handle: Handle, node: Handle, topic: String) {
        // A node that reports its own jobs has a gate of its own.
        if topic == "/freshness/jobs" {
            self.remove_node(node);
        } else if !is_plumbing(&topic) {
            self.publishers.insert(handle, (node, topic));
        }
    }

    pub fn add_subscription(&mut self, handle: Handle, node: Handle, topic: &str) -> Option<()> {
        let (owner, now) = self.node(node).filter(|_| !is_plumbing(topic))?;
        let id = owner.gates.add(Callback::subscription("", topic), now.ros);
        let input = owner.gates.input(topic);
        self.subscriptions
            .insert(handle, Subscription { node, id, input, blind_takes: 0, ready_for: None });
        Some(())
    }

    pub fn remove_subscription(&mut self, handle: Handle) -> Option<()> {
        let Subscription { node, id, .. } = self.subscriptions.remove(&handle)?;
        self.nodes.get_mut(&node).map(|node| node.gates.remove(id))
    }
}
