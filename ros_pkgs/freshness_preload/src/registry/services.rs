//! The process's services and clients, and the requests that jobs have sent.

use std::collections::{BTreeMap, VecDeque};

use freshness_gate::{InputId, Running};
use freshness_time::Time;
use freshness_wire::{Access, AccessKind, Sample};

use crate::lock_log::Nesting;
use crate::rcl::Handle;

/// Beyond so many, the oldest request is taken to get no reply.
const MAX_REQUESTS: usize = 64;

#[derive(Default)]
pub struct Services {
    /// Each with its node and its name.
    pub servers: BTreeMap<Handle, (Handle, String)>,
    /// Each with its node, and the input on which the node gets its replies.
    pub clients: BTreeMap<Handle, (Handle, InputId)>,
    /// The oldest first.
    requests: VecDeque<Request>,
}

/// A job that is open: its thread, and how it is nested there.
pub type Sender = (u64, Nesting);

struct Request {
    client: Handle,
    /// Known only once it is sent, and another thread may take its reply before that.
    sequence: Option<i64>,
    sent: Time,
    state: State,
}

/// | From | When | To |
/// |---|---|---|
/// | `Open` | Its reply is taken | `Answered` |
/// | `Open` | Its job ends | `Left` |
/// | `Answered` | Its job ends, and lists the reply | Forgotten |
/// | `Left` | Its reply is taken, and wakes that thread | Forgotten |
enum State {
    Open(Sender),
    Answered { sender: Sender, reply: Sample, taken: Time },
    Left,
}

impl Services {
    pub fn remove_node(&mut self, node: Handle) {
        self.servers.retain(|_, (owner, _)| *owner != node);
        self.clients.retain(|_, (owner, _)| *owner != node);
    }

    pub fn remove_client(&mut self, client: Handle) {
        self.clients.remove(&client);
        self.requests.retain(|request| request.client != client);
    }

    /// A job is about to send a request, which is known by this instant until it has a number.
    pub fn add_request(&mut self, client: Handle, sender: Sender, sent: Time) {
        if self.requests.len() == MAX_REQUESTS {
            self.requests.pop_front();
        }
        self.requests.push_back(Request {
            client,
            sequence: None,
            sent,
            state: State::Open(sender),
        });
    }

    /// With no number, it could not be sent.
    pub fn number_request(&mut self, client: Handle, sent: Time, sequence: Option<i64>) {
        self.requests.retain_mut(|request| {
            let is_it = request.client == client && request.sent == sent;
            if is_it {
                request.sequence = sequence;
            }
            !is_it || sequence.is_some()
        });
    }

    /// Gives when the request was sent, if its job has ended without the reply.
    pub fn answer(&mut self, client: Handle, sequence: i64, reply: &Sample) -> Option<Time> {
        let numbered = |sequence| {
            let is_it =
                |request: &Request| request.client == client && request.sequence == sequence;
            self.requests.iter().position(is_it)
        };
        let position = numbered(Some(sequence)).or_else(|| numbered(None))?;
        let request = &mut self.requests[position];
        match request.state {
            State::Open(sender) => {
                let taken = freshness_os::system_time();
                request.state = State::Answered { sender, reply: reply.clone(), taken };
                None
            }
            State::Answered { .. } => None,
            State::Left => self.requests.remove(position).map(|request| request.sent),
        }
    }

    /// A job ends. Its record gets the replies that it has had, and the requests that it leaves.
    pub fn end_job(&mut self, job: Sender, running: &mut Running) {
        // Several requests may be out at once, and that time counts only once.
        let mut awaited_until = Time::ZERO;
        self.requests.retain_mut(|request| match &request.state {
            State::Open(sender) if *sender == job => {
                let object = request.client.address();
                running.access(Access { object, kind: AccessKind::Notify, at: request.sent });
                request.state = State::Left;
                true
            }
            State::Answered { sender, reply, taken } if *sender == job => {
                // What it had published by then cannot rest on the reply.
                if running.last_publish().is_none_or(|published| published > *taken) {
                    running.read(reply.clone());
                    let from = request.sent.max(awaited_until);
                    awaited_until = from.max(*taken);
                    running.job.awaited += awaited_until - from;
                }
                false
            }
            _ => true,
        });
    }
}
