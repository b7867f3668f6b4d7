//! Works out how the gap to an obstacle is closing, from the last few sightings.

use std::collections::VecDeque;

use freshness_executor::{Span, Time};
use freshness_ros::convert;
use r2r::geometry_msgs::msg::{Vector3, Vector3Stamped};
use r2r::sensor_msgs::msg::Range;

use crate::header;

/// An acceleration from fewer sightings than this would be mostly their error. So many are kept.
const FEWEST_FOR_ACCELERATION: usize = 5;
const MEMORY: usize = 7;
/// In m/s². Tyres give no more, so any more is an error of the sightings.
const MOST_ACCELERATION: f64 = 10.0;

/// The distance to what is ahead, and when it was measured. It is infinite on a clear road.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub struct Sighting {
    pub at: Time,
    pub metres: f64,
}

/// An obstacle at one instant. In a message, the three figures are `x`, `y` and `z`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Track {
    /// When it was last seen.
    pub at: Time,
    /// In metres.
    pub gap: f64,
    /// How fast the gap shrinks, in m/s.
    pub closing: f64,
    /// How fast `closing` grows, in m/s².
    pub acceleration: f64,
}

/// The latest sightings that differ in time, oldest first.
#[derive(Default)]
pub struct Tracker(VecDeque<Sighting>);

fn seconds(span: Span) -> f64 {
    span.share_of(Span::secs(1))
}

/// The closing speed midway between two sightings.
fn closing_between(before: Sighting, after: Sighting) -> f64 {
    (before.metres - after.metres) / seconds(after.at - before.at)
}

impl Tracker {
    /// The history ends when the road is clear, and when time starts again.
    pub fn add(&mut self, sighting: Sighting) {
        if let Some(last) = self.0.back() {
            if sighting.at == last.at {
                return;
            }
            if sighting.at < last.at || !sighting.metres.is_finite() || !last.metres.is_finite() {
                self.0.clear();
            }
        }
        if self.0.len() == MEMORY {
            self.0.pop_front();
        }
        self.0.push_back(sighting);
    }

    /// How fast the closing speed grows, by the sightings alone. It is 0 while they are too few.
    pub fn acceleration(&self) -> f64 {
        let count = self.0.len();
        if count < FEWEST_FOR_ACCELERATION {
            return 0.0;
        }
        let [first, middle, last] = [0, count / 2, count - 1].map(|position| self.0[position]);
        let gain = closing_between(middle, last) - closing_between(first, middle);
        let acceleration = gain / (seconds(last.at - first.at) / 2.0);
        acceleration.clamp(-MOST_ACCELERATION, MOST_ACCELERATION)
    }

    /// The obstacle at its last sighting. One that has been seen only once has no speed yet.
    pub fn track(&self, acceleration: f64) -> Track {
        let mut newest = self.0.iter().rev().copied();
        match (newest.next(), newest.next()) {
            (Some(last), Some(before)) => {
                let since_midway = seconds(last.at - before.at) / 2.0;
                let closing = closing_between(before, last) + acceleration * since_midway;
                Track { at: last.at, gap: last.metres, closing, acceleration }
            }
            (last, _) => Track::clear(last.map_or(Time::ZERO, |last| last.at)),
        }
    }
}

impl Track {
    /// No obstacle.
    pub fn clear(at: Time) -> Self {
        Self { at, gap: f64::INFINITY, closing: 0.0, acceleration: 0.0 }
    }

    /// Where it will have got to by another instant.
    pub fn predicted(self, at: Time) -> Self {
        let age = seconds(at - self.at);
        let closing = self.closing + self.acceleration * age;
        Self { at, gap: self.gap - (self.closing + closing) / 2.0 * age, closing, ..self }
    }

    /// Whether the gap is gone within this time, at the present closing speed.
    pub fn collides_within(self, time: Span) -> bool {
        self.closing > 0.0 && self.gap < self.closing * seconds(time)
    }
}

impl From<&Range> for Sighting {
    fn from(range: &Range) -> Self {
        Self { at: convert::time(&range.header.stamp), metres: range.range.into() }
    }
}

impl From<&Vector3Stamped> for Track {
    fn from(Vector3Stamped { header, vector }: &Vector3Stamped) -> Self {
        let at = convert::time(&header.stamp);
        Self { at, gap: vector.x, closing: vector.y, acceleration: vector.z }
    }
}

impl From<Track> for Vector3Stamped {
    fn from(track: Track) -> Self {
        let vector = Vector3 { x: track.gap, y: track.closing, z: track.acceleration };
        Self { header: header(track.at, "vehicle"), vector }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(millis: i64) -> Time {
        Time::ZERO + Span::millis(millis)
    }

    fn track(sightings: &[(i64, f64)]) -> Track {
        let mut tracker = Tracker::default();
        for &(millis, metres) in sightings {
            tracker.add(Sighting { at: at(millis), metres });
        }
        tracker.track(tracker.acceleration())
    }

    #[test]
    fn a_target_that_brakes_is_predicted_from_uneven_sightings() {
        let gap = |t: f64| 20.0 - 3.0 * t - 2.0 * t * t;
        let sightings = [0, 97, 201, 299, 402].map(|millis| (millis, gap(millis as f64 / 1e3)));
        let later = track(&sightings).predicted(at(500));
        assert!((later.gap - gap(0.5)).abs() < 1e-9 && (later.closing - 5.0).abs() < 1e-9);
        assert_eq!(track(&sightings[..4]).acceleration, 0.0);
    }

    #[test]
    fn what_has_been_seen_once_or_has_gone_is_no_track() {
        assert_eq!(track(&[(0, f64::INFINITY), (100, 9.0)]), Track::clear(at(100)));
        assert_eq!(track(&[(0, 9.0), (100, f64::INFINITY)]), Track::clear(at(100)));
        assert_eq!(track(&[(100, 9.0), (100, 9.0)]), Track::clear(at(100)));
    }

    #[test]
    fn sightings_from_before_time_started_again_are_forgotten() {
        assert_eq!(track(&[(900, 10.0), (1000, 9.0), (0, 50.0)]), Track::clear(at(0)));
    }
}
