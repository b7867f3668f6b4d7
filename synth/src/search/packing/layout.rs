//! A layout holds offsets for the units placed so far, and finds the best place for one more.
//!
//! A place has two costs. Its *conflict* is what it breaks: the time for which its jobs overlap
//! a [crowd](super::profile::Crowd), and by which its links miss their windows. Its *wait* is
//! the age that it adds.

use rand::Rng;
use rand_pcg::Pcg64Mcg;

use super::domain::Domain;
use super::problem::{Link, Problem, UnitId};
use super::profile::Profile;
use crate::Span;

/// A window that repeats more often within a period is sampled.
const MAX_WINDOW_REPEATS: i64 = 24;

/// How much it counts to overlap each unit, and to violate each link.
pub struct Weights {
    pub units: Vec<f64>,
    pub links: Vec<f64>,
}

impl Weights {
    pub fn even(problem: &Problem) -> Self {
        Self { units: vec![1.0; problem.units.len()], links: vec![1.0; problem.links.len()] }
    }
}

/// A possible offset for a unit.
#[derive(Clone, Copy)]
pub struct Place {
    pub offset: Span,
    /// The weighted overlap and violation: zero if it breaks nothing.
    pub conflict: f64,
    /// The total wait on its links.
    pub wait: Span,
}

/// From `at` on, a job meets crowds of weight `rate`; up to there it has met `total`.
#[derive(Clone, Copy, Default)]
struct Ramp {
    at: Span,
    rate: f64,
    total: f64,
}

pub struct Layout<'a> {
    pub problem: &'a Problem,
    pub offsets: Vec<Option<Span>>,
    /// The work done so far, in rough units of one event visited.
    pub steps: u64,
    /// One for each pool.
    profiles: Vec<Profile>,
    // Scratch space for `places`, which is kept so that it does not allocate.
    changes: Vec<(Span, i32, f64)>,
    ramps: Vec<Ramp>,
    places: Vec<Place>,
}

impl<'a> Layout<'a> {
    pub fn empty(problem: &'a Problem) -> Self {
        Self {
            problem,
            offsets: vec![None; problem.units.len()],
            steps: 0,
            profiles: problem.pools.iter().map(|pool| Profile::new(pool.hyperperiod)).collect(),
            changes: Vec::new(),
            ramps: Vec::new(),
            places: Vec::new(),
        }
    }

    pub fn with(problem: &'a Problem, offsets: &[Span]) -> Self {
        let mut layout = Self::empty(problem);
        for (unit, &offset) in offsets.iter().enumerate() {
            layout.put(unit, offset);
        }
        layout
    }

    pub fn put(&mut self, id: UnitId, offset: Span) {
        let unit = &self.problem.units[id];
        self.profiles[unit.pool].insert(id, unit, offset);
        self.offsets[id] = Some(offset);
    }

    /// Takes a unit out, and gives the offset that it had.
    pub fn lift(&mut self, id: UnitId) -> Option<Span> {
        let offset = self.offsets[id].take()?;
        self.profiles[self.problem.units[id].pool].remove(id);
        Some(offset)
    }

    /// The steps since this was last called.
    pub fn take_steps(&mut self) -> u64 {
        std::mem::take(&mut self.steps)
    }

    pub fn snapshot(&self) -> Vec<Span> {
        self.offsets.iter().map(|offset| offset.unwrap_or_default()).collect()
    }

    /// Zero unless both ends are placed.
    pub fn wait(&self, link: &Link) -> Span {
        let ends = self.offsets[link.from].zip(self.offsets[link.to]);
        ends.map_or(Span::ZERO, |(producer, consumer)| link.wait(producer, consumer))
    }

    /// The stretches of a placed unit's jobs in which no core is left.
    pub fn crowds_around(&mut self, id: UnitId, weights: &Weights, crowds: &mut Domain) {
        let (unit, offset) = (&self.problem.units[id], self.offsets[id].unwrap_or_default());
        let profile = &self.profiles[unit.pool];
        crowds.0.clear();
        profile.crowds(self.problem.pools[unit.pool].cores as i32, &weights.units, |crowd| {
            if (crowd.start - offset).modulo(unit.period) < unit.lengths[0] {
                crowds.0.push((crowd.start, crowd.end - Span::TICK));
            }
        });
        self.steps += 2 * profile.size() as u64;
    }

    /// For each unit, how long it runs while there are more jobs than cores.
    pub fn overloads(&mut self) -> Vec<Span> {
        let mut totals = vec![Span::ZERO; self.offsets.len()];
        for (profile, pool) in self.profiles.iter().zip(&self.problem.pools) {
            profile.add_overloads(pool.cores as i32, &mut totals);
            self.steps += profile.size() as u64;
        }
        totals
    }

