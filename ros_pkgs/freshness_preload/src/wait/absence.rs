//! How long a node's executor stays away between two waits, beyond the jobs that it runs.

use freshness_gate::Now;
use freshness_time::Span;

use super::this_thread;
use crate::jobs::Work;

const KEPT: usize = 8;

/// The end of a wait.
#[derive(Clone, Copy)]
struct Departure {
    at: Now,
    thread: usize,
    work: Work,
}

#[derive(Default)]
pub struct Absences {
    /// Nothing while a wait is going on.
    left: Option<Departure>,
    latest: [Span; KEPT],
    count: usize,
    usual: Span,
}

impl Absences {
    /// `work` is all that this thread has done so far.
    pub fn leave(&mut self, at: Now, work: Work) {
        self.left = Some(Departure { at, thread: this_thread(), work });
    }

    /// Time counts only while it passes on both clocks, as either may run ahead in a simulation.
    pub fn come_back(&mut self, now: Now, work: Work) {
        let Some(left) = self.left.take() else { return };
        let (mut system, mut ros) = (now.system - left.at.system, now.ros - left.at.ros);
        if left.thread == this_thread() {
            system -= work.system_time - left.work.system_time;
            ros -= work.ros_time - left.work.ros_time;
        } else if work.last_finish.system > left.at.system {
            (system, ros) = (now.system - work.last_finish.system, now.ros - work.last_finish.ros);
        }
        self.latest.rotate_right(1);
        self.latest[0] = system.min(ros);
        self.count = KEPT.min(self.count + 1);
        let mut sorted = self.latest;
        sorted.sort_unstable();
        self.usual = sorted[KEPT - 2];
    }

    /// The second longest of late: once may be a service's callback, and twice is a habit. Until
    /// two are known, it is taken to be long.
    pub fn usual(&self) -> Span {
        if self.count < 2 { Span::LIMIT } else { self.usual }
    }
}
