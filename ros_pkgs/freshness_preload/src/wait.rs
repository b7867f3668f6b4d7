//! `rcl_wait`, with held timers and subscriptions ready only when their gate says so.
//!
//! The wait set is refilled without what is held, since a subscription with a message would end
//! the wait at once. Afterwards every entry is back where its executor put it.

use std::cell::Cell;
use std::time::Instant;

use freshness_gate::{CallbackId, Verdict};
use freshness_time::{Span, Time};

use crate::rcl::{self, Code, EVENTS, Handle, SUBSCRIPTIONS, TIMERS, TimerState, WaitSet};
use crate::registry::Registry;
use crate::{unhooked, with_registry};

/// How often to look whether an input's callback, on another thread, has ended.
const BUSY_POLL: Span = Span::micros(100);
/// The longest that a thread has to take a message that was released to it.
const HANDOVER: Span = Span::millis(2);
/// Simulated time has no alarm for a subscription, so it is polled: less often, the longer it lasts.
const SLOWEST_POLL: Span = Span::millis(200);
/// Fast DDS loses a guard condition that is triggered just as a wait ends, such as Ctrl-C's. An
/// executor makes up for that by looking round after each wait, so it must get to.
const LONGEST_HIDDEN: Span = Span::secs(1);

/// A timer or subscription of the wait set that a schedule governs.
struct Held {
    kind: usize,
    position: usize,
    node: Handle,
    id: CallbackId,
}

#[derive(Default)]
struct Waiting {
    /// The wait set as the executor filled it.
    entries: [Vec<Handle>; 6],
    /// For each entry, whether this round leaves it out.
    hidden: [Vec<bool>; 6],
    held: Vec<Held>,
}

thread_local!(static SPARE: Cell<Waiting> = Cell::default());

fn this_thread() -> usize {
    SPARE.try_with(|spare| std::ptr::from_ref(spare).addr()).unwrap_or(0)
}

/// # Safety
/// The wait set is initialised, and nothing else uses it while the slice lives.
unsafe fn slots<'a>(set: *mut WaitSet, kind: usize) -> &'a mut [Handle] {
    // SAFETY: the caller's promise; rcl keeps `count` handles at `first`.
    unsafe {
        let entities = (*set)[kind];
        if entities.first.is_null() {
            &mut []
        } else {
            std::slice::from_raw_parts_mut(entities.first, entities.count)
        }
    }
}

/// # Safety
/// As for `rcl_wait`.
pub unsafe fn wait(set: *mut WaitSet, timeout: i64) -> Code {
    let mut waiting = SPARE.try_with(Cell::take).unwrap_or_default();
    // SAFETY: the caller's promise.
    let code = unsafe { waiting.wait(set, timeout) };
    SPARE.try_with(|spare| spare.set(waiting)).ok();
    code
}

impl Waiting {
    unsafe fn wait(&mut self, set: *mut WaitSet, timeout: i64) -> Code {
        // SAFETY: the wait set and all that is in it are the host's to wait on, and
        // are alive until this returns. No slice of it is kept across a call to rcl.
        unsafe {
            if set.is_null() || crate::REGISTRY.get().is_none() {
                return rcl::rcl_wait(set, timeout);
            }
            for (kind, entries) in self.entries.iter_mut().enumerate() {
                entries.clear();
                entries.extend_from_slice(slots(set, kind));
            }
            let (began, mut is_fresh) = (Instant::now(), true);
            loop {
                let waited = if is_fresh { Span::ZERO } else { Span::from(began.elapsed()) };
                let left = (timeout >= 0).then(|| (Span::nanos(timeout) - waited).max(Span::ZERO));
                self.held.clear();
                for (hidden, entries) in self.hidden.iter_mut().zip(&self.entries) {
                    hidden.clear();
                    hidden.resize(entries.len(), false);
                }
                let wake = with_registry(|registry| self.hold(registry, waited));
                if !std::mem::take(&mut is_fresh)
                    || self.held.iter().any(|it| self.hidden[it.kind][it.position])
                {
                    unhooked(|| self.refill(set));
                }
                let limit = left.into_iter().chain(wake).min();
                let code = unhooked(|| rcl::rcl_wait(set, limit.map_or(-1, Span::as_nanos)));
                if self.held.is_empty() || !matches!(code, rcl::OK | rcl::TIMEOUT) {
                    return code;
                }
                self.put_back(set);
                with_registry(|registry| {
                    self.release(registry, [SUBSCRIPTIONS, TIMERS].map(|kind| slots(set, kind)))
                });
                if (0..6).any(|kind| slots(set, kind).iter().any(|&it| it != Handle::NONE)) {
                    return rcl::OK;
                } else if timeout >= 0 && Span::from(began.elapsed()) >= Span::nanos(timeout) {
                    return rcl::TIMEOUT;
                } else if Span::from(began.elapsed()) >= LONGEST_HIDDEN {
                    return rcl::OK;
                }
            }
        }
    }

