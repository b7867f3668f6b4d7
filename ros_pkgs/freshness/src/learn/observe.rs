//! What the job records show of each callback.

use std::collections::BTreeMap;

use freshness_gate::{Batch, Callback};
use freshness_synth::{Span, Time};

/// The latest so many are kept of each kind of measurement.
const KEPT: usize = 20_000;
/// A callback's first jobs warm its caches, and are not typical.
const WARM_UP_JOBS: u64 = 2;

#[derive(Default)]
pub struct Spans {
    values: Vec<Span>,
    added: usize,
}

#[derive(Default)]
pub struct Observed {
    pub node: String,
    pub callback: Callback,
    pub jobs: u64,
    pub executions: Spans,
    /// From a timer's due time to its job's start.
    pub delays: Spans,
    pub gaps: Spans,
    /// The topics whose samples were there to be read.
    pub reads: Vec<String>,
    /// For a subscription: from a message's publishing to the start of its callback.
    pub deliveries: Spans,
    last_start: Option<Time>,
}

#[derive(Default)]
pub struct Observations {
    /// By node, and by the callback's name.
    pub callbacks: BTreeMap<(String, String), Observed>,
    pub notices: BTreeMap<String, Vec<String>>,
}

impl Spans {
    fn add(&mut self, span: Span) {
        let span = span.clamp(Span::ZERO, Span::LIMIT / 4);
        match self.values.get_mut(self.added % KEPT) {
            Some(oldest) => *oldest = span,
            None => self.values.push(span),
        }
        self.added += 1;
    }

    pub fn percentile(&self, percent: usize) -> Span {
        let mut sorted = self.values.clone();
        sorted.sort_unstable();
        sorted.get(sorted.len().saturating_sub(1) * percent / 100).copied().unwrap_or_default()
    }

    pub fn mean(&self) -> Span {
        self.values.iter().copied().sum::<Span>() / self.values.len().max(1) as i64
    }
}

impl Observations {
    pub fn add(&mut self, Batch { header, jobs, .. }: Batch) {
        for job in jobs {
            let Some(callback) = header.callbacks.iter().find(|it| *it.name == *job.task) else {
                continue;
            };
            let seen =
                self.callbacks.entry((header.node.clone(), callback.name.clone())).or_default();
            (seen.node, seen.callback) = (header.node.clone(), callback.clone());
            seen.jobs += 1;
            let last_start = seen.last_start.replace(job.start);
            if seen.jobs <= WARM_UP_JOBS {
                continue;
            }
            seen.executions.add(job.finish - job.start);
            seen.delays.add(job.start - job.release);
            last_start.into_iter().for_each(|last| seen.gaps.add(job.start - last));
            for sample in &job.inputs {
                if *sample.topic == *callback.topic {
                    // A delay on the system clock says nothing of one in simulated time.
                    seen.deliveries.add(if header.use_sim_time {
                        Span::ZERO
                    } else {
                        job.system_start - sample.published
                    });
                } else if !seen.reads.iter().any(|topic| **topic == *sample.topic) {
                    seen.reads.push(sample.topic.to_string());
                }
            }
        }
        self.notices.insert(header.node, header.notices);
    }
}
