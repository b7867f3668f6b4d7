//! The ways in which a timetable can fail, and the checks of those that need no simulation.

use freshness_time::CadenceError;

use super::bounds::UNBOUNDED;
use crate::model::harmonic::is_close_enough;
use crate::{Bound, Cadence, EdgeId, Span, System, TaskId, Timetable};

/// One thing that is wrong with a timetable, or that the verifier could not rule out.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Fault {
    Malformed { task: TaskId, cause: CadenceError },
    WrongPeriod { task: TaskId, period: Span },
    IgnoresPin { task: TaskId },
    IgnoresTie { task: TaskId },
    MissedDeadline { task: TaskId, by: Span },
    NoSteadyState,
    Stale { bound: Bound, age: Span },
    NoNewSample { edge: EdgeId, by: Span },
}

impl Fault {
    /// The bound that it is about, unless it is about jobs.
    pub fn bound(&self) -> Option<Bound> {
        match *self {
            Self::Stale { bound, .. } => Some(bound),
            _ => None,
        }
    }

    /// The fault in a sentence, with the system's names.
    pub fn describe(&self, system: &System) -> String {
        let name = |task: &TaskId| &system.tasks[*task].name;
        match self {
            Self::Malformed { task, cause } => format!("{}: {cause}", name(task)),
            Self::WrongPeriod { task, period } => {
                format!(
                    "{}: its period is {}, not {period}",
                    name(task),
                    system.tasks[*task].period
                )
            }
            Self::IgnoresPin { task } => format!("{}: its pinned offset is not kept", name(task)),
            Self::IgnoresTie { task } => {
                format!("{}: its offset is not that of {}", name(task), name(&system.leader(*task)))
            }
            Self::MissedDeadline { task, by: UNBOUNDED } => {
                format!("{}: its jobs may fall ever further behind", name(task))
            }
            Self::MissedDeadline { task, by } => {
                format!("{}: may miss a deadline by {by}", name(task))
            }
            Self::NoSteadyState => "the backlog of jobs does not settle".to_owned(),
            &Self::Stale { bound, age } => {
                let (name, limit) = (system.bound_name(bound), system.max_age(bound));
                let what = if matches!(bound, Bound::Edge(_)) { "age" } else { "latency" };
                match age {
                    UNBOUNDED => format!("{name}: its {what} may grow without bound"),
                    _ => format!("{name}: {what} may reach {age}, over its bound of {limit}"),
                }
            }
            Self::NoNewSample { edge, .. } => {
                format!("{}: a release may find no new sample to run on", system.edge_name(*edge))
            }
        }
    }
}

/// The faults that need no simulation: at most one for each task.
pub(super) fn in_shape(system: &System, timetable: &Timetable) -> Vec<Fault> {
    (0..timetable.len()).filter_map(|task| in_cadence(system, timetable, task)).collect()
}

fn in_cadence(system: &System, timetable: &Timetable, task: TaskId) -> Option<Fault> {
    let (wanted, cadence) = (&system.tasks[task], &timetable[task]);
    if let Err(cause) = cadence.validate() {
        return Some(Fault::Malformed { task, cause });
    }
    // Tasks that run in step must be rounded alike.
    let partners = [system.trigger_of(task), wanted.tied_to].into_iter().flatten();
    let mut in_step = partners.filter(|&other| system.tasks[other].period == wanted.period);
    let is_out_of_step = in_step.any(|other| {
        timetable[other].period != cadence.period
            && is_close_enough(timetable[other].period, wanted.period)
    });
    let is_rounding =
        wanted.pinned_offset.is_none() && is_close_enough(cadence.period, wanted.period);
    if is_out_of_step || (cadence.period != wanted.period && !is_rounding) {
        return Some(Fault::WrongPeriod { task, period: cadence.period });
    }
    if wanted.pinned_offset.is_some_and(|pin| offsets(cadence).any(|offset| offset != pin)) {
        return Some(Fault::IgnoresPin { task });
    }
    if wanted.tied_to.is_some_and(|leader| offsets(&timetable[leader]).ne(offsets(cadence))) {
        return Some(Fault::IgnoresTie { task });
    }
    None
}

fn offsets(cadence: &Cadence) -> impl Iterator<Item = Span> {
    cadence.slots.iter().map(|slot| slot.offset)
}
