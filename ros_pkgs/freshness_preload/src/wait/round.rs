//! One call of rcl's wait: what is held during it, and what is ready after it.
//!
//! A timer that has expired but is not due is left out, as it would end the wait at once. A held
//! subscription stays in, and each message that comes is taken and [kept](crate::message).

use freshness_gate::Verdict;
use freshness_os::thread_id;
use freshness_time::{Span, Time};

use super::alarm::Alarm;
use super::decision::Decision;
use super::set::Entries;
use crate::message::Message;
use crate::rcl::{self, Handle, SUBSCRIPTIONS, TIMERS, TimerState};
use crate::registry::{Node, Readiness, Registry, Work};

/// What becomes of a subscription's next message in this round.
///
/// | From | When | To |
/// |---|---|---|
/// | `Wanted` | The wait finds a message, and it is taken | `Taken` |
/// | `Wanted` | The middleware cannot hand it over serialised | `Failed` |
#[expect(clippy::large_enum_variant, reason = "a box would be an allocation for each message")]
enum Take {
    /// The subscription cannot be held for now.
    LeftToExecutor,
    Wanted,
    Taken(Message),
    Failed,
}

/// A subscription of the wait set that a schedule has a say in.
struct Watched {
    /// In the wait set.
    position: usize,
    take: Take,
    /// They are counted when the wait finds a message.
    publishers: Option<usize>,
}

/// Before rcl's wait, it has found nothing ready yet.
fn no_input_is_ready(_: &Node) -> bool {
    false
}

#[derive(Default)]
pub struct Round {
    pub entries: Entries,
    /// What the thread had done when the executor's wait began.
    pub work: Work,
    /// In the rounds before this one.
    pub waited: Span,
    /// The system clock, as this round last read it.
    system: Time,
    pub first_alarm: Option<Alarm>,
    subscriptions: Vec<Watched>,
    /// The positions of the timers that are held.
    timers: Vec<usize>,
}

/// Before rcl's wait.
impl Round {
    pub fn clear(&mut self) {
        self.entries.show_all_timers();
        self.subscriptions.clear();
        self.timers.clear();
        self.first_alarm = None;
    }

    /// Whether the executor has only just come back to wait.
    pub fn is_first(&self) -> bool {
        self.waited == Span::ZERO
    }

    /// Whether the wait is rcl's alone.
    pub fn holds_nothing(&self) -> bool {
        self.subscriptions.is_empty() && self.timers.is_empty()
    }

    /// Finds what is held, and how long the wait may last on its account.
    ///
    /// # Safety
    /// The executor is waiting on these entries.
    pub unsafe fn prepare(&mut self, registry: &mut Registry) {
        self.system = freshness_os::system_time();
        registry.advance_to(self.system);
        for position in 0..self.entries.handles[SUBSCRIPTIONS].len() {
            self.prepare_subscription(registry, position);
        }
        for position in 0..self.entries.handles[TIMERS].len() {
            // SAFETY: the caller's promise.
            unsafe { self.prepare_timer(registry, position) };
        }
    }

    fn prepare_subscription(&mut self, registry: &mut Registry, position: usize) {
        let handle = self.entries.handles[SUBSCRIPTIONS][position];
        let Some(subscription) = registry.subscriptions.get_mut(&handle) else { return };
        (subscription.takes_since_wait, subscription.was_waited_on) = (0, true);
        let Some(node) = registry.nodes.get_mut(&subscription.node) else { return };
        let id = subscription.id;
        // A message that is held must still be handed over after gating is turned off.
        if !node.gates.wants_to_hold(id) && !subscription.has_message() {
            return;
        }
        let now = node.time_at(self.system, &registry.simulated);
        if self.is_first() {
            node.time_away.come_back(now, self.work);
        }

        let takes_early = node.gates.is_held(id) && subscription.may_take_early();
        let take = if takes_early { Take::Wanted } else { Take::LeftToExecutor };
        self.subscriptions.push(Watched { position, take, publishers: None });

        let next_look = if subscription.has_message() {
            Decision::on_message(subscription, node, now, no_input_is_ready).next_look(now.ros)
        } else {
            match node.gates.poll(id, now.ros) {
                Verdict::Wait(until) | Verdict::Due { until: Some(until), .. } => until,
                Verdict::Due { until: None, .. } => return,
            }
        };
        self.set_alarm(Alarm::new(node, id, next_look, now, self.waited));
    }

