//! How long a thread can stay busy.
//!
//! Where subscriptions on one thread trigger one another, each one's window widens the next, and that
//! one's delays the first. Taken task by task, they may grow for ever though the thread is half idle.
//!
//! So a *family* is taken whole: a task that is released from outside the thread, its *head*, and all that
//! it triggers there. The thread counts as busy while a message is on its way within a family. Each job then
//! ends in the busy period in which its head was released. The idea is that of Casini and others (ECRTS 2019).

use super::{Finish, Responses};
use crate::phases::Start;
use crate::{EdgeId, Span, TaskId};

/// A task's place in its family.
#[derive(Clone, Copy)]
pub(super) struct Member {
    pub head: TaskId,
    /// For how long one of its jobs keeps the thread busy, with the delivery of its message.
    pub time: Span,
    /// The same for all that its job triggers in the family.
    time_after: Span,
}

/// For each task. `order` has triggers first.
pub(super) fn families(all: &Responses, order: &[TaskId]) -> Vec<Member> {
    let system = all.system;
    let alone = |head| Member { head, time: system.cost(head), time_after: Span::ZERO };
    let mut members: Vec<Member> = (0..order.len()).map(alone).collect();
    let links: Vec<_> =
        order.iter().filter_map(|&task| link(all, task)).map(|id| &system.edges[id]).collect();
    for edge in &links {
        members[edge.to].head = members[edge.from].head;
        members[edge.to].time += system.delivery(edge);
    }
    for edge in links.iter().rev() {
        let child = members[edge.to];
        members[edge.from].time_after += child.time + child.time_after;
    }
    members
}

/// The edge on which a task of the same thread triggers this one, and nothing else does.
fn link(all: &Responses, task: TaskId) -> Option<EdgeId> {
    let (tasks, &[id]) = (&all.system.tasks, all.system.tasks[task].trigger_edges()) else {
        return None;
    };
    let edge = &all.system.edges[id];
    let is_direct = all.phases[task].start == Start::Arrival && edge.tf_wait.is_none();
    (is_direct && tasks[edge.from].executor == tasks[task].executor).then_some(id)
}

impl Member {
    /// When the task's jobs finish, if its thread is never busy for longer than `busy`.
    pub fn finish(&self, all: &Responses, task: TaskId, busy: Span) -> Finish {
        let after_head = busy - self.time_after;
        let later_than_head = all.bounds[task].last_release - all.bounds[self.head].last_release;
        let lead = if all.phases[task].is_periodic { later_than_head } else { Span::ZERO };
        let after_last_release = (after_head - lead).max(all.system.cost(task));
        Finish { after_own_release: after_head, after_last_release }
    }
}
