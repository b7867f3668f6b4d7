//! Carries records from callbacks to a thread that reports them.
//!
//! Writing never waits and never allocates. The two ends share no lock, since the reporting thread
//! has a low priority and a callback's may be real-time. What does not fit is dropped, and shows as
//! a gap in the sequence numbers.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};
use std::thread::Thread;
use std::time::Duration;

use rtrb::{Consumer, Producer, RingBuffer};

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

/// The callbacks' end. All nodes of a process may share one, if they take turns to write.
#[derive(Clone)]
pub struct Writer(Arc<Inlet>);

struct Inlet {
    entries: Mutex<Producer<(u64, Entry)>>,
    /// Dropped after `entries`, so that the reader wakes to find them closed.
    reader: Waker,
}

/// Wakes the reporting thread, once that has begun to wait.
struct Waker(Arc<OnceLock<Thread>>);

/// The reporting thread's end.
pub struct Reader {
    entries: Consumer<(u64, Entry)>,
    thread: Arc<OnceLock<Thread>>,
    headers: HashMap<u64, Header>,
    reads: HashMap<u64, (u64, Vec<Sample>)>,
}

/// An empty journal.
pub fn new() -> (Writer, Reader) {
    let (producer, entries) = RingBuffer::new(CAPACITY);
    let thread = Arc::new(OnceLock::new());
    let inlet = Inlet { entries: Mutex::new(producer), reader: Waker(thread.clone()) };
    let reader = Reader { entries, thread, headers: HashMap::new(), reads: HashMap::new() };
    (Writer(Arc::new(inlet)), reader)
}

impl Waker {
    fn wake(&self) {
        if let Some(thread) = self.0.get() {
            thread.unpark();
        }
    }
}

impl Drop for Waker {
    fn drop(&mut self) {
        self.wake();
    }
}

impl Writer {
    fn write(&self, instance: u64, entry: Entry) -> bool {
        let Ok(mut entries) = self.0.entries.try_lock() else { return false };
        let has_room = entries.push((instance, entry)).is_ok();
        self.0.reader.wake();
        has_room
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
        self.thread.get_or_init(std::thread::current);
        // Uses up the wake-ups for what has been read already.
        std::thread::park_timeout(Duration::ZERO);
        if self.entries.is_abandoned() && self.entries.is_empty() {
            return None;
        } else if self.entries.is_empty() {
            let has_notices = self.with_notices().next().is_some();
            std::thread::park_timeout(if has_notices { REMINDER_TIME } else { Duration::MAX });
        }
        std::thread::sleep(BATCH_TIME);
        let mut batches = self.drain();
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
        let mut batches: Vec<Batch> = Vec::new();
        for _ in 0..self.entries.slots() {
            let Ok((instance, entry)) = self.entries.pop() else { break };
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
