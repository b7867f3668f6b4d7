//! An edge between two callbacks whose jobs have all been gathered.

use std::collections::BTreeMap;

use freshness_wire::{Job, Source};

use crate::Observed;
use crate::origin::{Jobs, MemoryLink, Reading, newest_sample};

/// Finds the [origin](crate::origin) of what a consumer's jobs read, with no ROS graph to say who sent what.
pub struct Link<'a> {
    producer: Jobs<'a, Job>,
    /// Empty for data that passes in memory.
    topic: &'a str,
    /// Of the topic's publishers, the producer's: one for each of its starts. Another's sample may fall
    /// within its job, but only by chance.
    publishers: Vec<u64>,
    memory: MemoryLink,
}

impl<'a> Link<'a> {
    /// The topic is empty for data that passes in memory.
    pub fn new(producer: &'a Observed, topic: &'a str, consumer: &Observed) -> Self {
        let producer = Jobs(&producer.jobs);
        // For each publisher: its samples that were read, and those of them that fall within a job.
        let mut counts: BTreeMap<u64, (u64, u64)> = BTreeMap::new();
        let samples = consumer.jobs.iter().flat_map(|job| &job.inputs);
        for sample in samples.filter(|sample| *sample.topic == *topic) {
            let (read, within) = counts.entry(sample.publisher).or_default();
            let is_reply = sample.source == Source::Service;
            *read += 1;
            *within += u64::from(is_reply || producer.publisher_at(sample.published).is_some());
        }
        let share = |&(read, within): &(u64, u64)| 1000 * within / read;
        let best = counts.values().map(share).max().unwrap_or_default();
        counts.retain(|_, counts| share(counts) * 4 > best * 3);
        let publishers = counts.into_keys().collect();
        Self { producer, topic, publishers, memory: MemoryLink::default() }
    }

    /// What a job of the consumer read of the producer.
    pub fn read(&mut self, reader: &Job) -> Option<Reading> {
        if self.topic.is_empty() {
            return self.memory.read(&self.producer, reader);
        }
        let sample = newest_sample(reader, self.topic, |sample| {
            self.publishers.contains(&sample.publisher)
        })?;
        self.producer.reading_of(sample)
    }
}
