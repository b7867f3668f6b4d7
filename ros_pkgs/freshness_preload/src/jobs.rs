//! Where a job begins and ends. rcl sees a timer's call or a take, but never the callback.
//!
//! rclcpp has tracepoints around it. rclpy triggers one guard condition before it and after it.
//! In any other host, a job ends when its thread turns to something else.

use std::cell::{Cell, RefCell};

use freshness_gate::{CallbackId, InputId, Running};
use freshness_time::{Span, Time};

use crate::rcl::Handle;
use crate::registry::{Registry, Subscription};
use crate::{guarded, with_registry};

const INTRA_PROCESS: &str =
    "its process delivers some messages inside itself, and those are neither held nor seen";
const NOT_HELD: &str = "its executor does not use rcl_wait";
const MOST_TAKES_FOR_A_WAIT: u32 = 20;

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    /// The executor has picked it. It may have begun.
    Picked,
    /// Inside `rcl_timer_call`, which runs a C callback itself.
    InCall,
    /// Until this guard condition is triggered again.
    InRclpy(Handle),
    /// Until the tracepoint at this callback's end.
    InRclcpp(Handle),
}

#[derive(Clone, Copy)]
struct Open {
    node: Handle,
    id: CallbackId,
    timer: Option<Handle>,
    input: Option<InputId>,
    stage: Stage,
}

#[derive(Default)]
struct Thread {
    open: Option<Open>,
    running: Running,
    refusal: Option<&'static str>,
}

thread_local! {
    static THREAD: RefCell<Thread> = RefCell::default();
    static CALLING: Cell<Handle> = const { Cell::new(Handle::NONE) };
}

fn on_thread<R>(work: impl FnOnce(&mut Thread) -> Option<R>) -> Option<R> {
    crate::REGISTRY.get()?;
    THREAD.try_with(|thread| work(&mut *thread.try_borrow_mut().ok()?)).ok()?
}

impl Thread {
    fn finish(&mut self) -> Option<()> {
        let open = self.open.take()?;
        // Read first, so that neither the lock nor our own work counts as the job's.
        let system = freshness_os::system_time();
        with_registry(|registry| {
            let node = registry.nodes.get_mut(&open.node)?;
            node.gates.finish(open.id, node.now(&registry.simulated, system), &self.running);
            let position = node.busy.iter().position(|&input| Some(input) == open.input)?;
            Some(node.busy.swap_remove(position))
        });
        guarded(|| {
            freshness_os::end_job();
            Some(())
        })
    }

    /// The priority changes outside the lock, so that no thread is preempted while it holds that.
    fn begin(&mut self, open: Open) -> Option<()> {
        self.open = Some(open);
        let refusal = guarded(|| Some(freshness_os::begin_job(&self.running)))?;
        if std::mem::replace(&mut self.refusal, refusal) != refusal {
            with_registry(|registry| {
                registry.node(open.node).map(|(node, _)| node.gates.notice("priority", refusal))
            });
        }
        Some(())
    }

    fn take_timer_job(
        &mut self,
        registry: &mut Registry,
        handle: Handle,
        stage: Stage,
    ) -> Option<Open> {
        let timer = registry.timers.get_mut(&handle)?;
        std::mem::swap(&mut self.running, &mut timer.running);
        Some(Open { node: timer.node, id: timer.id, timer: Some(handle), input: None, stage })
    }

    fn enter(&mut self, open: Open) -> Option<()> {
        with_registry(|registry| {
            registry
                .node(open.node)
                .map(|(node, now)| node.gates.enter(open.id, now, &mut self.running))
        });
        self.begin(open)
    }
}

/// The thread turns to its executor's business.
pub fn turn_away() {
    on_thread(|thread| match thread.open?.stage {
        // A callback may wait for a service's reply.
        Stage::InRclcpp(_) | Stage::InCall => None,
        Stage::Picked | Stage::InRclpy(_) => thread.finish(),
    });
}

/// Whether this thread is inside rcl's call of this timer.
pub fn is_in_call(timer: Handle) -> bool {
    CALLING.get() == timer
}

pub fn calling<R>(timer: Handle, call: impl FnOnce() -> R) -> R {
    let outer = CALLING.replace(timer);
    let result = call();
    CALLING.set(outer);
    result
}

