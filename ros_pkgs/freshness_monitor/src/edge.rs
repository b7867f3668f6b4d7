//! One edge: its statistics, and its state in words.

use std::sync::Arc;

use freshness_gate::{Input, Task};
use freshness_time::{Span, Time};

use crate::history::TaskHistory;
use crate::summary::Summary;
use crate::{Moment, Settings};

/// Discovery, and the wait for job records before subscribing, take this long.
const START_UP: Span = Span::secs(4);

/// In the order of `EdgeStatus`'s constants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum State {
    Fresh,
    NearBound,
    Stale,
    Silent,
    Unobserved,
    InvalidStamp,
    ClockSkew,
}

/// The two instants that an age lies between.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Method {
    pub from: &'static str,
    pub to: &'static str,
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
    pub ages: Summary,
    pub violations: u64,
    /// Each age since the last report, with its consumer's finish.
    pub unreported: Vec<(Time, Span)>,
    pub recent: Recent,
    /// Why the monitor cannot subscribe to the topic.
    pub obstacle: Option<String>,
    pub lacks_subscriber: bool,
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
    pub fault: Option<(Moment, State, String)>,
}

impl State {
    /// In a word or two.
    pub fn label(self) -> &'static str {
        ["fresh", "near its bound", "stale", "silent", "unobserved", "invalid stamp", "clock skew"]
            [self as usize]
    }
}

impl Edge {
    pub fn saw_sample(&mut self, published: Time, now: Moment) {
        if self.recent.sample.is_none_or(|(last, _)| last != published) {
            self.recent.sample = Some((published, now));
        }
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

    /// `ends` are the producer and the consumer.
    pub fn state(
        &self,
        ends: [(&Task, &TaskHistory); 2],
        settings: &Settings,
        now: Moment,
    ) -> (State, String) {
        let [(producer, produced), (consumer, consumed)] = ends;
        let (recent, topic) = (&self.recent, &self.topic);
        let is_held = |since: &Moment| now.since(*since) <= settings.hold;
        let limit = |period: Span| settings.silence_of(period);
        let is_silent = |last: Option<Moment>, period: Span| match last {
            Some(last) => now.since(last) > limit(period),
            None => now.since(recent.since) > limit(period).max(START_UP),
        };
        let (made_every, read_every) = (producer.cadence.period, consumer.cadence.period);
        let sees_consumer = consumed.has_records(now) || consumed.output.is_some();
        let has_no_sample =
            is_silent(recent.sample.map(|(_, seen)| seen), made_every.max(read_every));

        if topic.is_empty() {
            (State::Unobserved, "the system file gives this edge no topic".into())
        } else if let Some((_, state, cause)) =
            recent.fault.as_ref().filter(|it| now.since(it.0) <= limit(made_every.max(read_every)))
        {
            (*state, cause.clone())
        } else if produced.has_records(now) && is_silent(produced.last_job, made_every) {
            (State::Silent, format!("the producer {} has stopped running", producer.name))
        } else if consumed.has_records(now) && is_silent(consumed.last_job, read_every) {
            (State::Silent, format!("the consumer {} has stopped running", consumer.name))
        } else if let Some(obstacle) = &self.obstacle {
            (State::Unobserved, obstacle.clone())
        } else if has_no_sample
            && recent.sample.is_none()
            && produced.has_records(now)
            && consumed.has_records(now)
        {
            let cause = "both ends run, but no message is seen to pass: \
                         delivery is inside a process, the QoS does not match, or none is sent";
            (State::Unobserved, cause.into())
        } else if !consumed.has_records(now) && self.lacks_subscriber && is_silent(None, Span::ZERO)
        {
            (State::Silent, format!("{} does not subscribe to {topic}", consumer.node))
        } else if sees_consumer
            && !consumed.has_records(now)
            && !has_no_sample
            && is_silent(consumed.last_job, read_every)
        {
            (State::Silent, format!("the consumer {} has stopped publishing", consumer.name))
        } else if has_no_sample {
            (
                State::Silent,
                format!("no new message on {topic} has been seen to reach {}", consumer.name),
            )
        } else if let Some((_, cause)) = recent
            .violation
            .as_ref()
            .filter(|it| is_held(&it.0) || self.ages.latest > self.input.max_age)
        {
            (State::Stale, cause.clone())
        } else if !sees_consumer && recent.measured.is_some() {
            let cause = "sends no records and has no known output, so the true age is not known";
            (State::Unobserved, format!("{} {cause}; give it an `output`", consumer.name))
        } else if recent.measured.is_none() {
            (State::Unobserved, "nothing has been measured yet".into())
        } else if recent.near_bound.as_ref().is_some_and(is_held) {
            (
                State::NearBound,
                format!("above {:.0}% of {}", settings.near_bound * 100.0, self.input.max_age),
            )
        } else {
            (State::Fresh, format!("within {}", self.input.max_age))
        }
    }
}
