//! An edge's state, and its cause in words.
//!
//! The state has no transitions of its own. It is worked out afresh for each report, from what has
//! lately happened on the edge, by the checks of [`EdgeCheck::state`]. Only an edge that passes them
//! all is fresh.

use freshness_ros::topics::Level;
use freshness_time::Span;
use freshness_wire::{State, Task, Via};

use crate::edge::{AgeTo, Edge};
use crate::history::TaskHistory;
use crate::publishers::ProducerNode;
use crate::{Moment, Settings};

/// Discovery, and the wait for job records before subscribing, take this long.
pub const START_UP: Span = Span::secs(4);

/// On `/diagnostics`.
pub fn level(state: State) -> Level {
    match state {
        State::Fresh | State::Idle => Level::Ok,
        State::NearBound | State::Unobserved => Level::Warn,
        State::Stale | State::Silent | State::InvalidStamp | State::ClockSkew => Level::Error,
    }
}

/// An edge's producer or its consumer.
#[derive(Clone, Copy)]
pub struct End<'a> {
    pub task: &'a Task,
    pub history: &'a TaskHistory,
}

/// One edge at one moment.
pub struct EdgeCheck<'a> {
    pub edge: &'a Edge,
    pub producer: End<'a>,
    pub consumer: End<'a>,
    pub producer_node: ProducerNode<'a>,
    /// The two ends are known to be in one process.
    pub is_in_one_process: bool,
    pub settings: &'a Settings,
    pub now: Moment,
}

type Finding = Option<(State, String)>;

