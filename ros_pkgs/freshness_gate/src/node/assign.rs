//! Gives each callback of a node its task, and each gate its plan.

use freshness_time::Span;

use super::{CallbackId, Entry, GRACE, NodeGates};
use crate::binding::{bind, periods_agree};
use crate::gate::{Awaited, Plan};
use crate::{Callback, MAX_HOLD, Schedule, Task};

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

        for ((&id, entry), bound) in entries.iter_mut().zip(bound) {
            let task = bound.map(|task| tasks[task]);
            entry.task = bound.map(|task| positions[task]);
            self.identify(id, entry, task);
            (entry.levels, entry.cpus) = match task {
                _ if !schedule.gating => (Vec::new(), None),
                Some(task) => (task.levels.clone(), task.cpus),
                None => (level_beside(&tasks, &entry.callback), None),
            };
            let gated = task.filter(|task| schedule.gating && task.gated);
            entry.is_meant_to_be_gated = gated.is_some();
            let plan = gated.and_then(|task| self.plan(&schedule, task, entry));
            entry.gate.set_plan(plan, self.latest);
        }
        self.entries = entries;
        self.is_described = false;
    }

    fn identify(&mut self, id: CallbackId, entry: &mut Entry, task: Option<&Task>) {
        let name = task.map_or_else(|| made_up_name(id, &entry.callback), |it| it.name.clone());
        entry.name = name.into();
        let inputs = task.iter().flat_map(|task| &task.inputs).filter(|it| !it.topic.is_empty());
        entry.reads = inputs.map(|input| self.input(&input.topic)).collect();
        entry.has_output_elsewhere = task.iter().flat_map(|task| &task.outputs).any(|topic| {
            self.header.outputs_elsewhere.contains(topic) && !entry.callback.outputs.contains(topic)
        });
    }

    /// Gives nothing, and says why, where following the schedule could do harm.
    fn plan(&mut self, schedule: &Schedule, task: &Task, entry: &Entry) -> Option<Plan> {
        if let Some(why) = misfit(task, entry) {
            self.misfits.push(format!("{} is not gated: {why}", task.name));
            return None;
        }
        self.misfits.extend(changed_rate(task, &entry.callback));
        let mut plan = Plan {
            cadence: task.cadence.clone(),
            awaited: Vec::new(),
            has_fewer_jobs_than_messages: false,
        };
        for input in task.inputs.iter().filter(|input| !input.topic.is_empty()) {
            let producer = schedule.task(&input.producer)?.cadence.clone();
            let (triggers, period) = (input.topic == entry.callback.topic, task.cadence.period);
            plan.has_fewer_jobs_than_messages |=
                triggers && producer.period < period && !periods_agree(period, producer.period);
            if input.awaited {
                let (settle, input) = (input.settle, self.input(&input.topic).0);
                plan.awaited.push(Awaited { input, triggers, producer, settle });
            }
        }
        Some(plan)
    }
}

/// A callback that is no task shares its thread with those that are, and must not undo their
/// priority. A subscription may be storing the input of the most urgent.
fn level_beside(tasks: &[&Task], callback: &Callback) -> Vec<u8> {
    let highest = tasks.iter().flat_map(|task| &task.levels).max();
    highest.map(|&highest| if callback.is_timer() { 0 } else { highest }).into_iter().collect()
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

/// Why a callback must be left as it is.
fn misfit(task: &Task, entry: &Entry) -> Option<String> {
    let (callback, scheduled) = (&entry.callback, task.cadence.period);
    if let Some(obstacle) = entry.obstacle {
        Some(obstacle.to_owned())
    } else if task.trigger_topic.is_none() != callback.is_timer() {
        Some("the node and the system file disagree on its trigger".to_owned())
    } else if callback.is_timer() {
        let own = callback.period;
        (!periods_agree(scheduled, own) && !may_replace_period(task, entry))
            .then(|| format!("its timer's period is {own}, and the schedule's is {scheduled}"))
    } else if entry.has_several_publishers {
        Some(format!("{} has a second publisher, so messages run on arrival", callback.topic))
    } else {
        (scheduled < Span::micros(100)).then(|| format!("a period of {scheduled} is too short"))
    }
}

/// A node's code may count on its rate. So only a period that the system file left open replaces
/// the timer's, and never one that the node has set while running.
fn may_replace_period(task: &Task, entry: &Entry) -> bool {
    let (scheduled, own) = (task.cadence.period, entry.callback.period);
    let is_moderate = scheduled * MAX_SPEED_UP >= own && scheduled <= MAX_HOLD.max(own);
    task.period_is_derived && own == entry.first_period && is_moderate
}

/// What to warn of, where a gated timer's period is not quite the schedule's.
fn changed_rate(task: &Task, callback: &Callback) -> Option<String> {
    let (name, scheduled, own) = (&task.name, task.cadence.period, callback.period);
    let is_only_rounded = (scheduled - own) * 10_000 <= own;
    if !callback.is_timer() {
        None
    } else if !periods_agree(scheduled, own) {
        Some(format!(
            "{name} runs at {}, and not at its own {}, since the system file gives it no period: \
             add `period: {own}` to keep its rate",
            rate(scheduled),
            rate(own)
        ))
    } else if !is_only_rounded {
        Some(format!(
            "{name} has a period of {own}, and the schedule's is {scheduled}: \
             now and then a job runs between releases, to keep its rate"
        ))
    } else {
        None
    }
}

fn rate(period: Span) -> String {
    format!("{} Hz", (Span::secs(1000).share_of(period)).round() / 1000.0)
}
