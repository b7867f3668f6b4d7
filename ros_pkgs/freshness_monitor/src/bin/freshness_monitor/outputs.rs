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
    levels: Vec<u8>,
    /// When the ages, the status and the diagnostics are next due.
    due: [Span; 3],
}

fn is_due(due: &mut Span, every: Span, now: Moment) -> bool {
    let is_due = now.steady >= *due;
    if is_due {
        *due = (*due + every).max(now.steady);
    }
    is_due
}

impl Outputs {
    pub fn new(node: &Node) -> Result<Self, Error> {
        Ok(Self {
            node: node.clone(),
            monitor_id: freshness_os::system_time().as_nanos().unsigned_abs(),
            status: Publisher::new(node, topics::STATUS, topics::queued(10))?,
            diagnostics: Publisher::new(node, topics::DIAGNOSTICS, topics::queued(10))?,
            violations: Publisher::new(node, "/freshness/violations", topics::queued(1_000))?,
            ages: Publisher::new(node, "/freshness/ages", topics::queued(100))?,
            scalars: HashMap::new(),
            levels: Vec::new(),
            due: [Span::ZERO; 3],
        })
    }

    pub fn publish(&mut self, monitor: &mut Monitor, ros_now: Time, now: Moment) {
        monitor.take_violations().iter().for_each(|violation| self.violations.publish(violation));
        if is_due(&mut self.due[0], AGES_EVERY, now) {
            self.publish_ages(monitor);
        }
        if is_due(&mut self.due[1], STATUS_EVERY, now) {
            let Report { status, diagnostics } = monitor.report(now);
            let (stamp, monitor_id) = (convert::stamp(ros_now), self.monitor_id);
            self.status.publish(&Status { stamp, monitor_id, ..status });
            let levels: Vec<u8> = diagnostics.iter().map(|it| it.level).collect();
            if is_due(&mut self.due[2], DIAGNOSTICS_EVERY, now) || levels != self.levels {
                self.diagnostics
                    .publish(&topics::diagnostics(convert::stamp(ros_now), diagnostics));
            }
            self.levels = levels;
        }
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
                let listened = scalar.iter().filter(|it| it.has_subscribers());
                listened.for_each(|it| {
                    it.publish(&Float64 { data: Span::nanos(worst).as_millis_f64() })
                });
                edges.push(ages);
            }
            self.scalars.insert(topic, scalar);
        }
        if !edges.is_empty() && self.ages.has_subscribers() {
            self.ages.publish(&Ages { edges });
        }
    }
}
