//! ROS time: the system clock, or the latest message on `/clock`.

use std::cell::Cell;

use freshness_time::Time;
use r2r::QosProfile;
use r2r::rosgraph_msgs::msg::Clock;

use crate::{Error, GuardCondition, Node, Subscription, convert};

/// Simulated time moves only when [`update`](Self::update) is called.
#[derive(Default)]
pub struct RosClock {
    ticks: Option<Subscription<Clock>>,
    latest: Cell<Time>,
}

impl RosClock {
    /// Follows `/clock` if the node's `use_sim_time` says so.
    pub fn of(node: &Node, guard: Option<&GuardCondition>) -> Result<Self, Error> {
        if node.parameters().flag("use_sim_time", false)? {
            Self::simulated(node, QosProfile::default().best_effort().keep_last(1), guard)
        } else {
            Ok(Self::default())
        }
    }

    /// Follows `/clock`.
    pub fn simulated(
        node: &Node,
        qos: QosProfile,
        guard: Option<&GuardCondition>,
    ) -> Result<Self, Error> {
        Ok(Self {
            ticks: Some(Subscription::new(node, "/clock", qos, guard)?),
            latest: Cell::default(),
        })
    }

    /// Whether it follows `/clock`.
    pub fn is_simulated(&self) -> bool {
        self.ticks.is_some()
    }

    /// Reads the ticks that have come, and shows each with the system time of its sending.
    pub fn update(&self, mut on_tick: impl FnMut(Time, Time)) {
        for (tick, receipt) in self.ticks.iter().flat_map(Subscription::drain) {
            self.latest.set(convert::time(&tick.clock));
            on_tick(self.latest.get(), receipt.published);
        }
    }

    /// Simulated time is zero until it has begun.
    pub fn now(&self) -> Time {
        if self.is_simulated() { self.latest.get() } else { freshness_os::system_time() }
    }
}
