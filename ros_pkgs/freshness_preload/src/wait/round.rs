//! One call of rcl's wait: what is held during it, and what is ready after it.
//!
//! A timer that has expired but is not due is left out, as it would end the wait at once. A held
//! subscription stays in, and each message that comes is taken and [kept](crate::message).

use freshness_gate::{CallbackId, CpuShare, Now, Verdict};
use freshness_time::{Span, Time};

use super::set::Entries;
use super::this_thread;
use crate::jobs::Work;
use crate::message::Message;
use crate::rcl::{self, Code, Handle, SUBSCRIPTIONS, TIMERS, TimerState};
use crate::registry::{Node, Registry};
use crate::subscriptions::Subscription;

/// How often to look whether an input's callback, on another thread, has ended.
const BUSY_POLL: Span = Span::micros(100);
/// The longest that a thread has to take a message that was released to it.
const HANDOVER: Span = Span::millis(2);
/// Simulated time has no alarm for a subscription, so it is polled: less often, the longer it lasts.
const SLOWEST_POLL: Span = Span::millis(200);
/// While a job is kept back, how often to look whether gating has been turned off.
const SWITCH_POLL: Span = Span::millis(50);

/// A subscription of the wait set that a schedule has a say in.
struct Watched {
    position: usize,
    takes_early: bool,
    /// What the wait brought, if it found a message.
    publishers: Option<usize>,
    taken: Option<Result<Message, Code>>,
}

/// When the wait must end for the sake of one callback, and on which CPUs.
#[derive(Clone, Copy)]
struct Alarm {
    delay: Span,
    cpus: Option<CpuShare>,
}

#[derive(Default)]
pub struct Round {
    pub entries: Entries,
    /// What the thread had done when the wait began.
    pub work: Work,
    subscriptions: Vec<Watched>,
    /// The positions of the timers that are held.
    timers: Vec<usize>,
    first_alarm: Option<Alarm>,
}

/// What a callback's gate says, given the callbacks of its inputs.
enum Decision {
    /// Ask again then.
    Wait(Time),
    /// It is due, but an input's callback goes first, until then at the latest.
    GiveWay(Time),
    Run,
}

/// `is_first` tells which of the node's inputs the executor is about to run a callback on.
fn decide(
    node: &mut Node,
    id: CallbackId,
    now: Time,
    is_first: impl Fn(&Node) -> bool,
) -> Decision {
    match node.gates.poll_after(node.absences.usual(), id, now) {
        Verdict::Wait(until) => Decision::Wait(until),
        Verdict::Due { until: Some(until), .. } if until > now => {
            let is_busy = node.busy.iter().any(|&input| node.gates.reads(id, input));
            if is_busy || is_first(node) { Decision::GiveWay(until) } else { Decision::Run }
        }
        Verdict::Due { .. } => Decision::Run,
    }
}

/// The same for a subscription that has a message.
fn decide_on_message(
    subscription: &Subscription,
    node: &mut Node,
    now: Now,
    is_first: impl Fn(&Node) -> bool,
) -> Decision {
    // rclcpp's other threads would spin on it, and keep that thread from its CPU.
    let is_being_taken = subscription
        .ready_for
        .is_some_and(|(thread, at)| thread != this_thread() && (now.system - at).abs() < HANDOVER);
    if is_being_taken {
        Decision::Wait(now.ros + BUSY_POLL)
    } else if subscription.has_let_go() {
        Decision::Run
    } else {
        decide(node, subscription.id, now.ros, is_first)
    }
}

impl Decision {
    /// When to look again at a job that could run but for its gate.
    fn next_look(&self, now: Time) -> Time {
        match *self {
            Self::Wait(until) => until.min(now + SWITCH_POLL),
            Self::GiveWay(_) => now + BUSY_POLL,
            Self::Run => now,
        }
    }
}

impl Round {
    pub fn clear(&mut self) {
        self.entries.show_all();
        self.subscriptions.clear();
        self.timers.clear();
        self.first_alarm = None;
    }

    /// Whether the wait is rcl's alone.
    pub fn is_empty(&self) -> bool {
        self.subscriptions.is_empty() && self.timers.is_empty()
    }

