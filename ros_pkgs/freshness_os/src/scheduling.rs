//! A thread's scheduling policy and priority, as Linux has them.

use libc::pid_t;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scheduling {
    pub policy: i32,
    pub priority: i32,
    pub resets_on_fork: bool,
}

impl Scheduling {
    pub fn current() -> Self {
        Self::of(0)
    }

    pub fn of(thread: pid_t) -> Self {
        let mut parameters = libc::sched_param { sched_priority: 0 };
        // SAFETY: the pointer is to a live value.
        let policy = unsafe {
            libc::sched_getparam(thread, &mut parameters);
            libc::sched_getscheduler(thread)
        };
        Self {
            policy: policy & !libc::SCHED_RESET_ON_FORK,
            priority: parameters.sched_priority,
            resets_on_fork: policy & libc::SCHED_RESET_ON_FORK != 0,
        }
    }

    /// Threads and processes that a job starts must not inherit it.
    pub fn real_time(priority: i32) -> Self {
        Self { policy: libc::SCHED_FIFO, priority, resets_on_fork: true }
    }

    /// Gives it to the calling thread. False if Linux refuses it.
    pub fn apply(self) -> bool {
        self.apply_to(0)
    }

    pub fn apply_to(self, thread: pid_t) -> bool {
        let parameters = libc::sched_param { sched_priority: self.priority };
        let flag = if self.resets_on_fork { libc::SCHED_RESET_ON_FORK } else { 0 };
        // SAFETY: the pointer is to a live value, which is only read.
        unsafe { libc::sched_setscheduler(thread, self.policy | flag, &parameters) == 0 }
    }

    /// Gives it back to a thread that has been real-time.
    pub fn restore_to(self, thread: pid_t) {
        let was_allowed = self.apply_to(thread);
        if !was_allowed {
            // Only a privileged thread may clear the flag.
            Self { resets_on_fork: true, ..self }.apply_to(thread);
        }
    }
}

/// This thread keeps its share of the CPU, but does not preempt a callback when it wakes.
pub fn run_in_background() {
    Scheduling { policy: libc::SCHED_BATCH, priority: 0, ..Scheduling::current() }.apply();
}
