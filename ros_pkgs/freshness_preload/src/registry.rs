//! The process's nodes, and which clocks, topics and timers are whose.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use freshness_gate::{InputId, NodeGates, Now, Schedule, Settings, is_plumbing, journal};
use freshness_time::Time;

use crate::link::Offer;
use crate::rcl::Handle;
use crate::subscriptions::Subscription;
use crate::timers::Timer;
use crate::traced::Traced;
use crate::wait::Absences;

// rclcpp and rclpy both make a node's clock next after the node, on the same thread.
thread_local!(static LACKS_CLOCK: Cell<Handle> = const { Cell::new(Handle::NONE) });

pub struct Node {
    pub gates: NodeGates,
    pub clock: Handle,
    /// Inputs whose callback is running, on some thread.
    pub busy: Vec<InputId>,
    pub absences: Absences,
}

pub struct Registry {
    pub nodes: BTreeMap<Handle, Node>,
    pub subscriptions: BTreeMap<Handle, Subscription>,
    pub publishers: BTreeMap<Handle, (Handle, String)>,
    /// Those that have fired. Others, such as an executor's timeout, are of no interest.
    pub timers: BTreeMap<Handle, Timer>,
    /// Each timer's node, where that is known for certain.
    pub owners: BTreeMap<Handle, Handle>,
    /// The timers of rclpy's `Rate`s.
    pub rates: BTreeSet<Handle>,
    pub reset_before_first_call: BTreeSet<Handle>,
    pub traced: Traced,
    /// The clocks that follow `/clock`, and what they read.
    pub simulated: BTreeMap<Handle, Time>,
    pub is_python: bool,
    journal: journal::Writer,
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
    pub fn new(journal: journal::Writer) -> Self {
        let settings = Settings {
            patience: setting("FRESHNESS_MAX_INPUT_WAIT", "a duration such as 5ms"),
            on_missing: setting("FRESHNESS_ON_MISSING_INPUT", "run or skip").unwrap_or_default(),
        };
        Self {
            nodes: BTreeMap::new(),
            subscriptions: BTreeMap::new(),
            publishers: BTreeMap::new(),
            timers: BTreeMap::new(),
            owners: BTreeMap::new(),
            rates: BTreeSet::new(),
            reset_before_first_call: BTreeSet::new(),
            traced: Traced::default(),
            simulated: BTreeMap::new(),
            is_python: crate::python::is_running(),
            journal,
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

    pub fn offer(&mut self, offer: Offer) {
        self.nodes.values_mut().for_each(|node| node.gates.offer(offer.clone()));
        if let Ok(schedule) = offer {
            self.schedule = Some(schedule);
        }
    }

    /// Brings every node up to date with its clock.
    pub fn advance(&mut self) {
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
            self.journal.clone(),
        );
        self.schedule.iter().for_each(|schedule| gates.offer(Ok(schedule.clone())));
        let (busy, absences) = (Vec::with_capacity(8), Absences::default());
        self.nodes.insert(handle, Node { gates, clock: Handle::NONE, busy, absences });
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
}
