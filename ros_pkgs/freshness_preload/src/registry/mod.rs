//! The process's nodes, and which clocks, topics and timers are whose.
//!
//! All of it is under one lock. That is held for bookkeeping, and never across a call that can
//! wait. Its holder inherits the priority of any thread that waits for it.

mod buffers;
mod held_back;
mod node;
mod services;
mod shared_locks;
mod subscription;
mod tf_buffer;
mod time_away;
mod timer;
mod traced;

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::{Arc, OnceLock};

pub use buffers::Buffers;
use freshness_gate::{CallbackId, NodeGates, Now, Settings, journal};
use freshness_os::{PriorityMutex, WakeUp};
use freshness_time::{Span, Time};
use freshness_wire::{Callback, EndpointKind, News, Schedule, is_ros_internal};
use held_back::HeldBack;
pub use held_back::Message as HeldMessage;
pub use node::{Node, SimulatedClocks};
use services::Services;
use shared_locks::SharedLocks;
pub use shared_locks::Taker;
pub use subscription::Subscription;
use tf_buffer::TfBuffer;
pub use tf_buffer::{Question, Update};
pub use time_away::Work;
pub use timer::{RateJob, Readiness, Timer};
use traced::Traced;

use crate::bypass::{self, guarded};
use crate::features::Feature;
use crate::rcl::{self, Handle};

static REGISTRY: OnceLock<PriorityMutex<Registry>> = OnceLock::new();

// rclcpp and rclpy both make a node's clock next after the node, on the same thread.
thread_local!(static NODE_WITHOUT_CLOCK: Cell<Handle> = const { Cell::new(Handle::NONE) });

/// Gates need to know the time only so well, between the instants that they are asked about.
const ADVANCE_EVERY: Span = Span::micros(500);

/// How a message travels.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Path {
    Middleware,
    /// Through one of rclcpp's [`Buffers`].
    Inside,
}

pub struct Publisher {
    pub node: Handle,
    pub topic: String,
    /// As in its messages' receipts.
    pub id: u64,
    /// What stands for it where it is used outside any callback or loop, and the thread that last did so.
    pub callback: Option<(CallbackId, u64)>,
    /// The path that those messages take first.
    pub path: Path,
}

/// Each map is by the address of rcl's object.
pub struct Registry {
    pub nodes: BTreeMap<Handle, Node>,
    pub subscriptions: BTreeMap<Handle, Subscription>,
    pub publishers: BTreeMap<Handle, Publisher>,
    /// Those that have fired. Others, such as an executor's timeout, are of no interest.
    pub timers: BTreeMap<Handle, Timer>,
    /// Each timer's node, where that is known for certain. tf2_ros makes a timer for each message that
    /// waits, and a tree would allocate as those come and go.
    pub timer_nodes: HashMap<Handle, Handle>,
    /// The timers of rclpy's `Rate`s.
    pub rate_timers: BTreeMap<Handle, RateJob>,
    pub reset_before_first_call: BTreeSet<Handle>,
    pub traced: Traced,
    pub buffers: Buffers,
    pub services: Services,
    pub shared_locks: SharedLocks,
    pub tf_buffers: BTreeMap<Handle, TfBuffer>,
    pub held_back: HeldBack,
    pub simulated: SimulatedClocks,
    /// The loops that are held until simulated time moves.
    pub awaiting_tick: Vec<Arc<WakeUp>>,
    pub is_python: bool,
    journal: journal::Writer,
    /// The latest, for a node that is made later.
    schedule: Option<Arc<Schedule>>,
    settings: Settings,
    /// On the system clock. Absent if the next call must not be passed over.
    last_advance: Option<Time>,
}

/// Makes the registry, unless there is one. Until then, every hook only passes its call on.
pub fn make(start_journal: impl FnOnce() -> journal::Writer) {
    guarded(|| {
        REGISTRY.get_or_init(|| {
            bypass::turn_off_in_forked_children();
            PriorityMutex::new(Registry::new(start_journal()))
        });
    });
}

pub fn is_made() -> bool {
    REGISTRY.get().is_some()
}

pub fn wait_until_made() {
    REGISTRY.wait();
}

/// False where a hook should only pass its call on.
pub fn is_hooking() -> bool {
    is_made() && !bypass::is_bypassed()
}

/// Runs `work` under the lock, unless the hook should only pass its call on.
pub fn with_registry<R>(work: impl FnOnce(&mut Registry) -> R) -> Option<R> {
    let registry = REGISTRY.get()?;
    guarded(|| registry.with(work)).flatten()
}

