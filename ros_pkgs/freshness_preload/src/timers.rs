//! Timers. The gate decides when one runs, and rcl's timer is kept at the gate's next job: it then
//! serves as the alarm, on any clock and under any executor. A timer that is not held is rcl's alone.

use freshness_gate::{Callback, CallbackId, Running};
use freshness_time::Span;

use crate::rcl::{Handle, TimerState};
use crate::registry::Registry;

const WALL_CLOCK: &str = "its timer is on a wall clock, and its node on simulated time";
const NO_WAIT: &str = "an executor that does not use rcl_wait runs a timer: \
                       it keeps its offset, but waits for no input";

pub struct Timer {
    pub node: Handle,
    pub id: CallbackId,
    /// The last wait found it due, which may be before rcl does.
    pub is_granted: bool,
    /// Calls since it was last seen in a wait set.
    pub blind_calls: u32,
    pub is_traced: bool,
    /// Since it last fired.
    pub was_cancelled: bool,
    /// Its job, from the call until the callback begins.
    pub running: Running,
}

impl Registry {
    /// rcl does not tie a timer to a node. Until the timer publishes, this may be a guess.
    fn owner_of(&self, timer: Handle, clock: Handle) -> Option<Handle> {
        let by_clock =
            || self.nodes.iter().find(|(_, node)| node.clock == clock).map(|(handle, _)| handle);
        self.owners.get(&timer).or_else(by_clock).or(self.nodes.keys().next()).copied()
    }

    fn forget_timer(&mut self, handle: Handle) -> Option<()> {
        let timer = self.timers.remove(&handle)?;
        self.nodes.get_mut(&timer.node).map(|node| node.gates.remove(timer.id))
    }

    pub fn remove_timer(&mut self, handle: Handle) {
        self.forget_timer(handle);
        self.owners.remove(&handle);
        self.rates.remove(&handle);
        self.reset_before_first_call.remove(&handle);
        self.traced.forget_timer(handle);
    }

    fn track_timer(&mut self, handle: Handle, state: TimerState) -> Option<()> {
        let owner = self.owner_of(handle, state.clock)?;
        if self.timers.get(&handle).is_some_and(|timer| timer.node == owner) {
            return Some(());
        }
        // A node that replaces a timer may keep the old one, which must not keep the task.
        let is_over = |(&other, timer): (&Handle, &Timer)| {
            (other == handle || timer.was_cancelled).then_some(other)
        };
        for other in self.timers.iter().filter_map(is_over).collect::<Vec<_>>() {
            self.forget_timer(other);
        }
        if self.simulated.contains_key(&state.clock) {
            self.nodes.get_mut(&owner)?.clock = state.clock;
            self.advance();
        }
        let is_rate = self.rates.contains(&handle);
        let was_reset = self.reset_before_first_call.remove(&handle);
        let (node, now) = self.node(owner)?;
        let since = now.ros + state.remaining - state.period;
        let id = node.gates.add(Callback::timer("", state.period), since);
        if is_rate {
            node.gates.wakes_a_thread(id);
        }
        if was_reset {
            node.gates.reset(id, since);
        }
        let timer = Timer {
            node: owner,
            id,
            is_granted: false,
            blind_calls: 0,
            is_traced: self.traced.has_timer(handle),
            was_cancelled: false,
            running: Running::default(),
        };
        self.timers.insert(handle, timer);
        Some(())
    }

    /// Starts a timer's job. Gives how far rcl should move its next call, if not by its period.
    ///
    /// # Safety
    /// The host is calling this timer.
    pub unsafe fn start_timer(&mut self, handle: Handle) -> Option<Option<Span>> {
        self.advance();
        // The time is read first, so that any error makes the next call late and not early.
        let system = freshness_os::system_time();
        // SAFETY: the caller's promise.
        let state = unsafe { TimerState::of(handle) }.filter(|state| state.period > Span::ZERO)?;
        self.track_timer(handle, state)?;
        let timer = self.timers.get_mut(&handle)?;
        let node = self.nodes.get_mut(&timer.node)?;
        let now = node.now(&self.simulated, system);
        let is_off_clock =
            self.simulated.contains_key(&node.clock) && !self.simulated.contains_key(&state.clock);
        node.gates.obstruct(timer.id, is_off_clock.then_some(WALL_CLOCK));
        node.gates.set_period(timer.id, state.period);
        let expiry = if is_off_clock { now.ros } else { now.ros + state.remaining };
        node.gates.set_expiry(timer.id, expiry);
        node.gates.start(timer.id, now, &mut timer.running);
        (timer.is_granted, timer.was_cancelled) = (false, false);
        timer.blind_calls = timer.blind_calls.saturating_add(1);
        if !node.gates.is_held(timer.id) {
            return Some(None);
        }
        if timer.blind_calls > 2 {
            node.gates.notice("timers", Some(NO_WAIT));
        }
        Some(node.gates.next_due(timer.id).map(|due| due - expiry))
    }

    pub fn reset_timer(&mut self, handle: Handle) -> Option<()> {
        let Some(timer) = self.timers.get_mut(&handle) else {
            self.reset_before_first_call.insert(handle);
            return None;
        };
        timer.is_granted = false;
        let (owner, id) = (timer.node, timer.id);
        self.node(owner).map(|(node, now)| node.gates.reset(id, now.ros))
    }

    pub fn set_timer_period(&mut self, handle: Handle, period: Span) -> Option<()> {
        let timer = self.timers.get(&handle)?;
        self.nodes.get_mut(&timer.node).map(|node| node.gates.set_period(timer.id, period))
    }
}
