//! The judge: from jobs and samples to ages.
//!
//! An edge's *age* is its consumer's finish, minus the finish of the producer's job whose sample the
//! consumer read. Each job of a consumer is judged once, on each edge into it, in these steps:
//!
//! 1. Wait until the producers' records have come too.
//! 2. Find which of the producer's samples the job read ([`reading`]).
//! 3. Give up if the age could not be trusted: the job's finish was not seen, or the two clocks
//!    disagree ([`skew`]). The edge then says why, since a guess could call stale data fresh.
//! 4. Find when the sample's producer finished ([`origin`]).
//! 5. Count the age. If it is over the bound, find the [cause].
//! 6. Hand the sample's sensors on down the [chain].

mod cause;
mod chain;
mod origin;
mod reading;
mod skew;
mod violation;

use cause::{Cause, Explanation};
use freshness_time::{Span, Time};
use freshness_trace::origin::Reading;
use freshness_wire::{Receipt, Sample, Via};
use origin::Origin;
use reading::Found;

use crate::edge::{AgeFrom, AgeTo, Fault, Method};
use crate::history::PastJob;
use crate::{Moment, Monitor, SeenMessage, State};

/// A job waits this long to be judged, since nodes send their records in batches.
const USUAL_WAIT: Span = Span::millis(250);
/// And this long, if a producer is known to be behind with them.
const LONGEST_WAIT: Span = Span::millis(700);

impl Monitor {
    /// Measures the jobs that are ready for it.
    pub fn judge(&mut self, now: Moment) {
        self.find_idle_tasks(now);
        // Producers go first, so that a job's chains are known when its consumer is judged.
        for position in 0..self.order.len() {
            let task = self.order[position];
            while let Some(job_index) = self.next_ready_job(task, now) {
                self.judge_job(task, job_index, now);
                self.tasks[task].unjudged -= 1;
            }
        }
    }

    /// Where the consumer cannot be seen at all, the age on arrival is at least a lower bound.
    pub(crate) fn judge_arrival(
        &mut self,
        edge_id: usize,
        producer_finish: Time,
        message: SeenMessage,
        now: Moment,
    ) {
        let Receipt { published, received, received_is_upper_bound, .. } = message.receipt;
        let is_consumer_seen = self.tasks[self.edges[edge_id].consumer].output.is_some();
        if is_consumer_seen || published < self.jumped_at {
            return;
        }
        // It cannot have come before it was sent.
        let earliest = if received_is_upper_bound { published.min(received) } else { received };
        let Some(arrival) = self.ros_time_at(earliest, now) else { return };

        let age = arrival - producer_finish;
        let from = if message.stamp.is_some() { AgeFrom::Stamp } else { AgeFrom::Publishing };
        let edge = &mut self.edges[edge_id];
        edge.add_age(arrival, age, Method { from, to: AgeTo::Arrival }, &self.settings, now);
        if edge.is_over_bound(age) {
            let words = "it was that old already when it arrived".to_owned();
            let explanation = Explanation { cause: Cause::Unknown, words };
            self.add_violation(edge_id, arrival, age, explanation, now);
        }
    }

    /// The position in a task's history of its oldest job that has yet to be judged, if it is time.
    fn next_ready_job(&self, task: usize, now: Moment) -> Option<usize> {
        let job_index = self.tasks[task].judged();
        let past = self.tasks[task].jobs.get(job_index)?;
        let waited = now.steady - past.heard.steady;
        let awaits_a_producer =
            || self.inputs[task].iter().any(|&edge_id| self.is_producer_behind(edge_id, past, now));
        let is_ready = waited >= LONGEST_WAIT || (waited >= USUAL_WAIT && !awaits_a_producer());
        is_ready.then_some(job_index)
    }

