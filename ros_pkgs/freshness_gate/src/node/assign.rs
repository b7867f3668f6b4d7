//! Gives each callback of a node its task, and each gate its plan.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use freshness_time::Span;
use freshness_wire::binding::{bind, periods_agree, tasks_of};
use freshness_wire::{Budget, Callback, CallbackKind, Schedule, Task, TaskKind, Via};

use super::entry::{CallbackId, Entry, Role};
use super::{NodeGates, mismatch};
use crate::gate::{AwaitedInput, AwaitedInputs, Plan, Releases};

/// Two nodes' estimates of a device's clock differ by less than one part in this of a period.
const ESTIMATES_AGREE: i64 = 16;

impl NodeGates {
    /// Whether the node lacks a loop of this period that it has had before, or that the schedule gives it.
    pub fn expects_loop(&self, period: Span) -> bool {
        let is_running = |entry: &Entry| {
            entry.callback.kind == CallbackKind::RateLoop && entry.callback.period == period
        };
        let is_it =
            |task: &Task| task.kind == TaskKind::Loop && periods_agree(task.cadence.period, period);
        let is_known = self.former_loops.contains(&period) || self.tasks().any(is_it);
        is_known && !self.entries.values().any(is_running)
    }

    /// The period of a loop on a `Rate`, if no other loop of the node has the same. Nav2 starts a new
    /// loop for each goal, and the period then identifies them as one.
    pub fn sole_loop_period(&self, id: CallbackId) -> Option<Span> {
        let period_of = |entry: &Entry| {
            (entry.callback.kind == CallbackKind::RateLoop).then_some(entry.callback.period)
        };
        let period = period_of(self.entries.get(&id)?)?;
        let count = self.entries.values().filter(|entry| period_of(entry) == Some(period)).count();
        (count == 1).then_some(period)
    }

    /// This node's tasks, in the schedule that is in force.
    fn tasks(&self) -> impl Iterator<Item = &Task> {
        self.own_tasks.iter().filter_map(|&position| self.schedule.as_ref()?.tasks.get(position))
    }

    /// Endpoints tell apart nodes that share a name, so this node's tasks may have changed.
    pub(super) fn endpoints_changed(&mut self) {
        self.header_has_changed = true;
        let tasks = self.schedule.as_ref().map(|schedule| tasks_of(&self.header, schedule));
        if tasks.is_some_and(|tasks| tasks != self.own_tasks) {
            self.adopt_schedule();
        }
    }

    /// Finds this node's tasks and devices in the schedule that is in force.
    pub(super) fn adopt_schedule(&mut self) {
        let Some(schedule) = &self.schedule else { return };
        self.own_tasks = tasks_of(&self.header, schedule);
        self.devices.adopt(schedule, &self.own_tasks, &mut self.inputs);
        self.assign_tasks();
    }

    /// To be called whenever the schedule has changed, or what is known of a callback.
    pub(super) fn assign_tasks(&mut self) {
        let schedule = self.schedule.clone().unwrap_or_default();
        let tasks: Vec<&Task> =
            self.own_tasks.iter().map(|&position| &schedule.tasks[position]).collect();
        let mut entries = std::mem::take(&mut self.entries);
        let callbacks: Vec<&Callback> = entries.values().map(|entry| &entry.callback).collect();
        let bound = bind(&tasks, &callbacks);

        self.mismatches.clear();
        for (position, task) in tasks.iter().enumerate() {
            if self.has_started_up() && !task.is_intermittent && !bound.contains(&Some(position)) {
                self.mismatches.push(mismatch::not_found(task));
            }
        }
        for ((&id, entry), position) in entries.iter_mut().zip(bound) {
            match position {
                Some(position) => self.assign_task(entry, tasks[position], &schedule),
                None => self.assign_no_task(id, entry, &tasks, &schedule),
            }
        }
        self.entries = entries;
        self.header_has_changed = true;
    }

    fn assign_task(&mut self, entry: &mut Entry, task: &Task, schedule: &Schedule) {
        entry.name = task.name.as_str().into();
        entry.role = if schedule.gating && task.gated { Role::Gated } else { Role::Measured };
        entry.reads.clear();
        for input in task.inputs_with_topic() {
            // A transform's topic counts too, so that a listener in this node goes first.
            let via = if input.via == Via::Service { Via::Service } else { Via::Topic };
            entry.reads.push(self.inputs.id(via, &input.topic));
        }
        let mut edges = schedule.tasks.iter().flat_map(|consumer| &consumer.inputs);
        entry.feeds_memory =
            edges.any(|edge| edge.via == Via::Memory && edge.producer == task.name);
        entry.outputs.clone_from(&task.outputs);
        entry.has_output_elsewhere = task.outputs.iter().any(|topic| {
            self.header.outputs_elsewhere.contains(topic) && !entry.callback.outputs.contains(topic)
        });
        entry.levels = if schedule.gating { task.levels.clone() } else { Vec::new() };
        entry.budget = (!entry.levels.is_empty()).then(|| budget_of(task));
        entry.cpus = if schedule.gating { task.cpus } else { None };

        entry.follows = task.follows.as_ref().and_then(|device| self.devices.find(device));
        let has_own_clock = task.kind == TaskKind::Device || mismatch::cannot_be_moved(entry);
        entry.device = self.devices.find(&task.name).filter(|_| has_own_clock);

        let mut plan = None;
        if entry.role == Role::Gated && !mismatch::is_undecided(entry) {
            if let Some(why) = mismatch::why_not_gated(task, entry) {
                self.mismatches.push(format!("{} is not gated: {why}", task.name));
            } else {
                self.mismatches.extend(mismatch::changed_rate(task, &entry.callback));
                plan = self.plan(task, entry, schedule);
            }
        }
        entry.gate.set_plan(plan, self.latest);
    }

