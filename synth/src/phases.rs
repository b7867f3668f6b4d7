//! What starts each task's jobs under a proposal, and which clock they keep to.
//!
//! Tasks on one clock have a known phase to one another. Tasks on different clocks meet at every
//! phase, sooner or later.

use crate::proposal::Proposal;
use crate::{EdgeId, System, TaskId};

/// The clock of this task, or else ROS time.
pub type Clock = Option<TaskId>;

/// What starts a task's jobs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    /// A gate, at its slots.
    Slots,
    /// A clock of its own: it is a device, or it is not gated.
    OwnClock,
    /// Its triggers, which all come from one source. Its job `k` reads their samples `k`.
    Arrival,
    /// Triggers from several sources on one clock. Which samples it pairs depends on its start.
    MixedArrivals,
    /// Triggers that drift against one another, so that it keeps no phase to anything.
    DriftingArrivals,
}

#[derive(Clone, Debug)]
pub struct Phase {
    pub start: Start,
    pub clock: Clock,
    /// The first task of its chain of triggers, or the task to which that one is tied.
    pub source: TaskId,
    /// False after drifting arrivals: now and then, one cycle is much longer or shorter.
    pub is_periodic: bool,
    /// If it runs on arrival, the edges that set its pace. A join's much faster ones are left out.
    pub triggers: Vec<EdgeId>,
}

impl Phase {
    pub fn is_known_to(&self, other: &Self) -> bool {
        self.clock == other.clock && self.is_periodic && other.is_periodic
    }

    pub fn runs_on_arrival(&self) -> bool {
        !self.triggers.is_empty()
    }
}

/// The phase of each task.
pub fn phases(system: &System, proposal: &Proposal) -> Vec<Phase> {
    let at_slots = |task| Phase {
        start: Start::Slots,
        clock: proposal.follows[task],
        source: system.leader(task),
        is_periodic: true,
        triggers: Vec::new(),
    };
    let mut phases: Vec<Phase> = (0..system.tasks.len()).map(at_slots).collect();
    for task in system.trigger_order() {
        let spec = &system.tasks[task];
        if spec.runs_free() || spec.is_device() {
            phases[task].start = Start::OwnClock;
            phases[task].clock = Some(system.leader(task));
        } else if proposal.on_arrival[task] || !spec.is_gated {
            phases[task] = on_arrival(system, task, &phases);
        } else if let Some(producer) = system.trigger_of(task) {
            // A held subscription can only keep to the clock that its samples do.
            let is_followed = |&owner: &TaskId| system.tasks[owner].is_gated;
            phases[task].clock = phases[producer].clock.filter(is_followed);
        }
    }
    phases
}

fn on_arrival(system: &System, task: TaskId, phases: &[Phase]) -> Phase {
    let period = system.tasks[task].period;
    let period_of = |edge: EdgeId| system.tasks[system.edges[edge].from].period;
    let mut triggers = system.tasks[task].trigger_edges().to_vec();
    if triggers.len() > 1 {
        triggers.retain(|&edge| period_of(edge) * 3 > period * 2);
    }
    let phase_of = |edge: EdgeId| &phases[system.edges[edge].from];
    let first = phase_of(triggers[0]);
    let keeps_pace =
        |&edge: &EdgeId| period_of(edge) == period && phase_of(edge).is_known_to(first);
    let has_same_source = |&edge: &EdgeId| phase_of(edge).source == first.source;

    if triggers.len() > 1 && !triggers.iter().all(keeps_pace) {
        let start = Start::DriftingArrivals;
        Phase { start, clock: Some(task), source: task, is_periodic: false, triggers }
    } else if triggers.iter().all(has_same_source) {
        Phase { start: Start::Arrival, triggers, ..*first }
    } else {
        Phase { start: Start::MixedArrivals, source: task, triggers, ..*first }
    }
}
