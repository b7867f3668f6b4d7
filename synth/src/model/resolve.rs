//! Works out what a task takes from other tasks: its trigger, its period, its offset, and how long it
//! may wait for a transform.

use freshness_time::Span;

use super::periods;
use super::system::System;
use super::task::{EdgeId, TaskId, Trigger};

/// A task or an edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Entry {
    Task(TaskId),
    Edge(EdgeId),
}

/// Why the parts of a system do not fit together.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{cause}")]
pub struct Invalid {
    /// The one to change.
    pub entry: Entry,
    /// Its key to change.
    pub key: &'static str,
    /// What is wrong.
    pub cause: String,
    /// What to do about it.
    pub hint: String,
}

impl System {
    /// Completes a system that is as its file states it. A period that is left out is zero, and no
    /// trigger has its edges yet.
    pub fn resolve(mut self) -> Result<Self, Invalid> {
        for (task, inputs) in self.inputs().into_iter().enumerate() {
            self.find_triggers(task, &inputs)?;
        }
        let order = self.triggers_first().map_err(|task| {
            let hint = "name the topic that runs it with `trigger_topic`, or make a task of the loop a timer";
            self.invalid(task, "trigger", "is triggered by a loop that no timer starts", hint)
        })?;
        periods::derive(&mut self).map_err(|task| {
            let hint = "add `period: 20ms` or `rate: 50Hz`";
            self.invalid(task, "period", "has no period, and no consumer to take one from", hint)
        })?;
        for task in order {
            self.take_pace_of_trigger(task)?;
        }
        let ties: Vec<_> = self.tasks.iter().map(|task| task.tied_to).collect();
        for task in 0..ties.len() {
            self.tie(task, &ties)?;
            let (period, wait) = (self.tasks[task].period, self.tasks[task].allowed_wait());
            if wait > period {
                let fault = format!("has a max_wait of {wait}, above its period of {period}");
                let hint = "shorten it, or leave it out for half the period";
                return Err(self.invalid(task, "max_wait", &fault, hint));
            }
        }
        self.add_waits_for_transforms()?;
        Ok(self)
    }

    fn invalid(&self, task: TaskId, key: &'static str, fault: &str, hint: &str) -> Invalid {
        let cause = format!("task `{}` {fault}", self.tasks[task].name);
        Invalid { entry: Entry::Task(task), key, cause, hint: hint.to_owned() }
    }

    /// Without a topic, a subscription is run by its first input that can be fast enough.
    fn find_triggers(&mut self, task: TaskId, inputs: &[EdgeId]) -> Result<(), Invalid> {
        let Trigger::Data { topics, .. } = &self.tasks[task].trigger else { return Ok(()) };
        let (mut topics, mut edges) = (topics.clone(), Vec::new());
        for topic in &topics {
            let edge = inputs.iter().find(|&&id| self.edges[id].topic.as_ref() == Some(topic));
            if edge.is_none() && topics.len() > 1 {
                let fault = format!("joins {topic}, but no edge brings it that topic");
                let hint = format!("add an edge to it with `topic: {topic}`");
                return Err(self.invalid(task, "trigger_topic", &fault, &hint));
            }
            edges.extend(edge);
        }
        if topics.is_empty() {
            let period = self.tasks[task].period;
            let is_too_slow = |&id: &EdgeId| {
                period > Span::ZERO && self.tasks[self.edges[id].from].period > period
            };
            edges.extend(inputs.iter().copied().min_by_key(is_too_slow));
            topics.extend(edges.iter().filter_map(|&id| self.edges[id].topic.clone()));
        }
        self.tasks[task].is_gated &= edges.len() == 1;
        self.tasks[task].trigger = Trigger::Data { topics, edges };
        Ok(())
    }

    /// A subscription can be held to an offset only if its samples come at a known phase. One that is
    /// not held runs on every sample.
    fn take_pace_of_trigger(&mut self, id: TaskId) -> Result<(), Invalid> {
        let Some(producer) = self.trigger_of(id) else { return Ok(()) };
        let (pace, has_phase) = (self.tasks[producer].period, self.tasks[producer].is_gated);
        let task = &mut self.tasks[id];
        task.is_gated &= has_phase;
        if task.period_is_derived {
            task.period = pace;
        }
        if task.period < pace || (!task.is_gated && task.period != pace) {
            let (period, name) = (task.period, &self.tasks[producer].name);
            let fault = format!("has a period of {period}, but `{name}` triggers it every {pace}");
            return Err(self.invalid(id, "period", &fault, "leave its period out"));
        }
        Ok(())
    }

    /// Ties a task to the last of those that its stated `ties` lead to.
    fn tie(&mut self, id: TaskId, ties: &[Option<TaskId>]) -> Result<(), Invalid> {
        let task = &self.tasks[id];
        if task.pinned_offset.is_some() && !task.is_gated {
            return Err(self.invalid(
                id,
                "offset",
                "is not gated, so it has no offset",
                "remove it",
            ));
        }
        let chain = std::iter::successors(ties[id], |&other| ties[other]).take(ties.len());
        let Some(leader) = chain.last() else { return Ok(()) };
        let other = &self.tasks[leader];
        let obstacle = if ties[leader].is_some() {
            "the ties form a loop".to_owned()
        } else if task.pinned_offset.is_some() {
            "it has an offset of its own".to_owned()
        } else if !task.is_gated || !other.is_gated {
            "both must be gated".to_owned()
        } else if task.is_device() != other.is_device() {
            "a device can only be tied to another device".to_owned()
        } else if task.host != other.host {
            "they are on different hosts".to_owned()
        } else if task.period != other.period {
            format!("their periods differ ({} and {})", task.period, other.period)
        } else {
            self.tasks[id].tied_to = Some(leader);
            return Ok(());
        };
        let fault = format!("cannot share the offset of `{}`: {obstacle}", other.name);
        Err(self.invalid(id, "same_offset_as", &fault, "change that, or remove the tie"))
    }

    /// The verifier knows only execution times and latencies, so the longest wait is added to those.
    /// Each allows the transform's source a fixed time for its job, which the verifier checks.
    fn add_waits_for_transforms(&mut self) -> Result<(), Invalid> {
        let too_long = |entry| Invalid {
            entry,
            key: "tf_wait",
            cause: format!("this wait may last for more than {}", Span::LIMIT),
            hint: "check the units in `tf_wait`".into(),
        };
        for id in 0..self.edges.len() {
            let Some(wait) = self.edges[id].tf_wait else { continue };
            let period = self.tasks[wait.source].period;
            let hold = wait.rounded(wait.ahead + period + self.tf_allowance(wait.source));
            self.edges[id].longest_hold = hold;
            self.edges[id].latency += hold;
            if self.edges[id].latency > Span::LIMIT {
                return Err(too_long(Entry::Edge(id)));
            }
        }
        for id in 0..self.tasks.len() {
            let Some(wait) = self.tasks[id].tf_wait else { continue };
            // Less than a hold allows, since the sleep has to fit in the sleeping task's period.
            let source = &self.tasks[wait.source];
            let for_source =
                source.jitter() * 2 + source.allowed_wait() + self.cost_on_core(wait.source);
            let sleep = wait.rounded(self.sleep_beside_source(id, wait) + for_source);
            self.tasks[id].longest_sleep = sleep;
            self.tasks[id].wcet += sleep;
            if self.tasks[id].wcet > Span::LIMIT {
                return Err(too_long(Entry::Task(id)));
            }
        }
        Ok(())
    }
}
