//! The verifier: it bounds every job of a timetable, and alone can make a [`Schedule`] of it.
//!
//! # What it shares with the methods
//!
//! Calls go one way. The verifier calls nothing in [`search`](crate::search) or
//! [`paper`](crate::paper), and takes no figure from them: [`verify`] works out every bound afresh
//! from the system and the timetable. So a mistake in a method can lose a schedule, or give a
//! poor one, but cannot give a false bound.
//!
//! The search does call the verifier. Its annealer scores each candidate by an [`Analysis`], and
//! its other steps keep a change only if [`verify`] or [`Schedule::try_early`] accepts it. The
//! paper's method calls neither. Beside the model and its time arithmetic, three modules serve
//! both the search and the verifier:
//!
//! | Module | Says |
//! |---|---|
//! | `groups` | Which tasks keep a known phase to one another |
//! | `window` | Which tasks can run at the same time |
//! | [`graph`](crate::graph) | Which edges are feedback. The paper's method uses it too |
//!
//! The search is therefore no second opinion: a mistake in the verifier, or in one of these, would
//! pass both. The tests check the bounds against simulations that use none of this code, such as
//! [`simulate`](crate::simulate), and against cases that are worked out on paper.
//!
//! # Its files
//!
//! Each uses only those above it.
//!
//! | File | Holds |
//! |---|---|
//! | `fault` | The ways in which a timetable can fail |
//! | `bounds` | What is known of each job |
//! | `edf` | The simulation of tasks whose phases are known |
//! | `interference` | The delay from tasks whose phases are not |
//! | `timing` | The bounds on all jobs, from those two |
//! | `ages`, `chains` | The age on each edge, and from sensor to actuator |
//! | `analysis` | All of that for one timetable, and its faults |
//! | `arrival` | The bounds when some subscriptions are not held |

mod ages;
mod analysis;
mod arrival;
mod bounds;
mod chains;
mod edf;
mod fault;
mod interference;
mod timing;

pub use ages::{EdgeAge, Read, Reading};
pub use analysis::Analysis;
pub use bounds::{JobBounds, TaskTiming, Timing};
pub use chains::Chain;
pub use fault::Fault;

use crate::{Cadence, EdgeId, Span, System, TaskId, Timetable};

/// A timetable that meets every deadline and every bound, for any execution times.
#[derive(Clone, Debug)]
pub struct Schedule {
    timetable: Timetable,
    analysis: Analysis,
    early: Option<Early>,
}

/// The subscriptions that need no hold, and the bounds when they run on arrival.
#[derive(Clone, Debug)]
struct Early {
    tasks: Vec<TaskId>,
    analysis: Analysis,
}

impl Schedule {
    /// A cadence for each task. That of an ungated task says only what its period is.
    pub fn timetable(&self) -> &Timetable {
        &self.timetable
    }

    /// The bounds on its jobs and edges, with every gated task held to its slots.
    pub fn analysis(&self) -> &Analysis {
        &self.analysis
    }

    /// The bounds as it is run, with some subscriptions [released on arrival](Self::is_early).
    pub fn analysis_as_run(&self) -> &Analysis {
        self.early.as_ref().map_or(&self.analysis, |early| &early.analysis)
    }

    /// Whether a gated subscription runs as its sample arrives, since no bound needs it held.
    pub fn is_early(&self, task: TaskId) -> bool {
        self.early.as_ref().is_some_and(|early| early.tasks.contains(&task))
    }

    /// Lets just these subscriptions run on arrival, if every bound then still holds.
    pub fn try_early(&mut self, system: &System, tasks: &[TaskId]) -> bool {
        let is_static = self.timetable.iter().all(|cadence| cadence.slots.len() == 1);
        if self.needs_preemption() || !is_static {
            return false;
        }
        let Some(analysis) = arrival::analyse(system, &self.analysis.timing, tasks) else {
            return false;
        };
        self.early = Some(Early { tasks: tasks.to_vec(), analysis });
        true
    }

    /// No job of the steady state reads an older sample on this edge, held or not.
    pub fn worst_age(&self, edge: EdgeId) -> Span {
        self.analysis.ages[edge].worst.max(self.analysis_as_run().ages[edge].worst)
    }

    /// Whether its ages depend on a real EDF scheduler. If not, any scheduler that leaves no
    /// core idle will do, and no privileges are needed.
    pub fn needs_preemption(&self) -> bool {
        self.analysis.timing.needs_preemption
    }
}

/// Bounds every job of the steady state, and accepts the timetable only if all is within bounds.
///
/// # Panics
/// If the timetable does not have one cadence for each task.
pub fn verify(system: &System, mut timetable: Timetable) -> Result<Schedule, Vec<Fault>> {
    assert_eq!(timetable.len(), system.tasks.len(), "one cadence for each task");
    let malformed = fault::in_shape(system, &timetable);
    if !malformed.is_empty() {
        return Err(malformed);
    }
    for (cadence, task) in timetable.iter_mut().zip(&system.tasks) {
        if !task.is_gated() {
            *cadence = Cadence::fixed(task.period, Span::ZERO, task.period);
        }
    }
    let analysis = Analysis::new(system, &timetable, Reading::Newest);
    let faults = analysis.faults(system);
    if faults.is_empty() { Ok(Schedule { timetable, analysis, early: None }) } else { Err(faults) }
}
