//! Keeps each of rcl's timers at its gate's next job.
//!
//! The gate decides when a timer runs. rcl's timer then serves as the alarm, on any clock and under
//! any executor. A timer that is not held is rcl's alone.

use freshness_gate::Running;
use freshness_time::Span;
use freshness_wire::{Callback, CallbackKind};

use crate::features::{self, Feature};
use crate::rcl::{Handle, TimerState};
use crate::registry::{RateJob, Readiness, Registry, Timer};

const WALL_CLOCK: &str = "its timer is on a wall clock, and its node on simulated time";
const NO_WAIT: &str = "an executor that does not use rcl_wait runs a timer: \
                       it keeps its offset, but waits for no input";
/// An executor that calls a timer more often with no wait between does not use `rcl_wait`.
const MAX_CALLS_FOR_A_WAIT: u32 = 2;

/// A timer that stays cancelled for this long is not being restarted, as a timeout is.
const CANCELLED_FOR_GOOD: Span = Span::millis(200);

/// How long after the present expiry rcl should next call a timer.
#[derive(Clone, Copy)]
pub enum NextCall {
    AfterItsPeriod,
    After(Span),
}

/// Starts a timer's job. Gives nothing for a timer that is of no node, cancelled or of no period.
///
/// # Safety
/// The executor is calling this timer.
pub unsafe fn start_job(registry: &mut Registry, handle: Handle) -> Option<NextCall> {
    // The time is read first, so that any error makes the next call late and not early.
    let system = freshness_os::system_time();
    registry.advance_to(system);
    // SAFETY: the caller's promise.
    let state = unsafe { TimerState::of(handle) }.filter(|state| state.period > Span::ZERO)?;
    let owner = owner_of(registry, handle, state.clock)?;
    let is_known = registry.timers.get(&handle).is_some_and(|timer| timer.node == owner);
    if !is_known {
        add(registry, handle, owner, state);
    }
    let timer = registry.timers.get_mut(&handle)?;
    let node = registry.nodes.get_mut(&owner)?;
    let now = node.time_at(system, &registry.simulated);

    // The gate learns here of what has been done to the timer by calls that are not hooked.
    let is_simulated = |clock| registry.simulated.contains_key(clock);
    let is_on_wall_clock = is_simulated(&node.clock) && !is_simulated(&state.clock);
    let expiry = if is_on_wall_clock { now.ros } else { now.ros + state.remaining };
    let missing = features::obstacle(&[Feature::MovingTimers, Feature::Waiting]);
    node.gates.set_obstacle(timer.id, is_on_wall_clock.then_some(WALL_CLOCK).or(missing));
    node.gates.set_period(timer.id, state.period);
    node.gates.set_expiry(timer.id, expiry);

    node.gates.start(timer.id, now, &mut timer.running);
    timer.readiness = Readiness::AsRclSays;
    (timer.was_cancelled, timer.cancelled_at) = (false, None);
    timer.calls_since_wait = timer.calls_since_wait.saturating_add(1);

    if !node.gates.is_held(timer.id) {
        return Some(NextCall::AfterItsPeriod);
    }
    if timer.calls_since_wait > MAX_CALLS_FOR_A_WAIT {
        node.gates.notice("timers", Some(NO_WAIT));
    }
    let due = node.gates.next_due(timer.id)?;
    Some(NextCall::After(due - expiry))
}

pub fn is_released(registry: &Registry, handle: Handle) -> bool {
    registry.timers.get(&handle).is_some_and(|timer| timer.readiness == Readiness::Released)
}

pub fn cancel(registry: &mut Registry, handle: Handle) {
    if let Some(timer) = registry.timers.get_mut(&handle) {
        timer.was_cancelled = true;
        timer.cancelled_at.get_or_insert_with(freshness_os::system_time);
        timer.readiness = Readiness::AsRclSays;
    }
}

