//! The priority of the thread that runs a job.
//!
//! Levels become `SCHED_FIFO` priorities. Between jobs the thread waits above every level, so that
//! it wakes on time and can take the level of its next job. A policy that the node has set, before
//! or since, is left alone.

use std::cell::Cell;

const LOWEST_PRIORITY: i32 = 9;
/// Just below the kernel's interrupt threads.
const WAITING_PRIORITY: i32 = 49;

const HAS_OWN_POLICY: &str = "the guarantee does not hold: the schedule needs preemption, \
                              but this thread has a scheduling policy of its own";
const HAS_NO_RIGHT: &str = "the guarantee does not hold: the schedule needs preemption, \
                            and this process has neither CAP_SYS_NICE nor an rtprio limit of 49";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Scheduling {
    policy: i32,
    priority: i32,
    resets_on_fork: bool,
}

/// Whose choice this thread's scheduling is.
///
/// | From | When | To |
/// |---|---|---|
/// | `Untouched` | A job has a level | `Ours` |
/// | `Ours` | A job has none, so the thread gets back what it had | `Untouched` |
/// | Either | The node has set a policy of its own, or Linux refuses ours | `Refused`, for good |
#[derive(Clone, Copy)]
enum State {
    Untouched,
    Ours { before: Scheduling, set: Scheduling },
    Refused(&'static str),
}

thread_local!(static STATE: Cell<State> = const { Cell::new(State::Untouched) });

impl Scheduling {
    fn current() -> Self {
        let mut parameters = libc::sched_param { sched_priority: 0 };
        // SAFETY: the pointer is to a live value.
        let policy = unsafe {
            libc::sched_getparam(0, &mut parameters);
            libc::sched_getscheduler(0)
        };
        Self {
            policy: policy & !libc::SCHED_RESET_ON_FORK,
            priority: parameters.sched_priority,
            resets_on_fork: policy & libc::SCHED_RESET_ON_FORK != 0,
        }
    }

    /// Threads that a job starts must not inherit it.
    fn real_time(priority: i32) -> Self {
        Self { policy: libc::SCHED_FIFO, priority, resets_on_fork: true }
    }

    /// False if Linux refuses it.
    fn apply(self) -> bool {
        let parameters = libc::sched_param { sched_priority: self.priority };
        let flag = if self.resets_on_fork { libc::SCHED_RESET_ON_FORK } else { 0 };
        // SAFETY: the pointer is to a live value, which is only read.
        unsafe { libc::sched_setscheduler(0, self.policy | flag, &parameters) == 0 }
    }
}

/// Gives this thread the level that the schedule has for a job. If it cannot, it says what follows.
pub fn begin_job(level: Option<u8>) -> Option<&'static str> {
    let Some(level) = level else {
        restore();
        return None;
    };
    take_priority((LOWEST_PRIORITY + i32::from(level)).min(WAITING_PRIORITY - 1));
    match STATE.get() {
        State::Refused(why) => Some(why),
        State::Untouched | State::Ours { .. } => None,
    }
}

/// The job is over.
pub fn end_job() {
    if let State::Ours { .. } = STATE.get() {
        take_priority(WAITING_PRIORITY);
    }
}

fn take_priority(priority: i32) {
    let before = match STATE.get() {
        State::Refused(_) => return,
        State::Untouched => {
            let own = Scheduling::current();
            if own.policy != libc::SCHED_OTHER {
                return refuse(HAS_OWN_POLICY);
            }
            own
        }
        State::Ours { before, set } if Scheduling::current() == set => before,
        State::Ours { .. } => return refuse(HAS_OWN_POLICY),
    };
    let set = Scheduling::real_time(priority);
    let was_allowed = set.apply();
    if was_allowed {
        STATE.set(State::Ours { before, set });
    } else {
        refuse(HAS_NO_RIGHT);
    }
}

fn refuse(why: &'static str) {
    restore();
    STATE.set(State::Refused(why));
}

/// Gives the thread back what it had, unless the node has set something else since.
fn restore() {
    let State::Ours { before, set } = STATE.get() else { return };
    STATE.set(State::Untouched);
    if Scheduling::current() != set {
        return;
    }
    let was_allowed = before.apply();
    if !was_allowed {
        // Only a privileged thread may clear the flag.
        Scheduling { resets_on_fork: true, ..before }.apply();
    }
}

/// This thread keeps its share of the CPU, but does not preempt a callback when it wakes.
pub fn run_in_background() {
    Scheduling { policy: libc::SCHED_BATCH, priority: 0, ..Scheduling::current() }.apply();
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    /// Where `SCHED_FIFO` is not allowed, it says so, and leaves the thread as it is.
    pub fn become_real_time(priority: i32) -> bool {
        let is_allowed = Scheduling::real_time(priority).apply();
        if !is_allowed {
            eprintln!("skipped: SCHED_FIFO is not allowed here");
        }
        is_allowed
    }

    fn on_a_thread(resets_on_fork: bool, test: fn(Scheduling)) {
        let own = Scheduling { policy: libc::SCHED_OTHER, priority: 0, resets_on_fork };
        let thread = std::thread::spawn(move || {
            assert!(own.apply());
            test(own);
        });
        thread.join().unwrap();
    }

    #[test]
    fn a_thread_gets_back_the_policy_and_the_flag_that_it_had() {
        for resets_on_fork in [false, true] {
            on_a_thread(resets_on_fork, |own| {
                if begin_job(Some(3)).is_none() {
                    assert_eq!(Scheduling::current(), Scheduling::real_time(12));
                    let child = std::thread::spawn(Scheduling::current).join().unwrap();
                    assert_eq!(child.policy, libc::SCHED_OTHER);
                }
                end_job();
                begin_job(None);
                let may_clear_flag = rustix::process::geteuid().is_root();
                let now = Scheduling::current();
                assert!(now == own || (!may_clear_flag && now.policy == own.policy), "{now:?}");
            });
        }
    }

    #[test]
    fn a_thread_in_the_background_keeps_its_reset_on_fork_flag() {
        on_a_thread(true, |own| {
            run_in_background();
            assert_eq!(Scheduling::current(), Scheduling { policy: libc::SCHED_BATCH, ..own });
        });
    }

    #[test]
    fn a_policy_that_a_callback_sets_is_kept() {
        on_a_thread(true, |own| {
            begin_job(Some(3));
            let chosen = Scheduling { policy: libc::SCHED_BATCH, ..own };
            assert!(chosen.apply());
            end_job();
            assert!(begin_job(Some(3)).is_some());
            begin_job(None);
            assert_eq!(Scheduling::current(), chosen);
        });
    }
}
