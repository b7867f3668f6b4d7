//! Brakes on time to collision.

use freshness_executor::{Span, Time};

use crate::tracker::Track;

/// It allows for the age of its data, by predicting where the obstacle is now. So old data delays
/// it only if something has happened since, such as a pedestrian stepping out.
pub struct Controller {
    threshold: Span,
    last_step: Time,
    is_braking: bool,
}

impl Controller {
    /// Brakes once a collision is less than `threshold` away.
    pub fn new(threshold: Span) -> Self {
        Self { threshold, last_step: Time::ZERO, is_braking: false }
    }

    /// Whether to brake. Once it has begun, it brakes until time starts again.
    pub fn step(&mut self, track: Track, now: Time) -> bool {
        if now < self.last_step {
            self.is_braking = false;
        }
        self.last_step = now;
        self.is_braking |= track.predicted(now).collides_within(self.threshold);
        self.is_braking
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const AHEAD: Track = Track { at: Time::ZERO, gap: 12.0, closing: 10.0, acceleration: 0.0 };

    fn at(millis: i64) -> Time {
        Time::ZERO + Span::millis(millis)
    }

    #[test]
    fn it_brakes_at_the_threshold_though_its_data_is_old() {
        let mut controller = Controller::new(Span::secs(1));
        assert!(!controller.step(AHEAD, at(199)));
        assert!(controller.step(AHEAD, at(201)));
    }

    #[test]
    fn it_does_not_brake_for_what_comes_no_nearer() {
        let mut controller = Controller::new(Span::secs(1));
        assert!(!controller.step(Track { gap: 2.0, closing: 0.0, ..AHEAD }, at(100)));
        assert!(!controller.step(Track::clear(at(100)), at(200)));
    }

    #[test]
    fn it_goes_on_braking_until_time_starts_again() {
        let mut controller = Controller::new(Span::secs(1));
        assert!(controller.step(AHEAD, at(300)));
        assert!(controller.step(Track::clear(at(400)), at(400)));
        assert!(!controller.step(Track::clear(at(0)), at(0)));
    }
}
