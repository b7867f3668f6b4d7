//! Verifies and ranks proposals, and counts the steps that this takes.

use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;

use super::effort::{Effort, Progress};
use super::rank::{Needs, Quality, Rank, Ranking};
use crate::proposal::Proposal;
use crate::usual::{self, Timeline};
use crate::verify::{self, Basis, Scheduler};
use crate::{Schedule, System};

/// What it costs to run one job at typical times.
const STEPS_PER_JOB: u64 = 60;

/// A schedule whose bounds hold, and its rank.
#[derive(Clone)]
pub struct Candidate {
    pub schedule: Schedule,
    pub rank: Rank,
}

impl Candidate {
    /// The better of two, or the first if they are as good.
    pub fn or(self, other: Self) -> Self {
        if other.rank < self.rank { other } else { self }
    }
}

/// What every stage of one search works with.
pub struct Judge<'a> {
    pub system: &'a System,
    pub ranking: Ranking<'a>,
    /// That of the present stage.
    pub effort: Effort<'a>,
    pub random: Pcg64Mcg,
}

impl<'a> Judge<'a> {
    pub fn new(system: &'a System, progress: &'a mut dyn FnMut(Progress)) -> Self {
        let (ranking, random) = (Ranking::new(system), Pcg64Mcg::seed_from_u64(0));
        Self { system, ranking, effort: Effort::new(progress), random }
    }

    /// Starts a stage. Its draws do not depend on the stages before.
    pub fn begin(&mut self, stage: &'static str, steps: u64) {
        self.effort.begin(stage, steps);
        self.random = Pcg64Mcg::seed_from_u64(0);
    }

    /// Gives nothing if the proposal cannot be simulated.
    pub fn verify(&mut self, proposal: &Proposal, basis: Basis) -> Option<Schedule> {
        let schedule = verify::bound(self.system, proposal, basis);
        self.effort.spend(schedule.as_ref().map_or(1, |schedule| schedule.steps));
        schedule
    }

    /// A proposal's usual run and its quality. The run may be taken from its `schedule`, if it has one.
    pub fn run(&mut self, proposal: &Proposal, schedule: Option<&Schedule>) -> (Timeline, Quality) {
        let timeline = match schedule {
            Some(schedule) if usual::is_simulated(self.system, schedule) => {
                Timeline::of_bounds(self.system, schedule)
            }
            _ => {
                let timeline = usual::run(self.system, proposal);
                self.effort
                    .spend(STEPS_PER_JOB * (timeline.size() + 10 * timeline.tasks.len() as u64));
                timeline
            }
        };
        self.effort.spend(self.ranking.steps(&timeline));
        let quality = self.ranking.quality(proposal, &timeline);
        (timeline, quality)
    }

    /// The proposal with its best bounds, of those that [may be used](may_be_used).
    pub fn candidate(&mut self, proposal: &Proposal, may_need: Needs) -> Option<Candidate> {
        let by_deadline =
            may_need.allow.priorities.then_some(Basis::Responses(Scheduler::ByDeadline));
        let mut best = None;
        for basis in
            [Basis::Simulation, Basis::Responses(Scheduler::Fair)].into_iter().chain(by_deadline)
        {
            let Some(schedule) =
                self.verify(proposal, basis).filter(|it| may_be_used(it, may_need))
            else {
                continue;
            };
            let is_enough = schedule.is_acceptable()
                && !schedule.needs_preemption()
                && schedule.needs_threads().is_empty();
            let rank = self.ranking.rank(&schedule, Quality::default());
            if best.as_ref().is_none_or(|(least, _)| rank < *least) {
                best = Some((rank, schedule));
            }
            if is_enough {
                break;
            }
        }
        let schedule = best?.1;
        let quality = self.run(proposal, Some(&schedule)).1;
        Some(Candidate { rank: self.ranking.rank(&schedule, quality), schedule })
    }

    /// Makes a change to the best candidate, and keeps it unless it makes that worse.
    pub fn try_change(
        &mut self,
        best: Candidate,
        may_need: Needs,
        change: impl FnOnce(&mut Proposal),
    ) -> Candidate {
        let mut proposal = best.schedule.proposal.clone();
        change(&mut proposal);
        let changed =
            (proposal != best.schedule.proposal).then(|| self.candidate(&proposal, may_need));
        changed.flatten().into_iter().chain([best]).reduce(Candidate::or).expect("there is one")
    }
}

/// Whether a schedule's bounds hold with no more than it `may_need`.
///
/// Threads that the robot does not have are assumed only for a full guarantee. Work that has no bound gets
/// no priority, as it would starve the rest of the computer.
pub fn may_be_used(schedule: &Schedule, may_need: Needs) -> bool {
    let is_bounded = || !(0..schedule.phases.len()).any(|task| schedule.is_unbounded(task));
    schedule.has_bounds
        && (schedule.needs_threads().is_empty()
            || (may_need.threads > 0 && schedule.is_acceptable()))
        && (!schedule.needs_preemption() || (may_need.allow.priorities && is_bounded()))
}
