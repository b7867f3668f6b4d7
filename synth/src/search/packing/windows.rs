//! Offsets that keep every edge's window, whatever that does to the cores.
//!
//! Narrow windows around a cycle of edges defeat local search, as the units must all move at
//! once. This is constraint propagation with backtracking: it narrows each unit's possible
//! offsets, and restarts often. Units that led to dead ends before are decided first.

use rand::Rng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand_pcg::Pcg64Mcg;

use super::domain::{Domain, Interval};
use super::network::{Circle, DeadEnd, Network};
use super::problem::{Link, Problem, Unit, UnitId};
use crate::Span;
use crate::search::effort::Effort;

/// Dead ends before the first restart.
const FIRST_RUN: f64 = 10.0;

/// How one run, from a restart to the next, has ended.
enum Outcome {
    /// Every unit has one offset left.
    Solved,
    /// Every choice leads to a dead end.
    Unsolvable,
    /// It is still open whether there are offsets.
    Undecided,
}

/// Gives up after `allowed` steps, or when it sees that there are no such offsets.
pub fn solve(
    problem: &Problem,
    allowed: u64,
    effort: &mut Effort,
    random: &mut Pcg64Mcg,
) -> Option<Vec<Span>> {
    let mut network = Network::new(problem, Circle::Folded);
    let mut order: Vec<UnitId> = (0..problem.units.len()).collect();
    let (mut dead_ends, mut spent) = (FIRST_RUN, 0);
    loop {
        order.shuffle(random);
        let outcome = network.run(dead_ends as u32, &order, random);
        let steps = network.take_steps();
        spent += steps;
        match outcome {
            Outcome::Solved => return Some(network.offsets(random)),
            Outcome::Unsolvable => return None,
            Outcome::Undecided => effort.spend(steps),
        }
        if effort.is_used_up() || spent >= allowed {
            return None;
        }
        network.undo(0);
        dead_ends *= 1.05;
    }
}

