//! The monitor's topics, and how often each is published.

use std::collections::HashMap;

use freshness_monitor::report::Report;
use freshness_monitor::{Moment, Monitor};
use freshness_ros::{Error, Node, Publisher, convert, topics};
use freshness_time::{Span, Time};
use r2r::diagnostic_msgs::msg::DiagnosticArray;
use r2r::freshness_msgs::msg::{Ages, Status, Violation};
use r2r::std_msgs::msg::Float64;

const AGES_EVERY: Span = Span::millis(100);
const STATUS_EVERY: Span = Span::millis(250);
/// And at once when a level changes.
const DIAGNOSTICS_EVERY: Span = Span::secs(1);

pub struct Outputs {
    node: Node,
    monitor_id: u64,
    status: Publisher<Status>,
    diagnostics: Publisher<DiagnosticArray>,
    violations: Publisher<Violation>,
    ages: Publisher<Ages>,
    scalars: HashMap<String, Option<Publisher<Float64>>>,
    /// Those of the latest diagnostics.
    levels: Vec<u8>,
    ages_timer: Timer,
    status_timer: Timer,
    diagnostics_timer: Timer,
}

struct Timer {
    period: Span,
    /// On the monitor's steady clock.
    expiry: Span,
}

impl Timer {
    fn new(period: Span) -> Self {
        Self { period, expiry: Span::ZERO }
    }

    fn is_ready(&self, now: Moment) -> bool {
        now.steady >= self.expiry
    }

    fn call(&mut self, now: Moment) {
        self.expiry = (self.expiry + self.period).max(now.steady);
    }
}

impl Outputs {
    pub fn new(node: &Node) -> Result<Self, Error> {
        Ok(Self {
            node: node.clone(),
            monitor_id: freshness_os::system_time().as_nanos().unsigned_abs(),
            status: Publisher::new(node, &topics::own(topics::STATUS), topics::queued(10))?,
            diagnostics: Publisher::new(node, topics::DIAGNOSTICS, topics::queued(10))?,
            violations: Publisher::new(
                node,
                &topics::own("/freshness/violations"),
                topics::queued(1_000),
            )?,
            ages: Publisher::new(node, &topics::own("/freshness/ages"), topics::queued(100))?,
            scalars: HashMap::new(),
            levels: Vec::new(),
            ages_timer: Timer::new(AGES_EVERY),
            status_timer: Timer::new(STATUS_EVERY),
            diagnostics_timer: Timer::new(DIAGNOSTICS_EVERY),
        })
    }

    pub fn publish(&mut self, monitor: &mut Monitor, ros_now: Time, now: Moment) {
        for violation in monitor.take_violations() {
            self.violations.publish(&violation);
        }
        if self.ages_timer.is_ready(now) {
            self.ages_timer.call(now);
            self.publish_ages(monitor);
        }
        if self.status_timer.is_ready(now) {
            self.status_timer.call(now);
            self.publish_report(monitor.report(now), ros_now, now);
        }
    }

    fn publish_report(
        &mut self,
        Report { status, diagnostics }: Report,
        ros_now: Time,
        now: Moment,
    ) {
        let stamp = convert::stamp(ros_now);
        self.status.publish(&Status {
            stamp: stamp.clone(),
            monitor_id: self.monitor_id,
            ..status
        });

        let levels: Vec<u8> = diagnostics.iter().map(|diagnostic| diagnostic.level).collect();
        let is_due = self.diagnostics_timer.is_ready(now);
        if is_due {
            self.diagnostics_timer.call(now);
        }
        if is_due || levels != self.levels {
            self.diagnostics.publish(&topics::diagnostics(stamp, diagnostics));
        }
        self.levels = levels;
    }

    /// A plot gets the worst age since its last point, so that it misses no peak.
    fn publish_ages(&mut self, monitor: &mut Monitor) {
        let mut previous = std::mem::take(&mut self.scalars);
        let mut edges = Vec::new();
        for (topic, ages) in monitor.take_ages() {
            let advertise =
                || (topic.to_owned(), Publisher::new(&self.node, topic, topics::queued(10)).ok());
            let (topic, scalar) = previous.remove_entry(topic).unwrap_or_else(advertise);
            if let Some(&worst) = ages.age_ns.iter().max() {
                if let Some(scalar) = &scalar
                    && scalar.has_subscribers()
                {
                    scalar.publish(&Float64 { data: Span::nanos(worst).as_millis_f64() });
                }
                edges.push(ages);
            }
            self.scalars.insert(topic, scalar);
        }
        if !edges.is_empty() && self.ages.has_subscribers() {
            self.ages.publish(&Ages { edges });
        }
    }
}