/// Whether this thread is running a job of this timer.
pub fn is_running(timer: Handle) -> bool {
    on_thread(|thread| thread.open?.timer) == Some(timer)
}

/// Gives how far rcl should move the timer's next call, if not by its period.
///
/// # Safety
/// The host is calling this timer.
pub unsafe fn before_timer_call(timer: Handle) -> Option<Span> {
    on_thread(|thread| {
        thread.finish();
        let (step, open) = with_registry(|registry| {
            // SAFETY: the caller's promise.
            let step = unsafe { registry.start_timer(timer) }?;
            // rclcpp may run the callback later, and on another thread.
            let is_here = !registry.timers.get(&timer)?.is_traced;
            Some((
                step,
                is_here.then(|| thread.take_timer_job(registry, timer, Stage::InCall)).flatten(),
            ))
        })?;
        open.and_then(|open| thread.begin(open));
        step
    })
}

pub fn after_timer_call() {
    on_thread(|thread| {
        thread
            .open
            .as_mut()
            .filter(|open| open.stage == Stage::InCall)
            .map(|open| open.stage = Stage::Picked)
    });
}

/// A take is coming: the job before is over, unless it is that job which takes.
pub fn before_take() {
    on_thread(|thread| {
        thread.open.filter(|open| open.stage == Stage::Picked).and_then(|_| thread.finish())
    });
}

pub fn took(subscription: Handle, published: Time, received: Time) {
    on_thread(|thread| {
        let open = with_registry(|registry| {
            let known = registry.subscriptions.get_mut(&subscription)?;
            known.blind_takes = known.blind_takes.saturating_add(1);
            known.ready_for = None;
            let Subscription { node: owner, id, input, blind_takes, .. } = *known;
            registry.advance();
            let (node, now) = registry.node(owner)?;
            let received = if received == Time::ZERO { now.system } else { received };
            let published = if published == Time::ZERO { received } else { published };
            if thread.open.is_some() {
                node.gates.fetched(input, published, received, &mut thread.running);
                return None;
            }
            node.gates.obstruct(id, (blind_takes > MOST_TAKES_FOR_A_WAIT).then_some(NOT_HELD));
            node.gates.arrived(input, published, received, now.ros);
            node.gates.start(id, now, &mut thread.running);
            node.busy.push(input);
            Some(Open { node: owner, id, timer: None, input: Some(input), stage: Stage::Picked })
        })?;
        thread.begin(open)
    });
}

pub fn published(publisher: Handle) {
    on_thread(|thread| {
        let open = thread.open?;
        with_registry(|registry| {
            let (owner, topic) = registry.publishers.get(&publisher)?;
            if let Some(timer) = open.timer {
                registry.owners.entry(timer).or_insert(*owner);
            }
            registry.nodes.get_mut(&open.node).map(|node| node.gates.published(open.id, topic))
        })
    });
}

pub fn guard_triggered(guard: Handle) {
    on_thread(|thread| match thread.open? {
        open @ Open { stage: Stage::Picked, .. } if with_registry(|it| Some(it.is_python))? => {
            thread.enter(Open { stage: Stage::InRclpy(guard), ..open })
        }
        open if open.stage == Stage::InRclpy(guard) => thread.finish(),
        _ => None,
    });
}

pub fn callback_started(callback: Handle, is_intra_process: bool) {
    let stage = Stage::InRclcpp(callback);
    on_thread(|thread| {
        if let Some(timer) = with_registry(|registry| registry.traced.get(&callback).copied()) {
            thread.finish();
            let open = with_registry(|registry| thread.take_timer_job(registry, timer, stage))?;
            return thread.enter(open);
        }
        if is_intra_process {
            thread.open.filter(|open| open.stage == Stage::Picked).and_then(|_| thread.finish());
            return with_registry(|registry| {
                registry
                    .nodes
                    .values_mut()
                    .for_each(|node| node.gates.notice("intra-process", Some(INTRA_PROCESS)));
                Some(())
            });
        }
        thread.enter(Open { stage, ..thread.open.filter(|open| open.stage == Stage::Picked)? })
    });
}

pub fn callback_ended(callback: Handle) {
    on_thread(|thread| {
        thread
            .open
            .filter(|open| open.stage == Stage::InRclcpp(callback))
            .and_then(|_| thread.finish())
    });
}
