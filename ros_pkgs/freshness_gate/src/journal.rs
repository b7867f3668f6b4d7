//! Carries records from callbacks to a thread that reports them.
//!
//! Writing never waits and never allocates. What does not fit is dropped, and shows as a gap in
//! the sequence numbers.

use std::collections::HashMap;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::Duration;

use crate::{Batch, Header, Job, Sample};

const CAPACITY: usize = 16_384;
/// How long records gather before they are sent. A round number would be a multiple of most
/// periods, and the sending would then fall on the end of a job every time.
const BATCH_TIME: Duration = Duration::from_millis(93);
/// A node that runs no job repeats its notices this often, for a monitor that starts later.
const REMINDER_TIME: Duration = Duration::from_secs(1);

enum Entry {
    Header(Box<Header>),
    Read(u64, Sample),
    Job(u64, Job),
    Gone,
}

/// The callbacks' end. All nodes of a process may share one.
#[derive(Clone)]
pub struct Writer(SyncSender<(u64, Entry)>);

/// The reporting thread's end.
pub struct Reader {
    entries: Receiver<(u64, Entry)>,
    headers: HashMap<u64, Header>,
    reads: HashMap<u64, (u64, Vec<Sample>)>,
}

/// An empty journal.
pub fn new() -> (Writer, Reader) {
    let (sender, entries) = sync_channel(CAPACITY);
    (Writer(sender), Reader { entries, headers: HashMap::new(), reads: HashMap::new() })
}

impl Writer {
    fn write(&self, instance: u64, entry: Entry) -> bool {
        self.0.try_send((instance, entry)).is_ok()
    }

    pub(crate) fn header(&self, header: Header) -> bool {
        self.write(header.instance, Entry::Header(Box::new(header)))
    }

    pub(crate) fn job(&self, instance: u64, sequence: u64, job: Job, reads: &[Sample]) {
        if reads.iter().all(|read| self.write(instance, Entry::Read(sequence, read.clone()))) {
            self.write(instance, Entry::Job(sequence, job));
        }
    }

    pub(crate) fn close(&self, instance: u64) {
        self.write(instance, Entry::Gone);
    }
}

impl Reader {
    /// Sleeps until there is something to report. Gives nothing once every writer is gone.
    pub fn wait(&mut self) -> Option<Vec<Batch>> {
        let patience =
            if self.with_notices().next().is_some() { REMINDER_TIME } else { Duration::MAX };
        let first = match self.entries.recv_timeout(patience) {
            Err(RecvTimeoutError::Disconnected) => return None,
            first => first.ok(),
        };
        std::thread::sleep(BATCH_TIME);
        let mut batches = self.collect(first);
        for header in self.with_notices() {
            if batches.iter().all(|batch| batch.header.instance != header.instance) {
                batches.push(Batch { header: header.clone(), ..Batch::default() });
            }
        }
        Some(batches)
    }

    fn with_notices(&self) -> impl Iterator<Item = &Header> {
        self.headers.values().filter(|header| !header.notices.is_empty())
    }

    /// What has been written so far.
    pub fn drain(&mut self) -> Vec<Batch> {
        self.collect(None)
    }

    fn collect(&mut self, first: Option<(u64, Entry)>) -> Vec<Batch> {
        let mut batches: Vec<Batch> = Vec::new();
        for (instance, entry) in first.into_iter().chain(self.entries.try_iter().take(CAPACITY)) {
            let open = batches.iter_mut().rfind(|batch| batch.header.instance == instance);
            match entry {
                Entry::Header(header) => {
                    self.headers.insert(instance, (*header).clone());
                    match open.filter(|batch| batch.jobs.is_empty()) {
                        Some(batch) => batch.header = *header,
                        None => batches.push(Batch { header: *header, ..Batch::default() }),
                    }
                }
                Entry::Read(sequence, sample) => {
                    let (of_job, reads) = self.reads.entry(instance).or_default();
                    if std::mem::replace(of_job, sequence) != sequence {
                        reads.clear();
                    }
                    reads.push(sample);
                }
                Entry::Job(sequence, mut job) => {
                    let reads =
                        self.reads.remove(&instance).filter(|(of_job, _)| *of_job == sequence);
                    job.inputs = reads.unwrap_or_default().1;
                    let continues = |batch: &&mut Batch| {
                        batch.jobs.is_empty()
                            || batch.first_sequence + batch.jobs.len() as u64 == sequence
                    };
                    if let Some(batch) = open.filter(continues) {
                        batch.first_sequence = sequence - batch.jobs.len() as u64;
                        batch.jobs.push(job);
                    } else if let Some(header) = self.headers.get(&instance) {
                        batches.push(Batch {
                            header: header.clone(),
                            first_sequence: sequence,
                            jobs: vec![job],
                        });
                    }
                }
                Entry::Gone => drop(self.headers.remove(&instance)),
            }
        }
        batches
    }
}
