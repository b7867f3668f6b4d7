//! A device's own time, in which its period is exactly the nominal one.
//!
//! A schedule is planned in that time. This turns its instants into ROS time, and back.

use freshness_time::{Span, Time};
use freshness_wire::binding::periods_agree;
use freshness_wire::{Lock, Phase};

/// A straight line from a device's time to ROS time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DeviceClock {
    /// Counts the phases that this node has followed. Within one, the clock only slews.
    epoch: u64,
    /// One instant on both clocks.
    own: Time,
    ros: Time,
    /// One period on both.
    nominal: Span,
    period: Span,
}

fn scaled(span: Span, by: Span, per: Span) -> Span {
    let product = i128::from(span.as_nanos()) * i128::from(by.as_nanos());
    let quotient = product.div_euclid(per.as_nanos().into());
    Span::nanos(quotient.clamp(i64::MIN.into(), i64::MAX.into()) as i64)
}

impl DeviceClock {
    /// A device's period begins with its job, which publishes after its `typical` time. Gives nothing
    /// for a phase that must not be followed: anyone may have published it.
    pub fn of(phase: &Phase, nominal: Span, typical: Span, epoch: u64) -> Option<Self> {
        let own = phase.cycle.checked_mul(nominal.as_nanos())?;
        let is_sound = (0..i64::MAX / 2).contains(&own)
            && phase.period > Span::ZERO
            && periods_agree(nominal, phase.period);
        (phase.lock == Lock::Locked && is_sound).then(|| Self {
            epoch,
            own: Time::from_nanos(own),
            ros: phase.time - typical,
            nominal,
            period: phase.period,
        })
    }

    /// Whether it only refines another estimate, and numbers the periods as that does.
    pub fn continues(&self, other: &Self) -> bool {
        (self.epoch, self.nominal) == (other.epoch, other.nominal)
    }

    /// How long a span of the device's time lasts in ROS time.
    pub fn stretch(&self, span: Span) -> Span {
        scaled(span, self.period, self.nominal)
    }

    /// An instant of the device's time, in ROS time.
    pub fn to_ros(self, own: Time) -> Time {
        self.ros + self.stretch(own - self.own)
    }

    /// The other way, to within a few nanoseconds.
    pub fn to_own(self, ros: Time) -> Time {
        self.own + scaled(ros - self.ros, self.nominal, self.period)
    }
}
