//! Suggests a bound for each edge and chain, from the schedule that the coordinator will find.
//!
//! A suggested bound moves nothing. So that schedule is the same with the bounds as without, and one search
//! is enough.

use freshness_synth::usual::Usual;
use freshness_synth::{EdgeId, Options, Schedule, System, best_effort};
use freshness_trace::spans::rounded;

use crate::system::LOOSE;

/// The schedule that the coordinator finds for a learnt system.
pub fn schedule(system: &System) -> Schedule {
    best_effort(system, Options::default(), &mut |_| {}).schedule
}

/// Each bound becomes half as much again as a schedule can reach, or more if a slip needs that.
pub fn suggest(mut system: System, schedule: &Schedule) -> System {
    let usual = Usual::new(&system, schedule);
    // With every job and delivery on a path at its longest, and each stored sample read for two periods.
    let expected = |path: &[EdgeId]| {
        let period = |id: EdgeId| system.tasks[system.edges[id].from].period;
        let slower = system.tasks_along(path).map(|id| system.cost(id) - system.usual_cost(id));
        let later = path.iter().map(|&id| system.edges[id].latency - system.usual_delivery(id));
        let reused = path.iter().filter(|&&id| !system.is_trigger(id)).map(|&id| period(id) * 2);
        usual.latency(path).usual + period(path[0]) / 2 + slower.chain(later).chain(reused).sum()
    };
    // A timer that follows a device slips a job now and then, to keep its own rate.
    let slip = |path: &[EdgeId]| {
        let followers = system.tasks_along(path).filter(|&id| schedule.follows(id).is_some());
        followers.map(|id| system.tasks[id].period).max().unwrap_or_default()
    };
    let suggestion = |bound| {
        let (worst, expected) = (schedule.worst(&system, bound), expected(system.edges_of(&bound)));
        // The verifier takes all jobs at their longest at once. A bound that far off would hide stale data.
        let reached = if worst <= expected * 2 { worst } else { expected };
        (bound, rounded(reached + (reached / 2).max(slip(system.edges_of(&bound)))).min(LOOSE))
    };
    for (bound, max_age) in Vec::from_iter(system.bounds().map(suggestion)) {
        system.set_max_age(bound, max_age);
    }
    system
}
