//! Mends a nearly good layout by placing its units one at a time, with backtracking.
//!
//! Each placement rules out offsets of the other units, through windows and through the cores
//! that it fills. A unit goes as near as it can to where it last was, so each restart keeps
//! what worked and moves only what the units that failed, now placed first, push aside.

use super::domain::Domain;
use super::layout::{Layout, Weights};
use super::network::{Circle, DeadEnd, Network};
use super::problem::{Problem, UnitId};
use crate::Span;
use crate::search::effort::Effort;

/// Dead ends before a restart.
const DEAD_ENDS: u32 = 15;
/// The share of a unit's failures that outlasts a restart.
const MEMORY: f64 = 0.99;

struct Packing<'a> {
    network: Network<'a>,
    layout: Layout<'a>,
    weights: Weights,
    /// For each unit, the offset that it last had.
    guide: Vec<Span>,
    /// Each placed unit, with the network's mark from before.
    placed: Vec<(UnitId, usize)>,
}

/// Offsets that keep the windows and fit the cores, if found within `allowed` steps.
pub fn pack(
    problem: &Problem,
    guide: Vec<Span>,
    allowed: u64,
    effort: &mut Effort,
) -> Option<Vec<Span>> {
    let (network, layout) = (Network::new(problem, Circle::WholePeriod), Layout::empty(problem));
    let mut packing =
        Packing { network, layout, weights: Weights::even(problem), guide, placed: Vec::new() };
    let mut spent = 0;
    loop {
        if let Ok(offsets) = packing.place_all() {
            return Some(offsets);
        }
        let steps = packing.network.take_steps() + packing.layout.take_steps();
        spent += steps;
        effort.spend(steps);
        if effort.is_used_up() || spent > allowed {
            return None;
        }
        packing.restart();
    }
}

impl Packing<'_> {
    fn place_all(&mut self) -> Result<Vec<Span>, DeadEnd> {
        let mut dead_ends = 0;
        while let Some(unit) = self.most_constrained() {
            let mut outcome = self.place(unit);
            while outcome.is_err() {
                dead_ends += 1;
                if dead_ends > DEAD_ENDS {
                    return Err(DeadEnd);
                }
                let (last, mark) = self.placed.pop().ok_or(DeadEnd)?;
                outcome = self.take_back(last, mark);
            }
        }
        Ok(self.layout.snapshot())
    }

    /// Lifts a unit, and rules out the offset that it had.
    fn take_back(&mut self, unit: UnitId, mark: usize) -> Result<(), DeadEnd> {
        let offset = self.layout.lift(unit).unwrap_or_default();
        self.network.undo(mark);
        // An offset right beside one that failed would most likely fail too.
        let near = self.layout.problem.units[unit].lengths[0] / 4;
        let rest = self.network.domains[unit].without((offset - near, offset + near));
        if rest.is_empty() {
            return Err(DeadEnd);
        }
        self.network.narrow(unit, rest)
    }

    fn restart(&mut self) {
        self.layout = Layout::empty(self.layout.problem);
        self.placed.clear();
        self.network.undo(0);
        for failures in &mut self.network.failures {
            *failures = (*failures * MEMORY).max(1.0);
        }
    }

    /// Of the units still to place, the one with least room for how often it has failed.
    fn most_constrained(&mut self) -> Option<UnitId> {
        let network = &mut self.network;
        network.steps += 3 * self.guide.len() as u64;
        let units = &network.problem.units;
        let room = |unit: UnitId| {
            let length = units[unit].lengths[0];
            (network.domains[unit].size() + length).share_of(length) / network.failures[unit]
        };
        let waiting = (0..units.len()).filter(|&unit| self.layout.offsets[unit].is_none());
        waiting
            .map(|unit| (room(unit), unit))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, unit)| unit)
    }

    fn place(&mut self, unit: UnitId) -> Result<(), DeadEnd> {
        let offset = self.network.domains[unit].nearest(self.guide[unit]).unwrap_or_default();
        self.placed.push((unit, self.network.mark()));
        self.layout.put(unit, offset);
        self.network.narrow(unit, Domain::of((offset, offset)))?;
        self.clear_crowds(unit)?;
        self.guide[unit] = offset;
        Ok(())
    }

    /// Keeps the other units out of the stretches in which this one took the last core.
    fn clear_crowds(&mut self, placed: UnitId) -> Result<(), DeadEnd> {
        let [mut crowds, mut blocked, mut free, mut kept] = <[Domain; 4]>::default();
        self.layout.crowds_around(placed, &self.weights, &mut crowds);
        if crowds.is_empty() {
            return Ok(());
        }
        let units = &self.layout.problem.units;
        for (id, unit) in units.iter().enumerate() {
            if self.layout.offsets[id].is_some() || unit.pool != units[placed].pool {
                continue;
            }
            let overhang = unit.lengths[0] - Span::TICK;
            blocked.reach(&crowds, -overhang, overhang, unit.period);
            free.invert(&blocked, unit.period);
            kept.filter(&self.network.domains[id], &free, unit.period);
            self.network.steps += 10 + 4 * (crowds.0.len() + kept.0.len()) as u64;
            if kept.is_empty() {
                self.network.failures[id] += 1.0;
                self.network.failures[placed] += 1.0;
                return Err(DeadEnd);
            }
            if kept != self.network.domains[id] {
                self.network.narrow(id, kept.clone())?;
            }
        }
        Ok(())
    }
}
