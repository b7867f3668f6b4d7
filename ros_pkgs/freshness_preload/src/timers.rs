//! Timers. The gate decides when one runs, and rcl's timer is kept at the gate's next release:
//! it then serves as the alarm, on any clock and under any executor.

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
    period: Span,
    /// Whether the last wait found it due. Absent if no wait has held it.
    pub is_granted: Option<bool>,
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

    pub fn forget_timer(&mut self, handle: Handle) -> Option<()> {
        let timer = self.timers.remove(&handle)?;
        self.nodes.get_mut(&timer.node).map(|node| node.gates.remove(timer.id))
    }

    fn track_timer(&mut self, handle: Handle, state: TimerState) -> Option<()> {
        let owner = self.owner_of(handle, state.clock)?;
        if self.timers.get(&handle).is_some_and(|it| it.period == state.period && it.node == owner)
        {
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
        let is_traced = self.traced.values().any(|&timer| timer == handle);
        let (node, now) = self.node(owner)?;
        let id = node.gates.add(Callback::timer("", state.period), now.ros - state.period);
        let (period, running) = (state.period, Running::default());
        self.timers.insert(
            handle,
            Timer {
                node: owner,
                id,
                period,
                is_granted: None,
                blind_calls: 0,
                is_traced,
                was_cancelled: false,
                running,
            },
        );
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
        node.gates.start(timer.id, now, &mut timer.running);
        timer.is_granted = timer.is_granted.map(|_| false);
        timer.was_cancelled = false;
        timer.blind_calls = timer.blind_calls.saturating_add(1);
        if !node.gates.is_held(timer.id) {
            let late = (-state.remaining).max(Span::ZERO);
            timer.running.job.release =
                now.ros - if is_off_clock { Span::ZERO } else { late.modulo(state.period) };
            timer.running.job.skipped =
                u32::try_from(late.div_floor(state.period)).unwrap_or(u32::MAX);
            timer.is_granted = None;
            return Some(None);
        }
        if timer.blind_calls > 2 {
            node.gates.notice("timers", Some(NO_WAIT));
        }
        Some(node.gates.next_release(timer.id).map(|release| release - now.ros - state.remaining))
    }

    pub fn reset_timer(&mut self, handle: Handle) -> Option<()> {
        let timer = self.timers.get_mut(&handle)?;
        timer.is_granted = timer.is_granted.map(|_| false);
        let (owner, id) = (timer.node, timer.id);
        self.node(owner).map(|(node, now)| node.gates.reset(id, now.ros))
    }
}
