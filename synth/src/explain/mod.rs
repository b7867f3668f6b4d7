//! Why there is no schedule, and what would give one.
//!
//! `proofs` shows that none can exist. Where it cannot, `trials` searches changed copies of the
//! system for the bounds that are in the way. Every suggestion has been tried and verified.
//! `reasons` says where a schedule that there is falls short.

mod bounded;
mod proofs;
mod reasons;
mod suggestion;
mod trials;

use std::fmt;

use serde::Serialize;

use crate::verify::{Doubt, Fault};
use crate::{Progress, Robot, Schedule, System, TaskId};
pub use bounded::Bounded;
use proofs::Proof;
pub(crate) use proofs::{out_of_reach, prove_impossible};
pub use reasons::{NotGuaranteed, holds, late_jobs, not_guaranteed};
pub use suggestion::{Bound, Suggestion};
use trials::Trials;

/// Why there is no schedule.
#[derive(Clone, Debug, Serialize)]
pub struct Explanation {
    /// None exists. Otherwise, none was found.
    pub proved: bool,
    /// In a sentence.
    pub reason: String,
    /// Tasks that take part in the conflict.
    pub conflicting_tasks: Vec<String>,
    /// Edges and named chains whose bounds were not met together.
    pub conflicting_edges: Vec<String>,
    /// Each of these changes alone gives a verified schedule.
    pub suggestions: Vec<Suggestion>,
}

impl Explanation {
    fn new(
        robot: &Robot,
        proved: bool,
        reason: String,
        tasks: &[TaskId],
        bounds: &[Bounded],
    ) -> Self {
        Self {
            proved,
            reason,
            conflicting_tasks: tasks
                .iter()
                .map(|&task| robot.system.tasks[task].name.clone())
                .collect(),
            conflicting_edges: bounds.iter().map(|bounded| bounded.name(robot)).collect(),
            suggestions: Vec::new(),
        }
    }
}

/// A proof shows that there is no schedule.
pub(crate) fn proved(
    robot: &Robot,
    proof: Proof,
    progress: &mut dyn FnMut(Progress),
) -> Explanation {
    let suggestions = Trials::new(robot, progress).suggest(&proof.tasks, &proof.bounds);
    Explanation {
        suggestions,
        ..Explanation::new(robot, true, proof.reason, &proof.tasks, &proof.bounds)
    }
}

/// The search found no schedule, though one may exist.
pub(crate) fn not_found(
    robot: &Robot,
    closest: &Schedule,
    progress: &mut dyn FnMut(Progress),
) -> Explanation {
    let mut trials = Trials::new(robot, progress);
    let (tasks, bounds) = trials.conflict(closest);
    let mut reason = match bounds.len() {
        0 => "some job misses its deadline, even with no bound on any age",
        1 => "one bound could not be met, even with the others lifted",
        _ => "these bounds could not be met together, even with the others lifted",
    }
    .to_owned();
    if let [bounded] = bounds[..]
        && Bounded::in_doubt(closest).contains(&bounded)
        && let Some(cure) = reasons::holds_only_on_arrival(robot, closest, bounded)
    {
        reason += &format!(": {cure}");
    }
    let suggestions = trials.suggest(&tasks, &bounds);
    Explanation { suggestions, ..Explanation::new(robot, false, reason, &tasks, &bounds) }
}

/// The paper's method gave a timetable, and the verifier has these doubts about it.
pub(crate) fn rejected(robot: &Robot, doubts: &[Doubt]) -> Explanation {
    let (mut tasks, mut edges) = (Vec::new(), Vec::new());
    for doubt in doubts {
        match *doubt {
            Doubt::Fault(Fault::MissedDeadline { task, .. }) => tasks.push(task),
            Doubt::Fault(Fault::Stale { edge, .. } | Fault::NoNewSample { edge, .. }) => {
                edges.push(Bounded::Edge(edge))
            }
            Doubt::SlowChain { chain, .. } => edges.push(Bounded::Chain(chain)),
            Doubt::Fault(_) => {}
        }
    }
    edges.dedup();
    let first = doubts.first().map(|doubt| doubt.describe(robot)).unwrap_or_default();
    let reason = format!("the paper's offsets do not verify ({first}); the search may do better");
    Explanation::new(robot, false, reason, &tasks, &edges)
}

impl fmt::Display for Explanation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = if self.proved {
            "No schedule exists (proved)"
        } else {
            "No schedule was found (not proved impossible)"
        };
        write!(out, "{verdict}: {}.", self.reason)?;
        for (kind, names) in
            [("Tasks", &self.conflicting_tasks), ("Edges", &self.conflicting_edges)]
        {
            if !names.is_empty() {
                write!(out, "\n{kind} in conflict: {}", names.join(", "))?;
            }
        }
        for change in &self.suggestions {
            write!(out, "\nChecked to work: {change}")?;
        }
        Ok(())
    }
}

/// Why a lightly loaded system may need preemption, if it has tasks that are not gated.
pub fn unknown_phases(system: &System) -> Option<String> {
    const NAMED: usize = 5;
    let ungated = system.tasks.iter().filter(|task| !task.is_gated());
    let ungated: Vec<&str> = ungated.map(|task| task.name.as_str()).collect();
    let names = ungated[..ungated.len().min(NAMED)].join(", ");
    if names.is_empty() {
        return None;
    }
    let more = if ungated.len() > NAMED { ", ..." } else { "" };
    Some(format!(
        "A task that is not gated ({names}{more}) may start at any time: \
         gating it, or a spare core for it, may remove the need."
    ))
}
