//! The jobs of a *loop*: a thread that works, and then sleeps.
//!
//! Its job runs from the end of one of its own sleeps to the start of the next. Other sleeps are part
//! of the job, as is a short-lived `Rate`'s. [`Recognition`] finds which kind is its own.
//!
//! The C library's sleeps cannot be told apart, so one ends a job only once that has published its
//! result. A sleep in the middle of the work would otherwise hide how old the job's inputs are.

use std::cell::Cell;

use freshness_gate::{CallbackId, Now, Running};
use freshness_os::Usage;
use freshness_time::{Span, Time};
use freshness_wire::{Callback, CallbackKind};

use super::recognition::Recognition;
use super::record;
use super::thread::{Thread, with_thread};
use crate::bypass::unhooked;
use crate::lock_log::{self, Nesting};
use crate::rcl::Handle;
use crate::registry::{Node, RateJob, Registry, with_registry};

thread_local!(static MAY_BE_ONE: Cell<bool> = const { Cell::new(false) });

/// What a thread sleeps on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sleep {
    Library,
    RclcppRate {
        rate: Handle,
        period: Span,
        is_on_ros_time: bool,
    },
    /// By its timer.
    RclpyRate(Handle),
}

/// A loop, as its node's gates know it.
#[derive(Clone, Copy)]
pub struct Loop {
    pub node: Handle,
    /// The thread may outlive its node, and another may get that one's address.
    instance: u64,
    pub id: CallbackId,
    /// It sleeps on ROS time, and so can be held where that is simulated.
    pub is_on_ros_time: bool,
}

impl Loop {
    fn new(registry: &Registry, node: Handle, id: CallbackId) -> Option<Self> {
        Some(Self {
            node,
            instance: registry.nodes.get(&node)?.instance,
            id,
            is_on_ros_time: false,
        })
    }

    pub fn is_of(self, node: &Node) -> bool {
        node.instance == self.instance
    }

    /// Its node, and the time on that one's clock.
    pub fn node_in(self, registry: &mut Registry) -> Option<(&mut Node, Now)> {
        registry.node(self.node).filter(|(node, _)| self.is_of(node))
    }
}

/// How far a loop's job has come.
///
/// | From | When | To |
/// |---|---|---|
/// | `Asleep` | Its own sleep ends | `Working` |
/// | `Working` | It publishes its result | `HasPublished` |
/// | Either of those | Its own sleep begins | `Asleep` |
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    Asleep,
    Working,
    HasPublished,
}

/// A thread that is known to be a loop.
pub struct Looping {
    pub own: Loop,
    sleep: Sleep,
    pub stage: Stage,
    pub running: Running,
    usage_at_start: Option<Usage>,
    /// Its `Rate` has said that the job before this one was too long.
    has_missed_its_rate: bool,
}

/// False for a thread that has never published outside a callback. It is all that such a thread's
/// sleep costs.
#[inline]
pub fn may_be_one() -> bool {
    MAY_BE_ONE.get()
}

/// Runs a call into the middleware, in which no sleep is the loop's. The job is not over there, and
/// a hold would keep the middleware's locks.
pub fn in_middleware<R>(call: impl FnOnce() -> R) -> R {
    let may_be_one = MAY_BE_ONE.replace(false);
    let result = lock_log::paused(call);
    MAY_BE_ONE.set(may_be_one);
    result
}

/// The thread has published for a node, outside any callback.
pub fn note_output(recognition: &mut Recognition, node: Handle, publisher: Handle, now: Time) {
    MAY_BE_ONE.set(true);
    recognition.published(node, publisher, now);
}

/// A thread that publishes on and on, and no longer sleeps, has stopped being a loop.
pub fn before_publish(thread: &mut Thread) {
    let has_stopped = thread.recognition.has_run_without_sleep();
    let former = thread.looping.take_if(|looping| looping.sleep == Sleep::Library && has_stopped);
    // It may be catching up after a long job, and that is the job whose age matters most.
    if let Some(mut looping) = former.filter(|looping| looping.stage != Stage::Asleep) {
        looping.finish_job(freshness_os::system_time());
        thread.resume_lock_log();
    }
}

