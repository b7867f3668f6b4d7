//! Where a job begins and ends. rcl sees a timer's call or a take, but seldom the callback.
//!
//! | The host | The callback begins | And ends |
//! |---|---|---|
//! | rclcpp | At a tracepoint | At another |
//! | rclpy | When the [coroutine](crate::python) that took it triggers a guard condition | When that does so again |
//! | C, a timer with a callback | Inside rcl's call | When the callback returns |
//! | Any other | At the take or the call | When its thread turns to something else, unless it has slept |
//!
//! A job that ends in any other way is reported as unobserved.

use std::cell::RefCell;

use freshness_gate::{CallbackId, InputId, Now, Observation, Receipt, Running};
use freshness_os::Usage;
use freshness_time::Span;

use crate::python::Frame;
use crate::rcl::Handle;
use crate::registry::Registry;
use crate::{guarded, with_registry};

const INTRA_PROCESS: &str =
    "it gets some messages from inside its process, and those are neither held nor seen";
/// A thread that was blocked for less has only waited for a lock.
const SLEEP: Span = Span::micros(200);

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    /// The executor has picked it, and will mark its beginning.
    Picked,
    /// Nothing marks its beginning or its end.
    Unmarked,
    InC,
    InRclpy,
    /// Until the tracepoint at this callback's end.
    InRclcpp(Handle),
}

/// What the thread does next, which ends a job that is still open.
#[derive(Clone, Copy, PartialEq)]
enum Next {
    Wait,
    AnotherJob,
}

#[derive(Clone, Copy)]
struct Open {
    node: Handle,
    id: CallbackId,
    timer: Option<Handle>,
    input: Option<InputId>,
    stage: Stage,
    has_published: bool,
}

/// The jobs that a thread has been seen to run.
#[derive(Clone, Copy, Default)]
pub struct Work {
    pub last_finish: Now,
    pub system_time: Span,
    pub ros_time: Span,
}

#[derive(Default)]
struct Thread {
    open: Option<Open>,
    running: Running,
    /// The rclpy coroutine that runs the job.
    coroutine: Option<Frame>,
    usage_at_start: Option<Usage>,
    work: Work,
    refusal: Option<&'static str>,
}

thread_local!(static THREAD: RefCell<Thread> = RefCell::default());

fn on_thread<R>(work: impl FnOnce(&mut Thread) -> Option<R>) -> Option<R> {
    crate::is_hooking().then_some(())?;
    THREAD.try_with(|thread| work(&mut *thread.try_borrow_mut().ok()?)).ok()?
}

impl Thread {
    fn stage(&self) -> Option<Stage> {
        self.open.map(|open| open.stage)
    }

    /// The priority changes outside the lock, so that no thread is preempted while it holds that.
    fn begin(&mut self, open: Open) {
        self.open = Some(open);
        if open.stage == Stage::Picked {
            self.coroutine = Frame::caller();
        }
        let refusal = guarded(|| freshness_os::begin_job(self.running.level));
        if std::mem::replace(&mut self.refusal, refusal) != refusal {
            with_registry(|registry| {
                registry.node(open.node).map(|(node, _)| node.gates.notice("priority", refusal))
            });
        }
        let is_timed = match open.stage {
            Stage::Picked => false,
            Stage::Unmarked => true,
            _ => self.running.wants_idle_time,
        };
        self.usage_at_start = is_timed.then(Usage::now);
    }

    /// The callback of the open job begins.
    fn enter(&mut self, stage: Stage) {
        let Some(open) = &mut self.open else { return };
        open.stage = stage;
        self.usage_at_start = self.running.wants_idle_time.then(Usage::now);
        with_registry(|registry| {
            let (node, now) = registry.node(open.node)?;
            node.gates.enter(open.id, now, &mut self.running);
            Some(())
        });
    }

    /// The callback of the open job has returned.
    fn finish(&mut self) {
        self.report(|_| Observation::Observed);
    }

