//! The age on each edge of a system file, in a recording.
//!
//! It is exact [by job records](by_records), and is otherwise worked out [by the messages](by_messages).
//! As with the monitor, an edge is fresh only if it was measured all along.

mod by_messages;
mod by_records;

use std::ops::Range;

pub use by_messages::ByMessages;
pub use by_records::ByRecords;
use freshness_synth::{EdgeId, System};
use freshness_time::{Span, Summary, Time};

use super::findings::{Ages, Edge, State};
use crate::text::about;

/// As the monitor's defaults.
const SILENCE: Span = Span::secs(1);
const SKEW_TOLERANCE: Span = Span::millis(1);
const DISCOVERY: Span = Span::secs(2);

/// The ages of one edge.
#[derive(Default)]
struct Measured {
    ages: Summary,
    violations: u64,
    /// The last instant with an age, and the longest time between two.
    last: Option<Time>,
    longest_pause: Span,
    /// The most by which a sample seemed to be read before it was sent.
    skew: Span,
    /// When an intermittent task had nothing to do, so that no age counts and no pause is a silence.
    idle: Vec<Range<Time>>,
}

impl Measured {
    fn add(&mut self, age: Span, bound: Span, at: Time) {
        self.ages.add(age);
        self.violations += u64::from(age > bound);
        let last = self.last.unwrap_or(at);
        self.longest_pause = self.longest_pause.max(self.busy_time(last..at));
        self.last = Some(last.max(at));
    }

    /// Takes the idle times of the next window. One that was still open at the end of the last may have ended.
    fn note_idle(&mut self, times: Vec<Range<Time>>) {
        self.idle.retain(|old| {
            Some(old.end) > self.last && times.iter().all(|new| new.start != old.start)
        });
        self.idle.extend(times);
    }

    fn busy_time(&self, stretch: Range<Time>) -> Span {
        let overlap =
            |idle: &Range<Time>| idle.end.min(stretch.end) - idle.start.max(stretch.start);
        let idle: Span = self.idle.iter().map(|idle| overlap(idle).max(Span::ZERO)).sum();
        stretch.end - stretch.start - idle
    }

    /// The consumer has run with no sample. That is allowed while nodes and the recorder find each other.
    fn add_without_sample(&mut self, at: Time) {
        self.last.get_or_insert(at + DISCOVERY);
    }

    /// `end` is that of the recording.
    fn finding(&self, system: &System, id: EdgeId, method: String, end: Time) -> Edge {
        let edge = &system.edges[id];
        let pause =
            self.last.map_or(Span::ZERO, |last| self.longest_pause.max(self.busy_time(last..end)));
        let silence = SILENCE.max(system.tasks[edge.to].period * 2 + Span::millis(200));
        let (state, detail) = if self.skew > system.clock_error + SKEW_TOLERANCE {
            (
                State::ClockSkew,
                Some(format!("a sample arrived {} ms before it was sent", about(self.skew))),
            )
        } else if self.violations > 0 {
            (State::Stale, None)
        } else if pause > silence {
            (State::Silent, Some(format!("no sample was acted on for {} ms", about(pause))))
        } else {
            (State::Fresh, None)
        };
        Edge {
            name: system.edge_name(id),
            state,
            max_age_ns: edge.max_age,
            ages: Ages::of(&self.ages),
            violations: self.violations,
            method: Some(method),
            detail,
        }
    }
}

fn unobserved(system: &System, id: EdgeId, why: String) -> Edge {
    Edge {
        name: system.edge_name(id),
        state: State::Unobserved,
        max_age_ns: system.edges[id].max_age,
        ages: None,
        violations: 0,
        method: None,
        detail: Some(why),
    }
}

/// Whether the system file has another task that publishes a topic. A recording does not say who sent what.
fn has_other_publisher(system: &System, topic: &str, task: usize) -> bool {
    let is_on_topic = |named: &Option<String>| named.as_deref() == Some(topic);
    system.edges.iter().any(|edge| is_on_topic(&edge.topic) && edge.from != task)
        || system
            .tasks
            .iter()
            .enumerate()
            .any(|(other, named)| is_on_topic(&named.output) && other != task)
}
