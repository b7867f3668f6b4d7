//! The search for real robots. It moves timers, not messages.
//!
//! Subscriptions run on arrival, and each timer is placed where its input usually is there.
//!
//! | Step | Files |
//! |---|---|
//! | Line up the timers along the chains, the most important first | `align` |
//! | Lower the usual latencies, heedless of the bounds | [`ideal`], with `moves` |
//! | If the verifier has doubts, move on from there until it has none | `repair`, with `moves` |
//! | Win back what that cost, keeping every bound | [`lower`] |

mod align;
mod moves;
mod repair;

use rand::Rng;
use rand::seq::SliceRandom;
use rand_pcg::Pcg64Mcg;

use super::effort::Effort;
use crate::proposal::Proposal;
use crate::usual::{self, Objective, Score, Timeline};
use crate::verify::{Basis, by_responses};
use crate::{Robot, Schedule, Span};
use moves::Moves;
pub use repair::{Holds, repair};

/// The chains are lined up in so many orders.
const ALIGNMENTS: usize = 24;
/// A descent makes no more moves than this for each timer, which ends a small one early.
const MOVES_PER_TIMER: usize = 600;
/// At first, a move may make one part of the score worse by up to this share.
const HOTTEST: f64 = 0.1;
/// What it costs to run one job at typical times.
const STEPS_PER_JOB: u64 = 60;

/// What one stage works with.
pub struct Stage<'a> {
    pub robot: &'a Robot,
    pub objective: &'a Objective,
    /// If not, the first offsets will do.
    pub lowers: bool,
    /// The summed age that a schedule may not exceed.
    pub ceiling: Option<Span>,
    pub effort: Effort<'a>,
    pub random: &'a mut Pcg64Mcg,
}

/// A proposal, and how it usually runs.
struct State {
    proposal: Proposal,
    timeline: Timeline,
    score: Score,
}

impl Stage<'_> {
    fn state(&mut self, proposal: Proposal) -> State {
        let timeline = usual::run(self.robot, &proposal);
        let tasks = proposal.timetable.len() as u64;
        self.effort.spend(
            STEPS_PER_JOB * (timeline.size() + 10 * tasks) + self.objective.steps(&timeline),
        );
        State { score: self.objective.score(self.robot, &timeline), proposal, timeline }
    }

    /// By how much a schedule's summed age is over the ceiling.
    fn excess(&self, schedule: &Schedule) -> Span {
        self.ceiling.map_or(Span::ZERO, |ceiling| (schedule.summed_age() - ceiling).max(Span::ZERO))
    }

    /// The best proposal found by simulated annealing, through proposals that are `allowed`.
    fn descend(
        &mut self,
        mut state: State,
        mut allowed: impl FnMut(&mut Self, &Proposal) -> bool,
    ) -> Proposal {
        let moves = Moves::new(self.robot, &self.objective.graph);
        let (mut best, mut least) = (state.proposal.clone(), state.score);
        let most_moves = MOVES_PER_TIMER * moves.timers(&state.timeline).len();
        for made in 0..most_moves {
            if self.effort.is_used_up() {
                break;
            }
            let Some(next) = moves.changed(&state.proposal, &state.timeline, None, self.random)
            else {
                continue;
            };
            let next = self.state(next);
            // The last third only goes downhill, from the best so far.
            let progress = self.effort.share_spent().max(made as f64 / most_moves as f64);
            let warmth = (1.0 - 1.5 * progress).max(0.0);
            let draw: f64 = self.random.random();
            let tolerated = state.score.relaxed(HOTTEST * warmth * draw * draw, self.random);
            if next.score <= tolerated && allowed(self, &next.proposal) {
                state = next;
            }
            if state.score < least {
                (best, least) = (state.proposal.clone(), state.score);
            } else if warmth == 0.0 && state.score > least {
                state = self.state(best.clone());
            }
        }
        best
    }
}

/// The proposal with the lowest usual latencies, whatever it does to the bounds.
pub fn ideal(stage: &mut Stage) -> Proposal {
    let (robot, named) = (stage.robot, stage.robot.chains.len());
    let mut paths: Vec<&[_]> = stage.objective.paths.iter().map(Vec::as_slice).collect();
    paths[named..].sort_by_key(|path| std::cmp::Reverse(align::gain(robot, path)));
    let first = align::align(robot, &paths);
    if !stage.lowers {
        return first;
    }
    let mut best = stage.state(first);
    for _ in 1..ALIGNMENTS {
        if stage.effort.share_spent() > 0.2 {
            break;
        }
        paths[..named].shuffle(stage.random);
        paths[named..].shuffle(stage.random);
        let next = stage.state(align::align(robot, &paths));
        if next.score < best.score {
            best = next;
        }
    }
    stage.descend(best, |_, _| true)
}

/// Lowers a schedule's usual latencies, and raises no doubt that it does not have.
pub fn lower(stage: &mut Stage, schedule: Schedule) -> Schedule {
    let is_static = schedule.timetable().iter().all(|cadence| cadence.slots.len() == 1);
    if !stage.lowers || schedule.basis != Basis::Responses || !is_static {
        return schedule;
    }
    let (robot, scheduler) = (stage.robot, schedule.scheduler());
    let start = stage.state(schedule.proposal.clone());
    let best = stage.descend(start, |stage, proposal| {
        let (next, steps) = by_responses(robot, proposal, scheduler);
        stage.effort.spend(steps);
        next.has_no_doubt_beyond(&schedule) && stage.excess(&next) <= stage.excess(&schedule)
    });
    if best == schedule.proposal { schedule } else { by_responses(robot, &best, scheduler).0 }
}
