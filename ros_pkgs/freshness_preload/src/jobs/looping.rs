//! What is known of one loop, and the start and finish of its job. [`loops`](super::loops) says when.

use freshness_gate::{CallbackId, Now, Running};
use freshness_os::Usage;
use freshness_time::{Span, Time};
use freshness_wire::{Callback, CallbackKind};

use super::recognition::Sleep;
use super::record;
use crate::bypass::unhooked;
use crate::lock_log::Nesting;
use crate::rcl::Handle;
use crate::registry::{Node, RateJob, Registry, with_registry};

/// A loop, as its node's gates know it.
#[derive(Clone, Copy)]
pub struct Loop {
    pub node: Handle,
    /// The thread may outlive its node, and another may get the node's address.
    instance: u64,
    pub id: CallbackId,
    /// It sleeps on ROS time, and so can be held where that is simulated.
    pub is_on_ros_time: bool,
}

impl Loop {
    fn new(registry: &Registry, node: Handle, id: CallbackId) -> Option<Self> {
        Some(Self {
            node,
            instance: registry.nodes.get(&node)?.instance,
            id,
            is_on_ros_time: false,
        })
    }

    pub fn is_of(self, node: &Node) -> bool {
        node.instance == self.instance
    }

    /// Its node, and the time on the node's clock.
    pub fn node_in(self, registry: &mut Registry) -> Option<(&mut Node, Now)> {
        registry.node(self.node).filter(|(node, _)| self.is_of(node))
    }
}

/// How far a loop's job has come.
///
/// | From | When | To |
/// |---|---|---|
/// | `Asleep` | Its own sleep ends | `Working` |
/// | `Working` | It publishes its result | `HasPublished` |
/// | Either of those | Its own sleep begins | `Asleep` |
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    Asleep,
    Working,
    HasPublished,
}

/// A thread that is known to be a loop.
pub struct Looping {
    pub own: Loop,
    pub sleep: Sleep,
    pub stage: Stage,
    pub running: Running,
    pub usage_at_start: Option<Usage>,
    /// Its `Rate` has said that the job before this one was too long.
    pub has_missed_its_rate: bool,
}

/// What comes of the end of a loop's own sleep.
pub enum Start {
    Started,
    /// Its rclpy `Rate` has woken it, but not by a call of the timer that is still to be taken over.
    NoJob,
    NodeIsGone,
}

impl Looping {
    /// `node` is the one that the thread has last published for.
    pub fn new(registry: &mut Registry, sleep: Sleep, node: Handle) -> Option<Self> {
        registry.advance();
        let callback = match sleep {
            Sleep::Library => Callback::of_thread(CallbackKind::FreeLoop, Span::ZERO),
            Sleep::RclcppRate { period, .. } => Callback::of_thread(CallbackKind::RateLoop, period),
            Sleep::RclpyRate(timer) => return Some(Self::of(claim(registry, timer)?, sleep)),
        };
        let (owner, now) = registry.node(node)?;
        // Its first job starts now.
        let since = now.ros - callback.period;
        let id = owner.gates.add(callback, since);
        let is_on_ros_time = matches!(sleep, Sleep::RclcppRate { is_on_ros_time: true, .. });
        Some(Self::of(Loop { is_on_ros_time, ..Loop::new(registry, node, id)? }, sleep))
    }

    /// A worker with sleeps in its work looks the same: it sleeps by the C library, and has published.
    pub fn may_be_worker(&self) -> bool {
        self.sleep == Sleep::Library && self.stage == Stage::HasPublished
    }

    fn of(own: Loop, sleep: Sleep) -> Self {
        Self {
            own,
            sleep,
            stage: Stage::Asleep,
            running: Running::default(),
            usage_at_start: None,
            has_missed_its_rate: false,
        }
    }

    pub fn start_job(&mut self, registry: &mut Registry) -> Start {
        if let Sleep::RclpyRate(timer) = self.sleep
            && self.take_over_job(registry, timer).is_some()
        {
            return Start::Started;
        }
        match (self.own.node_in(registry), self.sleep) {
            (None, _) => Start::NodeIsGone,
            (Some(_), Sleep::RclpyRate(_)) => Start::NoJob,
            (Some((node, now)), Sleep::Library | Sleep::RclcppRate { .. }) => {
                node.gates.start(self.own.id, now, &mut self.running);
                Start::Started
            }
        }
    }

    /// The executor has started the job of an rclpy `Rate`, as it called the timer.
    fn take_over_job(&mut self, registry: &mut Registry, handle: Handle) -> Option<()> {
        let job = registry.rate_timers.get_mut(&handle).filter(|job| **job == RateJob::Started)?;
        *job = RateJob::Claimed;
        let timer = registry.timers.get_mut(&handle)?;
        std::mem::swap(&mut self.running, &mut timer.running);
        let (node, id) = (timer.node, timer.id);
        self.own = Loop::new(registry, node, id)?;
        let (node, now) = self.own.node_in(registry)?;
        node.gates.enter_callback(self.own.id, now, &mut self.running);
        Some(())
    }

    pub fn finish_job(&mut self, end: Time) {
        let idle = self.usage_at_start.take().map(|usage| usage.idle_time()).unwrap_or_default();
        with_registry(|registry| {
            let node = registry.nodes.get_mut(&self.own.node);
            let Some(node) = node.filter(|node| self.own.is_of(node)) else { return };
            let job = &mut self.running.job;
            job.blocked = idle.blocked(node.gates.period(self.own.id));
            job.published_nothing = self.stage == Stage::Working;
            let finish = node.time_at(end, &registry.simulated);
            let callback = (self.own.node, self.own.id);
            record::complete(registry, callback, Nesting::Loop, &mut self.running);
            record::report(registry, callback, finish, &mut self.running);
        });
        unhooked(freshness_os::end_job);
    }
}

/// The thread ends, or has become another loop. Nav2 starts a new one for each goal.
impl Drop for Looping {
    fn drop(&mut self) {
        unhooked(|| freshness_os::begin_job(None, None));
        with_registry(|registry| {
            let Some((node, _)) = self.own.node_in(registry) else { return };
            let Sleep::RclpyRate(timer) = self.sleep else { return node.gates.remove(self.own.id) };
            node.gates.only_wakes_a_thread(self.own.id, true);
            if let Some(job) = registry.rate_timers.get_mut(&timer) {
                *job = RateJob::Unclaimed;
            }
        });
    }
}

/// Makes the jobs of an rclpy `Rate`'s timer this thread's, unless they are another's.
fn claim(registry: &mut Registry, handle: Handle) -> Option<Loop> {
    let job = registry.rate_timers.get_mut(&handle).filter(|job| **job == RateJob::Unclaimed)?;
    let timer = registry.timers.get(&handle)?;
    *job = RateJob::Claimed;
    registry.nodes.get_mut(&timer.node)?.gates.only_wakes_a_thread(timer.id, false);
    Loop::new(registry, timer.node, timer.id)
}
