//! The edges inside a process: to a worker thread, and between two tasks that take the same lock.
//!
//! A lock does not say which way data passes. That follows from the chain: away from a sensor, and
//! towards a command.

use std::collections::{HashMap, HashSet, VecDeque};

use freshness_synth::chains::routes::Use;
use freshness_synth::{Span, TaskId, Via};
use freshness_trace::spans::Spans;
use freshness_trace::{Link, Observed};
use freshness_wire::{AccessKind, CallbackKind};

use crate::scene::Scene;
use crate::{Edge, Evidence, Model};

/// A callback uses an object if more than one in so many of its jobs do.
const REGULARLY: usize = 3;
/// A lock that more tasks take guards some common service, and not a result.
const MAX_SHARERS: usize = 4;

/// The objects that a callback regularly uses in one of these ways.
fn objects(seen: &Observed, kinds: &[AccessKind]) -> HashSet<u64> {
    let mut counts: HashMap<u64, usize> = HashMap::new();
    let accesses = seen.jobs.iter().flat_map(|job| &job.accesses);
    for access in accesses.filter(|access| kinds.contains(&access.kind)) {
        *counts.entry(access.object).or_default() += 1;
    }
    counts.retain(|_, count| *count * REGULARLY > seen.jobs.len());
    counts.into_keys().collect()
}

/// The locks under which one callback may write what another reads.
pub fn shared_locks(writer: &Observed, reader: &Observed) -> HashSet<u64> {
    if !writer.shares_process(reader) {
        return HashSet::new();
    }
    &objects(writer, &[AccessKind::Lock])
        & &objects(reader, &[AccessKind::Lock, AccessKind::ReadLock])
}

/// Whether a callback hands its work to a worker thread.
pub fn wakes(waker: &Observed, worker: &Observed) -> bool {
    worker.kind == CallbackKind::Worker
        && waker.shares_process(worker)
        && !objects(waker, &[AccessKind::Notify]).is_disjoint(&objects(worker, &[AccessKind::Wake]))
}

/// To be called before any other edge is added, since a worker is run by its first.
pub fn add_worker_edges(model: &mut Model) {
    for to in 0..model.tasks.len() {
        let worker = &model.tasks[to].seen;
        let Some(from) = model.tasks.iter().position(|task| wakes(&task.seen, worker)) else {
            continue;
        };
        let waker = &model.tasks[from].seen;
        let mut link = Link::new(waker, "", worker);
        let delay = |job: &freshness_wire::Job| {
            Some(job.system_start - waker.jobs[link.read(job)?.job?].system_finish)
        };
        let deliveries = worker.jobs.iter().filter_map(delay).collect();
        let edge = Edge::new(from, to, "", Evidence::Delivery, deliveries);
        model.edges.push(Edge { is_trigger: true, ..edge });
    }
}

/// To be called once the other edges are known. Each new edge may settle the direction of another.
pub fn add_lock_edges(model: &mut Model, scene: &Scene) {
    let mut pairs = lock_pairs(model, scene);
    loop {
        let distances = distances_to_an_end(model, scene);
        let is_settled = |pair: &Pair| pair.flows(model, &distances);
        // The one nearest to an actuator goes first.
        let settled = (0..pairs.len()).filter(|&position| is_settled(&pairs[position]));
        let Some(next) = settled.min_by_key(|&position| distances[pairs[position].reader]) else {
            break;
        };
        let Pair { writer, reader, .. } = pairs[next];
        let deliveries = Spans::from_iter([Span::ZERO]);
        model.edges.push(Edge::new(writer, reader, "", Evidence::Lock, deliveries));
        pairs.retain(|pair| {
            ![[writer, reader], [reader, writer]].contains(&[pair.writer, pair.reader])
        });
    }
    let is_open = |pair: &&Pair| !pair.guards_an_input && !pair.is_joined(model);
    model.unsettled_locks =
        pairs.iter().filter(is_open).map(|pair| [pair.writer, pair.reader]).collect();
    model.unsettled_locks.iter_mut().for_each(|ends| ends.sort_unstable());
    model.unsettled_locks.sort_unstable();
    model.unsettled_locks.dedup();
}

