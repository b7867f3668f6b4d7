//! Takes the real-time priority from a thread that has used up its [budget](crate::budget).
//!
//! One thread per process does this, above every thread that it watches. It sleeps until the first
//! instant at which a budget could be spent, and then reads the threads' CPU clocks. A CPU timer
//! would need a signal, which could cut short a system call of the node's.

use std::os::unix::thread::JoinHandleExt;
use std::sync::OnceLock;

use freshness_time::Span;
use libc::{clockid_t, pid_t};

use crate::budget::{TaskAccounts, ThreadAccount};
use crate::lock::PriorityMutex;
use crate::scheduling::Scheduling;
use crate::thread::block_signals;
use crate::wake::WakeUp;

/// Just below the kernel's interrupt threads.
pub const PRIORITY: i32 = 49;
/// A job that blocks with little left would otherwise keep the watchdog busy.
const SHORTEST_SLEEP: Span = Span::micros(500);
const LONGEST_SLEEP: Span = Span::secs(3600);

/// Why a thread cannot be given a priority.
#[derive(Clone, Copy)]
pub enum Refusal {
    OwnPolicy,
    NoRight,
    NoWatchdog,
}

/// Whose choice a thread's scheduling is.
///
/// | From | When | To |
/// |---|---|---|
/// | `Normal` | It is given a priority | `RealTime` |
/// | `RealTime` | Its budget is spent, or a job has no level | `Normal` |
/// | Either | The node has set a policy of its own | `Own`, for good |
#[derive(Clone, Copy)]
enum Policy {
    Normal,
    RealTime { before: Scheduling, set: Scheduling },
    Own,
}

/// A thread that has had a job with a level.
pub struct Watched {
    id: pid_t,
    clock: clockid_t,
    /// Its CPU time has been charged up to this reading of `clock`.
    charged: Span,
    policy: Policy,
    /// The priority that it has while its budget lasts.
    pub priority: Option<i32>,
    pub account: ThreadAccount,
}

#[derive(Default)]
struct Table {
    threads: Vec<Watched>,
    tasks: TaskAccounts,
    /// When the watchdog will wake by itself, on the monotonic clock.
    next_check: Span,
}

struct Watchdog {
    table: PriorityMutex<Table>,
    wake_up: WakeUp,
}

static WATCHDOG: OnceLock<Watchdog> = OnceLock::new();
/// The process that the watchdog runs in. The child of a fork has no such thread, and may find
/// the lock held.
static PROCESS: OnceLock<u32> = OnceLock::new();

fn read(clock: clockid_t) -> Span {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the pointer is to a live value.
    unsafe { libc::clock_gettime(clock, &mut time) };
    Span::secs(time.tv_sec) + Span::nanos(time.tv_nsec)
}

fn own_id() -> pid_t {
    rustix::thread::gettid().as_raw_nonzero().get()
}

impl Watched {
    fn this_thread(now: Span) -> Self {
        let mut clock = 0;
        // SAFETY: the calling thread is alive, and the pointer is to a live value.
        unsafe { libc::pthread_getcpuclockid(libc::pthread_self(), &mut clock) };
        let (policy, account) = (Policy::Normal, ThreadAccount::new(now));
        Self { id: own_id(), clock, charged: Span::ZERO, policy, priority: None, account }
    }

    fn is_real_time(&self) -> bool {
        matches!(self.policy, Policy::RealTime { .. })
    }

    fn charge(&mut self, tasks: &mut TaskAccounts, now: Span) {
        let before = std::mem::replace(&mut self.charged, read(self.clock));
        let used = if self.is_real_time() { self.charged - before } else { Span::ZERO };
        self.account.charge(used, tasks, now);
    }

    /// Gives the thread its priority, or takes that away if nothing is left of its budget.
    fn apply(&mut self) -> Result<(), Refusal> {
        let Some(priority) = self.priority.filter(|_| self.account.left() > Span::ZERO) else {
            self.demote();
            return Ok(());
        };
        let current = Scheduling::of(self.id);
        let before = match self.policy {
            Policy::Normal if current.policy == libc::SCHED_OTHER => current,
            Policy::RealTime { before, set } if current == set => before,
            _ => {
                self.policy = Policy::Own;
                return Err(Refusal::OwnPolicy);
            }
        };
        let set = Scheduling::real_time(priority);
        let was_allowed = set.apply_to(self.id);
        if !was_allowed {
            self.demote();
            return Err(Refusal::NoRight);
        }
        self.policy = Policy::RealTime { before, set };
        Ok(())
    }

