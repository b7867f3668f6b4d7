//! One edge: its statistics, and what has lately happened on it.

use std::sync::Arc;

use freshness_gate::Input;
use freshness_time::{Span, Summary, Time};

use crate::history::TopicHistory;
use crate::{Moment, Settings, State};

/// The two instants that an age lies between.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Method {
    pub from: &'static str,
    pub to: &'static str,
}

impl Method {
    /// Where an age ends if nothing of the consumer can be seen. It is then only a lower bound.
    pub(crate) const ARRIVAL: &str = "its arrival at the monitor";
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
}

pub struct Edge {
    pub name: String,
    pub age_topic: String,
    pub producer: usize,
    pub consumer: usize,
    pub topic: Arc<str>,
    pub input: Input,
    /// False if it closes a loop.
    pub is_forward: bool,
    pub method: Method,
    pub ages: Ages,
    pub violations: u64,
    /// Each age since the last report, with its consumer's finish.
    pub unreported: Vec<(Time, Span)>,
    pub sightings: TopicHistory,
    pub recent: Recent,
    pub survey: Survey,
}

/// What the ROS graph says of an edge.
#[derive(Default)]
pub struct Survey {
    /// Why no message can reach the consumer.
    pub gap: Option<String>,
    /// Why the monitor cannot subscribe to the topic.
    pub obstacle: Option<String>,
}

/// What the state depends on. A jump of the clock clears it.
#[derive(Default)]
pub struct Recent {
    pub since: Moment,
    pub measured: Option<Moment>,
    /// The latest sample's source timestamp, and when it was new.
    pub sample: Option<(Time, Moment)>,
    pub violation: Option<(Moment, String)>,
    pub near_bound: Option<Moment>,
    /// When a job last could not be measured, and why.
    pub unmeasured: Option<(Moment, String)>,
    pub fault: Option<(Moment, State, String)>,
}

impl Edge {
    pub fn saw_sample(&mut self, published: Time, now: Moment) {
        if self.recent.sample.is_none_or(|(last, _)| last != published) {
            self.recent.sample = Some((published, now));
        }
    }

    /// Messages pass, but it is not known whose they are.
    pub fn saw_untold_sample(&mut self, now: Moment) {
        let topic = &self.topic;
        let cause = format!(
            "several nodes publish {topic}, and this middleware does not say whose a message is"
        );
        self.recent.sample = Some((Time::ZERO, now));
        self.recent.unmeasured = Some((now, cause));
    }

    pub fn saw_hiding_sample(&mut self, now: Moment) {
        let topic = &self.topic;
        let cause = format!(
            "another callback of the producer's node publishes {topic} too, and hides its samples"
        );
        self.recent.unmeasured = Some((now, cause));
    }

    /// Counts an age. True if it is over the bound.
    pub fn add(
        &mut self,
        finish: Time,
        age: Span,
        method: Method,
        settings: &Settings,
        now: Moment,
    ) -> bool {
        self.ages.add(age);
        self.unreported.push((finish, age));
        (self.method, self.recent.measured) = (method, Some(now));
        if age.share_of(self.input.max_age) > settings.near_bound {
            self.recent.near_bound = Some(now);
        }
        self.violations += u64::from(age > self.input.max_age);
        age > self.input.max_age
    }
}