pub fn setting<T: std::str::FromStr>(name: &str, expected: &str) -> Option<T> {
    let text = std::env::var(name).unwrap_or_default();
    if text.is_empty() {
        return None;
    }
    let value = text.parse().ok();
    if value.is_none() {
        bypass::warn(&format!("{name}={text:?} is ignored: it must be {expected}"));
    }
    value
}

impl Registry {
    fn new(journal: journal::Writer) -> Self {
        let settings = Settings {
            max_input_wait: setting("FRESHNESS_MAX_INPUT_WAIT", "a duration such as 5ms"),
            on_missing: setting("FRESHNESS_ON_MISSING_INPUT", "run or skip").unwrap_or_default(),
        };
        Self {
            nodes: BTreeMap::new(),
            subscriptions: BTreeMap::new(),
            publishers: BTreeMap::new(),
            timers: BTreeMap::new(),
            timer_nodes: HashMap::new(),
            rate_timers: BTreeMap::new(),
            reset_before_first_call: BTreeSet::new(),
            traced: Traced::default(),
            buffers: Buffers::default(),
            services: Services::default(),
            shared_locks: SharedLocks::new(),
            tf_buffers: BTreeMap::new(),
            held_back: HeldBack::default(),
            simulated: SimulatedClocks::new(),
            awaiting_tick: Vec::new(),
            is_python: crate::python::has_frames(),
            journal,
            schedule: None,
            settings,
            last_advance: None,
        }
    }

    /// A node, and the time on its clock.
    pub fn node(&mut self, handle: Handle) -> Option<(&mut Node, Now)> {
        let node = self.nodes.get_mut(&handle)?;
        let now = node.now(&self.simulated);
        Some((node, now))
    }

    pub fn hear(&mut self, news: &News) {
        self.last_advance = None;
        match news {
            News::Schedule(schedule) => self.schedule = Some(schedule.clone()),
            News::Phase(_) => self.advance(),
            News::Refusal(_) => {}
        }
        for node in self.nodes.values_mut() {
            match news {
                News::Schedule(schedule) => {
                    node.gates.offer(Ok(schedule.clone()));
                    node.report_losses(Some(schedule));
                }
                News::Refusal(cause) => node.gates.offer(Err(cause.clone())),
                News::Phase(phase) => node.gates.offer_phase(phase),
            }
        }
    }

    /// Brings every node up to date with its clock.
    pub fn advance(&mut self) {
        self.advance_to(freshness_os::system_time());
    }

    /// The same, for a caller that has read the system clock under the lock.
    pub fn advance_to(&mut self, system: Time) {
        let is_recent = |last| (Span::ZERO..ADVANCE_EVERY).contains(&(system - last));
        if self.last_advance.is_some_and(is_recent) {
            return;
        }
        self.last_advance = self.simulated.is_empty().then_some(system);
        for node in self.nodes.values_mut() {
            let now = node.time_at(system, &self.simulated).ros;
            node.gates.set_simulated(self.simulated.contains_key(&node.clock), now);
            node.gates.advance(now);
        }
    }

    /// Has a node say something on a subject, or with `None` take it back.
    pub fn notice(&mut self, node: Handle, subject: &'static str, text: Option<&str>) {
        if let Some(node) = self.nodes.get_mut(&node) {
            node.gates.notice(subject, text);
        }
    }

    pub fn add_node(&mut self, handle: Handle, name: &str, context: Handle) {
        self.last_advance = None;
        let instance = freshness_os::unique_instance();
        let mut gates = NodeGates::new(name, instance, self.settings, self.journal.clone());
        gates.set_process(freshness_os::process_instance());
        if let Some(schedule) = &self.schedule {
            gates.offer(Ok(schedule.clone()));
        }
        let mut node = Node::new(name, gates, instance, context);
        node.report_losses(self.schedule.as_deref());
        self.nodes.insert(handle, node);
        NODE_WITHOUT_CLOCK.set(handle);
    }

    pub fn remove_node(&mut self, handle: Handle) {
        self.nodes.remove(&handle);
        self.subscriptions.retain(|_, subscription| subscription.node != handle);
        self.publishers.retain(|_, publisher| publisher.node != handle);
        self.timers.retain(|_, timer| timer.node != handle);
        self.services.remove_node(handle);
        self.held_back.forget(handle);
        for buffer in self.tf_buffers.values_mut() {
            buffer.readers.retain(|&reader| reader != handle);
        }
    }

