//! A message that waits for a transform, as in tf2's `MessageFilter`.
//!
//! The filter is a template, with nothing to hook, but its calls on the buffer show what it does:
//!
//! ```text
//! the subscription's job    addTransformableRequest, left pending    the message has not arrived
//! a later job on /tf        setTransform
//!                             lookupTransform, for that request      it arrives, and its job starts
//!                             the node's callback
//!                           setTransform returns                     that job finishes
//! ```
//!
//! The job is reported as the subscription's, and the run that kept the message back is not reported.

use super::thread::{Fate, OpenJob, Stage, Thread, Trigger, with_thread};
use super::transforms;
use crate::registry::{HeldMessage, Question, with_registry};

/// A buffer will call back once it can answer.
pub fn after_request(question: Question, handle: u64) {
    with_thread(|thread| {
        let job = thread.job.as_mut()?;
        let Trigger::Message(input, receipt) = job.trigger else { return None };
        with_registry(|registry| {
            if std::mem::replace(&mut job.fate, Fate::HeldBack) != Fate::HeldBack {
                registry.nodes.get_mut(&job.node)?.gates.withdraw(input);
            }
            let message = HeldMessage { node: job.node, id: job.id, input, receipt };
            registry.held_back.add(message, thread.running.job.clone(), question, handle);
            Some(())
        })
    });
}

/// Inside `setTransform`, a lookup may be tf2_ros's own, as it serves a request.
pub fn after_lookup(question: Question) {
    with_thread(|thread| {
        if thread.tf.setting == Some(question.buffer) {
            let_through(thread, question);
        }
    });
}

fn let_through(thread: &mut Thread, question: Question) -> Option<()> {
    let request = with_registry(|registry| {
        transforms::confirm(thread, registry);
        registry.held_back.serve(question)
    })??;
    thread.finish_let_through();
    let HeldMessage { node: owner, id, input, receipt } = request.message;
    with_registry(|registry| {
        let (node, now) = registry.node(owner)?;
        thread.interrupt_job();
        node.gates.let_through((input, receipt), id, request.first_run, now, &mut thread.running);
        node.inputs_in_callback.push(input);
        Some(())
    })??;
    thread.begin_job(OpenJob::new(owner, id, Trigger::Message(input, receipt), Stage::LetThrough));
    transforms::read(thread, [&Question { time: request.latest, ..question }].into_iter());
    Some(())
}
