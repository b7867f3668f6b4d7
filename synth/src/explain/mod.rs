//! Why there is no schedule, and what would give one.
//!
//! Where no proof shows that none can exist, `trials` searches changed copies of the system for the
//! bounds that are in the way. Every suggestion has been tried and verified. `reasons` says where a
//! schedule that there is falls short.

mod reasons;
mod suggestion;
mod trials;

use std::fmt;

use serde::Serialize;

use crate::proofs::Proof;
use crate::verify::Fault;
use crate::{BestEffort, Bound, Progress, System, TaskId};
pub use reasons::{holds, late_jobs, not_guaranteed, unknown_phases};
pub use suggestion::{LooserBound, Suggestion};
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
    fn new(system: &System, reason: String, tasks: &[TaskId], bounds: &[Bound]) -> Self {
        Self {
            proved: false,
            reason,
            conflicting_tasks: tasks.iter().map(|&task| system.tasks[task].name.clone()).collect(),
            conflicting_edges: bounds.iter().map(|&bound| system.bound_name(bound)).collect(),
            suggestions: Vec::new(),
        }
    }
}

/// A proof shows that there is no schedule.
pub(crate) fn proved(
    system: &System,
    proof: Proof,
    progress: &mut dyn FnMut(Progress),
) -> Explanation {
    let suggestions = Trials::new(system, progress).suggest(&proof.tasks, &proof.bounds);
    Explanation {
        proved: true,
        suggestions,
        ..Explanation::new(system, proof.reason, &proof.tasks, &proof.bounds)
    }
}

/// The search found no schedule, though one may exist.
pub(crate) fn not_found(
    system: &System,
    found: &BestEffort,
    progress: &mut dyn FnMut(Progress),
) -> Explanation {
    let (mut trials, closest) = (Trials::new(system, progress), &found.schedule);
    let (tasks, bounds) = trials.conflict(closest);
    let reason = match bounds[..] {
        [] => "some job misses its deadline, even with no bound on any age".to_owned(),
        [_] => "one bound could not be met, even with the others lifted".to_owned(),
        _ => "these bounds could not be met together, even with the others lifted".to_owned(),
    };
    let mut suggestions = trials.suggest(&tasks, &bounds);
    suggestions.extend(found.cure.map(|allow| Suggestion::Allow(allow.words())));
    Explanation { suggestions, ..Explanation::new(system, reason, &tasks, &bounds) }
}

/// The paper's method gave a timetable, and the verifier found these faults in it.
pub(crate) fn rejected(system: &System, faults: &[Fault]) -> Explanation {
    let (mut tasks, mut bounds) = (Vec::new(), Vec::new());
    for fault in faults {
        match *fault {
            Fault::MissedDeadline { task, .. } => tasks.push(task),
            Fault::NoNewSample { edge, .. } => bounds.push(Bound::Edge(edge)),
            _ => bounds.extend(fault.bound()),
        }
    }
    bounds.sort_unstable();
    bounds.dedup();
    let first = faults.first().map(|fault| fault.describe(system)).unwrap_or_default();
    let reason = format!("the paper's offsets do not verify ({first}); the search may do better");
    Explanation::new(system, reason, &tasks, &bounds)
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
