//! How long a node's executor stays away between two waits, beyond the jobs that it runs.
//!
//! `spin` comes straight back. A loop of `spin_some` and a sleep does not, and a callback that is
//! held from it would run a whole sleep later.

use freshness_gate::Now;
use freshness_os::thread_id;
use freshness_time::Span;

/// How many of the latest times count.
const KEPT: usize = 8;

/// The jobs that a thread has been seen to run, added up.
#[derive(Clone, Copy, Default)]
pub struct Work {
    pub last_finish: Now,
    pub system_time: Span,
    pub ros_time: Span,
}

/// Where the executor is. [`TimeAway::leave`] and [`TimeAway::come_back`] move between the two.
#[derive(Clone, Copy, Default)]
enum Executor {
    #[default]
    Waiting,
    Away {
        since: Now,
        thread: u64,
        /// What that thread had done by then.
        work: Work,
    },
}

#[derive(Default)]
pub struct TimeAway {
    executor: Executor,
    /// A ring, in no order.
    latest: [Span; KEPT],
    count: usize,
    second_longest: Span,
}

impl TimeAway {
    /// A wait ends. `work` is all that this thread has done so far.
    pub fn leave(&mut self, now: Now, work: Work) {
        self.executor = Executor::Away { since: now, thread: thread_id(), work };
    }

    /// A wait begins, perhaps on another of the executor's threads.
    pub fn come_back(&mut self, now: Now, work: Work) {
        let Executor::Away { since, thread, work: before } = self.executor else { return };
        self.executor = Executor::Waiting;
        let (system, ros) = if thread == thread_id() {
            (
                now.system - since.system - (work.system_time - before.system_time),
                now.ros - since.ros - (work.ros_time - before.ros_time),
            )
        } else {
            let is_job_later = work.last_finish.system > since.system;
            let free_since = if is_job_later { work.last_finish } else { since };
            (now.system - free_since.system, now.ros - free_since.ros)
        };
        // Time counts only while it passes on both clocks, as either may run ahead in a simulation.
        self.add(system.min(ros));
    }

    /// The second longest of late: once may be a service's callback, and twice is a habit. Until
    /// two are known, it is taken to be long.
    pub fn usual(&self) -> Span {
        if self.count < 2 { Span::LIMIT } else { self.second_longest }
    }

    fn add(&mut self, away: Span) {
        self.latest[self.count % KEPT] = away;
        self.count += 1;
        let (mut longest, mut second) = (Span::ZERO, Span::ZERO);
        for away in self.latest {
            second = second.max(away.min(longest));
            longest = longest.max(away);
        }
        self.second_longest = second;
    }
}
