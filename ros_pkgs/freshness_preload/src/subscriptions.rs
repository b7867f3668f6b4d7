//! Subscriptions, the messages that are held for them, and the host's takes.

use std::collections::VecDeque;

use freshness_gate::{Callback, CallbackId, InputId, NodeGates, Overflow, is_plumbing};
use freshness_time::Time;

use crate::message::{Form, Message};
use crate::rcl::{self, Code, Handle, MessageInfo};
use crate::registry::Registry;
use crate::{jobs, with_registry};

const NO_WAIT: &str = "its executor does not use rcl_wait";
const LOANS: &str = "it borrows its messages, so none can be kept for later";
const NO_EARLY_TAKE: &str = "its middleware cannot hand over a message unread";
const MOST_TAKES_FOR_A_WAIT: u32 = 20;
/// A callback that has not caught up with its messages in so many jobs never will.
const MOST_JOBS_BEHIND: u32 = 16;

/// Whether a message can be taken early, and handed over at the release.
#[derive(Clone, Copy, PartialEq, Eq)]
enum EarlyTake {
    /// The host has yet to show how it takes.
    Unknown,
    Possible,
    Impossible(&'static str),
}

pub struct Subscription {
    pub node: Handle,
    pub id: CallbackId,
    pub input: InputId,
    type_support: Handle,
    depth: usize,
    early_take: EarlyTake,
    /// The oldest first.
    held: VecDeque<Message>,
    /// So many of those have been let go, and wait only for the executor.
    let_go: usize,
    /// Jobs in a row that ran on one message while the next was held already.
    jobs_behind: u32,
    /// Takes since it was last seen in a wait set.
    pub blind_takes: u32,
    /// The thread that a wait last found it ready for, and when, until that thread takes.
    pub ready_for: Option<(usize, Time)>,
}

impl Subscription {
    pub fn has_message(&self) -> bool {
        !self.held.is_empty()
    }

    pub fn has_let_go(&self) -> bool {
        self.let_go > 0
    }

    /// A callback that stays behind would always run on an older message than with no gate. So
    /// its messages are left in the middleware's queue, until none is held.
    pub fn may_take_early(&self) -> bool {
        self.early_take == EarlyTake::Possible
            && !self.has_let_go()
            && self.jobs_behind < MOST_JOBS_BEHIND
    }

    pub fn hold(&mut self, message: Message, gates: &mut NodeGates) {
        self.held.push_back(message);
        match gates.overflow(self.id, self.held.len() - self.let_go, self.depth) {
            Overflow::Fits => {}
            Overflow::LetGo => self.let_go += 1,
            Overflow::Drop => drop(self.held.remove(self.let_go)),
        }
    }

    pub fn early_take_failed(&mut self) {
        self.early_take = EarlyTake::Impossible(NO_EARLY_TAKE);
    }

    /// Why it cannot be held.
    pub fn obstacle(&self) -> Option<&'static str> {
        match self.early_take {
            EarlyTake::Impossible(why) => Some(why),
            _ => (self.blind_takes > MOST_TAKES_FOR_A_WAIT).then_some(NO_WAIT),
        }
    }

    /// The host takes. Gives the message that it should get, if one is held.
    fn before_take(&mut self, form: Form) -> Option<Message> {
        self.ready_for = None;
        if form == Form::Loaned {
            self.early_take = EarlyTake::Impossible(LOANS);
            self.held.clear();
        } else if self.early_take == EarlyTake::Unknown {
            self.early_take = EarlyTake::Possible;
        }
        self.let_go = self.let_go.saturating_sub(1).min(self.held.len());
        self.jobs_behind = if self.held.len() > 1 { self.jobs_behind + 1 } else { 0 };
        self.held.pop_front()
    }
}

impl Registry {
    /// # Safety
    /// The host has just initialised this subscription, with this type support.
    pub unsafe fn add_subscription(
        &mut self,
        handle: Handle,
        node: Handle,
        type_support: Handle,
    ) -> Option<()> {
        // SAFETY: the caller's promise.
        let (topic, depth) = unsafe {
            (rcl::name_of(handle, rcl::rcl_subscription_get_topic_name)?, rcl::depth_of(handle))
        };
        let (owner, now) = self.node(node).filter(|_| !is_plumbing(&topic))?;
        let subscription = Subscription {
            node,
            id: owner.gates.add(Callback::subscription("", &topic), now.ros),
            input: owner.gates.input(&topic),
            type_support,
            depth,
            early_take: EarlyTake::Unknown,
            held: VecDeque::new(),
            let_go: 0,
            jobs_behind: 0,
            blind_takes: 0,
            ready_for: None,
        };
        self.subscriptions.insert(handle, subscription);
        Some(())
    }

    pub fn remove_subscription(&mut self, handle: Handle) -> Option<()> {
        self.traced.forget_subscription(handle);
        let Subscription { node, id, .. } = self.subscriptions.remove(&handle)?;
        self.nodes.get_mut(&node).map(|node| node.gates.remove(id))
    }
}

/// Any of rcl's takes. `real` is that take, given where to put the message info.
///
/// # Safety
/// The arguments are the host's.
pub unsafe fn take(
    subscription: Handle,
    form: Form,
    into: Handle,
    info: *mut MessageInfo,
    real: impl FnOnce(*mut MessageInfo) -> Code,
) -> Code {
    jobs::before_take();
    let mut own_info: rcl::MessageInfoBuffer = [0; rcl::MESSAGE_INFO_WORDS];
    let info = if info.is_null() { own_info.as_mut_ptr().cast() } else { info };
    let held = with_registry(|registry| {
        let known = registry.subscriptions.get_mut(&subscription)?;
        Some((known.before_take(form)?, known.type_support))
    });
    // SAFETY: the host's arguments, but for a buffer that is larger than any message info.
    let taken = unsafe {
        match held {
            Some((message, type_support)) => {
                let receipt = message.receipt;
                let code = message.hand_over(form, type_support, into, info);
                if code == rcl::OK { Ok(receipt) } else { Err(code) }
            }
            None => rcl::timed_take(info, || real(info)),
        }
    };
    match taken {
        Ok(receipt) => {
            jobs::took(subscription, receipt);
            rcl::OK
        }
        Err(code) => code,
    }
}