    /// The open job has had no mark at its end, and the thread goes on to something else.
    fn abandon(&mut self, next: Next) {
        let Some(open) = self.open else { return };
        // Some loops take all their messages first, and run the callbacks afterwards.
        let has_run = open.stage == Stage::Unmarked && (next == Next::Wait || open.has_published);
        self.report(|running| match has_run && running.idle.thread < SLEEP {
            true => Observation::Observed,
            false => Observation::EndsUnseen,
        });
    }

    fn report(&mut self, observation: impl FnOnce(&Running) -> Observation) {
        let Some(open) = self.open.take() else { return };
        // Read first, so that neither the lock nor our own work counts as the job's.
        let system = freshness_os::system_time();
        if let Some(usage) = self.usage_at_start.take() {
            self.running.idle = usage.idle_time();
        }
        self.running.job.observation = observation(&self.running);
        with_registry(|registry| {
            let node = registry.nodes.get_mut(&open.node)?;
            let now = node.now(&registry.simulated, system);
            node.gates.finish(open.id, now, &self.running);
            if self.running.job.observation == Observation::Observed {
                let job = &self.running.job;
                self.work = Work {
                    last_finish: now,
                    system_time: self.work.system_time + (now.system - job.system_start),
                    ros_time: self.work.ros_time + (now.ros - job.start),
                };
            }
            let position = node.busy.iter().position(|&input| Some(input) == open.input)?;
            Some(node.busy.swap_remove(position))
        });
        freshness_os::end_job();
        if let Some(coroutine) = self.coroutine.take() {
            coroutine.release();
        }
    }

    /// Whether a call into rcl comes from inside the open job's callback. That may poll a
    /// subscription, or wait for a service's reply.
    fn is_in_callback(&self) -> bool {
        match self.stage() {
            Some(Stage::InC | Stage::InRclcpp(_)) => true,
            Some(Stage::InRclpy) => self.coroutine.as_ref().is_some_and(Frame::is_on_stack),
            Some(Stage::Picked | Stage::Unmarked) | None => false,
        }
    }

    /// Takes over the job that a timer's call has started.
    fn adopt(&mut self, registry: &mut Registry, handle: Handle, stage: Stage) -> Option<Open> {
        let timer = registry.timers.get_mut(&handle)?;
        std::mem::swap(&mut self.running, &mut timer.running);
        let (node, id) = (timer.node, timer.id);
        Some(Open { node, id, timer: Some(handle), input: None, stage, has_published: false })
    }
}

pub fn work_so_far() -> Work {
    on_thread(|thread| Some(thread.work)).unwrap_or_default()
}

/// The thread clears a wait set, to fill it again.
pub fn before_refill() {
    on_thread(|thread| (!thread.is_in_callback()).then(|| thread.abandon(Next::Wait)));
}

/// rclpy has cleared its wait set by now, and has let go of the GIL.
pub fn before_wait() {
    if on_thread(|thread| thread.stage()).is_some_and(|stage| stage != Stage::InRclpy) {
        before_refill();
    }
}

/// Starts a timer's job. Gives how far rcl should move its next call, if not by its period, or
/// nothing for a timer that is not followed.
///
/// # Safety
/// The host is calling this timer.
pub unsafe fn before_timer_call(timer: Handle, has_c_callback: bool) -> Option<Option<Span>> {
    on_thread(|thread| {
        thread.abandon(Next::AnotherJob);
        let (step, open) = with_registry(|registry| {
            // SAFETY: the caller's promise.
            let step = unsafe { registry.start_timer(timer) }?;
            // rclcpp may run the callback later, and on another thread.
            if registry.timers.get(&timer)?.is_traced {
                return Some((step, None));
            }
            let stage = match (has_c_callback, registry.is_python) {
                (true, _) => Stage::InC,
                (false, true) => Stage::Picked,
                (false, false) => Stage::Unmarked,
            };
            Some((step, thread.adopt(registry, timer, stage)))
        })?;
        if let Some(open) = open {
            thread.begin(open);
        }
        Some(step)
    })
}

