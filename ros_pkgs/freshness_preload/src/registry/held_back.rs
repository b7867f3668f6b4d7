//! The messages that [wait for a transform](crate::jobs::filters) inside their nodes.

use std::collections::VecDeque;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use freshness_gate::{CallbackId, InputId};
use freshness_time::Time;
use freshness_wire::{Job, Receipt};

use super::Question;
use crate::rcl::Handle;

/// Beyond so many, the oldest message is taken to have been dropped.
const MAX_REQUESTS: usize = 256;

/// One subscription's copy of a message.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Message {
    pub node: Handle,
    pub id: CallbackId,
    pub input: InputId,
    pub receipt: Receipt,
}

/// A message may have several, and waits for the last.
pub struct Request {
    pub message: Message,
    /// The record of the run that has kept the message back.
    pub first_run: Job,
    /// The latest time among this request and those of its message that have been served.
    pub latest: Time,
    buffer: Handle,
    handle: u64,
    digest: u64,
}

/// The oldest first.
#[derive(Default)]
pub struct HeldBack(VecDeque<Request>);

/// Stands for a question, whose names we cannot keep without allocating.
fn digest(Question { target, source, time, .. }: Question) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one((target, source, time.as_nanos()))
}

impl HeldBack {
    pub fn add(&mut self, message: Message, first_run: Job, question: Question, handle: u64) {
        if self.0.len() == MAX_REQUESTS {
            self.drop_message(self.0[0].message);
        }
        let (buffer, latest, digest) = (question.buffer, question.time, digest(question));
        self.0.push_back(Request { message, first_run, latest, buffer, handle, digest });
    }

    /// A request with this question has been served. Gives it, if it was the last of its message.
    pub fn serve(&mut self, question: Question) -> Option<Request> {
        let digest = digest(question);
        let is_it =
            |request: &Request| request.buffer == question.buffer && request.digest == digest;
        let served = self.0.remove(self.0.iter().position(is_it)?)?;
        match self.0.iter_mut().find(|other| other.message == served.message) {
            Some(other) => {
                other.latest = other.latest.max(served.latest);
                None
            }
            None => Some(served),
        }
    }

    pub fn cancel(&mut self, buffer: Handle, handle: u64) {
        let is_it = |request: &&Request| request.buffer == buffer && request.handle == handle;
        if let Some(request) = self.0.iter().find(is_it) {
            self.drop_message(request.message);
        }
    }

    /// Forgets what waits in a buffer, or for a node, that is destroyed.
    pub(super) fn forget(&mut self, owner: Handle) {
        self.0.retain(|request| request.buffer != owner && request.message.node != owner);
    }

    fn drop_message(&mut self, message: Message) {
        self.0.retain(|request| request.message != message);
    }
}
