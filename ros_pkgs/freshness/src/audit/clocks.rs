//! Each sensor's true rate, and the timers and loops that miss theirs.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use freshness_time::{Span, Time};
use freshness_wire::CallbackKind;

use super::findings::{MissedRate, Sensor};
use super::rhythm::Rhythm;
use crate::learn::{Model, Observations, Pace, Task};

/// A task misses its rate if so many of its jobs in a thousand are missing, and more than two. A gated
/// task keeps its device's time, which may be 20 in a thousand slower.
const MISSING_PER_THOUSAND: i64 = 10;
const MISSING_PER_THOUSAND_GATED: i64 = 30;

/// By a task's name, or by a topic whose publisher sends no records.
#[derive(Default)]
pub struct Clocks(BTreeMap<String, Clock>);

#[derive(Default)]
struct Clock {
    rhythm: Rhythm,
    is_sensor: bool,
    /// A timer's or a loop's own.
    period: Option<Span>,
    /// It sleeps by the C library on no grid, as a loop also does that is always behind.
    is_free_loop: bool,
    /// Of all its jobs, without the time for which they were blocked.
    work: Span,
    jobs: i64,
}

impl Clocks {
    pub fn measure(&mut self, model: &Model, observations: &Observations) {
        for (id, task) in model.tasks.iter().enumerate().filter(|(_, task)| task.pace != Pace::Data)
        {
            let clock = self.0.entry(task.name.clone()).or_default();
            let is_read = model.edges.iter().any(|edge| edge.from == id);
            clock.is_sensor |= task.seen.reads().is_empty() && (is_read || task.pace.is_device());
            clock.add_jobs(task);
        }
        // A source timestamp says nothing of simulated time.
        if !observations.is_simulated {
            self.measure_topics_from_outside(observations);
        }
    }

    fn measure_topics_from_outside(&mut self, observations: &Observations) {
        let callbacks = || observations.callbacks.values();
        let published: HashSet<&str> =
            callbacks().flat_map(|seen| &seen.outputs).map(String::as_str).collect();
        let mut instants: BTreeMap<&str, BTreeSet<Time>> = BTreeMap::new();
        for seen in callbacks() {
            // Only a subscription's own callback runs for each message.
            let outside: Vec<&String> =
                seen.topics.iter().filter(|topic| !published.contains(topic.as_str())).collect();
            for sample in
                seen.jobs.iter().filter(|job| seen.is_new(job)).flat_map(|job| &job.inputs)
            {
                if outside.iter().any(|topic| **topic == *sample.topic) {
                    instants.entry(&sample.topic).or_default().insert(sample.published);
                }
            }
        }
        for (topic, instants) in instants {
            let clock = self.0.entry(topic.to_owned()).or_default();
            clock.is_sensor = true;
            for instant in instants {
                clock.rhythm.add(instant);
            }
        }
    }

    pub fn sensors(&mut self) -> Vec<Sensor> {
        let sensors = self.0.iter_mut().filter(|(_, clock)| clock.is_sensor);
        sensors
            .map(|(name, clock)| Sensor {
                name: name.clone(),
                rate: clock.rhythm.rate(clock.period),
            })
            .collect()
    }

    pub fn missed_rates(&mut self, is_gated: bool) -> Vec<MissedRate> {
        let allowed = if is_gated { MISSING_PER_THOUSAND_GATED } else { MISSING_PER_THOUSAND };
        self.0.iter_mut().filter_map(|(name, clock)| clock.missed_rate(name, allowed)).collect()
    }
}

impl Clock {
    fn add_jobs(&mut self, Task { seen, pace, .. }: &Task) {
        self.period = (seen.period > Span::ZERO).then_some(seen.period);
        self.is_free_loop = seen.kind == CallbackKind::FreeLoop;
        for job in seen.jobs.iter().filter(|job| seen.is_new(job)) {
            // A driver's job may begin with a wait for its device.
            self.rhythm.add(if pace.is_device() { job.finish } else { job.start });
            self.work = [self.work, job.finish - (job.start + job.blocked)].into_iter().sum();
            self.jobs += 1;
        }
    }

    fn missed_rate(&mut self, name: &str, allowed_per_thousand: i64) -> Option<MissedRate> {
        let (interval, job) = (self.rhythm.mean_interval(), self.work / self.jobs.max(1));
        let is_missed = match self.period {
            Some(period) => {
                let behind = interval - period;
                behind * 1000 > period * allowed_per_thousand && behind * self.jobs > period * 2
            }
            None => self.is_free_loop && job * 20 > interval * 19,
        };
        is_missed.then(|| MissedRate {
            task: name.to_owned(),
            period_ns: self.period,
            mean_interval_ns: interval,
            longest_interval_ns: self.rhythm.rate(None).longest_interval_ns,
            mean_job_ns: job,
        })
    }
}