    /// # Safety
    /// The executor is waiting on this timer.
    unsafe fn prepare_timer(&mut self, registry: &mut Registry, position: usize) {
        let handle = self.entries.handles[TIMERS][position];
        let Some(timer) = registry.timers.get_mut(&handle) else { return };
        timer.calls_since_wait = 0;
        let Some(node) = registry.nodes.get_mut(&timer.node) else { return };
        if !node.gates.is_held(timer.id) {
            return;
        }
        let now = node.time_at(self.system, &registry.simulated);
        // rcl's timer usually expires with the gate's. If it has done so sooner, the next round sees that.
        let is_ahead = node.gates.next_due(timer.id).is_some_and(|due| now.ros < due);
        let mut has_expired = false;
        if !is_ahead || !self.is_first() || timer.was_cancelled {
            // SAFETY: the caller's promise.
            let Some(state) = (unsafe { TimerState::of(handle) }) else { return };
            has_expired = state.remaining <= Span::ZERO;
        }
        if self.is_first() {
            node.time_away.come_back(now, self.work);
        }

        self.timers.push(position);
        let decision = Decision::on_callback(node, timer.id, now.ros, no_input_is_ready);
        if has_expired && decision != Decision::Run {
            self.entries.hide_timer(position);
        }

        let next_look = match decision {
            // Nothing is kept back yet, so there is no need to look sooner.
            Decision::Wait(until) if !has_expired => until,
            _ => decision.next_look(now.ros),
        };
        self.set_alarm(Alarm::new(node, timer.id, next_look, now, self.waited));
    }

    fn set_alarm(&mut self, alarm: Alarm) {
        if self.first_alarm.is_none_or(|first| alarm.delay < first.delay) {
            self.first_alarm = Some(alarm);
        }
    }
}

/// After rcl's wait. Each slice is a part of the wait set, in which a handle means ready.
impl Round {
    /// Calls the middleware, and so is done outside the lock.
    ///
    /// # Safety
    /// The executor is waiting on these entries.
    pub unsafe fn take_messages(&mut self, ready: &mut [Handle]) {
        for watched in &mut self.subscriptions {
            let handle = ready[watched.position];
            if handle == Handle::NONE {
                continue;
            }
            // SAFETY: the caller's promise.
            watched.publishers = unsafe { rcl::publisher_count(handle) };
            if !matches!(watched.take, Take::Wanted) {
                continue;
            }
            // SAFETY: the caller's promise.
            match unsafe { Message::take(handle) } {
                Ok(message) => {
                    watched.take = Take::Taken(message);
                    ready[watched.position] = Handle::NONE;
                }
                // There was no message after all.
                Err(rcl::TAKE_FAILED) => ready[watched.position] = Handle::NONE,
                Err(_) => watched.take = Take::Failed,
            }
        }
    }

