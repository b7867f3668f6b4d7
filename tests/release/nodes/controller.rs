//! Brakes on time to collision.

use freshness_executor::{Span, Time};

/// The distance to what is ahead, and when it was measured.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub struct Sighting {
    pub at: Time,
    pub metres: f64,
}

/// It takes its inputs for the present. So the older they are, the later it brakes.
pub struct Controller {
    threshold: Span,
    /// The last two sightings that differ in time.
    sightings: [Option<Sighting>; 2],
    is_braking: bool,
}

impl Controller {
    /// Brakes once a collision is less than `threshold` away.
    pub fn new(threshold: Span) -> Self {
        Self { threshold, sightings: [None; 2], is_braking: false }
    }

    /// Whether to brake, given the car's own forward acceleration in m/s². Once it has begun,
    /// it brakes until time starts again.
    pub fn step(&mut self, sighting: Sighting, acceleration: f64) -> bool {
        match self.sightings[1] {
            Some(last) if sighting.at < last.at => *self = Self::new(self.threshold),
            Some(last) if sighting.at == last.at => return self.is_braking,
            _ => {}
        }
        self.sightings = [self.sightings[1], Some(sighting)];
        if let [Some(before), Some(last)] = self.sightings {
            let seconds = (last.at - before.at).share_of(Span::secs(1));
            // The difference gives the speed midway between the two, and the IMU the rest.
            let closing = (before.metres - last.metres) / seconds + acceleration * seconds / 2.0;
            let reach = closing * self.threshold.share_of(Span::secs(1));
            self.is_braking |= closing.is_finite() && last.metres < reach;
        }
        self.is_braking
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn brakes(metres: [f64; 2]) -> bool {
        let mut controller = Controller::new(Span::secs(1));
        let sighting = |k: usize| Sighting {
            at: Time::ZERO + Span::millis(100 * k as i64),
            metres: metres[k],
        };
        !controller.step(sighting(0), 0.0) && controller.step(sighting(1), 0.0)
    }

    #[test]
    fn it_brakes_only_when_a_collision_is_near() {
        assert!(brakes([10.9, 9.9]));
        assert!(!brakes([11.1, 10.1]));
        assert!(!brakes([2.0, 2.0]));
        assert!(!brakes([f64::INFINITY, 90.0]), "what comes into range has no speed yet");
        assert!(!brakes([f64::INFINITY; 2]));
    }
}
