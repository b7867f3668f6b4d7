//! From jobs and samples to ages.
//!
//! A sample belongs to the producer's job that was running when it was published, so messages
//! need no header. Where that job is not known, the header stamp or the instant of publishing
//! stands in for its finish.

use freshness_gate::{Job, Observation, Receipt, Sample};
use freshness_ros::convert;
use freshness_time::{Span, Time};
use r2r::freshness_msgs::msg::Violation;

use crate::cause::{Cause, Evidence};
use crate::history::Past;
use crate::reading::Reading;
use crate::{Method, Moment, Monitor, Sighting, State};

/// A job waits this long to be judged, so that its producers' records have come.
const PATIENCE: Span = Span::millis(250);
/// And this long, if a producer is known to be behind with them.
const LONG_PATIENCE: Span = Span::millis(700);

const FINISH: &str = "the producer's finish";
const STAMP: &str = "the header stamp";
const PUBLISHING: &str = "the instant of publishing";

/// Where a sample came from.
struct Origin {
    finish: Time,
    by: &'static str,
    /// A position in the producer's history.
    job: Option<usize>,
}

impl Monitor {
    /// Measures the jobs that are ready for it.
    pub fn judge(&mut self, now: Moment) {
        for position in 0..self.order.len() {
            let task = self.order[position];
            while self.tasks[task].unjudged > 0 {
                let index = self.tasks[task].jobs.len() - self.tasks[task].unjudged;
                if !self.is_ready(task, &self.tasks[task].jobs[index], now) {
                    break;
                }
                self.judge_job(task, index, now);
                self.tasks[task].unjudged -= 1;
            }
        }
    }

    fn is_ready(&self, task: usize, past: &Past, now: Moment) -> bool {
        let waited = now.steady - past.heard.steady;
        let is_behind = |&id: &usize| {
            let (edge, producer) = (&self.edges[id], &self.tasks[self.edges[id].producer]);
            let read = self.newest_from_producer(id, &past.job).map(|(sample, _)| sample);
            let known = producer.jobs.len() - if edge.is_forward { producer.unjudged } else { 0 };
            let newest = known.checked_sub(1).map(|index| producer.jobs[index].job.system_finish);
            producer.has_records(now) && read.is_some_and(|read| newest < Some(read.published))
        };
        waited >= LONG_PATIENCE || (waited >= PATIENCE && !self.inputs[task].iter().any(is_behind))
    }

    fn origin_of(&self, id: usize, sample: &Sample, now: Moment) -> Option<Origin> {
        let (edge, producer) = (&self.edges[id], &self.tasks[self.edges[id].producer]);
        let job = producer.running_at(sample.published);
        if let Some(past) = job.map(|index| &producer.jobs[index]).filter(|past| past.is_recorded) {
            return Some(Origin { finish: past.job.finish, by: FINISH, job });
        }
        let stamped = Some(&edge.sightings).filter(|history| history.has_stamps);
        match stamped
            .and_then(|it| it.newest_by(sample.published))
            .filter(|it| it.0 == sample.published)
        {
            Some((_, finish)) => Some(Origin { finish, by: STAMP, job }),
            None => Some(Origin {
                finish: self.ros_time_at(sample.published, now)?,
                by: PUBLISHING,
                job,
            }),
        }
    }

    fn judge_job(&mut self, task: usize, index: usize, now: Moment) {
        let mut origins: Vec<(usize, Time)> = Vec::new();
        let past = &self.tasks[task].jobs[index];
        let (finish, is_recorded) = (past.job.finish, past.is_recorded);
        let unobserved = past.job.observation.cause();
        let is_counted = past.job.system_start >= self.counted_from;
        for input in 0..self.inputs[task].len() {
            let id = self.inputs[task][input];
            let sample = match self.reading(id, &self.tasks[task].jobs[index]) {
                Reading::Sample(sample) => sample,
                Reading::Nothing => continue,
                Reading::Untold => {
                    self.edges[id].saw_untold_sample(now);
                    continue;
                }
                Reading::Hidden => {
                    self.edges[id].saw_hiding_sample(now);
                    continue;
                }
            };
            if is_recorded {
                self.edges[id].saw_sample(sample.published, now);
            }
            if let Some(cause) = unobserved {
                let name = &self.schedule.tasks[task].name;
                self.edges[id].recent.unmeasured = Some((now, format!("{name} {cause}")));
                continue;
            }
            if let Some(cause) = self.skew(id, &sample).filter(|_| !self.has_just_jumped(now, id)) {
                self.edges[id].recent.fault = Some((now, State::ClockSkew, cause));
                continue;
            }
            let Some(origin) =
                self.origin_of(id, &sample, now).filter(|_| sample.published >= self.jumped_at)
            else {
                continue;
            };
            if self.edges[id].is_forward {
                let producer = self.edges[id].producer;
                match self.inputs[producer].iter().any(|&edge| self.edges[edge].is_forward) {
                    true => origins.extend(
                        origin.job.iter().flat_map(|&it| &self.tasks[producer].jobs[it].origins),
                    ),
                    false => origins.push((producer, origin.finish)),
                }
            }
            let to = if is_recorded { "the consumer's finish" } else { "the consumer's output" };
            let (age, method) = (finish - origin.finish, Method { from: origin.by, to });
            if is_counted && self.edges[id].add(finish, age, method, &self.settings, now) {
                let (cause, words) = self.explain(id, index, &sample, &origin, age);
                self.violated(id, finish, age, (cause, words), now);
            }
        }
        origins.sort_unstable();
        origins.dedup_by_key(|(sensor, _)| *sensor);
        for &(sensor, sensed) in origins.iter().filter(|_| is_counted && self.is_actuator[task]) {
            self.chains.entry((sensor, task)).or_default().add(finish - sensed);
        }
        self.tasks[task].jobs[index].origins = origins;
    }