    fn assign_no_task(
        &self,
        id: CallbackId,
        entry: &mut Entry,
        tasks: &[&Task],
        schedule: &Schedule,
    ) {
        entry.name = made_up_name(id, &entry.callback).into();
        entry.role = Role::NoTask;
        entry.reads.clear();
        entry.feeds_memory = false;
        entry.outputs.clear();
        entry.has_output_elsewhere = false;
        entry.levels.clear();
        if schedule.gating {
            entry.levels.extend(level_beside(tasks, &entry.callback));
        }
        (entry.budget, entry.cpus, entry.follows, entry.device) = (None, None, None, None);
        entry.gate.set_plan(None, self.latest);
    }

    /// Gives nothing while the task's device cannot be followed, so that it runs as it would without us.
    fn plan(&mut self, task: &Task, entry: &Entry, schedule: &Schedule) -> Option<Plan> {
        let clock = match entry.follows {
            Some(device) => Some(self.devices.clock(device)?),
            None => None,
        };
        let period = task.cadence.period;
        let mut awaited = Vec::new();
        let mut has_fewer_jobs_than_messages = false;
        // A reply comes only when the job has asked for it, so it cannot be waited for.
        for input in task.inputs.iter().filter(|input| input.via != Via::Service) {
            let Task { host, cadence, .. } = schedule.task(&input.producer)?;
            // On this node's clock, a sample may come before the release of the job that made it.
            let mut skew = if *host == task.host { Span::ZERO } else { schedule.clock_error };
            if clock.is_some() {
                skew += cadence.period / ESTIMATES_AGREE;
            }
            let (mut producer, settle) = (cadence.clone(), input.settle + skew);
            producer.shift(-skew);
            let is_trigger = input.via == Via::Topic
                && entry.callback.is_subscription()
                && input.topic == entry.callback.topic;
            let is_faster = producer.period < period && !periods_agree(period, producer.period);
            has_fewer_jobs_than_messages |= is_trigger && is_faster;
            // An edge that is said to be a topic's and names none has nothing to signal it.
            let is_signalled = input.via != Via::Topic || !input.topic.is_empty();
            if input.awaited && is_signalled {
                let position = self.inputs.of_edge(input).0;
                let producer = Releases { cadence: producer, clock };
                awaited.push(AwaitedInput { position, is_trigger, producer, settle });
            }
        }
        // A job that waited until the next release would take that one's place.
        let longest_wait = (period - task.wcet.max(period / 16)).max(period / 2);
        Some(Plan {
            releases: Releases { cadence: task.cadence.clone(), clock },
            awaited: AwaitedInputs(awaited),
            max_wait: task.max_wait.map(|wait| wait.min(longest_wait)),
            has_fewer_jobs_than_messages,
            slack: task.slack.unwrap_or(period),
            keeps_rate: task.keeps_rate,
        })
    }
}

fn budget_of(task: &Task) -> Budget {
    let hash = BuildHasherDefault::<DefaultHasher>::default().hash_one(&task.name);
    Budget { task: hash, wcet: task.wcet, period: task.cadence.period }
}

/// A callback that is no task shares its thread with those that are, and must not undo their
/// priority. A subscription may be storing the input of the most urgent.
fn level_beside(tasks: &[&Task], callback: &Callback) -> Option<u8> {
    let highest = *tasks.iter().flat_map(|task| &task.levels).max()?;
    match callback.kind {
        CallbackKind::Callback => Some(if callback.is_timer() { 0 } else { highest }),
        _ => None,
    }
}

fn made_up_name(id: CallbackId, callback: &Callback) -> String {
    match callback.kind {
        _ if !callback.name.is_empty() => callback.name.clone(),
        _ if callback.is_subscription() => format!("on {} #{}", callback.topic, id.0),
        CallbackKind::Callback => format!("timer #{}", id.0),
        CallbackKind::Publisher => format!("publisher #{}", id.0),
        CallbackKind::Worker => format!("worker #{}", id.0),
        _ => format!("loop #{}", id.0),
    }
}
