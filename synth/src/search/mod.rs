//! The default method: a flat list of [attempts] to propose a schedule, and one [ranking](rank)
//! that says which is best.
//!
//! | File | Does |
//! |---|---|
//! | `attempts` | Lists them, and makes one |
//! | `align` | Proposes offsets from usual times, with subscriptions on arrival. It is made for real robots |
//! | `packing` | Proposes offsets at which no job waits for a core. It is made for tight bounds on timers |
//! | `replan` | Proposes the schedule in force, with few changes |
//! | `repair`, `lower` | Anneal a proposal with `moves`: until it meets the bounds, and for lower latencies |
//! | `tidy`, `spread` | Make the changes that cost nothing |
//! | `rank`, `judge` | Say which of two schedules is better, and verify and rank a proposal |
//!
//! All draw from seeded generators and count their `effort` in steps. So the same system gives the
//! same schedule, and a change to the order of the draws changes schedules.

mod align;
mod attempts;
mod effort;
mod judge;
mod lower;
mod moves;
mod packing;
mod rank;
mod repair;
mod replan;
mod spread;
mod tidy;

pub use effort::Progress;

use crate::proofs::{out_of_reach, prove_impossible};
use crate::verify::{self, Basis, Scheduler, UNBOUNDED};
use crate::{Allow, BestEffort, Leeway, Options, Release, System};
use attempts::{Attempt, Round};
use judge::{Candidate, Judge};
use rank::Standing;

/// Where a search stops.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Goal {
    /// At the schedule in force.
    Keep,
    /// When it has moved a little of the schedule in force.
    Replan,
    /// After a brief round. An explanation makes many of these.
    Trial,
    /// At the first schedule that needs as little of the robot as can be found.
    First,
    /// When it has lowered the latencies too.
    Lowest,
}

impl Goal {
    pub fn of(options: Options) -> Self {
        match options.leeway {
            Leeway::None if !options.in_force.is_empty() => Self::Keep,
            Leeway::Little if !options.in_force.is_empty() => Self::Replan,
            _ if options.first => Self::First,
            _ => Self::Lowest,
        }
    }
}

/// `stated` has harmonic periods.
pub(crate) fn search(
    stated: &System,
    goal: Goal,
    in_force: &[Release],
    progress: &mut dyn FnMut(Progress),
) -> BestEffort {
    // Nothing is moved for a suggested bound, or for one that no schedule can meet.
    let (mut system, too_low) = (stated.clone(), out_of_reach(stated));
    for bound in stated.bounds().filter(|&bound| stated.is_suggested(bound)).chain(too_low.clone())
    {
        system.set_max_age(bound, UNBOUNDED);
    }
    let mut judge = Judge::new(&system, progress);
    let replanned =
        (!in_force.is_empty()).then(|| replan::replan(&mut judge, in_force, goal != Goal::Keep));
    let (best, cure) = match replanned {
        Some(best)
            if matches!(goal, Goal::Keep | Goal::Replan) || best.schedule.is_acceptable() =>
        {
            (best, None)
        }
        _ => from_nothing(&mut judge, goal, replanned),
    };

    // Where it is enough, the verifier's stronger claim is made.
    let under_any = (best.schedule.scheduler() == Scheduler::Fair && best.schedule.is_guaranteed())
        .then(|| verify::bound(stated, &best.schedule.proposal, Basis::Responses(Scheduler::Any)));
    let is_as_good = |schedule: &verify::Schedule| {
        schedule.is_guaranteed() && judge.ranking.standing(schedule) <= best.rank.standing
    };
    let schedule = under_any.flatten().filter(is_as_good).unwrap_or(best.schedule);
    BestEffort {
        schedule: schedule.held_against(stated),
        cure: cure.filter(|_| too_low.is_empty()),
    }
}

/// The best of all attempts that the system allows, and what more it would have to allow for a guarantee.
fn from_nothing(
    judge: &mut Judge,
    goal: Goal,
    rival: Option<Candidate>,
) -> (Candidate, Option<Allow>) {
    let system = judge.system;
    let is_hopeless = prove_impossible(system).is_some();
    let mut attempts = Attempt::all(system);
    let is_allowed = |attempt: &Attempt| system.allow.or(attempt.needs.allow) == system.allow;
    attempts.retain(|attempt| !is_hopeless || (is_allowed(attempt) && attempt.needs.threads == 0));
    let (allowed, others): (Vec<Attempt>, Vec<Attempt>) =
        attempts.into_iter().partition(is_allowed);

    let mut brief = Round::brief(system);
    let mut best = best_of(judge, &mut brief, &allowed, goal);
    if goal == Goal::Trial {
        return (best, None);
    }
    let mut full = Round::full(system, goal == Goal::Lowest);
    if goal == Goal::Lowest || best.rank.standing != Standing::default() {
        best = best_of(judge, &mut full, &allowed, goal).or(best);
    }
    best = rival.into_iter().fold(best, Candidate::or);
    let best = full.finish(judge, best);

    let mut cure = None;
    if !best.schedule.is_acceptable() {
        cure = others.iter().find_map(|&attempt| {
            let mut found =
                [&mut brief, &mut full].into_iter().filter_map(|round| round.make(judge, attempt));
            found
                .any(|found| found.schedule.is_acceptable())
                .then(|| system.allow.or(attempt.needs.allow))
        });
    }
    (best, cure)
}

/// Makes each attempt that could still give a better standing.
fn best_of(judge: &mut Judge, round: &mut Round, attempts: &[Attempt], goal: Goal) -> Candidate {
    let mut best: Option<Candidate> = None;
    for &attempt in attempts {
        let at_best = Standing { needs: attempt.needs, ..Standing::default() };
        let will_do = |best: &Candidate| {
            best.rank.standing <= at_best || (goal == Goal::Trial && best.schedule.is_acceptable())
        };
        if !best.as_ref().is_some_and(will_do) {
            best = best.into_iter().chain(round.make(judge, attempt)).reduce(Candidate::or);
        }
    }
    best.expect("aligned offsets that need nothing always have bounds")
}
