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

use freshness_wire::{Batch, Header, Job, Phase, Sample};

const CAPACITY: usize = 16_384;
/// How long records gather before they are sent. A round number would be a multiple of most
/// periods, and the sending would then fall on the end of a job every time.
const BATCH_TIME: Duration = Duration::from_millis(93);
/// A node that runs no job repeats its notices this often, for a monitor that starts later.
const REMINDER_TIME: Duration = Duration::from_secs(1);

/// A job's samples go ahead of it one by one, since a list of them would have to be allocated.
enum Entry {
    Header(Box<Header>),
    Read { sequence: u64, sample: Sample },
    Job { sequence: u64, job: Job },
    Phase(Phase),
    NodeGone,
}

/// The callbacks' end. All nodes of a process may share one, if they take turns to write.
#[derive(Clone)]
pub struct Writer(Arc<WritingEnd>);

struct WritingEnd {
    /// Each with the instance of its node.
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
    /// The latest of each node, by its instance.
    headers: HashMap<u64, Header>,
    reads: HashMap<u64, Reads>,
}

/// The samples of a job whose own entry is still to come.
#[derive(Default)]
struct Reads {
    sequence: u64,
    samples: Vec<Sample>,
}

/// An empty journal.
pub fn new() -> (Writer, Reader) {
    let (producer, entries) = RingBuffer::new(CAPACITY);
    let thread = Arc::new(OnceLock::new());
    let writing_end = WritingEnd { entries: Mutex::new(producer), reader: Waker(thread.clone()) };
    let reader = Reader { entries, thread, headers: HashMap::new(), reads: HashMap::new() };
    (Writer(Arc::new(writing_end)), reader)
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
    /// False if the entry was dropped.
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
        for sample in reads.iter().cloned() {
            let was_written = self.write(instance, Entry::Read { sequence, sample });
            // A record that lacks a sample would mislead the monitor more than a gap does.
            if !was_written {
                return;
            }
        }
        self.write(instance, Entry::Job { sequence, job });
    }

    pub(crate) fn phase(&self, instance: u64, phase: Phase) {
        self.write(instance, Entry::Phase(phase));
    }

    pub(crate) fn close(&self, instance: u64) {
        self.write(instance, Entry::NodeGone);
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
        }
        if self.entries.is_empty() {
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
            match entry {
                Entry::Header(header) => self.add_header(*header, &mut batches),
                Entry::Read { sequence, sample } => self.add_read(instance, sequence, sample),
                Entry::Job { sequence, job } => self.add_job(instance, sequence, job, &mut batches),
                Entry::Phase(phase) => self.add_phase(instance, phase, &mut batches),
                Entry::NodeGone => {
                    self.headers.remove(&instance);
                }
            }
        }
        batches
    }

    /// Jobs keep the header under which they ran.
    fn add_header(&mut self, header: Header, batches: &mut Vec<Batch>) {
        self.headers.insert(header.instance, header.clone());
        match last_batch(batches, header.instance) {
            Some(batch) if batch.jobs.is_empty() => batch.header = header,
            _ => batches.push(Batch { header, ..Batch::default() }),
        }
    }

    /// Only a device's latest phase is worth sending.
    fn add_phase(&self, instance: u64, phase: Phase, batches: &mut Vec<Batch>) {
        if let Some(batch) = last_batch(batches, instance) {
            batch.phases.retain(|earlier| earlier.device != phase.device);
            batch.phases.push(phase);
        } else if let Some(header) = self.headers.get(&instance).cloned() {
            batches.push(Batch { header, phases: vec![phase], ..Batch::default() });
        }
    }

    fn add_read(&mut self, instance: u64, sequence: u64, sample: Sample) {
        let reads = self.reads.entry(instance).or_default();
        // Those that are there belong to a job that was dropped.
        if reads.sequence != sequence {
            *reads = Reads { sequence, samples: Vec::new() };
        }
        reads.samples.push(sample);
    }

    /// The jobs of a batch are consecutive, so a gap begins a new one.
    fn add_job(&mut self, instance: u64, sequence: u64, mut job: Job, batches: &mut Vec<Batch>) {
        let reads = self.reads.remove(&instance).unwrap_or_default();
        if reads.sequence == sequence {
            job.inputs = reads.samples;
        }
        match last_batch(batches, instance) {
            Some(batch) if batch.jobs.is_empty() => {
                batch.first_sequence = sequence;
                batch.jobs.push(job);
            }
            Some(batch) if batch.first_sequence + batch.jobs.len() as u64 == sequence => {
                batch.jobs.push(job);
            }
            _ => {
                let Some(header) = self.headers.get(&instance).cloned() else { return };
                let jobs = vec![job];
                batches.push(Batch { header, first_sequence: sequence, jobs, phases: Vec::new() });
            }
        }
    }
}

fn last_batch(batches: &mut [Batch], instance: u64) -> Option<&mut Batch> {
    batches.iter_mut().rfind(|batch| batch.header.instance == instance)
}
