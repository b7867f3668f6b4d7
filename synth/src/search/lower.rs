//! Lowers a proposal's usual latencies, by simulated annealing.

use rand::Rng;
use rand::seq::SliceRandom;

use super::align::align;
use super::judge::{Candidate, Judge, may_be_used};
use super::moves::Moves;
use super::rank::{Needs, Quality, Rank};
use crate::Span;
use crate::proposal::Proposal;
use crate::usual::Timeline;
use crate::verify::Basis;

/// The chains are lined up in so many orders.
const ALIGNMENTS: usize = 24;
/// No more moves than this are made for each timer, which ends a small search early.
const MOVES_PER_TIMER: usize = 600;
/// At first, a move may make one part of the quality worse by up to this share.
const HOTTEST: f64 = 0.1;

struct State {
    proposal: Proposal,
    timeline: Timeline,
    rank: Rank,
}

/// The proposal with the lowest usual latencies that is found, whatever it does to the bounds.
pub fn lowest_latencies(judge: &mut Judge) -> Proposal {
    let (system, named) = (judge.system, judge.system.chains.len());
    let mut paths: Vec<Vec<_>> = judge.ranking.paths_by_gain().into_iter().map(Vec::from).collect();
    let mut starts = Vec::new();
    while starts.is_empty() || (starts.len() < ALIGNMENTS && judge.effort.share_spent() < 0.2) {
        let proposal = align(system, &paths);
        starts.push((judge.run(&proposal, None).1, proposal));
        paths[..named].shuffle(&mut judge.random);
        paths[named..].shuffle(&mut judge.random);
    }
    starts.sort_by_key(|&(quality, _)| quality);
    anneal(judge, starts.swap_remove(0).1, None, Needs::default(), HOTTEST)
}

/// A candidate with lower latencies, and a standing that is no worse.
pub fn lower(judge: &mut Judge, best: Candidate) -> Candidate {
    // Where each edge's age counts alike, one move changes the sum but little.
    let is_simulated = best.schedule.basis == Basis::Simulation;
    let hottest =
        if is_simulated { 0.25 / judge.system.edges.len().max(1) as f64 } else { HOTTEST };
    lower_from(judge, best, hottest)
}

/// The same, at first accepting moves that make a part of the quality worse by the share `hottest`.
pub fn lower_from(judge: &mut Judge, best: Candidate, hottest: f64) -> Candidate {
    let (needs, basis) = (best.rank.standing.needs, best.schedule.basis);
    let lowered = anneal(judge, best.schedule.proposal.clone(), Some(basis), needs, hottest);
    judge.try_change(best, needs, |proposal| *proposal = lowered)
}

/// With no `basis`, nothing is verified.
fn anneal(
    judge: &mut Judge,
    start: Proposal,
    basis: Option<Basis>,
    needs: Needs,
    hottest: f64,
) -> Proposal {
    let moves = Moves::new(judge.system, judge.ranking.graph.clone(), basis, needs.allow);
    let evaluate = |judge: &mut Judge, proposal: Proposal, limit: Option<Rank>| {
        let verify = |judge: &mut Judge, basis| {
            judge.verify(&proposal, basis).filter(|it| may_be_used(it, needs))
        };
        // A simulation may serve as the usual run. Response times are worked out only if they matter.
        let mut schedule = if basis == Some(Basis::Simulation) {
            Some(verify(judge, Basis::Simulation)?)
        } else {
            None
        };
        let (timeline, quality) = judge.run(&proposal, schedule.as_ref());
        if limit.is_some_and(|limit| {
            quality > limit.quality && limit.standing.above_paper == Span::ZERO
        }) {
            return None;
        }
        if let (None, Some(basis)) = (&schedule, basis) {
            schedule = Some(verify(judge, basis)?);
        }
        let unverified = Rank { quality, ..Rank::default() };
        let rank = schedule.map_or(unverified, |schedule| judge.ranking.rank(&schedule, quality));
        limit.is_none_or(|limit| rank <= limit).then_some(State { proposal, timeline, rank })
    };
    let Some(mut state) = evaluate(judge, start.clone(), None) else { return start };
    let (mut best, mut least) = (start, state.rank);
    // Deadlines and single jobs can move too where jobs are simulated, and that takes more moves.
    let per_timer =
        if basis == Some(Basis::Simulation) { 20 * MOVES_PER_TIMER } else { MOVES_PER_TIMER };
    let most_moves = per_timer * moves.timers(&state.timeline).len();
    for made in 0..most_moves {
        if judge.effort.is_used_up() {
            break;
        }
        let Some(next) = moves.changed(&state.proposal, &state.timeline, None, &mut judge.random)
        else {
            continue;
        };
        // The last third only goes downhill, from the best so far.
        let progress = judge.effort.share_spent().max(made as f64 / most_moves as f64);
        let warmth = (1.0 - 1.5 * progress).max(0.0);
        let share = hottest * warmth * judge.random.random::<f64>().powi(2);
        let limit =
            Rank { quality: relaxed(state.rank.quality, share, &mut judge.random), ..state.rank };
        state = evaluate(judge, next, Some(limit)).unwrap_or(state);
        if state.rank < least {
            (best, least) = (state.proposal.clone(), state.rank);
        } else if warmth == 0.0 && state.rank > least {
            state = evaluate(judge, best.clone(), None).unwrap_or(state);
        }
    }
    best
}

/// A quality with one of its times made worse, by `share` of it.
fn relaxed(mut quality: Quality, share: f64, random: &mut impl Rng) -> Quality {
    let Quality { harm, named, paths, edges, .. } = &mut quality;
    let part = [harm, named, paths, edges].into_iter().nth(random.random_range(0..4_u32) as usize);
    part.into_iter().for_each(|part| *part += Span::nanos((part.as_nanos() as f64 * share) as i64));
    quality
}
