//! The rate and the stamps of one topic of a recording.

use freshness_time::{Span, Summary, Time};
use freshness_trace::RateStats;

use super::findings::{self, Ages, Instant};
use crate::bag::Timing;

const ON_ANOTHER_CLOCK: &str =
    "its stamp is over an hour from the recording's time, so it is on another clock";
/// A message that was published so long before the recording began may still be a live one.
const ON_ITS_WAY: Span = Span::secs(1);

pub struct Topic {
    pub name: String,
    message_type: String,
    /// As its first message has it.
    instant: Option<Instant>,
    /// It has had a message that was not latched.
    is_live: bool,
    stats: RateStats,
    stamp_ages: Summary,
    bad_stamps: u64,
    stamp_fault: Option<&'static str>,
}

/// What counts of a message.
#[derive(Clone, Copy)]
pub struct Seen {
    pub instant: Time,
    /// By how much it seems to have been recorded before it was published.
    pub ahead: Span,
    /// It may be on another clock.
    pub stamp: Option<Time>,
}

impl Topic {
    pub fn new(name: String, message_type: String) -> Self {
        Self {
            name,
            message_type,
            instant: None,
            is_live: false,
            stats: RateStats::default(),
            stamp_ages: Summary::default(),
            bad_stamps: 0,
            stamp_fault: None,
        }
    }

    pub fn instant(&self) -> Option<Instant> {
        self.instant
    }

    pub fn add(&mut self, message: Timing, recording_began: Time) -> Seen {
        // With simulated time, the recorder's clock is simulated and the middleware's is not.
        let published = message.published.filter(|&published| is_near(published, message.recorded));
        let kind = *self.instant.get_or_insert(if published.is_some() {
            Instant::Published
        } else {
            Instant::Recorded
        });
        let instant = published.filter(|_| kind == Instant::Published).unwrap_or(message.recorded);
        // A latched message may be from long before the recording began.
        self.is_live |= instant + ON_ITS_WAY >= recording_began;
        if self.is_live {
            self.stats.add(instant);
        } else {
            self.stats.count_only();
        }

        match message.stamp {
            Some(Ok(stamp)) if is_near(stamp, instant) => self.stamp_ages.add(instant - stamp),
            Some(bad) => {
                self.bad_stamps += 1;
                self.stamp_fault = bad.err().or(Some(ON_ANOTHER_CLOCK));
            }
            None => {}
        }
        Seen {
            instant,
            ahead: instant - message.recorded,
            stamp: message.stamp.and_then(Result::ok),
        }
    }

    pub fn finding(mut self, nominal_period: Option<Span>) -> findings::Topic {
        findings::Topic {
            rate: self.stats.rate(nominal_period),
            stamp_age: Ages::of(&self.stamp_ages),
            instant: self.instant.unwrap_or(Instant::Recorded),
            name: self.name,
            message_type: self.message_type,
            bad_stamps: self.bad_stamps,
            stamp_fault: self.stamp_fault,
        }
    }
}

pub fn is_near(a: Time, b: Time) -> bool {
    a.max(b) - a.min(b) < Span::LIMIT
}