    /// Of all that is held, makes ready what is due.
    ///
    /// # Safety
    /// The executor is waiting on these entries.
    pub unsafe fn release(
        &mut self,
        registry: &mut Registry,
        subscriptions: &mut [Handle],
        timers: &mut [Handle],
    ) {
        self.system = freshness_os::system_time();
        registry.advance_to(self.system);
        for watched in &mut self.subscriptions {
            let handle = self.entries.handles[SUBSCRIPTIONS][watched.position];
            hold_message(registry, handle, watched);
            let decision = release_message(registry, handle, subscriptions, self.system, self.work);
            if decision == Some(Decision::Run) {
                subscriptions[watched.position] = handle;
            }
        }
        for &position in &self.timers {
            let handle = self.entries.handles[TIMERS][position];
            // SAFETY: the caller's promise.
            match unsafe { release_timer(registry, handle, subscriptions, self.system, self.work) }
            {
                Some(Decision::Run) => timers[position] = handle,
                Some(Decision::Wait(_) | Decision::AfterInput(_)) => {
                    timers[position] = Handle::NONE
                }
                None => {}
            }
        }
    }
}

/// Puts what this round has learnt of a subscription into the registry.
fn hold_message(registry: &mut Registry, handle: Handle, watched: &mut Watched) {
    let Some(subscription) = registry.subscriptions.get_mut(&handle) else { return };
    let Some(node) = registry.nodes.get_mut(&subscription.node) else { return };
    if let Some(count) = watched.publishers {
        node.gates.count_publishers(subscription.id, count);
    }
    match std::mem::replace(&mut watched.take, Take::LeftToExecutor) {
        Take::Taken(message) => subscription.hold(message, &mut node.gates),
        Take::Failed => subscription.early_take_failed(),
        Take::LeftToExecutor | Take::Wanted => {}
    }
}

/// Gives nothing where no message is held, so that rcl's own answer stands.
fn release_message(
    registry: &mut Registry,
    handle: Handle,
    ready: &[Handle],
    system: Time,
    work: Work,
) -> Option<Decision> {
    let subscription = registry.subscriptions.get(&handle)?;
    let node = registry.nodes.get_mut(&subscription.node)?;
    let now = node.time_at(system, &registry.simulated);
    node.time_away.leave(now, work);
    if !subscription.has_message() {
        node.gates.found_empty(subscription.id, now.ros);
        return None;
    }
    let has_ready_input = |node: &Node| {
        let mut ready = ready.iter().filter_map(|other| registry.subscriptions.get(other));
        // Two that are held could each let the other go first.
        ready.any(|other| {
            other.node == subscription.node
                && !node.gates.is_held(other.id)
                && node.gates.reads(subscription.id, other.input)
        })
    };
    let decision = Decision::on_message(subscription, node, now, has_ready_input);
    if decision == Decision::Run {
        let subscription = registry.subscriptions.get_mut(&handle)?;
        subscription.ready_for = Some((thread_id(), now.system));
    }
    Some(decision)
}

/// Gives nothing where rcl's own answer stands: the timer lost its plan or was cancelled during the
/// wait.
///
/// # Safety
/// The executor is waiting on this timer.
unsafe fn release_timer(
    registry: &mut Registry,
    handle: Handle,
    ready: &[Handle],
    system: Time,
    work: Work,
) -> Option<Decision> {
    let timer = registry.timers.get_mut(&handle)?;
    let node = registry.nodes.get_mut(&timer.node)?;
    let now = node.time_at(system, &registry.simulated);
    node.time_away.leave(now, work);
    // SAFETY: the caller's promise.
    let is_cancelled = timer.was_cancelled && unsafe { TimerState::of(handle) }.is_none();
    if is_cancelled || !node.gates.is_held(timer.id) {
        return None;
    }
    let has_ready_input = |node: &Node| {
        let mut ready = ready.iter().filter_map(|other| registry.subscriptions.get(other));
        ready.any(|other| other.node == timer.node && node.gates.reads(timer.id, other.input))
    };
    let decision = Decision::on_callback(node, timer.id, now.ros, has_ready_input);
    if let Decision::AfterInput(until) = decision {
        node.gates.defer(timer.id, until);
    }
    timer.readiness = match decision {
        Decision::Run => Readiness::Released,
        Decision::Wait(_) | Decision::AfterInput(_) => Readiness::AsRclSays,
    };
    Some(decision)
}
