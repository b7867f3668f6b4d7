//! Which CPUs a thread wakes on.
//!
//! Linux may wake a thread on a CPU that another job is using, while one beside it is idle. So a
//! thread is kept to its share of the CPUs, but only while it waits. Its job, and any thread or
//! pool that the job starts, has all the CPUs that it would have had without us.

use freshness_gate::CpuShare;
use libc::cpu_set_t;

/// Runs `wait` with this thread kept to a share of its CPUs, if there is one.
pub fn wait_on<R>(share: Option<CpuShare>, wait: impl FnOnce() -> R) -> R {
    let Some(share) = share else { return wait() };
    let all = allowed();
    let Some(some) = share_of(&all, share) else { return wait() };
    allow(&some);
    let result = wait();
    // Someone may have used `taskset` meanwhile.
    // SAFETY: both sets are initialised.
    if unsafe { libc::CPU_EQUAL(&allowed(), &some) } {
        allow(&all);
    }
    result
}

fn allowed() -> cpu_set_t {
    // SAFETY: all zeros is the empty set, and the size given is that of the set.
    unsafe {
        let mut cpus = std::mem::zeroed();
        libc::sched_getaffinity(0, size_of::<cpu_set_t>(), &mut cpus);
        cpus
    }
}

fn allow(cpus: &cpu_set_t) {
    // SAFETY: the size given is that of the set, which is only read.
    unsafe { libc::sched_setaffinity(0, size_of::<cpu_set_t>(), cpus) };
}

/// Share `part` of `of` is every `of`-th CPU. With too few CPUs there is none.
fn share_of(all: &cpu_set_t, CpuShare { part, of }: CpuShare) -> Option<cpu_set_t> {
    // SAFETY: the sets are initialised, and each index is below CPU_SETSIZE.
    unsafe {
        let count = libc::CPU_COUNT(all) as usize;
        if part >= of || usize::from(of) > count {
            return None;
        }
        let mut some = std::mem::zeroed();
        let own = (0..libc::CPU_SETSIZE as usize).filter(|&cpu| libc::CPU_ISSET(cpu, all));
        for cpu in own.take(count).skip(part.into()).step_by(of.into()) {
            libc::CPU_SET(cpu, &mut some);
        }
        Some(some)
    }
}
