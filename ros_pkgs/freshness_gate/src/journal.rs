//! Carries records from callbacks to a thread that reports them.
//!
//! Writing never waits and never allocates. The two ends share no lock, since the reporting thread
//! has a low priority and a callback's may be real-time. What does not fit is dropped, and shows as
//! a gap in the sequence numbers.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};
use std::thread::Thread;
use std::time::{Duration, Instant};

use rtrb::{Consumer, Producer, RingBuffer};

use freshness_time::Time;
use freshness_wire::{Access, Batch, Endpoint, Header, Job, Phase, Sample};

use crate::Running;

const CAPACITY: usize = 16_384;
/// How long records gather before they are sent. A round number would be a multiple of most
/// periods, and the sending would then fall on the end of a job every time.
const BATCH_TIME: Duration = Duration::from_millis(93);
/// A node repeats its endpoints this often, even if it runs no job, for a listener that starts later.
const REMINDER_TIME: Duration = Duration::from_secs(1);

/// The items of a job's lists go ahead of it one by one, since a list would have to be allocated.
enum Entry {
    Header(Box<Header>),
    Read(Sample),
    Publish(Time),
    Access(Access),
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
    /// By their instances.
    nodes: HashMap<u64, Node>,
    /// The lists of the job whose own entry is still to come.
    lists: Job,
}

/// The latest that a node has said of itself.
#[derive(Default)]
struct Node {
    /// Without its endpoints, which most batches leave out.
    header: Header,
    endpoints: Vec<Endpoint>,
    /// Absent if they have changed since they were sent.
    endpoints_sent: Option<Instant>,
}

impl Node {
    fn is_reminder_due(&self) -> bool {
        self.endpoints_sent.is_none_or(|sent| sent.elapsed() >= REMINDER_TIME)
    }

    fn empty_batch(&self) -> Batch {
        Batch { header: self.header.clone(), ..Batch::default() }
    }

    fn send_endpoints(&mut self, batch: &mut Batch) {
        batch.header.endpoints.clone_from(&self.endpoints);
        self.endpoints_sent = Some(Instant::now());
    }
}

/// An empty journal.
pub fn new() -> (Writer, Reader) {
    let (mut producer, mut entries) = RingBuffer::new(CAPACITY);
    // Each page is touched now, so that no job has to wait while Linux provides one.
    while producer.push((0, Entry::NodeGone)).is_ok() {}
    while entries.pop().is_ok() {}
    let thread = Arc::new(OnceLock::new());
    let writing_end = WritingEnd { entries: Mutex::new(producer), reader: Waker(thread.clone()) };
    let reader = Reader { entries, thread, nodes: HashMap::new(), lists: Job::default() };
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
        self.write_all(instance, 1, [entry].into_iter())
    }

    /// Writes all `count` entries, or else none.
    fn write_all(&self, instance: u64, count: usize, all: impl Iterator<Item = Entry>) -> bool {
        let Ok(mut entries) = self.0.entries.try_lock() else { return false };
        let has_room = entries.slots() >= count;
        if has_room {
            for entry in all {
                entries.push((instance, entry)).ok();
            }
        }
        self.0.reader.wake();
        has_room
    }

    pub(crate) fn header(&self, header: Header) -> bool {
        self.write(header.instance, Entry::Header(Box::new(header)))
    }

    /// A record that lacks a sample would mislead the monitor more than a gap does.
    pub(crate) fn job(&self, instance: u64, sequence: u64, job: Job, running: &Running) {
        let Running { reads, transforms, publishes, accesses, .. } = running;
        let count = reads.len() + transforms.len() + publishes.len() + accesses.len() + 1;
        let entries = (reads.iter().chain(transforms).cloned().map(Entry::Read))
            .chain(publishes.iter().copied().map(Entry::Publish))
            .chain(accesses.iter().copied().map(Entry::Access))
            .chain([Entry::Job { sequence, job }]);
        self.write_all(instance, count, entries);
    }

    pub(crate) fn phase(&self, instance: u64, phase: Phase) {
        self.write(instance, Entry::Phase(phase));
    }

    pub(crate) fn close(&self, instance: u64) {
        self.write(instance, Entry::NodeGone);
    }
}

