//! The job that one thread is running, from the executor's choice of it to its record.

use std::cell::RefCell;

use freshness_gate::{CallbackId, InputId, Running};
use freshness_os::{IdleTime, Usage};
use freshness_time::{Span, Time};
use freshness_wire::{Observation, Receipt};

use super::loops::{self, Looping};
use super::recognition::Recognition;
use crate::bypass::guarded;
use crate::python::Frame;
use crate::rcl::Handle;
use crate::registry::{Registry, Work, is_hooking, with_registry};

/// A thread that was blocked for less has only waited for a lock.
const SHORTEST_SLEEP: Span = Span::micros(200);

/// How far a job has come.
///
/// | From | When | To |
/// |---|---|---|
/// | No job | rclcpp or rclpy takes a message, or rclpy calls a timer | `Picked` |
/// | No job | rclcpp's tracepoint marks the start of a timer's callback | `InRclcpp`, by way of `Picked` |
/// | No job | A timer with a C callback is called | `InC` |
/// | No job | Any other program takes a message or calls a timer | `Unmarked` |
/// | `Picked` | rclcpp's tracepoint marks the start of the callback | `InRclcpp` |
/// | `Picked` | rclpy's coroutine triggers its guard condition | `InRclpy` |
/// | `InRclcpp` | The tracepoint marks the callback's end | No job: [finished](Thread::finish_job) |
/// | `InRclpy` | The coroutine triggers its guard condition again | No job: finished |
/// | `InC` | rcl's call returns | No job: finished |
/// | Any | The thread waits or begins another job, outside the callback | No job: [left](Thread::leave_job) |
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    /// The executor has picked the job, and will mark the start of its callback.
    Picked,
    /// Nothing marks the callback's start or its end.
    Unmarked,
    InC,
    InRclpy,
    /// In the callback that the tracepoints know by this address.
    InRclcpp(Handle),
}

/// What has set off a job.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Trigger {
    Timer(Handle),
    Message(InputId),
}

/// What a thread turns to, having left a job whose end nothing marked.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Next {
    Wait,
    AnotherJob,
}

/// The most that a job has published so far.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Published {
    Nothing,
    /// Such as a status, on a topic that is not its task's.
    SomethingElse,
    ItsResult,
}

/// A job that has begun, and has not been reported yet.
#[derive(Clone, Copy)]
pub struct OpenJob {
    pub node: Handle,
    pub id: CallbackId,
    pub trigger: Trigger,
    pub stage: Stage,
    pub published: Published,
}

#[derive(Default)]
pub struct Thread {
    pub job: Option<OpenJob>,
    /// The gate's side of that job.
    pub running: Running,
    /// The rclpy coroutine that runs it.
    coroutine: Option<Frame>,
    usage_at_start: Option<Usage>,
    pub work: Work,
    /// Why the thread could not be given its last job's priority.
    priority_refusal: Option<&'static str>,
    /// The inputs, with their nodes, that the job has polled since it last published. They may be for
    /// its next job.
    pub polled_late: Vec<(Handle, InputId)>,
    /// Its loop's job goes on around those of any callbacks that it spins.
    pub looping: Option<Looping>,
    pub recognition: Recognition,
    /// The message that it has last published inside the process.
    pub publishing_inside: Option<Receipt>,
}

thread_local!(static THREAD: RefCell<Thread> = RefCell::default());

/// Runs `work` on the calling thread's state, unless the hook should only pass its call on.
pub fn with_thread<R>(work: impl FnOnce(&mut Thread) -> R) -> Option<R> {
    if !is_hooking() {
        return None;
    }
    // The thread may be ending, or Python may run a finaliser that calls rcl from inside `work`.
    let result = THREAD.try_with(|thread| {
        let mut thread = thread.try_borrow_mut().ok()?;
        Some(work(&mut thread))
    });
    result.ok().flatten()
}

impl OpenJob {
    pub fn new(node: Handle, id: CallbackId, trigger: Trigger, stage: Stage) -> Self {
        Self { node, id, trigger, stage, published: Published::Nothing }
    }
}

impl Thread {
    pub fn stage(&self) -> Option<Stage> {
        self.job.map(|job| job.stage)
    }

    /// Whether a call into rcl comes from inside the open job's callback. That may poll a
    /// subscription, or wait for a service's reply.
    pub fn is_in_callback(&self) -> bool {
        match self.stage() {
            Some(Stage::InC | Stage::InRclcpp(_)) => true,
            Some(Stage::InRclpy) => self.coroutine.as_ref().is_some_and(Frame::is_on_stack),
            Some(Stage::Picked | Stage::Unmarked) | None => false,
        }
    }