    /// Finds what is held, and gives how long the wait may last on its account.
    unsafe fn hold(&mut self, registry: &mut Registry, waited: Span) -> Option<Span> {
        registry.advance();
        let mut wake = None;
        for kind in [SUBSCRIPTIONS, TIMERS] {
            for (position, handle) in self.entries[kind].iter().enumerate() {
                let known = match kind {
                    SUBSCRIPTIONS => registry.subscriptions.get_mut(handle).map(|it| {
                        it.blind_takes = 0;
                        (it.node, it.id)
                    }),
                    _ => registry.timers.get_mut(handle).map(|it| {
                        (it.blind_calls, it.is_granted) = (0, None);
                        (it.node, it.id)
                    }),
                };
                let Some((owner, id)) = known.filter(|(owner, id)| {
                    registry.nodes.get(owner).is_some_and(|it| it.gates.is_held(*id))
                }) else {
                    continue;
                };
                let ready_for = registry.subscriptions.get(handle).and_then(|it| it.ready_for);
                let (node, now) = registry.node(owner)?;
                // SAFETY: the host is waiting on this timer.
                let timer = (kind == TIMERS).then(|| unsafe { TimerState::of(*handle) });
                if timer.is_some_and(|state| state.is_none()) {
                    continue;
                }
                let has_rung = timer.flatten().is_some_and(|state| state.remaining <= Span::ZERO);
                let awaits_callback = node.busy.iter().any(|&input| node.gates.reads(id, input));
                // rclcpp's other threads would spin on it, and keep that thread from its CPU.
                let is_being_taken = ready_for.is_some_and(|(thread, at)| {
                    thread != this_thread() && (now.system - at).abs() < HANDOVER
                });
                let (is_hidden, until) = match node.gates.poll(id, now.ros) {
                    _ if is_being_taken => (true, now.ros + BUSY_POLL),
                    Verdict::Wait(until) => (kind == SUBSCRIPTIONS || has_rung, until),
                    Verdict::Due { until: Some(until), .. }
                        if awaits_callback && until > now.ros =>
                    {
                        (true, now.ros + BUSY_POLL)
                    }
                    Verdict::Due { until, .. } => {
                        (false, until.filter(|_| kind == SUBSCRIPTIONS).unwrap_or(now.ros))
                    }
                };
                let mut delay = (until.min(node.gates.next_switch().unwrap_or(until)) - now.ros)
                    .max(Span::ZERO);
                if now.ros != now.system && delay > Span::ZERO {
                    delay = delay.max(waited / 16).min(SLOWEST_POLL);
                }
                wake = wake.into_iter().chain([delay]).min();
                self.held.push(Held { kind, position, node: owner, id });
                self.hidden[kind][position] = is_hidden;
                // In Fast DDS, a message also ends a wait on its subscription's QoS events.
                for (event, hidden) in self.entries[EVENTS].iter().zip(&mut self.hidden[EVENTS]) {
                    *hidden |= is_hidden
                        && kind == SUBSCRIPTIONS
                        && registry.events.get(event) == Some(handle);
                }
            }
        }
        wake
    }

    fn is_left_out(&self, kind: usize, position: usize) -> bool {
        self.entries[kind][position] == Handle::NONE || self.hidden[kind][position]
    }

    unsafe fn refill(&self, set: *mut WaitSet) {
        // SAFETY: each entry was in this wait set when the host called, so there is room for it.
        unsafe {
            rcl::rcl_wait_set_clear(set);
            for (kind, add) in rcl::ADD_TO_WAIT_SET.into_iter().enumerate() {
                for position in
                    (0..self.entries[kind].len()).filter(|&it| !self.is_left_out(kind, it))
                {
                    add(set, self.entries[kind][position], std::ptr::null_mut());
                }
            }
        }
    }

    /// Undoes the closing of ranks that leaving entries out has caused.
    unsafe fn put_back(&self, set: *mut WaitSet) {
        for kind in [SUBSCRIPTIONS, TIMERS, EVENTS] {
            // SAFETY: the caller's wait set, which rcl is done with.
            let slots = unsafe { slots(set, kind) };
            let mut added = (0..slots.len()).filter(|&it| !self.is_left_out(kind, it)).count();
            for position in (0..slots.len()).rev() {
                let was_added = !self.is_left_out(kind, position);
                added -= usize::from(was_added);
                slots[position] = if was_added { slots[added] } else { Handle::NONE };
            }
        }
    }

    /// Of all that is held, leaves ready only what is due with the earliest deadline. It also
    /// gives way to its inputs, whose callbacks the executor would otherwise run after it.
    fn release(
        &self,
        registry: &mut Registry,
        [subscriptions, timers]: [&mut [Handle]; 2],
    ) -> Option<()> {
        registry.advance();
        let system = freshness_os::system_time();
        let mut chosen: Option<(Time, usize)> = None;
        for (index, held) in self.held.iter().enumerate() {
            let ready = if held.kind == TIMERS { &mut *timers } else { &mut *subscriptions };
            let was_ready = std::mem::take(&mut ready[held.position]) != Handle::NONE;
            let Some(node) = registry.nodes.get_mut(&held.node) else { continue };
            let now = node.now(&registry.simulated, system).ros;
            if held.kind == SUBSCRIPTIONS && !was_ready {
                if !self.hidden[held.kind][held.position] {
                    node.gates.found_empty(held.id, now);
                }
                continue;
            }
            registry
                .timers
                .entry(self.entries[held.kind][held.position])
                .and_modify(|it| it.is_granted = Some(false));
            let Verdict::Due { deadline, until } = node.gates.poll(held.id, now) else { continue };
            let waiting = subscriptions.iter().filter_map(|it| registry.subscriptions.get(it));
            let unheld = waiting
                .filter(|it| it.node == held.node && !node.gates.is_held(it.id))
                .map(|it| it.input);
            let mut first = unheld.chain(node.busy.iter().copied());
            if until.is_none_or(|until| until <= now)
                || !first.any(|input| node.gates.reads(held.id, input))
            {
                chosen = chosen.into_iter().chain([(deadline, index)]).min();
            }
        }
        let held = &self.held[chosen?.1];
        let handle = self.entries[held.kind][held.position];
        (if held.kind == TIMERS { timers } else { subscriptions })[held.position] = handle;
        registry.timers.entry(handle).and_modify(|it| it.is_granted = Some(true));
        registry
            .subscriptions
            .entry(handle)
            .and_modify(|it| it.ready_for = Some((this_thread(), system)));
        Some(())
    }
}