pub fn after_timer_call(timer: Handle) {
    on_thread(|thread| {
        let open = thread.open?;
        (open.stage == Stage::InC && open.timer == Some(timer)).then(|| thread.finish())
    });
}

/// A take is coming: the job before is over, unless it is that job which takes.
pub fn before_take() {
    on_thread(|thread| (!thread.is_in_callback()).then(|| thread.abandon(Next::AnotherJob)));
}

pub fn took(subscription: Handle, receipt: Receipt) {
    on_thread(|thread| {
        let open = with_registry(|registry| {
            let known = registry.subscriptions.get_mut(&subscription)?;
            known.blind_takes = known.blind_takes.saturating_add(1);
            let (owner, id, input, obstacle) =
                (known.node, known.id, known.input, known.obstacle());
            let is_marked = registry.is_python || registry.traced.has_subscriptions();
            registry.advance();
            let (node, now) = registry.node(owner)?;
            if thread.open.is_some() {
                node.gates.fetched(input, receipt, &mut thread.running);
                return None;
            }
            node.gates.obstruct(id, obstacle);
            node.gates.arrived(input, receipt, now.ros);
            node.gates.start(id, now, &mut thread.running);
            node.busy.push(input);
            let stage = if is_marked { Stage::Picked } else { Stage::Unmarked };
            let (timer, input) = (None, Some(input));
            Some(Open { node: owner, id, timer, input, stage, has_published: false })
        })?;
        thread.begin(open);
        Some(())
    });
}

pub fn published(publisher: Handle) {
    on_thread(|thread| {
        with_registry(|registry| {
            let (owner, topic) = registry.publishers.get(&publisher)?;
            let Some(open) = &mut thread.open else {
                let node = registry.nodes.get_mut(owner)?;
                let now = node.now(&registry.simulated, freshness_os::system_time());
                node.gates.published_elsewhere(topic, now.ros);
                return Some(());
            };
            open.has_published = true;
            if let Some(timer) = open.timer {
                registry.owners.entry(timer).or_insert(*owner);
            }
            registry.nodes.get_mut(&open.node).map(|node| node.gates.published(open.id, topic))
        })
    });
}

pub fn guard_triggered() {
    on_thread(|thread| {
        thread.coroutine.as_ref().filter(|coroutine| coroutine.is_caller())?;
        match thread.stage()? {
            Stage::Picked => thread.enter(Stage::InRclpy),
            Stage::InRclpy => thread.finish(),
            _ => {}
        }
        Some(())
    });
}

pub fn callback_started(callback: Handle, is_intra_process: bool) {
    let stage = Stage::InRclcpp(callback);
    on_thread(|thread| {
        let timer = with_registry(|registry| registry.traced.timers.get(&callback).copied());
        if let Some(timer) = timer {
            thread.abandon(Next::AnotherJob);
            let open = with_registry(|registry| thread.adopt(registry, timer, Stage::Picked))?;
            thread.begin(open);
            thread.enter(stage);
        } else if is_intra_process {
            if !thread.is_in_callback() {
                thread.abandon(Next::AnotherJob);
            }
            with_registry(|registry| {
                let subscription = registry.traced.subscription_of(callback)?;
                let owner = registry.subscriptions.get(&subscription)?.node;
                registry.nodes.get_mut(&owner)?.gates.notice("intra-process", Some(INTRA_PROCESS));
                Some(())
            });
        } else if thread.stage() == Some(Stage::Picked) {
            // It may be a service's, after a take that ran no callback.
            with_registry(|registry| registry.traced.subscription_of(callback))?;
            thread.enter(stage);
        }
        Some(())
    });
}

pub fn callback_ended(callback: Handle) {
    on_thread(|thread| {
        (thread.stage() == Some(Stage::InRclcpp(callback))).then(|| thread.finish())
    });
}
