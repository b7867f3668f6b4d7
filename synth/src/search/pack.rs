//! Mends a nearly good layout by placing its units one at a time, with backtracking.
//!
//! Each placement rules out offsets of the other units, through windows and through the cores
//! that it fills. A unit goes as near as it can to where it last was, so each restart keeps
//! what worked and moves only what the troubled units, now placed first, push aside.

use super::domain::Domain;
use super::effort::Effort;
use super::layout::{Layout, Weights};
use super::network::Network;
use super::problem::{Problem, UnitId};
use crate::Span;

/// Dead ends before a restart.
const DEAD_ENDS: u32 = 15;
/// The share of a unit's trouble that outlasts a restart.
const MEMORY: f64 = 0.99;

struct Packing<'a> {
    network: Network<'a>,
    layout: Layout<'a>,
    weights: Weights,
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
    let (network, layout) = (Network::new(problem, false), Layout::empty(problem));
    let mut packing =
        Packing { network, layout, weights: Weights::even(problem), guide, placed: Vec::new() };
    let mut spent = 0;
    while !packing.run() {
        let steps =
            std::mem::take(&mut packing.network.steps) + std::mem::take(&mut packing.layout.steps);
        spent += steps;
        if !effort.spend(steps) || spent > allowed {
            return None;
        }
        packing.layout = Layout::empty(problem);
        packing.placed.clear();
        packing.network.undo(0);
        packing
            .network
            .trouble
            .iter_mut()
            .for_each(|trouble| *trouble = (*trouble * MEMORY).max(1.0));
    }
    Some(packing.layout.snapshot())
}

impl Packing<'_> {
    fn run(&mut self) -> bool {
        let mut dead_ends = 0;
        while let Some(unit) = self.most_troubled() {
            let mut holds = self.place(unit);
            while !holds {
                dead_ends += 1;
                let Some((unit, mark)) = self.placed.pop().filter(|_| dead_ends <= DEAD_ENDS)
                else {
                    return false;
                };
                let offset = self.layout.lift(unit).unwrap_or_default();
                self.network.undo(mark);
                // An offset right beside one that failed would most likely fail too.
                let near = self.layout.problem.units[unit].lengths[0] / 4;
                let rest = self.network.domains[unit].without((offset - near, offset + near));
                holds = !rest.0.is_empty() && self.network.narrow(unit, rest);
            }
        }
        true
    }

    fn most_troubled(&mut self) -> Option<UnitId> {
        let network = &mut self.network;
        network.steps += 3 * self.guide.len() as u64;
        let units = &network.problem.units;
        let room = |unit: UnitId| {
            let length = units[unit].lengths[0];
            (network.domains[unit].size() + length).share_of(length) / network.trouble[unit]
        };
        let waiting = (0..units.len()).filter(|&unit| self.layout.offsets[unit].is_none());
        waiting
            .map(|unit| (room(unit), unit))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, unit)| unit)
    }

    fn place(&mut self, unit: UnitId) -> bool {
        let offset = self.network.domains[unit].nearest(self.guide[unit]).unwrap_or_default();
        self.placed.push((unit, self.network.mark()));
        self.layout.put(unit, offset);
        let holds =
            self.network.narrow(unit, Domain::of((offset, offset))) && self.clear_crowds(unit);
        if holds {
            self.guide[unit] = offset;
        }
        holds
    }

    /// Keeps the other units out of the stretches in which this one took the last core.
    fn clear_crowds(&mut self, placed: UnitId) -> bool {
        let [mut crowds, mut blocked, mut free, mut kept] = <[Domain; 4]>::default();
        self.layout.crowds_around(placed, &self.weights, &mut crowds);
        let units = &self.layout.problem.units;
        for (id, unit) in units.iter().enumerate().filter(|_| !crowds.0.is_empty()) {
            if self.layout.offsets[id].is_some() || unit.pool != units[placed].pool {
                continue;
            }
            let overhang = unit.lengths[0] - Span::TICK;
            blocked.reach(&crowds, -overhang, overhang, unit.period);
            free.invert(&blocked, unit.period);
            kept.filter(&self.network.domains[id], &free, unit.period);
            self.network.steps += 10 + 4 * (crowds.0.len() + kept.0.len()) as u64;
            if kept.0.is_empty() {
                self.network.trouble[id] += 1.0;
                self.network.trouble[placed] += 1.0;
                return false;
            }
            if kept != self.network.domains[id] && !self.network.narrow(id, kept.clone()) {
                return false;
            }
        }
        true
    }
}