impl EdgeCheck<'_> {
    /// The first finding counts: each one would make those after it misleading.
    pub fn state(&self) -> (State, String) {
        let checks = [
            Self::no_topic,
            Self::bad_stamp,
            Self::stopped_end,
            Self::idle,
            Self::not_connected,
            Self::unseen_delivery,
            Self::no_flow,
            Self::stale,
            Self::unobserved_job,
            Self::unmeasured,
            Self::guessed_producer,
            Self::near_bound,
        ];
        let finding = checks.into_iter().find_map(|check| check(self));
        finding.unwrap_or_else(|| (State::Fresh, format!("within {}", self.edge.input.max_age)))
    }

    /// The producer may be under another name, or may never have started.
    fn guessed_producer(&self) -> Finding {
        let Task { name, node, .. } = self.producer.task;
        let cause = match self.producer_node {
            ProducerNode::Seen => return None,
            ProducerNode::NeverSeen if self.has_records(self.producer) => return None,
            ProducerNode::NeverSeen => format!("{node} has not been seen"),
            ProducerNode::StandIn(other) => format!(
                "there is no {node}, so the ages are those of {other}'s messages; \
                 if that is the producer, give {name} `node: {other}`"
            ),
        };
        Some((State::Unobserved, cause))
    }

    fn no_topic(&self) -> Finding {
        let cause = "this edge has no topic, and its tasks are not seen to be in one process";
        let is_unseen = self.edge.topic.is_empty() && !self.is_in_one_process;
        is_unseen.then(|| (State::Unobserved, cause.into()))
    }

    /// A job that was stale before the pause is still shown.
    fn idle(&self) -> Finding {
        let violation = self.edge.recent.violation.as_ref();
        let was_stale = violation.is_some_and(|(seen, _)| self.is_recent(*seen));
        let mut ends = [self.producer, self.consumer].into_iter();
        let name = &ends.find(|end| end.history.is_idle && !was_stale)?.task.name;
        Some((State::Idle, format!("{name} has nothing to do for now")))
    }

    fn bad_stamp(&self) -> Finding {
        let (seen, fault) = self.edge.recent.fault.as_ref()?;
        (!self.is_silent(Some(*seen), self.slower_period()))
            .then(|| (fault.state, fault.cause.clone()))
    }

    fn stopped_end(&self) -> Finding {
        let (role, end) = [("producer", self.producer), ("consumer", self.consumer)]
            .into_iter()
            .find(|&(_, end)| self.has_records(end) && self.has_stopped(end))?;
        Some((State::Silent, format!("the {role} {} has stopped running", end.task.name)))
    }

    fn not_connected(&self) -> Finding {
        let has_started_up = self.is_silent(None, Span::ZERO);
        let cause = self.edge.graph.why_not_connected.as_ref()?;
        has_started_up.then(|| (State::Silent, cause.clone()))
    }

    fn unseen_delivery(&self) -> Finding {
        const NONE_PASSES: &str = "both ends run, but no message is seen to pass: \
            the QoS does not match, none is sent, or delivery is inside a process and not traced";
        let both_run = self.has_records(self.producer) && self.has_records(self.consumer);
        let none_passes = both_run && self.edge.recent.sample.is_none() && self.lacks_sample();
        let why_not_subscribed = self.edge.graph.why_not_subscribed.as_deref();
        let cause = why_not_subscribed.or(none_passes.then_some(NONE_PASSES))?;
        Some((State::Unobserved, cause.into()))
    }

    fn no_flow(&self) -> Finding {
        let (topic, name) = (&self.edge.topic, &self.consumer.task.name);
        let is_seen_by_output =
            !self.has_records(self.consumer) && self.consumer.history.output.is_some();
        let cause = if self.lacks_sample() {
            let producer = &self.producer.task.name;
            match self.edge.input.via {
                Via::Topic | Via::Tf => {
                    format!("no new message of {producer} on {topic} has been seen to reach {name}")
                }
                Via::Memory | Via::Service => {
                    format!("no new result of {producer} has been seen to reach {name}")
                }
            }
        } else if is_seen_by_output && self.has_stopped(self.consumer) {
            format!("the consumer {name} has stopped publishing")
        } else {
            return None;
        };
        Some((State::Silent, cause))
    }

    fn stale(&self) -> Finding {
        let (seen, cause) = self.edge.recent.violation.as_ref()?;
        let still_is =
            self.edge.ages.all.latest > self.edge.input.max_age && !self.is_last_unmeasured();
        (still_is || self.is_recent(*seen)).then(|| (State::Stale, cause.clone()))
    }

    fn is_last_unmeasured(&self) -> bool {
        let recent = &self.edge.recent;
        let Some((unmeasured, _)) = &recent.unmeasured else { return false };
        recent.measured.is_none_or(|measured| measured.steady < unmeasured.steady)
    }

    fn unobserved_job(&self) -> Finding {
        let (seen, cause) = self.edge.recent.unmeasured.as_ref()?;
        (self.is_last_unmeasured() || self.is_recent(*seen))
            .then(|| (State::Unobserved, cause.clone()))
    }

    fn unmeasured(&self) -> Finding {
        let is_seen = self.has_records(self.consumer) || self.consumer.history.output.is_some();
        let is_only_a_lower_bound =
            self.edge.method.is_some_and(|method| method.to == AgeTo::Arrival);
        let cause = match self.edge.recent.measured {
            Some(_) if !is_seen => format!(
                "{} sends no records and has no known output, so the true age is not known; \
                 give it an `output`",
                self.consumer.task.name
            ),
            Some(_) if !is_only_a_lower_bound => return None,
            _ => "nothing has been measured yet".into(),
        };
        Some((State::Unobserved, cause))
    }

    fn near_bound(&self) -> Finding {
        let seen = self.edge.recent.near_bound?;
        let (percent, bound) = (self.settings.near_bound * 100.0, self.edge.input.max_age);
        self.is_recent(seen).then(|| (State::NearBound, format!("above {percent:.0}% of {bound}")))
    }

    fn has_records(&self, end: End) -> bool {
        end.history.has_records(self.now)
    }

    fn has_stopped(&self, end: End) -> bool {
        self.is_silent(end.history.last_job, end.task.cadence.period)
    }

    fn lacks_sample(&self) -> bool {
        self.is_silent(self.edge.recent.sample.map(|(_, seen)| seen), self.slower_period())
    }

    fn slower_period(&self) -> Span {
        self.producer.task.cadence.period.max(self.consumer.task.cadence.period)
    }

    fn is_recent(&self, seen: Moment) -> bool {
        self.now.since(seen) <= self.settings.hold
    }

    /// Whether something that should happen once in a period has not, since it `last` did.
    fn is_silent(&self, last: Option<Moment>, period: Span) -> bool {
        let limit = self.settings.silence_of(period);
        match last {
            Some(last) => self.now.since(last) > limit,
            None => self.now.since(self.edge.recent.since) > limit.max(START_UP),
        }
    }
}
