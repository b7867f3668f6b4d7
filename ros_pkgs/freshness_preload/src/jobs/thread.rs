//! The job that one thread is running, from the executor's choice of it to its record.

use std::cell::RefCell;

use freshness_gate::{CallbackId, InputId, Running};
use freshness_os::{IdleTime, Usage};
use freshness_time::{Span, Time};
use freshness_wire::{Observation, Receipt};

use super::looping::{self, Looping};
use super::recognition::Recognition;
use super::record;
use super::tf_calls::Tf;
use super::wake::Worker;
use crate::bypass::{guarded, unhooked};
use crate::lock_log::{self, Nesting};
use crate::python::Frame;
use crate::rcl::Handle;
use crate::registry::{Node, Registry, Work, is_hooking, with_registry};

/// A thread that was blocked for less has only waited for a lock.
pub const SHORTEST_SLEEP: Span = Span::micros(200);

/// How far a job has come.
///
/// | From | When | To |
/// |---|---|---|
/// | No job | rclcpp or rclpy takes a message, or rclpy calls a timer | `Picked` |
/// | No job | rclcpp's tracepoint marks the start of a timer's callback | `InRclcpp`, by way of `Picked` |
/// | No job | A timer with a C callback is called | `InC` |
/// | No job | Any other program takes a message or calls a timer | `Unmarked` |
/// | Any | A transform lets a message through, and the message's job interrupts the open one | `LetThrough` |
/// | `Picked` | rclcpp's tracepoint marks the start of the callback | `InRclcpp` |
/// | `Picked` | rclpy's coroutine triggers its guard condition | `InRclpy` |
/// | `InRclcpp` | The tracepoint marks the callback's end | No job: [finished](Thread::finish_job) |
/// | `InRclpy` | The coroutine triggers its guard condition again | No job: finished |
/// | `InC` | rcl's call returns | No job: finished |
/// | `LetThrough` | tf2's call returns, or lets the next message through | The job before: finished |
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
    /// In the callback of a message that [has waited for a transform](super::filters).
    LetThrough,
}

/// What has set off a job.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Trigger {
    Timer(Handle),
    Message(InputId, Receipt),
}

/// What becomes of the message that a job runs on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fate {
    /// Its node keeps it, for other jobs to read.
    Stored,
    /// Only a job that looks its transforms up reads it.
    InTfBuffer,
    /// It waits for a transform, and the node's own callback has yet to run on it.
    HeldBack,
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
    pub fate: Fate,
}

/// A job that waits for one which is let through inside it. Its fields are those of [`Thread`].
#[derive(Default)]
struct Interrupted {
    job: Option<OpenJob>,
    running: Running,
    usage_at_start: Option<Usage>,
}

#[derive(Default)]
pub struct Thread {
    pub job: Option<OpenJob>,
    /// The gate's side of that job.
    pub running: Running,
    /// The rclpy coroutine that runs it.
    coroutine: Option<Frame>,
    usage_at_start: Option<Usage>,
    interrupted: Interrupted,
    pub work: Work,
    /// Why the thread could not be given its last job's priority.
    priority_refusal: Option<&'static str>,
    /// The inputs, with their nodes, that the job has polled since it last published. They may be for
    /// its next job.
    pub polled_late: Vec<(Handle, InputId)>,
    /// Its loop's job goes on around those of any callbacks that it spins.
    pub looping: Option<Looping>,
    pub recognition: Recognition,
    pub worker: Worker,
    pub tf: Tf,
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
        Self { node, id, trigger, stage, published: Published::Nothing, fate: Fate::Stored }
    }
}

impl Thread {
    pub fn stage(&self) -> Option<Stage> {
        self.job.map(|job| job.stage)
    }

    /// Which of its jobs the thread is in.
    pub fn nesting(&self) -> Option<Nesting> {
        match self.stage() {
            Some(Stage::LetThrough) => Some(Nesting::LetThrough),
            Some(_) => Some(Nesting::Callback),
            None => self.working_loop().map(|_| Nesting::Loop),
        }
    }

    /// The node of that job, and the job.
    pub fn innermost_job(&mut self) -> Option<(Handle, &mut Running)> {
        match self.nesting()? {
            Nesting::Loop => self.looping.as_mut().map(|own| (own.own.node, &mut own.running)),
            Nesting::Callback | Nesting::LetThrough => Some((self.job?.node, &mut self.running)),
        }
    }

    fn working_loop(&self) -> Option<&Looping> {
        self.looping.as_ref().filter(|looping| looping.stage != looping::Stage::Asleep)
    }

    /// The thread's loop, until that has published. What it takes afterwards is for its next job.
    pub fn loop_that_reads(&mut self, node: &Node) -> Option<&mut Looping> {
        let looping = self.looping.as_mut()?;
        (looping.own.is_of(node) && looping.stage == looping::Stage::Working).then_some(looping)
    }

    /// The locks that the thread takes from now on are those of the job that it is in.
    pub fn resume_lock_log(&self) {
        lock_log::resume(self.nesting());
    }

