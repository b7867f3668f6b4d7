//! What one node tells the others of a device.
//!
//! The fields are those of `freshness_msgs/DevicePhase`, where each is described.

use std::sync::Arc;

use freshness_time::{Span, Time};
use serde::{Deserialize, Serialize};

/// A device that has published nothing for this long, and for so many periods, has stopped.
const STOPPED_AFTER: Span = Span::secs(1);
const STOPPED_AFTER_PERIODS: i64 = 8;
/// A phase slews by less than one part in this of the time that passes. Any more is a jump.
const SLEW: i64 = 32;

/// When a device publishes.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Phase {
    pub device: Arc<str>,
    pub rank: u32,
    pub lock: Lock,
    pub time: Time,
    pub cycle: i64,
    pub lock_id: u64,
    pub period: Span,
    pub jitter: Span,
}

/// Whether a device has a phase that can be followed.
///
/// | From | When | To |
/// |---|---|---|
/// | Any but `Locked` | Enough samples in a row keep to one phase | `Locked` |
/// | `Locking` | Its samples have twice failed to do so | `Erratic` or `OtherRate` |
/// | `Locked` | Its samples leave the phase | `Locking` |
/// | Any | It publishes after it had stopped, or the clock has stepped | `Locking` |
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Lock {
    /// It has yet to publish often enough.
    #[default]
    Locking,
    /// It has one.
    Locked,
    /// It has none.
    Erratic,
    /// It is steady, but more than 2% from its nominal period.
    OtherRate,
}

/// How long a device of this nominal period may be silent, and keep its phase.
pub fn longest_silence(nominal: Span) -> Span {
    STOPPED_AFTER.max(nominal * STOPPED_AFTER_PERIODS)
}

impl Phase {
    /// Whether it no longer says anything: the device has stopped, the node that saw it has, or
    /// the clock has stepped.
    pub fn has_lapsed(&self, nominal: Span, now: Time) -> bool {
        (now - self.time).abs() > longest_silence(nominal)
    }

    /// Whether it carries on from another, and has moved no faster than an estimator moves.
    pub fn slews_from(&self, old: &Self) -> bool {
        let passed = old.period * self.cycle.saturating_sub(old.cycle);
        let step = (self.time - (old.time + passed)).abs();
        self.lock_id == old.lock_id && step * SLEW <= passed
    }

    /// Whether it counts, in place of any that was heard before. Every node chooses alike.
    pub fn counts(&self, before: Option<&Self>, nominal: Span, now: Time) -> bool {
        let gives_way = |old: &Self| self.rank <= old.rank || old.has_lapsed(nominal, now);
        !self.has_lapsed(nominal, now) && before.is_none_or(gives_way)
    }
}