    pub fn longest_wait(&self) -> Option<Span> {
        self.first_alarm.map(|alarm| alarm.delay)
    }

    /// Those of the job that is expected first.
    pub fn cpus(&self) -> Option<CpuShare> {
        self.first_alarm?.cpus
    }

    fn set_alarm(&mut self, node: &Node, id: CallbackId, at: Time, now: Now, waited: Span) {
        let at = at.min(node.gates.next_switch().unwrap_or(at));
        let mut delay = (at - now.ros).max(Span::ZERO);
        if now.ros != now.system && delay > Span::ZERO {
            delay = delay.max(waited / 16).min(SLOWEST_POLL);
        }
        if self.longest_wait().is_none_or(|first| delay < first) {
            self.first_alarm = Some(Alarm { delay, cpus: node.gates.cpus(id) });
        }
    }

    /// Finds what is held, and how long the wait may last on its account. `waited` is zero in the
    /// first round, when the executor has just come back.
    ///
    /// # Safety
    /// The host is waiting on these entries.
    pub unsafe fn prepare(&mut self, registry: &mut Registry, waited: Span) -> Option<()> {
        registry.advance();
        for position in 0..self.entries.handles[SUBSCRIPTIONS].len() {
            self.prepare_subscription(registry, position, waited);
        }
        for position in 0..self.entries.handles[TIMERS].len() {
            // SAFETY: the caller's promise.
            unsafe { self.prepare_timer(registry, position, waited) };
        }
        Some(())
    }

    fn prepare_subscription(
        &mut self,
        registry: &mut Registry,
        position: usize,
        waited: Span,
    ) -> Option<()> {
        let known =
            registry.subscriptions.get_mut(&self.entries.handles[SUBSCRIPTIONS][position])?;
        known.blind_takes = 0;
        let (id, node) = (known.id, registry.nodes.get_mut(&known.node)?);
        if !node.gates.wants_to_hold(id) && !known.has_message() {
            return None;
        }
        let now = node.now(&registry.simulated, freshness_os::system_time());
        if waited == Span::ZERO {
            node.absences.come_back(now, self.work);
        }
        let takes_early = node.gates.is_held(id) && known.may_take_early();
        self.subscriptions.push(Watched { position, takes_early, publishers: None, taken: None });
        let next_look = match known.has_message() {
            true => decide_on_message(known, node, now, |_| false).next_look(now.ros),
            false => match node.gates.poll(id, now.ros) {
                Verdict::Wait(until) => until,
                Verdict::Due { until, .. } => until?,
            },
        };
        self.set_alarm(node, id, next_look, now, waited);
        Some(())
    }

    unsafe fn prepare_timer(
        &mut self,
        registry: &mut Registry,
        position: usize,
        waited: Span,
    ) -> Option<()> {
        let handle = self.entries.handles[TIMERS][position];
        let timer = registry.timers.get_mut(&handle)?;
        timer.blind_calls = 0;
        let (id, node) = (timer.id, registry.nodes.get_mut(&timer.node)?);
        node.gates.is_held(id).then_some(())?;
        // SAFETY: the host is waiting on this timer.
        let has_expired = unsafe { TimerState::of(handle) }?.remaining <= Span::ZERO;
        let now = node.now(&registry.simulated, freshness_os::system_time());
        if waited == Span::ZERO {
            node.absences.come_back(now, self.work);
        }
        let decision = decide(node, id, now.ros, |_| false);
        self.entries.is_hidden[position] = has_expired && !matches!(decision, Decision::Run);
        let next_look = match decision {
            Decision::Wait(until) if !has_expired => until,
            _ => decision.next_look(now.ros),
        };
        self.timers.push(position);
        self.set_alarm(node, id, next_look, now, waited);
        Some(())
    }

    /// Calls the middleware, and so is done outside the lock.
    ///
    /// # Safety
    /// The host is waiting on these entries.
    pub unsafe fn take_messages(&mut self, ready: &mut [Handle]) {
        for watched in &mut self.subscriptions {
            let handle = ready[watched.position];
            if handle == Handle::NONE {
                continue;
            }
            // SAFETY: the caller's promise.
            unsafe {
                watched.publishers = rcl::publisher_count(handle);
                watched.taken = watched.takes_early.then(|| Message::take(handle));
            }
            if matches!(watched.taken, Some(Ok(_) | Err(rcl::TAKE_FAILED))) {
                ready[watched.position] = Handle::NONE;
            }
        }
    }

