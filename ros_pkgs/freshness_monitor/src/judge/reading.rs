//! Which of its producer's samples a job read on an edge.
//!
//! A job's record lists the newest sample from each publisher of a topic. Only the producer's counts:
//! another node's messages on `/tf`, say, must not make a dead producer look fresh.

use freshness_trace::origin::{Reading, newest_sample};
use freshness_wire::{CallbackKind, Job, Receipt, Sample, TaskKind, Via};

use crate::Monitor;
use crate::publishers::Sender;

pub enum Found {
    Sample(Reading),
    Nothing,
    /// There are samples, and any of them may be the producer's.
    OfUnknownSender,
    /// The newest is from another callback of the producer's node, and hides the producer's own.
    Hidden,
}

impl Monitor {
    pub(super) fn reading(&mut self, edge_id: usize, job_index: usize) -> Found {
        let (from, to) = (self.edges[edge_id].producer, self.edges[edge_id].consumer);
        let (producer, past) = (self.tasks[from].traced(), &self.tasks[to].jobs[job_index]);
        if self.edges[edge_id].topic.is_empty() {
            let is_seen = past.is_recorded && self.are_in_one_process(from, to);
            let link = Some(&mut self.edges[edge_id].memory).filter(|_| is_seen);
            return link
                .and_then(|link| link.read(&producer, &past.job))
                .map_or(Found::Nothing, Found::Sample);
        }
        if !past.is_recorded {
            return self.estimated_reading(edge_id, &past.job);
        }
        let edge = &self.edges[edge_id];
        match self.newest_from_producer(edge_id, &past.job) {
            Some((sample, Sender::ItsNode)) => {
                let tasks = &self.schedule.tasks;
                let Some(reading) = producer.reading_of(sample) else { return Found::Nothing };
                if reading.job.is_some() || !self.may_be_of_another_callback(edge_id) {
                    Found::Sample(reading)
                } else if tasks[edge.producer].is_join() {
                    // It is the join's own, sent late by a timer since an input was missing.
                    Found::Hidden
                } else if tasks[edge.consumer].is_triggered_by(&edge.topic) {
                    // The producer's own message has a job of its own.
                    Found::Nothing
                } else {
                    Found::Hidden
                }
            }
            Some((_, Sender::Unknown)) => Found::OfUnknownSender,
            Some((_, Sender::Another | Sender::NotYetKnown)) | None => Found::Nothing,
        }
    }

    /// The newest sample of a job that is not known to be another node's.
    pub(super) fn newest_from_producer<'a>(
        &self,
        edge_id: usize,
        job: &'a Job,
    ) -> Option<(&'a Sample, Sender)> {
        let edge = &self.edges[edge_id];
        let producer = &self.schedule.tasks[edge.producer];
        let sender = |sample: &Sample| match edge.input.via {
            Via::Service => Sender::ItsNode,
            _ => self.publishers.sender(&edge.topic, sample.publisher, producer),
        };
        let has_its_frames = |sample: &Sample| match (&edge.input.frames, &sample.frames) {
            (Some([_, wanted]), Some([_, child])) => **wanted == **child,
            _ => true,
        };
        let may_be_its =
            |sample: &Sample| has_its_frames(sample) && sender(sample) != Sender::Another;
        newest_sample(job, &edge.topic, may_be_its).map(|sample| (sample, sender(sample)))
    }

    /// A job with no record is taken to have read the newest message as it started.
    fn estimated_reading(&self, edge_id: usize, job: &Job) -> Found {
        let edge = &self.edges[edge_id];
        let Some(newest) = edge.messages.newest_by(job.system_start) else {
            return Found::Nothing;
        };
        let receipt = Receipt {
            published: newest.published,
            received: job.system_start,
            received_is_upper_bound: true,
            publisher: 0,
        };
        let sample = Sample::new(edge.topic.clone(), receipt);
        self.tasks[edge.producer].traced().reading_of(&sample).map_or(Found::Nothing, Found::Sample)
    }

    /// Whether more of the producer's node publishes the topic, so that a sample which none of the
    /// producer's jobs is seen to publish may be another's.
    fn may_be_of_another_callback(&self, edge_id: usize) -> bool {
        let (edge, tasks) = (&self.edges[edge_id], &self.schedule.tasks);
        let Some(node) = self.node_of(edge.producer) else { return false };
        let has_topic = |outputs: &[String]| outputs.iter().any(|topic| **topic == *edge.topic);
        let mut by_producer = false;
        let mut by_another_callback = false;
        // Those of a loop or a device are outside callbacks by their nature.
        let mut by_another_thread = tasks[edge.producer].kind == TaskKind::Callback
            && has_topic(&node.header.outputs_elsewhere);
        for callback in &node.header.callbacks {
            let task = node.tasks.get(&callback.name).copied();
            if task == Some(edge.producer) {
                by_producer |= has_topic(&callback.outputs);
            } else if callback.kind != CallbackKind::Callback && task.is_none() {
                by_another_thread |= has_topic(&callback.outputs);
            } else {
                by_another_callback |= has_topic(&callback.outputs)
                    || task.is_some_and(|task| has_topic(&tasks[task].outputs));
            }
        }
        let is_producer_recorded = node.has_callback_for(edge.producer);
        (is_producer_recorded && by_another_callback) || (by_producer && by_another_thread)
    }
}
