//! The ways in which a timetable can fail.

use freshness_time::CadenceError;

use crate::{Cadence, EdgeId, Span, System, TaskId, Timetable};

/// One reason why a timetable is not a schedule.
#[derive(Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Fault {
    Malformed { task: TaskId, cause: CadenceError },
    WrongPeriod { task: TaskId, period: Span },
    IgnoresPin { task: TaskId },
    IgnoresTie { task: TaskId },
    MissedDeadline { task: TaskId, by: Span },
    NoSteadyState,
    Stale { edge: EdgeId, age: Span },
    NoNewSample { edge: EdgeId, by: Span },
}

impl Fault {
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
            Self::MissedDeadline { task, by } => {
                format!("{}: may miss a deadline by {by}", name(task))
            }
            Self::NoSteadyState => "the backlog of jobs does not settle".to_owned(),
            Self::Stale { edge, age } => {
                let bound = system.edges[*edge].max_age;
                format!(
                    "{}: age may reach {age}, over its bound of {bound}",
                    system.edge_name(*edge)
                )
            }
            Self::NoNewSample { edge, .. } => {
                format!("{}: a release may find no new sample to run on", system.edge_name(*edge))
            }
        }
    }
}

/// The faults that need no simulation.
pub(super) fn in_shape(system: &System, timetable: &Timetable) -> Vec<Fault> {
    let offsets =
        |cadence: &Cadence| cadence.slots.iter().map(|slot| slot.offset).collect::<Vec<_>>();
    let fault = |(task, cadence): (TaskId, &Cadence)| {
        let spec = &system.tasks[task];
        if let Err(cause) = cadence.validate() {
            Some(Fault::Malformed { task, cause })
        } else if cadence.period != spec.period {
            Some(Fault::WrongPeriod { task, period: cadence.period })
        } else if spec
            .pinned_offset
            .is_some_and(|pin| cadence.slots.iter().any(|it| it.offset != pin))
        {
            Some(Fault::IgnoresPin { task })
        } else if spec.tied_to.is_some_and(|leader| offsets(&timetable[leader]) != offsets(cadence))
        {
            Some(Fault::IgnoresTie { task })
        } else {
            None
        }
    };
    timetable.iter().enumerate().filter_map(fault).collect()
}
