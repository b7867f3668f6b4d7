//! Where a job begins and ends. rcl sees a timer's call or a take, but seldom the callback.
//!
//! | The program | The callback begins | And ends |
//! |---|---|---|
//! | rclcpp | At a tracepoint | At another |
//! | rclpy | When the [coroutine](crate::python) that took it triggers a guard condition | When that does so again |
//! | C, a timer with a callback | Inside rcl's call | When the callback returns |
//! | Any other | At the take or the call | When its thread turns to something else, unless it has slept |
//!
//! A job that ends in any other way is reported as unobserved, since a guess could make stale data
//! look fresh.
//!
//! Each function here is one event of an [executor's loop](crate::hooks), and moves the calling
//! thread's job from one [`Stage`] to the next.

mod thread;

use freshness_gate::Receipt;
use thread::{Next, OpenJob, Stage, Thread, Trigger, with_thread};

use crate::rcl::Handle;
use crate::registry::{Publisher, Registry, Work, with_registry};
use crate::timers::{self, NextCall};

const INTRA_PROCESS: &str =
    "it gets some messages from inside its process, and those are neither held nor seen";

pub fn work_so_far() -> Work {
    with_thread(|thread| thread.work).unwrap_or_default()
}

/// The thread clears a wait set, to fill it again.
pub fn before_wait_set_clear() {
    with_thread(|thread| leave_unless_in_callback(thread, Next::Wait));
}

pub fn before_wait() {
    with_thread(|thread| {
        // rclpy has cleared its wait set by now, and has let go of the GIL that its stack needs.
        if thread.stage() != Some(Stage::InRclpy) {
            leave_unless_in_callback(thread, Next::Wait);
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

/// The job before is over, unless it is that job which takes.
pub fn before_take() {
    with_thread(|thread| leave_unless_in_callback(thread, Next::AnotherJob));
}

/// A message has been taken, to run its callback or by a callback that polls for it.
pub fn after_take(subscription: Handle, receipt: Receipt) {
    with_thread(|thread| {
        let job = with_registry(|registry| receive(thread, registry, subscription, receipt));
        if let Some(job) = job.flatten() {
            thread.begin_job(job);
        }
    });
}

/// What a timer publishes tells which task it is, and which node it belongs to.
pub fn before_publish(publisher: Handle) {
    with_thread(|thread| {
        with_registry(|registry| note_output(thread.job.as_mut(), registry, publisher));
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
        let timer = with_registry(|registry| registry.traced.timers.get(&callback).copied());
        if let Some(timer) = timer.flatten() {
            enter_timer_callback(thread, timer, callback);
        } else if is_intra_process {
            leave_unless_in_callback(thread, Next::AnotherJob);
            with_registry(|registry| warn_of_intra_process(registry, callback));
        } else if thread.stage() == Some(Stage::Picked) && is_subscription_callback(callback) {
            thread.enter_callback(Stage::InRclcpp(callback));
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

fn leave_unless_in_callback(thread: &mut Thread, next: Next) {
    if !thread.is_in_callback() {
        thread.leave_job(next);
    }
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

/// Gives nothing under rclcpp, which may run the callback later, and on another thread.
fn open_timer_job(
    thread: &mut Thread,
    registry: &mut Registry,
    timer: Handle,
    has_c_callback: bool,
) -> Option<OpenJob> {
    if registry.timers.get(&timer)?.is_traced {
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

/// Tells the gate of a message. Gives the job that runs on it, unless an open job has polled for it.
fn receive(
    thread: &mut Thread,
    registry: &mut Registry,
    handle: Handle,
    receipt: Receipt,
) -> Option<OpenJob> {
    let subscription = registry.subscriptions.get_mut(&handle)?;
    subscription.takes_since_wait = subscription.takes_since_wait.saturating_add(1);
    let (owner, id, input) = (subscription.node, subscription.id, subscription.input);
    let obstacle = subscription.obstacle();
    let is_marked = registry.is_python || registry.traced.has_subscriptions();

    registry.advance();
    let (node, now) = registry.node(owner)?;
    if thread.job.is_some() {
        node.gates.fetched(input, receipt, &mut thread.running);
        return None;
    }
    node.gates.set_obstacle(id, obstacle);
    node.gates.arrived(input, receipt, now.ros);
    node.gates.start(id, now, &mut thread.running);
    node.inputs_in_callback.push(input);
    let stage = if is_marked { Stage::Picked } else { Stage::Unmarked };
    Some(OpenJob::new(owner, id, Trigger::Message(input), stage))
}

fn note_output(job: Option<&mut OpenJob>, registry: &mut Registry, publisher: Handle) {
    let Some(Publisher { node: owner, topic }) = registry.publishers.get(&publisher) else {
        return;
    };
    let Some(job) = job else {
        if let Some(node) = registry.nodes.get_mut(owner) {
            let now = node.now(&registry.simulated);
            node.gates.published_elsewhere(topic, now.ros);
        }
        return;
    };
    job.has_published = true;
    if let Trigger::Timer(timer) = job.trigger {
        registry.timer_nodes.entry(timer).or_insert(*owner);
    }
    if let Some(node) = registry.nodes.get_mut(&job.node) {
        node.gates.published(job.id, topic);
    }
}

/// The callback after a take may be a service's, if the take ran none.
fn is_subscription_callback(callback: Handle) -> bool {
    with_registry(|registry| registry.traced.subscription_of(callback)).flatten().is_some()
}

fn warn_of_intra_process(registry: &mut Registry, callback: Handle) {
    let Some(handle) = registry.traced.subscription_of(callback) else { return };
    let Some(subscription) = registry.subscriptions.get(&handle) else { return };
    registry.notice(subscription.node, "intra-process", Some(INTRA_PROCESS));
}
