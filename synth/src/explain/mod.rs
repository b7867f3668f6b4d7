//! Why there is no schedule, and what would give one.
//!
//! `proofs` shows that none can exist. Where it cannot, `trials` searches changed copies of the
//! system for the bounds that are in the way. Every suggestion has been tried and verified.

mod proofs;
mod suggestion;
mod trials;

use std::fmt;

use serde::Serialize;

use crate::verify::Fault;
use crate::{EdgeId, Progress, System, TaskId};
use proofs::Proof;
pub(crate) use proofs::prove_impossible;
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
    /// Edges whose bounds were not met together.
    pub conflicting_edges: Vec<String>,
    /// Each of these changes alone gives a verified schedule.
    pub suggestions: Vec<Suggestion>,
}

impl Explanation {
    fn new(
        system: &System,
        proved: bool,
        reason: String,
        tasks: &[TaskId],
        edges: &[EdgeId],
    ) -> Self {
        Self {
            proved,
            reason,
            conflicting_tasks: tasks.iter().map(|&task| system.tasks[task].name.clone()).collect(),
            conflicting_edges: edges.iter().map(|&edge| system.edge_name(edge)).collect(),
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
    let suggestions = Trials::new(system, progress).suggest(&proof.tasks, &proof.edges);
    Explanation {
        suggestions,
        ..Explanation::new(system, true, proof.reason, &proof.tasks, &proof.edges)
    }
}

/// The search found no schedule, though one may exist.
pub(crate) fn not_found(system: &System, progress: &mut dyn FnMut(Progress)) -> Explanation {
    let mut trials = Trials::new(system, progress);
    let (tasks, edges) = trials.conflict();
    let reason = match edges.len() {
        0 => "some job misses its deadline, even with no bound on any age",
        1 => "one bound could not be met, even with the others lifted",
        _ => "these bounds could not be met together, even with the others lifted",
    };
    let suggestions = trials.suggest(&tasks, &edges);
    Explanation { suggestions, ..Explanation::new(system, false, reason.into(), &tasks, &edges) }
}

/// The paper's method gave a timetable, and the verifier found these faults in it.
pub(crate) fn rejected(system: &System, faults: &[Fault]) -> Explanation {
    let (mut tasks, mut edges) = (Vec::new(), Vec::new());
    for fault in faults {
        match *fault {
            Fault::MissedDeadline { task, .. } => tasks.push(task),
            Fault::Stale { edge, .. } | Fault::NoNewSample { edge, .. } => edges.push(edge),
            _ => {}
        }
    }
    edges.dedup();
    let first = faults.first().map(|fault| fault.describe(system)).unwrap_or_default();
    let reason = format!("the paper's offsets do not verify ({first}); the search may do better");
    Explanation::new(system, false, reason, &tasks, &edges)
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
