//! Which of its producer's samples a job read on an edge.
//!
//! A job's record lists the newest sample from each publisher of a topic. Only the producer's counts:
//! another node's messages on `/tf`, say, must not make a dead producer look fresh.

use freshness_wire::{CallbackKind, Job, Receipt, Sample, TaskKind};

use crate::Monitor;
use crate::history::PastJob;
use crate::publishers::Sender;

pub enum Reading {
    Sample(Sample),
    Nothing,
    /// There are samples, and any of them may be the producer's.
    OfUnknownSender,
    /// The newest is from another callback of the producer's node, and hides the producer's own.
    Hidden,
}

impl Monitor {
    pub(super) fn reading(&self, edge_id: usize, past: &PastJob) -> Reading {
        if !past.is_recorded {
            return self.estimated_reading(edge_id, &past.job);
        }
        let edge = &self.edges[edge_id];
        match self.newest_from_producer(edge_id, &past.job) {
            Some((sample, Sender::ItsNode)) => {
                let tasks = &self.schedule.tasks;
                if !self.is_from_another_callback(edge_id, sample) {
                    Reading::Sample(sample.clone())
                } else if tasks[edge.producer].is_join() {
                    // It is the join's own, sent late by a timer since an input was missing.
                    Reading::Hidden
                } else if tasks[edge.consumer].is_triggered_by(&edge.topic) {
                    // The producer's own message has a job of its own.
                    Reading::Nothing
                } else {
                    Reading::Hidden
                }
            }
            Some((_, Sender::Unknown)) => Reading::OfUnknownSender,
            Some((_, Sender::Another | Sender::NotYetKnown)) | None => Reading::Nothing,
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
        let newest_first = job.inputs.iter().rev().filter(|sample| sample.topic == edge.topic);
        newest_first
            .map(|sample| (sample, self.publishers.sender(&edge.topic, sample.publisher, producer)))
            .find(|&(_, sender)| sender != Sender::Another)
    }

    /// A job with no record is taken to have read the newest message as it started.
    fn estimated_reading(&self, edge_id: usize, job: &Job) -> Reading {
        let edge = &self.edges[edge_id];
        let Some(newest) = edge.messages.newest_by(job.system_start) else {
            return Reading::Nothing;
        };
        let receipt = Receipt {
            published: newest.published,
            received: job.system_start,
            received_is_upper_bound: true,
            publisher: 0,
        };
        Reading::Sample(Sample::new(edge.topic.clone(), receipt))
    }

    /// Where more of the producer's node publishes the topic, only the time of publishing tells.
    fn is_from_another_callback(&self, edge_id: usize, sample: &Sample) -> bool {
        let (edge, tasks) = (&self.edges[edge_id], &self.schedule.tasks);
        if self.tasks[edge.producer].running_at(sample.published).is_some() {
            return false;
        }
        let Some(node) = self.nodes.get(&tasks[edge.producer].node) else { return false };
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
        let is_producer_recorded = node.tasks.values().any(|&task| task == edge.producer);
        (is_producer_recorded && by_another_callback) || (by_producer && by_another_thread)
    }
}