pub fn reset(registry: &mut Registry, handle: Handle) {
    let Some(timer) = registry.timers.get_mut(&handle) else {
        registry.reset_before_first_call.insert(handle);
        return;
    };
    (timer.readiness, timer.cancelled_at) = (Readiness::AsRclSays, None);
    if let Some(node) = registry.nodes.get_mut(&timer.node) {
        let now = node.now(&registry.simulated);
        node.gates.reset(timer.id, now.ros);
    }
}

pub fn set_period(registry: &mut Registry, handle: Handle, period: Span) {
    let Some(timer) = registry.timers.get(&handle) else { return };
    if let Some(node) = registry.nodes.get_mut(&timer.node) {
        node.gates.set_period(timer.id, period);
    }
}

/// The timer is destroyed, and another may get its address.
pub fn remove(registry: &mut Registry, handle: Handle) {
    remove_gate(registry, handle);
    registry.timer_nodes.remove(&handle);
    registry.rate_timers.remove(&handle);
    registry.reset_before_first_call.remove(&handle);
    registry.traced.forget_timer(handle);
}

/// Takes the timers that are cancelled for good out of their nodes' headers, so that they count as
/// idle. One that is reset after all is added again as it next fires.
pub fn retire_cancelled(registry: &mut Registry) {
    let now = freshness_os::system_time();
    let is_over = |(_, timer): &(&Handle, &Timer)| {
        !timer.is_in_callback && timer.cancelled_at.is_some_and(|at| now - at >= CANCELLED_FOR_GOOD)
    };
    while let Some((&handle, _)) = registry.timers.iter().find(is_over) {
        remove_gate(registry, handle);
    }
}

/// rcl does not tie a timer to a node. Until the timer publishes, this may be a guess.
fn owner_of(registry: &Registry, timer: Handle, clock: Handle) -> Option<Handle> {
    if let Some(&known) = registry.timer_nodes.get(&timer) {
        return Some(known);
    }
    let with_that_clock = registry.nodes.iter().find(|(_, node)| node.clock == clock);
    let (&handle, _) = with_that_clock.or(registry.nodes.first_key_value())?;
    Some(handle)
}

/// Gives a timer a gate in its node: at its first call, or when the guess at its node was wrong.
fn add(registry: &mut Registry, handle: Handle, owner: Handle, state: TimerState) {
    remove_replaced_gates(registry, handle);
    if registry.simulated.contains_key(&state.clock) {
        let Some(node) = registry.nodes.get_mut(&owner) else { return };
        node.clock = state.clock;
        registry.advance();
    }
    let rate_job = registry.rate_timers.get(&handle).copied();
    let was_reset = registry.reset_before_first_call.remove(&handle);
    let Some((node, now)) = registry.node(owner) else { return };
    let since = now.ros + state.remaining - state.period;
    let kind = if rate_job.is_some() { CallbackKind::RateLoop } else { CallbackKind::Callback };
    let id = node.gates.add(Callback { kind, ..Callback::timer("", state.period) }, since);
    node.gates.only_wakes_a_thread(id, rate_job == Some(RateJob::Unclaimed));
    if was_reset {
        node.gates.reset(id, since);
    }
    let timer = Timer {
        node: owner,
        id,
        readiness: Readiness::AsRclSays,
        calls_since_wait: 0,
        is_traced: registry.traced.has_timer(handle),
        was_cancelled: false,
        cancelled_at: None,
        is_in_callback: false,
        running: Running::default(),
    };
    registry.timers.insert(handle, timer);
}

/// A node that replaces a timer may only cancel the old one, which must not keep the task.
fn remove_replaced_gates(registry: &mut Registry, new: Handle) {
    let replaced: Vec<Handle> = registry
        .timers
        .iter()
        .filter(|&(&handle, timer)| handle == new || timer.was_cancelled)
        .map(|(&handle, _)| handle)
        .collect();
    for handle in replaced {
        remove_gate(registry, handle);
    }
}

fn remove_gate(registry: &mut Registry, handle: Handle) {
    let Some(timer) = registry.timers.remove(&handle) else { return };
    if let Some(node) = registry.nodes.get_mut(&timer.node) {
        node.gates.remove(timer.id);
    }
}
