//! How far a candidate is from being a schedule: roughly its number of faults, the larger
//! counting more.

use crate::verify::{Analysis, Doubt, Fault};
use crate::{Robot, Schedule, Span};

/// Even the slightest fault counts this much, so that to be rid of it is always a gain.
pub const LEAST_PENALTY: f64 = 0.05;

/// Rises steeply from zero and then levels off, so that no one fault hides the rest.
pub fn penalty(excess: Span, scale: Span) -> f64 {
    LEAST_PENALTY + excess.share_of(excess + scale).sqrt()
}

/// Zero if it is guaranteed.
pub fn distance(robot: &Robot, schedule: &Schedule) -> f64 {
    schedule.doubts().iter().map(|doubt| of_doubt(robot, schedule.analysis(), doubt)).sum()
}

pub fn of_doubt(robot: &Robot, analysis: &Analysis, doubt: &Doubt) -> f64 {
    match doubt {
        Doubt::Fault(fault) => of_fault(robot, analysis, fault),
        Doubt::SlowChain { chain, latency } => {
            let bound = robot.chains[*chain].max_age;
            penalty(*latency - bound, bound)
        }
    }
}

pub fn of_fault(robot: &Robot, analysis: &Analysis, fault: &Fault) -> f64 {
    let system = &robot.system;
    match *fault {
        Fault::MissedDeadline { task, by } => penalty(by, system.cost(task)),
        Fault::NoNewSample { edge, by } => penalty(by, system.tasks[system.edges[edge].to].period),
        Fault::Stale { edge, age } => {
            // The mean counts beside the worst, so that mending one job of several shows.
            let (bound, reads) = (system.edges[edge].max_age, &analysis.ages[edge].reads);
            let stale = reads.iter().filter(|read| read.age > bound);
            let sum: f64 = stale.map(|read| penalty(read.age - bound, bound)).sum();
            (penalty(age - bound, bound) + sum / reads.len().max(1) as f64) / 2.0
        }
        _ => 1.0,
    }
}
