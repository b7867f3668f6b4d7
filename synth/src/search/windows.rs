//! Offsets that keep every edge's window, whatever that does to the cores.
//!
//! Narrow windows around a cycle of edges defeat local search, as the units must all move at
//! once. This is constraint propagation with backtracking: it narrows each unit's possible
//! offsets, most troubled unit first, and restarts often with what it has learnt about trouble.

use rand::Rng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand_pcg::Pcg64Mcg;

use super::domain::{Domain, Interval};
use super::effort::Effort;
use super::network::Network;
use super::problem::{Link, Problem, UnitId};
use crate::Span;

/// Dead ends before the first restart.
const FIRST_RUN: f64 = 10.0;

/// Gives up after `allowed` steps, or when it sees that there are no such offsets.
pub fn solve(
    problem: &Problem,
    allowed: u64,
    effort: &mut Effort,
    random: &mut Pcg64Mcg,
) -> Option<Vec<Span>> {
    let mut network = Network::new(problem, true);
    let mut order: Vec<UnitId> = (0..problem.units.len()).collect();
    let (mut dead_ends, mut spent) = (FIRST_RUN, 0);
    loop {
        order.shuffle(random);
        let outcome = network.run(dead_ends as u32, &order, random);
        let steps = std::mem::take(&mut network.steps);
        spent += steps;
        match outcome {
            Some(true) => return Some(network.offsets(random)),
            None if effort.spend(steps) && spent < allowed => network.undo(0),
            _ => return None,
        }
        dead_ends *= 1.05;
    }
}

impl Network<'_> {
    /// Whether there are offsets, or `None` if that is still open after so many dead ends.
    fn run(&mut self, mut dead_ends: u32, order: &[UnitId], random: &mut Pcg64Mcg) -> Option<bool> {
        if !self.anchor(order, random) {
            return Some(false);
        }
        let mut decisions: Vec<(usize, UnitId, Interval)> = Vec::new();
        while let Some(unit) = self.most_troubled(order) {
            let part = self.some_part(unit, random);
            decisions.push((self.mark(), unit, part));
            let mut holds = self.narrow(unit, Domain::of(part));
            while !holds {
                let Some((mark, unit, part)) = decisions.pop() else { return Some(false) };
                dead_ends = dead_ends.checked_sub(1)?;
                self.undo(mark);
                holds = self.narrow(unit, self.domains[unit].without(part));
            }
        }
        // What is left are bounds on differences, within which any value can be completed.
        order.iter().all(|&unit| self.fix(unit, random)).then_some(true)
    }

    /// Linked units can all turn together, so one of each set may be fixed anywhere.
    fn anchor(&mut self, order: &[UnitId], random: &mut Pcg64Mcg) -> bool {
        let mut order = order.to_vec();
        let is_free = |unit: UnitId| self.problem.units[unit].pinned.is_none();
        order.sort_by(|&a, &b| {
            is_free(a).cmp(&is_free(b)).then(self.trouble[b].total_cmp(&self.trouble[a]))
        });
        let mut reached = vec![false; order.len()];
        for unit in order {
            if (!reached[unit] || !is_free(unit)) && !self.fix(unit, random) {
                return false;
            }
            let mut frontier = vec![unit];
            while let Some(unit) = frontier.pop() {
                if !std::mem::replace(&mut reached[unit], true) {
                    frontier.extend(
                        self.links[unit].iter().map(|&id| self.problem.links[id].other_end(unit)),
                    );
                }
            }
        }
        true
    }

    fn fix(&mut self, unit: UnitId, random: &mut Pcg64Mcg) -> bool {
        let Some(&(low, high)) = self.domains[unit].0.choose(random) else { return false };
        // An end of the interval keeps offsets as round as the system's own figures.
        let value =
            if high + Span::TICK == self.periods[unit] || random.random() { low } else { high };
        self.narrow(unit, Domain::of((value, value)))
    }

    fn most_troubled(&mut self, order: &[UnitId]) -> Option<UnitId> {
        self.steps += 4 * order.len() as u64;
        let mut best: Option<(f64, UnitId)> = None;
        for &unit in order {
            let domain = &self.domains[unit];
            let share = domain.size().share_of(self.periods[unit]);
            let score = (domain.0.len() as f64 + 4.0 * share) / self.trouble[unit];
            if best.is_none_or(|(least, _)| score < least) && self.is_open(unit) {
                best = Some((score, unit));
            }
        }
        best.map(|(_, unit)| unit)
    }

    /// Whether it is undecided which repeat of some window the unit will use.
    fn is_open(&self, unit: UnitId) -> bool {
        let [(low, high)] = self.domains[unit].0[..] else { return true };
        let is_ambiguous =
            |link: &Link| match (&self.domains[link.from].0[..], &self.domains[link.to].0[..]) {
                (&[producer], &[consumer]) => {
                    let first =
                        (consumer.0 - producer.1 - link.lead - link.allowed.max(Span::ZERO))
                            .div_ceil(link.modulus);
                    let is_wider = high > low
                        && 2 * (high - low).as_nanos()
                            >= (producer.1 - producer.0 + consumer.1 - consumer.0).as_nanos();
                    is_wider
                        && first < (consumer.1 - producer.0 - link.lead).div_floor(link.modulus)
                }
                _ => false,
            };
        self.links[unit].iter().any(|&id| is_ambiguous(&self.problem.links[id]))
    }

    fn some_part(&self, unit: UnitId, random: &mut Pcg64Mcg) -> Interval {
        match self.domains[unit].0[..] {
            [(low, high)] => {
                let middle = low + ((high - low) / 2).round_up(1).min(high - low - Span::TICK);
                if random.random() { (low, middle) } else { (middle.max(low + Span::TICK), high) }
            }
            ref parts => {
                let mut draw =
                    Span::nanos(random.random_range(0..self.domains[unit].size().as_nanos()));
                let holds_draw = |&&(low, high): &&Interval| {
                    draw -= high - low + Span::TICK;
                    draw < Span::ZERO
                };
                *parts.iter().find(holds_draw).unwrap_or(&parts[0])
            }
        }
    }

    /// Spreads each unit over those repeats of its offset that its links cannot tell apart.
    fn offsets(&self, random: &mut Pcg64Mcg) -> Vec<Span> {
        let offset = |(id, unit): (UnitId, &super::problem::Unit)| {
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