    /// Whether a call into rcl comes from the rclpy coroutine that runs the open job, and not from
    /// the callback that it awaits.
    pub fn is_in_coroutine(&self) -> bool {
        self.coroutine.as_ref().is_some_and(Frame::is_caller)
    }

    /// Takes over the job that a timer's call has started, perhaps on another thread.
    pub fn adopt_timer_job(
        &mut self,
        registry: &mut Registry,
        handle: Handle,
        stage: Stage,
    ) -> Option<OpenJob> {
        let timer = registry.timers.get_mut(&handle)?;
        std::mem::swap(&mut self.running, &mut timer.running);
        Some(OpenJob::new(timer.node, timer.id, Trigger::Timer(handle), stage))
    }

    /// To be called outside the lock, since the thread may be preempted as its priority drops.
    pub fn begin_job(&mut self, job: OpenJob) {
        self.job = Some(job);
        if job.stage == Stage::Picked {
            self.coroutine = Frame::caller();
        }
        self.take_priority(job.node, self.running.level);
        let is_timed = match job.stage {
            // Not until its callback begins.
            Stage::Picked => false,
            // A sleep would mean that its end is not where the thread next waits.
            Stage::Unmarked => true,
            _ => self.running.wants_blocked_time,
        };
        self.usage_at_start = is_timed.then(Usage::now);
    }

    /// The callback of the open job begins.
    pub fn enter_callback(&mut self, stage: Stage) {
        let Some(job) = &mut self.job else { return };
        job.stage = stage;
        self.usage_at_start = self.running.wants_blocked_time.then(Usage::now);
        with_registry(|registry| {
            if let Some((node, now)) = registry.node(job.node) {
                node.gates.enter_callback(job.id, now, &mut self.running);
            }
        });
    }

    /// The callback of the open job has returned.
    pub fn finish_job(&mut self) {
        let Some(job) = self.job.take() else { return };
        let (end, idle) = self.stop_clocks();
        self.report(job, Observation::Observed, end, idle);
    }

    /// Nothing has marked the end of the open job, and the thread goes on to something else.
    pub fn leave_job(&mut self, next: Next) {
        let Some(job) = self.job.take() else { return };
        let (end, idle) = self.stop_clocks();
        // Some loops take all their messages first, and run the callbacks afterwards.
        let has_published = job.published != Published::Nothing;
        let has_run = job.stage == Stage::Unmarked && (next == Next::Wait || has_published);
        let has_slept = idle.thread >= SHORTEST_SLEEP;
        let observation =
            if has_run && !has_slept { Observation::Observed } else { Observation::EndsUnseen };
        self.report(job, observation, end, idle);
    }

    pub fn leave_unless_in_callback(&mut self, next: Next) {
        if !self.is_in_callback() {
            self.leave_job(next);
        }
    }

    pub fn take_priority(&mut self, node: Handle, level: Option<u8>) {
        let refusal = guarded(|| freshness_os::begin_job(level)).flatten();
        if refusal != self.priority_refusal {
            self.priority_refusal = refusal;
            with_registry(|registry| registry.notice(node, "priority", refusal));
        }
    }

    /// Read first, so that neither the lock nor our own work counts as the job's.
    fn stop_clocks(&mut self) -> (Time, IdleTime) {
        let end = freshness_os::system_time();
        let usage = self.usage_at_start.take();
        (end, usage.map(|usage| usage.idle_time()).unwrap_or_default())
    }

    fn report(&mut self, job: OpenJob, observation: Observation, end: Time, idle: IdleTime) {
        with_registry(|registry| {
            let Some(node) = registry.nodes.get_mut(&job.node) else { return };
            let finish = node.time_at(end, &registry.simulated);
            self.running.job.observation = observation;
            self.running.job.thread = freshness_os::thread_id();
            self.running.job.published_nothing = job.published != Published::ItsResult;
            self.running.job.blocked = idle.blocked(node.gates.period(job.id));
            node.gates.finish(job.id, finish, &self.running);
            if observation == Observation::Observed {
                self.work.last_finish = finish;
                self.work.system_time += finish.system - self.running.job.system_start;
                self.work.ros_time += finish.ros - self.running.job.start;
            }
            if let Trigger::Message(input) = job.trigger {
                node.gates.set_being_stored(input, false);
                node.leave_callback(input);
            }
        });
        self.polled_late.clear();
        match self.looping.as_ref().filter(|looping| looping.stage != loops::Stage::Asleep) {
            // The loop's own job goes on, and must not do so at the priority of a thread that waits.
            Some(looping) => self.take_priority(looping.own.node, looping.running.level),
            None => freshness_os::end_job(),
        }
        if let Some(coroutine) = self.coroutine.take() {
            coroutine.release();
        }
    }
}
