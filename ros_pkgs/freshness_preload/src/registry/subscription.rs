//! What is kept for each subscription, with the messages that are held for it.

use std::collections::VecDeque;

use freshness_gate::{CallbackId, InputId, MAX_JOBS_BEHIND, NodeGates, Overflow};
use freshness_time::Time;

use crate::features::{self, Feature};
use crate::message::{Form, Message};
use crate::rcl::Handle;

const NO_WAIT: &str = "its executor does not use rcl_wait";
const LOANS: &str = "it borrows its messages, so none can be kept for later";
const INSIDE: &str = "its messages come from inside its process, where none can be held";
const NO_EARLY_TAKE: &str = "its middleware cannot hand over a message unread";
/// An executor that takes more than this with no wait between does not use `rcl_wait`.
const MAX_TAKES_FOR_A_WAIT: u32 = 20;
const MAX_PUBLISHERS_INSIDE: usize = 64;

/// Whether a message can be taken early, and handed over at the release.
///
/// | From | When | To |
/// |---|---|---|
/// | `Unknown` | The executor takes a message into memory of its own | `Possible` |
/// | Any | It borrows one from the middleware, or an early take fails | `Impossible`, for good |
#[derive(Clone, Copy, PartialEq, Eq)]
enum EarlyTake {
    Unknown,
    Possible,
    Impossible(&'static str),
}

/// Whom the middleware tells of each new message. It has room for one listener.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Listener {
    None,
    Ours,
    /// The node's, as under an events executor.
    Nodes,
}

pub struct Subscription {
    pub node: Handle,
    pub id: CallbackId,
    pub input: InputId,
    pub type_support: Handle,
    /// Of its queue, by its QoS profile.
    depth: usize,
    early_take: EarlyTake,
    /// The oldest first.
    held: VecDeque<Message>,
    /// So many of those have been pushed out by newer ones, and wait only for the executor.
    pushed_out: usize,
    /// Jobs in a row that ran on one message while the next was held already.
    jobs_behind: u32,
    pub takes_since_wait: u32,
    pub was_waited_on: bool,
    listener: Listener,
    /// The ids of the publishers that deliver to it inside the process.
    pub publishers_inside: Vec<u64>,
    /// The thread that a wait last found it ready for, and when, until that thread takes.
    pub ready_for: Option<(u64, Time)>,
}

impl Subscription {
    pub fn new(
        node: Handle,
        id: CallbackId,
        input: InputId,
        type_support: Handle,
        depth: usize,
    ) -> Self {
        let obstacle = features::obstacle(&[Feature::HoldingMessages, Feature::Waiting]);
        Self {
            node,
            id,
            input,
            type_support,
            depth,
            early_take: obstacle.map_or(EarlyTake::Unknown, EarlyTake::Impossible),
            held: VecDeque::new(),
            pushed_out: 0,
            jobs_behind: 0,
            takes_since_wait: 0,
            was_waited_on: false,
            listener: Listener::None,
            publishers_inside: Vec::new(),
            ready_for: None,
        }
    }

    /// If not, its messages can only be polled.
    pub fn has_executor(&self) -> bool {
        self.was_waited_on || self.listener == Listener::Nodes
    }

    pub fn node_sets_listener(&mut self, has_one: bool) {
        self.listener = if has_one { Listener::Nodes } else { Listener::None };
    }

    /// False if it has a listener already, or can have none.
    pub fn start_listening(&mut self) -> bool {
        let is_free = self.listener == Listener::None && !Feature::PolledInputs.is_lost();
        if is_free {
            self.listener = Listener::Ours;
        }
        is_free
    }

    pub fn add_publisher_inside(&mut self, id: u64) {
        if !self.publishers_inside.contains(&id) {
            self.publishers_inside.truncate(MAX_PUBLISHERS_INSIDE - 1);
            self.publishers_inside.insert(0, id);
        }
    }

    pub fn has_message(&self) -> bool {
        !self.held.is_empty()
    }

    /// Whether a message must run now, whatever the gate says.
    pub fn has_pushed_out(&self) -> bool {
        self.pushed_out > 0
    }

    /// A callback that stays behind would always run on an older message than with no gate. So
    /// its messages are left in the middleware's queue, until none is held.
    pub fn may_take_early(&self) -> bool {
        self.early_take == EarlyTake::Possible
            && !self.has_pushed_out()
            && self.jobs_behind < MAX_JOBS_BEHIND
    }

    pub fn hold(&mut self, message: Message, gates: &mut NodeGates) {
        self.held.push_back(message);
        let waiting = self.held.len() - self.pushed_out;
        match gates.overflow(self.id, waiting, self.depth) {
            Overflow::Fits => {}
            Overflow::RunEarly => self.pushed_out += 1,
            Overflow::Drop => {
                self.held.remove(self.pushed_out);
            }
        }
    }

    pub fn early_take_failed(&mut self) {
        self.early_take = EarlyTake::Impossible(NO_EARLY_TAKE);
    }

    /// Why it cannot be held.
    pub fn obstacle(&self) -> Option<&'static str> {
        match self.early_take {
            EarlyTake::Impossible(why) => Some(why),
            _ if !self.publishers_inside.is_empty() => Some(INSIDE),
            _ if self.takes_since_wait > MAX_TAKES_FOR_A_WAIT => Some(NO_WAIT),
            _ => None,
        }
    }

    /// The executor takes. Gives the message that it should get, if one is held.
    pub fn take_held(&mut self, form: Form) -> Option<Message> {
        self.ready_for = None;
        self.note_form(form);
        self.pushed_out = self.pushed_out.saturating_sub(1).min(self.held.len());
        self.jobs_behind = if self.held.len() > 1 { self.jobs_behind + 1 } else { 0 };
        self.held.pop_front()
    }

    /// The way in which the executor takes shows whether a held message can be handed to it.
    fn note_form(&mut self, form: Form) {
        if form == Form::Loaned {
            self.early_take = EarlyTake::Impossible(LOANS);
            // A held message cannot be lent. There is none, unless earlier takes were not loans.
            self.held.clear();
        } else if self.early_take == EarlyTake::Unknown {
            self.early_take = EarlyTake::Possible;
        }
    }
}
