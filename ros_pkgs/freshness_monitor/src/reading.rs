//! Which of its producer's samples a job read on an edge.

use freshness_gate::{Job, Receipt, Sample};

use crate::Monitor;
use crate::history::Past;
use crate::publishers::Sender;

pub enum Reading {
    Sample(Sample),
    Nothing,
    /// There are samples, and any of them may be the producer's.
    Untold,
    /// The newest is from another callback of the producer's node, and hides the producer's own.
    Hidden,
}

impl Monitor {
    /// For an estimated job, it is the newest as that started.
    pub(crate) fn reading(&self, id: usize, past: &Past) -> Reading {
        let edge = &self.edges[id];
        if !past.is_recorded {
            let newest = edge.sightings.newest_by(past.job.system_start);
            return newest.map_or(Reading::Nothing, |(published, _)| {
                let (received, received_is_upper_bound) = (past.job.system_start, true);
                let receipt =
                    Receipt { published, received, received_is_upper_bound, publisher: 0 };
                Reading::Sample(Sample::new(edge.topic.clone(), receipt))
            });
        }
        match self.newest_from_producer(id, &past.job) {
            Some((sample, Sender::ItsNode)) if !self.is_from_another_callback(id, sample) => {
                Reading::Sample(sample.clone())
            }
            Some((_, Sender::ItsNode)) if !self.is_trigger(id) => Reading::Hidden,
            Some((_, Sender::Untold)) => Reading::Untold,
            _ => Reading::Nothing,
        }
    }

    /// Whether each job of the consumer runs on one message of the edge's topic.
    fn is_trigger(&self, id: usize) -> bool {
        let edge = &self.edges[id];
        self.schedule.tasks[edge.consumer].trigger_topic.as_deref() == Some(&*edge.topic)
    }

    /// The newest sample that is not known to be another node's.
    pub(crate) fn newest_from_producer<'a>(
        &self,
        id: usize,
        job: &'a Job,
    ) -> Option<(&'a Sample, Sender)> {
        let edge = &self.edges[id];
        let producer = &self.schedule.tasks[edge.producer];
        let samples = job.inputs.iter().rev().filter(|sample| sample.topic == edge.topic);
        samples
            .map(|sample| (sample, self.publishers.sender(&edge.topic, sample.publisher, producer)))
            .find(|&(_, sender)| sender != Sender::Another)
    }

    /// Where more of the producer's node publishes the topic, only the time of publishing tells.
    fn is_from_another_callback(&self, id: usize, sample: &Sample) -> bool {
        let (edge, tasks) = (&self.edges[id], &self.schedule.tasks);
        if self.tasks[edge.producer].running_at(sample.published).is_some() {
            return false;
        }
        let producer = &tasks[edge.producer];
        let Some(node) = self.nodes.get(&producer.node) else { return false };
        let has_topic = |outputs: &[String]| outputs.iter().any(|topic| **topic == *edge.topic);
        let (mut by_producer, mut by_another) = (false, false);
        for callback in &node.header.callbacks {
            let task = node.tasks.get(&callback.name).copied();
            if task == Some(edge.producer) {
                by_producer |= has_topic(&callback.outputs);
            } else {
                by_another |= has_topic(&callback.outputs)
                    || task.is_some_and(|task| has_topic(&tasks[task].outputs));
            }
        }
        let is_recorded = node.tasks.values().any(|&task| task == edge.producer);
        (is_recorded && by_another) || (by_producer && has_topic(&node.header.outputs_elsewhere))
    }
}