/// Two tasks that share a lock, and one way in which data may pass between them.
#[derive(Clone, Copy)]
struct Pair {
    writer: TaskId,
    reader: TaskId,
    /// A subscription stores its samples under each lock that they share, so both may only be reading.
    guards_an_input: bool,
}

fn lock_pairs(model: &Model, scene: &Scene) -> Vec<Pair> {
    let all_locks = |seen| objects(seen, &[AccessKind::Lock, AccessKind::ReadLock]);
    let written: Vec<_> =
        model.tasks.iter().map(|task| objects(&task.seen, &[AccessKind::Lock])).collect();
    let taken: Vec<_> = model.tasks.iter().map(|task| all_locks(&task.seen)).collect();
    let is_common =
        |lock: &u64| taken.iter().filter(|locks| locks.contains(lock)).count() > MAX_SHARERS;
    let storing = scene
        .callbacks
        .iter()
        .filter(|seen| seen.is_subscription() && model.task_of(seen).is_none());
    let of_inputs: HashSet<u64> = storing.flat_map(all_locks).collect();

    let mut pairs = Vec::new();
    for (writer, locks) in written.iter().enumerate().filter(|(_, locks)| !locks.is_empty()) {
        for reader in (0..taken.len()).filter(|&reader| reader != writer) {
            let mut shared = locks & &taken[reader];
            shared.retain(|lock| !is_common(lock));
            if !shared.is_empty()
                && model.tasks[writer].seen.shares_process(&model.tasks[reader].seen)
            {
                pairs.push(Pair { writer, reader, guards_an_input: shared.is_subset(&of_inputs) });
            }
        }
    }
    pairs
}

/// For each task, how many edges lie between it and one that publishes a command. On a robot that has
/// no commands, any result counts as one.
fn distances_to_an_end(model: &Model, scene: &Scene) -> Vec<usize> {
    let is_end = |topic: &String| !model.has_commands || scene.use_of(topic) == Use::Command;
    let ends = (0..model.tasks.len()).filter(|&id| model.tasks[id].seen.outputs.iter().any(is_end));
    let mut open: VecDeque<(TaskId, usize)> = ends.map(|id| (id, 0)).collect();
    let mut distances = vec![usize::MAX; model.tasks.len()];
    while let Some((task, distance)) = open.pop_front() {
        if distance < distances[task] {
            distances[task] = distance;
            let inputs = model.edges.iter().filter(|edge| edge.to == task);
            open.extend(inputs.map(|edge| (edge.from, distance + 1)));
        }
    }
    distances
}

impl Pair {
    /// Whether the chain says that data passes this way.
    fn flows(&self, model: &Model, distances: &[usize]) -> bool {
        // Anything may look up a transform, and a task is assumed to read whatever its node stores.
        let is_fed = |task: TaskId| {
            let mut inputs = model.edges.iter().filter(|edge| edge.to == task);
            inputs.any(|edge| edge.via != Via::Tf && edge.evidence != Evidence::Assumed)
        };
        let has_inputs = |task: TaskId| model.edges.iter().any(|edge| edge.to == task);
        let (writer, reader) = (distances[self.writer], distances[self.reader]);
        if self.is_joined(model) || (self.guards_an_input && writer != usize::MAX) {
            false
        } else if is_fed(self.writer) {
            writer > reader || (writer == reader && !is_fed(self.reader) && !self.guards_an_input)
        } else {
            // It can only be a sensor, for a task that has no other.
            writer > reader && !has_inputs(self.writer) && !has_inputs(self.reader)
        }
    }

    /// Whether an edge joins the two already, or the reader comes before the writer on a chain.
    fn is_joined(&self, model: &Model) -> bool {
        let is_direct = |edge: &Edge| (edge.from, edge.to) == (self.writer, self.reader);
        model.edges.iter().any(is_direct)
            || model.reached_from(self.reader, |edge| edge.usage != Use::Feedback)[self.writer]
    }
}