    /// Where the consumer cannot be seen at all, the age on arrival is at least a lower bound.
    pub(crate) fn judge_arrival(
        &mut self,
        id: usize,
        origin: Time,
        sighting: Sighting,
        now: Moment,
    ) {
        let is_unseen = self.tasks[self.edges[id].consumer].output.is_none();
        let Receipt { published, received, received_is_upper_bound, .. } = sighting.receipt;
        // It cannot have come before it was sent.
        let earliest = if received_is_upper_bound { published.min(received) } else { received };
        let Some(arrival) = self.ros_time_at(earliest, now).filter(|_| is_unseen) else {
            return;
        };
        let from = if sighting.stamp.is_some() { STAMP } else { PUBLISHING };
        let (age, method) = (arrival - origin, Method { from, to: Method::ARRIVAL });
        if published >= self.jumped_at
            && self.edges[id].add(arrival, age, method, &self.settings, now)
        {
            let words = "it was that old already when it arrived".to_owned();
            self.violated(id, arrival, age, (Cause::Unknown, words), now);
        }
    }

    /// Whether the clocks at the two ends differ by more than the system file allows.
    fn skew(&self, id: usize, sample: &Sample) -> Option<String> {
        let edge = &self.edges[id];
        let [producer, consumer] =
            [edge.producer, edge.consumer].map(|task| &self.schedule.tasks[task]);
        let tolerance = self.schedule.clock_error + self.settings.skew_tolerance;
        let differs = |by: Span, way: &str| {
            format!(
                "the clock of {} is about {} {way} that of {}",
                producer.node,
                by.round_up(2),
                consumer.node
            )
        };
        if sample.published - sample.received > tolerance {
            return Some(differs(sample.published - sample.received, "ahead of"));
        }
        let (made, read) = (self.nodes.get(&producer.node)?, self.nodes.get(&consumer.node)?);
        if made.header.use_sim_time != read.header.use_sim_time {
            return Some(
                "the two nodes are on a different time source: check use_sim_time on both".into(),
            );
        }
        // A clock that is behind looks like a slow network, unless it is more than the latency.
        let behind = made.lag().filter(|_| producer.host != consumer.host)? - read.lag()?;
        let way = if behind > Span::ZERO { "behind" } else { "ahead of" };
        (behind.abs() > tolerance + edge.input.latency).then(|| differs(behind.abs(), way))
    }

    fn explain(
        &self,
        id: usize,
        index: usize,
        sample: &Sample,
        origin: &Origin,
        age: Span,
    ) -> (Cause, String) {
        let edge = &self.edges[id];
        let (made, read) = (&self.tasks[edge.producer].jobs, &self.tasks[edge.consumer].jobs);
        let next = origin
            .job
            .and_then(|it| made.get(it + 1))
            .filter(|it| it.is_recorded && it.job.observation == Observation::Observed)
            .map(|it| &it.job);
        let later = read.range(index..).take(4);
        let mut later = later.filter_map(|past| Some(self.newest_from_producer(id, &past.job)?.0));
        let is_next = |it: &&Sample| {
            next.is_some_and(|next| {
                (next.system_start..=next.system_finish).contains(&it.published)
            })
        };
        let evidence = Evidence {
            producer: &self.schedule.tasks[edge.producer],
            consumer: &self.schedule.tasks[edge.consumer],
            latency: edge.input.latency,
            excess: age - edge.input.max_age,
            job: &read[index].job,
            sample,
            made: origin.job.map(|it| &made[it].job),
            next,
            next_sample: later.find(is_next),
            earlier_reader: self.earlier_reader(id, index, sample),
        };
        evidence.cause()
    }

    fn earlier_reader(&self, id: usize, index: usize, sample: &Sample) -> Option<&Job> {
        let (edge, tasks) = (&self.edges[id], &self.schedule.tasks);
        let may_be_held = tasks.iter().any(|task| {
            task.gated
                && task.node == tasks[edge.consumer].node
                && task.trigger_topic.as_deref() == Some(&*edge.topic)
        });
        let job = &self.tasks[edge.consumer].jobs.get(index.checked_sub(1)?)?.job;
        let (read, _) = self.newest_from_producer(id, job)?;
        (read.published == sample.published && !may_be_held).then_some(job)
    }

    fn violated(
        &mut self,
        id: usize,
        finish: Time,
        age: Span,
        (cause, detail): (Cause, String),
        now: Moment,
    ) {
        let edge = &mut self.edges[id];
        let bound = edge.input.max_age;
        edge.recent.violation =
            Some((now, format!("{} is over {bound}: {detail}", age.round_up(3))));
        self.violations.push(Violation {
            stamp: convert::stamp(finish),
            edge: edge.name.clone(),
            age_ns: age.as_nanos(),
            max_age_ns: bound.as_nanos(),
            cause: cause as u8,
            detail,
        });
    }
}
