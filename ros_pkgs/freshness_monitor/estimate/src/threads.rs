//! What each thread was doing. A job that queues behind another is not late, and its message is not slow.

use std::collections::{HashMap, HashSet};

use freshness_synth::{Span, Time};
use freshness_trace::{Observations, Observed};
use freshness_wire::{CallbackKind, Job};

pub struct Threads {
    /// When each thread's callbacks finished, in order, on the system clock.
    finishes: HashMap<u64, Vec<Time>>,
    /// Those that are loops. They run callbacks only when they choose to.
    loops: HashSet<u64>,
}

impl Threads {
    pub fn of(observations: &Observations) -> Self {
        let mut threads = Self { finishes: HashMap::new(), loops: HashSet::new() };
        for seen in observations.callbacks.values() {
            for job in seen.jobs.iter().filter(|job| job.thread != 0) {
                if seen.kind == CallbackKind::Callback {
                    threads.finishes.entry(job.thread).or_default().push(job.system_finish);
                } else if seen.is_loop() && job.observation.has_finish() {
                    threads.loops.insert(job.thread);
                }
            }
        }
        for finishes in threads.finishes.values_mut() {
            finishes.sort_unstable();
        }
        threads
    }

    /// Of the time that a job waited before it started, the part for which its thread was free.
    pub fn not_queued(&self, job: &Job, waited: Span) -> Span {
        let finishes = self.finishes.get(&job.thread).map_or(&[][..], Vec::as_slice);
        let earlier = &finishes[..finishes.partition_point(|&finish| finish < job.system_start)];
        earlier.last().map_or(waited, |&finish| waited.min(job.system_start - finish))
    }

    pub fn is_loop(&self, thread: u64) -> bool {
        self.loops.contains(&thread)
    }
}

/// The thread that nearly all of a callback's jobs ran on. Under a multi-threaded executor there is none.
pub fn usual_thread(seen: &Observed) -> Option<u64> {
    let thread = seen.jobs.get(seen.jobs.len() / 2)?.thread;
    (thread != 0 && !seen.often(10, |job| job.thread != thread)).then_some(thread)
}
