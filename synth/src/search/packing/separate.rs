//! Meets every bound: guided local search that moves units out of one another's way.
//!
//! Each unit in conflict moves to its cheapest place. Conflicts that persist grow heavier, until
//! it is cheaper to disturb something else, which then moves in its turn.

use rand::Rng;
use rand::seq::SliceRandom;
use rand_pcg::Pcg64Mcg;

use super::layout::{Layout, Weights, cheapest};
use super::pack::pack;
use super::problem::{Problem, UnitId};
use super::windows;
use crate::Span;
use crate::search::effort::Effort;

/// After each sweep, the weight of what is in conflict grows, and every other decays.
const GROWTH: f64 = 1.3;
const DECAY: f64 = 0.97;
/// Keeps the sums of weights precise.
const MAX_WEIGHT: f64 = 1e6;
/// Sweeps in the first attempt: a sweep moves each unit in conflict once.
/// Each later attempt is a fifth longer.
const FIRST_ATTEMPT: u64 = 20;
/// Steps for the two backtracking searches, for each sweep and unit.
const WINDOW_STEPS: u64 = 4_000;
const PACKING_STEPS: u64 = 50_000;

/// Offsets that break nothing, or else those that came closest.
///
/// Each attempt keeps the windows, then spreads the load, then mends what is left.
pub fn separate(
    problem: &Problem,
    effort: &mut Effort,
    random: &mut Pcg64Mcg,
) -> Result<Vec<Span>, Vec<Span>> {
    let mut closest: Option<(Span, Vec<Span>)> = None;
    let mut sweeps = FIRST_ATTEMPT;
    loop {
        let size = sweeps * problem.units.len() as u64;
        let hints = windows::solve(problem, WINDOW_STEPS * size, effort, random);
        let keeps_windows = hints.is_some();
        let mut weights = Weights::even(problem);
        let mut layout = first_layout(problem, hints, &weights, random);
        for _ in 0..sweeps {
            let (conflict, mut movers) = reweigh(&mut layout, &mut weights);
            if conflict == Span::ZERO {
                return Ok(layout.snapshot());
            }
            if closest.as_ref().is_none_or(|(least, _)| conflict < *least) {
                closest = Some((conflict, layout.snapshot()));
            }
            effort.spend(layout.take_steps());
            if effort.is_used_up() || movers.is_empty() {
                return Err(closest.unwrap_or_default().1);
            }
            movers.shuffle(random);
            for unit in movers {
                let offset = layout.lift(unit).unwrap_or_default();
                settle(&mut layout, unit, offset, &weights, random);
            }
        }
        if keeps_windows {
            let packed = pack(problem, layout.snapshot(), PACKING_STEPS * size, effort);
            if let Some(offsets) = packed {
                // Packing sees neither ties nor the windows that the network leaves out.
                let (conflict, _) = reweigh(&mut Layout::with(problem, &offsets), &mut weights);
                if conflict == Span::ZERO {
                    return Ok(offsets);
                }
            }
        }
        sweeps += sweeps / 5;
    }
}

/// Starts from offsets that keep every window. Failing those, places the hardest units first.
fn first_layout<'a>(
    problem: &'a Problem,
    hints: Option<Vec<Span>>,
    weights: &Weights,
    random: &mut Pcg64Mcg,
) -> Layout<'a> {
    if let Some(offsets) = hints {
        return Layout::with(problem, &offsets);
    }
    let mut order: Vec<UnitId> = (0..problem.units.len()).collect();
    order.sort_by_key(|&id| {
        let unit = &problem.units[id];
        (unit.pinned.is_none(), unit.period, -unit.lengths[0])
    });
    let mut layout = Layout::empty(problem);
    for unit in order {
        let anywhere = Span::nanos(random.random_range(0..problem.units[unit].period.as_nanos()));
        settle(&mut layout, unit, anywhere, weights, random);
    }
    layout
}

/// Puts a lifted unit where it has least conflict.
fn settle(layout: &mut Layout, unit: UnitId, from: Span, weights: &Weights, random: &mut Pcg64Mcg) {
    let places = layout.places(unit, from, weights, random);
    // Staying is listed first. It is no better than an equal place that touches something.
    let places = if places.len() > 1 { &places[1..] } else { places };
    let place = cheapest(places, random, |place| place.conflict);
    layout.put(unit, place.offset);
}

/// Updates the weights. Returns the total conflict and the movable units that have a part in it.
fn reweigh(layout: &mut Layout, weights: &mut Weights) -> (Span, Vec<UnitId>) {
    let adjust = |weight: &mut f64, conflict: Span| {
        let factor = if conflict > Span::ZERO { GROWTH } else { DECAY };
        *weight = (*weight * factor).clamp(1.0, MAX_WEIGHT);
    };
    let mut conflicts = layout.overloads();
    for (weight, &overload) in weights.units.iter_mut().zip(&conflicts) {
        adjust(weight, overload);
    }
    for (weight, link) in weights.links.iter_mut().zip(&layout.problem.links) {
        let violation = link.violation(layout.wait(link));
        adjust(weight, violation);
        conflicts[link.from] += violation;
        conflicts[link.to] += violation;
    }
    layout.steps += 4 * weights.links.len() as u64;
    let can_help = |&unit: &UnitId| {
        conflicts[unit] > Span::ZERO && layout.problem.units[unit].pinned.is_none()
    };
    (conflicts.iter().copied().sum(), (0..conflicts.len()).filter(can_help).collect())
}
