//! Which tasks have nothing to do for now, as a controller has between two goals.
//!
//! | A task is idle while its node lives, and | Example |
//! |---|---|
//! | The system file calls it `intermittent`, and its timer or loop does not exist | The controller |
//! | The task that triggers it is idle, and nothing else has lately set it off | What runs on each of its commands |
//! | It reads from an idle task, and its last job did not publish its output | A smoother whose commands have timed out |
//!
//! So a loop that hangs is not idle, and nor is a node that has died. Both are silent.

use freshness_time::{Span, Time};
use freshness_wire::Sample;

use crate::history::TaskHistory;
use crate::{Moment, Monitor};

/// A job is judged so long after its start at the latest, unless records are late.
const TIME_TO_JUDGE: Span = Span::millis(500);
/// A node sends its records at least this often.
const TIME_TO_REPORT: Span = Span::millis(250);
/// A job that is still to be judged may have read what was left so many pauses ago.
const PAUSES_KEPT: usize = 4;

impl TaskHistory {
    /// To be called for as long as the task is idle, since its last records may be late.
    fn note_what_is_left(&mut self) {
        let Some(last) = self.jobs.back().map(|past| &past.job) else { return };
        let from = self.last_result.unwrap_or(last.system_start);
        self.left_behind.retain(|earlier| *earlier.start() != from);
        self.left_behind.insert(0, from..=last.system_start);
        self.left_behind.truncate(PAUSES_KEPT);
    }

    /// Whether what it published at an instant was its last before a pause. A loop's very last cycle
    /// ends with its thread, and has no record.
    fn has_left(&self, published: Time) -> bool {
        let mut starts = self.jobs.iter().map(|past| past.job.system_start);
        let start = starts.rfind(|&start| start <= published);
        start.is_some_and(|start| self.left_behind.iter().any(|last| last.contains(&start)))
    }
}

impl Monitor {
    /// To be called before jobs are judged.
    pub(crate) fn find_idle_tasks(&mut self, now: Moment) {
        for position in 0..self.order.len() {
            let id = self.order[position];
            let is_absent = self.is_absent(id, now);
            let is_idle = is_absent || self.has_idle_input(id, now);
            // A timer goes on running while it has nothing to do, and is silent if it stops.
            let has_no_jobs = is_absent || (is_idle && !self.schedule.tasks[id].is_timer());
            let task = &mut self.tasks[id];
            task.is_idle = is_idle;
            if is_idle {
                task.last_idle = Some(now);
                task.note_what_is_left();
            }
            if has_no_jobs {
                task.last_job = Some(now);
                task.last_record = task.last_record.map(|_| now);
            }
        }
        for edge in &mut self.edges {
            // Silence counts from the end of the pause.
            if self.tasks[edge.producer].is_idle || self.tasks[edge.consumer].is_idle {
                edge.recent.since = now;
                edge.recent.sample = edge.recent.sample.map(|(published, _)| (published, now));
            }
        }
    }

    /// Whether a task is idle, or has woken so lately that its consumers may still have a sample from before.
    pub(crate) fn was_just_idle(&self, id: usize, now: Moment) -> bool {
        let waking = self.schedule.tasks[id].cadence.period * 2 + TIME_TO_JUDGE;
        self.tasks[id].last_idle.is_some_and(|last| now.since(last) <= waking)
    }

    /// Whether a stored sample is the last from before its producer's pause. Nothing newer was due.
    pub(crate) fn is_left_behind(&self, edge: usize, sample: &Sample, now: Moment) -> bool {
        let producer = self.edges[edge].producer;
        !self.is_trigger(edge)
            && self.was_just_idle(producer, now)
            && self.tasks[producer].has_left(sample.published)
    }

    fn is_trigger(&self, edge: usize) -> bool {
        let edge = &self.edges[edge];
        let task = &self.schedule.tasks[edge.consumer];
        task.trigger_topic.as_deref() == Some(&edge.topic)
            || task.join_topics.iter().any(|topic| **topic == *edge.topic)
    }

    fn is_absent(&self, id: usize, now: Moment) -> bool {
        let is_gone =
            |node: &crate::nodes::NodeHistory| node.is_alive(now) && !node.has_callback_for(id);
        self.schedule.tasks[id].is_intermittent && self.node_of(id).is_some_and(is_gone)
    }

    fn has_idle_input(&self, id: usize, now: Moment) -> bool {
        let task = &self.schedule.tasks[id];
        let last = self.tasks[id].jobs.back();
        let has_no_result =
            !task.outputs.is_empty() && last.is_some_and(|past| past.job.published_nothing);
        let has_stopped =
            last.is_none_or(|past| now.since(past.heard) > task.cadence.period + TIME_TO_REPORT);
        let leaves_it_idle = |&input: &usize| {
            let edge = &self.edges[input];
            let does_nothing = has_no_result || (has_stopped && self.is_trigger(input));
            edge.is_forward && self.tasks[edge.producer].is_idle && does_nothing
        };
        let is_alive = || match self.node_of(id) {
            Some(node) => node.is_alive(now),
            None => self.publishers.running_since(&task.node).is_some(),
        };
        self.inputs[id].iter().any(leaves_it_idle) && is_alive()
    }
}