    /// Of all that is held, makes ready what is due. That gives way to its inputs, whose callbacks
    /// the executor would otherwise run after it.
    ///
    /// # Safety
    /// The host is waiting on these entries.
    pub unsafe fn release(
        &mut self,
        registry: &mut Registry,
        subscriptions: &mut [Handle],
        timers: &mut [Handle],
    ) -> Option<()> {
        registry.advance();
        for watched in &mut self.subscriptions {
            let handle = self.entries.handles[SUBSCRIPTIONS][watched.position];
            keep_message(registry, handle, watched);
            if is_message_due(registry, handle, subscriptions, self.work) == Some(true) {
                subscriptions[watched.position] = handle;
            }
        }
        for &position in &self.timers {
            let handle = self.entries.handles[TIMERS][position];
            // SAFETY: the caller's promise.
            let is_due = unsafe { is_timer_due(registry, handle, subscriptions, self.work) };
            if let Some(is_due) = is_due {
                timers[position] = if is_due { handle } else { Handle::NONE };
            }
        }
        Some(())
    }
}

fn keep_message(registry: &mut Registry, handle: Handle, watched: &mut Watched) -> Option<()> {
    let known = registry.subscriptions.get_mut(&handle)?;
    let gates = &mut registry.nodes.get_mut(&known.node)?.gates;
    if let Some(count) = watched.publishers {
        gates.count_publishers(known.id, count);
    }
    match watched.taken.take()? {
        Ok(message) => known.hold(message, gates),
        Err(rcl::TAKE_FAILED) => {}
        Err(_) => known.early_take_failed(),
    }
    Some(())
}

fn is_message_due(
    registry: &mut Registry,
    handle: Handle,
    ready: &[Handle],
    work: Work,
) -> Option<bool> {
    let known = registry.subscriptions.get(&handle)?;
    let node = registry.nodes.get_mut(&known.node)?;
    let now = node.now(&registry.simulated, freshness_os::system_time());
    node.absences.leave(now, work);
    if !known.has_message() {
        node.gates.found_empty(known.id, now.ros);
        return Some(false);
    }
    // Two that are held could give way to each other.
    let is_first = |node: &Node| {
        let ready = ready.iter().filter_map(|other| registry.subscriptions.get(other));
        ready
            .filter(|other| other.node == known.node && !node.gates.is_held(other.id))
            .any(|other| node.gates.reads(known.id, other.input))
    };
    let is_due = matches!(decide_on_message(known, node, now, is_first), Decision::Run);
    if is_due {
        registry.subscriptions.get_mut(&handle)?.ready_for = Some((this_thread(), now.system));
    }
    Some(is_due)
}

/// Gives nothing where rcl's own answer stands: the timer was let go or cancelled during the wait.
///
/// # Safety
/// The host is waiting on this timer.
unsafe fn is_timer_due(
    registry: &mut Registry,
    handle: Handle,
    ready: &[Handle],
    work: Work,
) -> Option<bool> {
    let timer = registry.timers.get_mut(&handle)?;
    let (id, owner) = (timer.id, timer.node);
    let node = registry.nodes.get_mut(&owner)?;
    let now = node.now(&registry.simulated, freshness_os::system_time());
    node.absences.leave(now, work);
    // SAFETY: the caller's promise.
    let is_cancelled = timer.was_cancelled && unsafe { TimerState::of(handle) }.is_none();
    if is_cancelled || !node.gates.is_held(id) {
        return None;
    }
    let is_first = |node: &Node| {
        let mut ready = ready.iter().filter_map(|other| registry.subscriptions.get(other));
        ready.any(|other| other.node == owner && node.gates.reads(id, other.input))
    };
    let decision = decide(node, id, now.ros, is_first);
    if let Decision::GiveWay(until) = decision {
        node.gates.put_off(id, until);
    }
    timer.is_granted = matches!(decision, Decision::Run);
    Some(timer.is_granted)
}
