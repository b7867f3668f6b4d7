//! How much of a stretch of time a thread has used, and how much it has slept through.

use freshness_gate::IdleTime;
use freshness_time::Span;

/// The CPU time that this thread has used.
pub fn cpu_time() -> Span {
    read(libc::CLOCK_THREAD_CPUTIME_ID)
}

fn read(clock: libc::clockid_t) -> Span {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the pointer is to a live value.
    unsafe { libc::clock_gettime(clock, &mut time) };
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
            steady: read(libc::CLOCK_MONOTONIC),
            thread: cpu_time(),
            process: read(libc::CLOCK_PROCESS_CPUTIME_ID),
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