    /// Gives the thread back what it had, unless the node has set something else since.
    fn demote(&mut self) {
        let Policy::RealTime { before, set } = self.policy else { return };
        if Scheduling::of(self.id) == set {
            before.restore_to(self.id);
            self.policy = Policy::Normal;
        } else {
            self.policy = Policy::Own;
        }
    }

    /// The first instant at which its budget could be spent.
    fn next_check(&self, now: Span) -> Option<Span> {
        self.is_real_time().then(|| now + self.account.left().max(SHORTEST_SLEEP))
    }
}

impl Table {
    /// Demotes each thread whose budget is spent, and gives how long to sleep.
    fn check(&mut self) -> Span {
        let now = read(libc::CLOCK_MONOTONIC);
        for thread in self.threads.iter_mut().filter(|thread| thread.is_real_time()) {
            thread.charge(&mut self.tasks, now);
            if thread.account.left() <= Span::ZERO {
                thread.demote();
            }
        }
        let first = self.threads.iter().filter_map(|thread| thread.next_check(now)).min();
        self.next_check = first.unwrap_or(now + LONGEST_SLEEP);
        self.next_check - now
    }
}

/// Gives nothing in the child of a fork.
fn watchdog() -> Option<&'static Watchdog> {
    let new = || Watchdog { table: PriorityMutex::new(Table::default()), wake_up: <_>::default() };
    let is_ours = *PROCESS.get_or_init(std::process::id) == std::process::id();
    is_ours.then(|| WATCHDOG.get_or_init(new))
}

/// Starts the watchdog's thread, unless that is running. A process with no right to its priority
/// gets none.
pub fn start() -> Result<(), Refusal> {
    static STARTED: OnceLock<Result<(), Refusal>> = OnceLock::new();
    let watchdog = watchdog().ok_or(Refusal::NoWatchdog)?;
    let own = Scheduling::current();
    if own.policy != libc::SCHED_OTHER {
        return Err(Refusal::OwnPolicy);
    }
    let has_right = Scheduling::real_time(PRIORITY).apply();
    if !has_right {
        return Err(Refusal::NoRight);
    }
    let started = *STARTED.get_or_init(|| spawn(watchdog));
    own.restore_to(0);
    started
}

fn spawn(watchdog: &'static Watchdog) -> Result<(), Refusal> {
    let run = || {
        block_signals();
        while let Some(sleep) = watchdog.table.with(Table::check) {
            watchdog.wake_up.wait(sleep.to_duration());
        }
    };
    let builder = std::thread::Builder::new().name("freshness-wcet".into());
    let thread = builder.spawn(run).map_err(|_| Refusal::NoWatchdog)?;
    // It cannot raise itself: a job might never let it run.
    let parameters = libc::sched_param { sched_priority: PRIORITY };
    // SAFETY: the handle keeps the thread's id valid, and the pointer is to a live value.
    let code = unsafe {
        libc::pthread_setschedparam(thread.as_pthread_t(), libc::SCHED_FIFO, &parameters)
    };
    if code == 0 { Ok(()) } else { Err(Refusal::NoRight) }
}

/// Charges the calling thread for its time so far, lets `change` say what it runs next, and gives it
/// the priority for that. `change` gets the time on the monotonic clock.
pub fn switch(change: impl FnOnce(&mut Watched, &mut TaskAccounts, Span)) -> Result<(), Refusal> {
    let watchdog = watchdog().ok_or(Refusal::NoWatchdog)?;
    let id = own_id();
    let must_wake = watchdog.table.with(|Table { threads, tasks, next_check }| {
        let now = read(libc::CLOCK_MONOTONIC);
        let position = threads.iter().position(|thread| thread.id == id).unwrap_or_else(|| {
            threads.push(Watched::this_thread(now));
            threads.len() - 1
        });
        let thread = &mut threads[position];
        thread.charge(tasks, now);
        change(thread, tasks, now);
        thread.apply()?;
        Ok(thread.next_check(now).is_some_and(|own| own < *next_check))
    });
    if must_wake.unwrap_or(Ok(false))? {
        watchdog.wake_up.trigger();
    }
    Ok(())
}

/// The calling thread ends, and Linux may give its id to another.
pub fn forget_this_thread() {
    let (Some(watchdog), id) = (watchdog(), own_id()) else { return };
    watchdog.table.with(|table| {
        table.threads.extract_if(.., |thread| thread.id == id).for_each(|mut own| own.demote());
    });
}

#[cfg(test)]
pub fn is_watched(id: pid_t) -> bool {
    let has_it = |table: &mut Table| table.threads.iter().any(|thread| thread.id == id);
    watchdog().and_then(|watchdog| watchdog.table.with(has_it)) == Some(true)
}
