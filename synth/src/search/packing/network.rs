//! The offsets still possible for each unit, kept consistent with every edge's window.
//!
//! This is the constraint network of the two backtracking searches, `windows` and `pack`.

use std::collections::VecDeque;

use super::domain::Domain;
use super::problem::{Problem, Unit, UnitId};
use crate::Span;

/// A window that repeats more often within a period is left to the local search.
const MAX_REPEATS: i64 = 500;
/// A cycle that just fails to close narrows its domains only a little at each turn.
const MAX_VISITS_PER_UNIT: usize = 200;

/// The circle on which a unit's offsets lie.
#[derive(Clone, Copy)]
pub enum Circle {
    WholePeriod,
    /// Offsets that the unit's links cannot tell apart count as one.
    Folded,
}

/// Some unit has no offset left, so an earlier choice must be undone.
pub struct DeadEnd;

pub struct Network<'a> {
    pub problem: &'a Problem,
    /// For each unit, the links that rule something out.
    pub links: Vec<Vec<usize>>,
    /// The circle on which each unit's domain lies.
    pub periods: Vec<Span>,
    pub domains: Vec<Domain>,
    /// How often each unit has had a part in a dead end. Those that fail most are decided first.
    pub failures: Vec<f64>,
    pub steps: u64,
    /// Earlier domains, for backtracking.
    trail: Vec<(UnitId, Domain)>,
}

impl<'a> Network<'a> {
    pub fn new(problem: &'a Problem, circle: Circle) -> Self {
        let matters = |&id: &usize| {
            let link = &problem.links[id];
            let longer = problem.units[link.from].period.max(problem.units[link.to].period);
            link.allowed + Span::TICK < link.modulus
                && longer.div_floor(link.modulus) <= MAX_REPEATS
        };
        let links: Vec<Vec<usize>> = problem
            .units
            .iter()
            .map(|unit| unit.links.iter().copied().filter(matters).collect())
            .collect();
        let period = |links: &Vec<usize>| {
            links.iter().fold(Span::TICK, |period, &id| {
                period.lcm(problem.links[id].modulus).unwrap_or(period)
            })
        };
        let periods: Vec<Span> = match circle {
            Circle::Folded => links.iter().map(period).collect(),
            Circle::WholePeriod => problem.units.iter().map(|unit| unit.period).collect(),
        };
        let domain = |(unit, &period): (&Unit, &Span)| match unit.pinned {
            Some(pin) => Domain::of((pin.modulo(period), pin.modulo(period))),
            None => Domain::of((Span::ZERO, period - Span::TICK)),
        };
        let domains = problem.units.iter().zip(&periods).map(domain).collect();
        let failures = links.iter().map(|links| (links.len() + 1) as f64).collect();
        Self { problem, links, periods, domains, trail: Vec::new(), failures, steps: 0 }
    }

    /// A point to [`undo`](Self::undo) to.
    pub fn mark(&self) -> usize {
        self.trail.len()
    }

    /// Sets a domain, and removes from all others what that rules out.
    pub fn narrow(&mut self, unit: UnitId, domain: Domain) -> Result<(), DeadEnd> {
        let before = std::mem::replace(&mut self.domains[unit], domain);
        self.trail.push((unit, before));
        let (mut reached, mut kept) = (Domain::default(), Domain::default());
        let mut queue = VecDeque::from([unit]);
        for _ in 0..MAX_VISITS_PER_UNIT * self.domains.len() {
            let Some(unit) = queue.pop_front() else { return Ok(()) };
            for &id in &self.links[unit] {
                let link = &self.problem.links[id];
                let (other, width) = (link.other_end(unit), link.allowed.max(Span::ZERO));
                let from = if link.from == unit { link.lead } else { -link.lead - width };
                reached.reach(&self.domains[unit], from, width, link.modulus);
                kept.filter(&self.domains[other], &reached, link.modulus);
                self.steps += 15 + 4 * (self.domains[unit].0.len() + kept.0.len()) as u64;
                if kept.is_empty() {
                    self.failures[unit] += 1.0;
                    self.failures[other] += 1.0;
                    return Err(DeadEnd);
                }
                if kept != self.domains[other] {
                    let before = std::mem::replace(&mut self.domains[other], kept.clone());
                    self.trail.push((other, before));
                    if !queue.contains(&other) {
                        queue.push_back(other);
                    }
                }
            }
        }
        Err(DeadEnd)
    }

    /// The steps since this was last called.
    pub fn take_steps(&mut self) -> u64 {
        std::mem::take(&mut self.steps)
    }

    pub fn undo(&mut self, mark: usize) {
        for (unit, domain) in self.trail.drain(mark..).rev() {
            self.domains[unit] = domain;
        }
    }
}
