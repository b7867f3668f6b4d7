//! All that a method decides, and the verifier then judges.

use serde::{Deserialize, Serialize};

use crate::{Cadence, ExecutorId, Slot, Span, System, Task, TaskId, Timetable};

/// A timetable, and how each task keeps to it. Every list but `threads` has an entry for each task.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Proposal {
    pub timetable: Timetable,
    /// A gated subscription that is not held to its slots.
    pub on_arrival: Vec<bool>,
    /// The device from whose phase a timer's offsets count, in place of ROS time zero.
    pub follows: Vec<Option<TaskId>>,
    /// How long a task may wait for a sample that is usually there by its release. With no limit,
    /// it counts only on samples that are sure to be there, and so never waits.
    pub wait_limits: Vec<Option<Span>>,
    /// The executors that are taken to have a thread for each task.
    pub threads: Vec<ExecutorId>,
}

/// What a schedule has decided for one task. It goes by names, so that it outlasts a change to the system.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Release {
    pub name: String,
    pub period_ns: Span,
    pub slots: Vec<Slot>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub on_arrival: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub follows: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_wait_ns: Option<Span>,
}

impl Release {
    pub(crate) fn cadence(&self) -> Cadence {
        Cadence { period: self.period_ns, slots: self.slots.clone() }
    }

    /// The device that it follows, or else the name that is no such device.
    pub(crate) fn device(&self, system: &System) -> Result<Option<TaskId>, &str> {
        let Some(name) = &self.follows else { return Ok(None) };
        let device = system.tasks.iter().position(|task| task.name == *name && task.is_followed());
        device.map(|device| Some(system.leader(device))).ok_or(name)
    }
}

impl Proposal {
    /// Every gated task is held to its slots, in ROS time.
    pub fn held(timetable: Timetable) -> Self {
        let count = timetable.len();
        Self {
            timetable,
            on_arrival: vec![false; count],
            follows: vec![None; count],
            wait_limits: vec![None; count],
            threads: Vec::new(),
        }
    }

    /// Every timer is at offset zero, and every subscription that can do so runs on arrival.
    pub fn unplanned(system: &System) -> Self {
        let cadence = |task: &Task| Cadence::fixed(task.period, Span::ZERO, task.period);
        let on_arrival = may_run_on_arrival(system);
        Self { on_arrival, ..Self::held(system.tasks.iter().map(cadence).collect()) }
    }

    /// A task that no gate releases has a whole period for each job, whatever its slots said.
    pub fn clear_unused_slots(&mut self, system: &System) {
        let cadences = self.timetable.iter_mut().zip(&system.tasks);
        for (cadence, _) in cadences.filter(|(_, task)| !task.can_be_held()) {
            *cadence = Cadence::fixed(cadence.period, Span::ZERO, cadence.period);
        }
    }

    pub fn tasks_on_arrival(&self) -> Vec<TaskId> {
        (0..self.on_arrival.len()).filter(|&task| self.on_arrival[task]).collect()
    }

    pub fn has_uneven_periods(&self) -> bool {
        self.timetable.iter().any(|cadence| cadence.slots.len() > 1)
    }

    /// Its periods may differ from the stated ones by a rounding, and they are what is run.
    pub fn with_its_periods(&self, system: &System) -> System {
        let mut system = system.clone();
        for (task, cadence) in system.tasks.iter_mut().zip(&self.timetable) {
            task.period = cadence.period;
        }
        system
    }

    /// Whether another proposal releases a task at other times.
    pub fn differs_at(&self, task: TaskId, other: &Self) -> bool {
        let offsets =
            |of: &Self| Vec::from_iter(of.timetable[task].slots.iter().map(|slot| slot.offset));
        self.on_arrival[task] != other.on_arrival[task]
            || (!self.on_arrival[task]
                && (self.follows[task], offsets(self)) != (other.follows[task], offsets(other)))
    }

    /// Releases a task as another proposal does.
    pub fn copy_release(&mut self, task: TaskId, from: &Self) {
        self.timetable[task] = from.timetable[task].clone();
        (self.follows[task], self.on_arrival[task]) = (from.follows[task], from.on_arrival[task]);
        self.wait_limits[task] = from.wait_limits[task];
    }

    /// Moves all of a task's jobs.
    pub fn shift(&mut self, task: TaskId, by: Span) {
        self.timetable[task].shift(by);
        self.timetable[task].normalise();
    }
}

/// For each task, whether it is a gated subscription that runs on every sample, and whose offset
/// the user has left open.
pub(crate) fn may_run_on_arrival(system: &System) -> Vec<bool> {
    let may = |(id, task): (TaskId, &Task)| {
        let keeps_pace = |producer: TaskId| system.tasks[producer].period == task.period;
        task.is_gated
            && system.trigger_of(id).is_some_and(keeps_pace)
            && task.pinned_offset.is_none()
    };
    let mut may: Vec<bool> = system.tasks.iter().enumerate().map(may).collect();
    for (id, task) in system.tasks.iter().enumerate() {
        if let Some(leader) = task.tied_to {
            (may[id], may[leader]) = (false, false);
        }
    }
    may
}

/// Makes each job due `allowance` after its release, or at the next release if that is sooner.
pub(crate) fn set_deadlines(cadence: &mut Cadence, allowance: Span) {
    for job in 0..cadence.slots.len() {
        let gap = cadence.release(job as i64 + 1) - cadence.release(job as i64);
        let slot = &mut cadence.slots[job];
        slot.deadline = slot.offset + allowance.min(gap);
    }
}
