//! A loop's sleep, made to last until its gate lets the next job run.
//!
//! | It sleeps | We |
//! |---|---|
//! | By the C library | Let that sleep end, and then hold the thread a little longer |
//! | On an rclcpp `Rate` | Hold the thread in place of that sleep, and then reset the `Rate` |
//! | On an [rclpy `Rate`](crate::rclpy_rate) | Do nothing here, since its timer is gated |
//!
//! A sleep is a point at which a thread may be cancelled, and a `Rate`'s may throw. So the real call
//! is made with nothing borrowed or locked.

use std::sync::Arc;

use freshness_gate::Now;
use freshness_os::WakeUp;
use freshness_time::{Span, Time};

use crate::features::Feature;
use crate::jobs::{Loop, Sleep, loops};
use crate::rcl::{self, Handle};
use crate::registry::{Node, Registry, with_registry};
use crate::wait::Decision;

const SIMULATED: &str = "its loop sleeps on a wall clock, and its node is on simulated time";

/// While simulated time stands still, a loop that is held asks its gate no more often than this.
const FASTEST_POLL: Span = Span::millis(1);

// Ends this thread's wait when simulated time moves.
thread_local!(static ON_TICK: Arc<WakeUp> = Arc::default());

/// How a loop that is held passes the time, until its gate is to be asked again.
enum Pause {
    Sleep(Span),
    UntilTick(Arc<WakeUp>, Span),
}

/// What a signal does to a hold.
#[derive(Clone, Copy, PartialEq, Eq)]
enum OnSignal {
    End,
    GoOn,
}

/// Any of the C library's sleeps. `real` gives 0 if it has slept for all of its `length`.
#[inline]
pub fn by_library<R: Default + PartialEq>(
    length: impl FnOnce() -> Span,
    real: impl FnOnce() -> R,
) -> R {
    if !loops::may_be_one() {
        return real();
    }
    let now = freshness_os::system_time();
    let own_time = now + length();
    let own = loops::before_sleep(Sleep::Library, now);
    let result = real();
    // A sleep that was cut short has set `errno`, and is usually taken up again.
    if result != R::default() {
        return result;
    }
    if let Some(own) = own {
        with_registry(|registry| wake(registry, own, own_time));
        hold(own, OnSignal::End);
    }
    loops::after_sleep(Sleep::Library);
    result
}

/// # Safety
/// The node is sleeping on this `Rate`.
pub unsafe fn on_rate(rate: Handle) -> bool {
    // SAFETY: the caller's promise.
    let real = || unsafe { rcl::_ZN6rclcpp4Rate5sleepEv(rate) };
    if !loops::may_be_one() || Feature::RclcppRates.is_lost() {
        return real();
    }
    let began = freshness_os::system_time();
    // SAFETY: the caller's promise.
    let period = Span::nanos(unsafe { rcl::_ZNK6rclcpp4Rate6periodEv(rate) });
    // SAFETY: the caller's promise.
    let is_on_ros_time = unsafe { rcl::_ZNK6rclcpp4Rate8get_typeEv(rate) } == rcl::ROS_TIME;
    let sleep = Sleep::RclcppRate { rate, period, is_on_ros_time };
    let Some(own) = loops::before_sleep(sleep, began) else {
        let now = || {
            let of_node = is_on_ros_time.then(loops::now).flatten();
            of_node.map_or_else(freshness_os::system_time, |now| now.ros)
        };
        let began = now();
        let was_in_time = real();
        let woke = now();
        // A `Rate` that is made for one sleep always sleeps for its whole period. So does a loop's
        // where its work has taken no time, as between two ticks of a simulation.
        let took_no_time = loops::replace_last_wake(woke) == Some(began);
        if woke - began < period || took_no_time {
            loops::after_sleep(sleep);
        }
        if !was_in_time {
            loops::missed_its_rate();
        }
        return was_in_time;
    };
    let was_in_time;
    if with_registry(|registry| is_held(registry, own)) == Some(true) {
        // A job that the gate has delayed has missed nothing. After one that is too long, the `Rate`
        // itself says so at once, or else sleeps since it is a new one at the old one's address.
        let has_overrun = with_registry(|registry| has_overrun(registry, own)) == Some(true);
        was_in_time = if has_overrun { real() } else { true };
        hold(own, OnSignal::GoOn);
        // SAFETY: the caller's promise. If gating ends, the `Rate` counts on from here.
        unsafe { rcl::_ZN6rclcpp4Rate5resetEv(rate) };
    } else {
        was_in_time = real();
        with_registry(|registry| {
            let (node, now) = own.node_in(registry)?;
            node.gates.set_expiry(own.id, now.ros);
            Some(())
        });
    }
    loops::after_sleep(sleep);
    if !was_in_time {
        loops::missed_its_rate();
    }
    was_in_time
}

