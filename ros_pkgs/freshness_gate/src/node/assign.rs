//! Gives each callback of a node its task, and each gate its plan.

use freshness_time::Span;

use super::{CallbackId, GRACE, NodeGates};
use crate::binding::{bind, periods_agree};
use crate::gate::{Awaited, Plan};
use crate::{Callback, CpuShare, MAX_HOLD, Schedule, Task};

/// A period that the system file left open may make a timer this many times faster.
const MAX_SPEED_UP: i64 = 10;

impl NodeGates {
    /// Finds each callback's task, and gives each gate its plan.
    pub(super) fn rebind(&mut self) {
        let schedule = self.schedule.clone().unwrap_or_default();
        let own =
            schedule.tasks.iter().enumerate().filter(|(_, task)| task.node == self.header.node);
        let (positions, tasks): (Vec<usize>, Vec<&Task>) = own.unzip();
        let mut entries = std::mem::take(&mut self.entries);
        let bound = bind(&tasks, &entries.values().map(|it| &it.callback).collect::<Vec<_>>());
        let unbound =
            (0..tasks.len()).filter(|&task| self.uptime >= GRACE && !bound.contains(&Some(task)));
        self.misfits = unbound.map(|task| unmatched(tasks[task])).collect();

        for ((id, entry), bound) in entries.iter_mut().zip(bound) {
            let task = bound.map(|task| tasks[task]);
            entry.task = bound.map(|task| positions[task]);
            entry.name = task
                .map_or_else(|| made_up_name(*id, &entry.callback), |it| it.name.clone())
                .into();
            let inputs =
                task.iter().flat_map(|task| &task.inputs).filter(|it| !it.topic.is_empty());
            entry.reads = inputs.map(|input| self.input(&input.topic)).collect();
            let held = task.filter(|task| schedule.gating && task.gated).filter(|task| {
                let misfit =
                    entry.obstacle.map(String::from).or_else(|| misfit(task, &entry.callback));
                self.misfits
                    .extend(misfit.iter().map(|why| format!("{} is not gated: {why}", task.name)));
                misfit.is_none()
            });
            (entry.levels, entry.cpus) = match task {
                _ if !schedule.gating => (Vec::new(), None),
                Some(task) => (task.levels.clone(), task.cpus),
                None => beside(&tasks, &entry.callback),
            };
            let plan = held.map(|task| self.plan(&schedule, task, &entry.callback));
            entry.gate.set_plan(plan, self.latest);
        }
        self.entries = entries;
        self.is_described = false;
    }

    fn plan(&mut self, schedule: &Schedule, task: &Task, callback: &Callback) -> Plan {
        let inputs = task.inputs.iter().filter(|input| input.awaited && !input.topic.is_empty());
        let awaited = inputs.filter_map(|input| {
            Some(Awaited {
                input: self.input(&input.topic).0,
                triggers: input.topic == callback.topic,
                producer: schedule.task(&input.producer)?.cadence.clone(),
                settle: input.settle,
            })
        });
        Plan { cadence: task.cadence.clone(), awaited: awaited.collect() }
    }
}

/// A callback that is no task shares its thread with those that are, and must not undo their
/// priority or their CPUs. A subscription may be storing the input of the most urgent.
fn beside(tasks: &[&Task], callback: &Callback) -> (Vec<u8>, Option<CpuShare>) {
    let highest = tasks.iter().flat_map(|task| &task.levels).max();
    let level = highest.map(|&highest| if callback.is_timer() { 0 } else { highest });
    let cpus = tasks
        .first()
        .and_then(|first| first.cpus.filter(|_| tasks.iter().all(|it| it.cpus == first.cpus)));
    (level.into_iter().collect(), cpus)
}

fn made_up_name(id: CallbackId, callback: &Callback) -> String {
    match callback {
        Callback { name, .. } if !name.is_empty() => name.clone(),
        Callback { topic, .. } if !topic.is_empty() => format!("on {topic} #{}", id.0),
        _ => format!("timer #{}", id.0),
    }
}

fn unmatched(task: &Task) -> String {
    let wanted = match &task.trigger_topic {
        Some(topic) => format!("no subscription to {topic:?}"),
        None => format!("no timer of {}", task.cadence.period),
    };
    format!("{} was not found: the node has shown {wanted}", task.name)
}

/// A node's code may count on its rate, so a schedule cannot change that at will.
fn misfit(task: &Task, callback: &Callback) -> Option<String> {
    let (scheduled, own) = (task.cadence.period, callback.period);
    let may_replace =
        task.period_is_derived && scheduled * MAX_SPEED_UP >= own && scheduled <= MAX_HOLD.max(own);
    if task.trigger_topic.is_none() != callback.is_timer() {
        Some("the node and the system file disagree on its trigger".to_owned())
    } else if callback.is_timer() && !periods_agree(scheduled, own) && !may_replace {
        Some(format!("its timer's period is {own}, and the schedule's is {scheduled}"))
    } else {
        (!callback.is_timer() && scheduled < Span::micros(100))
            .then(|| format!("a period of {scheduled} is too short"))
    }
}
