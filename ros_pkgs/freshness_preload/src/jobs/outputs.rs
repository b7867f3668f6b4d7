//! Whose job a message is published by.
//!
//! | The thread is in | The message is of |
//! |---|---|
//! | A callback | That callback's job |
//! | A [loop's](super::loops) job | That job |
//! | Neither, but it has been woken as a [worker](super::workers) | A job that began then |
//! | None of those, as a driver's thread that blocks on its device is | A job that lasts only as long as the publishing |
//!
//! What a callback or a loop publishes tells which task it is.

use freshness_gate::{CallbackId, Now};
use freshness_os::thread_id;
use freshness_time::{Span, Time};
use freshness_wire::{Callback, CallbackKind, Observation, Receipt};

use super::looping::Stage;
use super::thread::{OpenJob, Published, Thread, Trigger, with_thread};
use super::wake::Wake;
use super::{inputs, loops, record, workers};
use crate::rcl::{Code, Handle};
use crate::registry::{Node, Path, Registry, with_registry};

/// Any of rcl's publishing calls.
pub fn publish(publisher: Handle, real: impl FnOnce() -> Code) -> Code {
    let start = |thread: &mut Thread| {
        loops::before_publish(thread);
        let own_job = with_registry(|registry| {
            registry.publishers.get(&publisher)?;
            Some(note_output(thread, registry, publisher, Path::Middleware))
        })??;
        note_time(thread, own_job, freshness_os::system_time());
        own_job
    };
    let own_job = with_thread(start).flatten();
    let code = loops::in_middleware(real);
    if let Some(id) = own_job {
        with_thread(|thread| {
            with_registry(|registry| finish_own_job(thread, registry, publisher, id))
        });
    }
    code
}

/// rclcpp is about to put a message into the buffers of its process's subscriptions.
pub fn publish_inside(publisher: Handle) {
    with_thread(|thread| {
        loops::before_publish(thread);
        with_registry(|registry| {
            let own_job = note_output(thread, registry, publisher, Path::Inside);
            let now = freshness_os::system_time();
            thread.publishing_inside = registry.publishers.get(&publisher).map(|known| Receipt {
                published: now,
                received: now,
                publisher: known.id,
                received_is_upper_bound: false,
            });
            if thread.publishing_inside.is_some() {
                note_time(thread, own_job, now);
            }
            if let Some(id) = own_job {
                finish_own_job(thread, registry, publisher, id);
            }
        });
    });
}

/// Where jobs overlap, this instant tells which of them a message is of.
fn note_time(thread: &mut Thread, own_job: Option<CallbackId>, now: Time) {
    if own_job.is_some() {
        thread.running.publish(now);
    } else if let Some((_, running)) = thread.innermost_job() {
        running.publish(now);
    }
}

/// Gives the callback of the job that has now started, if the publishing is one of its own.
fn note_output(
    thread: &mut Thread,
    registry: &mut Registry,
    handle: Handle,
    path: Path,
) -> Option<CallbackId> {
    inputs::read_polled(thread, registry);
    if let Some(job) = &mut thread.job {
        note_output_of_callback(job, registry, handle);
        return None;
    }
    registry.advance();
    let Registry { publishers, nodes, simulated, .. } = registry;
    let publisher = publishers.get_mut(&handle)?;
    let node = nodes.get_mut(&publisher.node)?;
    let now = node.now(simulated);
    node.gates.published_elsewhere(&publisher.topic, now.ros);
    loops::note_output(&mut thread.recognition, publisher.node, handle, now.system);

    if let Some(looping) = thread.looping.as_mut().filter(|own| own.stage != Stage::Asleep) {
        // Remove the placeholder callback: this thread is now a loop.
        if let Some((id, _)) = publisher.callback.take_if(|(_, user)| *user == thread_id()) {
            node.gates.remove(id);
        }
        let own_node = nodes.get_mut(&looping.own.node).filter(|node| looping.own.is_of(node));
        let Some(own_node) = own_node else {
            // Its next sleep then ends the job, and finds that the node is gone.
            looping.stage = Stage::HasPublished;
            return None;
        };
        own_node.gates.published(looping.own.id, &publisher.topic, || now.ros);
        if own_node.gates.is_result(looping.own.id, &publisher.topic) {
            looping.stage = Stage::HasPublished;
        }
        return None;
    }
    // rclcpp hands the same message to the middleware afterwards, if another process wants it.
    if (publisher.path, path) == (Path::Inside, Path::Middleware) {
        return None;
    }
    let id = match publisher.callback {
        Some((id, _)) => id,
        None => node.gates.add(Callback::of_thread(CallbackKind::Publisher, Span::ZERO), now.ros),
    };
    (publisher.path, publisher.callback) = (path, Some((id, thread_id())));
    node.gates.published(id, &publisher.topic, || now.ros);
    start_own_job(thread, node, handle, id, now);
    Some(id)
}

/// A worker's job began as it was woken. Any other begins now, and what it has read is not known.
fn start_own_job(
    thread: &mut Thread,
    node: &mut Node,
    publisher: Handle,
    id: CallbackId,
    now: Now,
) {
    workers::note_output();
    match thread.worker.answer(publisher) {
        Some(Wake { since, access, reply }) => {
            let ros = if now.is_simulated() { now.ros } else { since };
            node.gates.start_worker(id, Now { ros, system: since }, &mut thread.running);
            thread.running.access(access);
            if let Some(reply) = reply {
                thread.running.read(reply);
            }
        }
        None => {
            node.gates.start(id, now, &mut thread.running);
            thread.running.job.observation = Observation::OnlyPublishing;
        }
    }
    if node.gates.is_worker(id) {
        thread.recognition.worked();
    }
}

/// What a timer publishes also tells which node it belongs to.
fn note_output_of_callback(job: &mut OpenJob, registry: &mut Registry, publisher: Handle) {
    let Some(publisher) = registry.publishers.get(&publisher) else { return };
    if let Trigger::Timer(timer) = job.trigger {
        registry.timer_nodes.entry(timer).or_insert(publisher.node);
    }
    let Some(node) = registry.nodes.get_mut(&job.node) else { return };
    let clock = node.clock;
    let now = || registry.simulated.get(&clock).copied().unwrap_or_else(freshness_os::system_time);
    node.gates.published(job.id, &publisher.topic, now);
    let is_result = node.gates.is_result(job.id, &publisher.topic);
    let published = if is_result { Published::ItsResult } else { Published::SomethingElse };
    job.published = job.published.max(published);
}

fn finish_own_job(thread: &mut Thread, registry: &mut Registry, publisher: Handle, id: CallbackId) {
    let Some(owner) = registry.publishers.get(&publisher).map(|known| known.node) else { return };
    let Some((_, now)) = registry.node(owner) else { return };
    thread.worker.last_finish = now.system;
    record::report(registry, (owner, id), now, &mut thread.running);
}
