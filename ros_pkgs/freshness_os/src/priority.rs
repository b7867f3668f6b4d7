//! The priority of the thread that runs a job.
//!
//! Levels become `SCHED_FIFO` priorities. Between jobs the thread waits above every level, so that
//! it wakes on time and can take the level of its next job. It keeps either priority only while its
//! [budget](crate::budget) lasts. A policy that the node has set, before or since, is left alone.

use std::cell::Cell;

use freshness_wire::Budget;

use crate::watchdog::{self, Refusal};

const LOWEST_PRIORITY: i32 = 8;
/// The watchdog must be able to preempt a thread that spins instead of waiting.
const WAITING_PRIORITY: i32 = watchdog::PRIORITY - 1;

const HAS_OWN_POLICY: &str = "the guarantee does not hold: the schedule needs preemption, \
                              but this thread has a scheduling policy of its own";
const HAS_NO_RIGHT: &str = "the guarantee does not hold: the schedule needs preemption, \
                            and this process has neither CAP_SYS_NICE nor an rtprio limit of 49";
const HAS_NO_WATCHDOG: &str = "the guarantee does not hold: the schedule needs preemption, \
                               and this process cannot start the thread that limits jobs to their wcet";

/// | From | When | To |
/// |---|---|---|
/// | `Unwatched` or `NoLevel` | A job has a level | `HasLevel` |
/// | `HasLevel` | A job has none, so the thread gets back what it had | `NoLevel` |
/// | Any | The thread cannot be given a priority, or it ends | `Refused`, for good |
#[derive(Clone, Copy)]
enum State {
    Unwatched,
    HasLevel,
    NoLevel,
    Refused(Refusal),
}

/// Tells the watchdog that its thread has ended.
struct AtExit;

impl Drop for AtExit {
    fn drop(&mut self) {
        STATE.set(State::Refused(Refusal::NoWatchdog));
        watchdog::forget_this_thread();
    }
}

thread_local!(static STATE: Cell<State> = const { Cell::new(State::Unwatched) });
// Its first use allocates, so only a thread that gets a level uses it.
thread_local!(static AT_EXIT: AtExit = const { AtExit });

/// What a thread turns to.
#[derive(Clone, Copy)]
enum Step {
    Job(Option<Budget>),
    NestedJob(Option<Budget>),
}

/// Gives this thread the level that the schedule has for a job, for as long as the budget lasts. A
/// callback that is no task has no budget of its own. If the level cannot be given, this says why.
pub fn begin_job(level: Option<u8>, budget: Option<Budget>) -> Option<&'static str> {
    take_level(level, Step::Job(budget))
}

/// As [`begin_job`], for a callback that a loop's job spins. With no budget, it uses the loop's.
pub fn begin_nested_job(level: Option<u8>, budget: Option<Budget>) -> Option<&'static str> {
    take_level(level, Step::NestedJob(budget))
}

/// The nested job is over, and the loop's job goes on with what is left of its budget.
pub fn resume_job(level: Option<u8>) -> Option<&'static str> {
    take_level(level, Step::NestedJob(None))
}

/// Another job runs inside the present one and at its level, and adds its own budget.
pub fn extend_job(budget: Option<Budget>) {
    if let (State::HasLevel, Some(budget)) = (STATE.get(), budget) {
        let result =
            watchdog::switch(|thread, tasks, now| thread.account.extend(tasks.open(budget, now)));
        STATE.set(result.map_or_else(State::Refused, |()| State::HasLevel));
    }
}

/// The job is over.
pub fn end_job() {
    if let State::HasLevel = STATE.get() {
        STATE.set(switch(Some(WAITING_PRIORITY), Step::Job(None)));
    }
}

fn take_level(level: Option<u8>, step: Step) -> Option<&'static str> {
    let priority =
        level.map(|level| (LOWEST_PRIORITY + i32::from(level)).min(WAITING_PRIORITY - 1));
    let state = match (STATE.get(), priority) {
        (State::Unwatched | State::NoLevel | State::Refused(_), None) => return None,
        (State::Unwatched, Some(_)) => {
            AT_EXIT.with(|_| ());
            watchdog::start().map_or_else(State::Refused, |()| switch(priority, step))
        }
        (State::HasLevel | State::NoLevel, _) => switch(priority, step),
        (refused @ State::Refused(_), Some(_)) => refused,
    };
    STATE.set(state);
    let State::Refused(why) = state else { return None };
    level.and(Some(match why {
        Refusal::OwnPolicy => HAS_OWN_POLICY,
        Refusal::NoRight => HAS_NO_RIGHT,
        Refusal::NoWatchdog => HAS_NO_WATCHDOG,
    }))
}

