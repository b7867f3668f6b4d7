//! What becomes of a message that a thread has taken.
//!
//! | It is taken | Then |
//! |---|---|
//! | By an executor, from the middleware or from a buffer [inside the process](crate::registry::Buffers) | A job of its subscription starts |
//! | By a callback or a loop, for itself | It was *polled*, and that job has read it |
//! | From the middleware, having come from inside the process too | rclcpp drops it, and so do we |
//!
//! No wait shows when a polled message comes, and a job must not start to find that out. So the
//! middleware is asked to tell us, by the call that events executors use. The message stays where it
//! is.

use freshness_wire::Receipt;

use super::thread::{Next, OpenJob, Published, Stage, Thread, Trigger, with_thread};
use crate::rcl::{self, Handle};
use crate::registry::{Node, Path, Registry, Subscription, with_registry};

/// The job before is over, unless it is that job which takes.
pub fn before_take() {
    with_thread(|thread| thread.leave_unless_in_callback(Next::AnotherJob));
}

/// A message has been taken from the middleware.
///
/// # Safety
/// The subscription is initialised.
pub unsafe fn after_take(subscription: Handle, receipt: Receipt) {
    let wants_listener =
        with_thread(|thread| begin(thread, subscription, receipt, Path::Middleware));
    if wants_listener != Some(true) {
        return;
    }
    // Outside our lock, since the middleware holds its own while it calls the listener.
    let listener: rcl::EventCallback = on_new_message;
    // SAFETY: the caller's promise, and the listener only uses the address as a key.
    unsafe {
        let code = rcl::rcl_subscription_set_on_new_message_callback(
            subscription,
            Some(listener),
            subscription,
        );
        if code != rcl::OK {
            rcl::rcutils_reset_error();
        }
    }
}

/// rclcpp has put the message that this thread is publishing into a slot of a buffer.
pub fn enqueued(buffer: Handle, slot: usize) {
    with_thread(|thread| {
        with_registry(|registry| registry.enqueue(buffer, slot, thread.publishing_inside));
    });
}

/// An executor has taken the message in a slot, and so many are left.
pub fn dequeued(buffer: Handle, slot: usize, left: u64) {
    before_take();
    with_thread(|thread| {
        let is_loop = thread.looping.is_some();
        let taken = with_registry(|registry| registry.dequeue(buffer, slot, left, is_loop));
        if let Some((subscription, receipt)) = taken.flatten() {
            begin(thread, subscription, receipt, Path::Inside);
        }
    });
}

/// A job that publishes again has read what it has polled since it last did.
pub(super) fn read_polled(thread: &mut Thread, registry: &Registry) {
    for (owner, input) in thread.polled_late.drain(..) {
        if let Some(node) = registry.nodes.get(&owner) {
            node.gates.read_newest(input, &mut thread.running);
        }
    }
}

/// A new subscription may be given old messages, which this thread is not publishing.
pub fn before_new_subscription() {
    with_thread(|thread| thread.publishing_inside = None);
}

extern "C-unwind" fn on_new_message(handle: Handle, _count: usize) {
    with_registry(|registry| {
        let subscription = registry.subscriptions.get(&handle)?;
        let input = subscription.input;
        let (node, now) = registry.node(subscription.node)?;
        node.gates.queued(input, now.ros);
        Some(())
    });
}

/// What follows from a take.
#[derive(Default)]
struct Outcome {
    job: Option<OpenJob>,
    wants_listener: bool,
}

/// True if the middleware should tell us of the subscription's messages from now on.
fn begin(thread: &mut Thread, subscription: Handle, receipt: Receipt, path: Path) -> bool {
    let outcome = with_registry(|registry| receive(thread, registry, subscription, receipt, path));
    let Outcome { job, wants_listener } = outcome.flatten().unwrap_or_default();
    if let Some(job) = job {
        thread.begin_job(job);
    }
    wants_listener
}

fn receive(
    thread: &mut Thread,
    registry: &mut Registry,
    handle: Handle,
    receipt: Receipt,
    path: Path,
) -> Option<Outcome> {
    registry.advance();
    let is_marked = registry.is_python || registry.traced.has_subscriptions();
    let subscription = registry.subscriptions.get_mut(&handle)?;
    if path == Path::Middleware && subscription.publishers_inside.contains(&receipt.publisher) {
        return None;
    }
    subscription.takes_since_wait = subscription.takes_since_wait.saturating_add(1);
    let (owner, id, input) = (subscription.node, subscription.id, subscription.input);
    let node = registry.nodes.get_mut(&owner)?;
    let now = node.now(&registry.simulated);

    let wants_listener = path == Path::Middleware
        && is_awaited(thread, node, subscription)
        && subscription.start_listening();
    let is_polled =
        path == Path::Middleware && !subscription.has_executor() && !node.gates.is_task(id);
    let mut job = None;
    if thread.job.is_some() || is_polled {
        node.gates.polled(input, receipt, now.ros);
        read_in_open_job(thread, node, subscription);
        if let Some(looping) = thread.loop_that_reads(node) {
            node.gates.read_newest(input, &mut looping.running);
        }
    } else {
        node.gates.set_obstacle(id, subscription.obstacle());
        node.gates.arriving(input, receipt, now.ros);
        node.gates.start_on((input, receipt), id, now, &mut thread.running);
        node.inputs_in_callback.push(input);
        let stage = if is_marked { Stage::Picked } else { Stage::Unmarked };
        job = Some(OpenJob::new(owner, id, Trigger::Message(input, receipt), stage));
    }
    Some(Outcome { job, wants_listener })
}

/// Whether the callback or the loop that takes from the subscription is held for its messages.
fn is_awaited(thread: &Thread, node: &Node, subscription: &Subscription) -> bool {
    let reader = match (&thread.job, &thread.looping) {
        (Some(job), _) if job.node == subscription.node && job.id != subscription.id => job.id,
        (None, Some(looping)) if looping.own.is_of(node) => looping.own.id,
        _ => return false,
    };
    node.gates.is_held(reader) && node.gates.reads(reader, subscription.input)
}

/// A callback that has published already may be polling for its next job.
fn read_in_open_job(thread: &mut Thread, node: &Node, subscription: &Subscription) {
    let Some(job) = thread.job else { return };
    let polled = (subscription.node, subscription.input);
    if job.published == Published::Nothing {
        node.gates.read_newest(subscription.input, &mut thread.running);
    } else if !thread.polled_late.contains(&polled) {
        thread.polled_late.push(polled);
    }
}
