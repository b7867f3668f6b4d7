//! Which job of a producer made the data that a consumer's job read.
//!
//! | The data passes | It is of the producer's job that |
//! |---|---|
//! | On a topic, or through a tf2 buffer | Published the message. The middleware stamps each one, so it needs no header |
//! | In a service's reply | Had last finished when the reply was sent |
//! | To a worker thread | Woke the worker |
//! | Under a lock | Had last taken that lock and finished, when the consumer first took it |
//! | In memory, with no lock seen | Had last finished when the consumer started |
//!
//! A job that is still running may have written already. It never counts, so an error can only make
//! data look older than it is.

use std::collections::VecDeque;

use freshness_time::{Span, Time};
use freshness_wire::{Access, AccessKind, Job, Sample, Source};

/// So many jobs of one task may run at once.
const MAX_OVERLAP: usize = 32;
/// A lock that two tasks share is looked for in so many of the producer's jobs.
const JOBS_SEARCHED: usize = 8;
const MAX_SHARED_LOCKS: usize = 16;

/// What a job read on an edge.
pub struct Reading {
    /// Data that is no message of the producer counts as published, and received, at its job's finish.
    pub sample: Sample,
    /// The position of the producer's job, if there is a record of it.
    pub job: Option<usize>,
}

/// The jobs of one task, in the order in which they started.
pub struct Jobs<'a, J>(pub &'a VecDeque<J>);

/// The newest sample on a topic that a job read, of those that may be the producer's.
pub fn newest_sample<'a>(
    reader: &'a Job,
    topic: &str,
    may_be_producers: impl Fn(&Sample) -> bool,
) -> Option<&'a Sample> {
    let on_topic = reader.inputs.iter().filter(|sample| *sample.topic == *topic);
    on_topic.filter(|sample| may_be_producers(sample)).max_by_key(|sample| sample.published)
}

/// Whether a job's finish is that of the work behind each of its samples. A loop or a driver that has
/// not slept for a period may have run several cycles as one job.
pub fn is_one_cycle(job: &Job, is_callback: bool, period: Span) -> bool {
    is_callback || job.finish - job.start <= period
}

impl<J: AsRef<Job>> Jobs<'_, J> {
    /// What a sample brings of this task.
    pub fn reading_of(&self, sample: &Sample) -> Option<Reading> {
        if sample.source == Source::Service {
            let job = self.last_finished(sample.published, |_| true)?;
            return Some(self.left_by(job, sample.clone()));
        }
        Some(Reading { sample: sample.clone(), job: self.publisher_at(sample.published) })
    }

    /// The job that published at an instant of the system clock. Of several that were running then, it
    /// is the one that had last begun to publish.
    pub fn publisher_at(&self, published: Time) -> Option<usize> {
        let started = self.started_by(published);
        let running = (started.saturating_sub(MAX_OVERLAP)..started).filter(|&position| {
            let job = self.job(position);
            published <= job.system_finish && job.observation.has_finish()
        });
        let last_call = |&position: &usize| {
            self.job(position).publishes.iter().filter(|&&call| call <= published).max()
        };
        running.max_by_key(last_call)
    }

    fn job(&self, position: usize) -> &Job {
        self.0[position].as_ref()
    }

    fn started_by(&self, time: Time) -> usize {
        self.0.partition_point(|job| job.as_ref().system_start <= time)
    }

    fn last_finished(&self, by: Time, counts: impl Fn(&Job) -> bool) -> Option<usize> {
        (0..self.started_by(by)).rfind(|&position| {
            let job = self.job(position);
            job.system_finish <= by && job.observation.has_finish() && counts(job)
        })
    }

    fn left_by(&self, position: usize, sample: Sample) -> Reading {
        let finish = self.job(position).system_finish;
        let sample = Sample { published: finish, received: finish, ..sample };
        Reading { sample, job: Some(position) }
    }

    fn waker(&self, wake: &Access) -> Option<Reading> {
        let notify = Access { kind: AccessKind::Notify, ..*wake };
        let started = self.started_by(wake.at);
        let mut recent = started.saturating_sub(MAX_OVERLAP)..started;
        let job = recent.rfind(|&position| self.job(position).accesses.contains(&notify))?;
        let sample = Sample { published: wake.at, received: wake.at, ..Sample::default() };
        Some(Reading { sample, job: Some(job) })
    }
}

/// An edge inside a process. It remembers the locks that its ends have shared, so that a job which
/// leaves them alone is not taken to have written or read anything.
///
/// Which lock guards the data is not known. It may be any that the producer has taken regularly, so the
/// one of those with the oldest write counts.
#[derive(Default)]
pub struct MemoryLink {
    locks: Vec<SharedLock>,
    /// The consumer's last takes of the regular locks.
    last_read: Vec<Access>,
}

struct SharedLock {
    object: u64,
    /// The producer has at some time taken it in most of its jobs.
    is_regular: bool,
}

