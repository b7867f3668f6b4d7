//! Where a job begins and ends. rcl sees a timer's call or a take, but seldom the callback.
//!
//! | The program | The callback begins | And ends |
//! |---|---|---|
//! | rclcpp | At a tracepoint | At another |
//! | rclpy | When the [coroutine](crate::python) that took it triggers a guard condition | When that does so again |
//! | C, a timer with a callback | Inside rcl's call | When the callback returns |
//! | Any other executor | At the take or the call | When its thread turns to something else, unless it has slept |
//!
//! A job that ends in any other way is reported as unobserved, since a guess could make stale data
//! look fresh.
//!
//! Each function here is one event of an [executor's loop](crate::hooks), and moves the calling
//! thread's job from one [`Stage`] to the next. [`inputs`] has the takes, [`outputs`] the
//! publishing, and [`loops`] the threads that work outside any executor.
//!
//! Data also passes inside a process. [`transforms`] and [`filters`] follow it through tf2, [`requests`]
//! through services, and [`workers`] to other threads. [`record`] adds the locks that a job shares.

pub mod filters;
pub mod inputs;
mod looping;
pub mod loops;
pub mod outputs;
mod recognition;
mod record;
pub mod requests;
mod tf_calls;
mod thread;
pub mod transforms;
mod wake;
pub mod workers;

pub use looping::Loop;
pub use recognition::Sleep;
use thread::{Next, OpenJob, Stage, Thread, Trigger, with_thread};

use crate::rcl::Handle;
use crate::registry::{RateJob, Registry, Work, with_registry};
use crate::timers::{self, NextCall};

const INTRA_PROCESS: &str =
    "it gets messages from inside its process, which this rclcpp does not let us see";

pub fn work_so_far() -> Work {
    with_thread(|thread| thread.work).unwrap_or_default()
}

/// The thread clears a wait set, to fill it again.
pub fn before_wait_set_clear() {
    with_thread(|thread| thread.leave_unless_in_callback(Next::Wait));
}

pub fn before_wait() {
    with_thread(|thread| {
        // rclpy has cleared its wait set by now, and has let go of the GIL that its stack needs.
        if thread.stage() != Some(Stage::InRclpy) {
            thread.leave_unless_in_callback(Next::Wait);
        }
    });
}

/// Starts a timer's job. Gives nothing for a timer that has no gate.
///
/// # Safety
/// The executor is calling this timer.
pub unsafe fn before_timer_call(timer: Handle, has_c_callback: bool) -> Option<NextCall> {
    // SAFETY: the caller's promise.
    with_thread(|thread| unsafe { start_timer_job(thread, timer, has_c_callback) }).flatten()
}

pub fn after_timer_call(timer: Handle) {
    with_thread(|thread| {
        let Some(job) = thread.job else { return };
        if job.stage == Stage::InC && job.trigger == Trigger::Timer(timer) {
            thread.finish_job();
        }
    });
}

pub fn before_guard_condition_trigger() {
    with_thread(|thread| {
        if !thread.is_in_coroutine() {
            return;
        }
        match thread.stage() {
            Some(Stage::Picked) => thread.enter_callback(Stage::InRclpy),
            Some(Stage::InRclpy) => thread.finish_job(),
            _ => {}
        }
    });
}

/// rclcpp's tracepoint before any callback: a timer's, a subscription's or a service's.
pub fn callback_started(callback: Handle, is_intra_process: bool) {
    with_thread(|thread| {
        thread.worker.forget_wake();
        let timer = with_registry(|registry| registry.traced.timers.get(&callback).copied());
        if let Some(timer) = timer.flatten() {
            enter_timer_callback(thread, timer, callback);
        } else if thread.stage() == Some(Stage::Picked) && is_subscription_callback(callback) {
            thread.enter_callback(Stage::InRclcpp(callback));
        } else if is_intra_process {
            thread.leave_unless_in_callback(Next::AnotherJob);
            with_registry(|registry| warn_of_intra_process(registry, callback));
        }
    });
}

pub fn callback_ended(callback: Handle) {
    with_thread(|thread| {
        if thread.stage() == Some(Stage::InRclcpp(callback)) {
            thread.finish_job();
        }
    });
}

/// # Safety
/// The executor is calling this timer.
unsafe fn start_timer_job(
    thread: &mut Thread,
    timer: Handle,
    has_c_callback: bool,
) -> Option<NextCall> {
    thread.leave_job(Next::AnotherJob);
    let started = with_registry(|registry| {
        // SAFETY: the caller's promise.
        let next_call = unsafe { timers::start_job(registry, timer) }?;
        let job = open_timer_job(thread, registry, timer, has_c_callback);
        Some((next_call, job))
    });
    let (next_call, job) = started.flatten()?;
    if let Some(job) = job {
        thread.begin_job(job);
    }
    Some(next_call)
}

/// Gives nothing under rclcpp, which may run the callback later, and on another thread. Nor for an
/// rclpy `Rate`, whose thread does the job.
fn open_timer_job(
    thread: &mut Thread,
    registry: &mut Registry,
    timer: Handle,
    has_c_callback: bool,
) -> Option<OpenJob> {
    if registry.timers.get(&timer)?.is_traced {
        return None;
    }
    if let Some(job @ (RateJob::Claimed | RateJob::Started)) = registry.rate_timers.get_mut(&timer)
    {
        *job = RateJob::Started;
        return None;
    }
    let stage = if has_c_callback {
        Stage::InC
    } else if registry.is_python {
        Stage::Picked
    } else {
        Stage::Unmarked
    };
    thread.adopt_timer_job(registry, timer, stage)
}

fn enter_timer_callback(thread: &mut Thread, timer: Handle, callback: Handle) {
    thread.leave_job(Next::AnotherJob);
    let job = with_registry(|registry| thread.adopt_timer_job(registry, timer, Stage::Picked));
    if let Some(job) = job.flatten() {
        thread.begin_job(job);
        thread.enter_callback(Stage::InRclcpp(callback));
    }
}

/// The callback after a take may be a service's, if the take ran none.
fn is_subscription_callback(callback: Handle) -> bool {
    with_registry(|registry| registry.traced.subscription_of(callback)).flatten().is_some()
}

fn warn_of_intra_process(registry: &mut Registry, callback: Handle) {
    let Some(handle) = registry.traced.subscription_of(callback) else { return };
    let Some(subscription) = registry.subscriptions.get(&handle) else { return };
    if !registry.buffers.has_one_for(handle, &registry.traced) {
        registry.notice(subscription.node, "intra-process", Some(INTRA_PROCESS));
    }
}
