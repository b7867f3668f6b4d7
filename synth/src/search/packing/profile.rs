//! How many cores of a pool are busy at each instant of its hyperperiod.

use super::problem::{Unit, UnitId};
use crate::Span;

/// A job takes a core or gives it back. At one instant, cores are given back first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Event {
    at: Span,
    change: i32,
    unit: u32,
}

/// A stretch with no core to spare, and the mean weight of the units that fill it.
#[derive(Clone, Copy)]
pub struct Crowd {
    pub start: Span,
    pub end: Span,
    pub weight: f64,
}

/// The starts and ends of all placed jobs, in order of time.
#[derive(Clone)]
pub struct Profile {
    hyperperiod: Span,
    events: Vec<Event>,
    /// Scratch space for `insert`.
    incoming: Vec<Event>,
}

impl Profile {
    pub fn new(hyperperiod: Span) -> Self {
        Self { hyperperiod, events: Vec::new(), incoming: Vec::new() }
    }

    /// The work of one pass over the profile.
    pub fn size(&self) -> usize {
        self.events.len()
    }

    pub fn remove(&mut self, unit: UnitId) {
        self.events.retain(|event| event.unit != unit as u32);
    }

    /// `offset` lies within the unit's period.
    pub fn insert(&mut self, id: UnitId, unit: &Unit, offset: Span) {
        self.incoming.clear();
        let mut add = |start, end| {
            self.incoming.push(Event { at: start, change: 1, unit: id as u32 });
            self.incoming.push(Event { at: end, change: -1, unit: id as u32 });
        };
        for &length in &unit.lengths {
            if offset + length > unit.period {
                add(Span::ZERO, offset + length - unit.period);
            }
            for job in 0..self.hyperperiod.div_floor(unit.period) {
                let start = offset + unit.period * job;
                add(start, (start + length).min(self.hyperperiod));
            }
        }
        if unit.lengths.len() > 1 {
            self.incoming.sort_unstable();
        }
        self.merge_incoming();
    }

    /// Merges from the back, moving each stretch of old events once.
    fn merge_incoming(&mut self) {
        let mut unmoved = self.events.len();
        self.events.extend_from_slice(&self.incoming);
        for (before, &event) in self.incoming.iter().enumerate().rev() {
            let place = self.events[..unmoved].partition_point(|other| *other < event);
            self.events.copy_within(place..unmoved, place + before + 1);
            self.events[place + before] = event;
            unmoved = place;
        }
    }

    /// Visits, in order, the stretches in which at least `cores` jobs run.
    pub fn crowds(&self, cores: i32, weights: &[f64], mut visit: impl FnMut(Crowd)) {
        let (mut running, mut weight, mut since) = (0, 0.0, Span::ZERO);
        for event in &self.events {
            if running >= cores && event.at > since {
                visit(Crowd { start: since, end: event.at, weight: weight / f64::from(running) });
            }
            running += event.change;
            weight += f64::from(event.change) * weights[event.unit as usize];
            since = event.at;
        }
    }

    /// Adds to each unit's total the time for which it runs while more than `cores` jobs do.
    pub fn add_overloads(&self, cores: i32, totals: &mut [Span]) {
        let (mut running, mut overload, mut since) = (0, Span::ZERO, Span::ZERO);
        for event in &self.events {
            if running > cores {
                overload += event.at - since;
            }
            running += event.change;
            since = event.at;
            totals[event.unit as usize] -= overload * event.change.into();
        }
    }
}