impl MemoryLink {
    /// What a job read of its producer.
    pub fn read<J: AsRef<Job>>(&mut self, producer: &Jobs<J>, reader: &Job) -> Option<Reading> {
        if let Some(wake) = reader.accesses.iter().find(|access| access.kind == AccessKind::Wake) {
            return producer.waker(wake);
        }
        self.note_shared_locks(producer, reader);
        let takes = |is_regular: bool| {
            let locks = &self.locks;
            locks_of(reader).filter(move |take| {
                locks.iter().any(|lock| (lock.object, lock.is_regular) == (take.object, is_regular))
            })
        };
        if takes(true).next().is_some() {
            self.last_read.clear();
            self.last_read.extend(takes(true));
        }
        let writer =
            |take: &Access| producer.last_finished(take.at, |job| has_written(job, take.object));
        let job = if !self.last_read.is_empty() {
            self.last_read.iter().map(writer).min()?
        } else if takes(false).next().is_some() {
            takes(false).map(writer).max()?
        } else {
            producer.last_finished(reader.system_start, |_| true)
        };
        Some(producer.left_by(job?, Sample::default()))
    }

    fn note_shared_locks<J: AsRef<Job>>(&mut self, producer: &Jobs<J>, reader: &Job) {
        let started = producer.started_by(reader.system_finish);
        for &Access { object, .. } in locks_of(reader) {
            let recent = started.saturating_sub(JOBS_SEARCHED)..started;
            let writes = recent.filter(|&job| has_written(producer.job(job), object)).count();
            let is_regular = writes * 2 > JOBS_SEARCHED;
            if let Some(known) = self.locks.iter_mut().find(|lock| lock.object == object) {
                known.is_regular |= is_regular;
            } else if writes > 0 {
                self.locks.truncate(MAX_SHARED_LOCKS - 1);
                self.locks.insert(0, SharedLock { object, is_regular });
            }
        }
    }
}

fn locks_of(job: &Job) -> impl Iterator<Item = &Access> {
    let is_lock = |access: &&Access| matches!(access.kind, AccessKind::Lock | AccessKind::ReadLock);
    job.accesses.iter().filter(is_lock)
}

fn has_written(job: &Job, lock: u64) -> bool {
    job.accesses.iter().any(|access| access.object == lock && access.kind == AccessKind::Lock)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::made_up::{accessing, at, job, locking};

    fn written_by(producer: Vec<Job>, reader: &Job) -> Option<usize> {
        MemoryLink::default().read(&Jobs(&producer.into()), reader)?.job
    }

    #[test]
    fn a_publish_belongs_to_the_job_that_made_it_though_another_started_later() {
        let publishing = |start| Job { publishes: vec![at(start + 700)], ..job(start, 740, &[]) };
        let jobs = [0, 300, 600, 900].map(publishing).into();
        let found = [705, 1005, 1305, 2000].map(|time| Jobs(&jobs).publisher_at(at(time)));
        assert_eq!(found, [Some(0), Some(1), Some(2), None]);
    }

    #[test]
    fn data_under_a_lock_is_of_the_last_job_that_took_it_and_had_finished() {
        let producer =
            || vec![locking(job(0, 10, &[]), 7), job(100, 10, &[]), locking(job(200, 50, &[]), 7)];
        let reader = |taken| accessing(job(210, 90, &[]), AccessKind::Lock, 7, taken);
        assert_eq!(written_by(producer(), &reader(220)), Some(0));
        assert_eq!(written_by(producer(), &reader(260)), Some(2));
        assert_eq!(written_by(producer(), &job(210, 90, &[])), Some(1), "no lock is seen");
    }

    #[test]
    fn a_producer_that_has_long_stopped_writing_does_not_look_fresh() {
        let mut producer = VecDeque::from([locking(job(0, 10, &[]), 7)]);
        let mut link = MemoryLink::default();
        for cycle in 1..30 {
            producer.push_back(job(cycle * 100, 10, &[]));
            let reading = link.read(&Jobs(&producer), &locking(job(cycle * 100 + 50, 10, &[]), 7));
            assert_eq!(reading.unwrap().job, Some(0));
        }
    }

    /// The producer's job that is read in the last of 20 cycles. Each end takes these locks in a cycle.
    fn last_origin(writes: fn(i64) -> &'static [u64], reads: fn(i64) -> &'static [u64]) -> usize {
        let taking =
            |start, locks: &[u64]| locks.iter().copied().fold(job(start, 10, &[]), locking);
        let producer = (0..20).map(|cycle| taking(cycle * 100, writes(cycle))).collect();
        let mut link = MemoryLink::default();
        let read = |cycle| link.read(&Jobs(&producer), &taking(cycle * 100 + 50, reads(cycle)));
        Vec::from_iter((0..20).map(read)).pop().flatten().unwrap().job.unwrap()
    }

    #[test]
    fn a_lock_on_the_parameters_does_not_hide_that_the_data_is_no_longer_written() {
        assert_eq!(last_origin(|cycle| if cycle < 10 { &[7, 8] } else { &[8] }, |_| &[7, 8]), 9);
        let seldom = last_origin(|cycle| if cycle == 10 { &[7, 8] } else { &[7] }, |_| &[7, 8]);
        assert_eq!(seldom, 19, "one that the producer took once guards no stream of data");
    }

    #[test]
    fn a_job_that_does_not_get_the_lock_has_what_it_read_before() {
        assert_eq!(last_origin(|_| &[7], |cycle| if cycle < 15 { &[7] } else { &[] }), 14);
    }

    #[test]
    fn a_worker_rests_on_the_job_that_woke_it() {
        let notifying = |start| accessing(job(start, 10, &[]), AccessKind::Notify, 7, start + 5);
        let worker = accessing(job(150, 40, &[]), AccessKind::Wake, 7, 5);
        assert_eq!(written_by(vec![notifying(0), notifying(100)], &worker), Some(0));
    }
}