    pub fn forget_tf_buffer(&mut self, buffer: Handle) {
        self.tf_buffers.remove(&buffer);
        self.held_back.forget(buffer);
    }

    pub fn add_ros_clock(&mut self, clock: Handle) {
        let handle = NODE_WITHOUT_CLOCK.take();
        if let Some(node) = self.nodes.get_mut(&handle) {
            node.clock = clock;
        }
    }

    pub fn shut_down(&mut self, context: Handle) {
        for node in self.nodes.values_mut() {
            node.is_shut_down |= node.context == context;
        }
    }

    /// A clock follows `/clock` from now on.
    pub fn simulate(&mut self, clock: Handle, now: Time) {
        self.last_advance = None;
        self.simulated.insert(clock, now);
    }

    /// It counts only on a clock that follows `/clock`.
    pub fn set_simulated_time(&mut self, clock: Handle, time: Time) {
        if let Some(now) = self.simulated.get_mut(&clock) {
            *now = time;
        }
    }

    pub fn add_publisher(&mut self, handle: Handle, node: Handle, topic: String, id: u64) {
        // A node that reports its own jobs has a gate of its own.
        if topic.ends_with("/freshness/jobs") {
            self.remove_node(node);
        } else if !is_ros_internal(&topic) {
            if let Some(node) = self.nodes.get_mut(&node) {
                node.gates.add_endpoint(EndpointKind::Publisher, &topic);
            }
            let publisher = Publisher { node, topic, id, callback: None, path: Path::Middleware };
            self.publishers.insert(handle, publisher);
        }
    }

    pub fn remove_publisher(&mut self, handle: Handle) {
        let Some(publisher) = self.publishers.remove(&handle) else { return };
        let Some(node) = self.nodes.get_mut(&publisher.node) else { return };
        node.gates.remove_endpoint(EndpointKind::Publisher, &publisher.topic);
        if let Some((id, _)) = publisher.callback {
            node.gates.remove(id);
        }
    }

    /// An action's services are hidden, but they show that the node works on goals.
    pub fn add_service(&mut self, handle: Handle, node: Handle, name: String) -> Option<()> {
        if !is_ros_internal(&name) || name.contains("/_action/") {
            self.nodes.get_mut(&node)?.gates.add_endpoint(EndpointKind::Service, &name);
            self.services.servers.insert(handle, (node, name));
        }
        Some(())
    }

    pub fn remove_service(&mut self, handle: Handle) -> Option<()> {
        let (node, name) = self.services.servers.remove(&handle)?;
        self.nodes.get_mut(&node)?.gates.remove_endpoint(EndpointKind::Service, &name);
        Some(())
    }

    pub fn add_client(&mut self, handle: Handle, node: Handle, service: &str) -> Option<()> {
        if !is_ros_internal(service) {
            let input = self.nodes.get_mut(&node)?.gates.service_input(service);
            self.services.clients.insert(handle, (node, input));
        }
        Some(())
    }

    /// # Safety
    /// The node has just initialised this subscription, with this type support.
    pub unsafe fn add_subscription(&mut self, handle: Handle, node: Handle, type_support: Handle) {
        // SAFETY: the caller's promise.
        let topic = unsafe { rcl::name_of(handle, rcl::rcl_subscription_get_topic_name) };
        let Some(topic) = topic.filter(|topic| !is_ros_internal(topic)) else { return };
        // SAFETY: the caller's promise.
        let depth = (!Feature::HoldingMessages.is_lost()).then(|| unsafe { rcl::depth_of(handle) });
        let depth = depth.unwrap_or(usize::MAX);
        let Some((owner, now)) = self.node(node) else { return };
        owner.gates.add_endpoint(EndpointKind::Subscription, &topic);
        let id = owner.gates.add(Callback::subscription("", &topic), now.ros);
        let input = owner.gates.input(&topic);
        self.subscriptions.insert(handle, Subscription::new(node, id, input, type_support, depth));
    }

    pub fn remove_subscription(&mut self, handle: Handle) {
        let was_ready = self.buffers.forget(handle, &self.traced);
        self.traced.forget_subscription(handle);
        let Some(subscription) = self.subscriptions.remove(&handle) else { return };
        if let Some(node) = self.nodes.get_mut(&subscription.node) {
            let topic = node.gates.topic(subscription.input).clone();
            node.gates.remove_endpoint(EndpointKind::Subscription, &topic);
            node.gates.remove(subscription.id);
            if was_ready {
                node.leave_callback(subscription.input);
            }
        }
    }
}
