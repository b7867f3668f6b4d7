//! The priority and the CPUs of the thread that runs a job.
//!
//! Levels become `SCHED_FIFO` priorities. Between jobs the thread waits above every level, so that
//! it wakes on time and can take the level of its next job.

use std::cell::RefCell;

use freshness_gate::{CpuShare, Running};

const LOWEST_PRIORITY: i32 = 9;
/// Just below the kernel's interrupt threads.
const WAITING_PRIORITY: i32 = 49;

#[derive(Default)]
struct Applied {
    is_real_time: bool,
    refusal: Option<&'static str>,
    share: Option<CpuShare>,
    /// The CPUs that the thread had of its own.
    allowed: Option<libc::cpu_set_t>,
}

thread_local!(static APPLIED: RefCell<Applied> = RefCell::default());

/// Gives this thread what the schedule asks for a job. If it cannot, it says what follows.
pub fn begin_job(job: &Running) -> Option<&'static str> {
    let apply = |applied: &RefCell<Applied>| {
        let applied = &mut *applied.borrow_mut();
        if std::mem::replace(&mut applied.share, job.cpus) != job.cpus {
            confine(applied.allowed.get_or_insert_with(allowed_cpus), job.cpus);
        }
        let Some(level) = job.level else {
            if std::mem::take(&mut applied.is_real_time) {
                set_policy(libc::SCHED_OTHER, 0);
            }
            return None;
        };
        if applied.refusal.is_none() {
            applied.refusal = take_level(level, applied.is_real_time).err();
            applied.is_real_time = applied.refusal.is_none();
        }
        applied.refusal
    };
    APPLIED.try_with(apply).ok().flatten()
}

/// The job is over.
pub fn end_job() {
    if APPLIED.try_with(|applied| applied.borrow().is_real_time) == Ok(true) {
        set_policy(libc::SCHED_FIFO, WAITING_PRIORITY);
    }
}

fn take_level(level: u8, is_ours: bool) -> Result<(), &'static str> {
    // SAFETY: it takes no pointer.
    let policy = || unsafe { libc::sched_getscheduler(0) } & !libc::SCHED_RESET_ON_FORK;
    if !is_ours && policy() != libc::SCHED_OTHER {
        return Err("the guarantee does not hold: the schedule needs preemption, \
                    but this thread has a scheduling policy of its own");
    }
    match set_policy(
        libc::SCHED_FIFO,
        (LOWEST_PRIORITY + i32::from(level)).min(WAITING_PRIORITY - 1),
    ) {
        true => Ok(()),
        false => Err("the guarantee does not hold: the schedule needs preemption, \
                      and this process has neither CAP_SYS_NICE nor an rtprio limit of 49"),
    }
}

/// Threads that the job starts do not inherit the policy.
fn set_policy(policy: i32, sched_priority: i32) -> bool {
    let parameters = libc::sched_param { sched_priority };
    // SAFETY: the pointer is to a live value, which is only read.
    unsafe { libc::sched_setscheduler(0, policy | libc::SCHED_RESET_ON_FORK, &parameters) == 0 }
}

fn allowed_cpus() -> libc::cpu_set_t {
    // SAFETY: all zeros is the empty set, and the size given is that of the set.
    unsafe {
        let mut cpus = std::mem::zeroed();
        libc::sched_getaffinity(0, size_of::<libc::cpu_set_t>(), &mut cpus);
        cpus
    }
}

/// Share `part` of `of` is every `of`-th allowed CPU. With too few CPUs, the thread keeps them all.
fn confine(allowed: &libc::cpu_set_t, share: Option<CpuShare>) {
    let mut cpus = *allowed;
    // SAFETY: each index is below CPU_SETSIZE, and the size given is that of the set.
    unsafe {
        let fits = |it: &CpuShare| it.part < it.of && i32::from(it.of) <= libc::CPU_COUNT(allowed);
        if let Some(CpuShare { part, of }) = share.filter(fits) {
            let own = (0..libc::CPU_SETSIZE as usize).filter(|&cpu| libc::CPU_ISSET(cpu, allowed));
            for (cpu, _) in own.zip((0..of).cycle()).filter(|&(_, turn)| turn != part) {
                libc::CPU_CLR(cpu, &mut cpus);
            }
        }
        libc::sched_setaffinity(0, size_of::<libc::cpu_set_t>(), &cpus);
    }
}

/// This thread keeps its share of the CPU, but does not preempt a callback when it wakes.
pub fn give_way() {
    let parameters = libc::sched_param { sched_priority: 0 };
    // SAFETY: the pointer is to a live value, which is only read.
    unsafe { libc::sched_setscheduler(0, libc::SCHED_BATCH, &parameters) };
}

/// By default Linux may wake this thread 50 µs late, to save power.
pub fn sharpen_wake_ups() {
    // SAFETY: this option takes a number, and no pointer.
    unsafe { libc::prctl(libc::PR_SET_TIMERSLACK, 1_u64) };
}

/// Leaves every signal to the other threads of the process.
pub fn block_signals() {
    // SAFETY: `sigfillset` initialises the set, which is then only read.
    unsafe {
        let mut all = std::mem::zeroed();
        libc::sigfillset(&mut all);
        libc::pthread_sigmask(libc::SIG_BLOCK, &all, std::ptr::null_mut());
    }
}
