//! Whose job a message is published by.
//!
//! | The thread is in | The message is of |
//! |---|---|
//! | A callback | That callback's job |
//! | A [loop's](super::loops) job | That job |
//! | Neither, as a driver's thread that blocks on its device is | A job that lasts only as long as the publishing |
//!
//! What a callback or a loop publishes tells which task it is.

use freshness_gate::CallbackId;
use freshness_os::thread_id;
use freshness_time::Span;
use freshness_wire::{Callback, CallbackKind, Observation, Receipt};

use super::inputs;
use super::loops::{self, Stage};
use super::thread::{OpenJob, Published, Thread, Trigger, with_thread};
use crate::rcl::{Code, Handle};
use crate::registry::{Path, Registry, with_registry};

/// Any of rcl's publishing calls.
pub fn publish(publisher: Handle, real: impl FnOnce() -> Code) -> Code {
    let start = |thread: &mut Thread| {
        loops::before_publish(thread);
        with_registry(|registry| note_output(thread, registry, publisher, Path::Middleware))
    };
    let own_job = with_thread(start).flatten().flatten();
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
            if let Some(id) = own_job {
                finish_own_job(thread, registry, publisher, id);
            }
        });
    });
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
        // That stood for this thread, until it was known to be a loop.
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
    node.gates.start(id, now, &mut thread.running);
    Some(id)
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
    let Some((node, now)) = registry.node(owner) else { return };
    thread.running.job.observation = Observation::OnlyPublishing;
    thread.running.job.thread = thread_id();
    node.gates.finish(id, now, &thread.running);
}
