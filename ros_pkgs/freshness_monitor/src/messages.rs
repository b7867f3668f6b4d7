//! Messages that the monitor takes for itself, where a task sends no job records.
//!
//! A message on an edge's topic stands for the finish of its producer's job, and one on a consumer's
//! output for the finish of the consumer's.

use freshness_time::{Span, Time};
use freshness_wire::{Job, Receipt};

use crate::edge::Fault;
use crate::history::{PastJob, PastMessage};
use crate::publishers::Sender;
use crate::{Moment, Monitor, SeenMessage, State};

/// A stamp this far from the monitor's time is on another clock altogether.
const ANOTHER_EPOCH: Span = Span::secs(30 * 86_400);
const DIFFERENT_SOURCES: &str =
    "the stamps are from a different time source: check use_sim_time on both nodes";

fn invalid_stamp(why: &str) -> Fault {
    Fault { state: State::InvalidStamp, cause: format!("a message came, but {why}") }
}

fn ahead_of_monitor(what: &str, by: Span) -> Fault {
    let cause = format!("{what} is {} ahead of the monitor's clock", by.round_up(3));
    Fault { state: State::ClockSkew, cause }
}

impl Monitor {
    /// A message on a topic that the monitor has subscribed to.
    pub fn on_message(&mut self, topic: &str, message: SeenMessage, now: Moment) {
        for id in 0..self.edges.len() {
            if *self.edges[id].topic == *topic {
                self.on_input(id, message, now);
            }
        }
        for task in 0..self.tasks.len() {
            let history = &self.tasks[task];
            if history.output.as_deref() == Some(topic) && !history.has_records(now) {
                self.on_output(task, topic, message.receipt, now);
            }
        }
    }

    fn on_input(&mut self, id: usize, message: SeenMessage, now: Moment) {
        let edge = &self.edges[id];
        let Receipt { published, publisher, .. } = message.receipt;
        match self.publishers.sender(&edge.topic, publisher, &self.schedule.tasks[edge.producer]) {
            Sender::ItsNode => {}
            Sender::Unknown => return self.edges[id].saw_sample_of_unknown_sender(now),
            Sender::Another | Sender::NotYetKnown => return,
        }
        let producer_finish = self.producer_finish(&message, now);
        let edge = &mut self.edges[id];
        if let Ok(Some(producer_finish)) = producer_finish {
            edge.messages.has_stamps = message.stamp.is_some();
            edge.messages.push(PastMessage { published, producer_finish });
        }
        // A consumer's own records say better what has reached it.
        if self.tasks[edge.consumer].has_records(now) {
            return;
        }
        edge.saw_sample(published, now);
        match producer_finish {
            Ok(Some(finish)) => self.judge_arrival(id, finish, message, now),
            Err(fault) if !self.has_just_jumped(now, id) => {
                self.edges[id].recent.fault = Some((now, fault));
            }
            Ok(None) | Err(_) => {}
        }
    }

    /// The ROS time that stands for the finish of a message's producer. There is none before
    /// simulated time has begun.
    fn producer_finish(&self, message: &SeenMessage, now: Moment) -> Result<Option<Time>, Fault> {
        let Receipt { published, received, .. } = message.receipt;
        let Some(arrival) = self.ros_time_at(received, now) else { return Ok(None) };
        let tolerance = self.schedule.clock_error + self.settings.skew_tolerance;
        let Some(stamp) = message.stamp else {
            if published - received > tolerance {
                return Err(ahead_of_monitor("the publisher's clock", published - received));
            }
            return Ok(self.ros_time_at(published, now));
        };
        let stamp = Time::from_nanos(stamp.map_err(invalid_stamp)?);
        if stamp == Time::ZERO && arrival - stamp > self.settings.silence {
            Err(invalid_stamp("its stamp is 0"))
        } else if (stamp - arrival).abs() > ANOTHER_EPOCH {
            Err(Fault { state: State::ClockSkew, cause: DIFFERENT_SOURCES.into() })
        } else if stamp - arrival > tolerance + self.tick_length().unwrap_or_default() {
            Err(ahead_of_monitor("the stamp", stamp - arrival))
        } else {
            Ok(Some(stamp))
        }
    }

    /// A task that sends no records has published, which stands for the end of a job.
    fn on_output(&mut self, id: usize, topic: &str, receipt: Receipt, now: Moment) {
        let task = &self.schedule.tasks[id];
        match self.publishers.sender(topic, receipt.publisher, task) {
            Sender::ItsNode => {}
            Sender::Another | Sender::NotYetKnown => return,
            Sender::Unknown => {
                self.tasks[id].last_job = Some(now);
                for &edge in &self.inputs[id] {
                    self.edges[edge].saw_sample_of_unknown_sender(now);
                }
                return;
            }
        }
        let Some(finish) = self.ros_time_at(receipt.published, now) else { return };
        let job = Job {
            release: finish - task.bcet,
            start: finish - task.bcet,
            finish,
            system_start: receipt.published - task.bcet,
            system_finish: receipt.published,
            ..Job::default()
        };
        self.tasks[id].push(PastJob::new(job, now, false));
    }
}
