//! Messages that the monitor takes for itself, where a task sends no job records.

use freshness_gate::{Job, Receipt};
use freshness_time::{Span, Time};

use crate::history::Past;
use crate::publishers::Sender;
use crate::{Moment, Monitor, Sighting, State};

/// A stamp this far from the monitor's time is on another clock altogether.
const ANOTHER_EPOCH: Span = Span::secs(30 * 86_400);

impl Monitor {
    /// The ROS time that stands for the finish of a message's producer.
    fn origin(&self, sighting: &Sighting, now: Moment) -> Result<Option<Time>, (State, String)> {
        let tolerance = self.schedule.clock_error + self.settings.skew_tolerance;
        let skew = |what: &str, ahead: Span| {
            (
                State::ClockSkew,
                format!("{what} is {} ahead of the monitor's clock", ahead.round_up(3)),
            )
        };
        let Receipt { published, received, .. } = sighting.receipt;
        let Some(arrival) = self.ros_time_at(received, now) else { return Ok(None) };
        let Some(stamp) = sighting.stamp else {
            let ahead = published - received;
            return match ahead > tolerance {
                true => Err(skew("the publisher's clock", ahead)),
                false => Ok(self.ros_time_at(published, now)),
            };
        };
        let invalid = |cause: &str| (State::InvalidStamp, format!("a message came, but {cause}"));
        let stamp = Time::from_nanos(stamp.map_err(invalid)?);
        if stamp == Time::ZERO && arrival - stamp > self.settings.silence {
            Err(invalid("its stamp is 0"))
        } else if (stamp - arrival).abs() > ANOTHER_EPOCH {
            let cause =
                "the stamps are from a different time source: check use_sim_time on both nodes";
            Err((State::ClockSkew, cause.into()))
        } else if stamp - arrival > tolerance + self.tick_length().unwrap_or_default() {
            Err(skew("the stamp", stamp - arrival))
        } else {
            Ok(Some(stamp))
        }
    }

    /// A message on a topic that the monitor has subscribed to.
    pub fn hear_message(&mut self, topic: &str, sighting: Sighting, now: Moment) {
        for id in 0..self.edges.len() {
            if *self.edges[id].topic == *topic {
                self.hear_input(id, sighting, now);
            }
        }
        for task in 0..self.tasks.len() {
            let history = &self.tasks[task];
            if history.output.as_deref() == Some(topic) && !history.has_records(now) {
                self.hear_output(task, topic, sighting.receipt, now);
            }
        }
    }

    fn hear_input(&mut self, id: usize, sighting: Sighting, now: Moment) {
        let (edge, published) = (&self.edges[id], sighting.receipt.published);
        let (topic, producer) = (edge.topic.clone(), &self.schedule.tasks[edge.producer]);
        let is_estimated = !self.tasks[edge.consumer].has_records(now);
        match self.publishers.sender(&topic, sighting.receipt.publisher, producer) {
            Sender::ItsNode => {}
            Sender::Untold => return self.edges[id].saw_untold_sample(now),
            Sender::Another | Sender::NotYetKnown => return,
        }
        let origin = self.origin(&sighting, now);
        if let Ok(Some(origin)) = origin {
            let history = &mut self.edges[id].sightings;
            history.has_stamps = sighting.stamp.is_some();
            history.push(published, origin);
        }
        if !is_estimated {
            return;
        }
        self.edges[id].saw_sample(published, now);
        match origin {
            Ok(Some(origin)) => self.judge_arrival(id, origin, sighting, now),
            Err((state, cause)) if !self.has_just_jumped(now, id) => {
                self.edges[id].recent.fault = Some((now, state, cause));
            }
            _ => {}
        }
    }

    /// A task that sends no records has published, which stands for the end of a job.
    fn hear_output(&mut self, task: usize, topic: &str, receipt: Receipt, now: Moment) {
        let (spec, published) = (&self.schedule.tasks[task], receipt.published);
        match self.publishers.sender(topic, receipt.publisher, spec) {
            Sender::ItsNode => {}
            Sender::Another | Sender::NotYetKnown => return,
            Sender::Untold => {
                self.tasks[task].last_job = Some(now);
                for &id in &self.inputs[task] {
                    self.edges[id].saw_untold_sample(now);
                }
                return;
            }
        }
        let Some(finish) = self.ros_time_at(published, now) else { return };
        let (start, system_start) = (finish - spec.bcet, published - spec.bcet);
        let job = Job {
            release: start,
            start,
            finish,
            system_start,
            system_finish: published,
            ..Job::default()
        };
        self.tasks[task].push(Past { job, heard: now, is_recorded: false, origins: Vec::new() });
    }
}
