//! Which of a producer's jobs made the sample that a consumer's job read.

use std::collections::BTreeMap;

use freshness_wire::{Job, Sample};

use crate::learn::Observed;

/// An edge between two tasks that both send records.
pub struct Link<'a> {
    producer: &'a Observed,
    topic: &'a str,
    /// Of the topic's publishers, the producer's: one for each of its starts. Another's sample may fall
    /// within its job, but only by chance.
    publishers: Vec<u64>,
}

impl<'a> Link<'a> {
    pub fn new(producer: &'a Observed, topic: &'a str, consumer: &Observed) -> Self {
        let mut link = Self { producer, topic, publishers: Vec::new() };
        // For each publisher: its samples that were read, and those of them that fall within a job.
        let mut counts: BTreeMap<u64, (u64, u64)> = BTreeMap::new();
        let samples = consumer.jobs.iter().flat_map(|job| &job.inputs);
        for sample in samples.filter(|sample| *sample.topic == *topic) {
            let (read, within) = counts.entry(sample.publisher).or_default();
            *read += 1;
            *within += u64::from(link.job_around(sample).is_some());
        }
        let share = |&(read, within): &(u64, u64)| 1000 * within / read;
        let best = counts.values().map(share).max().unwrap_or_default();
        counts.retain(|_, counts| share(counts) * 4 > best * 3);
        link.publishers = counts.into_keys().collect();
        link
    }

    /// The producer's newest sample that a job read.
    pub fn sample<'b>(&self, reader: &'b Job) -> Option<&'b Sample> {
        let is_the_producers = |sample: &&Sample| {
            self.publishers.contains(&sample.publisher) && *sample.topic == *self.topic
        };
        reader.inputs.iter().filter(is_the_producers).max_by_key(|sample| sample.published)
    }

    /// The producer's job within which a sample was published, if there is a record of it.
    pub fn job_around(&self, sample: &Sample) -> Option<&'a Job> {
        let jobs = &self.producer.jobs;
        let started = jobs.partition_point(|job| job.system_start <= sample.published);
        Some(&jobs[started.checked_sub(1)?]).filter(|job| sample.published <= job.system_finish)
    }
}