    /// Whether a job read a sample whose own job has yet to be reported, or to be judged.
    fn is_producer_behind(&self, edge_id: usize, past: &PastJob, now: Moment) -> bool {
        let edge = &self.edges[edge_id];
        let producer = &self.tasks[edge.producer];
        if !producer.has_records(now) || producer.is_idle {
            return false;
        }
        if matches!(edge.input.via, Via::Memory | Via::Service) {
            let next = producer.jobs.get(producer.judged()).filter(|_| edge.is_forward);
            return next.is_some_and(|next| next.job.system_start < past.job.system_finish);
        }
        let Some((sample, _)) = self.newest_from_producer(edge_id, &past.job) else { return false };
        // In a loop, each task would wait for the other to be judged.
        let known = if edge.is_forward { producer.judged() } else { producer.jobs.len() };
        let newest = producer.jobs.range(..known).next_back();
        newest.is_none_or(|newest| newest.job.system_finish < sample.published)
    }

    fn judge_job(&mut self, task: usize, job_index: usize, now: Moment) {
        let is_counted = self.tasks[task].jobs[job_index].job.system_start >= self.counted_from;
        let mut sensors = Vec::new();
        for input in 0..self.inputs[task].len() {
            let edge_id = self.inputs[task][input];
            let Some(reading) = self.sample_to_measure(edge_id, job_index, now) else { continue };
            let Some(origin) = self.origin_of(edge_id, &reading, now) else { continue };
            let edge = &self.edges[edge_id];
            let age = self.tasks[task].jobs[job_index].job.finish - origin.finish;
            let is_left_behind = self.is_left_behind(edge_id, &reading.sample, now);
            if is_left_behind && edge.is_over_bound(age) {
                continue;
            }
            self.collect_sensors(edge_id, &origin, &mut sensors);
            if !is_left_behind {
                self.extend_named_chains(edge_id, job_index, &origin, is_counted, now);
            }
            if is_counted {
                self.count_age(edge_id, job_index, &reading.sample, &origin, now);
            }
        }
        self.extend_chains(task, job_index, sensors, is_counted);
    }

    /// Steps 2 and 3: the sample that a job read on an edge, if its age can be trusted. If it cannot,
    /// the edge is told why.
    fn sample_to_measure(
        &mut self,
        edge_id: usize,
        job_index: usize,
        now: Moment,
    ) -> Option<Reading> {
        let consumer = self.edges[edge_id].consumer;
        let reading = match self.reading(edge_id, job_index) {
            Found::Sample(reading) => reading,
            Found::Nothing => return None,
            // A loop's first cycles for a goal run before it is recognised.
            Found::Hidden if self.was_just_idle(self.edges[edge_id].producer, now) => return None,
            Found::OfUnknownSender => {
                self.edges[edge_id].saw_sample_of_unknown_sender(now);
                return None;
            }
            Found::Hidden => {
                self.edges[edge_id].saw_hiding_sample(now);
                return None;
            }
        };
        let (past, sample) = (&self.tasks[consumer].jobs[job_index], &reading.sample);
        if past.is_recorded {
            self.edges[edge_id].saw_sample(sample.published, now);
        }
        if let Some(cause) = past.job.observation.cause() {
            let name = &self.schedule.tasks[consumer].name;
            self.edges[edge_id].could_not_measure(format!("{name} {cause}"), now);
            return None;
        }
        if !self.has_just_jumped(now, edge_id)
            && let Some(cause) = self.clock_skew(edge_id, sample)
        {
            self.edges[edge_id].recent.fault =
                Some((now, Fault { state: State::ClockSkew, cause }));
            return None;
        }
        // An age across a jump of the clock means nothing.
        (sample.published >= self.jumped_at).then_some(reading)
    }

    /// Step 5.
    fn count_age(
        &mut self,
        edge_id: usize,
        job_index: usize,
        sample: &Sample,
        origin: &Origin,
        now: Moment,
    ) {
        let edge = &mut self.edges[edge_id];
        let past = &self.tasks[edge.consumer].jobs[job_index];
        let finish = past.job.finish;
        let age = finish - origin.finish;
        let to = if past.is_recorded { AgeTo::Finish } else { AgeTo::Output };
        edge.add_age(finish, age, Method { from: origin.known_by, to }, &self.settings, now);
        if edge.is_over_bound(age) {
            let explanation = self.evidence(edge_id, job_index, sample, origin, age).explain();
            self.add_violation(edge_id, finish, age, explanation, now);
        }
    }
}
