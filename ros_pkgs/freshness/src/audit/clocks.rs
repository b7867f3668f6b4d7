//! Each sensor's true rate, and the timers and loops that miss theirs.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use freshness_estimate::{Model, Pace, Task};
use freshness_schedule_builder::knowledge::Knowledge;
use freshness_time::{Span, Time};
use freshness_trace::{Observations, RateStats};
use freshness_wire::CallbackKind;

use super::findings::{MissedRate, Sensor};

/// A task misses its rate if so many of its jobs in a thousand are missing, and more than two. A gated
/// task keeps its device's time, which may be 20 in a thousand slower.
const MISSING_PER_THOUSAND: i64 = 10;
const MISSING_PER_THOUSAND_GATED: i64 = 30;

/// By a task's name, or by a topic whose publisher sends no records.
#[derive(Default)]
pub struct Clocks(BTreeMap<String, Clock>);

#[derive(Default)]
struct Clock {
    stats: RateStats,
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
    pub fn measure(&mut self, model: &Model, observations: &Observations, knowledge: &Knowledge) {
        let is_published =
            |topic: &String| model.tasks.iter().any(|task| task.seen.outputs.contains(topic));
        for (id, task) in model.tasks.iter().enumerate().filter(|(_, task)| task.pace != Pace::Data)
        {
            let clock = self.0.entry(task.name.clone()).or_default();
            let is_read = model.edges.iter().any(|edge| edge.from == id);
            let begins_chain =
                model.chains.iter().any(|chain| model.edges[chain.edges[0]].from == id);
            clock.is_sensor |= (task.seen.reads().is_empty() && (is_read || task.pace.is_device()))
                || (begins_chain && task.seen.reads().iter().all(is_published));
            clock.add_jobs(task);
        }
        // A source timestamp says nothing of simulated time.
        if !observations.is_simulated {
            self.measure_topics_from_outside(observations, knowledge);
        }
    }

    fn measure_topics_from_outside(&mut self, observations: &Observations, knowledge: &Knowledge) {
        let callbacks = || observations.callbacks.values();
        let published: HashSet<&str> =
            callbacks().flat_map(|seen| &seen.outputs).map(String::as_str).collect();
        let mut instants: BTreeMap<&str, BTreeSet<Time>> = BTreeMap::new();
        for seen in callbacks() {
            // Only a subscription's own callback runs for each message.
            let is_outside = |topic: &&String| {
                !published.contains(topic.as_str())
                    && knowledge.use_of(topic, observations.message_type(topic)).is_part_of_robot()
            };
            let outside: Vec<&String> = seen.topics.iter().filter(is_outside).collect();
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
                clock.stats.add(instant);
            }
        }
    }

    pub fn sensors(&mut self) -> Vec<Sensor> {
        let sensors = self.0.iter_mut().filter(|(_, clock)| clock.is_sensor);
        sensors
            .map(|(name, clock)| Sensor {
                name: name.clone(),
                rate: clock.stats.rate(clock.period),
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
        let mut pauses =
            seen.pauses.iter().filter(|&&last| Some(last) >= seen.carried_until).peekable();
        for job in seen.jobs.iter().filter(|job| seen.is_new(job)) {
            // Between two goals it does not exist, and so misses nothing.
            while pauses.next_if(|&&last| last < job.system_start).is_some() {
                self.stats.pause();
            }
            // A driver's job may begin with a wait for its device.
            self.stats.add(if pace.is_device() { job.finish } else { job.start });
            self.work = [self.work, job.finish - (job.start + job.blocked.max(job.awaited))]
                .into_iter()
                .sum();
            self.jobs += 1;
        }
    }

    fn missed_rate(&mut self, name: &str, allowed_per_thousand: i64) -> Option<MissedRate> {
        let (interval, job) = (self.stats.mean_interval(), self.work / self.jobs.max(1));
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
            longest_interval_ns: self.stats.rate(None).longest_interval_ns,
            mean_job_ns: job,
        })
    }
}
