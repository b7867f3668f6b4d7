//! How much of a stretch of time a thread has used, and how much it has slept through.
//!
//! A callback that mostly sleeps is paced by something else, such as a camera, and should not be
//! gated.

use freshness_time::Span;
use rustix::time::{ClockId, clock_gettime};

/// The CPU time that this thread has used.
pub fn cpu_time() -> Span {
    read(ClockId::ThreadCPUTime)
}

fn read(clock: ClockId) -> Span {
    let time = clock_gettime(clock);
    Span::secs(time.tv_sec) + Span::nanos(time.tv_nsec)
}

/// What this thread has used so far.
#[derive(Clone, Copy)]
pub struct Usage {
    steady: Span,
    thread: Span,
    process: Span,
    sleeps: i64,
    preemptions: i64,
}

/// For how long a job used no CPU.
#[derive(Clone, Copy, Debug, Default)]
pub struct IdleTime {
    /// Its own thread, which may have been waiting for others that share the work.
    pub thread: Span,
    /// The whole process, which may be busy with other nodes.
    process: Span,
    /// Others may have had the CPU for that time.
    was_mostly_preempted: bool,
}

impl Usage {
    /// It takes three system calls.
    pub fn now() -> Self {
        // SAFETY: all zeros is a valid value, and the pointer is to it.
        let usage = unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            libc::getrusage(libc::RUSAGE_THREAD, &mut usage);
            usage
        };
        Self {
            steady: read(ClockId::Monotonic),
            thread: cpu_time(),
            process: read(ClockId::ProcessCPUTime),
            sleeps: usage.ru_nvcsw,
            preemptions: usage.ru_nivcsw,
        }
    }

    /// Since then, if the thread has slept at all.
    pub fn idle_time(&self) -> IdleTime {
        let now = Self::now();
        if now.sleeps == self.sleeps {
            return IdleTime::default();
        }
        let passed = now.steady - self.steady;
        IdleTime {
            thread: (passed - (now.thread - self.thread)).max(Span::ZERO),
            process: (passed - (now.process - self.process)).max(Span::ZERO),
            was_mostly_preempted: now.preemptions - self.preemptions > now.sleeps - self.sleeps,
        }
    }
}

impl IdleTime {
    /// How long a job of this period was blocked on something outside its process.
    ///
    /// A thread that is blocked for nearly all of its period is paced by what it waits for,
    /// whatever else the process does. A subscription has no period, and gives zero for it.
    pub fn blocked(self, period: Span) -> Span {
        if self.was_mostly_preempted {
            Span::ZERO
        } else if period > Span::ZERO && self.thread * 4 > period * 3 {
            self.thread
        } else {
            self.process
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn blocked(thread: i64, process: i64, was_mostly_preempted: bool) -> Span {
        let (thread, process) = (Span::millis(thread), Span::millis(process));
        IdleTime { thread, process, was_mostly_preempted }.blocked(Span::millis(20))
    }

    #[test]
    fn a_job_that_waits_for_its_own_threads_is_not_blocked() {
        assert_eq!(blocked(11, 11, false), Span::millis(11));
        assert_eq!(blocked(15, 0, false), Span::ZERO);
    }

    #[test]
    fn a_job_that_waits_for_nearly_its_whole_period_is_blocked_however_busy_its_process() {
        assert_eq!(blocked(17, 0, false), Span::millis(17));
    }

    #[test]
    fn a_job_that_was_preempted_is_not_blocked() {
        assert_eq!(blocked(17, 17, true), Span::ZERO);
    }
}