    /// Every offset worth trying for a lifted unit, and `also`. Both costs are piecewise linear
    /// in the offset, so the best lies where a job touches a crowd or a wait ends its window.
    pub fn places(
        &mut self,
        id: UnitId,
        also: Span,
        weights: &Weights,
        random: &mut Pcg64Mcg,
    ) -> &[Place] {
        let unit = &self.problem.units[id];
        let place = |offset: Span| Place {
            offset: offset.modulo(unit.period),
            conflict: 0.0,
            wait: Span::ZERO,
        };
        self.places.clear();
        self.places.push(place(unit.pinned.unwrap_or(also)));
        self.fold_crowds(id, 0, weights);
        if unit.pinned.is_none() {
            // Just after each crowd, and just before it.
            for pair in self.ramps.windows(2) {
                if pair[1].rate < pair[0].rate {
                    self.places.push(place(pair[1].at));
                } else if pair[1].rate > pair[0].rate {
                    self.places.push(place(pair[1].at - unit.lengths[0]));
                }
            }
            for &link in &unit.links {
                self.window_ends(id, &self.problem.links[link], random, place);
            }
        }
        for (rank, &length) in unit.lengths.iter().enumerate() {
            if rank > 0 {
                self.fold_crowds(id, rank, weights);
            }
            self.charge_overlap(unit.period, length);
        }
        for &link in &unit.links {
            self.charge_link(id, &self.problem.links[link], weights.links[link]);
        }
        self.steps += (self.places.len() * (8 + 3 * unit.links.len()) + 50) as u64;
        &self.places
    }

    /// Adds the places at which a link's wait is zero, or the most that is allowed.
    fn window_ends(
        &mut self,
        id: UnitId,
        link: &Link,
        random: &mut Pcg64Mcg,
        place: impl Fn(Span) -> Place,
    ) {
        let Some(other) = self.offsets[link.other_end(id)] else { return };
        let (tight, direction) =
            if link.to == id { (other + link.lead, 1) } else { (other - link.lead, -1) };
        let repeats = self.problem.units[id].period.div_floor(link.modulus);
        for repeat in 0..repeats.min(MAX_WINDOW_REPEATS) {
            let repeat =
                if repeats > MAX_WINDOW_REPEATS { random.random_range(0..repeats) } else { repeat };
            let tight = tight + link.modulus * repeat;
            self.places.push(place(tight));
            if link.allowed > Span::ZERO && link.allowed < link.modulus {
                self.places.push(place(tight + link.allowed * direction));
            }
        }
    }

    /// Folds onto one period the stretches that leave no core for the unit's `rank`th task.
    fn fold_crowds(&mut self, id: UnitId, rank: usize, weights: &Weights) {
        let unit = &self.problem.units[id];
        let (profile, changes) = (&self.profiles[unit.pool], &mut self.changes);
        let cores = self.problem.pools[unit.pool].cores.saturating_sub(rank).max(1);
        let mut period_start = Span::ZERO;
        changes.clear();
        profile.crowds(cores as i32, &weights.units, |mut crowd| {
            let rate = crowd.weight + weights.units[id];
            while crowd.start < crowd.end {
                while crowd.start >= period_start + unit.period {
                    period_start += unit.period;
                }
                let end = crowd.end.min(period_start + unit.period);
                changes.extend([
                    (crowd.start - period_start, 1, rate),
                    (end - period_start, -1, -rate),
                ]);
                crowd.start = end;
            }
        });
        changes.sort_by_key(|change| change.0);
        self.steps += (2 * profile.size() + 6 * changes.len()) as u64;
        self.sum_into_ramps(unit.period);
    }

    /// Turns the sorted starts and ends of crowds into ramps that cover one period.
    fn sum_into_ramps(&mut self, period: Span) {
        let (mut ramp, mut depth) = (Ramp::default(), 0);
        self.ramps.clear();
        for &(at, step, rate) in &self.changes {
            if at > ramp.at {
                self.ramps.push(ramp);
                ramp = Ramp { at, total: ramp.total_at(at), ..ramp };
            }
            depth += step;
            // Counting keeps a free stretch at exactly zero, which summed floats would not.
            ramp.rate = if depth == 0 { 0.0 } else { ramp.rate + rate };
        }
        if ramp.at < period {
            self.ramps.push(ramp);
        }
        self.ramps.push(Ramp {
            at: period,
            rate: self.ramps[0].rate,
            total: ramp.total_at(period),
        });
    }

    /// Adds to each place the crowds that a job of this length would meet there.
    fn charge_overlap(&mut self, period: Span, length: Span) {
        let ramps = &self.ramps;
        let total_at =
            |at: Span| ramps[ramps.partition_point(|ramp| ramp.at <= at) - 1].total_at(at);
        let whole = total_at(period);
        for place in &mut self.places {
            let end = place.offset + length;
            let met = if end > period { whole + total_at(end - period) } else { total_at(end) };
            place.conflict += met - total_at(place.offset);
        }
    }

    /// Adds to each place the wait on one link, and how far that is outside its window.
    fn charge_link(&mut self, id: UnitId, link: &Link, weight: f64) {
        let Some(other) = self.offsets[link.other_end(id)] else { return };
        for place in &mut self.places {
            let wait = if link.to == id {
                link.wait(other, place.offset)
            } else {
                link.wait(place.offset, other)
            };
            place.wait += link.age(wait);
            place.conflict += weight * link.violation(wait).as_nanos() as f64;
        }
    }
}

impl Ramp {
    fn total_at(&self, at: Span) -> f64 {
        self.total + self.rate * (at - self.at).as_nanos() as f64
    }
}

/// The place of least cost, with ties broken at random.
pub fn cheapest(places: &[Place], random: &mut Pcg64Mcg, cost: impl Fn(&Place) -> f64) -> Place {
    let (mut best, mut least, mut ties) = (places[0], cost(&places[0]), 1_u32);
    for place in &places[1..] {
        let cost = cost(place);
        if cost < least {
            (best, least, ties) = (*place, cost, 1);
        } else if cost == least {
            ties += 1;
            let wins_tie = random.random_range(0..ties) == 0;
            if wins_tie {
                best = *place;
            }
        }
    }
    best
}
