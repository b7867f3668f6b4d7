//! How long a node's executor stays away between two waits, beyond the jobs that it runs.

use freshness_gate::Now;
use freshness_time::Span;

const KEPT: usize = 8;

#[derive(Default)]
pub struct Absences {
    /// When a wait last ended. Nothing while one is going on.
    left: Option<Now>,
    latest: [Span; KEPT],
    usual: Span,
}

impl Absences {
    pub fn leave(&mut self, now: Now) {
        self.left = Some(now);
    }

    /// Time counts only while it passes on both clocks, as either may run ahead in a simulation.
    pub fn come_back(&mut self, now: Now, last_finish: Now) {
        let Some(left) = self.left.take() else { return };
        let since = if last_finish.system > left.system { last_finish } else { left };
        self.latest.rotate_right(1);
        self.latest[0] = (now.system - since.system).min(now.ros - since.ros);
        let mut sorted = self.latest;
        sorted.sort_unstable();
        self.usual = sorted[KEPT - 2];
    }

    /// The second longest of late: once may be a service's callback, and twice is a habit.
    pub fn usual(&self) -> Span {
        self.usual
    }
}