/// Ends the loop's job, if this sleep is its own, and gives the loop.
pub fn before_sleep(sleep: Sleep, now: Time) -> Option<Loop> {
    with_thread(|thread| {
        let is_in_callback = thread.job.is_some();
        let looping =
            thread.looping.as_mut().filter(|own| own.sleep == sleep && !is_in_callback)?;
        match (looping.stage, sleep) {
            (Stage::Asleep, _) => {}
            (Stage::Working, Sleep::Library) if looping.running.has_inputs() => return None,
            // A driver that polls its device has yet to begin its work.
            (Stage::Working, Sleep::Library) => unhooked(freshness_os::end_job),
            (Stage::Working | Stage::HasPublished, _) => looping.finish_job(now),
        }
        looping.stage = Stage::Asleep;
        lock_log::resume(None);
        Some(looping.own)
    })
    .flatten()
}

/// Starts the loop's job, if that sleep was its own.
pub fn after_sleep(sleep: Sleep) {
    with_thread(|thread| {
        if thread.job.is_some() {
            return;
        }
        let own_sleep = thread.looping.as_ref().map(|looping| looping.sleep);
        let node = thread.recognition.node();
        let is_new_loop =
            thread.recognition.has_slept(sleep, own_sleep, || is_expected(node, sleep));
        if is_new_loop {
            thread.looping = None;
            lock_log::resume(None);
            thread.looping =
                with_registry(|registry| Looping::new(registry, sleep, node)).flatten();
        }
        start_job(thread, sleep);
    });
}

fn is_expected(node: Handle, sleep: Sleep) -> bool {
    let Sleep::RclcppRate { period, .. } = sleep else { return false };
    let expects =
        |registry: &mut Registry| Some(registry.nodes.get(&node)?.gates.expects_loop(period));
    with_registry(expects).flatten() == Some(true)
}

/// The time on the clock of the node that this thread publishes for.
pub fn now() -> Option<Now> {
    let node = with_thread(|thread| thread.recognition.node())?;
    with_registry(|registry| Some(registry.node(node)?.1))?
}

/// Notes when a sleep on a `Rate` has ended, and gives when the one before did.
pub fn replace_last_wake(now: Time) -> Option<Time> {
    with_thread(|thread| std::mem::replace(&mut thread.recognition.last_wake, now))
}

/// The `Rate` of this thread's loop has said that the last job was too long.
pub fn missed_its_rate() {
    with_thread(|thread| thread.looping.as_mut().map(|own| own.has_missed_its_rate = true));
}

/// This thread resets a `Rate`. Gives its loop if it sleeps on that one, and may be using it as a
/// timeout. A reset straight after an overrun only keeps the loop from catching up.
pub fn before_reset(rate: Handle) -> Option<Loop> {
    let reset = |thread: &mut Thread| {
        let is_on_it = |sleep| matches!(sleep, Sleep::RclcppRate { rate: its, .. } if its == rate);
        let looping = thread.looping.as_mut().filter(|looping| is_on_it(looping.sleep))?;
        let has_missed = std::mem::take(&mut looping.has_missed_its_rate);
        let follows_overrun = has_missed && looping.stage == Stage::Working;
        (!follows_overrun).then_some(looping.own)
    };
    with_thread(reset).flatten()
}

fn start_job(thread: &mut Thread, sleep: Sleep) {
    let Some(looping) = &mut thread.looping else { return };
    if looping.sleep != sleep || looping.stage != Stage::Asleep {
        return;
    }
    match with_registry(|registry| looping.start_job(registry)) {
        Some(Start::Started) => {
            (looping.stage, looping.has_missed_its_rate) = (Stage::Working, false);
            looping.usage_at_start = looping.running.wants_blocked_time.then(Usage::now);
            let node = looping.own.node;
            let Running { level, budget, .. } = looping.running;
            thread.take_priority(node, || freshness_os::begin_job(level, budget));
            lock_log::start(Nesting::Loop);
        }
        Some(Start::NodeIsGone) => {
            thread.looping = None;
            thread.recognition = Recognition::default();
        }
        Some(Start::NoJob) | None => {}
    }
}

/// What comes of the end of a loop's own sleep.
enum Start {
    Started,
    /// Its rclpy `Rate` has woken it, but not by a call of the timer that is still to be taken over.
    NoJob,
    NodeIsGone,
}

