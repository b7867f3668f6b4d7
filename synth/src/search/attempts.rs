//! The ways to propose a schedule. Each starts from some offsets, and may need some things of the robot.

use super::judge::{Candidate, Judge};
use super::lower::{lower, lowest_latencies};
use super::rank::Needs;
use super::repair::repair;
use super::spread::spread;
use super::tidy::{tidy, with_fewer_needs};
use super::{align, packing};
use crate::proposal::Proposal;
use crate::verify::{Basis, Scheduler};
use crate::{Allow, ExecutorId, System, paper};

/// A brief round has one part in this many of a full round's steps.
const BRIEF: u64 = 40;
/// No stage that anneals has more steps than this, which take some seconds.
const MOST_STEPS: u64 = 1_000_000_000;
/// Moving single jobs has at least so many in a full round.
const FEWEST_STEPS: u64 = 100_000_000;

/// Where an attempt's offsets come from.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Start {
    /// See [`align`].
    Aligned,
    /// See [`packing`].
    Packed,
    /// See [`paper`].
    Paper,
}

/// Each attempt's start, and whether it may use holds, priorities, and uneven periods. Offsets that are
/// packed, and the paper's, hold every subscription at first, and keep the holds that they need.
const ATTEMPTS: [(Start, [bool; 3]); 10] = [
    (Start::Aligned, [false, false, false]),
    (Start::Packed, [false, false, false]),
    (Start::Paper, [false, false, false]),
    (Start::Packed, [false, false, true]),
    (Start::Aligned, [false, true, false]),
    (Start::Packed, [false, true, false]),
    (Start::Paper, [false, true, false]),
    (Start::Packed, [false, true, true]),
    (Start::Aligned, [true, false, false]),
    (Start::Aligned, [true, true, false]),
];

#[derive(Clone, Copy)]
pub struct Attempt {
    start: Start,
    /// What it may use. It is not made if a schedule has been found that needs no more than this.
    pub needs: Needs,
}

impl Attempt {
    /// Those that suit a system, each with and without more threads. Those that need least come first.
    pub fn all(system: &System) -> Vec<Self> {
        let can_simulate = !system.has_devices_or_joins() && !system.has_tf_waits();
        let has_subscriptions = system.has_subscriptions();
        let shares_a_thread = !executors_that_may_need_threads(system).is_empty();
        let mut attempts = Vec::new();
        for threads in 0..=usize::from(shares_a_thread) {
            for (start, [holds, priorities, uneven_periods]) in ATTEMPTS {
                let allow = Allow { priorities, uneven_periods };
                if (can_simulate || start == Start::Aligned) && (has_subscriptions || !holds) {
                    attempts
                        .push(Self { start, needs: Needs { threads, holds: holds.into(), allow } });
                }
            }
        }
        let is_papers_robot = !has_subscriptions && !system.has_typical_times();
        attempts.sort_by_key(|attempt| {
            (attempt.needs, is_papers_robot && attempt.start == Start::Aligned)
        });
        attempts
    }
}

/// Those with several tasks. A file with typical times describes a robot as it is, so there it is none.
pub fn executors_that_may_need_threads(system: &System) -> Vec<ExecutorId> {
    let (executors, may) = (system.tasks_by_executor(), !system.has_typical_times());
    (0..executors.len()).filter(|&id| may && executors[id].len() > 1).collect()
}

/// One pass over the attempts, and the starts that they share.
pub struct Round {
    /// For packing. The other stages have shares of it. A step takes a few nanoseconds.
    steps: u64,
    /// If not, the first offsets that meet the bounds will do.
    lowers: bool,
    is_brief: bool,
    aligned: Option<Proposal>,
    /// With one thread for each executor, and with more.
    packed: [Option<Proposal>; 2],
}

impl Round {
    pub fn full(system: &System, lowers: bool) -> Self {
        let tasks = system.tasks.len() as u64;
        let steps = (tasks * tasks * 1_000_000).min(200_000_000 + tasks * 2_000_000);
        Self { steps, lowers, is_brief: false, aligned: None, packed: [None, None] }
    }

    pub fn brief(system: &System) -> Self {
        let full = Self::full(system, false);
        Self { steps: full.steps / BRIEF, is_brief: true, ..full }
    }

    fn share(&self, parts: u64) -> u64 {
        self.steps.min(MOST_STEPS) / parts
    }

    /// What an attempt gives does not depend on which others were made. It gives nothing if its
    /// schedule needs more threads and is a best effort even so.
    pub fn make(
        &mut self,
        judge: &mut Judge,
        Attempt { start, needs }: Attempt,
    ) -> Option<Candidate> {
        let system = judge.system;
        let mut proposal = self.start(judge, start, needs.threads > 0);
        if needs.threads > 0 {
            proposal.threads = executors_that_may_need_threads(system);
        }
        let repaired = match start {
            Start::Aligned => {
                let scheduler =
                    if needs.allow.priorities { Scheduler::ByDeadline } else { Scheduler::Fair };
                judge.begin("meeting the bounds", self.share(8));
                repair(judge, &proposal, Basis::Responses(scheduler), needs)
            }
            Start::Packed => {
                let least =
                    if needs.allow.uneven_periods && !self.is_brief { FEWEST_STEPS } else { 0 };
                judge.begin("meeting the bounds", self.share(4).max(least));
                repair(judge, &proposal, Basis::Simulation, needs)
            }
            Start::Paper if proposal.has_uneven_periods() && !system.allow.uneven_periods => {
                return None;
            }
            Start::Paper => proposal.clone(),
        };
        let mut best = judge.candidate(&repaired, needs)?;
        if !best.schedule.is_acceptable() {
            best = judge.try_change(best, needs, |repaired| *repaired = proposal);
        }
        if self.lowers && best.schedule.basis == Basis::Simulation && best.schedule.is_acceptable()
        {
            best = packing::tightened(judge, best, self.share(1));
            judge.begin("lowering latencies", self.share(3));
            best = lower(judge, best);
        }
        judge.begin("letting go", self.share(4));
        let tidied = tidy(judge, best);
        Some(with_fewer_needs(judge, tidied, needs))
    }

    fn start(&mut self, judge: &mut Judge, start: Start, has_threads: bool) -> Proposal {
        let (system, steps, share, lowers) = (judge.system, self.steps, self.share(3), self.lowers);
        let aligned = |judge: &mut Judge| {
            judge.begin("placing timers", share);
            if lowers {
                lowest_latencies(judge)
            } else {
                align::align(system, &judge.ranking.paths_by_gain())
            }
        };
        match start {
            Start::Aligned => self.aligned.get_or_insert_with(|| aligned(judge)).clone(),
            Start::Packed => {
                let packed = &mut self.packed[usize::from(has_threads)];
                packed.get_or_insert_with(|| packing::packed(judge, has_threads, steps)).clone()
            }
            Start::Paper => Proposal::held(paper::propose(system)),
        }
    }

    /// Wins back what meeting the bounds has cost the best candidate.
    pub fn finish(&self, judge: &mut Judge, mut best: Candidate) -> Candidate {
        if self.lowers {
            judge.begin("lowering latencies", self.share(4));
            best = lower(judge, best);
            best = spread(judge, best);
            judge.begin("letting go", self.share(4));
            let needs = best.rank.standing.needs;
            best = with_fewer_needs(judge, best, needs);
        }
        tidy(judge, best)
    }
}
