//! Tasks that share a thread, though the schedule was made as if they did not.
//!
//! They then queue behind one another where the schedule has them overlap, and its bounds do not hold.

use std::collections::HashMap;

use crate::Monitor;

/// A task is on one thread once so many of its jobs in a row were. Those of a multi-threaded executor
/// move between threads, and can overlap.
const JOBS_ON_ONE_THREAD: u32 = 50;

/// The thread that a task's latest jobs ran on.
#[derive(Default)]
pub struct UsualThread {
    thread: u64,
    jobs: u32,
    has_moved: bool,
}

impl UsualThread {
    pub fn add(&mut self, thread: u64) {
        if thread != self.thread {
            // A node that starts again has a new thread, and keeps to that.
            let has_moved = (1..JOBS_ON_ONE_THREAD).contains(&self.jobs);
            *self = Self { thread, jobs: 0, has_moved };
        }
        self.jobs = self.jobs.saturating_add(1);
    }

    fn only(&self) -> Option<u64> {
        let is_only = self.jobs >= JOBS_ON_ONE_THREAD && !self.has_moved && self.thread != 0;
        is_only.then_some(self.thread)
    }
}

impl Monitor {
    /// Names the first two such tasks.
    pub(crate) fn shared_thread_warning(&self) -> Option<String> {
        let mut first_on_thread = HashMap::new();
        for (task, history) in self.schedule.tasks.iter().zip(&self.tasks) {
            let Some(thread) = history.thread.only() else { continue };
            let first = *first_on_thread.entry(thread).or_insert(task);
            if self.schedule.gating && first.executor != task.executor {
                return Some(format!(
                    "{} and {} run on one thread, but the schedule lets them overlap: \
                     give them the same `executor`",
                    first.name, task.name
                ));
            }
        }
        None
    }
}
