//! Lowers the ages: lifts a few related units and puts them back, keeping every bound.

use rand::Rng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand_pcg::Pcg64Mcg;

use super::layout::{Layout, Weights, cheapest};
use super::problem::{Problem, UnitId};
use crate::Span;
use crate::search::effort::Effort;

const MOST_LIFTED: u32 = 10;
/// The search cools this many times, each from where it last ended.
const COOLINGS: u64 = 4;

/// From `offsets`, which break nothing, those with the least total wait that were found.
pub fn tighten(
    problem: &Problem,
    offsets: Vec<Span>,
    effort: &mut Effort,
    random: &mut Pcg64Mcg,
) -> Vec<Span> {
    let weights = Weights::even(problem);
    let mut layout = Layout::with(problem, &offsets);
    let mut wait: Span = problem.links.iter().map(|link| link.age(layout.wait(link))).sum();
    let (mut best, mut least) = (offsets, wait);
    let hottest = wait.as_nanos() as f64 / problem.links.len().max(1) as f64;

    while least > Span::ZERO {
        effort.spend(layout.take_steps());
        if effort.is_used_up() {
            break;
        }
        let cooling = 1.0 - (effort.share_spent() * COOLINGS as f64).fract();
        let tolerance =
            Span::nanos((2.0 * hottest * cooling * cooling * random.random::<f64>()) as i64);
        let lifted = choose(&layout, random);
        wait += rebuild(&mut layout, &lifted, tolerance, &weights, random);
        if wait < least {
            (best, least) = (layout.snapshot(), wait);
        }
    }
    best
}

/// A connected set of units, each after one of its neighbours, and at times any other unit, whose
/// place one of them may want.
fn choose(layout: &Layout, random: &mut Pcg64Mcg) -> Vec<UnitId> {
    let problem = layout.problem;
    let anyone =
        |random: &mut Pcg64Mcg| random.random_range(0..problem.units.len() as u32) as usize;
    let size = random.random_range(1..=MOST_LIFTED) as usize;
    let mut units = vec![anyone(random)];
    for _ in 0..3 * size {
        let neighbour = random_neighbour(problem, &units, random);
        let takes_anyone = neighbour.is_none() || random.random_ratio(1, 8);
        let next = match neighbour {
            Some(neighbour) if !takes_anyone => neighbour,
            _ => anyone(random),
        };
        if units.len() < size && !units.contains(&next) {
            units.push(next);
        }
    }
    if random.random_ratio(1, 3) {
        units.shuffle(random);
    }
    units
}

fn random_neighbour(problem: &Problem, units: &[UnitId], random: &mut Pcg64Mcg) -> Option<UnitId> {
    let unit = *units.choose(random)?;
    let link = *problem.units[unit].links.choose(random)?;
    Some(problem.links[link].other_end(unit))
}

/// Lifts the units and puts each back at its best place.
///
/// Returns the change in total wait. If that would exceed `tolerance`, nothing changes.
fn rebuild(
    layout: &mut Layout,
    units: &[UnitId],
    tolerance: Span,
    weights: &Weights,
    random: &mut Pcg64Mcg,
) -> Span {
    let problem = layout.problem;
    let mut change = Span::ZERO;
    let mut before = Vec::with_capacity(units.len());
    for &unit in units {
        let links = problem.units[unit].links.iter().map(|&link| &problem.links[link]);
        change -= links.map(|link| link.age(layout.wait(link))).sum();
        before.push(layout.lift(unit).unwrap_or_default());
    }
    for (index, &unit) in units.iter().enumerate() {
        let places = layout.places(unit, before[index], weights, random);
        // The first may go anywhere that it fits, for the others to follow.
        let greed = if index == 0 && random.random_ratio(1, 2) { 0.0 } else { 1.0 };
        let place = cheapest(places, random, |place| {
            if place.conflict > 0.0 { f64::INFINITY } else { greed * place.wait.as_nanos() as f64 }
        });
        change += place.wait;
        if place.conflict > 0.0 || change > tolerance {
            for &moved in &units[..index] {
                layout.lift(moved);
            }
            for (&unit, offset) in units.iter().zip(before) {
                layout.put(unit, offset);
            }
            return Span::ZERO;
        }
        layout.put(unit, place.offset);
    }
    change
}
