//! Whether the clocks at the two ends of an edge differ by more than the system file allows.

use freshness_time::Span;
use freshness_wire::Sample;

use crate::Monitor;

const DIFFERENT_SOURCES: &str =
    "the two nodes are on a different time source: check use_sim_time on both";

impl Monitor {
    /// The difference in words, if there is one.
    pub(super) fn clock_skew(&self, edge_id: usize, sample: &Sample) -> Option<String> {
        let edge = &self.edges[edge_id];
        let producer = &self.schedule.tasks[edge.producer];
        let consumer = &self.schedule.tasks[edge.consumer];
        let tolerance = self.schedule.clock_error + self.settings.skew_tolerance;
        let in_words = |ahead: Span| {
            let way = if ahead > Span::ZERO { "ahead of" } else { "behind" };
            let by = ahead.abs().round_up(2);
            format!("the clock of {} is about {by} {way} that of {}", producer.node, consumer.node)
        };

        // A sample cannot arrive before it is sent.
        let early_by = sample.published - sample.received;
        if early_by > tolerance {
            return Some(in_words(early_by));
        }

        let sender = self.node_of(edge.producer)?;
        let receiver = self.node_of(edge.consumer)?;
        if sender.header.use_sim_time != receiver.header.use_sim_time {
            return Some(DIFFERENT_SOURCES.into());
        }
        if producer.host == consumer.host {
            return None;
        }
        // A clock that is behind looks like a slow network, unless it is more than the latency.
        let ahead = receiver.lag()? - sender.lag()?;
        (ahead.abs() > tolerance + edge.input.latency).then(|| in_words(ahead))
    }
}
