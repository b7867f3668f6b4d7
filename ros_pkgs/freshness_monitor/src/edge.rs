//! One edge: its statistics, and what has lately happened on it.

use std::fmt;
use std::sync::Arc;

use freshness_time::{Span, Summary, Time};
use freshness_trace::origin::MemoryLink;
use freshness_wire::Input;
use r2r::freshness_msgs::msg::EdgeStatus;

use crate::history::TopicHistory;
use crate::named_chain::Step;
use crate::{Moment, Settings, State};

/// The two instants that an age lies between.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Method {
    pub from: AgeFrom,
    pub to: AgeTo,
}

/// The producer's finish, or what stands in for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AgeFrom {
    Finish,
    Stamp,
    Publishing,
}

/// The consumer's finish, or what stands in for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AgeTo {
    Finish,
    Output,
    /// Nothing of the consumer can be seen, so the age is only a lower bound.
    Arrival,
}

impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let from = match self.from {
            AgeFrom::Finish => "the producer's finish",
            AgeFrom::Stamp => "the header stamp",
            AgeFrom::Publishing => "the instant of publishing",
        };
        let to = match self.to {
            AgeTo::Finish => "the consumer's finish",
            AgeTo::Output => "the consumer's output",
            AgeTo::Arrival => "its arrival at the monitor",
        };
        write!(formatter, "from {from} to {to}")
    }
}

/// The ages of an edge or a chain.
#[derive(Default)]
pub struct Ages {
    pub all: Summary,
    /// In nanoseconds, until the next status takes them.
    pub new: Vec<i64>,
}

impl Ages {
    pub fn add(&mut self, age: Span) {
        self.all.add(age);
        self.new.push(age.as_nanos());
    }

    /// A status that has nothing but these.
    pub fn figures(&self) -> EdgeStatus {
        EdgeStatus {
            jobs: self.all.count,
            latest_ns: self.all.latest.as_nanos(),
            median_ns: self.all.quantile(0.5).as_nanos(),
            p99_ns: self.all.quantile(0.99).as_nanos(),
            maximum_ns: self.all.maximum.as_nanos(),
            ..EdgeStatus::default()
        }
    }
}

pub struct Edge {
    pub name: String,
    pub age_topic: String,
    /// Positions in the schedule's tasks.
    pub producer: usize,
    pub consumer: usize,
    pub topic: Arc<str>,
    pub input: Input,
    /// False if it closes a loop.
    pub is_forward: bool,
    /// Where named chains take it.
    pub steps: Vec<Step>,
    /// That of the latest age.
    pub method: Option<Method>,
    pub ages: Ages,
    pub violations: u64,
    /// Each age since the last report, with its consumer's finish.
    pub unreported: Vec<(Time, Span)>,
    pub messages: TopicHistory,
    pub memory: MemoryLink,
    pub recent: Recent,
    pub graph: GraphFindings,
}

/// What the ROS graph says of an edge.
#[derive(Default)]
pub struct GraphFindings {
    /// Why no message can reach the consumer.
    pub why_not_connected: Option<String>,
    /// Why the monitor cannot subscribe to the topic.
    pub why_not_subscribed: Option<String>,
}

/// A stamp or a clock that gives no age.
pub struct Fault {
    pub state: State,
    pub cause: String,
}

/// The last time that each thing happened, which is what the edge's state depends on.
#[derive(Default)]
pub struct Recent {
    /// The start of the schedule, or the last jump of the clock.
    pub since: Moment,
    pub measured: Option<Moment>,
    /// The latest sample's source timestamp, and when it was new.
    pub sample: Option<(Time, Moment)>,
    pub violation: Option<(Moment, String)>,
    pub near_bound: Option<Moment>,
    /// When a job last could not be measured, and why.
    pub unmeasured: Option<(Moment, String)>,
    pub fault: Option<(Moment, Fault)>,
}

impl Recent {
    /// The clock has jumped. Alarms end, and what had been seen counts as seen just now, so that the
    /// jump does not look like silence.
    pub fn after_jump(self, now: Moment) -> Self {
        Self {
            since: now,
            measured: self.measured.map(|_| now),
            sample: self.sample.map(|(published, _)| (published, now)),
            unmeasured: self.unmeasured.map(|(_, cause)| (now, cause)),
            ..Self::default()
        }
    }
}

impl Edge {
    pub fn saw_sample(&mut self, published: Time, now: Moment) {
        let is_new = self.recent.sample.is_none_or(|(last, _)| last != published);
        if is_new {
            self.recent.sample = Some((published, now));
        }
    }

    /// Messages pass, but it is not known whose they are.
    pub fn saw_sample_of_unknown_sender(&mut self, now: Moment) {
        let topic = &self.topic;
        let cause = format!(
            "several nodes publish {topic}, and this middleware does not say whose a message is"
        );
        self.recent.sample = Some((Time::ZERO, now));
        self.could_not_measure(cause, now);
    }

    pub fn saw_hiding_sample(&mut self, now: Moment) {
        let topic = &self.topic;
        let cause = format!(
            "another callback of the producer's node publishes {topic} too, and hides its samples"
        );
        self.could_not_measure(cause, now);
    }

    pub fn could_not_measure(&mut self, cause: String, now: Moment) {
        self.recent.unmeasured = Some((now, cause));
    }

    pub fn add_age(
        &mut self,
        finish: Time,
        age: Span,
        method: Method,
        settings: &Settings,
        now: Moment,
    ) {
        self.ages.add(age);
        self.unreported.push((finish, age));
        self.method = Some(method);
        self.recent.measured = Some(now);
        if age.share_of(self.input.max_age) > settings.near_bound {
            self.recent.near_bound = Some(now);
        }
    }

    pub fn is_over_bound(&self, age: Span) -> bool {
        age > self.input.max_age
    }
}