impl Looping {
    /// `node` is the one that the thread has last published for.
    fn new(registry: &mut Registry, sleep: Sleep, node: Handle) -> Option<Self> {
        registry.advance();
        let callback = match sleep {
            Sleep::Library => Callback::of_thread(CallbackKind::FreeLoop, Span::ZERO),
            Sleep::RclcppRate { period, .. } => Callback::of_thread(CallbackKind::RateLoop, period),
            Sleep::RclpyRate(timer) => return Some(Self::of(claim(registry, timer)?, sleep)),
        };
        let (owner, now) = registry.node(node)?;
        // Its first job starts now.
        let since = now.ros - callback.period;
        let id = owner.gates.add(callback, since);
        let is_on_ros_time = matches!(sleep, Sleep::RclcppRate { is_on_ros_time: true, .. });
        Some(Self::of(Loop { is_on_ros_time, ..Loop::new(registry, node, id)? }, sleep))
    }

    /// Whether it has published its result, and has shown no more of a loop than sleeps by the C library.
    pub fn may_be_worker(&self) -> bool {
        self.sleep == Sleep::Library && self.stage == Stage::HasPublished
    }

    fn of(own: Loop, sleep: Sleep) -> Self {
        Self {
            own,
            sleep,
            stage: Stage::Asleep,
            running: Running::default(),
            usage_at_start: None,
            has_missed_its_rate: false,
        }
    }

    fn start_job(&mut self, registry: &mut Registry) -> Start {
        if let Sleep::RclpyRate(timer) = self.sleep
            && self.take_over_job(registry, timer).is_some()
        {
            return Start::Started;
        }
        match (self.own.node_in(registry), self.sleep) {
            (None, _) => Start::NodeIsGone,
            (Some(_), Sleep::RclpyRate(_)) => Start::NoJob,
            (Some((node, now)), Sleep::Library | Sleep::RclcppRate { .. }) => {
                node.gates.start(self.own.id, now, &mut self.running);
                Start::Started
            }
        }
    }

    /// The executor has started the job of an rclpy `Rate`, as it called the timer.
    fn take_over_job(&mut self, registry: &mut Registry, handle: Handle) -> Option<()> {
        let job = registry.rate_timers.get_mut(&handle).filter(|job| **job == RateJob::Started)?;
        *job = RateJob::Claimed;
        let timer = registry.timers.get_mut(&handle)?;
        std::mem::swap(&mut self.running, &mut timer.running);
        let (node, id) = (timer.node, timer.id);
        self.own = Loop::new(registry, node, id)?;
        let (node, now) = self.own.node_in(registry)?;
        node.gates.enter_callback(self.own.id, now, &mut self.running);
        Some(())
    }

    fn finish_job(&mut self, end: Time) {
        let idle = self.usage_at_start.take().map(|usage| usage.idle_time()).unwrap_or_default();
        with_registry(|registry| {
            let node = registry.nodes.get_mut(&self.own.node);
            let Some(node) = node.filter(|node| self.own.is_of(node)) else { return };
            let job = &mut self.running.job;
            job.blocked = idle.blocked(node.gates.period(self.own.id));
            job.published_nothing = self.stage == Stage::Working;
            let finish = node.time_at(end, &registry.simulated);
            let callback = (self.own.node, self.own.id);
            record::complete(registry, callback, Nesting::Loop, &mut self.running);
            record::report(registry, callback, finish, &mut self.running);
        });
        unhooked(freshness_os::end_job);
    }
}

/// The thread ends, or has become another loop. Nav2 starts a new one for each goal.
impl Drop for Looping {
    fn drop(&mut self) {
        unhooked(|| freshness_os::begin_job(None, None));
        with_registry(|registry| {
            let Some((node, _)) = self.own.node_in(registry) else { return };
            let Sleep::RclpyRate(timer) = self.sleep else { return node.gates.remove(self.own.id) };
            node.gates.only_wakes_a_thread(self.own.id, true);
            if let Some(job) = registry.rate_timers.get_mut(&timer) {
                *job = RateJob::Unclaimed;
            }
        });
    }
}

/// Makes the jobs of an rclpy `Rate`'s timer this thread's, unless they are another's.
fn claim(registry: &mut Registry, handle: Handle) -> Option<Loop> {
    let job = registry.rate_timers.get_mut(&handle).filter(|job| **job == RateJob::Unclaimed)?;
    let timer = registry.timers.get(&handle)?;
    *job = RateJob::Claimed;
    registry.nodes.get_mut(&timer.node)?.gates.only_wakes_a_thread(timer.id, false);
    Loop::new(registry, timer.node, timer.id)
}