impl Reader {
    /// Sleeps until there is something to report, or for about a second. Gives nothing once every writer is gone.
    pub fn wait(&mut self) -> Option<Vec<Batch>> {
        self.thread.get_or_init(std::thread::current);
        // Uses up the wake-ups for what has been read already.
        std::thread::park_timeout(Duration::ZERO);
        if self.entries.is_abandoned() && self.entries.is_empty() {
            return None;
        }
        if self.entries.is_empty() {
            std::thread::park_timeout(REMINDER_TIME);
        }
        std::thread::sleep(BATCH_TIME);
        let mut batches = self.drain();
        for node in self.nodes.values_mut().filter(|node| node.is_reminder_due()) {
            let mut batch = node.empty_batch();
            node.send_endpoints(&mut batch);
            batches.push(batch);
        }
        Some(batches)
    }

    /// What has been written so far.
    pub fn drain(&mut self) -> Vec<Batch> {
        let mut batches: Vec<Batch> = Vec::new();
        for _ in 0..self.entries.slots() {
            let Ok((instance, entry)) = self.entries.pop() else { break };
            match entry {
                Entry::Header(header) => self.add_header(*header, &mut batches),
                Entry::Read(sample) => self.lists.inputs.push(sample),
                Entry::Publish(at) => self.lists.publishes.push(at),
                Entry::Access(access) => self.lists.accesses.push(access),
                Entry::Job { sequence, job } => self.add_job(instance, sequence, job, &mut batches),
                Entry::Phase(phase) => self.add_phase(instance, phase, &mut batches),
                Entry::NodeGone => {
                    self.nodes.remove(&instance);
                }
            }
        }
        for batch in &mut batches {
            let node = self.nodes.get_mut(&batch.header.instance);
            if let Some(node) = node.filter(|node| node.is_reminder_due()) {
                node.send_endpoints(batch);
            }
        }
        batches
    }

    /// Jobs keep the header under which they ran.
    fn add_header(&mut self, mut header: Header, batches: &mut Vec<Batch>) {
        let node = self.nodes.entry(header.instance).or_default();
        let endpoints = std::mem::take(&mut header.endpoints);
        if endpoints != node.endpoints {
            (node.endpoints, node.endpoints_sent) = (endpoints, None);
        }
        node.header = header;
        match last_batch(batches, node.header.instance) {
            Some(batch) if batch.jobs.is_empty() => batch.header = node.header.clone(),
            _ => batches.push(node.empty_batch()),
        }
    }

    /// Only a device's latest phase is worth sending.
    fn add_phase(&self, instance: u64, phase: Phase, batches: &mut Vec<Batch>) {
        if let Some(batch) = last_batch(batches, instance) {
            batch.phases.retain(|earlier| earlier.device != phase.device);
            batch.phases.push(phase);
        } else if let Some(node) = self.nodes.get(&instance) {
            batches.push(Batch { phases: vec![phase], ..node.empty_batch() });
        }
    }

    /// The jobs of a batch are consecutive, so a gap begins a new one.
    fn add_job(&mut self, instance: u64, sequence: u64, job: Job, batches: &mut Vec<Batch>) {
        let Job { inputs, publishes, accesses, .. } = std::mem::take(&mut self.lists);
        let job = Job { inputs, publishes, accesses, ..job };
        match last_batch(batches, instance) {
            Some(batch) if batch.jobs.is_empty() => {
                batch.first_sequence = sequence;
                batch.jobs.push(job);
            }
            Some(batch) if batch.first_sequence + batch.jobs.len() as u64 == sequence => {
                batch.jobs.push(job);
            }
            _ => {
                let Some(node) = self.nodes.get(&instance) else { return };
                batches.push(Batch {
                    first_sequence: sequence,
                    jobs: vec![job],
                    ..node.empty_batch()
                });
            }
        }
    }
}

fn last_batch(batches: &mut [Batch], instance: u64) -> Option<&mut Batch> {
    batches.iter_mut().rfind(|batch| batch.header.instance == instance)
}