/// The node's own reset means what it does in rclcpp, so the gate leaves the `Rate` alone for a while.
///
/// # Safety
/// The node is resetting this `Rate`.
pub unsafe fn reset_rate(rate: Handle) {
    if let Some(own) = loops::before_reset(rate) {
        with_registry(|registry| {
            let (node, now) = own.node_in(registry)?;
            node.gates.reset(own.id, now.ros);
            Some(())
        });
    }
    // SAFETY: the caller's promise.
    unsafe { rcl::_ZN6rclcpp4Rate5resetEv(rate) };
}

fn wake(registry: &mut Registry, own: Loop, own_time: Time) {
    if let Some((node, now)) = checked_node(registry, own) {
        node.gates.wake(own.id, now.ros + (own_time - now.system), now.ros);
    }
}

fn is_held(registry: &mut Registry, own: Loop) -> bool {
    checked_node(registry, own)
        .is_some_and(|(node, _)| node.gates.is_held(own.id) && !node.is_shut_down)
}

fn has_overrun(registry: &mut Registry, own: Loop) -> bool {
    own.node_in(registry).is_some_and(|(node, _)| node.gates.has_overrun(own.id))
}

/// The loop's node, brought up to date. Its gate is told to let go if the two are on different clocks.
fn checked_node(registry: &mut Registry, own: Loop) -> Option<(&mut Node, Now)> {
    registry.advance();
    let (node, now) = own.node_in(registry)?;
    let is_on_other_clock = now.is_simulated() && !own.is_on_ros_time;
    node.gates.set_obstacle(own.id, is_on_other_clock.then_some(SIMULATED));
    Some((node, now))
}

/// Sleeps until the loop's job may run.
fn hold(own: Loop, on_signal: OnSignal) {
    while let Some(pause) = with_registry(|registry| next_pause(registry, own)).flatten() {
        match pause {
            Pause::UntilTick(tick, longest) => tick.wait(longest.to_duration()),
            Pause::Sleep(delay) => {
                let was_signalled = !freshness_os::sleep(delay);
                if was_signalled && on_signal == OnSignal::End {
                    break;
                }
            }
        }
    }
}

/// Gives nothing once the job may run.
fn next_pause(registry: &mut Registry, own: Loop) -> Option<Pause> {
    let (node, now) = checked_node(registry, own)?;
    if node.is_shut_down || (now.is_simulated() && !own.is_on_ros_time) {
        return None;
    }
    let decision = Decision::on_loop(node, own.id, now.ros);
    let delay = (decision != Decision::Run).then(|| decision.next_look(now.ros) - now.ros)?;
    if !now.is_simulated() {
        return Some(Pause::Sleep(delay));
    }
    let tick = ON_TICK.try_with(Arc::clone).ok()?;
    if !registry.awaiting_tick.iter().any(|other| Arc::ptr_eq(other, &tick)) {
        registry.awaiting_tick.push(tick.clone());
    }
    Some(Pause::UntilTick(tick, delay.max(FASTEST_POLL)))
}
