//! Checks what the longest waits for transforms assume.
//!
//! Each wait is part of a task's `wcet` or of an edge's `latency`. It was worked out before there
//! was a schedule, by allowing the transform's source a fixed time for each job. A source that may
//! take longer has missed a deadline.

use super::bounds::Timing;
use super::fault::Fault;
use super::response::UNBOUNDED;
use crate::robot::{Details, TfWait};
use crate::{Robot, Span, TaskId};

/// Adds a fault for each source that may be too late in one of `timings`, unless it has one.
pub(super) fn check(robot: &Robot, timings: &[&Timing], faults: &mut Vec<Fault>) {
    let of_hold = |wait: &TfWait| (wait.source, robot.tf_allowance(wait.source));
    let of_sleep = |(task, details): (TaskId, &Details)| {
        let wait = details.tf_wait?;
        Some((wait.source, details.longest_sleep - robot.sleep_beside_source(task, wait)))
    };
    let mut allowances: Vec<_> = robot.tf_waits.iter().flatten().map(of_hold).collect();
    allowances.extend(robot.details.iter().enumerate().filter_map(of_sleep));
    // The tightest allowance of each source comes first.
    allowances.sort_unstable();
    for (source, allowance) in allowances {
        let windows = timings.iter().map(|timing| timing.tasks[source].window());
        let longest = windows.map(|window| window.closes - window.opens).max().unwrap_or_default();
        let by = (longest - allowance).min(UNBOUNDED);
        if by > Span::ZERO && !is_late(faults, source) {
            faults.push(Fault::MissedDeadline { task: source, by });
        }
    }
}

fn is_late(faults: &[Fault], source: TaskId) -> bool {
    faults
        .iter()
        .any(|fault| matches!(fault, Fault::MissedDeadline { task, .. } if *task == source))
}