fn switch(priority: Option<i32>, step: Step) -> State {
    let result = watchdog::switch(|thread, tasks, now| {
        let mut open = |budget: Option<Budget>| budget.map(|budget| tasks.open(budget, now));
        let account = &mut thread.account;
        match step {
            Step::Job(budget) => (account.job, account.nested) = (open(budget), None),
            Step::NestedJob(budget) => account.nested = open(budget),
        }
        thread.priority = priority;
    });
    match (result, priority) {
        (Err(why), _) => State::Refused(why),
        (Ok(()), Some(_)) => State::HasLevel,
        (Ok(()), None) => State::NoLevel,
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use freshness_time::Span;
    use rustix::thread::{CpuSet, gettid, sched_getcpu, sched_setaffinity};

    use super::*;
    use crate::scheduling::{Scheduling, run_in_background};
    use crate::usage::cpu_time;

    const LONG: Option<Budget> = budget(0, 10_000);

    /// Tests share the process, so each has a task of its own.
    const fn budget(task: u64, wcet: i64) -> Option<Budget> {
        Some(Budget { task, wcet: Span::millis(wcet), period: Span::secs(100) })
    }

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
                if begin_job(Some(3), LONG).is_none() {
                    assert_eq!(Scheduling::current(), Scheduling::real_time(11));
                    let child = std::thread::spawn(Scheduling::current).join().unwrap();
                    assert_eq!(child.policy, libc::SCHED_OTHER);
                }
                end_job();
                begin_job(None, None);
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
            begin_job(Some(3), LONG);
            let chosen = Scheduling { policy: libc::SCHED_BATCH, ..own };
            assert!(chosen.apply());
            end_job();
            assert!(begin_job(Some(3), LONG).is_some());
            begin_job(None, None);
            assert_eq!(Scheduling::current(), chosen);
        });
    }

    fn where_allowed(test: fn()) {
        if std::thread::spawn(|| become_real_time(watchdog::PRIORITY)).join().unwrap() {
            std::thread::spawn(test).join().unwrap();
        }
    }

    fn is_real_time() -> bool {
        Scheduling::current().policy == libc::SCHED_FIFO
    }

    /// Runs `step` until the thread has lost its priority, and gives the CPU time that this took.
    fn time_to_demotion(step: impl Fn()) -> Span {
        let start = cpu_time();
        while is_real_time() {
            assert!(cpu_time() - start < Span::secs(5), "it has kept its priority");
            step();
        }
        cpu_time() - start
    }

    #[test]
    fn a_job_loses_its_priority_only_after_its_wcet_and_the_next_job_has_it_again() {
        where_allowed(|| {
            for _ in 0..2 {
                let start = cpu_time();
                assert_eq!(begin_job(Some(3), budget(1, 30)), None);
                assert_eq!(Scheduling::current(), Scheduling::real_time(11));
                time_to_demotion(|| ());
                assert!(cpu_time() - start >= Span::millis(30));
                end_job();
                assert_eq!(Scheduling::current(), Scheduling::real_time(WAITING_PRIORITY));
            }
        });
    }

    #[test]
    fn a_job_is_not_charged_for_its_sleep() {
        where_allowed(|| {
            begin_job(Some(3), budget(2, 20));
            crate::thread::sleep(Span::millis(100));
            assert!(is_real_time());
        });
    }

    #[test]
    fn a_thread_that_spins_between_jobs_loses_its_priority() {
        where_allowed(|| {
            let mut one = CpuSet::new();
            one.set(sched_getcpu());
            sched_setaffinity(None, &one).unwrap();
            begin_job(Some(3), LONG);
            end_job();
            time_to_demotion(|| ());
        });
    }

    #[test]
    fn a_flood_of_short_callbacks_loses_its_priority() {
        where_allowed(|| {
            for budget in [budget(3, 5), None] {
                begin_job(Some(3), budget);
                time_to_demotion(|| {
                    end_job();
                    begin_job(Some(3), budget);
                });
            }
        });
    }

    #[test]
    fn a_callback_that_a_loop_spins_does_not_renew_the_loops_budget() {
        where_allowed(|| {
            begin_job(Some(3), budget(4, 20));
            time_to_demotion(|| {
                begin_nested_job(Some(5), LONG);
                resume_job(Some(3));
            });
            begin_nested_job(Some(5), LONG);
            assert!(is_real_time());
            resume_job(Some(3));
            assert!(!is_real_time());
        });
    }

    #[test]
    fn a_job_inside_a_callback_that_is_no_task_brings_its_own_wcet() {
        where_allowed(|| {
            begin_job(Some(3), None);
            let start = cpu_time();
            extend_job(budget(5, 40));
            time_to_demotion(|| ());
            assert!(cpu_time() - start >= Span::millis(40));
        });
    }

    #[test]
    fn a_thread_that_has_ended_is_no_longer_watched() {
        where_allowed(|| {
            let thread = std::thread::spawn(|| {
                begin_job(Some(3), LONG);
                let id = gettid().as_raw_nonzero().get();
                assert!(watchdog::is_watched(id));
                id
            });
            assert!(!watchdog::is_watched(thread.join().unwrap()));
        });
    }

    #[test]
    fn the_child_of_a_fork_has_no_watchdog_and_so_gets_no_priority() {
        where_allowed(|| {
            begin_job(Some(3), LONG);
            let mut status = -1;
            // SAFETY: the child makes only system calls, and the pointer is to a live value.
            unsafe {
                let child = libc::fork();
                if child == 0 {
                    let is_refused = begin_job(Some(3), LONG).is_some();
                    libc::_exit(i32::from(!is_refused || is_real_time()));
                }
                libc::waitpid(child, &mut status, 0);
            }
            assert_eq!(status, 0);
        });
    }
}
