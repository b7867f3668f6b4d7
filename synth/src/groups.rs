//! Which tasks keep a known phase to one another.
//!
//! 30 Hz beside 100 Hz repeats only after days, and an ungated task never does. Such tasks
//! fall into different groups, and groups are taken to meet at every possible phase.

use crate::{HostId, Span, System, TaskId};

/// The most jobs that are followed one by one. Beyond it, tasks meet at their worst phase.
pub const MAX_JOBS_PER_HYPERPERIOD: i64 = 100_000;

/// Tasks whose jobs repeat together after `hyperperiod`.
#[derive(Clone, Debug)]
pub struct Group {
    pub tasks: Vec<TaskId>,
    pub hyperperiod: Span,
    /// If not, it holds one task, and takes no other.
    pub is_gated: bool,
    /// In one hyperperiod.
    jobs: i64,
}

impl Group {
    /// Those of its tasks that share one host's cores.
    pub fn tasks_on(&self, system: &System, host: HostId) -> Vec<TaskId> {
        self.tasks.iter().copied().filter(|&task| system.tasks[task].host == host).collect()
    }

    /// Its hyperperiod and its count of jobs with one more gated task, if it can take that.
    fn size_with(&self, period: Span, cycle: Span) -> Option<(Span, i64)> {
        if !self.is_gated {
            return None;
        }
        let hyperperiod = self.hyperperiod.lcm(cycle)?;
        let repeated = self.jobs.checked_mul(hyperperiod.div_floor(self.hyperperiod))?;
        let jobs = repeated.checked_add(hyperperiod.div_floor(period))?;
        (jobs <= MAX_JOBS_PER_HYPERPERIOD).then_some((hyperperiod, jobs))
    }
}

/// Splits the tasks into groups. `cycle_of` gives the time after which a task's slots repeat.
pub fn groups(system: &System, cycle_of: impl Fn(TaskId) -> Span) -> Vec<Group> {
    let mut by_period: Vec<TaskId> = (0..system.tasks.len()).collect();
    by_period.sort_by_key(|&task| system.tasks[task].period);
    let mut groups: Vec<Group> = Vec::new();
    'tasks: for task in by_period {
        let (period, cycle) = (system.tasks[task].period, cycle_of(task));
        let is_gated = system.tasks[task].is_gated;
        if is_gated {
            for group in &mut groups {
                if let Some(size) = group.size_with(period, cycle) {
                    group.tasks.push(task);
                    (group.hyperperiod, group.jobs) = size;
                    continue 'tasks;
                }
            }
        }
        let jobs = cycle.div_floor(period);
        groups.push(Group { tasks: vec![task], hyperperiod: cycle, is_gated, jobs });
    }
    groups
}