impl Network<'_> {
    /// Searches until it has met more than so many dead ends.
    fn run(&mut self, mut dead_ends: u32, order: &[UnitId], random: &mut Pcg64Mcg) -> Outcome {
        let Ok(()) = self.anchor(order, random) else { return Outcome::Unsolvable };
        let mut decisions: Vec<(usize, UnitId, Interval)> = Vec::new();
        while let Some(unit) = self.most_constrained(order) {
            let part = self.some_part(unit, random);
            decisions.push((self.mark(), unit, part));
            let mut narrowed = self.narrow(unit, Domain::of(part));
            while narrowed.is_err() {
                let Some((mark, unit, part)) = decisions.pop() else { return Outcome::Unsolvable };
                if dead_ends == 0 {
                    return Outcome::Undecided;
                }
                dead_ends -= 1;
                self.undo(mark);
                narrowed = self.narrow(unit, self.domains[unit].without(part));
            }
        }
        // What is left are bounds on differences, within which any value can be completed.
        for &unit in order {
            let Ok(()) = self.fix(unit, random) else { return Outcome::Undecided };
        }
        Outcome::Solved
    }

    /// Linked units can all turn together, so one of each set may be fixed anywhere.
    fn anchor(&mut self, order: &[UnitId], random: &mut Pcg64Mcg) -> Result<(), DeadEnd> {
        let mut order = order.to_vec();
        let is_free = |unit: UnitId| self.problem.units[unit].pinned.is_none();
        order.sort_by(|&a, &b| {
            is_free(a).cmp(&is_free(b)).then(self.failures[b].total_cmp(&self.failures[a]))
        });
        let mut reached = vec![false; order.len()];
        for unit in order {
            if !reached[unit] || !is_free(unit) {
                self.fix(unit, random)?;
            }
            self.mark_linked(unit, &mut reached);
        }
        Ok(())
    }

    /// Marks a unit, and all that links join it to.
    fn mark_linked(&self, unit: UnitId, reached: &mut [bool]) {
        let mut frontier = vec![unit];
        while let Some(unit) = frontier.pop() {
            if !reached[unit] {
                reached[unit] = true;
                let links = self.links[unit].iter().map(|&id| &self.problem.links[id]);
                frontier.extend(links.map(|link| link.other_end(unit)));
            }
        }
    }

    /// Narrows a unit to one of its offsets.
    fn fix(&mut self, unit: UnitId, random: &mut Pcg64Mcg) -> Result<(), DeadEnd> {
        let &(low, high) = self.domains[unit].0.choose(random).ok_or(DeadEnd)?;
        // An end of the interval keeps offsets as round as the system's own figures.
        let value =
            if high + Span::TICK == self.periods[unit] || random.random() { low } else { high };
        self.narrow(unit, Domain::of((value, value)))
    }

    /// Of the open units, the one with least choice for how often it has failed.
    fn most_constrained(&mut self, order: &[UnitId]) -> Option<UnitId> {
        self.steps += 4 * order.len() as u64;
        let mut best: Option<(f64, UnitId)> = None;
        for &unit in order {
            let domain = &self.domains[unit];
            let share = domain.size().share_of(self.periods[unit]);
            let score = (domain.0.len() as f64 + 4.0 * share) / self.failures[unit];
            if best.is_none_or(|(least, _)| score < least) && self.is_open(unit) {
                best = Some((score, unit));
            }
        }
        best.map(|(_, unit)| unit)
    }

    /// Whether it is undecided which repeat of some window the unit will use.
    fn is_open(&self, unit: UnitId) -> bool {
        let [(low, high)] = self.domains[unit].0[..] else { return true };
        self.links[unit].iter().any(|&id| self.leaves_open(&self.problem.links[id], high - low))
    }

    /// Whether a link's ends allow several repeats of its window, and the end whose domain has
    /// this `width` is the wider of the two, and so the one to split.
    fn leaves_open(&self, link: &Link, width: Span) -> bool {
        let (&[(from_low, from_high)], &[(to_low, to_high)]) =
            (&self.domains[link.from].0[..], &self.domains[link.to].0[..])
        else {
            return false;
        };
        let both_widths = (from_high - from_low) + (to_high - to_low);
        if width == Span::ZERO || width * 2 < both_widths {
            return false;
        }
        let least_wait = to_low - from_high - link.lead;
        let most_wait = to_high - from_low - link.lead;
        let first_repeat = (least_wait - link.allowed.max(Span::ZERO)).div_ceil(link.modulus);
        first_repeat < most_wait.div_floor(link.modulus)
    }

    /// A half of the unit's one interval, or one of its several: the longer, the likelier.
    fn some_part(&self, unit: UnitId, random: &mut Pcg64Mcg) -> Interval {
        let domain = &self.domains[unit];
        if let [(low, high)] = domain.0[..] {
            let middle = low + ((high - low) / 2).round_up(1).min(high - low - Span::TICK);
            let (lower, upper) = ((low, middle), (middle.max(low + Span::TICK), high));
            return if random.random() { lower } else { upper };
        }
        let mut draw = Span::nanos(random.random_range(0..domain.size().as_nanos()));
        for &(low, high) in &domain.0 {
            draw -= high - low + Span::TICK;
            if draw < Span::ZERO {
                return (low, high);
            }
        }
        domain.0[0]
    }

    /// Spreads each unit over those repeats of its offset that its links cannot tell apart.
    fn offsets(&self, random: &mut Pcg64Mcg) -> Vec<Span> {
        let offset = |(id, unit): (UnitId, &Unit)| {
            let step = if self.links[id].is_empty() {
                unit.period.gcd(unit.lengths[0])
            } else {
                self.periods[id]
            };
            let repeat = step * random.random_range(0..unit.period.div_floor(step));
            unit.pinned.unwrap_or(self.domains[id].0[0].0 + repeat)
        };
        self.problem.units.iter().enumerate().map(offset).collect()
    }
}
