//! Publishes simulated time, and waits until each instant is over.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use freshness_executor::{Span, Time};
use freshness_ros::{GuardCondition, Node, Publisher, Subscription, convert, topics};
use r2r::freshness_msgs::msg::Idle;
use r2r::rosgraph_msgs::msg::Clock;

/// One step of the world.
pub const STEP: Span = Span::millis(1);
/// A tick that a node has not answered by then is sent again: it may not have been listening yet.
const RESEND: Span = Span::millis(200);

pub struct Ticks {
    guard: GuardCondition,
    clock: Publisher<Clock>,
    idle: Subscription<Idle>,
    /// Without any, time keeps pace with the wall clock.
    lock_step_with: Vec<String>,
    timeout: Duration,
    next_tick: Instant,
}

impl Ticks {
    pub fn new(node: &Node, guard: GuardCondition, timeout: Duration) -> Result<Self> {
        let idle = topics::own("/freshness/idle");
        let nodes = node.parameters().text("lock_step_with", "")?;
        Ok(Self {
            clock: Publisher::new(node, "/clock", topics::queued(10))?,
            idle: Subscription::new(node, &idle, topics::queued(100), Some(&guard))?,
            lock_step_with: nodes.split_whitespace().map(String::from).collect(),
            timeout,
            next_tick: Instant::now(),
            guard,
        })
    }

    pub fn tick(&mut self, now: Time) -> Result<()> {
        self.clock.publish(&Clock { clock: convert::stamp(now) });
        if self.lock_step_with.is_empty() {
            self.keep_pace();
        } else {
            self.wait_until_idle(now)?;
        }
        ensure!(!self.guard.is_closed(), "the drive was interrupted");
        Ok(())
    }

    fn keep_pace(&mut self) {
        let sent = Instant::now();
        self.next_tick = (self.next_tick + STEP.to_duration()).max(sent);
        std::thread::sleep(self.next_tick - sent);
    }

    fn wait_until_idle(&self, now: Time) -> Result<()> {
        let (sent, mut awaited) = (Instant::now(), self.lock_step_with.clone());
        let mut resend_after = RESEND;
        while !awaited.is_empty() && self.guard.wait(Some(RESEND)) {
            for (idle, _) in self.idle.drain().filter(|(idle, _)| idle.now_ns == now.as_nanos()) {
                awaited.retain(|node| *node != idle.node);
            }
            if Span::from(sent.elapsed()) > resend_after && !awaited.is_empty() {
                ensure!(
                    sent.elapsed() < self.timeout,
                    "no answer in lock-step from {}",
                    awaited.join(", ")
                );
                resend_after += RESEND;
                self.clock.publish(&Clock { clock: convert::stamp(now) });
            }
        }
        Ok(())
    }
}
