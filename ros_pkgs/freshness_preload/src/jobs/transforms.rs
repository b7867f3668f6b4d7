//! Data that passes through a tf2 buffer.
//!
//! One job sets a transform, from the message that it runs on. Another, of any node in the process,
//! looks it up, and so has read that message. tf2_ros waits for a transform by asking again and again
//! whether it is there, with a sleep between.

use freshness_os::Usage;
use freshness_time::{Span, Time};
use freshness_wire::Receipt;

use super::tf_calls::{Kind, Refusal};
use super::thread::{Fate, SHORTEST_SLEEP, Stage, Thread, Trigger, with_thread};
use crate::lock_log;
use crate::rcl::Handle;
use crate::registry::{Question, Registry, Update, with_registry};
use crate::tf2::Transform;

/// `setTransform`, which `real` is. It runs the callbacks of the messages that it lets through.
pub fn set(
    buffer: Handle,
    transform: &Transform,
    is_static: bool,
    real: impl FnOnce() -> bool,
) -> bool {
    /// One of those callbacks may throw.
    struct Leave {
        was_accepted: bool,
    }
    impl Drop for Leave {
        fn drop(&mut self) {
            with_thread(|thread| leave(thread, self.was_accepted));
        }
    }
    let kind = if is_static { Kind::Static } else { Kind::Moving };
    let has_entered = with_thread(|thread| enter(thread, buffer, transform, kind));
    if has_entered != Some(true) {
        return real();
    }
    let mut leave = Leave { was_accepted: false };
    leave.was_accepted = lock_log::paused(real);
    leave.was_accepted
}

/// `canTransform`, which `real` is.
pub fn ask(questions: &[Question], real: impl FnOnce() -> bool) -> bool {
    let is_possible = lock_log::paused(real);
    with_thread(|thread| {
        count_wait(thread, questions, is_possible);
        // To ask for the latest transform is not yet to read it.
        read(thread, questions.iter().filter(|question| question.time != Time::ZERO));
    });
    is_possible
}

/// A buffer has given a transform.
pub fn after_lookup(questions: &[Question]) {
    with_thread(|thread| read(thread, questions.iter()));
}

/// False inside another `setTransform`.
fn enter(thread: &mut Thread, buffer: Handle, transform: &Transform, kind: Kind) -> bool {
    let tf = &mut thread.tf;
    if tf.setting.is_some() {
        return false;
    }
    (tf.setting, tf.unconfirmed) = (Some(buffer), Some((transform.stamp(), kind)));
    for (kept, frame) in tf.frames.iter_mut().zip([&transform.parent, &transform.child]) {
        frame.frame().clone_into(kept);
    }
    true
}

fn leave(thread: &mut Thread, was_accepted: bool) {
    thread.finish_let_through();
    if was_accepted {
        with_registry(|registry| confirm(thread, registry));
    }
    (thread.tf.setting, thread.tf.unconfirmed) = (None, None);
    thread.resume_lock_log();
}

/// The transform that the thread is setting is in its buffer.
pub(super) fn confirm(thread: &mut Thread, registry: &mut Registry) -> Option<()> {
    let (stamp, kind) = thread.tf.unconfirmed.take()?;
    let update = update_of(thread, registry, stamp).filter(|_| kind == Kind::Moving);
    let receipt = update.as_ref().map(|update| update.receipt);
    let [parent, child] = &thread.tf.frames;
    let buffer = registry.tf_buffers.entry(thread.tf.setting?).or_default();
    buffer.set(parent, child, update);

    // Python's lookups are virtual calls, which some builds of tf2 keep from us. The message then
    // stays its node's, so that the link is not lost.
    let are_lookups_seen = !registry.is_python || !buffer.readers.is_empty();
    if let Some(job) =
        thread.job.as_mut().filter(|job| job.fate == Fate::Stored && are_lookups_seen)
    {
        job.fate = Fate::InTfBuffer;
    }
    let receipt: Receipt = receipt?;
    for reader in &buffer.readers {
        if let Some(node) = registry.nodes.get_mut(reader) {
            node.gates.transform_arrived(child, receipt, node.now(&registry.simulated).ros);
        }
    }
    Some(())
}

/// Gives nothing unless the thread's job runs on a message.
fn update_of(thread: &Thread, registry: &Registry, stamp: Time) -> Option<Update> {
    let job = thread.job?;
    let Trigger::Message(input, receipt) = job.trigger else { return None };
    let topic = registry.nodes.get(&job.node)?.gates.topic(input).clone();
    // The listener's own node need not follow `/clock`, where the stamps do.
    let sent = registry.simulated.values().max().copied().unwrap_or(receipt.published);
    Some(Update { topic, receipt, stamp, sent })
}

pub(super) fn read<'a>(thread: &mut Thread, questions: impl Iterator<Item = &'a Question<'a>>) {
    // tf2_ros looks up each request that it serves, which is no work of the job that sets the transform.
    if thread.tf.setting.is_some() && thread.stage() != Some(Stage::LetThrough) {
        return;
    }
    let Some((node, running)) = thread.innermost_job() else { return };
    for &question in questions {
        with_registry(|registry| {
            let buffer = registry.tf_buffers.entry(question.buffer).or_default();
            if !buffer.readers.contains(&node) {
                buffer.readers.push(node);
            }
            buffer.read(question, running);
        });
    }
}

/// A job has waited if it is refused, sleeps, and then asks the same again.
fn count_wait(thread: &mut Thread, questions: &[Question], is_possible: bool) -> Option<()> {
    let before = thread.tf.refusal.take();
    if is_possible && before.is_none() {
        return None;
    }
    let asked = questions.first().map(|question| (question.buffer, question.time))?;
    let (job, at) = (&mut thread.innermost_job()?.1.job, freshness_os::system_time());
    if let Some(before) = before
        && before.asked == asked
        && before.at >= job.system_start
        && before.usage.idle_time().thread >= SHORTEST_SLEEP
    {
        let gap = at - before.at;
        job.awaited += gap;
        // A longer gap has had a wait for the CPU in it.
        job.tf_poll = if job.tf_poll == Span::ZERO { gap } else { job.tf_poll.min(gap) };
    }
    thread.tf.refusal = (!is_possible).then(|| Refusal { asked, at, usage: Usage::now() });
    Some(())
}
