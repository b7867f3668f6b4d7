//! Waiting in ROS time, and keeping in lock-step with a simulator.
//!
//! In lock-step the node tells the simulator when it has done all that it can at a tick, and a
//! message becomes readable at the tick after it was sent. Nothing then depends on which process
//! is faster, so a run repeats exactly.

use std::cell::Cell;

use freshness_gate::Now;
use freshness_ros::{Error, GuardCondition, Node, Publisher, RosClock, topics};
use freshness_time::Time;
use r2r::freshness_msgs::msg::Idle;

pub struct Clock {
    ros: RosClock,
    guard: GuardCondition,
    /// The simulated time, and the system time at which it was first announced.
    tick: Cell<(Time, Time)>,
    /// The simulator has been told that the node is idle at this tick.
    is_answered: Cell<bool>,
    /// With the name of the node.
    lock_step: Option<(Publisher<Idle>, String)>,
}

impl Clock {
    pub fn new(node: &Node, guard: &GuardCondition) -> Result<Self, Error> {
        let (ros, lock_step) = if node.parameters().flag("freshness.lock_step", false)? {
            let idle = Publisher::new(node, &topics::own("/freshness/idle"), topics::queued(10))?;
            (
                RosClock::simulated(node, topics::queued(1), Some(guard))?,
                Some((idle, node.name().to_owned())),
            )
        } else {
            (RosClock::of(node, Some(guard))?, None)
        };
        Ok(Self {
            ros,
            guard: guard.clone(),
            tick: Cell::default(),
            is_answered: true.into(),
            lock_step,
        })
    }

    pub fn is_simulated(&self) -> bool {
        self.ros.is_simulated()
    }

    pub fn is_in_lock_step(&self) -> bool {
        self.lock_step.is_some()
    }

    pub fn update(&self) {
        self.ros.update(|time, sent| {
            self.is_answered.set(false);
            if time != self.tick.get().0 {
                self.tick.set((time, sent));
            }
        });
    }

    pub fn now(&self) -> Now {
        let system = freshness_os::system_time();
        Now { ros: if self.is_simulated() { self.ros.now() } else { system }, system }
    }

    pub fn tick_sent(&self) -> Time {
        self.tick.get().1
    }

    /// Messages published after this are not yet readable.
    pub fn horizon(&self) -> Option<Time> {
        self.lock_step.as_ref().map(|_| self.tick_sent())
    }

    /// Sleeps until `wake`, or until a message comes. False if it is time to stop.
    pub fn wait(&self, wake: Option<Time>) -> bool {
        if let Some((idle, node)) = &self.lock_step
            && !self.is_answered.get()
        {
            self.is_answered.set(true);
            idle.publish(&Idle { node: node.clone(), now_ns: self.ros.now().as_nanos() });
        }
        // On simulated time, each tick ends the wait.
        let wake = if self.is_simulated() { None } else { wake };
        self.guard.wait(wake.map(|wake| wake - self.ros.now()))
    }
}