    /// Sets the open job aside, or brings back the one that was.
    pub fn interrupt_job(&mut self) {
        std::mem::swap(&mut self.job, &mut self.interrupted.job);
        std::mem::swap(&mut self.running, &mut self.interrupted.running);
        std::mem::swap(&mut self.usage_at_start, &mut self.interrupted.usage_at_start);
    }

    /// Whether a call into rcl comes from inside the open job's callback. That may poll a
    /// subscription, or wait for a service's reply.
    pub fn is_in_callback(&self) -> bool {
        match self.stage() {
            Some(Stage::InC | Stage::InRclcpp(_) | Stage::LetThrough) => true,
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
        timer.is_in_callback = true;
        Some(OpenJob::new(timer.node, timer.id, Trigger::Timer(handle), stage))
    }

    /// To be called outside the lock, since the thread may be preempted as its priority drops.
    pub fn begin_job(&mut self, job: OpenJob) {
        self.job = Some(job);
        self.worker.forget_wake();
        if job.stage == Stage::Picked {
            self.coroutine = Frame::caller();
        }
        let Running { level, budget, .. } = self.running;
        if job.stage == Stage::LetThrough {
            // It keeps the priority of the job around it, which holds tf2's locks.
            guarded(|| freshness_os::extend_job(budget));
            lock_log::start(Nesting::LetThrough);
        } else {
            let is_nested = self.working_loop().is_some();
            let begin =
                if is_nested { freshness_os::begin_nested_job } else { freshness_os::begin_job };
            self.take_priority(job.node, || begin(level, budget));
            lock_log::start(Nesting::Callback);
        }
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
        lock_log::start(Nesting::Callback);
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

    /// Ends the job of the last message that was let through, if that is open.
    pub fn finish_let_through(&mut self) {
        if self.stage() == Some(Stage::LetThrough) {
            self.finish_job();
        }
    }

    /// Nothing has marked the end of the open job, and the thread goes on to something else.
    pub fn leave_job(&mut self, next: Next) {
        self.finish_let_through();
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

    /// The node warns if `take` says why the thread cannot have the priority.
    pub fn take_priority(&mut self, node: Handle, take: impl FnOnce() -> Option<&'static str>) {
        let refusal = guarded(take).flatten();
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
        self.running.job.observation = observation;
        with_registry(|registry| {
            self.report_record(registry, job, end, idle);
            self.release_trigger(registry, job);
        });
        if job.stage == Stage::LetThrough {
            self.interrupt_job();
        } else {
            self.return_to_executor();
        }
        self.resume_lock_log();
    }

    fn report_record(&mut self, registry: &mut Registry, job: OpenJob, end: Time, idle: IdleTime) {
        let Some(node) = registry.nodes.get(&job.node) else { return };
        let finish = node.time_at(end, &registry.simulated);
        let record = &mut self.running.job;
        record.published_nothing = job.published != Published::ItsResult;
        record.blocked = idle.blocked(node.gates.period(job.id));
        let is_nested = job.stage == Stage::LetThrough;
        if record.observation == Observation::Observed && !is_nested {
            self.work.last_finish = finish;
            self.work.system_time += finish.system - record.system_start;
            self.work.ros_time += finish.ros - record.start;
        }
        let nesting = if is_nested { Nesting::LetThrough } else { Nesting::Callback };
        record::complete(registry, (job.node, job.id), nesting, &mut self.running);
        let has_only_held_back = job.fate == Fate::HeldBack && job.published == Published::Nothing;
        if !has_only_held_back {
            record::report(registry, (job.node, job.id), finish, &mut self.running);
        }
    }

    /// The job's timer or its message is no longer in a callback.
    fn release_trigger(&mut self, registry: &mut Registry, job: OpenJob) -> Option<()> {
        match job.trigger {
            Trigger::Timer(timer) => registry.timers.get_mut(&timer)?.is_in_callback = false,
            Trigger::Message(input, receipt) => {
                let node = registry.nodes.get_mut(&job.node)?;
                node.leave_callback(input);
                if job.fate == Fate::Stored {
                    node.gates.stored(input, receipt);
                    if let Some(looping) = self.loop_that_reads(node) {
                        node.gates.read_stored(looping.own.id, input, &mut looping.running);
                    }
                    if job.published == Published::Nothing {
                        record::share_if_helper(registry, job.node, input, receipt);
                    }
                }
            }
        }
        Some(())
    }

    fn return_to_executor(&mut self) {
        self.polled_late.clear();
        match self.working_loop().map(|looping| (looping.own.node, looping.running.level)) {
            // The loop's own job goes on, and must not do so at the priority of a thread that waits.
            Some((node, level)) => self.take_priority(node, || freshness_os::resume_job(level)),
            None => unhooked(freshness_os::end_job),
        }
        if let Some(coroutine) = self.coroutine.take() {
            coroutine.release();
        }
    }
}
